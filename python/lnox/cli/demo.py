"""lnox demo"""

from lnox.cli.arguments import Arguments, Parser, finish
from lnox.cli.display import print_section
from lnox.cli.run import print_budget
from lnox.demonstration.demo import demo


def configure(parser: Parser) -> None:
    parser.add_argument("folder", nargs="?", default="lnox-demo", metavar="DIR", help="default lnox-demo")
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier demo's files")
    finish(parser, execute)


def execute(arguments: Arguments) -> int:
    budget = demo(arguments.folder, overwrite=arguments.overwrite)["hnldn"]
    if not arguments.quiet:
        print("The storms of this day are made up (synthetic); the pipeline that runs them is the real one.")
        print_section("Settings and inputs", budget.settings)
        print_budget(budget)
    return 0

"""lnox plot"""

from lnox.assessment.options import PlotOptions
from lnox.assessment.plot import plot
from lnox.cli.arguments import Arguments, Parser, add_settings, finish, given_settings
from lnox.cli.display import printable, progress_bar, wrote


def configure(parser: Parser) -> None:
    add_settings(parser, PlotOptions)
    finish(parser, execute)


def execute(arguments: Arguments) -> int:
    with progress_bar("Reading records", arguments.quiet) as progress:
        picture = plot(progress=progress, **given_settings(arguments, PlotOptions))
    if not arguments.quiet:
        print(printable(wrote([picture])))
    return 0

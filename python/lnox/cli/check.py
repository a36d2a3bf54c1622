"""lnox check"""

from lnox.cli.arguments import Arguments, Parser, add_settings, finish, given_settings
from lnox.cli.display import printable
from lnox.jobs.check.job import CheckOptions, check
from lnox.settings.values import paths


def configure(parser: Parser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="emission, strikes, parameter or MCIP files")
    add_settings(parser, CheckOptions)
    finish(parser, execute)


def execute(arguments: Arguments) -> int:
    status = 0
    for verdict in (check(path, **given_settings(arguments)) for path in paths(arguments.files)):
        status |= not verdict.ok
        if not (verdict.ok and arguments.quiet):
            answer = f"OK, {verdict.host} can read it" if verdict.ok else f"FAILED, {verdict.host} cannot use it"
            print(printable(f"{verdict.path}: {answer} ({verdict.description})"))
            if verdict.flashes_km2_day is not None:
                print(f"  {verdict.flashes_km2_day:.3g} flashes per km2 per day, {verdict.rate_basis}")
            if verdict.compared:
                print(f"  compared: {verdict.compared}")
            for label, reasons in (("problem", verdict.problems), ("warning", verdict.warnings)):
                for reason in reasons:
                    print(printable(f"  {label}: {' '.join(reason.splitlines())}"))
    return status

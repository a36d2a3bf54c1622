"""lnox grid"""

from lnox.cli.arguments import Arguments, Parser, add_settings, finish, given_settings
from lnox.cli.display import amount, print_section, progress_bar, wrote
from lnox.gridding.job import grid_flashes
from lnox.gridding.options import GridOptions


def configure(parser: Parser) -> None:
    add_settings(parser, GridOptions)
    finish(parser, execute)


def execute(arguments: Arguments) -> int:
    with progress_bar("Reading flashes", arguments.quiet) as progress:
        tally = grid_flashes(progress=progress, **given_settings(arguments, GridOptions))
    if arguments.quiet:
        return 0
    reasons = ", ".join(f"{amount(count)} {reason}" for reason, count in tally.filtered.items())
    print_section("Settings and inputs", tally.settings)
    print_section(
        "Flashes",
        {
            "read": amount(tally.read),
            "outside the period": amount(tally.outside_period),
            "outside the grid": amount(tally.outside_grid),
            "filtered": amount(tally.filtered.total()) + (f" ({reasons})" if reasons else ""),
            "counted": amount(tally.counted),
        },
    )
    print_section(wrote(tally.outputs), {"records": tally.records, "flashes, after any scaling": amount(tally.written)})
    return 0

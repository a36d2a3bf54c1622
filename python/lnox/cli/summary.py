"""lnox summary"""

import sys
from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

from lnox.cli.arguments import Arguments, Parser, add_csv_or_json, add_settings, call_job, finish
from lnox.cli.display import amount, print_json, print_section, print_table
from lnox.cli.ranges import range_lines
from lnox.domain.times import show_time
from lnox.errors import listing
from lnox.formats.labels.units import tg_n
from lnox.formats.plumbing.rows import print_csv
from lnox.jobs.assess.options import SummaryOptions
from lnox.jobs.assess.strikes import FlashGroup, FlashSummary
from lnox.jobs.assess.summary import Summary, summary

# Unless asked for, a longer table of hours or days is left out.
_MAX_ROWS = 62
# With more periods than this, a table by region has a row for each pair.
_MAX_COLUMNS = 12

_Value = TypeVar("_Value")
_Groups = Mapping[str, Mapping[str, _Value]]


def configure(parser: Parser) -> None:
    add_settings(parser, SummaryOptions)
    add_csv_or_json(parser)
    finish(parser, execute)


def execute(arguments: Arguments) -> None:
    result: Summary | FlashSummary = call_job(summary, "Reading records", arguments)
    if arguments.json:
        print_json(result)
    elif arguments.csv:
        _print_csv(result)
    elif not arguments.quiet:
        if isinstance(result, Summary):
            lines = _print_moles(result, in_full=bool(arguments.by))
        else:
            lines = _print_flashes(result, in_full=bool(arguments.by))
        credit = {"boundaries": result.regions_credit} if result.regions_credit else {}
        print_section(f"Total of {listing(result.files)}", _period(result) | lines | credit)


def _period(result: Summary | FlashSummary) -> dict[str, str]:
    """CMAQ's records are instants, one more than the steps between them, so emissions are shown by their period."""
    if isinstance(result, Summary) and result.until:
        steps = f"{result.records} step{'s' * (result.records > 1)}"
        return {"period": f"{show_time(result.start)} to {show_time(result.until)} UTC, in {steps}"}
    return {"records": f"{result.records}, {show_time(result.start)} to {show_time(result.end)} UTC"}


def _print_csv(result: Summary | FlashSummary) -> None:
    if isinstance(result, Summary):
        moles = _rows(result.total_mol, result.mol_by, result.mol_by_region_and)
        print_csv(sys.stdout, ["by", "group", "mol", "tg_n"], ((by, name, mol, tg_n(mol)) for by, name, mol in moles))
    else:
        groups = _rows(result.total, result.flashes_by, result.flashes_by_region_and)
        rows = ((by, name, *group.flashes.values(), group.observed_share) for by, name, group in groups)
        print_csv(sys.stdout, ["by", "group", *result.total.flashes, "observed_share"], rows)


def _rows(
    total: _Value, groups: _Groups[_Value], crossed: Mapping[str, _Groups[_Value]]
) -> Iterator[tuple[str, str, _Value]]:
    yield "total", "all", total
    yield from ((by, name, value) for by, values in groups.items() for name, value in values.items())
    for by, table in crossed.items():
        for region, values in table.items():
            yield from ((f"region,{by}", f"{region},{period}", value) for period, value in values.items())


def _is_shown(by: str, rows: int, in_full: bool) -> bool:
    is_too_long = by in ("hour", "day") and rows > _MAX_ROWS
    return in_full or by == "region" or (rows > 1 and not is_too_long)


def _print_moles(result: Summary, *, in_full: bool) -> dict[str, str]:
    """Print the tables, and return the lines of the total."""
    for by, moles in result.mol_by.items():
        if _is_shown(by, len(moles), in_full):
            rows = (
                [name, amount(mol), f"{tg_n(mol):.4g}", f"{mol / (result.total_mol or 1):.1%}"]
                for name, mol in moles.items()
            )
            print_table([by, "mol NO", "Tg N", "share"], rows, numeric_from=1)
    _print_crossed(result.mol_by_region_and, "mol NO", amount)
    lines = {"NO": f"{amount(result.total_mol)} moles", "nitrogen": f"{result.total_tg_n:.6g} Tg N"}
    return lines | range_lines(result.range, result.total_mol, "Tg N", tg_n(1))


def _print_flashes(result: FlashSummary, *, in_full: bool) -> dict[str, str]:
    """Print the tables, and return the lines of the total."""

    def cells(group: FlashGroup) -> list[str]:
        counts = ("unknown" if count is None else amount(count) for count in group.flashes.values())
        return [*counts, f"{100 * group.observed_share:.3g}%"]

    def last_kind(group: FlashGroup) -> str:
        *_, count, share = cells(group)
        return f"{count} ({share} observed)" if 0 < group.observed_share < 1 else count

    header = [*(f"{kind.replace('_', '-')} flashes" for kind in result.total.flashes), "observed"]
    for by, groups in result.flashes_by.items():
        if _is_shown(by, len(groups), in_full):
            print_table([by, *header], ([name, *cells(group)] for name, group in groups.items()), numeric_from=1)
    _print_crossed(result.flashes_by_region_and, header[-2], last_kind)
    return dict(zip(header, cells(result.total), strict=True))


def _print_crossed(crossed: Mapping[str, _Groups[_Value]], unit: str, show: Callable[[_Value], str]) -> None:
    for by, table in crossed.items():
        if len(periods := next(iter(table.values()))) <= _MAX_COLUMNS:
            rows = ([region, *map(show, row.values())] for region, row in table.items())
            print_table([f"{unit} by region and {by}", *periods], rows, numeric_from=1)
        else:
            rows = ([region, period, show(value)] for region, row in table.items() for period, value in row.items())
            print_table(["region", by, unit], rows, numeric_from=2)

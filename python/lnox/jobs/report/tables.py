"""The page's tables. Cells hold plain text and unrounded numbers."""

import base64
import io
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lnox.domain.times import show_time
from lnox.errors import listing
from lnox.formats.labels.units import KG_PER_MOL
from lnox.formats.own.stored_budget import FileBudget
from lnox.formats.plumbing.rows import print_csv
from lnox.jobs.assess.compare import Comparison
from lnox.jobs.evaluate.scores import Evaluation
from lnox.jobs.report.gather import Findings
from lnox.jobs.report.headers import Headers

Cell = str | float | None
TONNES_N_PER_MOL = KG_PER_MOL["n"] / 1000
_SHORT_TONS_PER_MOL = KG_PER_MOL["no2"] / 907.18474
_UNITS = ("mol NO", "tonnes of N", "short tons of NOx as NO2")
WHOLE_DOMAIN, ALL_MONTHS = "Whole domain", "All months"
NOT_KNOWN = "not known"


@dataclass(frozen=True)
class Table:
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    row_headers: int = 1  # So many cells name each row.

    @property
    def is_numeric(self) -> list[bool]:
        return [not any(_is_text(row[at]) for row in self.rows) for at in range(len(self.header))]

    @property
    def csv_uri(self) -> str:
        print_csv(text := io.StringIO(), self.header, self.rows)
        # Without the mark, Excel misreads every letter beyond ASCII.
        return "data:text/csv;charset=utf-8;base64," + base64.b64encode(text.getvalue().encode("utf-8-sig")).decode()


def _is_text(cell: Cell) -> bool:
    return isinstance(cell, str) and cell != NOT_KNOWN


def _amounts(moles: float) -> list[float]:
    return [moles, moles * TONNES_N_PER_MOL, moles * _SHORT_TONS_PER_MOL]


def _percent(share: float | None) -> float | None:
    return None if share is None else 100 * share


def _files(paths: Sequence[Path], headers: Headers) -> str:
    return "all" if len(paths) == len(headers.paths) > 1 else listing([path.name for path in paths])


def totals(runs: Sequence[Findings]) -> Table:
    def row(one: Findings) -> list[Cell]:
        ends = (one.range.low_mol, one.range.high_mol) if one.range and one.range.factors else None
        # No spread is known to more than two figures.
        bounds = [float(f"{end * TONNES_N_PER_MOL:.2g}") for end in ends] if ends else [None, None]
        ratio = one.climate.ratio if one.climate else None
        kind = "not known" if one.flashes is None else "exact" if one.source.is_exact else "estimated"
        return [one.label, *_amounts(one.total_mol), *bounds, one.flashes, kind, ratio]

    header = ["Run", *_UNITS, "Range from, tonnes of N", "Range to, tonnes of N", "Flashes", "Flashes are"]
    count = len(header) + any(one.climate for one in runs)
    return Table("Totals", [*header, "Ratio to climatology"][:count], [row(one)[:count] for one in runs])


def by_region_and_month(one: Findings) -> Table:
    months, regions = one.months, one.months.regions
    names: list[str] = []
    shares: list[tuple[float | None, float]] = []  # of the region on the grid, and of that part covered
    if regions:
        names = [f"{name} (region)" if name.strip().lower() == WHOLE_DOMAIN.lower() else name for name in regions.names]
        covered = regions.covered_shares(one.run.covered, one.run.grid).tolist()
        shares = list(zip(map(regions.on_grid.get, regions.names), covered, strict=True))
    names, shares = [*names, WHOLE_DOMAIN], [*shares, (1.0, one.run.covered_share)]
    periods = [(str(month), months.hours[month], sums) for month, sums in months.sums.items()]
    if len(periods) > 1:
        periods.append((ALL_MONTHS, sum(months.hours.values()), np.sum(list(months.sums.values()), axis=0)))
    has_flashes = one.flashes is not None

    def cells(at: int, moles: float, flashes: float) -> list[Cell]:
        on_grid, covered = shares[at]
        covered *= one.headers.missing_share < 1  # A file with no observation at all stores no map of its cover.
        amounts: list[Cell] = [*_amounts(moles), flashes if has_flashes else None]
        # Ground that counts as unobserved keeps any flashes that were seen there, and they are in the total.
        amounts = amounts if covered or moles else [NOT_KNOWN] * len(amounts)
        counted = covered * (1 if on_grid is None else on_grid)
        return [*amounts, *(None if share is None else round(100 * min(share, 1), 4) for share in (on_grid, counted))]

    rows: list[list[Cell]] = [
        [names[at], period, hours, *cells(at, *sums[:, at].tolist())]
        for at in (-1, *range(len(names) - 1))
        for period, hours, sums in periods
    ]
    notes = [one.source.basis, "Flashes are of both kinds, after any ocean factor." * has_flashes, "Months are in UTC."]
    notes += [
        "Covered ground is what the sources of every file reached, though perhaps not in every hour.",
        "Under 100%, an amount is that of only a part of the area.",
    ]
    if regions:
        notes += [
            "Where the share on the grid is not known, the covered share is of the part on the grid.",
            "A border cell is shared by area.",
            f"{regions.credit}." * bool(regions.credit),
        ]
        notes += ["Some regions overlap, so they add up to more than the whole domain."] * regions.overlap
    flashes = "Flashes, estimated" if has_flashes and not one.source.is_exact else "Flashes"
    header = ["Region", "Month", "Hours held", *_UNITS, flashes, "On the grid, %", "On the grid and covered, %"]
    return Table(f"NO and flashes: {one.label}", header, rows, " ".join(filter(None, notes)), row_headers=2)


def _shares(budget: FileBudget) -> list[float]:
    """Return observed, filled, modelled and missing. The stored first two take in ground that no source reached."""
    observed, filled, missing = (budget.shares.get(name, 0.0) for name in ("observed", "filled", "missing"))
    if not observed + filled:
        return [0.0, 0.0, 1 - missing, missing]
    return [share * (1 - missing) / (observed + filled) for share in (observed, filled)] + [0.0, missing]


def gaps(one: Findings) -> list[tuple[np.datetime64, np.datetime64, float]]:
    """Return the start, the end and the hours of each spell without a record."""
    times = one.totals.times
    spells = zip(one.run.ends(times)[:-1], times[1:], strict=True)
    return [(start, end, float((end - start) / np.timedelta64(1, "h"))) for start, end in spells if end > start]


def coverage(runs: Sequence[Findings]) -> Table:
    def row(one: Findings) -> list[Cell]:
        budgets = list(one.headers.budgets.values())
        shares: list[float | None] = [None] * 5
        if len(budgets) == len(one.headers.paths):
            filled = sum(own.filled_share * own.amounts.total_mol for own in budgets)
            means = np.average(list(map(_shares, budgets)), axis=0, weights=[own.amounts.hours for own in budgets])
            shares = [*means.tolist(), filled / (sum(own.amounts.total_mol for own in budgets) or 1)]
        hours = [one.totals.seconds / 3600, sum(hours for *_, hours in gaps(one))]
        return [one.label, *hours, 100 * one.run.covered_share, *map(_percent, shares)]

    header = ["Run", "Hours held", "Hours with no record", "Area reached, %", "Observed, %", "Filled, %"]
    header += ["Scheme or climatology, %", "Missing, %", "NO that was filled, %"]
    note = (
        "Observed, filled, scheme and missing are shares of the cells and hours of whole files, whatever --start and "
        "--end are; so is the NO that was filled. Filled ones were estimated by a scheme, or scaled up from a part. "
        "Missing ones were not reached, or not observed. The total lacks their NO, and that of the hours with no "
        "record."
    )
    return Table("Where the flashes came from, in the whole files", header, [row(one) for one in runs], note)


def incomplete(one: Findings) -> Table:
    rows: list[list[Cell]] = [
        [show_time(start), show_time(end), "no file", hours, 0.0, 100.0] for start, end, hours in gaps(one)
    ]
    for path, own in one.headers.budgets.items():
        _, filled, _, missing = _shares(own)
        if filled or missing:
            rows.append(
                [show_time(own.start), show_time(own.end), path.name, own.amounts.hours, 100 * filled, 100 * missing]
            )
    header = ["From, UTC", "To, UTC", "File", "Hours", "Filled, %", "Missing, %"]
    note = (
        "A file's row gives the period and the shares of the whole file, whatever --start and --end are. A file does "
        "not store which of its hours were filled or missing, so they may lie outside the period of this report."
    )
    rows.sort(key=lambda row: str(row[0]))
    return Table(f"Whole files with filled or missing parts, and gaps between files: {one.label}", header, rows, note)


def settings(one: Findings) -> Iterator[Table]:
    headers, differing = one.headers, []
    same: list[list[Cell]] = []
    for name, values in headers.settings.items():
        rows = [[name, value.text, value.origin or "found by the run"] for value in values]
        if not headers.varies(name):
            same += map(list, rows)
            continue
        differing += [[*row, _files(paths, headers)] for row, paths in zip(rows, values.values(), strict=True)]
        if without := sorted(set(headers.paths).difference(*values.values())):
            differing.append([name, "not stored", "", _files(without, headers)])
    yield Table(f"Settings: {one.label}", ["Setting", "Value", "Origin"], same)
    # What changes from day to day anyway comes last.
    differing.sort(key=lambda row: len(headers.settings[row[0]]))
    yield Table(
        f"Settings that differ between the files of {one.label}", ["Setting", "Value", "Origin", "Files"], differing
    )


def warnings(runs: Sequence[Findings], own: Sequence[str]) -> Table:
    rows = [
        [one.label, text, _files(paths, one.headers)] for one in runs for text, paths in one.headers.warnings.items()
    ]
    return Table("Warnings", ["Given by", "Warning", "Files"], rows + [["this report", text, ""] for text in own])


def checks(runs: Sequence[Findings]) -> Table:
    rows = []
    for one in runs:
        found = defaultdict(list)
        for verdict in one.headers.verdicts:
            answer = f"{verdict.host} can read it" if verdict.ok else f"{verdict.host} cannot use it"
            answer = answer if verdict.host else "it is no host's file, so only its values were checked"
            found["OK" if verdict.ok else "FAILED", answer].append(verdict.path)
            for kind, reasons in (("problem", verdict.problems), ("warning", verdict.warnings)):
                for reason in reasons:
                    found[kind, reason].append(verdict.path)
        rows += [[one.label, kind, text, _files(paths, one.headers)] for (kind, text), paths in found.items()]
        rows += [[one.label, "warning", text, ""] for text in one.excesses]
    return Table("The result of lnox check", ["Run", "Result", "Finding", "Files"], rows, row_headers=2)


def differences(runs: Sequence[Findings], comparisons: dict[int, Comparison]) -> Iterator[Table]:
    rows: list[list[Cell]] = []
    for at, comparison in comparisons.items():
        (one,) = comparison.differences
        figures = [one.reference_mol, one.total_mol, _percent(one.bias), _percent(one.error)]
        rows.append(
            [runs[at].label, one.records, *figures, one.space_correlation, one.time_correlation, one.ground or "all"]
        )
    header = [
        "Run",
        "Shared records",
        "Reference, mol",
        "Run, mol",
        "Bias, %",
        "Error, %",
        "r in space",
        "r in time",
        "Cells",
    ]
    note = (
        "Error is the sum of absolute differences over cells, layers and records, as a share of the reference's total."
    )
    yield Table(f"Differences from {runs[0].label}", header, rows, note)
    names = dict.fromkeys(name for one in runs for name in one.headers.settings)
    values = [[name, *(listing(one.headers.texts(name)) for one in runs)] for name in names]
    unlike = [row for row in values if len(set(row[1:])) > 1]
    yield Table("Settings that differ between the runs", ["Setting", *(one.label for one in runs)], unlike)


_SCORES = {
    "observed_flashes": "Observed flashes",
    "modelled_flashes": "Modelled flashes",
    "total_ratio": "Ratio of the totals",
    "hourly_correlation": "r of cells at each step",
    "box_correlation": "r of boxes of about 100 km",
    "map_correlation": "r of the map",
    "daily_correlation": "r of daily totals",
    "cycle_correlation": "r of the daily cycle",
    "rmse": "RMSE, flashes per km2 per hour",
    "variability_ratio": "Ratio of standard deviations",
    "useful_km": "Narrowest box in which half of the flashes match, km",
}


def scores(labels: Sequence[str], result: Evaluation, note: str) -> Iterator[Table]:
    names = _SCORES | {f"fss {width}": f"Fractions skill score, {width}" for width in result.scores[0].fss}
    values = [vars(one) | {f"fss {width}": value for width, value in one.fss.items()} for one in result.scores]
    rows: list[list[Cell]] = [[text, *(own.get(name) for own in values)] for name, text in names.items()]
    cautions = (f"{text[0].upper()}{text[1:].rstrip('.')}." for text in result.cautions)
    yield Table("Scores against the observed flashes", ["Score", *labels], rows, " ".join([note, *cautions]))
    rows = [
        [text, label, own[name], *ends]
        for name, text in names.items()
        for label, one, own in zip(labels, result.scores, values, strict=True)
        if (ends := one.intervals.get(name))
    ]
    yield Table("The scores' 95% intervals", ["Score", "Run", "Value", "Low", "High"], rows, row_headers=2)
    yield Table("How the flashes were scored", ["Setting", "Value"], list(result.settings.items()))

"""A run's flashes, which its files of NO do not hold, and their ratio to a climatology."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from lnox.domain.fields import CG_DENSITY, COVERAGE, IC_DENSITY
from lnox.domain.ranges import summed
from lnox.domain.times import HOUR, MONTH, Stamps, TimeAxis, from_stamp, hours_by_month, show_time, stamp
from lnox.errors import InputError, listing
from lnox.formats.hosts.emissions import Emissions
from lnox.formats.own.stored_budget import FileBudget
from lnox.formats.plumbing.netcdf import FilePool
from lnox.jobs.report.headers import Headers
from lnox.jobs.report.options import ReportConfig
from lnox.jobs.strikes.counts import Counts, DensityMaps, counts_in_files, write_counts
from lnox.kernels.binding import Floats

# Single precision, and records that are instants, account for less.
_SAME_TOTAL = 1e-3


@dataclass(frozen=True)
class FlashSource:
    """How flashes are had: from a file of them, or as each file's moles times its flashes per mole."""

    basis: str  # a sentence for the page
    is_exact: bool = False
    counts: Counts | None = None
    per_mol: dict[Path, float] | None = None
    paths: Sequence[Path] = ()  # of `counts`

    def of(self, run: Emissions, time: np.datetime64, columns_mol: Floats) -> Floats | None:
        start = from_stamp(time)
        if not (counts := self.counts):
            return columns_mol * self.per_mol[run.series.path_at(start)] if self.per_mol else None
        return _per_km2(counts, start, from_stamp(run.ends(time))) * run.grid.cell_area_km2()


def _per_km2(counts: Counts, start: datetime, end: datetime) -> Floats:
    per_km2_h = np.zeros(())
    for own, share in counts.axis.shares_of(start, end - start):
        maps = counts.at(own)
        per_km2_h = per_km2_h + share * sum(maps[one] for one in counts.densities)
    return per_km2_h * ((end - start) / HOUR)


def confirm(counts: Counts, run: Emissions, headers: Headers) -> bool:
    """Refuse flashes that contradict the count which a file stores. Return whether every file could be compared."""
    spanned = {
        path: own
        for path, own in headers.budgets.items()
        if counts.axis.first <= own.start <= own.end <= counts.axis.end
    }
    for path, own in spanned.items():
        stored = own.amounts.cg_flashes + own.amounts.ic_flashes
        given = float((_per_km2(counts, own.start, own.end) * run.grid.cell_area_km2()).sum())
        if not math.isclose(given, stored, rel_tol=_SAME_TOTAL, abs_tol=_SAME_TOTAL):
            raise InputError(
                f"{counts.name}: it holds {given:,.6g} flashes from {show_time(own.start)} to {show_time(own.end)}, "
                f"but {path} was made from {stored:,.6g}. --flashes takes the --flashes-out of the same run."
            )
    return len(spanned) == len(headers.paths)


def counted_in(
    paths: Sequence[Path], run: Emissions, times: Stamps, config: ReportConfig, pool: FilePool
) -> FlashSource:
    counts = counts_in_files(paths, listing(paths), run.grid, config.overridden(strike_units=None), pool)
    if counts.densities == (CG_DENSITY,):
        raise InputError(f"{counts.name}: it holds only flashes to the ground; --flashes takes a file of --flashes-out")
    if stamp(counts.axis.first) > times[0] or stamp(counts.axis.end) < run.ends(times[-1]):
        period = f"{show_time(times[0])} to {show_time(run.ends(times[-1]))}"
        raise InputError(f"{counts.name}: its records ({counts.axis}) do not span those of {run.paths[0]}, {period}")
    return FlashSource(f"Flashes are counted in {listing([path.name for path in paths])}.", True, counts, paths=paths)


def from_headers(headers: Headers) -> FlashSource:
    advice = "For exact counts, give the run's --flashes-out as --flashes."
    if headers.holds_other_no:
        return FlashSource(f"Flashes are not given, because the files hold other NO too. {advice}")
    yields = {path: mol for path, mol in headers.mol_per_flash.items() if mol}
    per_mol = {path: _flashes_per_mol(budget) for path, budget in headers.budgets.items()}
    if len(yields) == len(headers.paths):
        stated = " or ".join(f"{mol:g}" for mol in sorted(set(yields.values())))
        if all(math.isclose(own * yields[path], 1, rel_tol=_SAME_TOTAL) for path, own in per_mol.items() if own):
            basis = f"Flashes are exact: the moles over the run's yield of {stated} mol a flash."
            return FlashSource(basis, True, per_mol={path: 1 / mol for path, mol in yields.items()})
    if len(per_mol) == len(headers.paths):
        basis = "Flashes are estimates, because the yield varies: each file's own count is shared out as its NO is."
        return FlashSource(f"{basis} {advice}", per_mol=per_mol)
    return FlashSource(f"Flashes are not given, because the files state neither one yield nor a count. {advice}")


def _flashes_per_mol(budget: FileBudget) -> float:
    whole = summed(filter(None, [budget.amounts, budget.closing]))
    own = budget.amounts if budget.amounts.total_mol else whole
    return (own.cg_flashes + own.ic_flashes) / own.total_mol if own.total_mol else 0.0


def write_flashes(path: Path, run: Emissions, times: Stamps, source: FlashSource, headers: Headers) -> None:
    """Write what --flashes-out would have, but for the share of ground flashes, which is that of each whole file."""
    axis, held = TimeAxis.spanning(from_stamp(times[0]), from_stamp(times[-1]), run.step), set(times.tolist())
    km2_h, nothing = run.grid.cell_area_km2() * (run.step / HOUR), np.zeros(run.grid.shape)

    def records() -> Iterator[DensityMaps]:
        for time in axis:
            if time not in held:
                yield dict.fromkeys((CG_DENSITY, IC_DENSITY, COVERAGE), nothing)
                continue
            flashes = source.of(run, stamp(time), run.moles(stamp(time)).sum(axis=0))
            assert flashes is not None
            own = headers.budgets[run.series.path_at(time)].amounts
            ground = flashes * (own.cg_flashes / (own.cg_flashes + own.ic_flashes or 1))
            yield {CG_DENSITY: ground / km2_h, IC_DENSITY: (flashes - ground) / km2_h, COVERAGE: run.covered + nothing}

    blank = Counts("", (), lambda _: {}, axis)
    write_counts(path, run.grid, axis, [CG_DENSITY, IC_DENSITY, COVERAGE], records(), blank)


def can_be_written(run: Emissions, source: FlashSource, headers: Headers) -> bool:
    return bool(source.per_mol) and run.step != MONTH and len(headers.budgets) == len(headers.paths)


class Climate:
    """The flashes of a run and of a climatology, summed over the same cells and hours."""

    def __init__(self, name: str, per_hour: Floats, covered: Floats) -> None:
        self.name, self.flashes, self.expected = name, 0.0, 0.0
        self._is_known = np.isfinite(per_hour)
        self._per_hour = np.nansum(per_hour * covered, axis=(1, 2))
        self._left_out = 0.0

    def add(self, month: int, flashes: Floats, hours: float) -> None:
        self.flashes += float(flashes[self._is_known[month]].sum())
        self._left_out += float(flashes[~self._is_known[month]].sum())
        self.expected += float(self._per_hour[month]) * hours

    @property
    def ratio(self) -> float | None:
        return self.flashes / self.expected if self.expected else None

    def __str__(self) -> str:
        if self.ratio is None:
            return f"The climatology {self.name} has no flashes in these cells and months."
        text = f"The flashes are {self.ratio:.3g} times those of the climatology {self.name}, in the same months."
        share = self._left_out and self._left_out / (self._left_out + self.flashes)
        return text + (f" That leaves out the {100 * share:.3g}% that lie where it has no value." if share else "")


def climate_for(run: Emissions, times: Stamps, config: ReportConfig) -> Climate | None:
    """Return the climatology that was given, or else the packaged one if the domain is wide enough for it."""
    if config.climatology:
        from lnox.jobs.grid.climatology import read_monthly_flashes  # This loads every reader of lightning.

        return Climate(config.climatology.name, read_monthly_flashes(config.climatology, run.grid, config), run.covered)
    from lnox.jobs.anchor.lis_otd import table_to_compare
    from lnox.jobs.anchor.scope import LEAST_KM2_DAYS

    km2_days = run.grid.true_area_km2().sum() * run.seconds(times).sum() / 86_400
    hours = hours_by_month(times, run.step)
    if km2_days < LEAST_KM2_DAYS or not (table := table_to_compare(run.grid, hours, run.covered)):
        return None
    return Climate("LIS/OTD", np.array([table.per_hour(month) for month in range(12)]), run.covered)

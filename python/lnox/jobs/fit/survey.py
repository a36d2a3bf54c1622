"""One pass over a record of any length, which keeps all that the hourly fit needs."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from lnox.domain.fields import CELL_AREA, IC_DENSITY, ICCG, OCEAN_FACTOR
from lnox.domain.stacks import Stack
from lnox.domain.times import Stamps, day_of_year, from_stamp
from lnox.jobs.fit.exponent import Blocks, Exponents
from lnox.jobs.fit.observed import observed_flashes, require_reach, rests_on, seen
from lnox.jobs.fit.rain_law import RATES_CM_H, add_to_spectrum
from lnox.jobs.fit.training import Training, is_land, seen_rain_cm_h
from lnox.jobs.shared.progress import Progress, counted
from lnox.kernels.binding import Floats
from lnox.kernels.column import partition_cg
from lnox.kernels.flashes import is_iccg_summer


@dataclass(frozen=True)
class _Day:
    """Sums over a day's records. The target is the flashes that the law is fitted to."""

    records: int
    cell_records: Floats
    target: Floats
    kinds: Floats
    spectrum: Floats
    evidence: Floats  # In each block: the flashes, the weight, and the weighted rain to each power.


class RainSurvey:
    """Sums of rain and flashes. Rain is weighted by the target flashes that a unit of density makes.

    The target is all flashes; or the cloud-to-ground ones, where the intracloud ones are observed and will set ICCG.
    """

    def __init__(self, training: Training, progress: Progress | None) -> None:
        shape, days = training.supply.grid.shape, training.periods("day")
        self.land = is_land(training.record(training.times[0]))
        self.hours, self.cell_hours = 0.0, np.zeros(shape)
        self.days = 0
        self.flashless_days, self.flashless_rain = 0, 0.0
        # In two halves, which take the days in turn.
        self.target, self.rain = np.zeros((2, 2, *shape))
        # In summer and in winter.
        self.kinds, self.spectra = np.zeros((2, 2, *shape)), np.zeros((2, len(RATES_CM_H), *shape))
        self.exponents = Exponents(Blocks(training.supply.grid))
        found = zip(days, counted(training.map(_sum_day, days), len(days), progress), strict=True)
        for _, month in groupby(found, lambda pair: pair[0][0].astype("datetime64[M]")):
            self.exponents.add_month(np.array([self._add(times, day, training.step_hours) for times, day in month]))

    def _add(self, times: Stamps, day: _Day, step_hours: float) -> Floats:
        half, season = self.days % 2, 0 if is_iccg_summer(day_of_year(from_stamp(times[0]))) else 1
        self.days += bool(day.records)
        if day.spectrum.any() and not day.target.any():
            self.flashless_days += 1
            self.flashless_rain += float(day.spectrum.sum())
        self.hours += day.records * step_hours
        self.cell_hours += day.cell_records * step_hours
        self.target[half] += day.target
        self.rain[half] += day.spectrum.sum(axis=0)
        self.kinds[season] += day.kinds
        self.spectra[season] += day.spectrum
        return day.evidence


def _sum_day(times: Stamps, training: Training) -> _Day:
    grid, first = training.supply.grid, training.record(times[0])
    # The kinds of flash that make up the target: cloud-to-ground alone, or both.
    aimed_at = slice(1 if rests_on(training.supply, IC_DENSITY) else 2)
    per_density = partition_cg(first[CELL_AREA] * training.step_hours, first[ICCG], first[OCEAN_FACTOR])
    weight, land, blocks = np.sum(per_density[aimed_at], axis=0), is_land(first), Blocks(grid)

    cell_records, evidence = np.zeros(grid.shape), []
    kinds, spectrum = np.zeros((2, *grid.shape)), np.zeros((len(RATES_CM_H), *grid.shape), np.float32)

    def add(stack: Stack) -> int:
        """Add a stack to the sums, and return how many of its records were observed."""
        nonlocal cell_records, kinds
        counts, rain_cm_h = seen(stack), seen_rain_cm_h(stack)
        flashes = stack.summed(observed_flashes(stack) * training.step_hours)
        cell_records += stack.summed(counts)
        kinds += flashes
        add_to_spectrum(spectrum, rain_cm_h, weight)
        on_land = stack.repeated(weight) * (counts & stack.repeated(land))
        sums = flashes[aimed_at].sum(axis=0) * land, stack.summed(on_land)
        evidence.append(np.array([*map(blocks.sums, sums), *blocks.by_power(on_land, rain_cm_h)]))
        return int(stack.by_record(counts).any(axis=(1, 2)).sum())

    records = sum(training.in_stacks(add, times))
    require_reach(first, kinds.sum(axis=0))
    return _Day(records, cell_records, kinds[aimed_at].sum(axis=0), kinds, spectrum, np.sum(evidence, axis=0))

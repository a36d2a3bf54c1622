"""A scheme on trial: run over the meteorology with the factors that a fit has set so far."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial

import numpy as np

from lnox.domain import fields
from lnox.domain.fields import FLASH_LIMIT, FLASH_SCALING, FLASHES, OBSERVED
from lnox.domain.period import shared_times
from lnox.domain.recipes import Recipe, Record, Supply, constant
from lnox.domain.series import Series
from lnox.domain.times import Stamps, from_stamp, month_index
from lnox.engine.plan import Plan, plan
from lnox.engine.sources import Sources
from lnox.formats.plumbing.netcdf import FilePool
from lnox.jobs.fit.cells import under_grid
from lnox.jobs.fit.observed import OBSERVED_RECIPES
from lnox.jobs.fit.training import FitConfig, in_chunks
from lnox.jobs.shared.progress import Progress, counted
from lnox.jobs.shared.workers import Workers
from lnox.kernels.binding import Floats
from lnox.kernels.column import partition_cg
from lnox.schemes.base import Scheme
from lnox.schemes.derived.common import DEFAULT_ICCG
from lnox.schemes.derived.scaling import for_all_flashes

Measure = Callable[[Record], np.ndarray]

# These schemes have no ocean factor, so their target has none.
_OBSERVED = [
    *(recipe for recipe in OBSERVED_RECIPES if fields.OCEAN_FACTOR not in recipe.needs),
    Recipe(
        OBSERVED,
        (fields.CG_DENSITY, fields.CELL_AREA, fields.ICCG),
        lambda record: partition_cg(record[fields.CG_DENSITY] * record[fields.CELL_AREA], record[fields.ICCG], 1.0),
    ),
    constant(fields.ICCG, DEFAULT_ICCG, "default"),
]


@dataclass
class Trial:
    """A scheme whose factors can be set. `scaling` and `limit` hold a map for each calendar month."""

    plan: Plan
    supply: Supply
    times: Stamps
    step: timedelta
    scaling: Floats
    limit: Floats

    @property
    def scheme(self) -> Scheme:
        return self.plan.method.scheme

    def months(self) -> dict[int, int]:
        """Return the number of records in each calendar month that has any. Months count from 0."""
        return {month: count for month, count in enumerate(np.bincount(month_index(self.times))) if count}

    def store(self, g: Floats, alpha: Floats, limit: Floats) -> None:
        """Take the factors as a run will read them from their file."""
        self.scaling[:] = g.astype(np.float32).astype(float) * alpha.astype(np.float32)
        self.limit[:] = limit.astype(np.float32)

    def monthly_means(self, measure: Measure, workers: Workers, progress: Progress | None) -> Floats:
        counts, month_at = self.months(), month_index(self.times)
        chunks = [(month, times) for month in counts for times in in_chunks(self.times[month_at == month])]
        tasks = (partial(_sum, measure, times, m, self.scaling[m], self.limit[m]) for m, times in chunks)
        sums, means = workers.map_with(self, open_trial, tasks), np.zeros_like(self.scaling)
        for (month, _), total in zip(chunks, counted(sums, len(chunks), progress), strict=True):
            means[month] += total / counts[month]
        return means


def _sum(measure: Measure, times: Stamps, month: int, scaling: Floats, limit: Floats, trial: Trial) -> Floats:
    trial.scaling[month], trial.limit[month] = scaling, limit  # a worker has a trial of its own
    return sum((measure(Record(trial.supply, from_stamp(time))) for time in times), np.zeros(scaling.shape))


def open_trial(config: FitConfig, pool: FilePool) -> Trial:
    config.required("met")
    targets = [OBSERVED, fields.COVERAGE] if config.strikes else []
    if config.by == "land-water":
        targets.append(fields.LAND_FRACTION)
    also = [*targets, fields.LAND_FRACTION]  # Without a mask, the shorelines part land and sea.
    made = plan(config, Sources.of(config, pool), with_profile=False, also=also, by_recipes=_OBSERVED)

    scaling, limit = np.ones((12, *made.supply.grid.shape)), np.full((12, *made.supply.grid.shape), FLASH_LIMIT.high)
    by_month = Recipe(FLASH_SCALING, (), lambda record: scaling[record.time.month - 1])
    capped = Recipe(FLASH_LIMIT, (), lambda record: limit[record.time.month - 1])
    on_trial = for_all_flashes(by_month, made.method.scheme.counts_ground), capped, under_grid(config, made.supply.grid)
    supply = made.supply_with(*on_trial)
    made.sources.require("the fit", supply.missing([*made.method.targets, *targets]))
    driver, *others = supply.series([FLASHES, *made.method.yield_targets])
    series = [driver, *(supply.series([OBSERVED, fields.COVERAGE]) if config.strikes else [driver]), *others]
    times, step = shared_times(series, config.start, config.end)
    if step < driver.step:
        supply = made.supply_with(_held_through_its_step(supply, driver), *on_trial)
    return Trial(made, supply, times, step, scaling, limit)


def _held_through_its_step(supply: Supply, driver: Series) -> Recipe:
    """Hold the flashes through the meteorology's step, as a run does. Interpolation weakens storms."""

    def flashes(record: Record) -> Floats:
        return Record(supply, record.time - (record.time - driver.first) % driver.step)[FLASHES]

    way = supply.way(FLASHES)
    assert isinstance(way, Recipe)
    return replace(way, make=flashes, is_cellwise=False)

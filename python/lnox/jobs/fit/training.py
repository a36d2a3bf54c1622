"""The rain and strikes that mnldn and pnldn are trained on, over the times for which both are known."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial, reduce
from itertools import islice
from pathlib import Path
from typing import Annotated, TypeVar

import numpy as np

from lnox.domain import fields
from lnox.domain.fields import CG_DENSITY, CONVECTIVE_RAIN, COVERAGE, ICCG, OBSERVED, OCEAN_FACTOR, TOTAL_DENSITY
from lnox.domain.period import shared_times
from lnox.domain.recipes import Recipe, Record, Supply, reachable
from lnox.domain.stacks import Stack, in_stacks
from lnox.domain.times import CALENDAR_UNITS, HOUR, Stamps, TimeAxis, from_stamp
from lnox.engine.cautions import warn_of_inputs
from lnox.engine.config import C, Config
from lnox.engine.detection import detected_in, warn_of_corrections
from lnox.engine.fitted_on import fitted_on
from lnox.engine.sources import Sources, with_current_rain
from lnox.engine.usage import usage_of
from lnox.formats.meteorology.gather import Gathered
from lnox.formats.own.stored_config import Outcome
from lnox.formats.plumbing.ioapi_writer import Variable
from lnox.formats.plumbing.netcdf import FilePool
from lnox.jobs.fit import observed
from lnox.jobs.fit.cells import require_rows, strikes_on_met_cells, under_grid
from lnox.jobs.fit.observed import Mask, beyond_bound, observed_flashes, seen
from lnox.jobs.grid.options import GriddingOptions
from lnox.jobs.shared.progress import Progress
from lnox.jobs.shared.workers import Workers, workers_for
from lnox.kernels.binding import Floats
from lnox.schemes.derived.common import DERIVED, SEASONAL_ICCG, WITHOUT_PARAMS, equivalent_cg_density
from lnox.settings import common
from lnox.settings.table import files
from lnox.settings.usage import Usage
from lnox.settings.values import Paths

T = TypeVar("T")
# The fitted maps, and lines for the report.
Fitted = tuple[dict[Variable, Floats], dict[str, str]]

_RECORDS_PER_TASK = 48

_FROM_OPTICAL_SENSOR = Recipe(
    CG_DENSITY,
    (TOTAL_DENSITY, ICCG, OCEAN_FACTOR),
    lambda record: equivalent_cg_density(record, record[TOTAL_DENSITY] * seen(record)),
)
# The parameters that each scheme's file takes over.
_COPIED = {"mnldn": [OCEAN_FACTOR, ICCG], "pnldn": [OCEAN_FACTOR, fields.ICCG_SUMMER, fields.ICCG_WINTER]}


class TrainingOptions(common.MetOptions, GriddingOptions, common.WorkerOptions, total=False):
    strikes: Annotated[Paths | None, files("a strikes file, or any observations that lnox grid reads")]
    params: Annotated[
        Paths | None, files("a file with OCNMASK and ICCG; by default the land mask and an ICCG of 2.94 are used")
    ]
    output: common.Output
    overwrite: common.Overwrite
    config: common.ConfigFiles


@dataclass(frozen=True)
class PeriodSums:
    """Rain and flashes in each cell, summed over the observed hours of one period."""

    records: Floats
    rain_cm: Floats
    cg_per_km2: Floats  # LNT, or what stands for it
    cg_flashes: Floats  # as hnldn makes them
    ic_flashes: Floats

    @property
    def flashes(self) -> Floats:
        return self.cg_flashes + self.ic_flashes


@dataclass(frozen=True)
class Training:
    """The record to train on. In `supply` strikes go with their own step's rain; `found` is as in the files."""

    scheme: str
    sources: Sources
    found: Gathered
    supply: Supply
    times: Stamps
    step: timedelta
    workers: Workers
    cut_off_cm_h: float | None  # That of pnldn, if it is not CMAQ's.

    @property
    def step_hours(self) -> float:
        return self.step / HOUR

    @property
    def axis(self) -> TimeAxis:
        """The steps from the first of `times` to the last, gaps included."""
        return TimeAxis.spanning(from_stamp(self.times[0]), from_stamp(self.times[-1]), self.step)

    def usage(self, config: Config) -> Usage:
        files = Usage.of("strikes", "params", "workers", "scheduler")
        files |= Usage.of("strike_units", only_if=config.strike_units)
        return files | usage_of(config, self.found, self.supply, [CONVECTIVE_RAIN, OBSERVED])

    def outcome(self, times: Stamps) -> Outcome:
        return Outcome(
            carried_settings={"threshold": str(self.cut_off_cm_h)} if self.cut_off_cm_h else {},
            meteorology=fitted_on(self.supply, [CONVECTIVE_RAIN], times, self.sources.pool),
        )

    def record(self, time: np.datetime64) -> Record:
        return Record(self.supply, from_stamp(time))

    def in_stacks(self, make: Callable[[Stack], T], times: Stamps) -> Iterator[T]:
        return in_stacks(make, self.supply, times.astype("datetime64[s]").tolist())

    def periods(self, period: str) -> list[Stamps]:
        labels = self.times.astype(f"datetime64[{CALENDAR_UNITS[period]}]")
        return np.split(self.times, np.flatnonzero(labels[1:] != labels[:-1]) + 1)

    def map(self, task: Callable[[Stamps, "Training"], T], chunks: Iterable[Stamps]) -> Iterator[T]:
        tasks = (partial(task, times) for times in chunks)
        return self.workers.map_with(self, partial(open_training, scheme=self.scheme), tasks)

    def sums(self, task: Callable[[Stamps, "Training"], Floats], periods: list[Stamps]) -> Iterator[Floats]:
        """Yield, for each period, the sum of the task over its records."""
        chunks = [in_chunks(times) for times in periods]
        parts = self.map(task, (times for period in chunks for times in period))
        return (sum(islice(parts, len(period)), np.zeros(())) for period in chunks)

    def totals(self, periods: list[Stamps]) -> Iterator[PeriodSums]:
        for records, *rates in self.sums(_sums, periods):
            yield PeriodSums(records, *(rate * self.step_hours for rate in rates))


def in_chunks(times: Stamps) -> list[Stamps]:
    """Split times into tasks. The split does not depend on the workers, so sums agree to the bit."""
    return np.split(times, range(_RECORDS_PER_TASK, len(times), _RECORDS_PER_TASK))


def seen_rain_cm_h(record: Record) -> Floats:
    return np.maximum(record[CONVECTIVE_RAIN], 0) * seen(record)


def is_land(record: Record) -> Mask:
    """Return where pnldn takes a cell for land. CMAQ goes by OCNMASK, whatever the land mask says."""
    recipe = next(recipe for recipe in DERIVED if recipe.field is fields.LAND_FRACTION and OCEAN_FACTOR in recipe.needs)
    return np.broadcast_to(recipe.make(record) > 0, record.grid.shape)


def _beyond_bound(times: Stamps, training: Training) -> Floats:
    is_beyond = training.in_stacks(lambda stack: stack.by_record(beyond_bound(stack)).any(axis=0), times)
    return np.asarray(reduce(np.logical_or, is_beyond), float)


def _sums(times: Stamps, training: Training) -> Floats:
    sums = np.zeros((5, *training.supply.grid.shape))

    def add(stack: Stack) -> None:
        maps = seen(stack), seen_rain_cm_h(stack), stack[CG_DENSITY] * seen(stack), *observed_flashes(stack)
        for total, values in zip(sums, maps, strict=True):
            total += stack.summed(values)

    list(training.in_stacks(add, times))
    return sums


def open_training(config: Config, pool: FilePool, scheme: str) -> Training:
    config.required("met")
    config.required("strikes")
    sources = Sources.of(config, pool)
    fallback = [*DERIVED, *observed.OBSERVED_RECIPES, _FROM_OPTICAL_SENSOR, *(() if config.params else WITHOUT_PARAMS)]
    targets = [CONVECTIVE_RAIN, CG_DENSITY, COVERAGE, *_COPIED[scheme]]
    found = sources.gather(reachable([*targets, OBSERVED, fields.STORED_LAND], fallback))
    require_rows(config, found.grid)
    preferred = [under_grid(config, found.grid), *([SEASONAL_ICCG] if scheme == "pnldn" else [])]
    supply = found.supply(with_current_rain(found.series), preferred, fallback)
    sources.require("the fit", supply.missing(targets))
    times, step = shared_times(supply.series(targets), config.start, config.end)
    cut_off = config.threshold if getattr(config, "method", "") == "paper" else None
    return Training(scheme, sources, found, supply, times, step, Workers(config), cut_off or None)


@contextmanager
def training_for(
    config: C, progress: Progress | None, scheme: str
) -> Iterator[tuple[C, Training, dict[str, str], Usage]]:
    """Open a fit's inputs and warn of their faults. Yield what `ready_strikes` does, with the training second."""
    with (
        strikes_on_met_cells(config, progress) as (config, report, usage),
        FilePool() as pool,
        workers_for(config) as workers,
    ):
        training = replace(open_training(config, pool, scheme), workers=workers)
        warn_of_inputs(config, training.sources, training.supply, [CONVECTIVE_RAIN, OBSERVED], training.times)
        detected = detected_in(config.strikes, config, pool)
        warn_of_corrections(training.supply, detected, config.strikes[0].name, OBSERVED, has_auto=False)
        observed.warn_of_impossible(next(training.sums(_beyond_bound, [training.times])), config)
        origins = training.supply.origins(
            [CONVECTIVE_RAIN, OBSERVED, COVERAGE, *_COPIED[scheme]], config.start, config.end
        )
        yield config, training, origins | report, usage | training.usage(config)


class FitConfig(Config):
    # lnox fit regression
    method: str = "hourly"
    period: str = "month"
    min_points: int = 3
    # lnox fit monthly
    restore_total: bool = False
    # lnox fit scaling
    climatology: Path | None = None
    flash_rate: float | None = None
    tg_n: float | None = None
    by: str = "cell"
    cap: float = 150.0

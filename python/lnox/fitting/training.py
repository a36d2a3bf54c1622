"""Rain and flashes, summed over each month, day or hour for which both are known."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from itertools import islice
from typing import Annotated

import numpy as np

from lnox.domain.fields import CG_DENSITY, CONVECTIVE_RAIN, ICCG, OCEAN_FACTOR, TOTAL_DENSITY, Field
from lnox.domain.period import shared_times
from lnox.domain.recipes import Recipe, Record, Supply
from lnox.domain.times import CALENDAR_UNITS, HOUR, Stamps, from_stamp
from lnox.formats.gather import Files
from lnox.formats.netcdf import FilePool
from lnox.inputs import supply_for
from lnox.kernels.binding import Floats
from lnox.schemes.derived import DERIVED, WITHOUT_PARAMS, equivalent_cg_density
from lnox.settings import common
from lnox.settings.resolve import Settings
from lnox.settings.table import files
from lnox.settings.values import Paths
from lnox.workers import Workers

_RECORDS_PER_TASK = 48

_FROM_OPTICAL_SENSOR = Recipe(
    CG_DENSITY, (TOTAL_DENSITY, ICCG, OCEAN_FACTOR), lambda record: equivalent_cg_density(record, record[TOTAL_DENSITY])
)


class TrainingOptions(common.MetOptions, common.WorkerOptions, total=False):
    strikes: Annotated[Paths | None, files("the observed strikes")]
    params: Annotated[Paths | None, files("OCNMASK and ICCG; without it, the land mask and 2.94")]
    output: common.Output
    overwrite: common.Overwrite
    config: common.Config


@dataclass(frozen=True)
class Totals:
    """Over one period."""

    start: datetime
    hours: float
    rain_cm: Floats
    cg_per_km2: Floats


@dataclass(frozen=True)
class Training:
    supply: Supply
    times: Stamps
    step: timedelta

    def periods(self, period: str) -> list[Stamps]:
        labels = self.times.astype(f"datetime64[{CALENDAR_UNITS[period]}]")
        return np.split(self.times, np.flatnonzero(labels[1:] != labels[:-1]) + 1)

    def totals(self, periods: list[Stamps], workers: Workers) -> Iterator[Totals]:
        hours, chunks = self.step / HOUR, [in_chunks(times) for times in periods]
        tasks = (partial(_sums, times) for period in chunks for times in period)
        sums = workers.map_with(self, partial(open_training, copied=[]), tasks)
        for times, period in zip(periods, chunks, strict=True):
            rain_cm_h, cg_per_km2_h = sum(islice(sums, len(period)), np.zeros((2, *self.supply.grid.shape)))
            yield Totals(from_stamp(times[0]), len(times) * hours, rain_cm_h * hours, cg_per_km2_h * hours)


def in_chunks(times: Stamps) -> list[Stamps]:
    """Sums are taken in the same chunks with and without workers, so that they agree to the bit."""
    return np.split(times, range(_RECORDS_PER_TASK, len(times), _RECORDS_PER_TASK))


def _sums(times: Stamps, training: Training) -> Floats:
    sums = np.zeros((2, *training.supply.grid.shape))
    for time in map(from_stamp, times):
        record = Record(training.supply, time)
        sums[0] += np.maximum(record[CONVECTIVE_RAIN], 0)
        sums[1] += record[CG_DENSITY]
    return sums


def open_training(settings: Settings, pool: FilePool, copied: list[Field]) -> Training:
    """`copied` are the parameters that the output takes over."""
    given: Files = {
        "met": settings.required("met"),
        "strikes": settings.required("strikes"),
        "params": settings.value("params", []),
    }
    fallback = [*DERIVED, _FROM_OPTICAL_SENSOR, *(() if given["params"] else WITHOUT_PARAMS)]
    targets = [CONVECTIVE_RAIN, CG_DENSITY, *copied]
    supply = supply_for(targets, given, pool, settings, fallback=fallback, job="the fit")
    return Training(supply, *shared_times(supply.series(targets), settings.value("start"), settings.value("end")))

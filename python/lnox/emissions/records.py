"""Emissions, one record at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from lnox.domain.fields import CLOUD_TOP, COLUMN, EMISSION, FLASHES
from lnox.domain.recipes import Record
from lnox.emissions.plan import Plan
from lnox.errors import InputError
from lnox.kernels.binding import Floats
from lnox.kernels.layered import Layered


@dataclass(frozen=True)
class Emitted:
    """Rates from one time to the next. `layered_mol_s` is overwritten by the record after."""

    column_mol_s: Floats
    layered_mol_s: Layered
    cg_per_hour: float
    ic_per_hour: float
    without_cloud: int | None  # columns with NO that took the fallback top; None if the profile needs no cloud


def emit(plan: Plan, times: Iterable[datetime]) -> Iterator[Emitted]:
    supply, spreader = plan.supply, plan.method.spreader
    assert spreader
    layered = np.empty((supply.layers.count, *supply.grid.shape), np.float32)
    for time in times:
        record = Record(supply, time)
        (cg, ic), column = record[FLASHES], record[COLUMN]
        if not column.max() <= EMISSION.high:
            raise record.refusal([FLASHES], f"{column.max():g} mol/s in one cell is absurd")
        for field in spreader.needs:
            record[field]  # read here, where an error names its own file
        try:
            spreader.spread(record, column, layered)
        except InputError as error:
            raise record.refusal(spreader.needs, str(error)) from None
        cloudless = int(np.count_nonzero(column[record[CLOUD_TOP] == 0])) if CLOUD_TOP in spreader.needs else None
        yield Emitted(column, layered, float(cg.sum()), float(ic.sum()), cloudless)

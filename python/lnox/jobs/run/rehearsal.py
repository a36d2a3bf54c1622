"""Records that are made for a day's fingerprint, and kept small so that writing need not make them again."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lnox.domain.sparse import Sparse
from lnox.domain.times import TimeAxis
from lnox.jobs.run.plan import Plan
from lnox.jobs.run.records import Emitted, emit

# A day of the 12 km US grid with a tenth of its columns active. Records past this are made twice.
_MOST_KEPT_BYTES = 80 << 20


def rehearse(plan: Plan, axis: TimeAxis) -> Iterator[tuple[Emitted, list[np.ndarray]]]:
    """Each record, with a few arrays that settle all of its NO and flashes."""
    plan.rehearsed.clear()
    kept, size_bytes = {}, 0
    for time, emitted in zip(axis, emit(plan, axis), strict=True):
        columns, layered = emitted.columns, emitted.layered_mol_s
        if isinstance(layered, np.ndarray):
            layered = Sparse(columns, columns.of(layered))
        values = [columns.cells, *([layered.values] if layered else []), emitted.column_mol_s]
        values += emitted.flashes_per_hour
        size_bytes += sum(np.asarray(one).nbytes for one in (*values, emitted.coverage, *emitted.energy_per_hour))
        if size_bytes <= _MOST_KEPT_BYTES:
            kept[time] = replace(emitted, layered_mol_s=layered)
        yield emitted, values
    plan.rehearsed.update(kept)

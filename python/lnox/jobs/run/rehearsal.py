"""Records that are made for a day's fingerprint, and kept small so that writing need not make them again."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from lnox.domain.columns import Columns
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
        cg, ic = emitted.flashes_per_hour
        columns = Columns.covering((emitted.column_mol_s > 0) | (cg > 0) | (ic > 0), plan.supply.grid.shape)
        layered, flashes = emitted.layered_mol_s, columns.of(emitted.flashes_per_hour)
        in_layers = layered.within(columns) if isinstance(layered, Sparse) else columns.of(layered)
        small = replace(
            emitted,
            column_mol_s=columns.of(emitted.column_mol_s),
            layered_mol_s=None if layered is None else Sparse(columns, in_layers),
            flashes_per_hour=flashes,
        )
        values = [columns.cells, *[in_layers] * (layered is not None), small.column_mol_s, *flashes]
        size_bytes += sum(np.asarray(one).nbytes for one in (*values, small.coverage, *small.energy_per_hour))
        if size_bytes <= _MOST_KEPT_BYTES:
            kept[time] = partial(_on_grid, columns, small)
        yield emitted, values
    plan.rehearsed.update(kept)


def _on_grid(columns: Columns, small: Emitted) -> Emitted:
    return replace(
        small,
        column_mol_s=columns.on_grid(small.column_mol_s),
        flashes_per_hour=columns.on_grid(small.flashes_per_hour),
    )

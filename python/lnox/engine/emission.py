"""Emissions, one record at a time."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from lnox.domain.columns import Columns
from lnox.domain.fields import CLOUD_BASE, CLOUD_TOP, COLUMN, COVERAGE, EMISSION, FLASHES
from lnox.domain.recipes import NarrowRecord, Record
from lnox.domain.sparse import Maps, Sparse
from lnox.domain.times import TimeAxis
from lnox.engine.plan import Plan
from lnox.engine.target_remap import TargetRemap
from lnox.errors import InputError, PluginError
from lnox.kernels.binding import Floats
from lnox.kernels.layered import Layered
from lnox.schemes.base import Spreader
from lnox.schemes.yields.optical import hourly_energy

# With NO in more of the columns than this, picking them out costs more than moving the zeros.
_MOST_SPARSE_SHARE = 0.2
_COLUMN_MAPS = 3  # The NO of the whole column, and both kinds of flashes.


class Step(NamedTuple):
    """A record as it goes by on the working cells, for a diagnostic to look at."""

    plan: Plan
    length: timedelta
    whole: Record
    active: NarrowRecord  # The columns that have lightning.
    layered_mol_s: Maps | None
    inside: Floats | None  # The share of each active column that lies in the target, if that has other cells.

    def written(self, values: Any, record: Record | None = None) -> Any:
        """Return the part that reaches the target, of amounts in the active columns or in all of a `record`."""
        if not (regridding := self.plan.regridding):
            return values
        is_active = record is None or record is self.active
        return values * (self.inside if is_active else regridding.inside)


# It gives its amount in one step, or None if that cannot be told.
Diagnostic = Callable[[Step], float | None]


@dataclass(frozen=True)
class Emitted:
    """Rates on the target, from one time to the next. `layered_mol_s` is overwritten by the record after."""

    columns: Columns  # All that have lightning. The next two hold values for these alone.
    column_mol_s: Floats
    flashes_per_hour: list[Floats]  # Cloud-to-ground and intracloud.
    layered_mol_s: Maps | None  # None if only columns are made.
    coverage: Floats
    energy_per_hour: list[Floats]  # Optical fJ, and the flashes without any. Empty unless the yield takes them.
    amounts: dict[str, float | None]  # What each diagnostic gave.

    def arrays(self) -> list[np.ndarray]:
        """Return the values that any output takes from this record."""
        arrays = [self.columns.cells, self.column_mol_s, *self.flashes_per_hour, self.coverage, *self.energy_per_hour]
        if (layered := self.layered_mol_s) is not None:
            arrays.append(layered.values if isinstance(layered, Sparse) else layered)
        return arrays


def emit(plan: Plan, axis: TimeAxis, diagnostics: Mapping[str, Diagnostic] | None = None) -> Iterator[Emitted]:
    supply, spreader, regridding = plan.supply, plan.method.spreader, plan.regridding
    reused = np.empty((plan.layers.count if spreader else 0, *plan.target.shape), np.float32)
    reaches_target = regridding.inside > 0 if regridding else True
    for time in axis:
        record = Record(supply, time)
        if not (most := record[COLUMN].max()) <= EMISSION.high:
            raise record.refusal([FLASHES], f"{most:g} mol/s in one cell is absurd")
        flashing = record.flashing
        active = NarrowRecord(record, flashing.narrowed(flashing.of(reaches_target)) if regridding else flashing)
        maps, layered = np.empty((_COLUMN_MAPS + len(reused), *active.shape), np.float32), None
        if spreader:
            layered = _spread(spreader, record, active, maps[_COLUMN_MAPS:], None if regridding else reused)
        inside = active.columns.of(regridding.inside) if regridding else None
        step = Step(plan, axis.step, record, active, layered, inside)
        emitted = Emitted(
            active.columns,
            active[COLUMN],
            active[FLASHES],
            layered,
            record[COVERAGE],
            hourly_energy(record) if plan.method.optical else [],
            {name: diagnostic(step) for name, diagnostic in (diagnostics or {}).items()},
        )
        yield _on_target(emitted, regridding, maps, reused) if regridding else emitted


def _on_target(emitted: Emitted, regridding: TargetRemap, maps: Layered, reused: Layered) -> Emitted:
    """Sum all of a record's maps in one pass. `maps` holds the layers already, after room for the other three."""
    maps[:_COLUMN_MAPS] = [emitted.column_mol_s, *emitted.flashes_per_hour]
    columns, sums = regridding.remap.sum_columns(emitted.columns, maps)
    (column, *flashes), mol_s = sums[:_COLUMN_MAPS].astype(float), sums[_COLUMN_MAPS:]
    if (layered := emitted.layered_mol_s) is not None:
        layered = Sparse(columns, mol_s) if _are_few(columns) else columns.fill(reused, mol_s)
    moved = {"column_mol_s": column, "flashes_per_hour": flashes, "layered_mol_s": layered}
    return replace(emitted, columns=columns, coverage=regridding.coverage, **moved)


def _are_few(columns: Columns) -> bool:
    return len(columns.cells) <= _MOST_SPARSE_SHARE * columns.among[0] * columns.among[1]


def _spread(spreader: Spreader, whole: Record, active: NarrowRecord, narrow: Layered, dense: Layered | None) -> Maps:
    """Put the layers of the active columns in `narrow`. If those are many, use `dense`, if it is given."""
    if dense is None or _are_few(active.columns):
        return Sparse(active.columns, _apply(spreader, active, narrow))
    if whole.rests_on_layers(spreader.needs):
        return active.columns.fill(dense, _apply(spreader, active, narrow))
    return _apply(spreader, whole, dense)


def _apply(spreader: Spreader, record: Record, layered: Layered) -> Layered:
    # Read here, where an error names its own file. The cloud takes fewer columns, so it comes after what it shares.
    for field in sorted(spreader.needs, key=(CLOUD_TOP, CLOUD_BASE).__contains__):
        record[field]
    try:
        spreader.spread(record, record[COLUMN], layered)
    except PluginError:
        raise
    except InputError as error:
        raise record.refusal(spreader.needs, str(error)) from None
    return layered

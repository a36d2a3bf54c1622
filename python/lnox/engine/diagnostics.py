"""Amounts that are summed as records go by. To add one, write its function and list it in `BUDGET`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lnox.domain import fields
from lnox.domain.fields import CLOUD_TOP, COLUMN, FLASHES, OCEAN_FACTOR
from lnox.domain.recipes import Record
from lnox.domain.sparse import Sparse
from lnox.domain.stacks import Stack
from lnox.domain.times import HOUR
from lnox.engine.emission import Amounts, Diagnostic, Step
from lnox.errors import InputError
from lnox.kernels.binding import Floats
from lnox.schemes.derived.tropopause import STRATOSPHERIC_SHARE
from lnox.schemes.yields.by_rate import RateYield
from lnox.schemes.yields.optical import hourly_energy

# Stands in for an ocean factor of 0, from which no division gives back what was removed.
_LEAST_OCEAN_FACTOR = 2.0**-20


def add_amounts(sums: dict[str, float | None], amounts: Mapping[str, float | None]) -> None:
    """Add a step's amounts to the sums. A sum is None once any of its amounts is."""
    for name, amount in amounts.items():
        sums[name] = None if (total := sums.get(name, 0)) is None or amount is None else total + amount


def _moles(step: Step, mol_s: Any, record: Record | None = None) -> Amounts:
    return step.totals(mol_s, record) * step.length.total_seconds()


def _from_hourly(step: Step, per_hour: Any, record: Record | None = None) -> Amounts:
    return step.totals(per_hour, record) * (step.length / HOUR)


def _count(step: Step, is_chosen: Any = True) -> Amounts:
    """Count the working columns whose NO reaches the target."""
    mol_s = step.written(step.active[COLUMN]) * is_chosen
    if step.whole.count == 1:
        return int(np.count_nonzero(mol_s))
    return np.add.reduceat(mol_s.reshape(-1) != 0, step.starts, dtype=int)


def _outside_mol(step: Step) -> Amounts:
    if not (regridding := step.plan.regridding):
        return None
    mol_s: Floats = np.einsum("rij,ij->r", step.whole.by_record(step.whole[COLUMN]), regridding.remap.outside)
    return mol_s * step.length.total_seconds()


def _unobserved_share(step: Step) -> Amounts:
    is_unobserved = step.whole[fields.COVERAGE] < fields.FULL_COVERAGE
    return step.totals(is_unobserved, step.whole) / step.whole.grid.size if np.count_nonzero(is_unobserved) else 0.0


def _unwatched_share(step: Step) -> Amounts:
    """Here a cell that was observed for half of the step counts as a half."""
    coverage = step.whole[fields.COVERAGE]
    if not np.count_nonzero(is_unobserved := coverage < fields.FULL_COVERAGE):
        return 0.0
    return step.totals(is_unobserved * (1 - np.asarray(coverage, float)), step.whole) / step.whole.grid.size


def _unseen_share(step: Step) -> Amounts:
    is_unseen = step.whole[fields.COVERAGE] == 0
    return step.totals(is_unseen, step.whole) / step.whole.grid.size if np.count_nonzero(is_unseen) else 0.0


def _optical(step: Step, which: int) -> Amounts:
    return _from_hourly(step, hourly_energy(step.whole)[which], step.whole) if step.plan.method.optical else 0.0


def _fallback_columns(step: Step) -> Amounts:
    if not (spreader := step.plan.method.spreader) or CLOUD_TOP not in spreader.needs:
        return None
    return _count(step, step.active[CLOUD_TOP] == 0)


def _moved_anchors(step: Step) -> Amounts:
    spreader = step.plan.method.spreader
    return _count(step, spreader.moved_anchors(step.active)) if spreader and spreader.moved_anchors else None


def _ocean_removed_mol(step: Step) -> Amounts:
    supply, whole = step.plan.supply, step.whole
    if OCEAN_FACTOR not in supply.needs_of(FLASHES) or step.plan.method.optical:
        return None
    if isinstance(step.plan.method.own_yield, RateYield):  # Its moles are not in proportion to the factor.
        return None
    record: Record = step.active
    factor = record[OCEAN_FACTOR]
    if np.min(whole[OCEAN_FACTOR]) < _LEAST_OCEAN_FACTOR:
        factor = whole[OCEAN_FACTOR]
        record = Stack(supply, whole.times, {OCEAN_FACTOR: np.maximum(factor, _LEAST_OCEAN_FACTOR)})
    removed_mol_s = record[COLUMN] / record[OCEAN_FACTOR] * (1 - np.asarray(factor, float))
    return _moles(step, step.written(removed_mol_s, record), record)


def _filled_mol(step: Step) -> Amounts:
    supply = step.plan.supply
    if not (parts := {density: step.whole[filled] for density, filled in fields.FILLED.items() if supply.way(filled)}):
        return None
    # A scheme's flashes have no optical energy.
    unlit = {fields.OPTICAL_ENERGY: 0.0, fields.UNMEASURED_DENSITY: sum(parts.values())}
    unlit[fields.CURRENT_DENSITY] = parts.get(fields.CG_DENSITY, 0.0)
    return _moles(step, Stack(supply, step.whole.times, parts | unlit)[COLUMN], step.whole)


def _stratospheric_mol(step: Step) -> Amounts:
    """The emissions do not rest on the tropopause, so a file that lacks it at some time does not stop the run."""
    supply, layered = step.plan.supply, step.layered_mol_s
    if not (step.plan.knows_layers and supply.way(STRATOSPHERIC_SHARE)):
        return None
    if not all(series.holds(step.whole.time) for series in supply.series([STRATOSPHERIC_SHARE])):
        return None
    try:
        share = step.active[STRATOSPHERIC_SHARE]
    except InputError:
        return None
    mol_s = layered.values if isinstance(layered, Sparse) else step.active.columns.of(layered)
    return _moles(step, step.written(share * mol_s))


BUDGET: dict[str, Diagnostic] = {
    "records": lambda _: 1,
    "cg_flashes": lambda step: _from_hourly(step, step.written(step.active[FLASHES][0])),
    "ic_flashes": lambda step: _from_hourly(step, step.written(step.active[FLASHES][1])),
    "total_mol": lambda step: _moles(step, step.written(step.active[COLUMN])),
    "outside_mol": _outside_mol,
    "active_columns": _count,
    "unobserved_records": _unobserved_share,
    "unwatched_records": _unwatched_share,
    "unseen_records": _unseen_share,
    "energy_fj": lambda step: _optical(step, 0),
    "unmeasured_flashes": lambda step: _optical(step, 1),
    "fallback_columns": _fallback_columns,
    "moved_anchors": _moved_anchors,
    "ocean_removed_mol": _ocean_removed_mol,
    "filled_mol": _filled_mol,
    "stratospheric_mol": _stratospheric_mol,
}

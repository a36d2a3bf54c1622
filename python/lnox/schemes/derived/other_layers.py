"""A profile on layers that are not the meteorology's."""

from dataclasses import replace
from functools import partial

import numpy as np

from lnox.domain.fields import EDGE_HEIGHT, EDGE_PRESSURE, SURFACE_PRESSURE, Field
from lnox.domain.layers import STANDARD_SURFACE_PA, Layers, moved_between, standard_height_m
from lnox.domain.recipes import Recipe, Record, Supply, constant
from lnox.kernels.binding import Floats
from lnox.kernels.layered import Layered
from lnox.schemes.base import Spreader
from lnox.schemes.derived.common import HYBRID_EDGES

# A guess at the pressure may shift NO between layers, but must never change how much there is. So the layers stand on
# a field of their own, which no flash scheme asks for.
_LAYERS_BASE = Field("surface_pressure_under_the_layers", "Pa")
_HEIGHTS = Field("heights_of_the_NO", "m", levels="edges")


def _standard_heights(record: Record) -> Floats:
    edge_m = standard_height_m(record.layers.edge_pa(np.array(STANDARD_SURFACE_PA)))
    return np.broadcast_to(edge_m.reshape(-1, 1, 1), (len(edge_m), *record.shape))


RECIPES = [
    Recipe(_LAYERS_BASE, (SURFACE_PRESSURE,), lambda record: record[SURFACE_PRESSURE], is_cellwise=True),
    constant(
        _LAYERS_BASE,
        STANDARD_SURFACE_PA,
        "Pa, standard: no meteorology gives it",
        "no meteorology gives the surface pressure, so 1013.25 hPa is taken everywhere. Each column keeps its "
        "moles, but over high ground they go into layers that are too high.",
    ),
    Recipe(_HEIGHTS, (EDGE_HEIGHT,), lambda record: record[EDGE_HEIGHT], "the meteorology's (edge height)"),
    Recipe(_HEIGHTS, (), _standard_heights, "a standard atmosphere's: no meteorology gives heights or temperatures"),
]


def needs_only_pressure(spreader: Spreader) -> bool:
    return {*spreader.needs} <= {SURFACE_PRESSURE, EDGE_PRESSURE}


def directly_on(layers: Layers, spreader: Spreader) -> Spreader:
    """Apply a profile that needs only pressure to the given layers, whose pressures follow from the surface's."""

    def spread(record: Record, column: Floats, out: Layered) -> None:
        surface_pa = np.full(column.shape, record[_LAYERS_BASE], np.float32)
        supply = Supply(record.grid, layers, {}, [HYBRID_EDGES, Recipe(SURFACE_PRESSURE, (), lambda _: surface_pa)])
        spreader.spread(Record(supply, record.time), column, out)

    return Spreader((_LAYERS_BASE,), spread)


def moved_to(layers: Layers, spreader: Spreader) -> Spreader:
    """Apply a profile to the meteorology's layers, where its clouds are, and then move the NO by pressure.

    Layers at fixed heights take it by height instead.
    """
    need = _HEIGHTS if layers.heights_m else SURFACE_PRESSURE
    return replace(spreader, needs=(*spreader.needs, need), spread=partial(_spread_and_move, layers, spreader))


def _spread_and_move(layers: Layers, spreader: Spreader, record: Record, column: Floats, out: Layered) -> None:
    own = np.empty((record.layers.count, *column.shape), np.float32)
    spreader.spread(record, column, own)
    active = column > 0
    if layers.heights_m:
        own_edges, new_edges = record[_HEIGHTS][:, active].astype(float), np.array(layers.heights_m)
    else:
        surface_pa = record[SURFACE_PRESSURE][active].astype(float)
        own_edges, new_edges = (one.edge_pa(surface_pa) for one in (record.layers, layers))
    out[:] = 0
    out[:, active] = moved_between(own[:, active], own_edges, new_edges)

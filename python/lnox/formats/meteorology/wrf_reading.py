"""From a file of WRF or WPS to lnox's grid, layers, times and fields."""

from collections.abc import Callable, Collection
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np

from lnox.domain import fields
from lnox.domain.fields import Field
from lnox.domain.grid import Window
from lnox.domain.layers import HYBRID, WRF_SIGMA, Layers
from lnox.domain.series import Piece, marker
from lnox.domain.times import Stamps
from lnox.errors import InputError
from lnox.formats.meteorology.condensate import SUMS, WRF_SPECIES
from lnox.formats.meteorology.source import Source
from lnox.formats.meteorology.wrf import RAIN_TOTALS
from lnox.formats.meteorology.wrf_counts import COUNT_NAMES, COUNT_TOTALS, reflectivity_caution
from lnox.formats.meteorology.wrf_grid import read_wrf_grid
from lnox.formats.meteorology.wrf_variables import CAPE_NAMES, FLASH_COUNTS, WAYS, Slab, had_cumulus
from lnox.formats.plumbing.netcdf import Dataset, FilePool, text_attribute
from lnox.kernels.binding import Floats

# The values of CU_PHYSICS that set CUTOP at every call, from the ground up: Kain-Fritsch (1, 10, 11), BMJ,
# Grell-Freitas, Grell 3D and the kinds of SAS. Zhang-McFarlane counts from the top, Grell-Devenyi never resets it,
# and the others leave it alone.
_SETS_CUTOP = (1, 2, 3, 4, 5, 10, 11, 14, 84, 94, 95, 96)
# Values of MP_PHYSICS. Kessler has no ice and WSM3 keeps it in QCLOUD; the others here have every kind.
_WITHOUT_QICE, _WITH_GRAUPEL = (1, 3), (2, 6, 8, 10, 16, 28)


def read_wrf(path: Path, pool: FilePool, wanted: Collection[Field]) -> Source:
    dataset = pool.dataset(path)
    grid = read_wrf_grid(path, dataset)
    times = None if "XLAT_M" in dataset.variables else _times(path, dataset)
    idle = {fields.RESOLVED_RAIN} if had_cumulus(dataset) else {fields.CUMULUS_RAIN, fields.ANY_TOP_LAYER}
    idle |= set() if getattr(dataset, "CU_PHYSICS", None) in _SETS_CUTOP else {fields.CUMULUS_TOP_LAYER}
    idle |= {fields.TOTAL_RAIN} if had_cumulus(dataset) and "RAINC" not in dataset.variables else set()
    # afwa_severe_opt writes AFWA_CAPE, but only afwa_buoy_opt fills it.
    idle |= {fields.CAPE} if "TCOLI_MAX" in dataset.variables and CAPE_NAMES[0] not in dataset.variables else set()
    pieces = _pieces(path, pool, set(wanted) - idle, times)
    if (rain := pieces.get(RAIN_TOTALS[fields.TOTAL_RAIN])) and had_cumulus(dataset):
        pieces[RAIN_TOTALS[fields.TOTAL_RAIN]] = replace(rain, variable="RAINC + RAINNC")
    if fields.NO_CUMULUS_SCHEME in wanted and not had_cumulus(dataset):
        pieces[fields.NO_CUMULUS_SCHEME] = marker(path, "CU_PHYSICS")
    layers = wrf_layers(path, pool)
    if not pieces.keys().isdisjoint((fields.EDGE_HEIGHT, fields.CUMULUS_TOP_LAYER, fields.ANY_TOP_LAYER)):
        _require_lowest_layers(path, dataset, layers)
    return Source(path, grid, layers, pieces, stamps_drift=True)


def read_counts(path: Path, pool: FilePool, wanted: Collection[Field]) -> Source:
    dataset = pool.dataset(path)
    for name in FLASH_COUNTS:
        if dataset[name].dimensions != (needed := ("Time", "south_north", "west_east")):
            raise InputError(f"{path}: {name} has dimensions {dataset[name].dimensions}; it needs {needed}")
    pieces = _pieces(path, pool, COUNT_NAMES.keys() & wanted, _times(path, dataset))
    return Source(path, None, None, pieces, stamps_drift=True, unplaced_shape=dataset[FLASH_COUNTS[0]].shape[1:])


def _pieces(path: Path, pool: FilePool, wanted: Collection[Field], times: Stamps | None) -> dict[Field, Piece]:
    dataset, totals = pool.dataset(path), RAIN_TOTALS | COUNT_TOTALS
    wanted = {totals.get(field, field) for field in wanted}
    pieces: dict[Field, Piece] = {}
    for field, names, make in WAYS:
        if field in wanted and field not in pieces and all(name in dataset.variables for name in names):
            read, caution = partial(_read, pool, path, make), _caution(path, dataset, field)
            name = " + ".join(WRF_SPECIES.making(field, dataset.variables)) if field in SUMS else names[0]
            pieces[field] = Piece(
                path, name, read, times, rank=_rank(dataset), caution=caution, picks_columns=bool(field.levels)
            )
    return pieces


def _caution(path: Path, dataset: Dataset, field: Field) -> str:
    if field in COUNT_TOTALS.values():
        return reflectivity_caution(path, dataset)
    microphysics = getattr(dataset, "MP_PHYSICS", None)
    if field is not fields.CONDENSATE or microphysics in _WITHOUT_QICE:
        return ""
    return WRF_SPECIES.caution(path, dataset.variables, microphysics in _WITH_GRAUPEL)


def _read(pool: FilePool, path: Path, make: Callable[[Slab], Floats], record: int, window: Window) -> Floats:
    return make(Slab(pool, path, record, window))


def _require_lowest_layers(path: Path, dataset: Dataset, layers: Layers | None) -> None:
    """Heights and CUTOP count from the ground. Only layers from the top may be missing."""
    if layers:
        is_thinned = layers.sigma[-1] == 0 and getattr(dataset, "BOTTOM-TOP_GRID_DIMENSION", 0) > len(layers.sigma)
        if layers.lacks_lowest or is_thinned:
            raise InputError(f"{path}: ZNW shows that lower layers were cut out, so heights are unknown. Keep them.")


def wrf_layers(path: Path, pool: FilePool) -> Layers | None:
    slab = Slab(pool, path, 0, (slice(0), slice(0)))
    if "ZNW" not in slab or "P_TOP" not in slab:
        return None
    kind = HYBRID if getattr(slab.dataset, "HYBRID_OPT", 0) == 2 else WRF_SIGMA
    return Layers(tuple(slab["ZNW"].tolist()), float(slab["P_TOP"]), kind)


def _times(path: Path, dataset: Dataset) -> Stamps:
    """From `Times`; XTIME counts from a start that a restart may have changed."""
    if "Times" not in dataset.variables or not dataset["Times"].size:
        raise InputError(f"{path}: the variable Times is missing or has no records")
    dataset["Times"].set_auto_chartostring(False)
    texts = [row.tobytes().decode("ascii", "replace") for row in np.atleast_2d(dataset["Times"][:])]
    try:
        return np.array([_parse_time(text) for text in texts], "datetime64[s]")
    except ValueError:
        raise InputError(f"{path}: Times holds something other than dates; was the run cut short?") from None


def _parse_time(text: str) -> datetime:
    return datetime.strptime(text.strip(" \0"), "%Y-%m-%d_%H:%M:%S")


def _rank(dataset: Dataset) -> tuple[int, ...]:
    """Where files overlap: the older simulation, which has spun up, and within one the latest restart."""
    try:
        began, restarted = (_parse_time(text_attribute(dataset, n)) for n in ("SIMULATION_START_DATE", "START_DATE"))
    except ValueError:
        return 0, 0
    return int(np.datetime64(began, "s").astype(int)), -int(np.datetime64(restarted, "s").astype(int))

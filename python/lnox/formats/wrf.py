"""Fields from WRF output, and the land mask of a WPS file."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np

from lnox.domain import fields
from lnox.domain.fields import Field
from lnox.domain.grid import Window
from lnox.domain.layers import HYBRID, WRF_SIGMA, Layers
from lnox.domain.series import Piece
from lnox.domain.times import Stamps
from lnox.errors import InputError
from lnox.formats.netcdf import Dataset, FilePool, text_attribute
from lnox.formats.source import Source
from lnox.formats.wrf_grid import read_wrf_grid
from lnox.kernels.binding import Floats

# Convective rain since the simulation began. wrf_rain.py turns it into rates.
RAIN_TOTAL = Field("rain_total", "mm", -1, 1e8, "met")


@dataclass(frozen=True)
class _Slab:
    """One record of a file, cut to a window."""

    pool: FilePool
    path: Path
    record: int
    window: Window

    @property
    def dataset(self) -> Dataset:
        return self.pool.dataset(self.path)

    def __contains__(self, name: str) -> bool:
        return name in self.dataset.variables

    def __getitem__(self, name: str) -> Floats:
        dimensions = self.dataset[name].dimensions
        when = (self.record,) if dimensions[:1] == ("Time",) else ()
        return self.pool.read(self.path, name, (*when, ..., *(self.window if "west_east" in dimensions else ())))


def _rain_total_mm(slab: _Slab) -> Floats:
    if getattr(slab.dataset, "CU_PHYSICS", None) == 0:
        raise InputError(f"{slab.path}: CU_PHYSICS is 0: {fields.NO_CUMULUS}")
    total_mm, bucket_mm = slab["RAINC"].astype(float), float(getattr(slab.dataset, "BUCKET_MM", -1))
    if "I_RAINC" not in slab:
        if bucket_mm > 0:
            raise InputError(f"{slab.path}: BUCKET_MM is {bucket_mm:g}, but the count of buckets, I_RAINC, is missing")
        return total_mm
    buckets = slab["I_RAINC"]
    if bucket_mm <= 0 and buckets.any():
        raise InputError(f"{slab.path}: I_RAINC counts buckets of rain, but BUCKET_MM does not give their size")
    return total_mm + bucket_mm * buckets


def _edge_pressure_pa(slab: _Slab) -> Floats:
    """Hybrid layers where the file has their coefficients, else sigma."""
    hybrid = "C3F" in slab and "C4F" in slab and slab["C3F"].any()
    share, offset_pa = (slab["C3F"], slab["C4F"]) if hybrid else (slab["ZNW"], 0 * slab["ZNW"])
    top_pa = slab["P_TOP"]
    return share[:, None, None] * (slab["PSFC"] - top_pa) + (offset_pa + top_pa)[:, None, None]


# For each field, the variables that it needs and how it is made. The first way that fits is taken.
_WAYS: list[tuple[Field, tuple[str, ...], Callable[[_Slab], Floats]]] = [
    (fields.SURFACE_PRESSURE, ("PSFC",), lambda slab: slab["PSFC"]),
    (fields.EDGE_PRESSURE, ("PSFC", "ZNW", "P_TOP"), _edge_pressure_pa),
    (RAIN_TOTAL, ("RAINC",), _rain_total_mm),
    (fields.LAND_FRACTION, ("LANDMASK",), lambda slab: slab["LANDMASK"]),
    (fields.LAND_FRACTION, ("XLAND",), lambda slab: 2 - slab["XLAND"]),
]


def read_wrf(path: Path, pool: FilePool, wanted: Collection[Field]) -> Source:
    dataset = pool.dataset(path)
    grid = read_wrf_grid(path, dataset)
    times = None if "XLAT_M" in dataset.variables else _times(path, dataset)
    wanted = {RAIN_TOTAL if field is fields.CONVECTIVE_RAIN else field for field in wanted}
    pieces: dict[Field, Piece] = {}
    for field, names, make in _WAYS:
        if field in wanted and field not in pieces and all(name in dataset.variables for name in names):
            pieces[field] = Piece(path, names[0], partial(_read, pool, path, make), times, rank=_rank(dataset))
    return Source(path, grid, _layers(_Slab(pool, path, 0, (slice(0), slice(0)))), pieces)


def _read(pool: FilePool, path: Path, make: Callable[[_Slab], Floats], record: int, window: Window) -> Floats:
    return make(_Slab(pool, path, record, window))


def _layers(slab: _Slab) -> Layers | None:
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

"""From a global model's file to lnox's grid, layers and fields."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from lnox.domain import fields
from lnox.domain.fields import Field
from lnox.domain.grid import Window
from lnox.errors import InputError
from lnox.formats.maps.latlon import find_axis, is_time
from lnox.formats.meteorology.cf_axes import distinct_columns, even_grid, hybrid_layers
from lnox.formats.meteorology.cf_names import KNOWN, Known, find_variable, unit_of
from lnox.formats.meteorology.cf_times import dated_piece, era5_rain
from lnox.formats.meteorology.cf_units import PASCALS, factor_to
from lnox.formats.meteorology.level_order import SIGNS, runs_down, shown_by
from lnox.formats.meteorology.source import Conventions, Source
from lnox.formats.plumbing.netcdf import Dataset, FilePool, naming, read_values, text_attribute
from lnox.kernels.binding import Floats

_CM_PER_M = 100.0


def read_cf_met(path: Path, pool: FilePool, wanted: Collection[Field], conventions: Conventions) -> Source:
    dataset, names = pool.dataset(path), conventions.variables or {}
    layers, edges_down = hybrid_layers(path, dataset, names)
    lon, lat = find_axis(dataset, "lon"), find_axis(dataset, "lat")
    if lon is None or lat is None:
        if not layers:
            raise InputError(
                f"{path}: this netCDF file is not in the I/O API format, from WRF, or on latitude and longitude"
            )
        return Source(path, None, layers, {})
    lon_deg, lat_deg = (read_values(path, axis).astype(float) for axis in (lon, lat))
    rows = slice(None, None, -1 if lat_deg.size and lat_deg[0] > lat_deg[-1] else 1)
    columns = slice(distinct_columns(lon_deg))
    with naming(path):
        grid = even_grid(lon_deg[columns], lat_deg[rows])
    held = {
        key: find_variable(dataset, names.get(key), known.names, known.standard_name) for key, known in KNOWN.items()
    }
    found = {KNOWN[key].field: variable for key, variable in held.items() if variable is not None}
    pieces = {}
    for field, variable in found.items():
        if field not in wanted:
            continue
        time, level = _axes(path, dataset, variable, lat.dimensions + lon.dimensions, field)
        beside = {other: one.name for other, one in found.items() if one.dimensions == variable.dimensions}
        # The order takes a record to find, so that waits until one is read.
        down = cache(partial(_runs_down, pool, path, level, beside, conventions.levels, edges_down))
        is_era5 = field is fields.CONVECTIVE_RAIN and variable.name.lower() == "cp" and unit_of(variable) == "m"
        factor = _CM_PER_M if is_era5 else _factor(path, variable, KNOWN[field.name])
        read = partial(_read, pool, path, _Layout(variable.name, factor, time is not None, down, rows, columns))
        pieces[field] = (
            era5_rain(path, variable, time, read)
            if is_era5
            else dated_piece(path, dataset, variable, time, field, read)
        )
    stand_ins = frozenset(field for field, piece in pieces.items() if piece.variable == "LWI")
    return Source(path, grid, layers, pieces, stand_ins=stand_ins)


def _factor(path: Path, variable: Any, known: Known) -> float:
    return factor_to(known.field, known.factors, path, variable.name, text_attribute(variable, "units"))


def _axes(path: Path, dataset: Dataset, variable: Any, plane: tuple[str, ...], field: Field) -> tuple[Any, str | None]:
    """The variable's time coordinate and the name of its level dimension."""
    leading = list(variable.dimensions[:-2])
    time = dataset.variables.get(leading[0]) if leading else None
    time = time if time is not None and is_time(time) else None
    levels = leading[time is not None :]
    if variable.dimensions[-2:] != plane or len(levels) != bool(field.levels):
        needed = "time, level, lat, lon" if field.levels else "time, lat, lon"
        raise InputError(f"{path}: {variable.name} has dimensions {variable.dimensions}; {field} needs ({needed})")
    return time, levels[0] if levels else None


def _runs_down(
    pool: FilePool,
    path: Path,
    level: str | None,
    beside: Mapping[Field, str],
    said: str | None,
    edges_down: bool | None,
) -> bool:
    """`beside` are the variables on these levels."""
    if level is None:
        return False
    shown, dataset = shown_by(_records(pool, path, beside)), pool.dataset(path)
    coordinate = dataset.variables.get(level)
    rises = coordinate is None or bool(np.diff(read_values(path, coordinate)).sum() >= 0)
    positive = "down" if unit_of(coordinate) in PASCALS else text_attribute(coordinate, "positive").lower()
    marks = edges_down, rises == (positive == "down") if positive in ("up", "down") else None
    # GEOS-Chem numbers its levels from the ground.
    is_geos_chem = "GEOS-Chem" in text_attribute(dataset, "Title") + text_attribute(dataset, "Contact")
    return runs_down(path, level, shown, said, {m for m in marks if m is not None}, not rises if is_geos_chem else None)


def _records(pool: FilePool, path: Path, names: Mapping[Field, str]) -> Iterator[tuple[Field, str, Floats]]:
    for field in filter(names.__contains__, SIGNS):
        variable = pool.dataset(path)[names[field]]
        for record in range(len(variable)) if variable.ndim == 4 else [...]:
            yield field, variable.name, pool.read(path, variable.name, record)


@dataclass(frozen=True)
class _Layout:
    name: str
    factor: float
    dated: bool
    from_top: Callable[[], bool]
    rows: slice  # from the south
    columns: slice


def _read(pool: FilePool, path: Path, layout: _Layout, record: int, window: Window) -> Floats:
    values = pool.read(path, layout.name, record if layout.dated else ...)
    values = values[..., layout.rows, layout.columns][:: -1 if layout.from_top() else 1][..., window[0], window[1]]
    if layout.name == "LWI":  # 0 water, 1 land, 2 ice; regridding leaves fractions
        return np.where(values > 1.5, 0, np.minimum(values, 1))
    return values * layout.factor

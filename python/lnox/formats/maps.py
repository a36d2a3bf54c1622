"""A user's map, from an I/O API file, a latitude-longitude netCDF file or a text table."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lnox.domain.grid import Grid
from lnox.domain.projection import centres
from lnox.domain.regrid import Scatter
from lnox.domain.times import month_index
from lnox.errors import InputError
from lnox.formats.ioapi_header import DIMENSIONS, is_ioapi, read_header
from lnox.formats.latlon import latlon_maps
from lnox.formats.netcdf import Dataset, is_netcdf, naming, open_netcdf, read_values
from lnox.formats.small_table import read_small_table
from lnox.formats.tables.columns import role_of
from lnox.kernels.binding import Floats

_MAX_MAPS = 12


def read_maps(path: Path) -> dict[str, Scatter]:
    """Each variable or column by name, with one map or up to twelve, January first."""
    if not is_netcdf(path):
        return _from_table(path)
    with open_netcdf(path) as dataset:
        return _from_ioapi(path, dataset) if is_ioapi(dataset) else _from_latlon(path, dataset)


def _from_table(path: Path) -> dict[str, Scatter]:
    columns = read_small_table(path)
    places = {role_of(name): columns.pop(name) for name in list(columns) if role_of(name) in ("lat", "lon")}
    if len(places) < 2 or not ((abs(places["lat"]) <= 90) & (abs(places["lon"]) <= 360)).all():
        raise InputError(f"{path}: a map needs columns named lat and lon, with degrees north and east in every row")
    return {name: Scatter(places["lon"], places["lat"], values[np.newaxis]) for name, values in columns.items()}


def _from_ioapi(path: Path, dataset: Dataset) -> dict[str, Scatter]:
    grid = read_header(path, dataset).grid
    with naming(path):
        lon, lat = (array.ravel() for array in centres(grid))
    maps = {}
    for name, variable in dataset.variables.items():
        if variable.dimensions == DIMENSIONS and 1 <= variable.size // lon.size <= _MAX_MAPS:
            values = read_values(path, variable).reshape(-1, lon.size).astype(float)
            maps[name] = Scatter(lon, lat, np.where(abs(values) < 9e36, values, np.nan))
    return maps


def _from_latlon(path: Path, dataset: Dataset) -> dict[str, Scatter]:
    maps = {}
    for name, one in latlon_maps(path, dataset).items():
        if one.records <= _MAX_MAPS:
            times = one.times()
            order = range(one.records) if times is None else np.argsort(month_index(times))
            lon, lat = np.meshgrid(one.lon, one.lat)
            maps[name] = Scatter(lon.ravel(), lat.ravel(), np.array([one.read(int(i)).ravel() for i in order]))
    return maps


def by_month(path: Path, maps: dict[str, Scatter], meaning: str) -> Scatter:
    """The file's one variable, or its twelve columns named for the months, as one map or twelve."""
    months = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
    if [name.strip().lower()[:3] for name in maps] == months:
        first = next(iter(maps.values()))
        return Scatter(first.lon, first.lat, np.concatenate([one.values for one in maps.values()]))
    if len(maps) != 1 or len(next(iter(maps.values())).values) not in (1, 12):
        found = ", ".join(f"{name} ({len(one.values)} maps)" for name, one in maps.items()) or "no map"
        raise InputError(f"{path}: {meaning} needs one variable with one map or twelve, and the file has {found}")
    return next(iter(maps.values()))


def require_within(path: Path, name: str, values: Floats, low: float, high: float) -> None:
    if np.isnan(values).any() or not low <= values.min() <= values.max() <= high:
        found = "is missing" if np.isnan(values).any() else f"runs from {values.min():g} to {values.max():g}"
        raise InputError(f"{path}: {name} {found} on this grid; it must be from {low:g} to {high:g}")


def read_regions(path: Path, grid: Grid) -> NDArray[np.int64]:
    """The number of each cell's region: that of the map's nearest point, or 0 beyond the map."""
    numbers, beyond = by_month(path, read_maps(path), "a map of regions").on(grid, "nearest")
    if len(numbers) != 1 or not (numbers == np.rint(numbers)).all():
        raise InputError(f"{path}: a map of regions needs one whole number for each place")
    return np.where(beyond, 0, numbers[0]).astype(np.int64)

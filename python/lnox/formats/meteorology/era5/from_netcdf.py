"""Both of the Climate Data Store's netCDF layouts, and what xarray makes of them."""

import math
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from lnox.domain.grid import MAX_CELLS
from lnox.errors import InputError
from lnox.formats.maps.latlon import find_axis, is_time, read_times
from lnox.formats.meteorology.era5.contents import NO_TIMES, Contents, Held
from lnox.formats.meteorology.era5.labels import parameter_of, pascals_of
from lnox.formats.meteorology.era5.parameters import Parameter
from lnox.formats.meteorology.era5.timing import ENSEMBLE, product_fault
from lnox.formats.plumbing.netcdf import Dataset, FilePool, read_values, text_attribute
from lnox.kernels.binding import Floats
from lnox.kernels.layered import MAX_VALUES

_MAX_RECORDS = 11_000_000


def netcdf_contents(path: Path, pool: FilePool) -> Contents:
    dataset = pool.dataset(path)
    lon, lat = find_axis(dataset, "lon"), find_axis(dataset, "lat")
    if lon.size * lat.size > MAX_CELLS:
        raise InputError(f"{path}: its grid is over the limit of {MAX_CELLS:,} cells")
    plane = lat.dimensions + lon.dimensions
    found = ((one, parameter_of(one)) for one in dataset.variables.values() if set(plane) <= set(one.dimensions))
    held = [_held(path, pool, variable, parameter, plane) for variable, parameter in found if parameter]
    return Contents(path, read_values(path, lon).astype(float), read_values(path, lat).astype(float), held)


def _held(path: Path, pool: FilePool, variable: Any, parameter: Parameter, plane: tuple[str, ...]) -> Held:
    dataset, sizes = pool.dataset(path), dict(zip(variable.dimensions, variable.shape, strict=True))
    if max(sizes.values()) > _MAX_RECORDS:
        raise InputError(f"{path}: {variable.name} has a dimension over the limit of {_MAX_RECORDS:,}")
    time = _time(dataset, variable)
    dated = () if time is None else time.dimensions
    levels = [name for name in sizes if pascals_of(dataset.variables.get(name))][:1]
    levels_pa = [pa * (pascals_of(dataset[n]) or 1) for n in levels for pa in read_values(path, dataset[n]).tolist()]
    kept = ["expver"] * ("expver" in sizes and "expver" not in dated) + [*levels, *plane]
    others = [name for name, size in sizes.items() if name not in (*kept, *dated) and size != 1]

    history = re.search(r'"stream": \["(\w+)"', text_attribute(dataset, "history"))
    keys = [text_attribute(variable, f"GRIB_{key}") for key in ("dataType", "stepType")]
    fault = ENSEMBLE if "number" in others else product_fault(history[1] if history else "", *keys)
    if not fault and (others or variable.dimensions[: len(dated)] != dated):
        fault = f"has dimensions {variable.dimensions}; it needs (time, [level,] latitude, longitude)"
    if re.search(r"time: (mean|sum|max|min)", text_attribute(variable, "cell_methods")):
        fault = "was summed or averaged over time after it was downloaded"
    if math.prod(sizes[name] for name in kept) > MAX_VALUES:
        raise InputError(f"{path}: a record of {variable.name} is over the limit of {MAX_VALUES:,} values")

    stored = variable.dimensions[len(dated) :]
    order = [stored.index(name) for name in (*(name for name in stored if name not in kept), *kept) if name in stored]
    versions = None
    if kept[0] == "expver":
        versions = np.argsort(dataset["expver"][:]) if "expver" in dataset.variables else np.arange(sizes["expver"])
    read = partial(_read, pool, path, variable.name, bool(dated), order, len(kept), versions)
    times = NO_TIMES if time is None or not time.size else read_times(path, time)
    units = text_attribute(variable, "units")
    return Held(path, variable.name, parameter, units, times, tuple(levels_pa), read, fault, bool(keys[1]))


def _time(dataset: Dataset, variable: Any) -> Any:
    """Where a file has both, `time` is the start of a forecast."""
    named = (dataset.variables.get(name) for name in ("valid_time", *variable.dimensions, "time"))
    dates = (one for one in named if one is not None and one.ndim <= 1 and is_time(one))
    return next((one for one in dates if set(one.dimensions) <= set(variable.dimensions)), None)


def _read(
    pool: FilePool, path: Path, name: str, is_dated: bool, order: list[int], rank: int, versions: Any, record: int
) -> Floats:
    values = (pool.read_record(path, name, record) if is_dated else pool.read(path, name)).transpose(order)
    values = values.reshape(values.shape[-rank:])
    if versions is None:
        return values
    # Each time is in one version only. Should it be in both, the final one, which is numbered lower, counts.
    return next((values[version] for version in versions if not np.isnan(values[version]).all()), values[0])

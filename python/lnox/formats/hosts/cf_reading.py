"""Reading lnox's CF emissions, also after NCO, CDO or xarray has reordered, cut or rescaled them."""

import logging
import re
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lnox.domain.grid import Grid, Projection, Window
from lnox.domain.layers import STANDARD_SURFACE_PA, SURFACE, Layers
from lnox.domain.projection import centres, true_area_km2
from lnox.domain.series import Piece
from lnox.domain.times import Stamps
from lnox.errors import InputError
from lnox.formats.maps.latlon import find_axis, is_time, read_times
from lnox.formats.plumbing.ioapi_header import placed_by_file
from lnox.formats.plumbing.ioapi_writer import check_record_size
from lnox.formats.plumbing.netcdf import Dataset, FilePool, read_values, text_attribute
from lnox.kernels.binding import Floats

log = logging.getLogger("lnox")

NO_KG_PER_MOL = 0.0300061
FLUX_UNITS = "kg m-2 s-1"
# The I/O API's GDTYP, P_ALP, P_BET, P_GAM, XCENT, YCENT, XORIG, YORIG, XCELL, YCELL, NCOLS and NROWS.
GRID_ATTRIBUTE = "ioapi_grid"
# The time of a last record that is there only for HEMCO, and holds no NO.
SPARE_ATTRIBUTE = "lnox_spare_record"

_KG_PER_MOL = {"": NO_KG_PER_MOL, "no": NO_KG_PER_MOL, "n": 0.0140067, "no2": 0.0460055}
_KG = {"kg": 1.0, "g": 1e-3}
_M2 = {"m": 1.0, "cm": 1e-4, "km": 1e6}
_SECONDS = {"s": 1, "sec": 1, "h": 3600, "hr": 3600, "hour": 3600, "d": 86_400, "day": 86_400}
_UNITS = re.compile(rf"(kg|g|mol)(?:es?)?(?:of)?(no2|no|n|)(?:({'|'.join(_M2)})2)?({'|'.join(_SECONDS)})1?")
# These leave the labels as they were. CDO's means in time and its vertsum keep the total, and are not among them.
_SPOILING = re.compile(
    r"\b(ncra) |\bcdo\b.*? -?((?:tim|timsel|hour|day|mon|seas|year|run)(?:sum|cumsum|max|min|std1?|var1?|range)"
    r"|vert(?:mean|avg|cum|int|max|min|std1?|var1?|range)|invertl(?:at|on)(?:data|des))[ ,]"
)
_AS_WRITTEN = "Use the file as lnox wrote it."

# For each dimension, the places in the file of its first, second and later entries.
_Order = dict[str, NDArray[np.intp]]


def read_cf(path: Path, pool: FilePool) -> tuple[Grid, Layers, Piece]:
    dataset = pool.dataset(path)
    flux = dataset["NO"]
    check_record_size(path, flux)
    _check_methods(path, flux)
    _check_history(path, dataset)
    grid = grid_of_attribute(path, dataset)
    plane = _plane(path, dataset, grid)
    time, starts, step = _times(path, dataset)
    if len(starts) > 1 and str(starts[-1])[:16] == text_attribute(dataset, SPARE_ATTRIBUTE):
        starts = starts[:-1]
    dimensions = [name for name in flux.dimensions if name != time]
    levels = [name for name in dimensions if name not in plane]
    if len(levels) > 1 or len(dimensions) != len(levels) + 2:
        raise InputError(f"{path}: NO has dimensions {flux.dimensions}. {_AS_WRITTEN}")
    layers, places = _layers(path, dataset, levels[0]) if levels else (SURFACE, np.zeros(1, int))
    factor = _to_mol_s(path, dataset, grid, plane)
    before = (slice(None),) * flux.dimensions.index(time)

    def mol_s(record: int, _: Window) -> Floats:
        values = np.zeros((layers.count, *grid.shape))
        values[places] = _ordered(pool.read(path, "NO", (*before, record)), dimensions, plane) * factor
        return values

    return grid, layers, Piece(path, "NO", mol_s, starts, step)


def _ordered(values: Floats, dimensions: Any, plane: _Order) -> Floats:
    """With rows running north and columns east, as its last two axes."""
    values = np.moveaxis(values, [dimensions.index(name) for name in plane], [-2, -1])
    for axis, order in zip((-2, -1), plane.values(), strict=True):
        values = values if (np.diff(order) > 0).all() else values.take(order, axis)
    return values


def _check_methods(path: Path, flux: Any) -> None:
    for name, method in re.findall(r"(\w+): (\w+)", text_attribute(flux, "cell_methods")):
        if method != ("mean" if name == "time" else "sum"):
            raise InputError(f"{path}: NO is now a {method} over {name}, so it gives no total. {_AS_WRITTEN}")


def _check_history(path: Path, dataset: Dataset) -> None:
    if found := _SPOILING.search(text_attribute(dataset, "history")):
        raise InputError(
            f"{path}: its history shows {found[1] or found[2]}, after which NO is not the rate in its cells and steps. "
            f"{_AS_WRITTEN} lnox summary --by gives totals by time and layer."
        )


def grid_numbers(grid: Grid) -> Floats:
    grid = grid.header or grid
    cells = grid.x_origin, grid.y_origin, grid.x_cell, grid.y_cell, grid.columns, grid.rows
    return np.array([grid.projection.kind, *grid.projection.angles, *cells], float)


def grid_of_attribute(path: Path, dataset: Dataset) -> Grid:
    numbers = np.ravel(dataset.getncattr(GRID_ATTRIBUTE))
    if numbers.shape != (12,) or numbers.dtype.kind != "f" or not np.isfinite(numbers).all():
        raise InputError(f"{path}: {GRID_ATTRIBUTE} does not describe a grid. {_AS_WRITTEN}")
    x_origin, y_origin, x_cell, y_cell = numbers[6:10].tolist()
    projection = Projection(int(numbers[0]), *numbers[1:6].tolist())
    grid = Grid(projection, x_origin, y_origin, x_cell, y_cell, int(numbers[10]), int(numbers[11]))
    return placed_by_file(grid, path, dataset)


def _plane(path: Path, dataset: Dataset, grid: Grid) -> _Order:
    """The dimensions of the rows and the columns, by the file's own coordinates."""
    axes = [find_axis(dataset, n) for n in ("lat", "lon")] if grid.is_latlon else map(dataset.variables.get, "yx")
    sides = (grid.y_origin, grid.y_cell, grid.rows), (grid.x_origin, grid.x_cell, grid.columns)
    plane: _Order = {}
    for axis, (origin, cell, count) in zip(axes, sides, strict=True):
        if axis is None or axis.ndim != 1:
            raise InputError(f"{path}: it lacks the coordinates of its rows or columns. {_AS_WRITTEN}")
        offset = read_values(path, axis).astype(float) - origin
        place = (offset % 360 if grid.is_latlon and plane else offset) / cell - 0.5
        order = np.argsort(place)
        # A half cell at a pole has its centre a quarter of a cell off.
        if len(place) != count or not (abs(place[order] - np.arange(count)) < 0.3).all():
            raise InputError(
                f"{path}: {GRID_ATTRIBUTE} does not describe its {axis.name}; was the file cropped or regridded? "
                f"{_AS_WRITTEN}"
            )
        plane[axis.dimensions[0]] = order
    if not grid.is_latlon:
        _check_latitudes(path, dataset, grid, plane)
    return plane


def _check_latitudes(path: Path, dataset: Dataset, grid: Grid, plane: _Order) -> None:
    """cdo invertlon turns lon with the data, and leaves x."""
    for name, expected in zip(("lon", "lat"), centres(grid), strict=True):
        stored = dataset.variables.get(name)
        if stored is not None and set(stored.dimensions) == set(plane):
            error = _ordered(read_values(path, stored), stored.dimensions, plane) - expected
            if not (abs((error + 180) % 360 - 180) < grid.spacing_km / 111 / 4).all():
                raise InputError(f"{path}: its {name} disagrees with its x and y, as if turned over. {_AS_WRITTEN}")


def _times(path: Path, dataset: Dataset) -> tuple[str, Stamps, timedelta]:
    """The dimension, the start of each record, and the step."""
    coordinates = (dataset.variables.get(name) for name in dataset["NO"].dimensions)
    time = next((one for one in coordinates if one is not None and is_time(one)), None)
    if time is None or not len(time):
        raise InputError(f"{path}: NO has no times. {_AS_WRITTEN}")
    bounds = dataset.variables.get(text_attribute(time, "bounds") or "time_bounds")
    if bounds is None or bounds.ndim != 2 or bounds.size != 2 * len(time):
        raise InputError(f"{path}: it lacks time_bounds, which say how long each record lasts. {_AS_WRITTEN}")
    ends = read_times(path, bounds, like=time)
    starts, stops = np.sort(ends if bounds.dimensions[0] == time.name else ends.T).T
    stamps = read_times(path, time)
    if len(np.unique(stops - starts)) > 1 or not ((starts <= stamps) & (stamps <= stops) & (starts < stops)).all():
        raise InputError(f"{path}: {bounds.name} must give steps of one length around its times. {_AS_WRITTEN}")
    return time.name, starts, (stops[0] - starts[0]).item()


def _layers(path: Path, dataset: Dataset, level: str) -> tuple[Layers, NDArray[np.intp]]:
    """All of the run's layers, and which of them each level of the file is."""
    if missing := [name for name in (level, "edge_a", "edge_b") if name not in dataset.variables]:
        raise InputError(f"{path}: it lacks {', '.join(missing)}, which place its layers. {_AS_WRITTEN}")
    numbers, a_pa, b = (read_values(path, dataset[name]).ravel().astype(float) for name in (level, "edge_a", "edge_b"))
    if np.isnan([*a_pa, *b]).any():
        raise InputError(f"{path}: edge_a or edge_b has missing values, as after setctomiss. {_AS_WRITTEN}")
    is_known = np.isin(numbers, np.arange(1, len(b))).all() and len(set(numbers)) == len(numbers) > 0
    if not is_known or len(a_pa) != len(b):
        raise InputError(f"{path}: {level} does not number the layers between edge_a and edge_b. {_AS_WRITTEN}")
    upwards = np.argsort(-(a_pa + b * STANDARD_SURFACE_PA))
    layers = Layers.hybrid(a_pa[upwards], b[upwards])
    if len(numbers) < layers.count:
        log.warning(
            "%s holds only %d of its %d layers, from %d to %d; the NO of the others is left out",
            *(path, len(numbers), layers.count, numbers.min(), numbers.max()),
        )
    return layers, numbers.astype(np.intp) - 1


def _to_mol_s(path: Path, dataset: Dataset, grid: Grid, plane: _Order) -> Any:
    label = text_attribute(dataset["NO"], "units")
    if not (units := _UNITS.fullmatch(re.sub(r"per|[^a-z0-9]", "", label.lower()))) or label[0] in "MG":
        raise InputError(
            f"{path}: NO is in {label!r}; lnox reads kg, g or mol, of NO or N, per second, hour or day, as in "
            f"'{FLUX_UNITS}' or 'kg N m-2 s-1'. {_AS_WRITTEN}"
        )
    amount, species, area, span = units.groups()
    if label != FLUX_UNITS:
        log.warning("%s: NO is labelled %r, and was converted from that to mol/s", path, label)
    mol_s = (_KG[amount] / _KG_PER_MOL[species] if amount in _KG else 1) / _SECONDS[span]
    return mol_s * _area_m2(path, dataset, grid, plane) / _M2[area] if area else mol_s


def _area_m2(path: Path, dataset: Dataset, grid: Grid, plane: _Order) -> Floats:
    """From the grid, since CDO turns the data over and leaves cell_area. That still shows a change of grid."""
    true_m2: Floats = np.broadcast_to(true_area_km2(grid) * 1e6, grid.shape)
    stored = dataset.variables.get("cell_area")
    if stored is not None and set(stored.dimensions) == set(plane):
        stored_m2 = np.sort(read_values(path, stored), axis=None)
        if not np.allclose(stored_m2, np.sort(true_m2, axis=None), rtol=1e-3):
            raise InputError(f"{path}: cell_area is not the area of its cells in m2. {_AS_WRITTEN}")
    return true_m2

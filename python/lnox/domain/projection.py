"""Between longitude and latitude and a grid's columns and rows."""

import math
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from lnox.domain.grid import EARTH_RADIUS_M, LAMBERT, MERCATOR, POLAR, Grid, Projection
from lnox.errors import InputError
from lnox.kernels.binding import Floats

if TYPE_CHECKING:
    from pyproj import Proj

Cells = NDArray[np.int64]
OUTSIDE = -1


@lru_cache(maxsize=8)
def _map(projection: Projection) -> tuple["Proj", float, float]:
    """The map, and where on it coordinates count from."""
    from pyproj import Proj
    from pyproj.exceptions import CRSError

    alpha, beta, meridian, x_centre, y_centre = projection.angles
    terms: dict[int, dict[str, Any]] = {
        LAMBERT: {"proj": "lcc", "lat_1": alpha, "lat_2": beta, "lat_0": y_centre},
        POLAR: {"proj": "stere", "lat_0": math.copysign(90, alpha), "lat_ts": math.copysign(beta, alpha)},
        MERCATOR: {"proj": "merc", "lat_ts": alpha},
    }
    if projection.kind not in terms:
        raise InputError(
            f"the projection {projection} is not supported; Lambert conformal, polar stereographic, Mercator "
            "and latitude-longitude are"
        )
    try:
        proj = Proj(**terms[projection.kind], lon_0=meridian, R=EARTH_RADIUS_M)
    except CRSError:
        raise InputError(f"{projection} is not a valid projection") from None
    return proj, *proj(x_centre, y_centre)


def check_supported(projection: Projection) -> None:
    """Raise `InputError` if no position can be had on it."""
    if not projection.is_latlon:
        _map(projection)


def grid_mapping(projection: Projection) -> dict[str, Any]:
    """The attributes of a CF grid mapping whose coordinates count from the projection's centre."""
    _, x_centre, y_centre = _map(projection)
    alpha, beta, meridian, _, origin_lat = projection.angles
    terms: dict[int, dict[str, Any]] = {
        LAMBERT: {
            "grid_mapping_name": "lambert_conformal_conic",
            "standard_parallel": [alpha, beta],
            "longitude_of_central_meridian": meridian,
            "latitude_of_projection_origin": origin_lat,
        },
        POLAR: {
            "grid_mapping_name": "polar_stereographic",
            "standard_parallel": math.copysign(beta, alpha),
            "straight_vertical_longitude_from_pole": meridian,
            "latitude_of_projection_origin": math.copysign(90, alpha),
        },
        MERCATOR: {
            "grid_mapping_name": "mercator",
            "standard_parallel": alpha,
            "longitude_of_projection_origin": meridian,
        },
    }
    return terms[projection.kind] | {
        "false_easting": -x_centre,
        "false_northing": -y_centre,
        "earth_radius": EARTH_RADIUS_M,
    }


def project(projection: Projection, lon: Any, lat: Any) -> tuple[Floats, Floats]:
    """Metres from the projection's centre."""
    proj, x_centre, y_centre = _map(projection)
    x, y = proj(np.asarray(lon, float), np.asarray(lat, float))
    return x - x_centre, y - y_centre


def unproject(projection: Projection, x: Any, y: Any) -> tuple[Floats, Floats]:
    proj, x_centre, y_centre = _map(projection)
    lon, lat = proj(x + x_centre, y + y_centre, inverse=True)
    return lon, lat


def full_turn(projection: Projection) -> float | None:
    """The distance in x after which a cylindrical map repeats."""
    if projection.kind == MERCATOR:
        return 2 * math.pi * EARTH_RADIUS_M * math.cos(math.radians(projection.alpha))
    return None if projection.kind in (LAMBERT, POLAR) else 360.0


def position(grid: Grid, lon: Any, lat: Any) -> tuple[Floats, Floats]:
    """Fractional column and row, from 0 at the south-west corner."""
    grid.warn_if_doubted()
    x, y = (np.asarray(lon, float), np.asarray(lat, float)) if grid.is_latlon else project(grid.projection, lon, lat)
    east = x - grid.x_origin
    if turn := full_turn(grid.projection):
        with np.errstate(invalid="ignore"):  # a pole is at infinity
            east = east % turn
    return east / grid.x_cell, (y - grid.y_origin) / grid.y_cell


def cell_of(grid: Grid, lon: Any, lat: Any) -> Cells:
    """The flat index of the cell that holds each point, or `OUTSIDE`. A cell owns its south and west edges."""
    column, row = position(grid, lon, lat)
    if grid.is_latlon:
        row = np.where(np.asarray(lat) == 90, np.nextafter(row, 0), row)
    inside = (column >= 0) & (column < grid.columns) & (row >= 0) & (row < grid.rows)
    with np.errstate(invalid="ignore"):
        cells = row.astype(np.int64) * grid.columns + column.astype(np.int64)
    return np.where(inside, cells, OUTSIDE)


def lon_lat(grid: Grid, column: Any, row: Any) -> tuple[Floats, Floats]:
    """The inverse of `position`, for arguments that broadcast together."""
    grid.warn_if_doubted()
    x, y = np.broadcast_arrays(grid.x_origin + column * grid.x_cell, grid.y_origin + row * grid.y_cell)
    return (x.copy(), np.clip(y, -90, 90)) if grid.is_latlon else unproject(grid.projection, x, y)


def centres(grid: Grid) -> tuple[Floats, Floats]:
    """Longitude and latitude of every cell. They are shared, so leave them as they are."""
    grid.warn_if_doubted()  # outside the cache, which outlives a job
    return _centres(grid)


@lru_cache(maxsize=2)
def _centres(grid: Grid) -> tuple[Floats, Floats]:
    return lon_lat(grid, np.arange(grid.columns) + 0.5, np.arange(grid.rows)[:, np.newaxis] + 0.5)


def latitudes(grid: Grid) -> Floats:
    """As `centres(grid)[1]`. A run on the usual grid is spared pyproj, whose loading would be a tenth of its time."""
    grid.warn_if_doubted()
    return _latitudes(grid)


@lru_cache(maxsize=2)
def _latitudes(grid: Grid) -> Floats:
    alpha, beta, meridian, x_centre, y_centre = np.radians(grid.projection.angles)
    is_usual = alpha * beta > 1e-3 and max(abs(alpha), abs(beta), abs(y_centre)) < 1.5 and x_centre == meridian
    if grid.projection.kind != LAMBERT or not is_usual:
        return _centres(grid)[1]
    # Snyder (1987), equations 15-1 to 15-5. The cone's constant is negative in the south.
    first, second, origin = np.tan(np.pi / 4 + np.array([alpha, beta, y_centre]) / 2)
    is_tangent = abs(alpha - beta) < 1e-10
    cone = np.sin(alpha) if is_tangent else np.log(np.cos(alpha) / np.cos(beta)) / np.log(second / first)
    equator_m = EARTH_RADIUS_M * np.cos(alpha) * first**cone / cone
    x = grid.x_origin + (np.arange(grid.columns) + 0.5) * grid.x_cell
    y = grid.y_origin + (np.arange(grid.rows)[:, np.newaxis] + 0.5) * grid.y_cell
    from_apex_m = np.sqrt(x**2 + (equator_m / origin**cone - y) ** 2)
    with np.errstate(divide="ignore", over="ignore"):  # at the pole
        lat = np.degrees(2 * np.arctan((abs(equator_m) / from_apex_m) ** (1 / cone))) - 90
    return lat.round(10)  # or rounding would decide on which side of 30 degrees a centre at 30 lies


def true_area_km2(grid: Grid) -> Floats:
    """Each cell's area on the sphere, where `Grid.cell_area_km2` is nominal. It is shared, so leave it as it is."""
    grid.warn_if_doubted()
    return _true_area_km2(grid)


@lru_cache(maxsize=2)
def _true_area_km2(grid: Grid) -> Floats:
    if grid.is_latlon:
        return np.broadcast_to(grid.cell_area_km2(), grid.shape)
    return grid.cell_area_km2() / _map(grid.projection)[0].get_factors(*centres(grid)).areal_scale


def unit_vectors(lon: Any, lat: Any) -> Floats:
    """Points on the unit sphere, shape (..., 3), between which straight distances rank as great circles do."""
    east, north = np.radians(np.asarray(lon, float)), np.radians(np.asarray(lat, float))
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1)


def misplacement_cells(grid: Grid, lon: Floats, lat: Floats, columns: Any, rows: Any) -> float:
    """How far stored coordinates lie, at most, from the centres of these columns and rows."""
    column, row = position(grid, lon, lat)
    return float(np.hypot(column - columns - 0.5, row - rows - 0.5).max())

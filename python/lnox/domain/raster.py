"""Rows and columns of equal cells on a map."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from lnox.domain.mesh import EARTH_RADIUS_M, KM_PER_DEGREE, MAX_CELLS, OUTSIDE, Cells, Mesh, digest_of
from lnox.domain.projection import LAMBERT, Projection
from lnox.errors import InputError, log
from lnox.kernels.binding import Floats

PLACING_ADVICE = "Give this grid's GRIDCRO2D, which has LAT and LON, as --grid or with the meteorology."

# A window is a slice of rows and a slice of columns.
Window = tuple[slice, slice]
WHOLE: Window = (slice(None), slice(None))


_Result = TypeVar("_Result")


@dataclass
class UnverifiedPlacement:
    """Marks a grid that only this file's header places, where that header may be wrong."""

    path: Path
    has_warned: bool = False


def _cached(method: Callable[["Raster"], _Result]) -> Callable[["Raster"], _Result]:
    """Keep a method's result for the latest two grids. The cache outlives a job, so the warning stays outside it."""
    cached = lru_cache(maxsize=2)(method)

    def warned(grid: "Raster") -> _Result:
        grid.warn_if_unverified()
        return cached(grid)

    return warned


@dataclass(frozen=True)
class Raster(Mesh):
    """Cells count from the south-west corner. The origin and the cell's sides are in the projection's x and y."""

    projection: Projection
    x_origin: float
    y_origin: float
    x_cell: float
    y_cell: float
    columns: int
    rows: int
    name: str = field(default="", compare=False)
    # The latitudes as a file gave them. Half cells at the poles make them irregular.
    stored_lat: tuple[float, ...] = field(default=(), compare=False, repr=False)
    # The same cells as the model's files describe them, once it is known where a Mercator or polar grid truly lies.
    header: "Raster | None" = field(default=None, compare=False, repr=False)
    unverified: UnverifiedPlacement | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        numbers = (self.x_origin, self.y_origin, self.x_cell, self.y_cell, *self.projection.angles)
        if not all(map(math.isfinite, numbers)) or min(self.x_cell, self.y_cell, self.columns, self.rows) <= 0:
            raise InputError(f"the grid needs a finite origin and positive sizes; found {self}")
        if self.size > MAX_CELLS:
            raise InputError(f"a grid of {self.columns} x {self.rows} is over the limit of {MAX_CELLS:,} cells")

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def is_latlon(self) -> bool:
        return self.projection.is_latlon

    @property
    def is_relocated(self) -> bool:
        """True if the grid lies elsewhere than its header says."""
        return self.header is not None and self.header != self

    @property
    def spacing_km(self) -> float:
        return math.sqrt(self.x_cell * self.y_cell) * (KM_PER_DEGREE if self.projection.is_in_degrees else 1e-3)

    @property
    def diagonal_km(self) -> float:
        """A cell's nominal diagonal. Whatever the map's scale, a line that cuts a cell is this near to its centre."""
        return self.spacing_km * math.sqrt(self.x_cell / self.y_cell + self.y_cell / self.x_cell)

    @property
    def digest(self) -> str:
        numbers = (
            self.projection.kind,
            *self.projection.angles,
            self.x_origin,
            self.y_origin,
            self.x_cell,
            self.y_cell,
        )
        return digest_of(np.array([*numbers, *self.shape], float))

    def cut(self, window: Window) -> "Raster":
        """Return the cells of a window as a grid."""
        rows, columns = range(self.rows)[window[0]], range(self.columns)[window[1]]
        return replace(
            self,
            x_origin=self.x_origin + columns.start * self.x_cell,
            y_origin=self.y_origin + rows.start * self.y_cell,
            columns=len(columns),
            rows=len(rows),
            stored_lat=self.stored_lat[window[0]],
            header=self.header and self.header.cut(window),
        )

    def edges(self) -> tuple[Floats, Floats]:
        """Return the x of the columns' edges and the y of the rows', which end at a pole."""
        x = self.x_origin + self.x_cell * np.arange(self.columns + 1.0)
        y = self.y_origin + self.y_cell * np.arange(self.rows + 1.0)
        return x, np.clip(y, -90, 90) if self.projection.is_in_degrees else y

    def warn_if_unverified(self) -> None:
        """Warn once that the header may be wrong. Every method that gives or takes a position calls this."""
        if self.unverified and not self.unverified.has_warned:
            self.unverified.has_warned = True
            log.warning(
                "%s: positions are taken from its header alone, and MCIP's Mercator and polar headers can be wrong "
                "by over 1,000 km. %s",
                *(self.unverified.path, PLACING_ADVICE),
            )

    def position(self, lon: Any, lat: Any) -> tuple[Floats, Floats]:
        """Return each point's fractional column and row, which are 0 at the south-west corner."""
        self.warn_if_unverified()
        x, y = self.projection.project(lon, lat)
        east = x - self.x_origin
        if turn := self.projection.full_turn:
            with np.errstate(invalid="ignore"):  # A pole is at infinity.
                east = east % turn
        return east / self.x_cell, (y - self.y_origin) / self.y_cell

    def lon_lat(self, column: Any, row: Any) -> tuple[Floats, Floats]:
        """Invert `position`, for arguments that broadcast together."""
        self.warn_if_unverified()
        x, y = np.broadcast_arrays(self.x_origin + column * self.x_cell, self.y_origin + row * self.y_cell)
        return self.projection.unproject(x, y)

    def locate(self, lon: Any, lat: Any) -> Cells:
        """Return the cell that holds each point, or `OUTSIDE`. A cell owns its south and west edges."""
        column, row = self.position(lon, lat)
        if self.is_latlon:
            row = np.where(np.asarray(lat) == 90, np.nextafter(row, 0), row)
        inside = (column >= 0) & (column < self.columns) & (row >= 0) & (row < self.rows)
        with np.errstate(invalid="ignore"):
            cells = row.astype(np.int64) * self.columns + column.astype(np.int64)
        return np.where(inside, cells, OUTSIDE)

    def misplacement_cells(self, lon: Floats, lat: Floats, columns: Any, rows: Any) -> float:
        """Return how far these points lie, at most, from the centres of the cells in these columns and rows."""
        column, row = self.position(lon, lat)
        return float(np.hypot(column - columns - 0.5, row - rows - 0.5).max())

    @_cached
    def centres(self) -> tuple[Floats, Floats]:
        if self.projection.is_usual_cone:
            lon = self.projection.longitude_on_cone(*self._centres_on_map())
            if not np.isnan(lon).any():
                return lon, self.latitudes()
        return self.lon_lat(np.arange(self.columns) + 0.5, np.arange(self.rows)[:, np.newaxis] + 0.5)

    @_cached
    def latitudes(self) -> Floats:
        """Return `centres()[1]`. The usual Lambert grid does without pyproj, whose loading takes a tenth of a run."""
        if not self.projection.is_usual_cone:
            return self.centres()[1]
        # Rounding errors must not decide on which side of 30 degrees a centre at 30 lies.
        return self.projection.latitude_on_cone(*self._centres_on_map()).round(10)

    def _centres_on_map(self) -> tuple[Floats, Floats]:
        x = self.x_origin + (np.arange(self.columns) + 0.5) * self.x_cell
        return x, self.y_origin + (np.arange(self.rows)[:, np.newaxis] + 0.5) * self.y_cell

    def on_sides(self, cells: Cells, shares: Floats) -> tuple[Floats, Floats]:
        row, column = np.divmod(cells[:, np.newaxis, np.newaxis], self.columns)
        # The sides run from the south-west corner, and each is a start and a step.
        start, step = np.array([[0, 1, 1, 0], [1, 0, -1, 0]])[..., np.newaxis]
        column, row = column + start + step * shares, row + np.roll(start, 1) + np.roll(step, 1) * shares
        return self.on_earth(column, row)

    def on_earth(self, column: Floats, row: Floats) -> tuple[Floats, Floats]:
        """Return `lon_lat`, with a longitude of NaN where the map shows no place."""
        if self.projection.is_usual_cone:
            self.warn_if_unverified()
            return self.projection.unproject_cone(
                self.x_origin + column * self.x_cell, self.y_origin + row * self.y_cell
            )
        lon, lat = self.lon_lat(column, row)
        if self.projection.kind == LAMBERT:  # An unrolled cone has a gap beyond its pole.
            lon[np.hypot(*np.subtract(self.position(lon, lat), (column, row))) > 1e-3] = np.nan
        return lon, lat

    def cell_area_km2(self) -> Floats:
        """Return the area as CMAQ takes it: nominal on a projected grid, else spherical. It broadcasts to `shape`."""
        if not self.projection.is_in_degrees:
            return np.array(self.x_cell * self.y_cell * 1e-6)
        bands: Floats = np.diff(np.sin(np.radians(self.edges()[1])))[:, np.newaxis]
        return bands * (math.radians(self.x_cell) * EARTH_RADIUS_M**2 * 1e-6)

    @_cached
    def true_area_km2(self) -> Floats:
        if self.projection.is_in_degrees:
            return np.broadcast_to(self.cell_area_km2(), self.shape)
        return self.cell_area_km2() / self.projection.areal_scale(self.latitudes())

    def patch_sum(self, values: Floats) -> Floats:
        """Sum the values over each cell's 3 x 3 patch, which is smaller at the grid's edge."""
        padded = np.pad(values, 1)
        rows = padded[:-2] + padded[1:-1] + padded[2:]
        return rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:]

    def cell_size(self) -> str:
        scale, unit = (1, "degrees") if self.projection.is_in_degrees else (1000, "km")
        return f"{self.x_cell / scale:g} x {self.y_cell / scale:g} {unit}"

    def __str__(self) -> str:
        return f"{self.columns} x {self.rows} cells of {self.cell_size()}, {self.projection}"

"""Points spread evenly over cells, from which the share of a cell that meets some condition is estimated."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from lnox.domain.mesh import Cells, Mesh, lon_lat_of, unit_vectors
from lnox.domain.raster import Raster
from lnox.kernels.binding import Floats

# Two Fibonacci numbers make a lattice that is even in every direction.
_FIBONACCI = (1, 1, 2, 3, 5, 8, 13, 21, 34, 55, 89, 144, 233)
MOST_SAMPLES = _FIBONACCI[-1]  # This finds the share of a cell within the edge of a view to 0.02.

_Lattice = list[tuple[float, float]]
_Points = Iterator[tuple[Floats, Floats]]


def sample_points(mesh: Mesh, cells: Cells, most: int = MOST_SAMPLES) -> _Points:
    """Yield the longitude and latitude of a point in each of these cells, up to `most` times, for equal areas."""
    stride, count = [pair for pair in pairwise(_FIBONACCI) if pair[1] <= max(1, most)][-1]
    lattice = [((number + 0.5) / count, (number * stride % count + 0.5) / count) for number in range(count)]
    return _in_rectangles(mesh, cells, lattice) if isinstance(mesh, Raster) else _in_polygons(mesh, cells, lattice)


def _in_rectangles(grid: Raster, cells: Cells, lattice: _Lattice) -> _Points:
    row, column = np.divmod(cells, grid.columns)
    for across, up in lattice:
        lon, lat = grid.lon_lat(column + across, row + up)
        if grid.is_latlon:
            south, north = (np.sin(np.radians(grid.lon_lat(column, row + side)[1])) for side in (0, 1))
            lat = np.degrees(np.arcsin(south + up * (north - south)))
        yield lon, lat


def _in_polygons(mesh: Mesh, cells: Cells, lattice: _Lattice) -> _Points:
    """Take each cell for a fan of triangles. One share picks a place on its outline, and the other how far out."""
    corners, cell = unit_vectors(*mesh.corners(cells)), np.arange(len(cells))
    hub, sides = corners.mean(axis=1), np.roll(corners, -1, axis=1) - corners
    areas = np.linalg.norm(np.cross(corners - hub[:, np.newaxis], sides), axis=-1)
    areas /= areas.sum(axis=1, keepdims=True)
    ends = areas.cumsum(axis=1)
    for around, out in lattice:
        side = cell, (ends < around).sum(axis=1)
        on_outline = corners[side] + (1 - (ends[side] - around) / areas[side])[:, np.newaxis] * sides[side]
        yield lon_lat_of(hub + np.sqrt(out) * (on_outline - hub))

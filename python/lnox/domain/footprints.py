"""Which cells of a grid a satellite's pixels cover."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from lnox.kernels.binding import Floats

Indices = NDArray[np.int64]

_CANDIDATES_PER_PASS = 500_000


def covered_centres(x: Floats, y: Floats) -> Iterator[tuple[Indices, Indices, Indices]]:
    """Pixel, column and row of each cell centre that lies in a pixel, from corners (pixel, 4) in cell units."""
    west, south = (np.ceil(corners.min(axis=1) - 0.5).astype(np.int64) for corners in (x, y))
    width = np.ceil(x.max(axis=1) - 0.5).astype(np.int64) - west
    sizes = width * (np.ceil(y.max(axis=1) - 0.5).astype(np.int64) - south)
    passes = np.cumsum(sizes) // _CANDIDATES_PER_PASS
    for members in np.split(np.arange(len(x)), np.flatnonzero(np.diff(passes)) + 1):
        pixel = np.repeat(members, sizes[members])
        within = np.arange(len(pixel)) - np.repeat(np.cumsum(sizes[members]) - sizes[members], sizes[members])
        column, row = west[pixel] + within % width[pixel], south[pixel] + within // width[pixel]
        inside = _inside(x[pixel] - column[:, None] - 0.5, y[pixel] - row[:, None] - 0.5)
        yield pixel[inside], column[inside], row[inside]


def _inside(x: Floats, y: Floats) -> NDArray[np.bool_]:
    """Whether a ray east from the origin crosses an odd number of sides, so that neighbours share no point."""
    next_x, next_y = np.roll(x, 1, axis=1), np.roll(y, 1, axis=1)
    crosses = ((y > 0) != (next_y > 0)) & ((x * next_y - y * next_x) * (next_y - y) > 0)
    return crosses.sum(axis=1) % 2 == 1


def unwrapped(corner_lon: Floats) -> Floats:
    """Corners on one side of the date line."""
    return corner_lon[:, :1] + (corner_lon - corner_lon[:, :1] + 180) % 360 - 180


def is_compact(corner_lon: Floats, corner_lat: Floats) -> NDArray[np.bool_]:
    """False for a pixel with a missing corner, or one that spans over 5 degrees, as at a pole."""
    spans = np.maximum(np.ptp(unwrapped(corner_lon), axis=1), np.ptp(corner_lat, axis=1))
    return (spans <= 5) & (abs(corner_lat).max(axis=1) <= 90)

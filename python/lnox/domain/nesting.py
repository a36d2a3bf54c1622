"""Where one grid lies within another."""

import numpy as np

from lnox.domain.grid import LAMBERT, LATLON, MERCATOR, POLAR, Grid, Projection, Window
from lnox.domain.projection import full_turn, project, unproject
from lnox.errors import InputError

# Headers often pass through single precision, and WRF's coordinates are computed in it.
_ANGLE_TOLERANCE_DEG = 1e-4
_OFFSET_TOLERANCE_CELLS = 0.01
_OFFSET_TOLERANCE_M = 15.0


def window_in(grid: Grid, parent: Grid) -> Window:
    """Return the cells of `parent` that make up `grid`, or raise `InputError` saying why none do."""
    x, y = _origin_on(parent.projection, grid)
    if not np.allclose((grid.x_cell, grid.y_cell), (parent.x_cell, parent.y_cell), rtol=1e-5, atol=0):
        raise InputError(f"its cells are {parent.cell_size()}, not {grid.cell_size()}")
    east = x - parent.x_origin
    if grid.projection.kind in (LATLON, MERCATOR) and (turn := full_turn(grid.projection)):
        east = (east + grid.x_cell / 2) % turn - grid.x_cell / 2
    offsets = east / grid.x_cell, (y - parent.y_origin) / grid.y_cell
    tolerance = max(_OFFSET_TOLERANCE_CELLS, 0 if grid.is_latlon else _OFFSET_TOLERANCE_M / grid.x_cell)
    if any(abs(offset - round(offset)) > tolerance for offset in offsets):
        raise InputError(
            f"it is offset by {offsets[0]:.3f} columns and {offsets[1]:.3f} rows, not a whole number of cells"
        )
    column, row = map(round, offsets)
    if not (0 <= column <= parent.columns - grid.columns and 0 <= row <= parent.rows - grid.rows):
        raise InputError(
            f"its {parent.columns} x {parent.rows} cells do not cover the {grid.columns} x {grid.rows} "
            f"needed, which start at its column {column}, row {row}"
        )
    return slice(row, row + grid.rows), slice(column, column + grid.columns)


def _origin_on(other: Projection, grid: Grid) -> tuple[float, float]:
    """The grid's corner in the coordinates of a projection that may count from another centre."""
    own = grid.projection
    if own.kind == other.kind and (own.kind == LATLON or _close(own.angles, other.angles)):
        return grid.x_origin, grid.y_origin
    if own.kind != other.kind or not _close(_shape(own), _shape(other)):
        raise InputError(f"its projection is {other}, not {own}")
    x, y = project(other, *unproject(own, grid.x_origin, grid.y_origin))
    return float(x), float(y)


def _shape(projection: Projection) -> tuple[float, ...]:
    """What fixes the map itself, apart from where coordinates count from."""
    alpha, beta, meridian = projection.alpha, projection.beta, projection.gamma % 360
    shapes = {LAMBERT: (*sorted((alpha, beta)), meridian), POLAR: (alpha, abs(beta), meridian), MERCATOR: (abs(alpha),)}
    return shapes.get(projection.kind, projection.angles)


def _close(ours: tuple[float, ...], theirs: tuple[float, ...]) -> bool:
    return all(abs(a - b) <= _ANGLE_TOLERANCE_DEG for a, b in zip(ours, theirs, strict=True))


def same_cells(grid: Grid, other: Grid) -> bool:
    """As equality, but for the rounding of headers."""
    try:
        window_in(grid, other)
    except InputError:
        return False
    return grid.shape == other.shape

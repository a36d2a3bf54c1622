"""The areas that the cells of two meshes share.

Rows and columns on one map overlap side by side. Otherwise one mesh's outlines are clipped to the other's rows and
columns, and if neither has any that serve, Shapely intersects the outlines of both.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lnox.domain.mesh import EARTH_RADIUS_M, ROUNDING_KM, Cells, Mesh, lon_lat_of, unit_vectors
from lnox.domain.nesting import origin_on
from lnox.domain.outlines import KM2_PER_UNIT, ShapeTree, equal_area_shapes, outlines, unwrapped
from lnox.domain.overlaps import NEGLIGIBLE, LatLonCells, clipped
from lnox.domain.projection import GLOBE, POLAR, Projection
from lnox.domain.raster import Raster
from lnox.errors import InputError
from lnox.kernels.binding import Floats

# Rounding is never taken to explain more than this share of a cell.
_MOST_ROUNDING = 0.01
# Across a cell of this size, a map's scale varies by about 0.1%.
_EVEN_SCALE_KM = 30


class SharedAreas(NamedTuple):
    """Source cell i shares `km2[starts[i]:starts[i + 1]]` with those of `targets`."""

    km2: Floats
    targets: NDArray[np.int32]
    starts: NDArray[np.int32]
    # The whole of each cell, which is exactly the sum of its parts if it lies within the other mesh.
    source_km2: Floats
    target_km2: Floats

    def of(self, cells: Cells) -> "SharedAreas":
        """Keep only these cells of the source."""
        counts = self.starts[cells + 1] - self.starts[cells]
        starts = np.append(0, counts.cumsum()).astype(np.int32)
        pairs = np.arange(starts[-1]) + (self.starts[cells] - starts[:-1]).repeat(counts)
        return SharedAreas(self.km2[pairs], self.targets[pairs], starts, self.source_km2[cells], self.target_km2)

    def shared_km2(self) -> Floats:
        """Return the area that each source cell shares with all the targets."""
        km2, has_pairs = np.zeros(len(self.source_km2)), self.starts[1:] > self.starts[:-1]
        km2[has_pairs] = np.add.reduceat(self.km2, self.starts[:-1][has_pairs])
        return km2


class Pairs(NamedTuple):
    """What the cells of two meshes share, and the whole of each cell by the same measure."""

    first: NDArray[Any]
    second: NDArray[Any]
    km2: Floats
    first_km2: Floats
    second_km2: Floats

    def swapped(self) -> "Pairs":
        return Pairs(self.second, self.first, self.km2, self.second_km2, self.first_km2)

    def settled(self) -> SharedAreas:
        """Take the first mesh as the source, and a cell that lacks no more than rounding explains as whole."""
        wholes = []
        for cells, whole in (self.first, self.first_km2), (self.second, self.second_km2):
            parts = np.bincount(cells, self.km2, len(whole))
            whole = np.maximum(whole, ROUNDING_KM**2)  # A row beyond a pole has no area.
            rounding = np.minimum(ROUNDING_KM / np.sqrt(whole), _MOST_ROUNDING)
            wholes.append(np.where(parts > whole * (1 - rounding), parts, whole))
        order = np.argsort(self.first, kind="stable")
        starts = np.append(0, np.bincount(self.first, minlength=len(self.first_km2)).cumsum())
        return SharedAreas(self.km2[order], self.second[order].astype(np.int32), starts.astype(np.int32), *wholes)


def shared_areas(source: Mesh | LatLonCells, target: Mesh) -> SharedAreas:
    if isinstance(source, LatLonCells):
        return _on_globe(source, GLOBE, target, np.arange(target.size)).settled()
    source.warn_if_unverified()
    target.warn_if_unverified()
    if isinstance(source, Raster) and isinstance(target, Raster) and (pairs := _side_by_side(source, target)):
        return pairs.settled()
    # A globe's map has equal areas. Of two other maps, the finer is the quicker to clip to.
    for frame in sorted([source, target], key=lambda mesh: (not mesh.is_latlon, mesh.spacing_km)):
        other = target if frame is source else source
        if isinstance(frame, Raster) and (pairs := _clipped_to(frame, other)):
            return (pairs if frame is source else pairs.swapped()).settled()
    return _intersected(source, target).settled()


def _side_by_side(source: Raster, target: Raster) -> Pairs | None:
    """Multiply the overlaps of columns by those of rows, or return None unless the grids are on one map."""
    if (edges := _edges_on(source, target)) is None:
        return None
    own_x, own_y = source.edges()
    x, y = edges
    scale = 1e-6
    if turn := source.projection.full_turn:  # No place may count twice.
        own_x, x = np.minimum(own_x, own_x[0] + turn), np.minimum(x, x[0] + turn)
    if source.projection.is_in_degrees:
        own_y, y, scale = np.sin(np.radians(own_y)), np.sin(np.radians(y)), KM2_PER_UNIT
    laps = [_intervals(own_x, x - turn * lap) for lap in (0, 1)] if turn else [_intervals(own_x, x)]
    (own_column, column, width), (own_row, row, height) = np.hstack(laps), _intervals(own_y, y)
    return Pairs(
        np.add.outer(own_row * source.columns, own_column).astype(np.int32).ravel(),
        np.add.outer(row * target.columns, column).astype(np.int32).ravel(),
        np.outer(height * scale, width).ravel(),
        *(np.broadcast_to(grid.cell_area_km2(), grid.shape).ravel() for grid in (source, target)),
    )


def _edges_on(source: Raster, target: Raster) -> tuple[Floats, Floats] | None:
    """Return the target's edges in the source's coordinates, moved onto its edges where only rounding parts them."""
    try:
        x_origin, y_origin = origin_on(source.projection, target)
    except InputError:
        return None
    if turn := source.projection.full_turn:
        x_origin = source.x_origin + (x_origin - source.x_origin) % turn
    x, y = target.edges()
    finer = min(source, target, key=lambda grid: grid.spacing_km)
    rounding = min(ROUNDING_KM / finer.spacing_km, _MOST_ROUNDING) * math.sqrt(finer.x_cell * finer.y_cell)
    moved = []
    for edges, start, step in [
        (x + (x_origin - target.x_origin), source.x_origin, source.x_cell),
        (y + (y_origin - target.y_origin), source.y_origin, source.y_cell),
    ]:
        nearest = start + step * np.rint((edges - start) / step)
        moved.append(np.where(abs(nearest - edges) <= rounding, nearest, edges))
    return moved[0], moved[1]


def _intervals(first: Floats, second: Floats) -> Floats:
    """Return the pairs of intervals that overlap between two sets of rising edges, and by how much."""
    cuts = np.union1d(first, second)
    cuts = cuts[(cuts >= max(first[0], second[0])) & (cuts <= min(first[-1], second[-1]))]
    pairs = np.array([*(np.searchsorted(edges, cuts[:-1], "right") - 1 for edges in (first, second)), np.diff(cuts)])
    return pairs[:, pairs[2] > NEGLIGIBLE * min(np.diff(first).max(), np.diff(second).max())]


def _on_globe(frame: LatLonCells, globe: Projection, mesh: Mesh, cells: Cells) -> Pairs:
    whole_km2, parts = np.ones(mesh.size), []
    for cell, frame_cell, km2, cell_km2 in frame.overlaps(mesh, cells, globe):
        whole_km2[cell] = cell_km2
        parts.append((frame_cell.astype(np.int32), cell.astype(np.int32), km2))
    return Pairs(*_joined(parts), frame.true_area_km2().ravel(), whole_km2)


def _clipped_to(frame: Raster, mesh: Mesh) -> Pairs | None:
    """Clip the mesh's outlines to a raster's cells, or return None if its map is too uneven or may be torn."""
    cells = _near(mesh, frame)
    if frame.projection.is_in_degrees:
        return _on_globe(LatLonCells(*frame.edges()), frame.projection, mesh, cells)
    if frame.spacing_km > _EVEN_SCALE_KM or _may_tear(frame, mesh):
        return None
    turn, frame_km2 = (frame.projection.full_turn or 0) / frame.x_cell, frame.true_area_km2().ravel()
    inside, parts = np.zeros(mesh.size), []
    for batch, x, y in outlines(mesh, cells, frame.position, turn, float(frame.cell_area_km2())):
        edges = np.arange(frame.columns + 1), np.arange(frame.rows + 1)
        for polygon, column, row, share, area in clipped(unwrapped(x, turn) if turn else x, y, *edges, turn):
            np.add.at(inside, batch[polygon], share)
            frame_cell = (row * frame.columns + column).astype(np.int32)
            parts.append((frame_cell, batch[polygon].astype(np.int32), share * area * frame_km2[frame_cell]))
    frame_cell, cell, km2 = _joined(parts)
    # The map's scale varies across a cell, so it is the map that says whether the cell is whole.
    whole_km2 = np.where(inside > 1 - NEGLIGIBLE * 100, np.bincount(cell, km2, mesh.size), mesh.true_area_km2().ravel())
    return Pairs(frame_cell, cell, km2, frame_km2, whole_km2)


def _may_tear(frame: Raster, mesh: Mesh) -> bool:
    """True if cells of the mesh that are near the raster may reach the cut of a cone, or a pole at infinity."""
    centre, radius = _cap(frame)
    lon, lat = lon_lat_of(centre)
    reach_deg = math.degrees(radius + 2 * _diagonal(mesh))
    if frame.projection.kind == POLAR:
        return bool(reach_deg - lat * np.sign(frame.projection.alpha) > 85)
    is_behind = not frame.projection.full_turn and math.cos(math.radians(lon - frame.projection.gamma)) < 0
    return is_behind or bool(reach_deg + abs(lat) >= 90)


def _intersected(source: Mesh, target: Mesh) -> Pairs:
    import shapely

    if source.spacing_km < target.spacing_km:  # Only the coarser mesh is kept whole.
        return _intersected(target, source).swapped()
    source_km2, target_km2, parts = np.ones(source.size), np.ones(target.size), []
    tree = ShapeTree(source, _near(source, target))
    owners, coarse = tree.cells, tree.shapes
    source_km2[owners] = shapely.area(coarse) * KM2_PER_UNIT
    is_coarse_repeat = _is_repeat(owners)
    shapely.prepare(coarse)
    for cells, shapes in equal_area_shapes(target, _near(target, source)):
        target_km2[cells] = shapely.area(shapes) * KM2_PER_UNIT
        one, other = tree.query(shapes)
        pieces = shapes[one]
        is_cut = ~shapely.contains_properly(coarse[other], pieces)
        pieces[is_cut] = shapely.intersection(pieces[is_cut], coarse[other[is_cut]])
        km2 = shapely.area(pieces) * KM2_PER_UNIT
        # Two cells on the date line meet at both ends of the map, and each place must count once.
        is_twice = _is_repeat(cells)[one] & is_coarse_repeat[other]
        real = (km2 > NEGLIGIBLE * target_km2[cells[one]]) & ~is_twice
        parts.append((owners[other[real]].astype(np.int32), cells[one[real]].astype(np.int32), km2[real]))
    return Pairs(*_joined(parts), source_km2, target_km2)


def _is_repeat(cells: Cells) -> NDArray[np.bool_]:
    is_repeat = np.ones(len(cells), bool)
    is_repeat[np.unique(cells, return_index=True)[1]] = False
    return is_repeat


def _joined(parts: list[Any]) -> tuple[Any, Any, Floats]:
    first, second, km2 = zip((np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0)), *parts, strict=True)
    return np.concatenate(first), np.concatenate(second), np.concatenate(km2)


def _diagonal(mesh: Mesh) -> float:
    return mesh.diagonal_km * 1000 / EARTH_RADIUS_M


def _cap(mesh: Mesh) -> tuple[Floats, float]:
    """Return the centre and the radius, in radians, of a circle around the mesh."""
    if isinstance(mesh, Raster):
        shares = np.linspace(0, 1, 65)
        places = shares * mesh.columns, shares[:, np.newaxis] * mesh.rows
        points = unit_vectors(*mesh.on_earth(*places))  # This spares loading pyproj, but leaves out a cone's gap.
        points = unit_vectors(*mesh.lon_lat(*places)) if np.isnan(points).any() else points
        centre, margin = points[32, 32], np.linalg.norm(points[1:, 1:] - points[:-1, :-1], axis=-1).max()
    else:
        points, margin = unit_vectors(*mesh.centres()), _diagonal(mesh)
        centre = unit_vectors(*lon_lat_of(points.sum(axis=(0, 1))))
    return centre, float(np.arccos((points @ centre).min().clip(-1, 1)) + margin)


def _near(mesh: Mesh, other: Mesh) -> Cells:
    """Return the cells that may reach the other mesh."""
    (own_centre, own_radius), (centre, radius) = _cap(mesh), _cap(other)
    radius += _diagonal(mesh)
    if radius >= min(math.pi, math.acos(np.clip(own_centre @ centre, -1, 1)) + own_radius):
        return np.arange(mesh.size)
    return np.flatnonzero(unit_vectors(*mesh.centres()) @ centre >= math.cos(radius))

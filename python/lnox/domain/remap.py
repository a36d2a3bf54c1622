"""Moving values from one set of cells, or points, to a mesh."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from lnox.domain.columns import Columns
from lnox.domain.mesh import OUTSIDE, Cells, Mesh, unit_vectors
from lnox.domain.nesting import window_in
from lnox.domain.overlaps import LatLonCells
from lnox.domain.raster import WHOLE, Raster, Window
from lnox.domain.shared_areas import Pairs, SharedAreas, shared_areas
from lnox.errors import InputError
from lnox.kernels.binding import Floats
from lnox.kernels.shares import reached_by, shared_out

if TYPE_CHECKING:
    from scipy.sparse import csc_array
    from scipy.spatial import KDTree

# Amounts such as flashes or moles are summed, densities and ratios averaged, and labels taken from the nearest.
Combine = Literal["sum", "mean", "max", "nearest"]

# A map holds this many spacings from its points: a little over half the diagonal of a square cell.
_REACH_SPACINGS = 0.75
# On a regular map, no point's spacing is much over twice a neighbour's.
_STRAY_SPACINGS = 3


@dataclass(frozen=True, eq=False)
class Remap:
    """A window of the source, or sparse weights. It is made once, and applied to any number of fields."""

    target: Mesh
    window: Window = WHOLE
    areas: SharedAreas | None = None  # A point counts as an area of 1.
    # For points, the one that is nearest to each target cell, and whether the cell is out of their reach.
    nearest_point: Cells | None = None
    is_beyond: NDArray[np.bool_] | bool = False
    source: Mesh | LatLonCells | None = None

    @classmethod
    def window_of(cls, source: Mesh, target: Mesh) -> "Remap":
        """Cut the target out of the source, or raise `InputError` saying why it is no window of it."""
        return cls(target, window_in(target, source), source=source)

    @classmethod
    def between(cls, source: Mesh, target: Mesh) -> "Remap":
        """Cut the target out of the source if it is a window of it, or else weigh by area."""
        with suppress(InputError):
            return cls.window_of(source, target)
        return cls.by_area(source, target)

    @classmethod
    def by_area(cls, source: Mesh | LatLonCells, target: Mesh) -> "Remap":
        """Weigh by the areas that cells share. A source cell within the target is shared out exactly."""
        return cls(target, areas=shared_areas(source, target), source=source)

    @classmethod
    def from_points(cls, lon: Floats, lat: Floats, target: Mesh) -> "Remap":
        """Give each cell the points that it holds. For a mean or a maximum, a cell without any takes the nearest."""
        from scipy.spatial import KDTree

        cells, tree = target.locate(lon, lat), KDTree(unit_vectors(lon, lat))
        held = np.flatnonzero(cells != OUTSIDE)
        counts = np.bincount(cells[held], minlength=target.size)
        areas = Pairs(held, cells[held], np.ones(len(held)), np.ones(len(lon)), counts.astype(float)).settled()
        distance, nearest = tree.query(unit_vectors(*target.centres()).reshape(-1, 3))
        spacing, is_stray = point_spacings(tree)
        # The widest spacing counts, since where meridians converge the nearest points say little of that to the north.
        is_beyond = (counts == 0) & (distance > _REACH_SPACINGS * spacing[~is_stray].max())
        return cls(target, areas=areas, nearest_point=nearest, is_beyond=is_beyond.reshape(target.shape))

    @property
    def is_window(self) -> bool:
        return self.areas is None

    @property
    def source_sizes(self) -> Floats:
        """The whole of each source cell, in the unit of the weights."""
        assert self.areas
        return self.areas.source_km2

    @cached_property
    def weights(self) -> "csc_array":
        """What each target cell (row) shares with each source cell (column).

        A run does without it, since loading SciPy would add a third to a day.
        """
        from scipy.sparse import csc_array

        assert self.areas
        return csc_array(self.areas[:3], (self.target.size, len(self.source_sizes)))

    @cached_property
    def covered(self) -> Floats:
        """The share of each target cell's area that lies under the source."""
        if self.areas is None:
            return np.broadcast_to(1.0, self.target.shape)
        km2 = np.bincount(self.areas.targets, self.areas.km2, self.target.size)
        return (km2 / self.areas.target_km2).round(12).reshape(self.target.shape)

    @cached_property
    def outside(self) -> Floats:
        """The share of each source cell's area that lies beyond the target."""
        assert self.source
        if self.areas:
            return abs(1 - self.areas.shared_km2() / self.source_sizes).round(12).reshape(self.source.shape)
        outside = np.ones(self.source.shape)
        outside[self.window] = 0
        return outside

    @cached_property
    def nearest(self) -> Cells:
        """For each target cell, the source cell that holds its centre, or else the one whose centre is nearest."""
        if self.nearest_point is not None:
            return self.nearest_point
        assert isinstance(self.source, Mesh)
        if self.areas is None:
            return np.arange(self.source.size).reshape(self.source.shape)[self.window].ravel()
        lon, lat = (degrees.ravel() for degrees in self.target.centres())
        cells = self.source.locate(lon, lat)
        if (beyond := cells == OUTSIDE).any():
            from scipy.spatial import KDTree

            tree = KDTree(unit_vectors(*self.source.centres()).reshape(-1, 3), balanced_tree=False, compact_nodes=False)
            cells[beyond] = tree.query(unit_vectors(lon[beyond], lat[beyond]))[1]
        return cells

    def narrowed(self) -> tuple["Remap", Window]:
        """Return this remapping from the least window of a raster that lies under the target, and that window.

        It has the raster's whole width if it would cross the seam, and any other mesh stays whole. Raise `InputError`
        if nothing lies under the target.
        """
        window = self.used_window
        if not isinstance(self.source, Raster):
            return self, window
        if self.areas is None:
            return Remap(self.target, source=self.source.cut(window)), window
        kept = np.ravel_multi_index(np.ogrid[window], self.source.shape).ravel()
        return Remap(self.target, areas=self.areas.of(kept), source=self.source.cut(window)), window

    @cached_property
    def used_window(self) -> Window:
        """The window that `narrowed` takes."""
        if not self.covered.any():
            raise InputError(f"its cells ({self.source}) lie wholly outside the target's ({self.target})")
        if not isinstance(self.source, Raster):
            return WHOLE
        if self.areas is None:
            return self.window
        is_used = np.diff(self.areas.starts).reshape(self.source.shape) > 0
        rows, columns = (np.flatnonzero(is_used.any(axis=axis)).tolist() for axis in (1, 0))
        return slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)

    def apply(self, values: Any, combine: Combine) -> Floats:
        """Return fields (..., row, column) of the source on the target. A mean is NaN where no source cell reaches."""
        values = np.asarray(values)
        if self.areas is None:
            return values[..., self.window[0], self.window[1]]
        fields = values.reshape(-1, self.weights.shape[1])
        result = np.stack([self._combined(self.weights, field, combine) for field in fields])
        is_maps = self.source is not None and values.shape[-2:] == self.source.shape
        return result.reshape(*values.shape[: -2 if is_maps else 0], *self.target.shape)

    def _combined(self, weights: "csc_array", values: Floats, combine: Combine) -> Floats:
        if combine == "nearest":
            return values[self.nearest]
        if combine == "sum":
            return weights @ (values / self.source_sizes)
        result = np.full(self.target.size, np.nan) if self.nearest_point is None else values[self.nearest_point]
        if combine == "mean":
            totals = weights.sum(axis=1)
            return np.divide(weights @ values, totals, out=result, where=totals > 0)
        cells, sources = weights.nonzero()
        np.fmax.at(result, cells, values[sources])
        return result

    def sum_columns(self, columns: Columns, values: Floats) -> tuple[Columns, Floats]:
        """Sum values (..., 1, n) of some of the source's columns onto those of the target's that they reach."""
        if self.areas is None:
            whole = self.apply(columns.on_grid(values), "sum")
            reached = Columns.covering(whole.reshape(-1, *self.target.shape).any(axis=0), self.target.shape)
            return reached, reached.of(whole)
        km2, targets, starts, source_km2, _ = self.areas
        is_reached = reached_by(columns.cells, starts, targets, self.target.size)
        reached = Columns.covering(is_reached.reshape(self.target.shape), self.target.shape)
        weights: dict[str, Any] = {"starts": starts, "targets": targets, "km2": km2, "source_km2": source_km2}
        amounts = values.reshape(-1, len(columns.cells))
        sums = shared_out(amounts, columns.cells, reached.cells, self.target.size, **weights)
        return reached, sums.astype(values.dtype, order="C").reshape(*values.shape[:-1], -1)

    def share_under(self, is_chosen: NDArray[np.bool_] | Floats) -> Floats:
        """Return the share of each target cell's area that lies under the chosen source cells, or shares of them."""
        if self.areas is None:
            return self.apply(is_chosen, "sum").astype(float)
        shared = self.apply(is_chosen.ravel() * self.source_sizes, "sum")
        return (shared.ravel() / self.areas.target_km2).round(9).reshape(shared.shape)


def point_spacings(tree: "KDTree") -> tuple[Floats, NDArray[np.bool_]]:
    """Return each point's distance from its third neighbour, and whether that is out of proportion to theirs."""
    # The first is the point itself. In a tiny map the last is left out, as it may be the stray.
    count = min(4, max(2, tree.n - 1), tree.n)
    distances, neighbours = tree.query(tree.data, range(1, count + 1))
    spacing = distances[:, -1]
    return spacing, spacing > _STRAY_SPACINGS * spacing[neighbours].min(axis=1)

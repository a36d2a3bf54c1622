"""Layers of NO without their zeros, which are most of a record and would cost more to move than the rest of a run."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from lnox.domain.columns import Columns
from lnox.kernels.binding import Floats


@dataclass(frozen=True, eq=False)
class Sparse:
    """Stands for `columns.on_grid(values)`, which `np.asarray` gives. Its sums and products have the same bits."""

    columns: Columns
    values: Floats

    @property
    def size(self) -> int:
        """The number of values, with the zeros."""
        return self.values.size // len(self.columns.cells) * self.columns.among[0] * self.columns.among[1]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Floats:
        return np.asarray(self.columns.on_grid(self.values), dtype)

    def __mul__(self, factor: float | Floats) -> "Sparse":
        """Multiply by a number or a map."""
        return Sparse(self.columns, self.values * self.columns.of(factor))

    def __add__(self, other: "Maps") -> "Maps":
        if not isinstance(other, Sparse):
            return np.asarray(self) + other
        both = Columns(np.union1d(self.columns.cells, other.columns.cells), self.columns.among)
        return Sparse(both, self.columns.widen(self.values, both) + other.columns.widen(other.values, both))

    def without_empty_top(self) -> "Sparse":
        """Drop the layers above the highest that holds anything."""
        layers = self.values.reshape(-1, 1, len(self.columns.cells))
        return Sparse(self.columns, layers[: np.flatnonzero(layers.any(axis=(1, 2))).max(initial=-1) + 1])


Maps = Floats | Sparse


def all_maps(maps: Maps, out: Floats, factor: Floats | None = None) -> Floats:
    """Put the maps times `factor` into a C-ordered `out` at once. If it is small, that is quicker than `each_map`."""
    if isinstance(maps, Sparse):
        cells, values = maps.columns.cells, (maps if factor is None else maps * factor).values
        out.fill(0)
        out.reshape(len(out), out.shape[1] * out.shape[2])[:, cells] = values.reshape(len(out), len(cells))
    else:
        out[...] = maps.reshape(out.shape) if factor is None else maps.reshape(out.shape) * factor
    return out


def each_map(maps: Maps, out: Floats, factor: Floats | None = None) -> Iterator[Floats]:
    """Put each map in turn into `out`, which is C-ordered and stays in the cache. `factor` multiplies it on the way."""
    if not isinstance(maps, Sparse):
        for own in maps.reshape(-1, *out.shape):
            out[...] = own if factor is None else own * factor
            yield out
        return
    cells, values = maps.columns.cells, (maps if factor is None else maps * factor).values
    out.fill(0)
    for own in values.reshape(-1, len(cells)):
        out.reshape(-1)[cells] = own.astype(out.dtype, copy=False)
        yield out

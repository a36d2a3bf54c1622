"""Parts of a netCDF-3 variable, read without the library, which is slower and would convert what is not wanted.

A memory map would copy less, but it ends the process with SIGBUS if the file shrinks meanwhile.
"""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lnox.domain.columns import Columns, Picked
from lnox.domain.raster import Window
from lnox.errors import InputError
from lnox.formats.plumbing.classic import Offsets, read_offsets

# A shorter gap is read through, as that costs less than another call.
_LEAST_GAP_CELLS = 2048
# A second thread shares the layers if the mean stretch is this long. With shorter ones, each would wait for the GIL.
_LEAST_CELLS_FOR_THREAD = 16_384


class ClassicFile:
    """An open netCDF-3 `file`, which errors call `path`."""

    def __init__(self, path: Path, file: Path) -> None:
        self._path, self._stream = path, file.open("rb")
        self._records: dict[Any, tuple[list[int], range]] = {}
        self._thread = ThreadPoolExecutor(1)

    def close(self) -> None:
        self._thread.shutdown()
        self._stream.close()

    @cached_property
    def _offsets(self) -> Offsets:
        try:
            return read_offsets(self._stream)
        except (EOFError, LookupError, OverflowError, ValueError):
            raise self._truncation_error() from None

    def _truncation_error(self) -> InputError:
        return InputError(f"{self._path}: the file was truncated while it was being read. Copy or make it again.")

    def read_map(self, variable: Any, record: int | slice, window: Window) -> NDArray[Any]:
        """Read a window of a record or a slice of them, or of the lowest layer, undecoded but in native byte order."""
        (*_, height, width), starts = self._locate(variable)
        first, end, _ = window[0].indices(height)
        chosen = starts[record] if isinstance(record, slice) else [starts[record]]
        maps = np.empty((len(chosen), max(end - first, 0), width), variable.dtype.newbyteorder(">"))
        parts = [([rows.data], start, rows.nbytes) for rows, start in zip(maps, chosen, strict=True)]
        self._fill(variable, parts, first * width * maps.itemsize)
        return maps[slice(None) if isinstance(record, slice) else 0, :: window[0].step, window[1]].astype(
            variable.dtype
        )

    def read_columns(self, variable: Any, record: int, picked: Picked) -> NDArray[Any]:
        """Read n columns of one record, undecoded, as (layer, 1, n), or as (1, n) if there are no layers."""
        (*depth, height, width), starts = self._locate(variable)
        levels, item_bytes = range(picked.lowest, depth[0]) if depth else [0], variable.dtype.itemsize
        spans, places = _spans(picked.columns, range(height)[picked.window[0]], range(width)[picked.window[1]], width)
        values = np.empty((len(levels), len(places)), variable.dtype)
        # Both threads take their next level from this one iterator, so neither waits if the other is held up.
        unread = iter(list(zip(levels, values, strict=True)))

        def read() -> None:
            # Levels are read one at a time, so that it is still in the cache when its columns are picked.
            buffer = np.empty(places[-1] + 1, values.dtype.newbyteorder(">"))
            parts = [([buffer[to : to + n].data], at * item_bytes, n * item_bytes) for at, to, n in spans]
            for level, row in unread:
                self._fill(variable, parts, starts[record] + level * height * width * item_bytes)
                row[:] = buffer.take(places, mode="wrap")  # the quickest mode, and no place is out of range

        is_shared = len(levels) > 1 and places[-1] >= _LEAST_CELLS_FOR_THREAD * len(spans)
        helper = self._thread.submit(read) if is_shared else None
        read()
        if helper and not helper.cancel():
            helper.result()
        return values[:, np.newaxis] if depth else values

    def _locate(self, variable: Any) -> tuple[list[int], range]:
        """Return a record's shape and the place of each record's first byte."""
        if variable not in self._records:  # the library is slow to answer
            dataset, (count, *shape) = variable.group(), variable.shape
            is_growing = dataset.dimensions[variable.dimensions[0]].isunlimited()
            step = self._offsets.record_bytes if is_growing else math.prod(shape) * variable.dtype.itemsize
            first = self._offsets.starts[list(dataset.variables).index(variable.name)]
            self._records[variable] = shape, range(first, first + count * step, step)
        return self._records[variable]

    def _fill(self, variable: Any, parts: list[tuple[list[memoryview], int, int]], start: int) -> None:
        """Read into the buffers of `parts`, each of which comes with its offset from `start` and its size."""
        descriptor = self._stream.fileno()
        try:
            for part, offset, size_bytes in parts:
                if os.preadv(descriptor, part, start + offset) < size_bytes:
                    raise self._truncation_error()
        except OSError as error:
            raise InputError(f"{self._path}: {variable.name} cannot be read: {error.strerror}") from None


@lru_cache(maxsize=1)
def _spans(
    picked: Columns, rows: range, columns: range, width: int
) -> tuple[list[tuple[int, int, int]], NDArray[np.intp]]:
    """Return the stretches to read (first cell, place in a buffer, length), and each column's place in that buffer."""
    row, column = np.divmod(picked.cells, picked.among[1])
    cells = (rows.start + row * rows.step) * width + columns.start + column * columns.step
    opens = np.diff(cells, prepend=-_LEAST_GAP_CELLS) >= _LEAST_GAP_CELLS
    firsts = cells[opens]
    lengths = cells[np.roll(opens, -1)] + 1 - firsts
    places = np.cumsum(lengths) - lengths
    spans = list(zip(firsts.tolist(), places.tolist(), lengths.tolist(), strict=True))
    return spans, cells + (places - firsts)[np.cumsum(opens) - 1]

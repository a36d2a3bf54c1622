"""Reading emission files: those of lnox, and CMAQ's lightning diagnostics."""

import gzip
import shutil
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from lnox.domain.fields import EMISSION
from lnox.domain.layers import Layers
from lnox.domain.mesh import Mesh
from lnox.domain.nesting import same_cells
from lnox.domain.raster import Window
from lnox.domain.remap import Remap
from lnox.domain.series import Piece, Series
from lnox.domain.times import MONTH, Stamps, from_stamp, show_step, step_ends, step_seconds
from lnox.errors import InputError, log
from lnox.formats.hosts.hosts import READABLE
from lnox.formats.identify import misplaced
from lnox.formats.kinds import Probe, kind_among
from lnox.formats.meteorology.gather import distinct
from lnox.formats.own.stored_cover import covered_share, read_cover
from lnox.formats.plumbing.ioapi_placement import placed_like
from lnox.formats.plumbing.netcdf import GZIP_MAGIC, NETCDF_MAGICS, FilePool, first_bytes, why_unreadable
from lnox.formats.plumbing.zips import temporary_copy
from lnox.kernels.binding import Floats

_MAX_UNPACKED_BYTES = 100_000_000_000


@dataclass(frozen=True)
class Emissions:
    """One run, from any number of files."""

    paths: list[Path]
    grid: Mesh
    layers: Layers  # one, for column totals
    series: Series
    covered: Floats  # the share of each cell that the sources of every file reached

    @property
    def covered_share(self) -> float:
        return covered_share(self.covered, self.grid)

    @property
    def times(self) -> Stamps:
        """The start of each record. A time that two files share is listed once."""
        return np.unique(self.series.times)

    @property
    def step(self) -> timedelta:
        """`MONTH` stands for calendar months, so take lengths from `seconds`."""
        return self.series.step

    def ends(self, times: Any) -> Any:
        """Return when the records that start at these times end."""
        return step_ends(times, self.step)

    def seconds(self, times: Any) -> Any:
        return step_seconds(times, self.step)

    def moles(self, time: np.datetime64) -> Floats:
        """Return a record's rate times its length, as (layer, row, column)."""
        return self.series.at(from_stamp(time)) * np.float64(self.seconds(time))

    def coarsened(self, step: timedelta, through: np.datetime64) -> "Emissions":
        """Average into longer steps, one of which starts at `through`. Partly covered steps are left out."""
        times = self.times
        past = times - times.astype("datetime64[M]") if step == MONTH else (times - through) % np.timedelta64(step, "s")
        starts, own = times[past == np.timedelta64(0, "s")], np.timedelta64(self.step, "s")
        parts = [np.arange(start, end, own) for start, end in zip(starts, step_ends(starts, step), strict=True)]
        parts = [one for one in parts if one[-1] + own == step_ends(one[0], step) and np.isin(one, times).all()]
        if not parts:
            raise InputError(f"{self.paths[0]}: its records fill no whole step of {show_step(step)}")

        def mol_s(record: int, _: Window) -> Floats:
            return sum(map(self.moles, parts[record]), np.zeros(1)) / np.float64(step_seconds(parts[record][0], step))

        piece = Piece(self.paths[0], "NO", mol_s, np.array([one[0] for one in parts]), step)
        return replace(self, series=Series(EMISSION, [piece]))


class EmissionReader(FilePool):
    """Also opens gzipped files, as EPA publishes them, by unpacking those in use into TMPDIR."""

    @contextmanager
    def _unpacked(self, path: Path) -> Iterator[Path]:
        if not first_bytes(path).startswith(GZIP_MAGIC):
            yield path
            return
        with temporary_copy(path) as copy:
            room = min(_MAX_UNPACKED_BYTES, shutil.disk_usage(copy.parent).free * 0.9)
            try:
                with gzip.open(path) as packed, copy.open("wb") as plain:
                    while plain.tell() <= room and (block := packed.read(1 << 20)):
                        plain.write(block)
            except (OSError, EOFError, zlib.error) as error:
                raise InputError(f"{path}: it cannot be unpacked: {error}") from None
            if copy.stat().st_size > room:
                raise InputError(f"{path}: unpacked, it is over the {room / 1e9:.1f} GB that TMPDIR may take")
            yield copy

    def emissions(self, paths: Sequence[Path], placing: Mesh | None = None) -> Emissions:
        """Join files into one run. `placing` is a grid that contains the run's, and says where it truly lies."""
        paths = distinct(paths)
        found, covered = [], np.ones(())
        for path in paths:
            found.append(self._read_file(path))
            (grid, layers, _), (other_grid, other_layers, _) = found[0], found[-1]
            same_layers = other_layers.count == layers.count == 1 or other_layers.matches(layers)
            if not (same_layers and same_cells(other_grid, grid)):
                raise InputError(
                    f"{path} ({other_layers.count} layers, {other_grid}) is not of one run with {paths[0]} "
                    f"({layers.count} layers, {grid})"
                )
            # Ground counts as covered only as far as every file of the run covers it.
            covered = np.minimum(covered, read_cover(path, self.dataset(path), other_grid))
        grid = placed_like(grid, [*filter(None, [placing]), *(other for other, *_ in found)])
        if placing:
            try:
                Remap.window_of(placing, grid)
            except InputError as error:
                raise InputError(f"--grid does not match the grid of {paths[0]}: {error}") from None
        series = Series(EMISSION, [piece for *_, piece in found])
        for caution in series.cautions():
            log.warning("%s lnox went by the label.", caution)
        return Emissions(paths, grid, layers, series, covered)

    def _read_file(self, path: Path) -> tuple[Mesh, Layers, Piece]:
        if first_bytes(path).startswith((GZIP_MAGIC, *NETCDF_MAGICS)):
            self.dataset(path)  # Once it is open, a gzipped file is recognised as netCDF.
        if not (writer := kind_among(READABLE, Probe(path, self))):
            cause = "this is not a file of NO emissions from lnox or CMAQ"
            raise misplaced(path, cause if self.is_open(path) else why_unreadable(first_bytes(path)), pool=self)
        return writer.read(path, self)

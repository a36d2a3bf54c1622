"""Counting flashes by hour, kind and cell."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from lnox.domain.flashes import IC, Batch, Flashes, Grain, Task
from lnox.domain.mesh import OUTSIDE, Mesh
from lnox.formats.maps.coastlines import is_offshore
from lnox.jobs.grid.currents import CurrentRows, current_rows
from lnox.jobs.grid.energy import EnergyRows, energy_rows
from lnox.jobs.grid.silences import ByMinute, by_minute
from lnox.jobs.grid.spreading import SPREAD, spread_rows
from lnox.jobs.shared.observations.repeats import REPEATED, ROW, identities, repeats, rows_of
from lnox.jobs.shared.observations.spill import Spill
from lnox.jobs.shared.observations.tally import Tally
from lnox.kernels.binding import Floats

# This many counts are held in memory at a time, which sets the hours of a bin.
_COUNTS_IN_MEMORY = 8_000_000
# A flash is stored as its place in the bin. Where it may be a repeat, a key holds that place above a hash.
_PLACES, _KEYS = np.dtype("u4"), np.dtype("u8")
# A count of several flashes that cannot be a repeat is stored with its place.
_COUNTS = np.dtype([("place", "u4"), ("count", "f8")])
ITEM_TYPES = _PLACES, _KEYS, _COUNTS, ROW, SPREAD


@dataclass(frozen=True)
class Keyed:
    """A batch reduced to the bin of each counted flash, and what that bin keeps of it."""

    bins: NDArray[np.int64]
    items: np.ndarray
    hours_seen: tuple[int, ...]  # The first and the last.
    batch: Batch  # It no longer holds its flashes.
    tally: Tally
    energies: EnergyRows | None = None
    currents: CurrentRows | None = None
    by_minute: ByMinute | None = None  # All its flashes, if its source does not say when it was watching.


@dataclass(frozen=True)
class Counting:
    """Sorts flashes into bins of hours since 1970. The period includes its ends, which are None if open."""

    grid: Mesh
    kinds: int  # 1 for cloud-to-ground flashes alone, and 2 with intracloud ones.
    first_hour: int | None
    last_hour: int | None
    offshore_km: float | None = None  # If it is given, flashes so far from land count as a second kind.

    @property
    def maps(self) -> int:
        return self.kinds if self.offshore_km is None else 2

    @property
    def _per_hour(self) -> int:
        return self.maps * self.grid.size

    @property
    def _hours_per_bin(self) -> int:
        return min(24, max(1, _COUNTS_IN_MEMORY // self._per_hour))

    @property
    def _hash_bits(self) -> np.uint64:
        """The bits of a key that its place leaves, about 41. Only flashes of one cell and hour can collide."""
        return np.uint64(64 - (self._hours_per_bin * self._per_hour).bit_length())

    def read_and_key(self, task: Task) -> Keyed:
        return self.key(task())

    def key(self, batch: Batch) -> Keyed:
        flashes = batch.flashes
        hour = flashes.hour
        last_hour = hour if batch.span_hours is None else hour + batch.span_hours - 1
        in_period = np.ones(len(hour), bool)
        if self.first_hour is not None:
            in_period &= last_hour >= self.first_hour
        if self.last_hour is not None:
            in_period &= hour <= self.last_hour
        # Projecting is the slowest step, so it comes last.
        is_wanted = in_period & (flashes.kind != IC) if self.kinds == 1 else in_period
        wanted = np.flatnonzero(is_wanted)
        tally = Tally(
            outside_period=flashes.total(np.flatnonzero(~in_period)),
            filtered=batch.filtered + Counter({"intracloud": flashes.total(np.flatnonzero(in_period & ~is_wanted))}),
            skipped=batch.skipped,
        )
        if batch.minutes:
            hours_seen = tuple(hour for hour, _ in batch.minutes.seconds)
        else:
            hours_seen = tuple(batch.views) or ((int(hour.min()), int(last_hour.max())) if len(hour) else ())
        rest = replace(batch, flashes=Flashes.joined([]), span_hours=None)
        if batch.span_hours is not None:  # `Spreading` accounts for these counts.
            counts = flashes[wanted]
            return Keyed(*spread_rows(counts, self._map_of(counts), batch.span_hours[wanted]), hours_seen, rest, tally)
        cell = self.grid.locate(flashes.lon[wanted], flashes.lat[wanted])
        counted, outside, cell = flashes[wanted[cell != OUTSIDE]], wanted[cell == OUTSIDE], cell[cell != OUTSIDE]
        tally.outside_grid, tally.counted = flashes.total(outside), counted.total()
        rest.unchecked = counted if batch.unchecked is flashes else self._to_count(batch.unchecked)
        bins, within = np.divmod(counted.hour, self._hours_per_bin)
        places = (within * self.maps + self._map_of(counted)) * self.grid.size + cell
        measured = energy_rows(counted, cell), current_rows(counted, cell)
        timed = None if batch.views or batch.minutes else by_minute(flashes.time_us)
        return Keyed(bins, self._items(places, counted, batch), hours_seen, rest, tally, *measured, timed)

    def _to_count(self, rows: Flashes | None) -> Flashes | None:
        """Keep the rows of the counted kinds and hours, since their share of later strokes is taken off the counts."""
        if not rows:
            return None
        first = -np.inf if self.first_hour is None else self.first_hour
        last = np.inf if self.last_hour is None else self.last_hour
        return rows[np.flatnonzero((rows.hour >= first) & (rows.hour <= last) & (rows.kind < self.kinds))]

    def _map_of(self, flashes: Flashes) -> np.ndarray:
        return flashes.kind if self.offshore_km is None else is_offshore(flashes.lon, flashes.lat, self.offshore_km)

    def _items(self, places: NDArray[np.int64], counted: Flashes, batch: Batch) -> np.ndarray:
        if batch.grain is None and counted.count is not None:
            return np.asarray(np.rec.fromarrays([places, counted.count], _COUNTS)).view(_COUNTS)
        if batch.grain is None:
            return places.astype(_PLACES)
        keys = places.view(np.uint64) << self._hash_bits | identities(counted) >> (np.uint64(64) - self._hash_bits)
        is_plain = batch.grain is Grain.FINE and counted.count is None
        return keys if is_plain else rows_of(keys, replace(batch, flashes=counted))

    def hourly_counts(self, spills: dict[np.dtype, Spill], hours: range, tally: Tally) -> Iterator[Floats]:
        """Yield each hour's counts, of shape (kind, row, column). In the tally, repeats become filtered."""
        loaded = None
        for hour in hours:
            number, within = divmod(hour, self._hours_per_bin)
            if number != loaded:
                loaded, counts = number, np.zeros(self._hours_per_bin * self._per_hour)
                for places, weights in self._places(spills, number, tally):
                    counts += np.bincount(places, weights, len(counts))
            yield counts.reshape(-1, self.maps, *self.grid.shape)[within]

    def _places(
        self, spills: dict[np.dtype, Spill], number: int, tally: Tally
    ) -> Iterator[tuple[np.ndarray, Floats | None]]:
        yield from ((places, None) for places in spills[_PLACES].read(number))
        yield from ((rows["place"], rows["count"]) for rows in spills[_COUNTS].read(number))
        shares = sum(spills[dtype].shares_needed(number) for dtype in (_KEYS, ROW))
        for keys, rows in zip(*(spills[dtype].shares(number, shares) for dtype in (_KEYS, ROW)), strict=True):
            keys.sort()
            dropped, weights = len(keys), None
            keys = keys[np.append(True, keys[1:] != keys[:-1])[: len(keys)]]
            dropped -= len(keys)
            if len(rows):
                rows = np.concatenate([rows_of(keys), rows])
                is_repeat, alike = repeats(rows)
                keys, weights = rows["key"], rows["count"] * ~is_repeat
                dropped += int(is_repeat.sum())
                tally.alike += alike
            tally.filtered += Counter({REPEATED: dropped})
            tally.counted -= dropped
            yield (keys >> self._hash_bits).view(np.int64), weights

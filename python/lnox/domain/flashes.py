"""Located lightning: what every reader of observations gives."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lnox.domain.raster import Raster
from lnox.kernels.binding import Floats

CG, IC = 0, 1
MICROSECONDS_PER_HOUR = 3_600_000_000
# The side of NOAA's daily NLDN tiles, whose centres are multiples of it.
TILE_DEG = 0.1
# A larger peak current is a code for a missing one, or is in another unit.
MOST_CURRENT_KA = 1000

# The reason under which a tally counts the strokes that were grouped.
JOINED = "later strokes of a flash"

# For one hour, how many granule slots had each set of satellites: (longitude, seconds observed) pairs.
Views = Counter[tuple[tuple[float, float], ...]]


class Grain(IntEnum):
    """How well a source's times tell flashes apart."""

    FINE = 1  # to a part of a second
    SECONDS = 2
    COARSE = 3

    @classmethod
    def of(cls, time_us: NDArray[np.int64]) -> "Grain":
        return cls.FINE if (time_us % 1_000_000).any() else cls.SECONDS if (time_us % 60_000_000).any() else cls.COARSE


class Joining(IntEnum):
    """How a row of a table finds the other rows of its flash."""

    NONE = 0  # it is a whole flash
    WINDOW = 1  # a stroke follows the first within a time and a distance
    TOUCH = 2  # an optical event or group lies close to another
    NUMBER = 3  # it bears the flash's number
    GLM_NUMBER = 4  # as NUMBER, where the number runs on from granule to granule
    LEADER = 5  # it has a multiplicity, so it is a flash that later strokes may join
    FOLLOWER = 6  # its multiplicity is 0, which marks a later stroke, or else is unknown


# A row that waits for the rest of its flash, or for what another satellite saw. `flash` is a hash of the number,
# and `weight` is the row's light, or 0 if it was seen from the ground.
PART = np.dtype(
    [
        *(("time_us", "i8"), ("lon", "f8"), ("lat", "f8"), ("kind", "i1"), ("source", "i4")),
        *(("joining", "i1"), ("flash", "u8"), ("weight", "f4"), ("satellite", "S9"), ("current_ka", "f4")),
    ]
)


@dataclass(frozen=True)
class Flashes:
    """Flashes, or the strokes that make them. An optical sensor cannot tell the kinds apart and gives CG."""

    time_us: NDArray[np.int64]  # since 1970, UTC
    lon: Floats
    lat: Floats
    kind: NDArray[np.int8]
    count: Floats | None = None  # where each stands for other than one flash
    energy_fj: Floats | None = None  # optical, where it was asked for; NaN if a flash has none
    source: NDArray[np.int32] | None = None  # the number of each one's file, where they are not all the batch's
    current_ka: NDArray[np.float32] | None = None  # the size of the peak current, where it was asked for; 0 if unknown

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        assert all(part.count is None for part in parts)
        empty = (np.empty(0, np.int64), np.empty(0), np.empty(0), np.empty(0, np.int8))
        whole = cls(*map(np.concatenate, zip(empty, *(part.arrays for part in parts), strict=True)))
        energies = [part.energy_fj for part in parts if part.energy_fj is not None]
        assert len(energies) in (0, len(parts))
        return replace(whole, energy_fj=np.concatenate(energies)) if energies else whole

    @classmethod
    def of_rows(cls, rows: NDArray[Any]) -> Self:
        """Copy the flashes out of a structured array such as one of `PART`."""
        flashes = cls(**{name: rows[name].copy() for name in ("time_us", "lon", "lat", "kind", "source")})
        has_currents = "current_ka" in (rows.dtype.names or ()) and rows["current_ka"].any()
        return replace(flashes, current_ka=rows["current_ka"].copy()) if has_currents else flashes

    @property
    def arrays(self) -> tuple[Any, ...]:
        return self.time_us, self.lon, self.lat, self.kind

    @property
    def hour(self) -> NDArray[np.int64]:
        """Each flash's time, in whole hours since 1970."""
        return self.time_us // MICROSECONDS_PER_HOUR

    def total(self, places: NDArray[np.intp] | None = None) -> Any:
        """Count these flashes, or those at these indices."""
        if self.count is None:
            return len(self if places is None else places)
        return float((self.count if places is None else self.count[places]).sum())

    def as_parts(self, joining: Joining, source: int) -> NDArray[Any]:
        parts = np.zeros(len(self), PART)
        parts["time_us"], parts["lon"], parts["lat"], parts["kind"] = self.arrays
        parts["joining"], parts["source"] = joining, source if self.source is None else self.source
        if self.current_ka is not None:
            parts["current_ka"] = self.current_ka
        return parts

    def fault(self) -> str | None:
        if not ((abs(self.lat) <= 90).all() and (abs(self.lon) <= 360).all()):
            return "a flash has no valid position"
        return None if ((self.kind == CG) | (self.kind == IC)).all() else "a flash is of no known kind"

    def __len__(self) -> int:
        return len(self.time_us)

    def __getitem__(self, index: Any) -> Self:
        arrays: tuple[Any, ...] = (*self.arrays, self.count, self.energy_fj, self.source, self.current_ka)
        taken: list[Any] = [None if array is None else array[index] for array in arrays]
        return type(self)(*taken)


def are_months_apart(days: NDArray[np.datetime64]) -> bool:
    """True if distinct dates look like the labels of months: all firsts, all lasts, or all the same day."""
    in_month, next_in_month = (day - day.astype("datetime64[M]") for day in (days, days + 1))
    is_end = not in_month.astype(int).any() or not next_in_month.astype(int).any()
    return len(days) > 1 and (is_end or (len(days) > 2 and len(np.unique(in_month)) == 1))


@dataclass
class Minutes:
    """When and where a gridded product observed, if it has a file for each minute or window of several."""

    raster: Raster
    window_minutes: int
    # By the hour, and by the raster's points without coverage: the flat int32 index of each run's start and end.
    seconds: Counter[tuple[int, bytes]] = field(default_factory=Counter)
    unlike_copies: int = 0  # windows whose files differ
    not_whole: int = 0  # windows whose densities are not of whole flashes


@dataclass
class Batch:
    """A part of the observations. All that was read is in `flashes` or `parts`, or counted in `filtered`."""

    flashes: Flashes
    filtered: Counter[str] = field(default_factory=Counter)  # by reason
    skipped: list[str] = field(default_factory=list)  # what was wrong with the first few bad rows or files
    views: dict[int, Views] = field(default_factory=dict)  # by hour, from satellites
    watched: set[tuple[int, int]] | None = None  # periods in seconds since 1970; by default the days with flashes
    grain: Grain | None = None  # None if the reader has made sure that no flash comes twice
    source: int = 0  # the number of its file
    minutes: Minutes | None = None  # from MRMS
    is_daily: bool = False  # daily counts, to be shared evenly among their hours
    is_monthly: bool = False
    span_hours: NDArray[np.int64] | None = None  # of each daily or monthly count, from its time on
    # For counts that are each all that a tile of `TILE_DEG` had that day: their start and end, by their file's number.
    tile_spans_s: dict[int, tuple[int, int]] = field(default_factory=dict)
    parts: NDArray[Any] | None = None  # rows of a table, as `PART`, that are yet to be made into flashes
    unchecked: Flashes | None = None  # the rows that count as flashes without a table's word for it


# Reading is split into tasks that can run anywhere.
Task = Callable[[], Batch]

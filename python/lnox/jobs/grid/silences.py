"""Noticing that a table's flashes stop or start in mid-storm, as they do if it was cut short or lacks some hours."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from lnox.domain.times import show_time
from lnox.errors import listing, log

# Some minutes since 1970, in order, and the flashes in each.
ByMinute = tuple[NDArray[np.int64], NDArray[np.int64]]

_MINUTE_US, _DAY_MINUTES = 60_000_000, 1440
# These are lnox's own judgement. A quiet night is ordinary, but storms die away before it and build up after it. So a
# silence is judged by the flashes beside it: it is suspect if at their pace it would have held as many again, and the
# nearest fifth of them come hardly more slowly than the next two fifths.
_LEAST_MINUTES, _FLASHES_JUDGED, _LEAST_FLASHES, _MOST_SLOWING = 120, 100, 30, 1.7


def by_minute(time_us: NDArray[np.int64]) -> ByMinute:
    minutes = time_us // _MINUTE_US
    if not len(minutes) or np.ptp(minutes) > len(minutes):
        return np.unique(minutes, return_counts=True)
    counts = np.bincount(minutes - (first := minutes.min()))
    return first + np.flatnonzero(counts), counts[counts > 0]


class Silences:
    """Counts a table's flashes by the minute. Those outside the grid or the period also show that it was watching."""

    def __init__(self) -> None:
        self._days: dict[int, NDArray[np.uint8]] = defaultdict(lambda: np.zeros(_DAY_MINUTES, np.uint8))

    def add(self, minutes: NDArray[np.int64], counts: NDArray[np.int64]) -> None:
        days, within = np.divmod(minutes, _DAY_MINUTES)
        for day in np.unique(days).tolist():
            own, held = slice(*np.searchsorted(days, [day, day + 1])), self._days[day]
            held[within[own]] = np.minimum(held[within[own]] + counts[own], _FLASHES_JUDGED)

    def span(self) -> str:
        """Say when the first flash and the last were."""
        ends = [self._minutes(extreme(self._days))[at] for extreme, at in ((min, 0), (max, -1)) if self._days]
        return " to ".join(map(_show, ends))

    def _minutes(self, day: int) -> NDArray[np.int64]:
        return day * _DAY_MINUTES + np.flatnonzero(self._days[day])

    def warn(self, hours: Sequence[int]) -> None:
        """Warn of suspect silences in these hours, which are all taken as observed."""
        if named := [f"from {_show(start)} to {_show(end)}" for start, end in self._suspect(np.array(hours, int))]:
            log.warning(
                "the table has no flash %s UTC, and breaks off or sets in at full pace, as if rows were missing. That "
                "time counts as having no lightning; if it had none, give --quiet-days. If not, add the rows or narrow "
                "--start and --end. Or have it estimated: give each unbroken stretch to lnox grid, with its own "
                "--start and --end, and those files to lnox run --scheme auto.",
                listing(named),
            )

    def _suspect(self, hours: NDArray[np.int64]) -> Iterator[tuple[int, int]]:
        if not (self._days and len(hours)):
            return
        days = sorted(self._days)
        minutes = np.concatenate([self._minutes(day) for day in days])
        counts = np.concatenate([self._days[day][self._days[day] > 0] for day in days])
        # Counts may be stamped only every few hours, and the time between two stamps is no silence.
        step = int(np.gcd.reduce(np.diff(minutes))) or 1
        starts, ends = np.append(60 * hours[0], minutes + step), np.append(minutes, 60 * (hours[-1] + 1))
        for at in np.flatnonzero(ends - starts >= _LEAST_MINUTES).tolist():
            own = hours[np.searchsorted(hours, starts[at] // 60) : np.searchsorted(hours, ends[at] / 60)]
            if not len(own):
                continue
            start, end = max(starts[at], 60 * own[0]), min(ends[at], 60 * (own[-1] + 1))
            sides = ((minutes[:at][::-1], counts[:at][::-1]), (minutes[at:], counts[at:]))
            if end - start >= _LEAST_MINUTES and any(_is_abrupt(*side, end - start) for side in sides):
                yield start, end


def _is_abrupt(minutes: NDArray[np.int64], counts: NDArray[np.uint8], silent_minutes: int) -> bool:
    """Judge one side of a silence. The minutes lead away from it."""
    times = np.repeat(minutes[:_FLASHES_JUDGED], counts[:_FLASHES_JUDGED])[:_FLASHES_JUDGED]
    if len(times) < _LEAST_FLASHES:
        return False
    away, near = abs(times - times[0]), len(times) // 5
    near_gap, far_gap = away[near] / near, (away[3 * near] - away[near]) / (2 * near)
    is_missed = silent_minutes * len(times) >= _FLASHES_JUDGED * away[-1]
    # Times are known here only to the minute, and the last minute may have been cut.
    return bool(is_missed and (away[near] <= 1 or near_gap <= _MOST_SLOWING * far_gap))


def _show(minute: int) -> str:
    return show_time(np.datetime64(int(minute), "m").astype("datetime64[s]"))

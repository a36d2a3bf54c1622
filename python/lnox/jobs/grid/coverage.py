"""The observed share of each cell and hour, and the scaling that makes up for the rest."""

from collections import Counter
from collections.abc import Iterable
from itertools import groupby
from typing import Protocol

import numpy as np

from lnox.domain.fields import FULL_COVERAGE
from lnox.domain.flashes import Views
from lnox.domain.mesh import Mesh
from lnox.domain.times import from_hour, show_time
from lnox.errors import InputError, log
from lnox.jobs.shared.observations.field_of_view import seen_share
from lnox.jobs.shared.observations.satellites import observed_share
from lnox.kernels.binding import Floats

# The edge of the view is known too roughly for a smaller part of a cell to stand for the whole.
_LEAST_SCALED_AREA = 0.1
_PERIODS_NAMED = 20


class Coverage(Protocol):
    """When and where a source of flashes was observing. Hours count from 1970."""

    def check(self, hours: range) -> None:
        """Refuse gaps unless the user has said what to do with them, and note what is done."""

    def at(self, hour: int) -> tuple[Floats, Floats]:
        """Return each cell's observed share, and the factor for its count: 1 / share from `FULL_COVERAGE` on."""


class WatchedPeriods:
    """The coverage of a source that does not state it: everywhere, in the periods for which it has rows."""

    def __init__(self, grid: Mesh, periods_s: Iterable[tuple[int, int]], *, quiet_days: bool) -> None:
        self._ones, self._quiet_days = np.ones(grid.shape), quiet_days
        self._seconds: Counter[int] = Counter()
        reached = 0
        for start, end in sorted(periods_s):
            start, reached = max(start, reached), max(end, reached)
            for hour in range(start // 3600, -(-end // 3600)) if start < end else ():
                self._seconds[hour] += min(end, 3600 * (hour + 1)) - max(start, 3600 * hour)

    def check(self, hours: range) -> None:
        groups = groupby(hours, lambda hour: self.share(hour) < FULL_COVERAGE)
        runs = (list(run) for is_short, run in groups if is_short)
        if named := [_period(run[0], run[-1]) for run in runs]:
            log.warning(
                "the files have no row, or cover only a part, for %s (UTC). COVERAGE marks that as not observed. If "
                "there was no lightning then, give --quiet-days.",
                ", ".join(named[:_PERIODS_NAMED])
                + (f" and {len(named) - _PERIODS_NAMED} more" if named[_PERIODS_NAMED:] else ""),
            )

    def share(self, hour: int) -> float:
        return 1.0 if self._quiet_days else self._seconds[hour] / 3600

    def at(self, hour: int) -> tuple[Floats, Floats]:
        share = self.share(hour)
        return share * self._ones, self._ones / share if share >= FULL_COVERAGE else self._ones


def _period(first_hour: int, last_hour: int) -> str:
    first, last = from_hour(first_hour), from_hour(last_hour)
    if first.hour or (last.hour != 23 and first.date() != last.date()):
        return f"{show_time(first)} to {show_time(from_hour(last_hour + 1))}"
    if first.date() != last.date():
        return f"{first:%Y-%m-%d} to {last:%Y-%m-%d}"
    return f"{first:%Y-%m-%d}" + ("" if last.hour == 23 else f" until {last.hour + 1:02d}:00")


class GlmCoverage:
    """GLM's coverage. A gap is a time at which no satellite watched a place that one of them can see."""

    def __init__(self, grid: Mesh, views: dict[int, Views], gaps: str) -> None:
        self._grid, self._views, self._gaps = grid, views, gaps
        satellites = {lon for hour in views.values() for present in hour for lon, _ in present}
        self._in_view = seen_share(grid, tuple(sorted(satellites)))

    def _shares(self, hour: int) -> tuple[Floats, Floats]:
        """Return the observed share of each whole cell, and of its part that is in view."""
        share = observed_share(self._grid, self._views.get(hour, Counter()))
        return share, np.divide(share, self._in_view, out=np.ones_like(share), where=self._in_view > 0)

    def check(self, hours: range) -> None:
        warn_of_unseen(self._in_view, "the view of these satellites")
        check_gaps(((hour, float(self._shares(hour)[1].min())) for hour in hours), self._gaps, "GLM", "granules")

    def at(self, hour: int) -> tuple[Floats, Floats]:
        share, of_view = self._shares(hour)
        return share, scaling(share, self._in_view, of_view, self._gaps)


def scaling(share: Floats, of_area: Floats, of_time: Floats | float, gaps: str) -> Floats:
    """Return the factor for each cell's count. Its observed `share` is that of its area times that of the hour."""
    divisor = np.where(of_area >= _LEAST_SCALED_AREA, share, of_time)
    scaled = share > 0 if gaps == "scale" else share >= FULL_COVERAGE
    return np.divide(1, divisor, out=np.ones_like(share), where=scaled)


def warn_of_unseen(in_view: Floats, limit: str) -> None:
    if lacking := np.count_nonzero(in_view < FULL_COVERAGE):
        log.warning(
            "%d of the %d cells lie beyond %s, %d of them wholly. Their lightning is "
            "unknown, not zero: COVERAGE marks them, and a run on this file lacks their NO.",
            *(lacking, in_view.size, limit, np.count_nonzero(in_view == 0)),
        )


def check_gaps(shares: Iterable[tuple[int, float]], gaps: str, source: str, parts: str) -> None:
    """Refuse or warn of short hours. `shares` gives each hour, and its share of granules or minutes."""
    least = {hour: share for hour, share in shares if share < 1 - 1e-9}
    short = {hour: share for hour, share in least.items() if share < FULL_COVERAGE}
    if short and gaps == "error":
        raise InputError(
            f"{source} {parts} are missing: {_shortfall(short, parts)}; 90% are needed.\nAdd them, narrow --start and "
            "--end, or give --gaps zero (count what is there) or --gaps scale (scale it up), or lnox run "
            "--fill-with SCHEME."
        )
    empty = {hour: share for hour, share in short.items() if share == 0 or gaps == "zero"}
    if scaled := {hour: share for hour, share in least.items() if hour not in empty}:
        log.warning("scaled up for missing %s: %s", parts, _shortfall(scaled, parts))
    if empty:
        named = _shortfall(empty, parts)
        log.warning("missing %s count as zero flashes: %s. Such hours are left out of a fit.", parts, named)


def _shortfall(shares: dict[int, float], parts: str) -> str:
    hour, share = next(iter(shares.items()))
    more = f" (and {len(shares) - 1} more hours fall short)" if len(shares) > 1 else ""
    return f"the hour from {show_time(from_hour(hour))} has {share:.1%} of its {parts}{more}"

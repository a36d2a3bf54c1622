"""Hours for which satellite granules are missing."""

import logging
from collections import Counter

import numpy as np

from lnox.domain.flashes import Views
from lnox.domain.grid import Grid
from lnox.domain.times import from_hour, show_time
from lnox.errors import InputError
from lnox.kernels.binding import Floats
from lnox.observations.satellites import in_view, observed_share

log = logging.getLogger("lnox")

_ENOUGH = 0.9 - 1e-9


class Coverage:
    """A cell has a gap when it is in view of a satellite of this job, and none watched it."""

    def __init__(self, grid: Grid, views: dict[int, Views], gaps: str) -> None:
        self._grid, self._views, self._gaps = grid, views, gaps
        satellites = {lon for hour in views.values() for present in hour for lon, _ in present}
        self._in_view = np.any([np.zeros(grid.shape, bool), *(in_view(grid, lon) for lon in satellites)], axis=0)

    def _share(self, hour: int) -> Floats:
        return np.where(self._in_view, observed_share(self._grid, self._views.get(hour, Counter())), 1.0)

    def check(self, hours: range) -> None:
        """Refuse gaps unless the user has said what to do with them, and note what is done."""
        if unseen := np.count_nonzero(~self._in_view):
            log.warning("%d of the %d cells are out of the satellites' view and hold zero", unseen, self._in_view.size)
        least = {hour: float(self._share(hour).min()) for hour in hours}
        short = {hour: share for hour, share in least.items() if share < _ENOUGH}
        if short and self._gaps == "error":
            raise InputError(
                f"GLM granules are missing: {_some(short)}; 90% are needed.\nAdd them, narrow --start and --end, or "
                "give --gaps zero (count what is there) or --gaps scale (scale it up)."
            )
        empty = {hour: share for hour, share in short.items() if share == 0 or self._gaps == "zero"}
        if scaled := {hour: share for hour, share in least.items() if share < 1 - 1e-9 and hour not in empty}:
            log.warning("scaled up for missing granules: %s", _some(scaled))
        if empty:
            log.warning("missing granules count as zero flashes: %s", _some(empty))

    def factor(self, hour: int) -> Floats:
        share = self._share(hour)
        scaled = share > 0 if self._gaps == "scale" else share >= _ENOUGH
        return np.divide(1, share, out=np.ones_like(share), where=scaled)


def _some(shares: dict[int, float]) -> str:
    hour, share = next(iter(shares.items()))
    more = f" (and {len(shares) - 1} more hours fall short)" if len(shares) > 1 else ""
    return f"the hour from {show_time(from_hour(hour))} has {share:.1%} of its granules{more}"

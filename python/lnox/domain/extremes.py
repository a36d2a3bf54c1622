"""The most lightning that has been observed, as a last guard against a wrong number. See docs/fit.md."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

import numpy as np

from lnox.domain.columns import Columns
from lnox.domain.times import show_time
from lnox.kernels.binding import Floats

_EARTH_PER_HOUR = 46.3 * 3600
_EARTH_PEAK_OVER_MEAN = 3
_RECORD_STORM_PER_HOUR = 993 * 60.0
_HOTTEST_KM2_PER_YEAR = 233.0
# That hot spot was found in a cell of this size, and any great storm covers more.
_SMALLEST_KM2 = 100.0
_YEAR_HOURS = 365.25 * 24
_LEAST_COVERED = 1e-9  # An area of 0 would give no density.


def most_per_hour(area_km2: Floats) -> Floats:
    """Return the most flashes that a cell can have: the record storm on every 100 km2, up to the Earth's rate."""
    return np.minimum(_RECORD_STORM_PER_HOUR * area_km2 / _SMALLEST_KM2, _EARTH_PER_HOUR)


class _Peak(NamedTuple):
    over_bound: float = 0.0
    per_hour: float = 0.0
    cell: int = 0
    time: datetime = datetime.min


class Activity:
    """Flashes summed over a run, in the memory of one map.

    Mean densities are of the `covered` share of each cell. A cell's bounds rest on its whole area, because a cell that
    counts as unobserved keeps the flashes that were seen in it.
    """

    def __init__(self, area_km2: Floats, shape: tuple[int, int], covered: Floats | float = 1.0) -> None:
        self._area_km2 = np.broadcast_to(area_km2, shape)
        self._covered_km2 = self._area_km2 * np.maximum(covered, _LEAST_COVERED)
        self._most_per_hour = most_per_hour(area_km2)
        self._flashes, self._hours, self._peak = np.zeros(shape), 0.0, _Peak()

    def add(self, time: datetime, columns: Columns, per_hour: Floats, hours: float) -> None:
        """Add one record, whose `per_hour` holds the flashes of these columns alone."""
        self._flashes.reshape(-1)[columns.cells] += per_hour.reshape(-1) * hours
        self._hours += hours
        over_bound = per_hour / columns.of(self._most_per_hour)
        most = int(over_bound.argmax())
        if over_bound.flat[most] > self._peak.over_bound:
            self._peak = _Peak(float(over_bound.flat[most]), float(per_hour.flat[most]), int(columns.cells[most]), time)

    def join(self, other: "Activity") -> None:
        self._flashes += other._flashes
        self._hours += other._hours
        self._peak = max(self._peak, other._peak, key=lambda peak: peak.over_bound)

    @property
    def area_km2(self) -> float:
        return float(self._covered_km2.sum())

    @property
    def km2_day(self) -> float:
        """The domain's mean flashes per km2 and day."""
        return float(self._flashes.sum()) / self.area_km2 * 24 / (self._hours or 1)

    @property
    def busiest_km2_day(self) -> float:
        """The busiest cell's mean flashes per km2 and day."""
        return float((self._flashes / self._covered_km2).max()) * 24 / (self._hours or 1)

    def excesses(self) -> Iterator[str]:
        """Say what is beyond anything observed."""
        years = self._hours / _YEAR_HOURS
        if (peak := self._peak).over_bound > 1:
            yield (
                f"{self._place(peak.cell)} has {peak.per_hour / 60:,.4g} flashes a minute at {show_time(peak.time)}, "
                f"beyond anything observed: the bound for its size is {peak.per_hour / peak.over_bound / 60:,.4g}"
            )
        most = _HOTTEST_KM2_PER_YEAR * max(years, 1) * np.maximum(self._area_km2, _SMALLEST_KM2)
        if (over := np.count_nonzero(self._flashes > most)) > 0:
            cell = int((self._flashes / most).argmax())
            per_km2 = self._flashes.flat[cell] / self._area_km2.flat[cell]
            yield (
                f"{self._place(cell)} has {per_km2:,.4g} flashes per km2 in "
                f"{self._hours:,.6g} hours, beyond anything observed: the most active place on Earth has "
                f"{_HOTTEST_KM2_PER_YEAR:g} in a year" + (f" ({over} cells pass the bound)" if over > 1 else "")
            )
        domain_km2 = self.area_km2
        bound = min(
            _HOTTEST_KM2_PER_YEAR * years * domain_km2 + 24 * _EARTH_PER_HOUR,
            _EARTH_PEAK_OVER_MEAN * _EARTH_PER_HOUR * self._hours,
        )
        if (total := float(self._flashes.sum())) > bound:
            yield (
                f"the domain has {self.km2_day:,.3g} flashes per km2 per day, beyond anything observed: the bound for "
                f"its size and period is {self.km2_day * bound / total:,.3g}"
            )

    def _place(self, cell: int) -> str:
        return "the cell at row {}, column {} (from 0)".format(*divmod(cell, self._flashes.shape[1]))

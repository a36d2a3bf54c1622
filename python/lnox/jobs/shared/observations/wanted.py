"""Passing over observations that lie outside the hours of a run, by their names where possible."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from math import ceil, inf

from lnox.domain.times import from_hour, show_time, to_hour
from lnox.errors import InputError
from lnox.formats.lightning.glm import Granule
from lnox.formats.lightning.glm_names import named_period_s
from lnox.jobs.shared.observations.satellites import hour_of

# A flash may begin some seconds before its granule does.
_MARGIN_S = 10
# A day's folder in MRMS's archive. Its first window may begin half an hour before the day.
_MRMS_DAY = re.compile(r"/NLDN_CG_\d{3}min_AvgDensity_00\.00/(\d{8})$", re.ASCII)


@dataclass
class WantedHours:
    """Sorts out the granules and folders that have no flash in the hours wanted."""

    hours: range | None
    outside: str = ""  # one file or folder that was left out
    is_observed: bool = False
    outside_s: tuple[float, float] = (inf, -inf)  # the period that holds all that were left out

    def _note(self, period_s: tuple[float, float]) -> None:
        self.outside_s = min(self.outside_s[0], period_s[0]), max(self.outside_s[1], period_s[1])

    def _excludes(self, name: str, period_s: tuple[float, float] | None) -> bool:
        if self.hours is None or period_s is None:
            return False
        if period_s[1] >= 3600 * self.hours.start and period_s[0] - _MARGIN_S < 3600 * self.hours.stop:
            return False
        self.outside = min(self.outside or name, name)
        self._note(period_s)
        return True

    def excludes_name(self, name: str) -> bool:
        return self.hours is not None and self._excludes(name, named_period_s(name) or _mrms_period_s(name))

    def admits(self, granule: Granule) -> bool:
        if self.hours is None or hour_of(granule) in self.hours:
            self.is_observed = True
            return True
        self.outside = self.outside or str(granule.path)
        start_s = granule.start_ms / 1000
        self._note(period_s := (start_s, start_s + granule.seconds))
        return not self._excludes(str(granule.path), period_s)

    def refuse_if_empty(self) -> None:
        if self.hours and self.outside and not self.is_observed:
            hours = self.hours[0], self.hours[-1], int(self.outside_s[0] // 3600), ceil(self.outside_s[1] / 3600)
            first, last, start, end = (show_time(from_hour(hour)) for hour in hours)
            raise InputError(
                f"{self.outside}: the observations lie between {start} and {end} UTC, and none in the hours from "
                f"{first} to {last} that are needed. lnox fetch gets those."
            )


def _mrms_period_s(folder: str) -> tuple[int, int] | None:
    with suppress(ValueError):
        if found := _MRMS_DAY.search(folder):
            hour = to_hour(datetime.fromisoformat(found[1]))
            return 3600 * (hour - 1), 3600 * (hour + 24)
    return None

"""Which time a map stands for, by its time bounds."""

from pathlib import Path

import numpy as np

from lnox.domain.times import Stamps, month_index
from lnox.errors import InputError

_YEAR_DAYS, _LONGEST_MONTH_DAYS, _SHORTEST_MONTH_DAYS = 365.25, 32, 26
# A year of monthly stamps, from the first to the last, as CDO bounds their mean.
_SHORTEST_YEAR_DAYS = 330
# Leap days, and bounds that are a day early.
_SLACK_DAYS = 3


def moments_within(path: Path, start: Stamps, end: Stamps) -> Stamps | None:
    """None for the mean of whole years. A month's mean over many years is bounded by the first and the last."""
    days = (end - start) / np.timedelta64(1, "D")
    if days.max() <= _LONGEST_MONTH_DAYS:
        return start + (end - start) // 2
    beyond_years = (days + _SLACK_DAYS) % _YEAR_DAYS - _SLACK_DAYS
    moments: Stamps = start + (beyond_years.clip(0) * 43_200).astype("timedelta64[s]")
    if beyond_years.max() <= _LONGEST_MONTH_DAYS and (
        beyond_years.min() >= _SHORTEST_MONTH_DAYS or 1 < len(start) == len(set(month_index(moments).tolist()))
    ):
        return moments
    if len(start) == 1 and _spans_whole_years(start[0], days[0], beyond_years[0]):
        return None
    raise InputError(
        f"{path}: its time bounds show a mean over {days.max():.0f} days, which is neither one month nor whole years, "
        "so it may be a season's. Give maps of a month or less. If it is a mean of all seasons, drop its time variable."
    )


def _spans_whole_years(start: np.datetime64, days: float, beyond_years: float) -> bool:
    """From one mid-July to another may also be the first and last stamps of many Julys."""
    if abs(beyond_years) > _SLACK_DAYS:
        return beyond_years >= _SHORTEST_YEAR_DAYS
    slack = np.timedelta64(_SLACK_DAYS, "D")
    return days < 1.5 * _YEAR_DAYS or (start - slack).astype("datetime64[M]") < (start + slack).astype("datetime64[M]")

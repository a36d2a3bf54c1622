"""Which months a file's maps are for, by their bounds or their labels. Months count from 0 for January."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from lnox.domain.months import MONTHS, month_named
from lnox.domain.times import Stamps, month_index
from lnox.errors import InputError

log = logging.getLogger("lnox")

Months = NDArray[np.int64]

_YEAR_DAYS, _LONGEST_MONTH_DAYS, _SHORTEST_MONTH_DAYS = 365.25, 32, 27
# A year of monthly stamps, from the first to the last, as CDO bounds their mean.
_SHORTEST_YEAR_DAYS = 330


def moments_within(path: Path, start: Stamps, end: Stamps) -> Stamps | None:
    """None for the mean of whole years. A month's mean over many years is bounded by the first and the last."""
    days = (end - start) / np.timedelta64(1, "D")
    if days.max() <= _LONGEST_MONTH_DAYS:
        return start + (end - start) // 2
    beyond_years = days % _YEAR_DAYS
    is_one_month = (beyond_years >= _SHORTEST_MONTH_DAYS) & (beyond_years <= _LONGEST_MONTH_DAYS)
    if is_one_month.all() or len(set(month_index(start).tolist())) == len(start) == len(MONTHS):
        return start
    if len(start) == 1 and days[0] >= _SHORTEST_YEAR_DAYS:
        return None
    raise InputError(
        f"{path}: its time bounds show a mean over {days.max():.0f} days. Give maps of a month or less, or one mean "
        "of whole years."
    )


def months_labelled(path: Path, dimension: str, variables: Sequence[Any]) -> Months | None:
    """By a variable called month, or by the dimension's own if that holds 1 to 12. Those of no month are negative."""
    for variable in (one for one in variables if one.name.lower() in ("month", "months")):
        labels = np.asarray(variable[:])
        texts = [str(text).strip() for text in (netCDF4.chartostring(labels) if labels.ndim > 1 else labels)]
        if labels.dtype.kind in "fiu" or all(map(str.isdecimal, texts)):
            return _numbered(np.nan_to_num(np.array(texts, float), nan=-1).astype(np.int64))
        if None not in (named := list(map(month_named, texts))):
            return np.array(named)
        log.warning("%s: its months (%s, ...) are not in English, and are taken to start in January", path, texts[0])
    for variable in (one for one in variables if one.name == dimension):
        if set(np.asarray(variable[:]).tolist()) == set(range(1, 13)):
            return _numbered(np.asarray(variable[:]).astype(np.int64))
    return None


def _numbered(numbers: Months) -> Months:
    """From 0 or 1, as in 201807, or as a day of the year."""
    if numbers.min() > 100_000:
        return numbers % 100 - 1
    if 300 < numbers.max() <= 366:
        return month_index(np.datetime64("2000-12-31") + np.clip(numbers, 1, 365))
    return numbers if numbers.min() == 0 else numbers - 1


def calendar_order(path: Path, name: str, months: Months) -> Months:
    """Of twelve maps in these months."""
    if absent := [month for index, month in enumerate(MONTHS) if index not in months]:
        raise InputError(
            f"{path}: the twelve maps of {name} are not twelve different months: none is dated in "
            f"{', '.join(absent)}. Give one map for each calendar month, numbered 1 to 12, or their mean as one map."
        )
    return np.argsort(months)

"""What time each record of a global model stands for."""

from datetime import timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lnox.domain import fields
from lnox.domain.fields import Field
from lnox.domain.series import Piece
from lnox.domain.times import DAY, HOUR, Stamps, from_hhmmss, show_step
from lnox.errors import InputError
from lnox.formats.maps.latlon import read_times
from lnox.formats.meteorology.era5.timing import taken_as_hourly
from lnox.formats.plumbing.netcdf import Dataset, text_attribute

# Of a span, which times in single precision can be off by. Months differ by more.
_SPAN_TOLERANCE = 0.01


class _Records(NamedTuple):
    starts: Stamps
    step: timedelta | None
    is_mean: bool  # over that step
    doubt: str = ""


def era5_rain(path: Path, variable: Any, time: Any, read: Any) -> Piece:
    """At any other step, the same label may be an hour's rain, a day's, or a running total."""
    times = read_times(path, time) if time is not None else np.empty(0, "datetime64[s]")
    if len(times) < 2 or np.diff(times).min().item() != HOUR:
        raise InputError(
            f"{path}: {variable.name} is in 'm', and only hourly records show what time that fell in. "
            "Use ERA5's data for every hour."
        )
    return Piece(path, variable.name, read, times, HOUR, caution=taken_as_hourly(path, variable.name))


def dated_piece(path: Path, dataset: Dataset, variable: Any, time: Any, field: Field, read: Any) -> Piece:
    if time is None or (field is fields.LAND_FRACTION and len(time) == 1):
        return Piece(path, variable.name, read)
    if not len(time):
        raise InputError(f"{path}: {variable.name} has no records")
    times, step, is_mean, doubt = _records(path, dataset, variable, time)
    if field in (fields.CONVECTIVE_RAIN, fields.TOTAL_RAIN):
        if step is None:
            raise InputError(f"{path}: one record of {variable.name} does not show the time that it covers")
        times = times + np.timedelta64(int(step.total_seconds()), "s")  # rain is stamped at its step's end
    return Piece(path, variable.name, read, times, step, is_mean=is_mean, caution=doubt and f"{path}: {doubt}")


def _records(path: Path, dataset: Dataset, variable: Any, time: Any) -> _Records:
    """Without bounds, means are stamped mid-step, as in GEOS."""
    name, times = variable.name, read_times(path, time)
    step = _step(path, time, times)
    methods, title = text_attribute(variable, "cell_methods"), text_attribute(dataset, "Title").lower()
    if "time: point" in methods:
        return _Records(times, step, False)
    bounds = dataset.variables.get(text_attribute(time, "bounds"))
    if bounds is not None and bounds.shape == (len(time), 2):
        starts, span = _bounded(path, name, bounds, time)
        doubt = ""
        if "time:" not in methods and span and times[0] == starts[0] + np.timedelta64(span):  # as CAM's instants are
            doubt = (
                f"{name} has no cell_methods, and is taken as a mean over the {show_step(span)} before each stamp. If "
                "it holds instants, they are a step early: give it the attribute cell_methods = 'time: point'."
            )
        return _Records(starts, span or step, True, doubt)
    if "time: mean" not in methods and "time-averaged" not in title:
        doubt = ""
        if step and step >= HOUR and _is_on_the_clock(times[0] - _half(step), step) and "instant" not in title:
            doubt = (
                f"{name} is stamped mid-step, but is not labelled as a mean, so it is taken to hold instants. If it "
                "holds means, they are half a step late: give it the attribute cell_methods = 'time: mean'."
            )
        return _Records(times, step, False, doubt)
    if step is None:
        raise InputError(f"{path}: one record of {name} does not show the time that it is a mean over")
    doubt = ""
    if _is_on_the_clock(times[0], step):
        doubt = (
            f"{name} is a mean, and the time has no bounds, so each stamp is taken for the middle of its "
            f"{show_step(step)}. If it is the start or the end, the result is half a step off: keep the file's bounds."
        )
    return _Records(times - _half(step), step, True, doubt)


def _step(path: Path, time: Any, times: Stamps) -> timedelta | None:
    increment = text_attribute(time, "time_increment")
    if len(times) == 1 and not increment.isdecimal():
        return None
    step: timedelta = np.diff(times).min().item() if len(times) > 1 else from_hhmmss(int(increment))
    if step <= timedelta():
        raise InputError(f"{path}: its times do not rise from one record to the next")
    return step


def _bounded(path: Path, name: str, bounds: Any, time: Any) -> tuple[Stamps, timedelta]:
    """When each record starts, and how long the first lasts."""
    starts, ends = read_times(path, bounds, like=time).T
    span, longest = (ends[0] - starts[0]).item(), (ends - starts).max().item()
    if span and span < DAY and DAY % span:  # CDO bounds a mean by the first and last stamps in it
        raise InputError(
            f"{path}: {name} is a mean over {show_step(span)}, which does not divide a day, so it seems to have been "
            "averaged afterwards. Use the model's own records."
        )
    if span and longest > (shortest := (ends - starts).min().item()) * (1 + _SPAN_TOLERANCE):
        raise InputError(
            f"{path}: the records of {name} are means over {show_step(shortest)} to {show_step(longest)}, and a run "
            "has one step. Use records of equal length, or run each by itself."
        )
    return starts, span


def _half(step: timedelta) -> np.timedelta64:
    return np.timedelta64(int(step.total_seconds()) // 2, "s")


def _is_on_the_clock(time: np.datetime64, step: timedelta) -> bool:
    """Whether it is a whole number of steps after midnight."""
    return not (time - time.astype("datetime64[D]")).item() % step

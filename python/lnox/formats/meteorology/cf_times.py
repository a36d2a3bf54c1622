"""What time each record of a global model stands for."""

from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from lnox.domain import fields
from lnox.domain.fields import Field
from lnox.domain.series import Piece
from lnox.domain.times import DAY, HOUR, Stamps, from_hhmmss, show_step
from lnox.errors import InputError
from lnox.formats.maps.latlon import read_times
from lnox.formats.meteorology.era5.timing import taken_as_hourly
from lnox.formats.plumbing.netcdf import Dataset, text_attribute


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
    times, step, is_mean = _intervals(path, dataset, variable, time)
    if field in (fields.CONVECTIVE_RAIN, fields.TOTAL_RAIN):
        if step is None:
            raise InputError(f"{path}: one record of {variable.name} does not show the time that it covers")
        times = times + np.timedelta64(int(step.total_seconds()), "s")  # rain is stamped at its step's end
    return Piece(path, variable.name, read, times, step, is_mean=is_mean)


def _intervals(path: Path, dataset: Dataset, variable: Any, time: Any) -> tuple[Stamps, timedelta | None, bool]:
    """When each record starts, the step, and whether it is a mean over that step. Means are stamped mid-step."""
    times = read_times(path, time)
    increment = str(getattr(time, "time_increment", ""))
    step = (
        np.diff(times).min().item()
        if len(times) > 1
        else from_hhmmss(int(increment))
        if increment.isdecimal()
        else None
    )
    if step is not None and step <= timedelta():
        raise InputError(f"{path}: its times do not rise from one record to the next")
    methods, title = text_attribute(variable, "cell_methods"), text_attribute(dataset, "Title").lower()
    bounds = dataset.variables.get(text_attribute(time, "bounds"))
    if bounds is not None and "time: point" not in methods and bounds.shape == (len(time), 2):
        starts, ends = read_times(path, bounds, like=time).T
        span = (ends[0] - starts[0]).item()
        if span and span < DAY and DAY % span:  # CDO bounds a mean by the first and last stamps in it
            raise InputError(
                f"{path}: {variable.name} is a mean over {show_step(span)}, not one step. Use its records."
            )
        return starts, span or step, True
    if "time: mean" not in methods and "time-averaged" not in title:
        return times, step, False
    if step is None:
        raise InputError(f"{path}: one record of {variable.name} does not show the time that it is a mean over")
    return times - np.timedelta64(int(step.total_seconds()) // 2, "s"), step, True

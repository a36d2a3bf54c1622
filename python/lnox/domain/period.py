"""Which records a set of series can give."""

from collections.abc import Sequence
from datetime import datetime

from lnox.domain.series import Series
from lnox.domain.times import TimeAxis, show_step, show_time
from lnox.errors import InputError, UsageError


def common_period(series: Sequence[Series], start: datetime | None, end: datetime | None) -> TimeAxis:
    """Return the records from `start` to `end`, or all that every series covers.

    The first series sets the step, as CMAQ's strikes or rain do. A gap raises `InputError`.
    """
    clock = series[0]
    if clock.is_static:
        raise InputError(f"{clock.pieces[0].path}: {clock.pieces[0].variable} is undated; it must vary in time")
    if start and end and start > end:
        raise UsageError(f"--start ({show_time(start)}) is after --end ({show_time(end)})")
    dated = [one for one in series if not one.is_static]
    latest, earliest = max(dated, key=lambda one: one.first), min(dated, key=lambda one: one.last)
    first = clock.first - (clock.first - latest.first) // clock.step * clock.step
    last = clock.first + (earliest.last - clock.first) // clock.step * clock.step
    if first > last:
        raise InputError(f"the inputs share no time: {_coverage(earliest)}, but {_coverage(latest)}")
    for option, time in (("--start", start), ("--end", end)):
        if time is None:
            continue
        if not first <= time <= last:
            limit = latest if time < first else earliest
            raise InputError(f"{option} {show_time(time)} is out of reach: {_coverage(limit)}")
        if (time - first) % clock.step:
            raise InputError(
                f"{option} {show_time(time)} is not a record of {clock.pieces[0].path}, which has one every "
                f"{show_step(clock.step)} from {show_time(clock.first)}"
            )
    axis = TimeAxis.spanning(start or first, end or last, clock.step)
    wanted = axis.stamps()
    for one in dated:
        one.check_unbroken(wanted)
    return axis


def _coverage(series: Series) -> str:
    return f"{series} gives records from {show_time(series.first)} to {show_time(series.times[-1])}"

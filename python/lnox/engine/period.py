"""The records that a plan's sources can fill."""

from collections.abc import Sequence
from datetime import datetime, time

from lnox.domain.fields import SURFACE_PRESSURE
from lnox.domain.forecast import Forecast
from lnox.domain.period import common_period, unbroken_period
from lnox.domain.series import Series
from lnox.domain.times import TimeAxis, show_time
from lnox.engine.plan import Plan
from lnox.engine.sources import TIMED_RAINS
from lnox.errors import log


def period_of(plan: Plan, *, end_may_close: bool = False) -> TimeAxis:
    """Return the records from --start to --end. Raises `InputError` if a field is missing or has a gap.

    With `end_may_close`, an --end at midnight only closes the day, and so a forecast need not reach beyond it.
    """
    plan.sources.require(f"scheme {plan.method.scheme.name}", plan.missing)
    series, start, end = plan.supply.series(plan.method.targets), plan.config.start, plan.config.end
    if end_may_close and series[0].forecast and end and end.time() == time() and not series[0].holds(end):
        end = max(end - series[0].step, start or datetime.min)
    # The surface pressure keeps a run within the meteorology's period. Without it, any dated field has to.
    has_pressure = any(one.field is SURFACE_PRESSURE for one in series)
    is_bounded = (start and end) or has_pressure or not (plan.is_column_only or plan.given_layers)
    limits = [] if is_bounded else plan.sources.dated_met()
    within = common_period([*series, *limits], start, end)
    axis, clock = unbroken_period(series, within.first, within.last), series[0]
    met = [one for one in (*series, *limits) if not one.is_static and one.field.role == "met"]
    if not start and clock.field in TIMED_RAINS and min(one.first for one in met) < clock.first:
        log.warning("the run starts at %s: the rain of the step before is not known", show_time(clock.first))
    if clock.forecast and not (start or plan.config.leads):
        _warn_of_late_start(clock.forecast, axis.first)
    # A file's first rain fell before the file starts, so leaving it out loses nothing.
    first = clock.first + clock.step if clock.field in TIMED_RAINS else clock.first
    if (not start and axis.first > first) or (not end and axis.last + axis.step <= clock.last):
        log.warning(
            "%s reaches beyond the other inputs; only the steps that start from %s to %s are used",
            *(clock, show_time(axis.first), show_time(axis.last)),
        )
    if clock.field.role == "strikes" and met:
        _warn_of_few_strikes(clock, met, axis, is_open=(not start, not end))
    return axis


def _warn_of_late_start(forecast: Forecast, first: datetime) -> None:
    """Few users mean to leave out just the first file, whose successor may then serve only to be subtracted."""
    served = forecast.served.get(first)
    if served and not forecast.has_one_lead and served.cycle < first <= served.cycle + 2 * served.span:
        log.warning("the run starts at %s, as %s", show_time(first), forecast.absence(served.cycle))


def _warn_of_few_strikes(strikes: Series, met: Sequence[Series], axis: TimeAxis, is_open: tuple[bool, bool]) -> None:
    """The meteorology's last record closes its period, so that one needs no strikes."""
    first, last = max(one.first for one in met), min(one.last for one in met)
    if (is_open[0] and first + axis.step <= axis.first) or (is_open[1] and last >= axis.last + 2 * axis.step):
        log.warning(
            "%s covers less than the meteorology (%s to %s); only the steps that start from %s to %s are used",
            *(strikes, *map(show_time, (first, last, axis.first, axis.last))),
        )

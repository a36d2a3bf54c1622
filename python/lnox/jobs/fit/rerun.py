"""Running mnldn or pnldn on its training hours, with the values that its file will hold."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from functools import partial

import numpy as np

from lnox.domain.fields import CONVECTIVE_RAIN, FLASHES, Field
from lnox.domain.recipes import Recipe, Supply
from lnox.domain.stacks import Stack
from lnox.domain.times import Stamps
from lnox.engine.sources import with_current_rain
from lnox.formats.meteorology.ioapi.reading import VARIABLES
from lnox.formats.meteorology.ioapi.values import ICCG_MONTH_NAMES
from lnox.formats.plumbing.ioapi_writer import Variable
from lnox.jobs.fit.observed import observed_flashes, seen
from lnox.jobs.fit.training import Training
from lnox.kernels.binding import Floats
from lnox.schemes.derived.common import DERIVED
from lnox.schemes.flashes import SCHEMES

Contents = Mapping[Variable, Floats]


def rerun(training: Training, contents: Contents, periods: list[Stamps]) -> Iterator[Floats]:
    """Yield each period's predicted and observed flashes, by the scheme's own rain timing and by `current`."""
    return training.sums(partial(_flashes, contents), periods)


def trained_supply(training: Training, contents: Contents, rain_timing: str = "current") -> Supply:
    stored = {variable.name: np.asarray(values, np.float32) for variable, values in contents.items()}
    stored.pop(ICCG_MONTH_NAMES[0], None)  # pnldn passes over the twelve maps
    recipes = [_held(field, stored[names[0]]) for field, names in VARIABLES.items() if names[0] in stored]
    series = with_current_rain(training.found.series) if rain_timing == "current" else training.found.series
    own = SCHEMES[training.scheme].recipes(lambda name, usual: training.cut_off_cm_h if name == "threshold" else usual)
    return training.found.supply(series, [*recipes, *own], DERIVED)


def _flashes(contents: Contents, times: Stamps, training: Training) -> Floats:
    found, scheme = training.found, SCHEMES[training.scheme]
    current, lagging = (trained_supply(training, contents, timing) for timing in ("current", "previous"))
    rain = found.series[CONVECTIVE_RAIN]
    is_current = scheme.rain_timing == "current" or rain.is_static or rain.forecast
    # Each time that has rain of the step before, with the time whose observation decides whether that rain counts.
    counted_at = {}
    if not is_current:
        lagged = times[(times >= rain.times[0]) & ~rain.in_gap(times)]
        earlier = lagged - np.timedelta64(rain.step)
        fell = np.where(training.times[training.times.searchsorted(earlier)] == earlier, earlier, lagged)
        counted_at = dict(zip(*(one.astype("datetime64[s]").tolist() for one in (lagged, fell)), strict=True))

    def sums(stack: Stack) -> Floats:
        observed = stack.by_record(observed_flashes(stack)).sum(axis=(0, 2, 3))
        own = _predicted(current, stack.times, stack), observed.sum()
        if is_current or not (wet := [time for time in stack.times if time in counted_at]):
            return np.array([own if is_current else (0, 0), own])
        predicted = _predicted(lagging, wet, Stack(training.supply, [counted_at[time] for time in wet]))
        return np.array([(predicted, observed[[time in counted_at for time in stack.times]].sum()), own])

    return sum(training.in_stacks(sums, times), np.zeros(())) * training.step_hours


def _held(field: Field, values: Floats) -> Recipe:
    return Recipe(field, (), lambda _: values)


def _predicted(supply: Supply, times: Sequence[datetime], observed: Stack) -> float:
    cg, ic = Stack(supply, times)[FLASHES]
    return float(np.sum(cg + ic, where=seen(observed)))

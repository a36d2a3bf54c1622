"""One cycle of one member: the steps that its files fill, and each field's values in them."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from typing import NamedTuple

import numpy as np

from lnox.domain.fields import CONVECTIVE_RAIN, TOTAL_RAIN, Field
from lnox.domain.raster import Window
from lnox.domain.series import Piece
from lnox.domain.times import HOUR, show_step, show_time
from lnox.errors import InputError
from lnox.formats.meteorology.forecast.ranges import LONGEST_STEP, ZERO, Range, Sums, first_lead, steps, without_noise
from lnox.formats.meteorology.source import Issued
from lnox.kernels.binding import Floats

_SUMMED = ("sum", "mean")
# Sums that were packed more than once are noisier than their last packing shows.
_FALL_IN_PRECISIONS, _FALL_SHARE = 4, 0.01


class Part(NamedTuple):
    """A time through which a field has one value."""

    leads: Range
    step: Range  # between the two files
    piece: Piece  # undated, and of the file at the step's end


class Cycle:
    """`issued` has fields besides those `asked` for, if they help to show how long the first step is."""

    def __init__(
        self,
        time: datetime,
        issued: Mapping[Field, Sequence[Issued]],
        asked: Collection[Field],
        held_for: timedelta | None = None,
    ) -> None:
        """With `held_for`, the cycle is an analysis, which serves that long after its time."""
        self.time = time
        self._paths = {one.end - time: one.piece.path for own in issued.values() for one in own}
        copies = {field: self._by_range(own) for field, own in issued.items()}
        self._has_only_total_rain = TOTAL_RAIN in issued and CONVECTIVE_RAIN not in issued
        self.parts: dict[Field, list[Part]] = {}
        if held_for:
            self.leads = whole = Range(ZERO, held_for)
            for field in copies.keys() & asked:
                own = copies[field][Range(ZERO, ZERO)]
                self.parts[field] = [Part(whole, whole, _reading(own[0], partial(_once, own)))]
            return
        ranged = {field: Sums(own) for field, own in copies.items() if field.spans_step and any(r.span for r in own)}
        showing = [sums for field, sums in ranged.items() if field in asked] or list(ranged.values())
        self.leads = Range(first_lead(self._paths, showing), max(self._paths))
        for field in copies.keys() & asked:
            ends = {one.end for one in copies[field]}
            own_steps = steps(self.leads.start, ends, has_long_first=min(self._paths) == min(ends) > self.leads.start)
            self.parts[field] = _parts(field, copies[field], list(own_steps))

    @property
    def has_one_lead(self) -> bool:
        return len(self._paths) == 1

    def _by_range(self, issued: Sequence[Issued]) -> dict[Range, list[Issued]]:
        """Group copies, with the most finely packed first. A sum stands for a mean over the same range."""
        found: dict[Range, list[Issued]] = {}
        for one in sorted(issued, key=lambda one: (one.kind != "sum", one.precision, one.piece.path)):
            copies = found.setdefault(Range(one.start - self.time, one.end - self.time), [])
            if not copies or copies[0].kind == one.kind:
                copies.append(one)
        return found

    def absence(self, field: Field, time: datetime) -> str:
        """Say which file would have given a field at this time."""
        if field is CONVECTIVE_RAIN and self._has_only_total_rain:
            return (
                f"the forecast has no {field} for {show_time(time)}: cycle {show_time(self.time)} has only total rain, "
                "unlike other files, and a run takes one kind of rain. Leave the others out, or give "
                f"--cycle {self.time:%Y-%m-%dT%H}. With scheme cape-rain, --rain total will do too."
            )
        lead, known = time - self.time, sorted(self._paths)
        between = [step for step in steps(self.leads.start, known) if step.span]
        cadence = next((step.span for step in between if step.end > lead), between[-1].span if between else HOUR)
        start = lead - (lead - known[-1]) % cadence
        # A sum cannot be had without the file before it either.
        lacks_start = start > self.leads.start and start not in known and start + cadence in known
        absent = start if lacks_start else start + cadence
        what = f"the forecast has no {field} for {show_time(time)}: lead {show_step(absent)} of cycle "
        if absent in known:
            or_sum = f", or has no sum that starts at lead {show_step(start)}" if field.spans_step else ""
            fault, advice = f"lacks it{or_sum}", "Download again"
            name = str(self._paths[absent])
        else:
            fault, advice, name = "is missing", "Look for", self._name_of(absent, known)
        return f"{what}{show_time(self.time)} {fault}. {advice} {name}, or narrow the run with --start and --end."

    def _name_of(self, lead: timedelta, known: Collection[timedelta]) -> str:
        """Make a file's name from its neighbour's, in which the lead is the last such number but for the cycle's."""
        nearest = min(known, key=lambda other: (not other, abs(other - lead)))
        path, (own, hours) = self._paths[nearest], (-(-one // HOUR) for one in (nearest, lead))
        numbers = list(re.finditer(r"(?<![\dt])(?<!grib)(?<!grb)\d{1,3}(?![\dzp])", path.name))
        if found := next((found for found in reversed(numbers) if int(found[0]) == own), None):
            width = 0 if path.name[found.end() :].startswith("h-") else len(found[0])  # ECMWF does not pad its leads.
            return str(path.with_name(f"{path.name[: found.start()]}{hours:0{width}d}{path.name[found.end() :]}"))
        return f"the file that goes with {path}"


def _parts(field: Field, copies: dict[Range, list[Issued]], own_steps: list[Range]) -> list[Part]:
    summed = {one: own for one, own in copies.items() if field.spans_step and own[0].kind in _SUMMED}
    sums, parts = Sums(summed), []
    shortest = {one.end: one for one in sorted(summed or copies, key=lambda one: -one.span)}
    for step in own_steps:
        if not (ending := shortest.get(step.end)):
            continue
        last, caution = copies[ending][0], ""
        if step.span > LONGEST_STEP:
            caution = f"one value stands for {show_step(step.span)}, which hides when the storms were"
        elif step is own_steps[0] and any(step.span > later.span for later in own_steps):
            caution = f"its step of {show_step(step.span)} is longer than those after it, as if a file were missing"
        elif field.spans_step and last.kind == "instant" and step.span > HOUR:
            caution = f"{last.piece.variable} at the end of each {show_step(step.span)} is taken for all of that time"
        elif last.kind == "maximum" and ending != step:
            caution = f"a maximum over {show_step(ending.span)} is taken for a step of {show_step(step.span)}"
        caution = caution and f"{last.piece.path}: {caution}. Give files that are closer in time."
        if summed:
            reads = {one: partial(_rate, summed, sums, one) for one in sums.finest(step)}
        else:
            reads = {step: partial(_once, copies[ending])}
        parts += [Part(one, step, _reading(last, read, caution)) for one, read in reads.items()]
    return parts


def _once(copies: Sequence[Issued], window: Window) -> Floats:
    """Return the values of messages with the same labels. They count once, and must agree."""
    first, values = copies[0], copies[0].piece.read(0, window)
    for other in copies[1:]:
        again = other.piece.read(0, window)
        if not np.allclose(values, again, 1e-6, first.precision + other.precision, equal_nan=True):
            raise InputError(
                f"{first.piece.path} and {other.piece.path} hold different values of {first.piece.variable} for "
                f"lead {show_step(first.end - first.cycle)} of cycle {show_time(first.cycle)}. Leave one out."
            )
        if other.precision == first.precision:  # Neither is better, and their order must not matter.
            values = np.minimum(values, again)
    return values


def _reading(issued: Issued, read: Callable[[Window], Floats], caution: str = "") -> Piece:
    return replace(issued.piece, read=lambda _, window: read(window), caution=issued.piece.caution or caution)


def _rate(copies: Mapping[Range, Sequence[Issued]], sums: Sums, part: Range, window: Window) -> Floats:
    """Return the mean rate over a part, from the sums and means that give it."""
    amounts, precisions, used = [], [], []
    for one, sign in sorted(sums.signs(part).items()):
        used.append(issued := copies[one][0])
        hours = one.span / HOUR if issued.kind == "mean" else 1.0
        amounts.append(_times(_once(copies[one], window), sign * hours))
        precisions.append(issued.precision * hours)
    amount = sum(amounts[1:], amounts[0])
    if len(amounts) > 1:
        if -amount.min() > _FALL_IN_PRECISIONS * sum(precisions) + _FALL_SHARE * max(one.max() for one in amounts):
            raise InputError(
                f"{' and '.join(dict.fromkeys(str(one.piece.path) for one in used))}: the sum of "
                f"{used[0].piece.variable} falls between leads {show_step(part.start)} and {show_step(part.end)}. "
                "Either they are not of one run, or their ranges of time are labelled wrongly."
            )
        amount = np.where(np.isnan(amount), amount, without_noise(amount, precisions))
    return amount if part.span == HOUR else np.asarray(amount / np.float32(part.span / HOUR))


def _times(values: Floats, factor: float) -> Floats:
    return values if factor == 1 else values * np.float32(factor)

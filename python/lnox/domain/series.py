"""One field through time, pieced together from any number of files."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from lnox.domain.calendars import NO_LEAP, STANDARD, is_leap_day, on_clock, shifted
from lnox.domain.columns import Picked
from lnox.domain.fields import STORM_FIELDS, Field
from lnox.domain.forecast import Forecast
from lnox.domain.mesh import Mesh
from lnox.domain.raster import WHOLE, Window
from lnox.domain.times import HOUR, Stamps, from_stamp, show_step, show_time, smallest_gap, stamp
from lnox.errors import InputError
from lnox.kernels.binding import Floats

_When = np.datetime64 | None  # None for values that hold at every time


class TakesSlices(partial[Floats]):
    """A piece's `read` that also takes a slice of records. A wrapper of it is read a record at a time again."""


def _read_later(read: Callable[[Any, Window], Floats], by: int, records: int | slice, window: Window) -> Floats:
    return read(slice(records.start + by, records.stop + by) if isinstance(records, slice) else records + by, window)


@dataclass(frozen=True, slots=True)
class Piece:
    """One variable of one file. `read` takes a record number and returns the field's own units."""

    path: Path
    variable: str
    read: Callable[[int, Window], Floats]
    times: Stamps | None = None  # None if it holds at every time
    step: timedelta | None = None  # None if the file does not say
    window: Window = WHOLE
    grid: Mesh | None = None  # the file's own, which the window cuts
    is_mean: bool = False  # it is a mean over the step from each stamp, whatever the field usually is
    rank: tuple[int, ...] = ()  # where pieces overlap, only those of the lowest rank count
    caution: str = ""  # why a result that rests on it should not be trusted
    converted_from: str = ""  # the file's unit, where a report should name it
    opens_run: bool = False  # its first record is a simulation's start, with no step before it
    is_instant: bool = False  # a rate at the start of each step, which is held through it
    picks_columns: bool = False  # `read` also takes `Picked` in place of a window
    calendar: str = STANDARD
    stored_as: str = ""  # the unit and levels of a variable that is not converted, which all its files must share
    remapped: str = ""  # from which cells it was brought to the job's, and how
    remap_cautions: tuple[str, ...] = ()  # what was lost on that way
    forecast: Forecast | None = None  # a forecast's rain is stamped when it starts to fall, and is never moved

    def divided_by(self, hours: float) -> "Piece":
        """Turn amounts in so many hours into rates."""
        return replace(self, read=lambda record, window: self.read(record, window) / hours)

    def moved_back(self, step: timedelta, calendar: str) -> "Piece | None":
        """Stamp each record a step earlier. One that opens a simulation is dropped, which may leave none."""
        if self.times is None or self.forecast:
            return self
        skipped = int(self.opens_run)
        times = shifted(self.times[skipped:], -step, calendar)
        read = (TakesSlices if isinstance(self.read, TakesSlices) else partial)(_read_later, self.read, skipped)
        moved = replace(self, times=times, step=step, read=read)
        return replace(moved, opens_run=False) if times.size else None


def marker(path: Path, name: str) -> Piece:
    """Return a piece without values, for a field whose presence is all that matters."""
    return Piece(path, name, lambda *_: np.ones((1, 1)))


def _for(time: _When) -> str:
    return "" if time is None else f" for {show_time(time)}"


class Series:
    """A field's pieces in time order, whatever order the files came in."""

    def __init__(self, field: Field, pieces: Iterable[Piece], *, is_moved_back: bool = False) -> None:
        self.field = field
        self.pieces = sorted(pieces, key=lambda p: (() if p.times is None else (p.times[0], p.times[-1]), p.path))
        self.is_moved_back = is_moved_back
        self.is_held = field.is_held or any(piece.is_mean for piece in self.pieces)
        self.forecast = next((piece.forecast for piece in self.pieces if piece.forecast), None)
        self._constant: Floats | None = None
        times = [piece.times for piece in self.pieces if piece.times is not None]
        self.is_static = not times
        if self.is_static:
            return
        if len(times) < len(self.pieces):
            raise InputError(f"{self.pieces[0].path}: {field} is undated here but dated in {self.pieces[-1].path}")
        order = np.argsort(np.concatenate(times), kind="stable")
        self.times = np.concatenate(times)[order]
        self._piece_at = np.repeat(np.arange(len(times), dtype=np.int32), [len(t) for t in times])[order]
        self._record_at = np.concatenate([np.arange(len(t), dtype=np.int32) for t in times])[order]
        differs = self.times[1:] != self.times[:-1]
        self._is_only_copy = np.append(True, differs) & np.append(differs, True)
        # Not every file of a model shows its calendar, but a record on 29 February disproves one.
        self.calendar = next((piece.calendar for piece in self.pieces if piece.calendar != STANDARD), STANDARD)
        if self.calendar == NO_LEAP and is_leap_day(self.times).any():
            self.calendar = STANDARD
        self._clock: Stamps = on_clock(self.times, self.calendar)
        declared = {piece.step: piece.path for piece in self.pieces if piece.step}
        if len(declared) > 1:
            steps = " but ".join(f"{path} has a step of {show_step(step)}" for step, path in declared.items())
            raise InputError(f"{steps}; the files of one field need the same step")
        self.step = next(iter(declared), None) or smallest_gap(np.unique(self._clock)) or HOUR

    @property
    def first(self) -> datetime:
        return from_stamp(self.times[0])

    @property
    def last(self) -> datetime:
        """The last moment for which there is a value."""
        held = self.step - timedelta(seconds=1) if self.is_held else timedelta()
        return from_stamp(shifted(self.times[-1], held, self.calendar))

    def stamped_at_start(self) -> "Series":
        """Move stamps from the end of each interval to its start."""
        moved = [piece for piece in (piece.moved_back(self.step, self.calendar) for piece in self.pieces) if piece]
        if not moved:
            raise InputError(f"{self.pieces[0].path}: it ends where the simulation starts; add the next step's file")
        return Series(self.field, moved, is_moved_back=True)

    def one_step_later(self, field: Field) -> "Series":
        """Return a series of each step's successor, or of the step itself where it has none."""
        if self.is_static or self.forecast or self.times[0] == self.times[-1]:
            return self
        times, later = np.unique(self.times), self.stamped_at_start()
        has_successor = np.isin(times, later.times)

        def read(record: int, _: Window) -> Floats:
            return (later if has_successor[record] else self).at(from_stamp(times[record]))

        first = self.pieces[0]
        return Series(field, [Piece(first.path, first.variable, read, times, self.step, calendar=self.calendar)])

    def is_skipped(self, times: Any) -> Any:
        """Mark those times that are on a 29 February that the files' calendar does not have."""
        return is_leap_day(times) if self.calendar == NO_LEAP else np.zeros(np.shape(times), bool)

    def in_gap(self, wanted: Stamps) -> NDArray[np.bool_]:
        """Mark those times that have no value. All must lie between `first` and `last`."""
        before = np.searchsorted(self.times, wanted, side="right") - 1
        after = np.minimum(before + 1, len(self.times) - 1)
        step = np.timedelta64(self.step)
        if self.is_held:
            broken = on_clock(wanted, self.calendar) - self._clock[before] >= step
        else:
            broken = (wanted != self.times[before]) & (self._clock[after] - self._clock[before] > step)
        if self.forecast:
            broken |= np.isin(self.times[before], self.forecast.missing)
        return np.asarray(broken | self.is_skipped(wanted))

    def holds(self, time: datetime) -> bool:
        return self.is_static or (self.first <= time <= self.last and not self.in_gap(np.array([stamp(time)])).any())

    def check_unbroken(self, wanted: Stamps) -> None:
        if (broken := self.in_gap(wanted) & ~self.is_skipped(wanted)).any():
            if self.forecast and (absence := self.forecast.absence(from_stamp(wanted[broken][0]))):
                raise InputError(absence)
            right = int(np.searchsorted(self.times, wanted[broken][0]))
            left = right - 1
            raise InputError(
                f"{self._piece(left).path}: there is a gap in {self._piece(left).variable}, with nothing for "
                f"{show_time(wanted[broken][0])} and {np.count_nonzero(broken) - 1} later records; it resumes in "
                f"{self._piece(right).path}. Add the missing files, or narrow the run with --start and --end."
                + self._calendar_note(wanted[broken])
            )

    def _calendar_note(self, missing: Stamps) -> str:
        if self.calendar not in (STANDARD, NO_LEAP):
            return f" The files have the {self.calendar} calendar, which does not have every real day."
        if np.count_nonzero(~is_leap_day(missing)) > 1 or not is_leap_day(missing).any():
            return ""
        return " If the model has no leap years, keep the label that shows it: the time's calendar, or WRF's XTIME."

    def at(self, time: datetime, picked: Picked | None = None) -> Floats:
        """Read and check the values at a time that is in no gap; with `picked`, only in those columns."""
        if self.is_static:
            if self._constant is None:
                self._constant = self._read_equal_copies([(piece, 0) for piece in self.pieces], None)
            return picked.of(self._constant) if picked else self._constant
        index = self._index_at(time)
        earlier = self._read_stamp(index, picked)
        if self.calendar == NO_LEAP and is_leap_day(stamp(time)):  # The air stays as it was, without storms.
            return np.zeros_like(earlier) if self.field.spans_step or self.field in STORM_FIELDS else earlier
        if self.is_held or self.times[index] == stamp(time):
            return earlier
        before, after = self._clock[index : index + 2]
        share = float((on_clock(stamp(time), self.calendar) - before) / (after - before))
        return earlier + share * (self._read_stamp(index + 1, picked) - earlier)

    def over(self, times: Sequence[datetime], shape: tuple[int, int]) -> Floats:
        """Return the maps that `at` gives for these times, one after another along the rows."""
        stamps = np.array([stamp(time) for time in times])
        places = self.times.searchsorted(stamps, "right") - 1
        pieces, records = self._piece_at[places], self._record_at[places]
        is_as_stored = self._is_only_copy[places] & (self.times[places] == stamps)
        follows = is_as_stored[1:] & is_as_stored[:-1] & (pieces[1:] == pieces[:-1]) & (records[1:] == records[:-1] + 1)
        parts: list[Floats] = []
        for first, end in pairwise([0, *((~follows).nonzero()[0] + 1).tolist(), len(times)]):
            piece, record = self.pieces[pieces[first]], int(records[first])
            if end - first > 1 and isinstance(piece.read, TakesSlices):
                maps = piece.read(slice(record, record + end - first), piece.window).reshape(-1, shape[1])
                if not self.field.fault(maps, self.step):
                    parts.append(maps)
                    continue
            parts += (one if one.shape == shape else np.full(shape, one) for one in map(self.at, times[first:end]))
        return np.concatenate(parts)

    def mean_over_step(self, time: datetime) -> Floats:
        """Return the step's rate. Rates at an instant are averaged over its two ends, if the files reach both."""
        if self._is_instant(time) and self.holds(time + self.step) and self._is_instant(time + self.step):
            return (self.at(time) + self.at(time + self.step)) / 2
        return self.at(time)

    def _is_instant(self, time: datetime) -> bool:
        held = self.times[self._index_at(time)]
        return all(self._piece(int(index)).is_instant for index in np.flatnonzero(self.times == held))

    def uncut(self, time: datetime) -> tuple[Mesh, Floats, Window]:
        """Return a file's whole grid, its record for this time, and the window that the job takes of it."""
        index = None if self.is_static else self._index_at(time)
        piece, record = (self.pieces[0], 0) if index is None else (self._piece(index), int(self._record_at[index]))
        assert piece.grid
        return piece.grid, self._read_checked(replace(piece, window=WHOLE), record, None), piece.window

    def cautions(self) -> list[str]:
        """Return each warning once, for the first file that it concerns."""
        every = [(p.path, text) for p in self.pieces for text in (p.caution, *p.remap_cautions) if text]
        distinct = {text.replace(str(path), ""): text for path, text in reversed(every)}
        return list(reversed(distinct.values()))

    def path_at(self, time: datetime) -> Path:
        return (self.pieces[0] if self.is_static else self._piece(self._index_at(time))).path

    def _index_at(self, time: datetime) -> int:
        """Return the place in `times` of the last record at or before this time."""
        return int(self.times.searchsorted(stamp(time), "right")) - 1

    def _piece(self, index: int) -> Piece:
        return self.pieces[int(self._piece_at[index])]

    def _read_stamp(self, place: int, picked: Picked | None) -> Floats:
        """Read the values for the time at this place in `times`, which several files may hold."""
        time = self.times[place]
        if self._is_only_copy[place]:
            return self._read_checked(self._piece(place), int(self._record_at[place]), time, picked)
        indices = range(np.searchsorted(self.times, time), np.searchsorted(self.times, time, side="right"))
        copies = [(self._piece(index), int(self._record_at[index])) for index in indices]
        best = min(piece.rank for piece, _ in copies)
        copies = [(piece, record) for piece, record in copies if piece.rank == best]
        # Daily files share their midnight. Take it from the file that holds the step to come, as CMAQ
        # does when it runs one day at a time.
        ending = [(p, record) for p, record in copies if p.times is not None and p.times[0] < time == p.times[-1]]
        opening = [(p, record) for p, record in copies if p.times is not None and p.times[0] == time < p.times[-1]]
        if ending and opening and len(ending) + len(opening) == len(copies):
            copies = ending if self.is_moved_back else opening
        return self._read_equal_copies(copies, time, picked)

    def _read_equal_copies(self, copies: list[tuple[Piece, int]], time: _When, picked: Picked | None = None) -> Floats:
        first, *others = (self._read_checked(piece, record, time, picked) for piece, record in copies)
        for (piece, _), values in zip(copies[1:], others, strict=True):
            if not np.array_equal(first, values):
                raise InputError(
                    f"{copies[0][0].path} and {piece.path} hold different values of {piece.variable}{_for(time)}. "
                    "Leave one of them out."
                )
        return first

    def _read_checked(self, piece: Piece, record: int, time: _When, picked: Picked | None = None) -> Floats:
        step = None if self.is_static else self.step
        if picked:
            if piece.picks_columns:
                values = piece.read(record, cast(Window, picked._replace(window=piece.window)))
            else:
                values = picked.of(piece.read(record, piece.window))
            # Only the whole field can tell where a fault lies, and how far it goes.
            is_sound = values.size and not self.field.fault(values, step)
            return values if is_sound else picked.of(self._read_checked(piece, record, time))
        values = piece.read(record, piece.window)
        if fault := self.field.fault(values, step):
            raise InputError(f"{piece.path}: {piece.variable}{_for(time)} {fault}")
        return values

    def serving(self, first: datetime | None, last: datetime | None) -> "Series":
        """Leave out a forecast's files that give nothing from `first` to `last`, such as those of old cycles."""
        if not (self.forecast and first and last):
            return self
        after, until = stamp(first - self.step), stamp(last)
        used = [p for p in self.pieces if p.times is None or ((after < p.times) & (p.times <= until)).any()]
        return Series(self.field, used) if used else self

    def __str__(self) -> str:
        names = " or ".join(sorted({piece.variable for piece in self.pieces}))
        more = f" and {len(self.pieces) - 1} more" if len(self.pieces) > 1 else ""
        units = " or ".join(sorted({piece.converted_from for piece in self.pieces} - {""}))
        converted, remapped = units and f"converted from {units}", max(piece.remapped for piece in self.pieces)
        return ", ".join(filter(None, [f"{names} in {self.pieces[0].path.name}{more}", converted, remapped]))

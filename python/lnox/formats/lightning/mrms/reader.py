"""MRMS files taken together, so that each minute counts once.

A file's window is taken to end at its time stamp, cut to the whole minute. Minutes count from 1970.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lnox.domain.flashes import CG, Batch, Flashes, Minutes, Task
from lnox.domain.raster import Raster
from lnox.errors import InputError
from lnox.formats.lightning.mrms.field import FlashMap, read_field
from lnox.formats.lightning.mrms.grib import DamagedFile, Message, is_mrms, read_message
from lnox.formats.lightning.reader import LightningReader, Rules, skip_or_refuse
from lnox.formats.plumbing.interrupts import stop_if_signalled

# Few enough that a signal does not wait for a task.
_WINDOWS_PER_TASK = 5
_UNREAD = -1


def _tasks(paths: Sequence[Path], rules: Rules) -> Iterator[Task]:
    faults: list[str] = []
    stamps_s, model = _survey(paths, rules, faults)
    length, ends = model.window_minutes, stamps_s // 60
    is_wanted = stamps_s != _UNREAD
    if rules.hours is not None:
        is_wanted &= (ends > 60 * rules.hours.start) & (ends - length < 60 * rules.hours.stop)
    used = np.flatnonzero(is_wanted & np.isin(ends, _without_overlap(np.unique(ends[is_wanted]), length)))
    rules.notes.add("MRMS product", f"NLDN's {length}-minute density, taken to end at its time stamp")
    if spare := np.count_nonzero(is_wanted) - len(used):
        rules.notes.add("not read", f"{spare:,} files whose windows overlap those that were")

    yield partial(Batch, Flashes.joined([]), skipped=faults, minutes=Minutes(model.raster, length))
    in_order = used[np.argsort(stamps_s[used], kind="stable")]
    windows = ((int(end), [paths[one] for one in same]) for end, same in groupby(in_order, ends.__getitem__))
    while some := list(islice(windows, _WINDOWS_PER_TASK)):
        yield partial(_read_windows, some, model.raster, length, rules.skip_bad)


def _survey(paths: Sequence[Path], rules: Rules, faults: list[str]) -> tuple[NDArray[np.int64], Message]:
    """Return each file's time stamp, and one message for the product and the grid that all share."""
    stamps_s, first = np.full(len(paths), _UNREAD), None
    for number, path in enumerate(paths):
        stop_if_signalled()
        try:
            message = read_message(path)
        except DamagedFile as error:
            skip_or_refuse(str(error), faults, rules.skip_bad)
            continue
        first_path, model = first = first or (path, message)
        if message.window_minutes != model.window_minutes:
            raise InputError(
                f"{path}: this is MRMS's {message.window_minutes}-minute density, but {first_path} is its "
                f"{model.window_minutes}-minute density. They hold the same flashes, so give one product."
            )
        if message.raster != model.raster:
            raise InputError(f"{path}: its grid is not that of {first_path}; give files of one grid")
        stamps_s[number] = message.stamp_s
    if first is None:
        raise InputError(f"no file could be read; the first was {faults[0]}")
    return stamps_s, first[1]


def _without_overlap(ends: NDArray[np.int64], length: int) -> NDArray[np.int64]:
    """Choose among sorted windows: first those that divide the hour, then any that fit between them."""
    dividing = ends[ends % length == 0]
    before = ends - ends % length
    chosen: list[int] = []
    for end in ends[~np.isin(before, dividing) & ~np.isin(before + length, dividing)]:
        if not chosen or end - chosen[-1] >= length:
            chosen.append(end)
    return np.append(dividing, np.array(chosen, np.int64))


def _read_windows(windows: list[tuple[int, list[Path]]], raster: Raster, length: int, skip_bad: bool) -> Batch:
    """Read some windows, each given as the minute at which it ends and the files that hold it."""
    minutes = Minutes(raster, length)
    batch = Batch(Flashes.joined([]), minutes=minutes)
    parts = [np.empty((4, 0))]
    for end, paths in windows:
        field = _fullest_copy(paths, batch, minutes, skip_bad)
        for hour, within in Counter(minute // 60 for minute in range(end - length, end)).items():
            if field is None or field.is_all_blind:
                minutes.seconds[hour, b""] += 0  # a gap, but within the period of the files
                continue
            minutes.seconds[hour, field.blind] += 60 * within
            # A window that spans two hours is shared between them by its minutes.
            time_us = np.full(len(field.lon), 60e6 * max(end - length, 60 * hour))
            parts.append(np.array([time_us, field.lon, field.lat, field.count * (within / length)]))
    time_us, lon, lat, count = np.concatenate(parts, axis=1)
    batch.flashes = Flashes(time_us.astype(np.int64), lon, lat, np.full(len(lon), CG, np.int8), count)
    return batch


def _fullest_copy(paths: list[Path], batch: Batch, minutes: Minutes, skip_bad: bool) -> FlashMap | None:
    """Read the files for one window, and return the one with the most flashes."""
    best, read, totals = None, 0.0, set()
    for path in paths:
        try:
            field = read_field(path)
        except DamagedFile as error:
            skip_or_refuse(str(error), batch.skipped, skip_bad)
            continue
        read += (total := float(field.count.sum()))
        totals.add(total)
        if best is None or (total, best.is_all_blind) > (best.count.sum(), field.is_all_blind):
            best = field
    if best:
        batch.filtered["in a copy of a minute"] += read - max(totals)  # type: ignore[assignment]
        minutes.unlike_copies += len(totals) > 1
        minutes.not_whole += not best.is_whole
    return best


MRMS = LightningReader(name="an MRMS file", recognises=lambda probe: is_mrms(probe.start), joint_tasks=_tasks)

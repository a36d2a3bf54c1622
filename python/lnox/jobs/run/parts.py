"""The parts of a run that each go to one file: the whole period, or its days."""

from collections.abc import Iterator
from datetime import datetime, time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lnox.domain.times import DAY, TimeAxis
from lnox.errors import InputError, OutputError, UsageError
from lnox.formats.plumbing.ioapi_header import described
from lnox.formats.plumbing.netcdf import first_bytes, is_netcdf, open_netcdf
from lnox.formats.plumbing.staging import dated_path, is_template
from lnox.jobs.run.delivery import Delivery
from lnox.jobs.run.plan import Plan
from lnox.jobs.run.rehearsal import rehearse
from lnox.version import __version__

FINGERPRINT_LABEL = "lnox inputs"
# Settings that do not change a day's values, or whose effect the values of the inputs show.
_NO_FINGERPRINT = {"met", "strikes", "params", "grid", "grid_name", "start", "end"}
_NO_FINGERPRINT |= {"output", "column_out", "overwrite", "resume", "workers", "scheduler", "plugin", "format", "add_to"}
_NO_FINGERPRINT |= {"layers", "flashes_out"}


class Part(NamedTuple):
    axis: TimeAxis
    paths: tuple[Path, ...]  # those of `Outputs` that were named, in that order
    counted: int  # the records that the budget takes from it: a day's last belongs to the next day
    is_daily: bool


def parts_of(plan: Plan, axis: TimeAxis) -> list[Part]:
    if not (names := tuple(filter(None, plan.outputs()))):
        raise UsageError("no output: give -o FILE, --column-out FILE or --flashes-out FILE, or set CTM_LTNGDIAG_1")
    if not any(map(is_template, names)):
        if plan.settings.value("resume"):
            raise UsageError("--resume needs daily files, such as -o 'lnox_{date:%Y%m%d}.nc'")
        axis = plan.delivery.within_base(axis) if plan.delivery else axis
        return [Part(axis, names, axis.count, is_daily=False)]
    parts = (
        _days_for_a_host(plan.delivery, axis, names)
        if plan.delivery
        else [
            Part(day, tuple(dated_path(name, day.first) for name in names), day.count - (day.last < axis.last), True)
            for day in _days(axis)
        ]
    )
    if len({path for part in parts for path in part.paths}) < len(parts) * len(names):
        raise UsageError(
            "each day needs a name of its own: put {date:%Y%m%d} in -o, and in any --column-out or --flashes-out"
        )
    return parts


def _days_for_a_host(delivery: Delivery, axis: TimeAxis, names: tuple[Path, ...]) -> list[Part]:
    days = map(delivery.within_base, delivery.days(axis))
    return [Part(day, tuple(dated_path(n, delivery.local(day.first)) for n in names), day.count, True) for day in days]


def _days(axis: TimeAxis) -> Iterator[TimeAxis]:
    """Each ends on the first record of the next day, so a period's last midnight needs no file."""
    first = axis.first
    while True:
        midnight = datetime.combine(first.date(), time()) + DAY
        last = min(first - (first - midnight) // axis.step * axis.step, axis.last)
        yield TimeAxis.spanning(first, last, axis.step)
        if last == axis.last:
            return
        first = last


def fingerprint(plan: Plan, axis: TimeAxis) -> str:
    """Of the release, the settings and every input value that these records rest on. File names play no part.

    Layers are read only where they matter, so the NO and flashes that they lead to stand in for their values.
    """
    import hashlib  # slow to load, and only daily files need it

    supply = plan.supply
    given = {
        name: value.read_bytes() if isinstance(value, Path) else getattr(value, "name", value)
        for name, value in plan.settings.consulted_values(_NO_FINGERPRINT).items()
    }
    digest = hashlib.sha256(repr((__version__, given, plan.format, supply.grid, plan.layers, axis)).encode())
    if plan.layers != supply.layers:
        digest.update(repr(supply.layers).encode())
    has_layers = any(series.field.levels for series in supply.series(plan.method.targets))
    for series in (one for one in supply.series(plan.method.targets) if not one.field.levels):
        digest.update(series.field.name.encode())
        for moment in [axis.first] if series.is_static else axis:
            digest.update(np.ascontiguousarray(series.at(moment)).data)
    if base := plan.layout(axis).base:
        with base.open("rb") as stream:
            digest.update(hashlib.file_digest(stream, "sha256").digest())
    # A user's code may rest on anything.
    for emitted, small in rehearse(plan, axis) if has_layers or plan.method.runs_users_code else ():
        for values in small if has_layers else emitted.by_file[:1]:
            digest.update(np.ascontiguousarray(values).data)
    return digest.hexdigest()[:32]


def stored_fingerprint(path: Path) -> str | None:
    """None for a file that is absent or damaged, and empty for a file that is not a day of lnox."""
    if not path.exists() or not first_bytes(path):
        return None
    if not is_netcdf(path):
        return ""
    try:
        with open_netcdf(path) as dataset:
            return described(dataset, FINGERPRINT_LABEL)
    except InputError:
        return None


def check_resumable(parts: list[Part]) -> None:
    for path in (path for part in parts for path in part.paths):
        if stored_fingerprint(path) == "":
            raise OutputError(f"{path}: this is not a daily file of lnox, so --resume keeps it. Give --overwrite too.")

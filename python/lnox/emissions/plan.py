"""Everything about a run that can be known before a record is read."""

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lnox.domain.fields import CONVECTIVE_RAIN, Field, Role
from lnox.domain.layers import SURFACE
from lnox.domain.period import common_period
from lnox.domain.recipes import Recipe, Supply
from lnox.domain.series import Series
from lnox.domain.times import TimeAxis, show_time
from lnox.emissions.method import Method, choose_method
from lnox.emissions.options import RUN_SETTINGS, RunOptions
from lnox.errors import InputError, UsageError
from lnox.formats.gather import gather
from lnox.formats.netcdf import FilePool
from lnox.settings.resolve import Level, Settings
from lnox.settings.values import path

log = logging.getLogger("lnox")

_LAYERS = Field("layers", "", role="met", found_as="the header of METCRO3D")


@dataclass(frozen=True)
class Plan:
    settings: Settings
    method: Method
    files: dict[Role, list[Path]]
    supply: Supply
    missing: list[Field]

    def provenance(self) -> dict[str, str]:
        """Each setting and field that shapes the result, with where it came from."""
        lines = dict(self.settings.effective)
        for field, way in self.supply.trace(self.method.targets).items():
            if isinstance(way, Series):
                lines[str(field)] = str(way)
            elif isinstance(way, Recipe) and way.origin:
                lines[str(field)] = way.origin
        return lines

    def period(self) -> TimeAxis:
        """The records to write. Raises `InputError` if a field is missing or has a gap."""
        if self.missing:
            raise InputError(describe_missing(f"scheme {self.method.scheme.name}", self.missing, self.files))
        series = self.supply.series(self.method.targets)
        start, end = self.settings.value("start"), self.settings.value("end")
        axis = common_period(series, start, end)
        clock = series[0]
        # A file's first rain fell before the file starts, so leaving it out loses nothing.
        first = clock.first + clock.step if clock.field is CONVECTIVE_RAIN else clock.first
        if (not start and axis.first > first) or (not end and axis.last + axis.step <= clock.last):
            log.warning(
                "%s reaches beyond the other inputs; only %s to %s is written",
                *(clock, show_time(axis.first), show_time(axis.last)),
            )
        return axis

    def outputs(self) -> tuple[Path | None, Path | None]:
        """The 3-D and the column file. CMAQ's names for them count only if -o is absent."""
        output = self.settings.given("output")
        column = self.settings.given("column_out", use_environment=not output or output.level != Level.OPTION)
        return output.value if output else None, column.value if column else None

    def input_files(self) -> list[Path]:
        return [file for files in self.files.values() for file in files]


def settings_for_run(options: RunOptions) -> Settings:
    given: dict[str, Any] = dict(options)
    environ, config = given.pop("environ", None), given.pop("config", None)
    return Settings(RUN_SETTINGS, given, os.environ if environ is None else environ, config and path(config))


def make_plan(settings: Settings, pool: FilePool) -> Plan:
    method = choose_method(settings)
    wanted = method.wanted()
    files = _needed_files(settings, method, wanted)
    found = gather(files, wanted, pool)
    stored = dict(found.series)
    if CONVECTIVE_RAIN in wanted:
        timing = settings.ask("rain_timing", method.scheme.rain_timing)
        if timing == "current" and CONVECTIVE_RAIN in stored and not stored[CONVECTIVE_RAIN].is_static:
            stored[CONVECTIVE_RAIN] = stored[CONVECTIVE_RAIN].stamped_at_start()
    supply = Supply(found.grid, found.layers or SURFACE, stored, method.preferred, method.fallback)
    missing = [field for field, way in supply.trace(method.targets).items() if way is None]
    return Plan(settings, method, files, supply, missing + ([] if found.layers else [_LAYERS]))


def _needed_files(settings: Settings, method: Method, wanted: set[Field]) -> dict[Role, list[Path]]:
    if not settings.value("met"):
        raise UsageError("no meteorology: give --met METCRO2D METCRO3D, or set MET_CRO_2D and MET_CRO_3D")
    needed: dict[Role, bool] = {
        "met": True,
        "strikes": any(field.role == "strikes" for field in wanted),
        "params": method.scheme.reads_params,
    }
    for role, is_needed in needed.items():
        if not is_needed and settings.given(role, use_environment=False):
            log.warning("scheme %s does not use --%s", method.scheme.name, role)
    return {role: settings.value(role, []) for role, is_needed in needed.items() if is_needed}


def describe_missing(job: str, missing: Sequence[Field], files: dict[Role, list[Path]]) -> str:
    """Name every missing field at once, with the files that were searched for it."""
    lines = []
    for role in dict.fromkeys(field.role for field in missing if field.role):
        names = ", ".join(f"{field} ({field.found_as})" for field in missing if field.role == role)
        given = files.get(role, [])
        searched = ", ".join(map(str, given[:3])) + (f" and {len(given) - 3} more" if len(given) > 3 else "")
        lines.append(f"{searched}: missing {names}" if given else f"--{role} was not given, for {names}")
    return "\n".join([f"{job} lacks some of its inputs:", *lines])

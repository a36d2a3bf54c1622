"""What the headers of a run's files say: settings, budgets and yields, and the verdict of `lnox check`."""

import json
import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lnox.domain.ranges import summed
from lnox.domain.times import Stamps, from_stamp
from lnox.errors import InputError, log
from lnox.formats.hosts.emissions import Emissions
from lnox.formats.hosts.hosts import HOSTS
from lnox.formats.own.stored_budget import FileBudget, each_once, read_budget
from lnox.formats.own.stored_config import read_outcome
from lnox.formats.plumbing.in_memory import InMemory
from lnox.formats.plumbing.ioapi_header import filedesc_lines, unwrapped
from lnox.formats.plumbing.netcdf import Dataset, FilePool, text_attribute
from lnox.formats.plumbing.netcdf_writer import CONFIG_ATTRIBUTE
from lnox.jobs.check.for_host import HostRun, own_host
from lnox.jobs.check.job import Verdict, check_for_own_host
from lnox.jobs.check.times import shared_hours
from lnox.jobs.run.fingerprint import FINGERPRINT_LABEL

RELEASE, ADDED_TO = "lnox release", "add to"
_WITH_ORIGIN = re.compile(
    r"(.*?) \(((?:default|yield |option|auto|environment|config|parameter file|strikes file).*)\)"
)


class Value(NamedTuple):
    text: str
    origin: str = ""  # empty for what the run found or worked out itself


@dataclass
class Headers:
    """Of the files that have a record in the report. What they have in common is kept once."""

    settings: dict[str, dict[Value, list[Path]]] = field(default_factory=lambda: defaultdict(lambda: defaultdict(list)))
    warnings: dict[str, list[Path]] = field(default_factory=lambda: defaultdict(list))
    budgets: dict[Path, FileBudget] = field(default_factory=dict)
    mol_per_flash: dict[Path, float | None] = field(default_factory=dict)  # None unless the file has one yield
    verdicts: list[Verdict] = field(default_factory=list)

    @property
    def paths(self) -> list[Path]:
        return list(self.mol_per_flash)

    @property
    def holds_other_no(self) -> bool:
        return ADDED_TO in self.settings or any(one.records == "added" for one in self.budgets.values())

    @property
    def missing_share(self) -> float:
        """Of the cells and hours of the files that say, those with neither observations nor an estimate."""
        whole = summed(amounts for _, amounts in each_once(list(self.budgets.values())))
        return whole.missing_hours / (whole.hours or 1)

    def texts(self, name: str) -> list[str]:
        """Return each value that a setting has in some file."""
        return list(dict.fromkeys(value.text for value in self.settings.get(name, ())))

    def varies(self, name: str) -> bool:
        values = self.settings[name]
        return len(values) > 1 or sum(map(len, values.values())) < len(self.mol_per_flash)


def read_headers(run: Emissions, times: Stamps, pool: FilePool, met: HostRun | None) -> Headers:
    headers, served = Headers(), defaultdict(list)
    if met and met.period and shared_hours((from_stamp(times[0]), from_stamp(run.ends(times)[-1])), met.period):
        met = met._replace(period=None)  # One day's meteorology serves to check the files of all the days.
    for time in times:
        served[run.series.path_at(from_stamp(time))].append(time)
    for piece in run.series.pieces:
        assert piece.times is not None
        if not np.isin(piece.times, times).any():
            continue
        path = piece.path
        for name, value in (settings := _settings(path, pool.dataset(path))).items():
            if name != FINGERPRINT_LABEL:  # It is a hash for --resume, which differs in every file.
                headers.settings[name][value].append(path)
        if budget := read_budget(path, pool):
            headers.budgets[path] = budget
            for warning in budget.warnings:
                headers.warnings[warning].append(path)
        try:
            headers.mol_per_flash[path] = read_outcome(path, pool).mol_per_flash
        except InputError as error:
            headers.mol_per_flash[path] = None
            log.warning("%s", error)
        unread = np.setdiff1d(piece.times, np.array(served[path], piece.times.dtype))
        # HEMCO's layout is that of plain CF, so only the settings tell which was meant.
        meant = {settings[name].text for name in ("host", "format") if name in settings}
        is_cf = RELEASE in settings and "hemco" not in meant and own_host(path, pool) is HOSTS["hemco"]
        is_plain = is_cf or isinstance(path, InMemory)
        headers.verdicts.append(check_for_own_host(piece, unread, pool, met, is_for_no_host=is_plain))
    return headers


def _settings(path: Path, dataset: Dataset) -> dict[str, Value]:
    """Return the options as stored, and then the lines of the run's own report that say more."""
    if not (text := text_attribute(dataset, CONFIG_ATTRIBUTE)):
        return _from_prose(dataset)
    with suppress(ValueError, TypeError, KeyError, AttributeError, RecursionError):
        stored = json.loads(text)
        found = {RELEASE: Value(str(stored["lnox"]))}
        for name, one in stored["settings"].items():
            found[name.replace("_", " ")] = Value(_shown(one["value"]), str(one["origin"]))
        for name, line in stored["report"].items():
            if found.setdefault(name, value := _parsed(line)) != value and not _says_the_same(found[name], value):
                found[f"{name}, as used"] = value
        return found | ({"regridded": Value(_shown(stored["regridded"]))} if "regridded" in stored else {})
    log.warning("%s: its attribute %s is damaged, so its settings are those of its description", path, CONFIG_ATTRIBUTE)
    return _from_prose(dataset)


def _from_prose(dataset: Dataset) -> dict[str, Value]:
    prose = unwrapped([*filedesc_lines(dataset), text_attribute(dataset, "comment")])
    if not (release := re.search(r"from lnox (\S+)", prose)):
        return {}
    labelled = re.findall(r"(?m)^([^:\n]+): (.*)$", prose)
    return {RELEASE: Value(release[1])} | {name: _parsed(line) for name, line in labelled}


def _parsed(line: str) -> Value:
    return Value(*found.groups()) if (found := _WITH_ORIGIN.fullmatch(line)) else Value(line)


def _says_the_same(one: Value, other: Value) -> bool:
    return one.text == other.text and not other.origin


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name}={_shown(item)}" for name, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(_shown, value))
    return (
        "yes" if value is True else "no" if value is False else str(value).removesuffix(".0" * (type(value) is float))
    )

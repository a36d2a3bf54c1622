"""The budget in an output's JSON, from which the total of any set of files can be given its range."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from lnox.domain.ranges import BASES, ICCG_KINDS, Amounts, Route, range_of, summed
from lnox.errors import log
from lnox.formats.own.stored_config import CONFIG_VERSION
from lnox.formats.plumbing.netcdf import FilePool, text_attribute
from lnox.formats.plumbing.netcdf_writer import CONFIG_ATTRIBUTE

_LEFT_OUT = "more warnings were given than fit here"


class FileBudget(NamedTuple):
    """What one file holds."""

    start: datetime
    end: datetime  # of `amounts`
    area_km2: float
    route: Route
    amounts: Amounts
    closing: Amounts | None  # a last record from `end`, a midnight, which the next day's file holds too
    shares: dict[str, float]  # of the cells and hours: "observed", "filled" and "missing"
    records: str = "means"  # or "instants", which sum to a slightly different total, or "added" to other NO
    warnings: Sequence[str] = ()

    @property
    def filled_share(self) -> float:
        """Of the NO, what a scheme supplied for gaps in the observations, in this run or in one that it read."""
        return min(self.route.filled_share + self.amounts.filled_mol / (self.amounts.total_mol or 1), 1.0)


def each_once(files: Sequence[FileBudget]) -> Iterator[tuple[Route, Amounts]]:
    """Yield the amounts of some files of one run, with a midnight that two of them share only once."""
    starts = {file.start for file in files}
    for file in files:
        yield file.route, file.amounts
        if file.closing and file.end not in starts:
            yield file.route, file.closing


def with_budget(config_json: str, budget: FileBudget, most_bytes: int) -> str:
    """Add the budget to a file's JSON. Its range is stored for other programs; lnox makes it anew from the rest."""
    own = range_of(each_once([budget]), budget.area_km2)
    stored = budget._asdict() | {
        "start": budget.start.isoformat(),
        "end": budget.end.isoformat(),
        "route": budget.route._asdict(),
        "amounts": budget.amounts._asdict(),
        "closing": budget.closing and budget.closing._asdict(),
        "range": own and asdict(own),
    }
    config, warnings = json.loads(config_json), list(budget.warnings)
    while len(text := json.dumps(config | {"budget": stored})) > most_bytes and warnings:
        warnings.pop()
        stored["warnings"] = [*warnings, _LEFT_OUT]
    return text


def read_budget(path: Path, pool: FilePool) -> FileBudget | None:
    """Return None for a file of an older release or another program, and for one that was regridded since."""
    try:
        config = json.loads(text_attribute(pool.dataset(path), CONFIG_ATTRIBUTE) or "{}")
        if "budget" not in config or "regridded" in config or config["version"] > CONFIG_VERSION:
            return None
        return _parsed(config["budget"])
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError, OverflowError):
        log.warning("%s: the budget in its attribute %s is damaged, and is not used", path, CONFIG_ATTRIBUTE)
        return None


def _pair(stored: Any) -> tuple[float, float] | None:
    if stored is None:
        return None
    low, high = stored
    return low, high


def _parsed(stored: dict[str, Any]) -> FileBudget:
    route, amounts = Route(**stored["route"]), Amounts(**stored["amounts"])
    closing = Amounts(**stored["closing"]) if stored["closing"] else None
    route = route._replace(detection=_pair(route.detection), ic_detection=_pair(route.ic_detection))
    numbers = (stored["area_km2"], route.filled_share, *amounts, *(closing or ()), *stored["shares"].values())
    numbers += route.ic_detection or ()
    whole = summed([amounts, closing or Amounts()])
    is_sound = route.basis in BASES and route.iccg in ICCG_KINDS and amounts.hours > 0
    is_sound &= all(0 <= one < math.inf for one in numbers) and all(0 < one < math.inf for one in route.detection or ())
    if not is_sound or (whole.total_mol and not whole.cg_flashes + whole.ic_flashes):
        raise ValueError("a value is out of range")
    start, end = (datetime.fromisoformat(stored[name]).replace(tzinfo=None) for name in ("start", "end"))
    about = stored["shares"], str(stored["records"]), tuple(map(str, stored["warnings"]))
    return FileBudget(start, end, stored["area_km2"], route, amounts, closing, *about)

"""Each file's own budget, which goes into its header once its records are written."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import time, timedelta
from typing import NamedTuple

import numpy as np

from lnox.domain.ranges import Amounts, summed
from lnox.domain.times import HOUR, TimeAxis, hours_by_month, stamp
from lnox.engine.choices import uses_strikes
from lnox.formats.own.stored_budget import FileBudget, each_once, with_budget
from lnox.formats.plumbing.late_header import rewrite_attribute
from lnox.formats.plumbing.netcdf_writer import CONFIG_ATTRIBUTE
from lnox.formats.plumbing.staging import Staged
from lnox.jobs.run.plan import RunPlan
from lnox.jobs.run.route import is_scaled_for_gaps, route_of

# For the figures, which take about 1,200, and for the warnings that they give rise to.
_ROOM_BYTES = 4096
# A belt of 5 degrees around the equator is larger, so the table of LIS/OTD need not be asked about a smaller domain.
_LEAST_WIDE_KM2 = 2.2e7
_MOST_UNOBSERVED_SHARE = 0.01
_ROOTED_FOLDERS = re.compile(r"(?<![^\s(])\.{0,2}/(?:[^\s/]+/)*(?=\S)")


class Unfinished(NamedTuple):
    """A header that waits for its budget."""

    output: Staged
    config_json: str
    is_added: bool = False


def room_bytes(warnings: Iterable[str]) -> int:
    """Return the room to reserve in a header, given the warnings that came before the writing."""
    return _ROOM_BYTES + len(json.dumps(list(warnings)))


def without_folders(warnings: Iterable[str], run: RunPlan) -> list[str]:
    """A folder's name means nothing elsewhere and may be private. Sorting hides the order of the inputs."""
    if not (warnings := list(warnings)):
        return []
    folders = sorted({str(path).rpartition("/")[0] for path in run.config.named_files()} - {""}, key=len, reverse=True)
    for folder in folders:
        warnings = [re.sub(rf"(?<![^\s(]){re.escape(folder)}/", "", text) for text in warnings]
    return sorted({_ROOTED_FOLDERS.sub("", text) for text in warnings})


def file_budget(
    run: RunPlan, axis: TimeAxis, area_km2: float, earlier: Mapping[str, float | None], last: Mapping[str, float | None]
) -> FileBudget:
    """Take the diagnostics of a file's last record, and the sums of the others.

    A closing midnight is kept apart, so the header does not depend on whether another day follows.
    """
    plan, step_h = run.plan, axis.step / HOUR
    is_filled, covered = last["filled_mol"] is not None, plan.regridding.covered_share if plan.regridding else 1.0
    # Scaling makes up for the rest of a cell and hour that was observed in part, but not for one that never was.
    lacking = "unseen_records" if is_scaled_for_gaps(plan, axis.first) else "unwatched_records"

    def amounts(sums: Mapping[str, float | None]) -> Amounts:
        records, unobserved = sums.get("records") or 0, 0 if is_filled else sums.get(lacking) or 0
        own = (sums.get(name) or 0.0 for name in Amounts._fields[2:])
        return Amounts(records * step_h, (records - (records - unobserved) * covered) * step_h, *own)

    whole = summed([amounts(earlier), amounts(last)])
    is_closed = not run.delivery and axis.count > 1 and axis.last.time() == time()
    counted = [earlier] if is_closed else [earlier, last]
    unobserved, left = (
        sum(one.get(name) or 0 for one in counted) / (axis.count - is_closed) for name in ("unwatched_records", lacking)
    )
    own = amounts(earlier) if is_closed else whole
    route = route_of(plan, axis.first, run.target)
    is_observed = uses_strikes(plan.method.scheme) and route.basis == "observed"
    shares = {
        "observed": 1 - unobserved if is_observed else 0.0,
        "filled": unobserved if is_filled else max(unobserved - left, 0.0),
        "missing": own.missing_hours / own.hours,
    }
    end, closing = (axis.last, amounts(last)) if is_closed else (axis.end, None)
    records = "instants" if run.layout(axis).as_instants else "means"
    return FileBudget(axis.first, end, area_km2, route, own, closing, shares, records)


def lis_otd_ratio(run: RunPlan, files: Sequence[FileBudget], step: timedelta) -> float | None:
    """Return the flashes of these files over the climatology's, or None if the two cannot be compared."""
    if run.anchoring and run.anchoring.over_file:
        return run.anchoring.over_file
    if not files or files[0].area_km2 < _LEAST_WIDE_KM2:
        return None
    whole, regridding = summed(amounts for _, amounts in each_once(files)), run.plan.regridding
    covered_share = regridding.covered_share if regridding else 1.0
    if whole.missing_hours / whole.hours > 1 - covered_share + _MOST_UNOBSERVED_SHARE:
        return None
    from lnox.jobs.anchor.lis_otd import table_to_compare  # A regional run need not load these.
    from lnox.jobs.anchor.scope import LEAST_KM2_DAYS

    if files[0].area_km2 * whole.hours / 24 < LEAST_KM2_DAYS:
        return None
    spans = [(stamp(file.start), stamp(file.end + (step if file.closing else timedelta()))) for file in files]
    times = np.unique(np.concatenate([np.arange(*span, np.timedelta64(step, "s")) for span in spans]))
    hours, under = hours_by_month(times, step), regridding.covered if regridding else 1.0
    table = table_to_compare(run.plan.target, hours, under)
    observed = table.total(hours, under) if table else 0.0
    return (whole.cg_flashes + whole.ic_flashes) / observed if observed else None


def finish_headers(headers: Iterable[Unfinished], budget: FileBudget, room: int) -> None:
    for output, config_json, is_added in headers:
        own = budget._replace(records="added") if is_added else budget
        rewrite_attribute(output, CONFIG_ATTRIBUTE, with_budget(config_json, own, len(config_json) + room))

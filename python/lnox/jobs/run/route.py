"""How a run came by its flashes, which decides the parts of its range."""

from datetime import datetime
from pathlib import Path

import numpy as np

from lnox.domain import fields, spreads
from lnox.domain.networks import ALL
from lnox.domain.ranges import Route
from lnox.domain.recipes import Record
from lnox.domain.series import Series
from lnox.engine.choices import uses_strikes
from lnox.engine.detection import Detected, is_ground_only
from lnox.engine.plan import Plan
from lnox.formats.own.stored_budget import read_budget
from lnox.formats.own.stored_config import CLIMATOLOGY_LABEL, read_outcome
from lnox.formats.plumbing.ioapi_header import described
from lnox.schemes.derived.iccg import ICCG_BY_PLACE
from lnox.settings.targets import Target

_TRAINED_ON_GROUND_FLASHES = ("pnldn", "mnldn")


def route_of(plan: Plan, time: datetime, target: Target) -> Route:
    """Return the route of the records from this time."""
    if any(target):
        return Route("given" if target.total and target.total.is_nitrogen else "anchored")
    scheme, ways = plan.method.scheme, plan.supply.trace([fields.FLASHES])
    if uses_strikes(scheme):
        return _from_strikes(plan, time)
    if isinstance(factors := ways.get(fields.MONTHLY_G), Series):  # They keep the total of all flashes under any ICCG.
        is_to_moles = read_outcome(factors.pieces[0].path, plan.sources.pool).is_fitted_to_moles
        return Route("fitted to moles" if is_to_moles else "fitted")
    if scheme.name in _TRAINED_ON_GROUND_FLASHES:
        return Route("fitted", _iccg(plan, time))
    return Route("unfitted", _iccg(plan, time) if scheme.counts_ground or scheme.name == "simple" else "")


def is_scaled_for_gaps(plan: Plan, time: datetime) -> bool:
    """True if the strikes of this time were gridded with --gaps scale."""
    if not uses_strikes(plan.method.scheme):
        return False
    path, pool = _strikes_path(plan, time), plan.sources.pool
    if earlier := read_budget(path, pool):  # A file of --flashes-out keeps COVERAGE only if no scheme filled it.
        return earlier.shares.get("filled", 0) > 0
    return (described(pool.dataset(path), "gaps") or "").startswith("scale")


def _strikes_path(plan: Plan, time: datetime) -> Path:
    return plan.supply.series(plan.supply.needs_of(fields.FLASHES)[:1])[0].path_at(time)


def _from_strikes(plan: Plan, time: datetime) -> Route:
    needs, pool, path = plan.supply.needs_of(fields.FLASHES), plan.sources.pool, _strikes_path(plan, time)
    if earlier := read_budget(path, pool):  # A file of --flashes-out passes its doubts on.
        route = earlier.route._replace(filled_share=earlier.filled_share)
        return route._replace(basis="fitted to moles") if route.basis == "given" else route
    if read_outcome(path, pool).unfitted_scheme:
        return Route("unfitted")
    if described(pool.dataset(path), CLIMATOLOGY_LABEL):
        return Route("anchored")
    iccg = _iccg(plan, time) if is_ground_only(plan.supply, plan.detected) else ""
    if plan.detected:
        return _of_network(plan.detected, iccg, counts_intracloud=fields.IC_DENSITY in needs)
    least, most = spreads.GROUND_EFFICIENCY if iccg else spreads.TOTAL_EFFICIENCY
    return Route("observed", iccg, (1 / most, 1 / least))


def _of_network(detected: Detected, iccg: str, *, counts_intracloud: bool) -> Route:
    network, (low, high) = detected.network, detected.spread
    if not detected.is_corrected:
        low, high = low * (1 - detected.later_strokes), high * (1 - detected.later_strokes)
    if iccg and network.sees == ALL and not detected.by_user:
        # Its counts held both kinds already, so the intracloud flashes that ICCG added to them never were.
        return Route("observed", "", (low, high), (0.0, 0.0))
    if counts_intracloud and network.intracloud and not (detected.is_auto or detected.is_intracloud_by_user):
        gain = network.efficiency / network.intracloud
        return Route("observed", "", (low, high), (low * gain, high * gain))
    return Route("observed", iccg, (low, high))


def _iccg(plan: Plan, time: datetime) -> str:
    if ICCG_BY_PLACE in plan.supply.trace([fields.ICCG]).values():
        return "place"
    # A file that holds one ratio everywhere knows no more than a constant does.
    return "map" if np.ptp(Record(plan.supply, time)[fields.ICCG]) else "constant"

"""The range in which the true NO lies, from how a total was made. docs/validation.md gives the method."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from lnox.domain import spreads
from lnox.domain.spreads import Bounds

PARTS = ("yield", "detection", "intracloud ratio", "scheme")
BASES = ("observed", "given", *spreads.SCHEME_BIAS)
ICCG_KINDS = ("", "constant", "place", "map")
_EXACT = (1.0, 1.0)
_NOTABLE_FILLED_SHARE = 0.1


class Route(NamedTuple):
    """How the flashes were had, as far as that bears on their error."""

    basis: str  # one of BASES; "given" is a total in Tg N
    iccg: str = ""  # one of ICCG_KINDS; empty unless ground flashes were multiplied up to all flashes
    detection: Bounds | None = None  # the true flashes over those that were observed, after any correction
    ic_detection: Bounds | None = None  # the same for the intracloud flashes, if they differ
    filled_share: float = 0.0  # of the flashes of an earlier run that this one reads, those that it had filled in


class Amounts(NamedTuple):
    """Sums over some records, which can be added to those of others."""

    hours: float = 0.0
    missing_hours: float = 0.0  # the hours, times the share of the cells with neither observations nor an estimate
    cg_flashes: float = 0.0
    ic_flashes: float = 0.0
    total_mol: float = 0.0
    filled_mol: float = 0.0
    ocean_removed_mol: float = 0.0


def filled_caution(share: float) -> str | None:
    """Return what to tell whoever takes a total for observed, if a scheme supplied much of it."""
    if share < _NOTABLE_FILLED_SHARE:
        return None
    return (
        f"{share:.0%} of the NO was not observed, but estimated by a scheme where the observations have gaps. That "
        "part can be off by a large factor"
    )


def summed(amounts: Iterable[Amounts]) -> Amounts:
    return Amounts(*map(math.fsum, zip(*amounts, strict=True)))


@dataclass(frozen=True, kw_only=True)
class Range:
    """Where the true NO lies. It need not be centred on the total, or even hold it."""

    level: float  # the chance that the truth is from the low figure to the high one
    low_mol: float
    high_mol: float
    # For each of "yield", "detection", "intracloud ratio" and "scheme" that applies, the low and the high factor on
    # the total if it were the only doubt. There are none if the total was given in Tg N.
    factors: dict[str, tuple[float, float]]
    missing_share: float = 0.0  # of the cells and hours, those whose NO is in neither the total nor the range


def range_of(
    pieces: Iterable[tuple[Route, Amounts]], area_km2: float, *, part: tuple[float, float] | None = None
) -> Range | None:
    """Return the range of some periods on one grid, or of a `part` of them, given as its moles and hours.

    Each error persists from one period to the next. There is no range around a total of zero.
    """
    by_route = defaultdict(list)
    for route, amounts in pieces:
        by_route[route].append(amounts)
    sums = {route: summed(amounts) for route, amounts in by_route.items()}
    whole = summed(sums.values())
    total_mol, hours = part or (whole.total_mol, whole.hours)
    if not (total_mol and whole.total_mol):
        return None
    missing_share = whole.missing_hours / whole.hours
    weighted = [
        (own.total_mol / whole.total_mol, _factors(route, own, area_km2 * (1 - missing_share), hours))
        for route, own in sums.items()
        if own.total_mol
    ]
    factors = {
        name: _mixed([(share, own.get(name, _EXACT)) for share, own in weighted])
        for name in PARTS
        if any(name in own for _, own in weighted)
    }
    low, high = _product(factors.values())
    return Range(
        level=spreads.LEVEL,
        low_mol=low * total_mol,
        high_mol=high * total_mol,
        factors=factors,
        missing_share=missing_share,
    )


def _factors(route: Route, own: Amounts, area_km2: float, hours: float) -> dict[str, Bounds]:
    if route.basis == "given":
        return {}
    locality, flashes, factors = spreads.locality(area_km2, hours), own.cg_flashes + own.ic_flashes, {}
    is_observed = route.basis == "observed"
    if route.basis != "fitted to moles":
        # Observed flashes at sea did happen, so an ocean factor is only a lower yield for them.
        before_ocean = 1 + own.ocean_removed_mol / own.total_mol if is_observed else 1
        factors["yield"] = _times(spreads.YIELD_MOL.at(locality), before_ocean * flashes / own.total_mol)
    if route.detection:
        kinds = (own.cg_flashes, route.detection), (own.ic_flashes, route.ic_detection or route.detection)
        factors["detection"] = _mixed([(count / flashes, bounds) for count, bounds in kinds])
    if route.iccg in ("map", "place"):
        factors["intracloud ratio"] = (spreads.MAPPED_ICCG if route.iccg == "map" else spreads.ICCG_BY_PLACE).at(
            locality
        )
    elif route.iccg and own.cg_flashes:
        factors["intracloud ratio"] = _times(spreads.FLASHES_PER_GROUND_FLASH.at(locality), own.cg_flashes / flashes)
    if not is_observed:
        factors["scheme"] = _scheme(route.basis, locality)
    elif filled := min(1.0, route.filled_share + own.filled_mol / own.total_mol):
        fitted = _scheme("fitted", spreads.locality(filled * area_km2, hours))
        factors["scheme"] = _mixed([(filled, fitted), (1 - filled, _EXACT)])
    return factors


def _scheme(basis: str, locality: float) -> Bounds:
    return _product([spreads.SCHEME_BIAS[basis].at(locality), spreads.WEATHER.at(locality)])


def _times(bounds: Bounds, factor: float) -> Bounds:
    return bounds[0] * factor, bounds[1] * factor


def _mixed(shares: Sequence[tuple[float, Bounds]]) -> Bounds:
    low, high = (math.fsum(share * bounds[end] for share, bounds in shares) for end in (0, 1))
    return low, high


def _product(factors: Iterable[Bounds]) -> Bounds:
    """Independent lognormal factors multiply: their medians do, and their logarithmic widths add in quadrature."""
    logs = [(math.log(low), math.log(high)) for low, high in factors]
    middle, half = sum(low + high for low, high in logs) / 2, math.hypot(*(high - low for low, high in logs)) / 2
    return math.exp(middle - half), math.exp(middle + half)

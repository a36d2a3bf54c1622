"""Flashes in proportion to CAPE times rain, alone or blended with those of the cloud top."""

from dataclasses import replace
from functools import partial, reduce
from typing import Any

from lnox.domain.fields import CONVECTIVE_RAIN, FLASHES, LAND_FRACTION, NO_CUMULUS_SCHEME, TOTAL_RAIN, Field
from lnox.domain.recipes import Recipe, Record, Supply
from lnox.schemes.base import Ask, Formula, Scheme
from lnox.schemes.derived.common import LAND_FROM_COASTLINES
from lnox.schemes.derived.library import derived
from lnox.schemes.flashes.library import in_library

RAINS = {"convective": CONVECTIVE_RAIN, "total": TOTAL_RAIN}

# The rain, what else must hold for it to be taken, and why it was.
_Way = tuple[str, tuple[Field, ...], str]
# Files of a run without a cumulus scheme hold convective rain in name only.
_UNLESS_CHOSEN: list[_Way] = [
    ("total", (NO_CUMULUS_SCHEME,), ", as the run had no cumulus scheme"),
    ("convective", (), ""),
    ("total", (), ", as the files hold no convective rain"),
]


def _formula(scheme: str, label: str, ask: Ask) -> Formula:
    chosen = ask("rain", None)
    ways, stand_ins = [], []
    for rain, conditions, why in [(chosen, (), "")] if chosen else _UNLESS_CHOSEN:
        own = _with_rain(scheme, rain, ask)
        origin = f"{label} {rain} rain{why}"
        ways += [
            replace(way, needs=(*way.needs, *conditions), make=partial(_flashes, way, RAINS[rain]), origin=origin)
            for way in own.ways
        ]
        # Lifting a parcel is costly, and few columns have rain.
        capes = derived("cape", only_where=RAINS[rain])
        stand_ins += [*(reduce(Recipe.also_needing, conditions, cape) for cape in capes), *own.stand_ins]
    return Formula(ways, stand_ins)


def _with_rain(scheme: str, rain: str, ask: Ask) -> Formula:
    """The library takes a cell without a land fraction for land. Files without one have the shorelines."""
    unset = [LAND_FRACTION.name] if scheme == "cape-rain" and ask("sea_ratio", None) == 1 else []
    own = in_library(scheme, unset=unset)(lambda name, default: rain if name == "rain" else ask(name, default))
    return own._replace(stand_ins=[LAND_FROM_COASTLINES, *own.stand_ins])


def _flashes(way: Recipe, rain: Field, record: Record) -> Any:
    """Rain has used up the CAPE where it already falls, so a rate at the step's start alone is a poor partner."""
    return way.make(record.with_step_means(rain))


def _settled(supply: Supply) -> dict[str, Any]:
    return {"rain": "total" if TOTAL_RAIN in supply.needs_of(FLASHES) else "convective"}


SCHEME = Scheme(
    name="cape-rain",
    summary="CAPE times convective rain, or else total rain; a tenth of that at sea",
    source="Romps et al. 2014",
    inputs="rain; CAPE, or temperature, humidity and pressure",
    spacing_km=(8, 110),
    formula=partial(_formula, "cape-rain", "CAPE x"),
    counts_ground=True,
    settled=_settled,
)

BLEND = Scheme(
    name="blend",
    summary="the mean of cape-rain and of price with Luhar's laws, for global models",
    source="Romps et al. 2014; Luhar et al. 2021",
    inputs="rain, CAPE, convective cloud top",
    spacing_km=(8, 600),
    formula=partial(_formula, "blend", "the mean of Luhar's laws and CAPE x"),
    settled=_settled,
)

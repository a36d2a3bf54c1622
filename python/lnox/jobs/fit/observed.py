"""What a fit aims at: the flashes that hnldn makes of the strikes, where they were observed."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from lnox.domain.extremes import most_per_hour
from lnox.domain.fields import COVERAGE, FULL_COVERAGE, IC_DENSITY, OBSERVED, OCEAN_FACTOR, TOTAL_DENSITY, Field
from lnox.domain.recipes import Record, Supply
from lnox.domain.series import Series
from lnox.engine.config import Config
from lnox.errors import InputError, listing, log
from lnox.jobs.fit.cells import UNDER_GRID
from lnox.kernels.binding import Floats
from lnox.schemes.base import by_default
from lnox.schemes.flashes import SCHEMES

Mask = NDArray[np.bool_]

OBSERVED_RECIPES = [replace(way, field=OBSERVED) for way in SCHEMES["hnldn"].formula(by_default).ways]

# This share of the convection may lie far from any flash: in an optical sensor's file without COVERAGE, and in others.
_BLIND_SHARE, _BARREN_SHARE = 0.01, 0.25


def seen(record: Record) -> Mask:
    """Return the cells that were fully observed in this record, of those that reach into --grid."""
    return (record[COVERAGE] >= FULL_COVERAGE) & (record[UNDER_GRID] > 0)


def observed_flashes(record: Record) -> Floats:
    """Return ground and intracloud flashes per hour, with none in cells that were not fully observed."""
    flashes, counts = np.array(record[OBSERVED]), seen(record)
    return flashes if counts.all() else flashes * counts


def rests_on(supply: Supply, density: Field) -> bool:
    """True if the observed flashes come from this variable of the strikes."""
    return density in supply.trace([OBSERVED])


def sees_all_flashes(supply: Supply) -> bool:
    return rests_on(supply, IC_DENSITY) or rests_on(supply, TOTAL_DENSITY)


def require_reach(record: Record, flashes: Floats) -> None:
    """Refuse flashes where OCNMASK is 0: mnldn and pnldn multiply by it, so they cannot give them."""
    if (flashes * (record[OCEAN_FACTOR] == 0)).any():
        raise record.refusal([OCEAN_FACTOR], "OCNMASK is 0 where there were flashes, so the scheme cannot give them")


def require_flashes(flashes: float, source: object) -> None:
    """Refuse a target without flashes, since the fitted scheme would emit nothing in every later run."""
    if not flashes:
        raise InputError(
            f"{source}: it has no flash on this grid in the period of the meteorology, so there is nothing to fit. "
            "Check its dates, and the signs of its longitudes; lnox grid says when and where its flashes lie."
        )


def warn_of_blind_spots(supply: Supply, convection: Floats, flashes: Floats) -> None:
    """Warn if much convection lies where no flash was ever seen. The maps are sums over the record."""
    coverage, optical = supply.way(COVERAGE), supply.way(TOTAL_DENSITY)
    # Files without COVERAGE, among files with it, are listed under the name of their density.
    marked = isinstance(coverage, Series) and all(piece.variable == COVERAGE.found_as for piece in coverage.pieces)
    blind = convection[supply.grid.patch_sum(flashes) == 0].sum()
    if optical and not marked and blind > _BLIND_SHARE * convection.sum():
        log.warning(
            "%s: without COVERAGE, a place out of the sensor's view counts as having no lightning, and %.0f%% of the "
            "convection was where no flash was ever seen. Make the strikes again with lnox grid, which writes it.",
            *(optical, 100 * blind / convection.sum()),
        )
    elif blind > _BARREN_SHARE * convection.sum():
        log.warning(
            "%.0f%% of the convection was where no flash was ever seen, and the fit takes that for no lightning. "
            "If the strikes do not reach there, fit on a smaller --grid.",
            100 * blind / convection.sum(),
        )


def beyond_bound(record: Record) -> Mask:
    flashes = observed_flashes(record).sum(axis=0)
    is_beyond: Mask = flashes.reshape(-1, *record.grid.shape) > most_per_hour(record.grid.cell_area_km2())
    return is_beyond.reshape(record.shape)


def warn_of_impossible(cells: Floats, config: Config) -> None:
    """Warn of the cells where `beyond_bound` ever held. One such hour can outweigh a season."""
    if cells.any():
        log.warning(
            "%s: %d cells have an hour beyond anything observed, and the fit believes it; see lnox check",
            *(listing(config.strikes), np.count_nonzero(cells)),
        )

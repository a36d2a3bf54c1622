"""Intracloud flashes per cloud-to-ground flash, for CMAQ's summer and winter."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lnox.domain.fields import CG_DENSITY, IC_DENSITY, ICCG, TOTAL_DENSITY, Field
from lnox.domain.grid import Grid
from lnox.domain.period import shared_times
from lnox.domain.regrid import Scatter, patch_sum
from lnox.domain.series import Series
from lnox.domain.times import HOUR, day_of_year, from_stamp
from lnox.errors import InputError
from lnox.formats.gather import gather, read_source
from lnox.formats.maps import by_month, read_maps, require_within
from lnox.formats.netcdf import FilePool
from lnox.inputs import listing
from lnox.kernels.binding import Floats
from lnox.kernels.flashes import is_iccg_summer

log = logging.getLogger("lnox")

_SUMMER_MONTHS = np.array([is_iccg_summer(15 + round(30.4 * month)) for month in range(12)])
# With fewer in a cell's 3 x 3 patch, its own ratio is mostly noise.
_LEAST_CG_FLASHES = 20


def iccg_from_map(path: Path, grid: Grid) -> tuple[Floats, NDArray[np.bool_]]:
    """Summer and winter, and the cells that the map does not reach."""
    maps = read_maps(path)
    seasons = [[one for name, one in maps.items() if word in name.lower()] for word in ("sum", "win")]
    if all(len(found) == 1 and len(found[0].values) == 1 for found in seasons):
        (summer,), (winter,) = seasons
        source = Scatter(summer.lon, summer.lat, np.concatenate([summer.values, winter.values]))
    else:
        named = {name: one for name, one in maps.items() if name.lower() == "iccg"}
        source = by_month(path, named or maps, "ICCG, without columns for summer and winter,")
    values, beyond = source.on(grid)
    if len(values) == len(_SUMMER_MONTHS):
        values = np.array([values[_SUMMER_MONTHS].mean(axis=0), values[~_SUMMER_MONTHS].mean(axis=0)])
    require_within(path, "ICCG", values, ICCG.low, ICCG.high)
    return np.broadcast_to(values, (2, *grid.shape)), beyond


def iccg_from_strikes(paths: Sequence[Path], grid: Grid, pool: FilePool) -> Floats:
    """Summer and winter, from the hours for which both kinds were observed."""
    optical = [path for path in paths if read_source(path, pool, [TOTAL_DENSITY]).pieces]
    # The LNT beside an LNT_TOTAL was derived from it, not observed.
    stored = _series(optical, [TOTAL_DENSITY], grid, pool)
    stored |= _series([path for path in paths if path not in optical], [CG_DENSITY, IC_DENSITY], grid, pool)
    other = TOTAL_DENSITY if optical else IC_DENSITY
    if not {CG_DENSITY, other} <= stored.keys():
        raise InputError(f"{listing(paths)}: ICCG needs LNT from a network, and its LNT_IC or a sensor's LNT_TOTAL")

    cg, ic = np.zeros((2, 2, *grid.shape))
    times, step = shared_times([stored[CG_DENSITY], stored[other]], None, None)
    for time in map(from_stamp, times):
        season = 0 if is_iccg_summer(day_of_year(time)) else 1
        ground, rest = (stored[field].at(time) * grid.cell_area_km2() * (step / HOUR) for field in (CG_DENSITY, other))
        cg[season] += ground
        ic[season] += rest - ground if optical else rest
    observed = [season for season in (0, 1) if cg[season].any()]
    if not observed:
        raise InputError(f"{listing(paths)}: there is no cloud-to-ground flash in the hours that the files share")
    if len(observed) == 1:
        log.warning("only %s was observed, so its ICCG serves all year", ("summer", "winter")[observed[0]])
    return np.array([_ratio(ic[season], cg[season]) for season in (observed[0], observed[-1])])


def _series(paths: Sequence[Path], wanted: list[Field], grid: Grid, pool: FilePool) -> dict[Field, Series]:
    return gather({"strikes": paths}, wanted, pool, grid).series


def _ratio(ic: Floats, cg: Floats) -> Floats:
    near_ic, near_cg = patch_sum(ic), patch_sum(cg)
    ratio = np.divide(near_ic, near_cg, out=np.full(cg.shape, ic.sum() / cg.sum()), where=near_cg >= _LEAST_CG_FLASHES)
    return np.clip(ratio, ICCG.low, ICCG.high)

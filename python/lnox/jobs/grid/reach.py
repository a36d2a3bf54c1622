"""How far a network sees. A table does not say, and neither do NOAA's products of NLDN."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lnox.domain.boundaries import Boundary
from lnox.domain.mesh import Mesh
from lnox.engine.config import Config
from lnox.errors import InputError, UsageError, log
from lnox.formats.maps.boundaries import read_boundaries
from lnox.jobs.grid.coverage import Coverage
from lnox.kernels.binding import Floats

# A judgement, not a measurement; docs/strikes.md gives the evidence. MRMS's own mark of no coverage is no guide:
# the one real file that was read does not use it, even in mid-ocean.
USUAL_REACH_KM = 300.0

# The contiguous US to about 50 km, clockwise from Cape Flattery.
_OUTLINE = np.array([
    (-124.7, 48.4), (-123.2, 48.3), (-123.2, 49.0), (-95.2, 49.0), (-95.0, 49.4), (-94.5, 48.7), (-89.5, 48.0),
    (-88.4, 48.3), (-84.1, 46.5), (-82.5, 45.3), (-82.1, 43.6), (-83.1, 42.0), (-82.5, 41.7), (-79.0, 42.8),
    (-79.1, 43.5), (-76.8, 43.6), (-74.9, 45.0), (-71.5, 45.0), (-70.3, 45.9), (-69.2, 47.5), (-67.8, 47.1),
    (-67.8, 45.7), (-66.9, 44.8), (-70.1, 43.6), (-70.6, 42.6), (-69.9, 41.9), (-69.9, 41.2), (-73.9, 40.4),
    (-75.9, 37.0), (-75.5, 35.2), (-78.0, 33.8), (-80.8, 32.0), (-81.4, 30.6), (-80.0, 26.8), (-80.3, 25.1),
    (-81.8, 24.5), (-81.7, 25.9), (-82.8, 27.8), (-82.8, 29.1), (-84.0, 30.0), (-85.3, 29.6), (-86.5, 30.3),
    (-88.8, 30.2), (-89.1, 29.0), (-91.0, 29.0), (-93.8, 29.7), (-97.0, 27.9), (-97.1, 25.9), (-99.1, 26.4),
    (-101.4, 29.8), (-102.5, 29.7), (-103.2, 29.0), (-104.5, 29.6), (-106.5, 31.8), (-108.2, 31.8), (-108.2, 31.3),
    (-111.1, 31.3), (-114.8, 32.5), (-117.1, 32.5), (-118.4, 33.7), (-120.6, 34.5), (-123.7, 38.9), (-124.4, 40.4),
    (-124.6, 42.8), (-124.0, 46.2), (-124.7, 48.4),
])  # fmt: skip
# Rounding may leave this share of a cell outside a boundary that follows its side.
_SLIVER = 0.01


def _contiguous_us() -> Boundary:
    import shapely

    return Boundary("the contiguous US", shapely.Polygon(_OUTLINE))


class Reach(NamedTuple):
    inside: Floats  # each cell's share, which is 0 or 1 where its centre decides
    description: str

    @property
    def is_within(self) -> NDArray[np.bool_]:
        return self.inside >= 1


def stated_reach(config: Config, grid: Mesh) -> Reach | None:
    """Return the cells that --reach or --nldn-reach-km leaves observed, or None without either.

    Each cell is in or out. Its count includes any flashes beyond the reach, so a share would make up for them twice.
    """
    given, km = config.reach, config.reach_km
    if given is None:
        if km is not None:
            raise UsageError("--reach-km is a distance from --reach; give that too, or --nldn-reach-km for NLDN")
        if (km := config.nldn_reach_km) is None:
            return None
        description = f"NLDN's reach, taken as {km:g} km from the contiguous US (--nldn-reach-km)"
        return Reach(1.0 * _contiguous_us().holds(*grid.centres(), km), description)
    if config.given("nldn_reach_km"):
        raise UsageError("--reach and --nldn-reach-km are two ways to state the reach; give one")
    boundary = Boundary.joined(given.name, read_boundaries(given)) if isinstance(given, Path) else given.boundary()
    # Without a distance the edge is sharp, as where a table was cut, and a cell that it cuts lacks some flashes.
    inside = 1.0 * boundary.holds(*grid.centres(), km) if km else boundary.share_of(grid)
    inside = np.where(inside >= 1 - _SLIVER, 1.0, inside)
    if inside.max() < 1:
        west, south, east, north = boundary.shape.bounds
        raise InputError(
            f"--reach {given} holds none of the grid's cells. It spans longitudes {west:g} to {east:g} and latitudes "
            f"{south:g} to {north:g}; longitudes come first, and are negative in the west."
        )
    return Reach(inside, f"the network's reach ({f'{km:g} km from ' if km else ''}--reach {boundary.name})")


def warn_of_far_cells(grid: Mesh, in_view: Floats) -> None:
    """Warn of cells that MRMS claims to cover, but that lie beyond NLDN's usual reach."""
    lon, lat = (degrees[in_view > 0] for degrees in grid.centres())
    if far := np.count_nonzero(~_contiguous_us().holds(lon, lat, USUAL_REACH_KM)):
        log.warning(
            "all of MRMS's grid counts as observed, but %d of these cells lie over %g km from the contiguous US, where "
            "NLDN misses many flashes. --nldn-reach-km %g marks them as not observed, for the fits and --fill-with.",
            *(far, USUAL_REACH_KM, USUAL_REACH_KM),
        )


class WithinReach:
    """Another coverage, cut to the cells within the reach."""

    def __init__(self, coverage: Coverage, reach: Reach, *, is_for_fit: bool = False) -> None:
        self._coverage, self._is_within, self._description = coverage, reach.is_within, reach.description
        self._is_for_fit = is_for_fit  # A fit leaves out the cells beyond, and so lacks nothing.

    def check(self, hours: range) -> None:
        if not self._is_for_fit and (lacking := np.count_nonzero(~self._is_within)):
            log.warning(
                "%d of the %d cells lie beyond %s. Their lightning is unknown, not zero: COVERAGE marks them, and a "
                "run without --fill-with lacks much of their NO.",
                *(lacking, self._is_within.size, self._description),
            )
        self._coverage.check(hours)

    def at(self, hour: int) -> tuple[Floats, Floats]:
        share, factor = self._coverage.at(hour)
        return share * self._is_within, np.where(self._is_within, factor, 1.0)

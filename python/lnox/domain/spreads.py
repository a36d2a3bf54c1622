"""The published spreads that a budget's range is made from. docs/validation.md says where each applies.

Few of the sources state a level. It is lnox's own judgement to read each pair as the 5th and 95th percentiles of a
lognormal distribution, and to pass from a day in a region to a year on the globe as `locality` does.
"""

import math
from typing import NamedTuple

LEVEL = 0.9
_REGION_KM2, _EARTH_KM2, _YEAR_DAYS = 1e6, 5.1e8, 365.25

Bounds = tuple[float, float]


class Spread(NamedTuple):
    local: Bounds  # for a day in a region
    wide: Bounds  # for a year on the globe

    def at(self, locality: float) -> Bounds:
        low, high = (one**locality * other ** (1 - locality) for one, other in zip(self.local, self.wide, strict=True))
        return low, high


def _within(local: float, wide: float) -> Spread:
    return Spread((1 / local, local), (1 / wide, wide))


# Moles a flash. Schumann and Huntrieser (2007) give 2 to 40e25 molecules for a typical flash, and 2 to 8 Tg N a year
# for the globe's 44 flashes a second.
YIELD_MOL = Spread((33.0, 664.0), (103.0, 411.0))
# All flashes for each ground flash, 1 + ICCG. Over the US, ICCG is 2.94 with a standard deviation of 1.3 (Boccippio
# et al. 2001). For the globe it is from 2.3 (Price et al. 1997) to 3.5, the higher value of WRF's coarse map.
FLASHES_PER_GROUND_FLASH = Spread((2.2, 6.3), (3.3, 4.5))

# The rest are the truth over the estimate.
# With a map of ICCG, NLDN's totals were 15 to 25% from those scaled to LIS/OTD, and 36% in a month (Allen et al. 2010).
MAPPED_ICCG = _within(1 / (1 - 0.36), 1 / (1 - 0.2))
# A coarse law of place moves the middle of Boccippio's spread, and is taken to leave its width.
ICCG_BY_PLACE = _within(*(math.sqrt(high / low) for low, high in FLASHES_PER_GROUND_FLASH))
# What no fit removes. Rain per ground flash spans 0.70 to 6.4e4 m3 among storms (Gungle and Krider 2006), and the
# globe's years span 11.3 to 13.1 Tg N (Price et al. 1997, table 1).
WEATHER = _within(math.sqrt(6.4 / 0.70), math.sqrt(13.1 / 11.3))
SCHEME_BIAS = {
    "unfitted": _within(323 / 46, 323 / 46),  # Price and Rind's law on MERRA-2 gives 323 flashes a second (HEMCO).
    "fitted": _within(1.4, 1.4),  # Fitted to NLDN, mNLDN gave 40% more than NLDN in two summers (Kang et al. 2019).
    "anchored": _within(44 / 39, 44 / 39),  # OTD saw 44 +/- 5 flashes a second (Schumann and Huntrieser 2007).
    "fitted to moles": _within(1, 1),
}

# The share of flashes that is detected, where the strikes name none of the networks in networks.py.
# NLDN sees 0.93 of the ground flashes (Allen et al. 2010), to within 5% (Zhang et al. 2020).
GROUND_EFFICIENCY = (0.88, 0.98)
# Earth Networks saw 62.4% of LIS's flashes in 2011, and later 88% of the intracloud ones (Zhang et al. 2020).
TOTAL_EFFICIENCY = (0.624, 0.88)


def locality(area_km2: float, hours: float) -> float:
    """Return 1 for at most a day on a million km2, falling with the logarithm of each to 0 for a year on the globe."""
    regions, days = max(area_km2 / _REGION_KM2, 1), min(max(hours / 24, 1), _YEAR_DAYS)
    return max(0.0, 1 - math.log(regions * days) / math.log(_EARTH_KM2 / _REGION_KM2 * _YEAR_DAYS))

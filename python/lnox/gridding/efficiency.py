"""Detection efficiency: the share of flashes that a network sees."""

from pathlib import Path

import numpy as np

from lnox.domain.grid import Grid
from lnox.errors import InputError
from lnox.formats.maps import by_month, read_maps, require_within
from lnox.gridding.options import EFFICIENCY_RANGE
from lnox.kernels.binding import Floats
from lnox.settings.resolve import Settings


def efficiency_by_month(settings: Settings, grid: Grid) -> Floats:
    """Shape (12, rows, columns), January first."""
    given = settings.ask("efficiency", 1.0)
    if not isinstance(given, Path):
        return np.broadcast_to(given, (12, *grid.shape))
    maps, beyond = by_month(given, read_maps(given), "a detection efficiency").on(grid)
    if beyond.any():
        raise InputError(
            f"{given}: the map does not reach {np.count_nonzero(beyond)} of the grid's {beyond.size} cells"
        )
    if bounds := settings.ask("efficiency_bounds", None):
        maps = np.clip(maps, *bounds)
    require_within(given, "the detection efficiency (a share, not a percentage)", maps, *EFFICIENCY_RANGE)
    return np.broadcast_to(maps, (12, *grid.shape))

"""LIS/OTD's flashes from the packaged table by month, band of latitude, and land or sea."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lnox.domain.mesh import Mesh
from lnox.domain.overlaps import LatLonCells
from lnox.domain.remap import Remap
from lnox.formats.maps.coastlines import LAND
from lnox.kernels.binding import Floats

TABLE = Path(__file__).with_name("lis_otd.csv")
BAND_DEG, BANDS = 10, 18
# The table's rows are narrower than the bands that share a factor, as a domain can end where flashes fall off steeply.
ROW_DEG, ROWS = 5, 36
_BOXES = LatLonCells(np.linspace(-180, 180, 2 * BANDS + 1), np.linspace(-90, 90, ROWS + 1))
# A domain must hold this share of its bands' flashes. docs/fit.md gives the errors on which that judgement rests.
# For boxes that held only 50 to 70%, the table gave 0.79 to 1.40 of the map's total in nine cases of ten.
LEAST_HELD_SHARE = 0.85
# With more of its flashes than this in rows that it cuts, a domain's total is in doubt. This too is a judgement.
MOST_CUT_SHARE = 0.2


@cache
def _table() -> tuple[Floats, Floats]:
    """Return flashes per hour as (land or sea, month, row), and the areas in km2 as (land or sea, 1, row)."""
    lines = [line for line in TABLE.read_text().splitlines() if not line.startswith("#")]
    rows = np.loadtxt(lines[1:], delimiter=",", usecols=range(2, 15)).reshape(2, ROWS, 13).transpose(0, 2, 1)
    return rows[:, 1:] * 3600, rows[:, :1] * 1e6


def band_of(grid: Mesh) -> NDArray[np.intp]:
    """Return the band of each cell's centre, from 0 at the south pole."""
    lat = np.broadcast_to(np.nan_to_num(grid.centres()[1]), grid.shape)
    return np.clip((lat + 90) // BAND_DEG, 0, BANDS - 1).astype(np.intp)


class BandedFlashes:
    """The table on a grid. Each cell is part land and part sea, by the shorelines that divided the table."""

    def __init__(self, grid: Mesh) -> None:
        land = LAND.share_of(grid)
        self._grid, self._km2 = grid, np.array([land, 1 - land]) * grid.true_area_km2()
        self._remap = Remap.by_area(_BOXES, grid)

    def per_hour(self, month: int) -> Floats:
        """Return the flashes in each cell. Months count from 0."""
        return np.asarray(self._by_surface(month).sum(axis=0))

    def total(self, hours: Mapping[int, float], under: Floats | float, rows: NDArray[np.bool_] | bool = True) -> float:
        """Return the flashes of so many hours of each month, in the share `under` of the cells."""
        return sum(float((self._by_surface(month, rows) * under).sum()) * length for month, length in hours.items())

    def on_mask(self, is_land: NDArray[np.bool_], under: Floats, month: int) -> Floats:
        """Return the same flashes with each band's land in the cells that count as land, and its sea in the others.

        Otherwise the sea's cells would take the flashes of their coasts: on 2.5 degrees, 26% of all in place of 21%.
        """
        band, result = band_of(self._grid), np.zeros(self._grid.shape)
        for flashes, is_own in zip(self._by_surface(month), (is_land, ~is_land), strict=True):
            km2 = self._km2.sum(axis=0) * is_own
            total, room = (np.bincount(band.ravel(), (one * under).ravel(), BANDS)[band] for one in (flashes, km2))
            result += np.divide(total * km2, room, out=flashes, where=room > 0)
        return result

    def cut_share(self, hours: Mapping[int, float], under: Floats | float) -> float:
        """Return the share of these months' flashes in rows of which the domain holds less than it does of others."""
        km2 = self._km2.sum(axis=0) * under
        held = np.array([(self._on_cells(row) * km2).sum() for row in np.eye(ROWS)]) / _table()[1].sum(axis=(0, 1))
        return self.total(hours, under, held < 0.9 * held.max()) / (self.total(hours, under) or 1)

    def _on_cells(self, by_row: Floats) -> Floats:
        return np.nan_to_num(self._remap.apply(np.repeat(by_row[..., np.newaxis], 2 * BANDS, axis=-1), "mean"))

    def _by_surface(self, month: int, rows: NDArray[np.bool_] | bool = True) -> Floats:
        flashes, km2 = _table()
        density = np.divide(flashes[:, month], km2[:, 0], out=np.zeros((2, ROWS)), where=km2[:, 0] > 0)
        return np.asarray(self._on_cells(density * rows) * self._km2)


def held_share(grid: Mesh, under: Floats | float) -> float:
    """Return the share of a band's yearly flashes that the domain holds, as a mean over the domain's flashes."""
    flashes, km2 = (one.reshape(2, -1, BANDS, ROWS // BANDS).sum(axis=-1) for one in _table())
    band, land = band_of(grid).ravel(), LAND.share_of(grid)
    own_km2 = [np.bincount(band, (part * under * grid.true_area_km2()).ravel(), BANDS) for part in (land, 1 - land)]
    whole = flashes.sum(axis=1)
    held = (whole * np.minimum(own_km2 / np.maximum(km2[:, 0], 1), 1)).sum(axis=0)
    return float((held**2 / np.maximum(whole.sum(axis=0), 1)).sum() / (held.sum() or 1))


def sectors_spanned(grid: Mesh, under: Floats | float) -> int:
    """Return how many of the twelve sectors of 30 degrees of longitude hold a cell's centre."""
    lon = np.broadcast_to(np.nan_to_num(grid.centres()[0]), grid.shape)[np.broadcast_to(under, grid.shape) > 0]
    return int(np.count_nonzero(np.bincount((lon // 30).astype(np.intp) % 12)))


def why_not_served(grid: Mesh, under: Floats | float = 1.0) -> str | None:
    """Say why the table does not serve the share `under` of these cells, or return None if it does."""
    if sectors_spanned(grid, under) <= 6:  # This spares a region the reading of the shorelines.
        cause = "spans at most half of the longitudes"
    elif (share := held_share(grid, under)) < LEAST_HELD_SHARE:
        cause = f"holds {share:.0%} of its bands' flashes, where {LEAST_HELD_SHARE:.0%} are needed"
    else:
        return None
    return f"the table of LIS/OTD has only means around bands of latitude, and this domain {cause}"


def table_to_compare(grid: Mesh, hours: Mapping[int, float], under: Floats | float) -> BandedFlashes | None:
    """Return the table on this grid, or None if its total for these cells and months is in doubt."""
    if why_not_served(grid, under):
        return None
    table = BandedFlashes(grid)
    return None if table.cut_share(hours, under) > MOST_CUT_SHARE else table

"""Recipes for the fields that no file holds as such."""

from functools import lru_cache
from typing import Any

import numpy as np

from lnox.domain import fields
from lnox.domain.coast import DEFAULT_COAST_KM, is_made_up, near_land
from lnox.domain.fields import Field
from lnox.domain.mesh import Mesh
from lnox.domain.raster import WHOLE, Raster, Window
from lnox.domain.recipes import Recipe, Record, constant
from lnox.domain.times import HOUR, day_of_year
from lnox.errors import log
from lnox.formats.maps.coastlines import LAND, land_and_coast
from lnox.kernels.binding import Floats
from lnox.kernels.catalogue import DERIVATIONS
from lnox.kernels.column import flash_no, partition_total
from lnox.kernels.derivations import derive
from lnox.kernels.flashes import is_iccg_summer
from lnox.schemes.base import Ask
from lnox.schemes.derived.pressure_levels import FROM_PRESSURE_LEVELS

# The mean over the contiguous US (Boccippio et al. 2001, as Allen et al. 2010 use it).
DEFAULT_ICCG = 2.94
OPEN_WATER_FACTOR = 0.2
_ROUNDING, _TELLING_CELLS = 1e-4, 10
_KEEP_ALIKE = "If you change LNT, change LNT_OFFSHORE alike or remove it."


def ocean_factor(near_share: Floats) -> Floats:
    """Return the mean factor of an area, or of flashes, of which this share is on land or near it."""
    return OPEN_WATER_FACTOR + (1 - OPEN_WATER_FACTOR) * near_share


def ocean_factors(
    grid: Mesh, land_fraction: Floats | None, coast_km: float, window: Window = WHOLE, *, by_flash: bool = False
) -> tuple[Floats, bool]:
    """Return the factor of each cell in the window, and whether it comes from the model's own mask.

    It rests on the share of the cell that is near the Earth's shorelines, so that it does not depend on the cells.
    A mask decides, by whole cells, if its geography is made up, or if there is no coastal band and the flashes
    have no places of their own, as they have `by_flash`.
    """
    if land_fraction is not None and (
        not (coast_km or by_flash) or is_made_up(grid, land_fraction, coast_km, LAND, land_and_coast(DEFAULT_COAST_KM))
    ):
        return ocean_factor(1.0 * near_land(grid, land_fraction, coast_km)[window]), True
    return ocean_factor(land_and_coast(coast_km).share_of(grid)[window]), False


def ocean_recipes(coast_km: float, origin: str, offshore_km: float = DEFAULT_COAST_KM) -> list[Recipe]:
    """Return the recipes of the ocean factor: at each flash's own place if the strikes tell it, else by area.

    `offshore_km` is the width of the band by which the strikes tell it.
    """
    coast = _Coast(coast_km, origin)
    return [coast.by_flash, coast.by_cell] if coast_km == offshore_km else [coast.by_cell]


class _Coast:
    def __init__(self, coast_km: float, origin: str) -> None:
        self._coast_km = coast_km
        self._doubted: Mesh | None = None  # the very grid of a job that has been warned
        self._latest: list[Any] = []  # a place, its land mask and its factors, since the next record has the same
        rule = f"1 within {coast_km:g} km of land, and {OPEN_WATER_FACTOR} beyond ({origin})"
        self.by_cell = Recipe(fields.OCEAN_FACTOR, (fields.LAND_FRACTION,), lambda one: self._of_cells(one)[0], rule)
        needs = (fields.OFFSHORE_DENSITY, fields.CG_DENSITY, fields.LAND_FRACTION)
        self.by_flash = Recipe(fields.OCEAN_FACTOR, needs, self._of_flashes, rule)

    def _of_cells(self, record: Record, *, by_flash: bool = False) -> tuple[Floats, bool]:
        grid, land, window = record.uncut(fields.LAND_FRACTION)  # land just outside the window has a coast within it
        place = grid, window, by_flash
        if not self._latest or self._latest[0] != place or not np.array_equal(land, self._latest[1]):
            self._latest = [place, land, ocean_factors(grid, land, self._coast_km, window, by_flash=by_flash)]
        factors: tuple[Floats, bool] = self._latest[2]
        return factors

    def _of_flashes(self, record: Record) -> Floats:
        factors, is_by_mask = self._of_cells(record, by_flash=True)
        if is_by_mask:
            return factors
        lit = np.nonzero(record[fields.CG_DENSITY])
        offshore = record[fields.OFFSHORE_DENSITY][lit] / record[fields.CG_DENSITY][lit].astype(float)
        if (offshore > 1 + _ROUNDING).any():
            raise record.refusal([fields.OFFSHORE_DENSITY], f"LNT_OFFSHORE is over LNT, its whole. {_KEEP_ALIKE}")
        # If LNT alone was scaled up, one share under 1 is left in every cell of open water.
        in_open = offshore[factors[lit] == OPEN_WATER_FACTOR]
        is_alike = in_open.size >= _TELLING_CELLS and np.ptp(in_open) < _ROUNDING
        if is_alike and _ROUNDING < in_open[0] < 1 - _ROUNDING and self._doubted is not record.grid:
            self._doubted = record.grid
            log.warning("LNT_OFFSHORE is only %.3g of LNT over open water. %s", in_open[0], _KEEP_ALIKE)
        factors = factors.copy()
        factors[lit] = ocean_factor(1 - np.minimum(offshore, 1))
        return factors


def equivalent_cg_density(record: Record, total_density: Floats) -> Floats:
    """Return the LNT from which equation 9 makes as many flashes as an optical sensor saw."""
    cg_density, _ = partition_total(total_density, record[fields.ICCG])
    factor = np.broadcast_to(record[fields.OCEAN_FACTOR], cg_density.shape)
    if cg_density[factor == 0].any():
        raise record.refusal([fields.OCEAN_FACTOR], "OCNMASK is 0 where there were flashes, so no LNT can give them")
    return np.divide(cg_density, factor, out=cg_density, where=factor > 0)


def _seasonal_iccg(record: Record) -> Floats:
    summer = is_iccg_summer(day_of_year(record.time))
    iccg: Floats = record[fields.ICCG_SUMMER if summer else fields.ICCG_WINTER]
    return iccg


def _hybrid_edges(record: Record) -> Floats:
    return record.layers.edge_pa(record[fields.SURFACE_PRESSURE])


def square_degrees(area: Field) -> Recipe:
    def make(record: Record) -> Floats:
        if isinstance(record.grid, Raster) and record.grid.is_latlon:
            return np.array(record.grid.x_cell * record.grid.y_cell)
        row = next(row for row in DERIVATIONS if row.field == fields.CELL_SQUARE_DEGREES.name)
        return derive(row, {"cell_area": record[area], "latitude": record[fields.LATITUDE]}, record.shape)

    return Recipe(fields.CELL_SQUARE_DEGREES, (fields.LATITUDE, area), make)


def chosen_area(ask: Ask) -> Field:
    """Return the area that a scheme takes, unless it is one of CMAQ's."""
    return fields.TRUE_AREA if ask("cell_area", "true") == "true" else fields.CELL_AREA


def _mol_s(record: Record, ic_share: float) -> Floats:
    active = record.flashing
    cg, ic, molsn, molsnic = active.of((*record[fields.FLASHES], record[fields.MOLSN], record[fields.MOLSNIC]))
    return active.on_grid(flash_no(cg, ic, molsn, molsnic * ic_share) / HOUR.total_seconds())


_land_share = lru_cache(maxsize=1)(LAND.share_of)
LAND_FROM_COASTLINES = Recipe(
    fields.LAND_FRACTION, (), lambda record: _land_share(record.grid), "from the GSHHG shorelines"
)
HYBRID_EDGES = Recipe(fields.EDGE_PRESSURE, (fields.SURFACE_PRESSURE,), _hybrid_edges)
SEASONAL_ICCG = Recipe(fields.ICCG, (fields.ICCG_SUMMER, fields.ICCG_WINTER), _seasonal_iccg)


def cmaq_iccg(ask: Ask) -> list[Recipe]:
    """CMAQ reads two seasons, so its schemes pass over a file's monthly maps unless they are asked for."""
    return [] if ask("iccg_by", None) == "month" else [SEASONAL_ICCG]


DERIVED = [
    Recipe(fields.COLUMN, (fields.FLASHES, fields.MOLSN, fields.MOLSNIC), lambda one: _mol_s(one, 1), is_cellwise=True),
    Recipe(fields.CG_COLUMN, (fields.COLUMN,), lambda record: _mol_s(record, 0)),
    Recipe(fields.LATITUDE, (), lambda record: record.grid.latitudes()),
    *FROM_PRESSURE_LEVELS,
    Recipe(
        fields.TOTAL_RAIN,
        (fields.CONVECTIVE_RAIN, fields.LARGE_SCALE_RAIN),
        lambda record: record[fields.CONVECTIVE_RAIN] + record[fields.LARGE_SCALE_RAIN],
        is_cellwise=True,
    ),
    Recipe(fields.FREEZING_LEVEL, (fields.STORED_FREEZING_LEVEL,), lambda record: record[fields.STORED_FREEZING_LEVEL]),
    Recipe(fields.LAND_FRACTION, (fields.STORED_LAND,), lambda record: record[fields.STORED_LAND]),
    Recipe(
        fields.LAND_FRACTION,
        (fields.OCEAN_FACTOR,),
        lambda record: 1.0 * (np.float32(record[fields.OCEAN_FACTOR]) > np.float32(OPEN_WATER_FACTOR)),
        "from the ocean factor",
        "land is taken from OCNMASK, which may count coastal water as land; add GRIDCRO2D to --met",
    ),
    Recipe(fields.COVERAGE, (), lambda _: 1.0),
    Recipe(fields.CELL_AREA, (), lambda record: record.grid.cell_area_km2()),
    Recipe(fields.TRUE_AREA, (), lambda record: record.grid.true_area_km2()),
    Recipe(fields.ICCG, (fields.ICCG_BY_MONTH,), lambda record: record[fields.ICCG_BY_MONTH][record.time.month - 1]),
    SEASONAL_ICCG,
    Recipe(fields.ICCG, (fields.ICCG_MONTH,), lambda record: record[fields.ICCG_MONTH]),
]

WITHOUT_PARAMS = [
    constant(fields.ICCG_SUMMER, DEFAULT_ICCG, "default"),
    constant(fields.ICCG_WINTER, DEFAULT_ICCG, "default"),
    _Coast(DEFAULT_COAST_KM, "default").by_cell,  # A fit stores one factor for all hours.
    LAND_FROM_COASTLINES,
]

"""Recipes for the fields that no file holds as such."""

import numpy as np

from lnox.domain import fields
from lnox.domain.recipes import Recipe, Record, constant
from lnox.domain.times import day_of_year
from lnox.kernels.binding import Floats
from lnox.kernels.column import partition_total
from lnox.kernels.flashes import is_iccg_summer

# The mean over the contiguous US (Boccippio et al. 2001, as Allen et al. 2010 use it).
DEFAULT_ICCG = 2.94
OPEN_WATER_FACTOR = 0.2


def ocean_factor(land_fraction: Floats) -> Floats:
    return np.where(land_fraction > 0, 1.0, OPEN_WATER_FACTOR)


def equivalent_cg_density(record: Record, total_density: Floats) -> Floats:
    """The LNT from which equation 9 makes as many flashes as an optical sensor saw."""
    cg_density, _ = partition_total(total_density, record[fields.ICCG])
    factor = np.broadcast_to(record[fields.OCEAN_FACTOR], cg_density.shape)
    if cg_density[factor == 0].any():
        raise record.refusal([fields.OCEAN_FACTOR], "OCNMASK is 0 where there were flashes, so no LNT can give them")
    return np.divide(cg_density, factor, out=cg_density, where=factor > 0)


def _seasonal_iccg(record: Record) -> Floats:
    summer = is_iccg_summer(day_of_year(record.time))
    iccg: Floats = record[fields.ICCG_SUMMER if summer else fields.ICCG_WINTER]
    return iccg


def _edges_from_mid_layers(record: Record) -> Floats:
    """MCIP keeps mid-layer pressures only. Interpolating in sigma is exact on sigma layers."""
    sigma, middle_pa = np.array(record.layers.sigma), record[fields.LAYER_PRESSURE]
    known_sigma = np.concatenate(([1.0], (sigma[:-1] + sigma[1:]) / 2, [0.0]))
    known_pa = [record[fields.SURFACE_PRESSURE], *middle_pa, record.layers.top_pa]
    edge_pa = np.empty((len(sigma), *record.grid.shape), np.float32)
    for edge in range(len(sigma)):
        share = float((sigma[edge] - known_sigma[edge]) / (known_sigma[edge + 1] - known_sigma[edge]))
        edge_pa[edge] = (1 - share) * known_pa[edge] + share * known_pa[edge + 1]
    return edge_pa


DERIVED = [
    Recipe(fields.CELL_AREA, (), lambda record: record.grid.cell_area_km2()),
    Recipe(fields.ICCG, (fields.ICCG_SUMMER, fields.ICCG_WINTER), _seasonal_iccg),
    Recipe(fields.ICCG, (fields.ICCG_MONTH,), lambda record: record[fields.ICCG_MONTH]),
    Recipe(fields.EDGE_PRESSURE, (fields.LAYER_PRESSURE, fields.SURFACE_PRESSURE), _edges_from_mid_layers),
]

WITHOUT_PARAMS = [
    constant(fields.ICCG_SUMMER, DEFAULT_ICCG, "default"),
    constant(fields.ICCG_WINTER, DEFAULT_ICCG, "default"),
    Recipe(
        fields.OCEAN_FACTOR,
        (fields.LAND_FRACTION,),
        lambda record: ocean_factor(record[fields.LAND_FRACTION]),
        f"1 over land and {OPEN_WATER_FACTOR} over water (default)",
    ),
]

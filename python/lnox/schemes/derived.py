"""Recipes for the fields that no file holds as such."""

import numpy as np

from lnox.domain import fields
from lnox.domain.recipes import Recipe, Record
from lnox.domain.times import day_of_year
from lnox.kernels.binding import Floats
from lnox.kernels.flashes import is_iccg_summer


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

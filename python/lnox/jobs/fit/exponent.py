"""The power of the rain that flashes follow.

A model puts a storm in the wrong cell and hour, which flattens any fit made there. So the hourly rain is raised to
each power first and then summed over a block and a day, and the powers are judged on those sums by their Poisson
deviance. Each block and month has a level of its own, so that neither climate nor season passes for a power.
"""

from typing import Any

import numpy as np

from lnox.domain.mesh import Mesh
from lnox.kernels.binding import Floats

EXPONENT_RANGE = (0.5, 1.5)
_TRIED = np.linspace(*EXPONENT_RANGE, 11)
_FINE = np.linspace(*EXPONENT_RANGE, 101)
# Shares of the flashes that come whatever the rain. The best is taken, so that storms the model missed do no harm.
_UNEXPLAINED = (1e-6, 0.01, 0.03, *np.arange(0.05, 0.8, 0.05).tolist())
_BLOCK_KM = 400
_LEAST_BLOCK_CELLS = 4
# How far, before any evidence, the domain's exponent is expected to lie from 1, and a block's from the domain's.
_DOMAIN_SPREAD, _BLOCK_SPREAD = 0.2, 0.1


class Blocks:
    """Nearly equal parts of a grid, numbered from 0."""

    def __init__(self, grid: Mesh) -> None:
        self.width_cells = max(_LEAST_BLOCK_CELLS, round(_BLOCK_KM / grid.spacing_km))
        down, across = (max(1, round(size / self.width_cells)) for size in grid.shape)
        row, column = np.indices(grid.shape)
        self.of_cell = row * down // grid.shape[0] * across + column * across // grid.shape[1]
        self.count = down * across

    def sums(self, values: Floats) -> Floats:
        return np.bincount(self.of_cell.ravel(), values.ravel(), self.count).astype(float)

    def by_power(self, weight: Floats, rain_cm_h: Floats) -> list[Any]:
        """Return the weighted rain to each power, summed over each block and over a stack of records."""
        wet = np.flatnonzero((rain_cm_h > 0) & (weight > 0))
        blocks, rain, wet_weight = self.of_cell.take(wet % self.of_cell.size), rain_cm_h.take(wet), weight.take(wet)
        return [np.bincount(blocks, wet_weight * rain**power, self.count) for power in _TRIED.tolist()]


class Exponents:
    """Finds the exponent of the rain in each block, from a month of evidence at a time."""

    def __init__(self, blocks: Blocks) -> None:
        self._blocks = blocks
        self._deviance = np.zeros((len(_UNEXPLAINED), len(_TRIED), blocks.count))
        self._freedom = 0

    def add_month(self, days: Floats) -> None:
        """Add the deviance of each power in one month. `days` holds the evidence of each day of a survey."""
        from scipy.special import rel_entr

        telling = (days.sum(axis=0) > 0).all(axis=0)
        month = days[..., telling].sum(axis=0)
        observed, watched, by_power = np.split(days[..., telling] / month, [1, 2], axis=1)
        for deviance, unexplained in zip(self._deviance, _UNEXPLAINED, strict=True):
            predicted = (1 - unexplained) * by_power + unexplained * watched
            deviance[:, telling] += 2 * month[0] * rel_entr(observed, predicted).sum(axis=0)
        self._freedom += int((np.count_nonzero(observed, axis=0) - 1).sum())

    def solve(self) -> Floats:
        """Return a smooth map of the exponent, which is 1 where there is no evidence."""
        from scipy.interpolate import CubicSpline
        from scipy.ndimage import uniform_filter

        if self._freedom < 2:
            return np.ones(self._blocks.of_cell.shape)
        totals = CubicSpline(_TRIED, self._deviance.sum(axis=2), axis=1)(_FINE).min(axis=1)
        # Flashes come in storms, so they scatter far more than Poisson's counts, and say that much less.
        dispersion = max(1.0, totals.min() / (self._freedom - 1))
        misfit = CubicSpline(_TRIED, self._deviance[totals.argmin()])(_FINE) / dispersion
        domain = _FINE[np.argmin(misfit.sum(axis=1) + ((_FINE - 1) / _DOMAIN_SPREAD) ** 2)]
        local = _FINE[np.argmin(misfit + ((_FINE[:, None] - domain) / _BLOCK_SPREAD) ** 2, axis=0)]
        smooth: Floats = uniform_filter(local[self._blocks.of_cell], self._blocks.width_cells, mode="nearest")
        return np.clip(smooth, *EXPONENT_RANGE)

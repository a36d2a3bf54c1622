"""The synthetic scene that the benchmarks share: CMAQ's 12US1 grid, with storms in clusters."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter

from lnox.demonstration.weather import DEMO_GRID
from support import DATA, header

GRID = replace(DEMO_GRID, x_origin=-2_556_000, y_origin=-1_728_000, columns=459, rows=299, name="12US1")
SIGMA = header(DATA / "summer/METCRO3D.nc")["VGLVLS"]
TOP_PA = 5000.0
SHAPE = (len(SIGMA) - 1, *GRID.shape)

# Every cell has its own pressure, which is harder on the table than real terrain is.
SURFACE_PA = np.random.default_rng(0).uniform(70_000, 103_000, GRID.shape).astype(np.float32)


def moving_storms(percent, count=8):
    """Fields with lightning in that share of the columns, in clusters about ten cells across."""
    random = np.random.default_rng(percent)
    potential = gaussian_filter(random.normal(size=GRID.shape), 4, mode="wrap")
    storms = np.where(potential >= np.quantile(potential, 1 - percent / 100), random.lognormal(size=GRID.shape), 0)
    return [np.roll(storms, (5 * step, 23 * step), (0, 1)).astype(np.float32) for step in range(count)]

"""The synthetic scene that the benchmarks share: CMAQ's 12US1 grid, with storms in clusters."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter

from lnox.formats.plumbing.ioapi_header import Header
from lnox.jobs.demo.inputs import write_made_up, write_meteorology
from lnox.jobs.demo.weather import DEMO_DAY, DEMO_GRID, DEMO_LAYERS, Weather
from makers.support import DATA, header
from processes import lnox_command

GRID = replace(DEMO_GRID, x_origin=-2_556_000, y_origin=-1_728_000, columns=459, rows=299, name="12US1")
SIGMA = header(DATA / "summer/METCRO3D.nc")["VGLVLS"]
TOP_PA = 5000.0
SHAPE = (len(SIGMA) - 1, *GRID.shape)
DAY_BYTES = 25 * 4 * int(np.prod(SHAPE))

# Every cell has its own pressure, which is harder on the table than real terrain is.
SURFACE_PA = np.random.default_rng(0).uniform(70_000, 103_000, GRID.shape).astype(np.float32)


def moving_storms(percent, count=8):
    """Fields with lightning in that share of the columns, in clusters about ten cells across."""
    random = np.random.default_rng(percent)
    potential = gaussian_filter(random.normal(size=GRID.shape), 4, mode="wrap")
    storms = np.where(potential >= np.quantile(potential, 1 - percent / 100), random.lognormal(size=GRID.shape), 0)
    return [np.roll(storms, (5 * step, 23 * step), (0, 1)).astype(np.float32) for step in range(count)]


def small_storms(percent, count=8):
    """The same share of the columns, in runs of about two cells at 3%, as on the published day."""
    random = np.random.default_rng(percent)
    potential = gaussian_filter(random.normal(size=GRID.shape), 1.1 if percent < 10 else 0.6, mode="wrap")
    storms = np.where(potential >= np.quantile(potential, 1 - percent / 100), random.lognormal(size=GRID.shape), 0)
    return [np.roll(storms, (5 * step, 23 * step), (0, 1)).astype(np.float32) for step in range(count)]


def run_command(folder, days, output="out.nc", grid=GRID):
    """Write the inputs of `hnldn`, and return the command that runs them."""
    folder.mkdir(exist_ok=True)
    weather, axis = Weather(grid), replace(DEMO_DAY, count=24 * days + 1)
    met2d, met3d, _ = write_meteorology(folder, weather, axis)
    flat, strikes, params = Header(grid, DEMO_LAYERS.lowest(), axis), folder / "strikes.nc", folder / "params.nc"
    densities = ([weather.cg_flashes(hour) / grid.cell_area_km2()] for hour in range(axis.count))
    write_made_up(strikes, flat, {"LNT": "km-2 h-1"}, densities)
    maps = [np.where(weather.land(), 1, 0.2), np.full(grid.shape, 3.5), np.full(grid.shape, 2.5)]
    write_made_up(params, replace(flat, axis=None), dict.fromkeys(["OCNMASK", "ICCG_SUM", "ICCG_WIN"], "1"), [maps])
    return lnox_command("run", "--met", met2d, met3d, "--strikes", strikes, "--params", params, "-o", folder / output)

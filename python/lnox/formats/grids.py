"""The model grid, from whichever file describes it."""

from pathlib import Path

import numpy as np

from lnox.domain.grid import Grid
from lnox.domain.projection import centres, misplacement_cells
from lnox.errors import InputError
from lnox.formats.gather import read_source
from lnox.formats.griddesc import read_griddesc
from lnox.formats.ioapi_header import is_ioapi
from lnox.formats.netcdf import FilePool, is_netcdf, naming

_TOLERANCE_CELLS = 0.1


def read_grid(path: Path, name: str | None = None) -> Grid:
    """Refuses a projection that is not supported, or that disagrees with the file's own LAT and LON."""
    coordinates = None
    if is_netcdf(path):
        with FilePool() as pool:
            if (found := read_source(path, pool, ()).grid) is None:
                raise InputError(f"{path}: this file has no grid")
            grid = found
            if is_ioapi(pool.dataset(path)) and {"LAT", "LON"} <= pool.dataset(path).variables.keys():
                coordinates = [pool.read(path, variable, (0, 0)) for variable in ("LON", "LAT")]
    else:
        grid = read_griddesc(path, name)
    with naming(path):
        centres(grid)
        if coordinates:
            row, column = np.indices(grid.shape)
            error = misplacement_cells(grid, coordinates[0], coordinates[1], column, row)
            if not error <= _TOLERANCE_CELLS:
                raise InputError(f"its LAT and LON lie up to {error:.2g} cells from where its header puts them")
    return grid

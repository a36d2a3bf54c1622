"""WRF-Chem's emission streams: moles per true km2 and hour in each layer, held from one record to the next."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from lnox.domain.layers import SURFACE
from lnox.domain.mesh import Mesh
from lnox.domain.nesting import same_cells
from lnox.domain.raster import Raster
from lnox.errors import InputError, log
from lnox.formats.hosts import wrf_chem_reading as reading
from lnox.formats.hosts.host import Host, WrittenFiles
from lnox.formats.hosts.wrf_chem_namelist import WRF_DATE, namelist_lines
from lnox.formats.hosts.wrf_chem_reading import EDGES, LAND_USE, REAL, STEP, STREAMS, UNITS, variable_in
from lnox.formats.hosts.writer import OutputLayout, Writer
from lnox.formats.kinds import in_netcdf
from lnox.formats.meteorology.wrf.counts import holds_only_counts
from lnox.formats.meteorology.wrf.grid import is_wrf, read_wrf_grid
from lnox.formats.meteorology.wrf.labels import PLANE
from lnox.formats.plumbing.ioapi_placement import placement_lines
from lnox.formats.plumbing.ioapi_writer import RecordWriter, appending_maps
from lnox.formats.plumbing.netcdf import Dataset, attributes_of, is_netcdf, open_netcdf
from lnox.formats.plumbing.netcdf_writer import as_comment, compression, config_attribute, new_netcdf
from lnox.formats.plumbing.staging import Staged
from lnox.formats.plumbing.stored_cells import GRID_ATTRIBUTE, grid_numbers

__all__ = ["HOST", "STREAMS", "own_attributes"]


def wrf_attributes(meteorology: Sequence[Path], grid: Mesh) -> dict[str, Any]:
    """Return the global attributes of the model's own output on this grid."""
    for path in filter(is_netcdf, meteorology):
        with open_netcdf(path) as dataset:
            if is_wrf(dataset) and not holds_only_counts(dataset) and same_cells(read_wrf_grid(path, dataset), grid):
                return attributes_of(dataset)
    raise InputError(
        "WRF-Chem needs its whole domain and its own attributes: give WRF output as --met without --grid, or the "
        "domain's wrfinput as --grid"
    )


def _require(layout: OutputLayout) -> None:
    attributes = wrf_attributes(layout.meteorology, layout.grid)
    stated = [attributes.get(f"{side}_GRID_DIMENSION") for side in ("BOTTOM-TOP", "SOUTH-NORTH", "WEST-EAST")]
    sizes = layout.layers.count, *layout.grid.shape
    if any(edges is not None and edges - 1 != size for edges, size in zip(stated[1:], sizes[1:], strict=True)):
        log.warning("the WRF files seem cropped from a larger domain, on which WRF-Chem could not use the output")
    if not layout.base and (missing := [name for name in LAND_USE if name not in attributes]):
        log.warning("the WRF files lack %s, which reading the output would reset in WRF-Chem", ", ".join(missing))
    if layout.stream == "aircraft":
        log.warning(
            "WRF-Chem silently ignores the aircraft stream with CBMZ, CB05 and SAPRC99, and with emiss_inpt_opt = 3. "
            "For those, give --add-to your wrfchemi file."
        )
    elif not layout.base:
        log.warning("this file would replace all of your emissions. To keep them, give --add-to your wrfchemi file.")


def own_attributes(layout: OutputLayout) -> dict[str, Any]:
    """Return the attributes from which lnox reads the grid, layers and step again."""
    layers = SURFACE if layout.is_column else layout.layers
    own = {GRID_ATTRIBUTE: grid_numbers(layout.raster), STEP: layout.axis.step.total_seconds()}
    return own | dict(zip(EDGES, layers.coefficients(), strict=True)) | config_attribute(layout.description)


def _write(output: Staged, layout: OutputLayout, *, compressed: bool = False) -> AbstractContextManager[RecordWriter]:
    (name, levels), grid = STREAMS[layout.stream], layout.grid
    sizes = {"Time": None, levels: 1 if layout.is_column else layout.layers.count}
    sizes |= dict(zip(PLANE, grid.shape, strict=True))
    attributes = wrf_attributes(layout.meteorology, grid) | own_attributes(layout)
    attributes["comment"] = as_comment([*layout.description[1:], *placement_lines(grid)])
    attributes["TITLE"] = "LIGHTNING EMISSIONS FROM LNOX FOR WRF V4.0"
    attributes.pop("history", None)  # It tells what was done to the meteorology, not to this file.
    with new_netcdf(output, "NETCDF4_CLASSIC" if compressed else "NETCDF3_64BIT_OFFSET") as dataset, output.writing():
        dataset.set_fill_off()
        dataset.setncatts({key: _classic(value) for key, value in attributes.items() if not key.startswith("_")})
        for dimension, size in (sizes | {"DateStrLen": 19}).items():
            dataset.createDimension(dimension, size)
        times = dataset.createVariable("Times", "S1", ("Time", "DateStrLen"))
        flux = dataset.createVariable(name, "f4", tuple(sizes), **(compression(grid, 2) if compressed else {}))
        labels = {"FieldType": np.int32(REAL), "MemoryOrder": "XYZ", "description": "NO from lightning"}
        flux.setncatts(labels | {"units": UNITS, "stagger": ""})
        stamps = "".join(f"{time:{WRF_DATE}}" for time in layout.axis).encode()
        times[:] = np.frombuffer(stamps, "S1").reshape(layout.axis.count, -1)
    factor = (3600 / grid.true_area_km2()).astype(np.float32)  # from mol/s to mol km-2 h-1
    return appending_maps(output, [name], grid, layout.axis.count, compressed=compressed, factor=factor)


def _classic(value: Any) -> Any:
    """Narrow the 64-bit integers that xarray saves, since netCDF-3 lacks them."""
    return np.int32(value) if np.asarray(value).dtype == np.int64 else value


def _settings(files: WrittenFiles) -> list[str]:
    domain = np.ravel(wrf_attributes(files.layout.meteorology, files.layout.grid).get("GRID_ID", 1))
    return namelist_lines(files, int(domain[0]))


def _doubts(path: Path, dataset: Dataset, grid: Raster, meteorology: Sequence[Path]) -> Iterator[str]:
    return reading.require_place(path, dataset, grid, wrf_attributes(meteorology, grid))


def holds_emissions(dataset: Dataset) -> bool:
    """True for a file of WRF-Chem's emissions. The model's output may hold them too, but has PSFC."""
    return bool(variable_in(dataset)) and "PSFC" not in dataset.variables


_PLAIN = Writer(
    option="wrf-chem",
    name="a WRF-Chem emission file",
    given_to="lnox run --add-to, summary, compare or plot",
    recognises=in_netcdf(holds_emissions),
    write=_write,
    read=reading.read_wrf_chem,
    copied_attributes=lambda layout: wrf_attributes(layout.meteorology, layout.grid),
)
HOST = Host(
    option="wrf-chem",
    title="WRF-Chem",
    writers={"ioapi": _PLAIN, "ioapi4": replace(_PLAIN, write=partial(_write, compressed=True))},
    settings=_settings,
    faults=reading.faults,
    misreadings=reading.misreadings,
    doubts_of_place=_doubts,
    require=_require,
    read=reading.read_wrf_chem,
)

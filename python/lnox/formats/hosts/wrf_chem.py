"""WRF-Chem's emission streams: moles per true km2 and hour in each layer, held from one record to the next."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from lnox.domain.grid import Grid
from lnox.domain.layers import SURFACE, Layers
from lnox.domain.nesting import same_cells
from lnox.domain.projection import true_area_km2
from lnox.domain.series import Piece
from lnox.domain.sparse import Maps
from lnox.domain.times import HOUR, TimeAxis, from_stamp
from lnox.errors import InputError
from lnox.formats.hosts.cf_reading import GRID_ATTRIBUTE, grid_numbers, grid_of_attribute
from lnox.formats.hosts.host import Files, Host
from lnox.formats.hosts.writer import Layout, Writer
from lnox.formats.kinds import in_netcdf
from lnox.formats.meteorology.wrf_counts import holds_only_counts
from lnox.formats.meteorology.wrf_grid import is_wrf, read_wrf_grid
from lnox.formats.plumbing.chunks import chunk_store
from lnox.formats.plumbing.ioapi_placement import placement_lines
from lnox.formats.plumbing.ioapi_writer import RecordWriter, check_record_size
from lnox.formats.plumbing.netcdf import Dataset, FilePool, open_netcdf, text_attribute
from lnox.formats.plumbing.netcdf_writer import cf_header, compression, new_netcdf
from lnox.formats.plumbing.staging import Staged, template_parts
from lnox.kernels.binding import Floats

log = logging.getLogger("lnox")

# The variable and the dimension of its layers.
STREAMS = {"aircraft": ("EAC_NO", "ac_emissions_zdim"), "main": ("E_NO", "emissions_zdim")}
UNITS = "mol km^-2 hr^-1"
_REAL = 104  # WRF's FieldType
_WRF_DATE = "%Y-%m-%d_%H:%M:%S"
# Any input file resets these in the run, to blanks or defaults if it lacks them.
_LAND_USE = ("MMINLU", "ISWATER", "ISLAKE", "ISICE", "ISURBAN", "ISOILWATER")
_EDGES, _STEP = ("lnox_edge_a", "lnox_edge_b"), "lnox_step_s"
_WITH_AIRCRAFT = "1, 2, 11, 12, 41 to 43, 100 to 109, 111, 112, 114, 201, 202, 301, 303, 600, 601 or 611"


def variable_in(dataset: Dataset) -> str | None:
    return next((name for name, _ in STREAMS.values() if name in dataset.variables), None)


def to_flux(grid: Grid) -> Floats:
    """From mol/s in a cell."""
    return (3600 / true_area_km2(grid)).astype(np.float32)


def _wrf_attributes(layout: Layout) -> dict[str, Any]:
    for path in layout.meteorology:
        with open_netcdf(path) as dataset:
            if (
                is_wrf(dataset)
                and not holds_only_counts(dataset)
                and same_cells(read_wrf_grid(path, dataset), layout.grid)
            ):
                return {name: dataset.getncattr(name) for name in dataset.ncattrs()}
    raise InputError("WRF-Chem needs its whole domain and its own attributes: give WRF output as --met, without --grid")


def _require(layout: Layout) -> None:
    attributes = _wrf_attributes(layout)
    stated = [attributes.get(f"{side}_GRID_DIMENSION") for side in ("BOTTOM-TOP", "SOUTH-NORTH", "WEST-EAST")]
    sizes = layout.layers.count, *layout.grid.shape
    if any(edges is not None and edges - 1 != size for edges, size in zip(stated[1:], sizes[1:], strict=True)):
        log.warning("the WRF files seem cropped from a larger domain, on which WRF-Chem could not use the output")
    if layout.base:
        return
    if missing := [name for name in _LAND_USE if name not in attributes]:
        log.warning("the WRF files lack %s, which reading the output would reset in WRF-Chem", ", ".join(missing))
    if layout.stream == "aircraft":
        log.warning(
            "WRF-Chem silently ignores the aircraft stream with CBMZ, CB05 and SAPRC99, and with emiss_inpt_opt = 3. "
            "For those, give --add-to your wrfchemi file."
        )
    else:
        log.warning("this file would replace all of your emissions. To keep them, give --add-to your wrfchemi file.")


def own_attributes(layout: Layout) -> dict[str, Any]:
    """By which lnox reads the file again."""
    layers = SURFACE if layout.is_column else layout.layers
    comment = cf_header([*layout.description, *placement_lines(layout.grid)])["comment"]
    own = {GRID_ATTRIBUTE: grid_numbers(layout.grid), _STEP: layout.axis.step.total_seconds(), "comment": comment}
    return own | dict(zip(_EDGES, layers.coefficients(), strict=True))


@contextmanager
def _write(output: Staged, layout: Layout, *, compressed: bool = False) -> Iterator[RecordWriter]:
    (name, levels), grid = STREAMS[layout.stream], layout.grid
    sizes = {"Time": None, levels: 1 if layout.is_column else layout.layers.count}
    sizes |= dict(zip(("south_north", "west_east"), grid.shape, strict=True))
    attributes = (
        _wrf_attributes(layout) | own_attributes(layout) | {"TITLE": "LIGHTNING EMISSIONS FROM LNOX FOR WRF V4.0"}
    )
    with new_netcdf(output, "NETCDF4_CLASSIC" if compressed else "NETCDF3_64BIT_OFFSET") as dataset:
        with output.writing():
            dataset.set_fill_off()
            dataset.setncatts({key: _classic(value) for key, value in attributes.items() if not key.startswith("_")})
            for dimension, size in (sizes | {"DateStrLen": 19}).items():
                dataset.createDimension(dimension, size)
            times = dataset.createVariable("Times", "S1", ("Time", "DateStrLen"))
            flux = dataset.createVariable(name, "f4", tuple(sizes), **(compression(grid, 2) if compressed else {}))
            labels = {"FieldType": np.int32(_REAL), "MemoryOrder": "XYZ", "description": "NO from lightning"}
            flux.setncatts(labels | {"units": UNITS, "stagger": ""})
            stamps = "".join(f"{time:{_WRF_DATE}}" for time in layout.axis).encode()
            times[:] = np.frombuffer(stamps, "S1").reshape(layout.axis.count, -1)
        factor = to_flux(grid)

        def store(_: int, record: int, mol_s: Maps) -> None:
            flux[record] = np.asarray(mol_s * factor).reshape(flux.shape[1:])

        if not compressed:
            yield RecordWriter(output, store)
    if compressed:
        with chunk_store(output, [name], layout.axis.count, factor) as chunks:
            yield RecordWriter(output, chunks)


def _classic(value: Any) -> Any:
    """xarray saves 64-bit integers, which netCDF-3 lacks."""
    return np.int32(value) if np.asarray(value).dtype == np.int64 else value


def axis_of(path: Path, dataset: Dataset, lone_step: timedelta = HOUR) -> TimeAxis:
    try:
        dataset["Times"].set_auto_chartostring(False)
        texts = [row.tobytes().decode().strip(" \0").replace("_", "T") for row in dataset["Times"][:]]
        stamps = np.array(texts, "datetime64[s]")
    except (IndexError, ValueError):
        raise InputError(f"{path}: Times is missing, or holds something other than dates") from None
    steps = np.unique(np.diff(stamps)).tolist()
    stated = timedelta(seconds=float(getattr(dataset, _STEP, 0)))
    if (
        not len(stamps)
        or len(steps) > 1
        or (steps and (steps[0] <= timedelta() or stated not in (timedelta(), *steps)))
    ):
        raise InputError(f"{path}: its Times must rise by one step from each record to the next")
    return TimeAxis(from_stamp(stamps[0]), steps[0] if steps else stated or lone_step, len(stamps))


def check_flux(path: Path, flux: Any) -> None:
    if flux.ndim != 4 or re.sub(r"[^a-z0-9]", "", text_attribute(flux, "units").lower()) not in (
        "molkm2hr1",
        "molkm2hr",
        "molekm2hr",
    ):
        raise InputError(f"{path}: {flux.name} must be in {UNITS}, by time, layer, south_north and west_east")


def _read(
    path: Path, pool: FilePool, grid: Grid | None = None, layers: Layers | None = None
) -> tuple[Grid, Layers, Piece]:
    dataset = pool.dataset(path)
    name = variable_in(dataset)
    assert name
    check_record_size(path, dataset[name])
    check_flux(path, dataset[name])
    if {GRID_ATTRIBUTE, *_EDGES} <= set(dataset.ncattrs()):
        grid, layers = (
            grid_of_attribute(path, dataset),
            Layers.hybrid(*(np.ravel(dataset.getncattr(n)) for n in _EDGES)),
        )
    if not (grid and layers):
        raise InputError(f"{path}: lnox did not write it, so it does not say where its cells and layers are")
    count, *plane = dataset[name].shape[1:]
    if tuple(plane) != grid.shape or count > layers.count:
        raise InputError(f"{path}: {name} has {plane[1]} x {plane[0]} x {count} cells, against {grid} and {layers}")
    if count < layers.count and GRID_ATTRIBUTE in dataset.ncattrs():
        raise InputError(f"{path}: {name} has {count} of its {layers.count} layers. Use the file as lnox wrote it.")
    axis, factor = axis_of(path, dataset), to_flux(grid)
    piece = Piece(path, name, lambda record, _: pool.read(path, name, record) / factor, axis.stamps(), axis.step)
    return grid, replace(layers, sigma=layers.sigma[: count + 1]), piece


def _faults(_: Path, dataset: Dataset) -> Iterator[str]:
    if not re.search(r" V4\.|EMISSIONS", text_attribute(dataset, "TITLE")):
        yield "TITLE must contain ' V4.' or 'EMISSIONS', or WRF stops"
    if missing := [name for name in _LAND_USE[:2] if name not in dataset.ncattrs()]:
        yield f"it lacks {', '.join(missing)}, which reading it would reset in the run"
    if getattr(dataset[variable_in(dataset) or ""], "FieldType", None) not in (_REAL, _REAL + 1):
        yield f"without FieldType = {_REAL}, WRF silently reads nothing"


def _settings(files: Files) -> list[str]:
    layout, is_aircraft = files.layout, files.layout.stream == "aircraft"
    number, axis = 14 if is_aircraft else 5, layout.axis
    name = str(files.paths[0].absolute())
    lines = ["In namelist.input, for this domain, under &time_control:"]
    if len(files.paths) > 1:
        parts = template_parts(files.template.absolute())
        name = "".join("<date>" if is_date else part for part, is_date in parts)
        if [part for part, is_date in parts if is_date] != [_WRF_DATE]:
            lines.insert(0, f"WRF finds daily files only by a full date: name them with {{date:{_WRF_DATE}}}.")
    quoted = "'" + name.replace("'", "''") + "'"
    timing = {f"io_form_auxinput{number}": 2, f"auxinput{number}_interval_m": f"{axis.step.total_seconds() / 60:g}"}
    timing[f"frames_per_auxinput{number}"] = frames = max(one.axis.count for one in files.layouts)
    if axis.count < frames and not layout.base:
        log.warning(
            "%s has %d records, but WRF needs %d in each daily file but the last. Start at 00 UTC, or write one file.",
            *(files.paths[0], axis.count, frames),
        )
    if is_aircraft:
        timing["auxinput14_inname"] = quoted
        chemistry: dict[str, object] = {"aircraft_emiss_opt": 1, "kemit_aircraft": layout.layers.count}
    else:
        chemistry = {"kemit": layout.layers.count} | (
            {} if layout.base else {"io_style_emissions": 2, "emi_inname": quoted}
        )
    lines = (
        [f"Use it in place of the original, with auxinput{number}_interval_m = {axis.step.total_seconds() / 60:g}."]
        if layout.base
        else lines + [f"  {k} = {v}," for k, v in timing.items()]
    )
    lines += ["Under &chem:", *(f"  {key} = {value}," for key, value in (chemistry | {"lnox_opt": 0}).items())]
    if is_aircraft:
        lines.append(f"It needs a chem_opt of {_WITH_AIRCRAFT}.")
        lines.append(f"WRF does not read this stream's dates, so start or restart at {axis.first:{_WRF_DATE}} only.")
    return lines


_PLAIN = Writer(
    option="wrf-chem",
    name="a WRF-Chem emission file",
    given_to="lnox run --add-to, summary, compare or plot",
    recognises=in_netcdf(lambda dataset: variable_in(dataset) and "PSFC" not in dataset.variables),
    write=_write,
    read=_read,
)
HOST = Host(
    option="wrf-chem",
    title="WRF-Chem",
    writers={"ioapi": _PLAIN, "ioapi4": replace(_PLAIN, write=partial(_write, compressed=True))},
    settings=_settings,
    faults=_faults,
    require=_require,
    read=_read,
)

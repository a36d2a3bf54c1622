"""Writing Models-3 I/O API files."""

import math
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lnox.domain.layers import HYBRID, SURFACE, Layers
from lnox.domain.mesh import Mesh
from lnox.domain.sparse import Maps
from lnox.domain.times import to_hhmmss, to_julian
from lnox.errors import InputError
from lnox.formats.plumbing import ioapi_header as ioapi
from lnox.formats.plumbing.cf_layout import define_cells, define_time
from lnox.formats.plumbing.chunks import Store, chunk_store
from lnox.formats.plumbing.classic_store import are_small, batch_store, classic_store
from lnox.formats.plumbing.ioapi_header import LINE_WIDTH, NAME_WIDTH, Header
from lnox.formats.plumbing.ioapi_placement import placement_lines
from lnox.formats.plumbing.names import as_text
from lnox.formats.plumbing.netcdf import Dataset
from lnox.formats.plumbing.netcdf_writer import cf_header, compression, config_attribute, new_netcdf
from lnox.formats.plumbing.staging import Staged
from lnox.kernels.binding import Floats
from lnox.version import __version__

# One record of a variable must stay under 4 GiB in a 64-bit offset file.
MAX_RECORD_VALUES = 1_000_000_000


class Variable(NamedTuple):
    name: str
    units: str
    description: str


class RecordWriter:
    """Appends records to a file that has been laid out."""

    def __init__(self, output: Staged, store: Store) -> None:
        self._output = output
        self._store = store
        self.records = 0

    def append(self, *values: Maps) -> None:
        """Write the next record of every variable."""
        with self._output.writing():
            for number, record in enumerate(values):
                self._store(number, self.records, record)
        self.records += 1


def appending_maps(
    output: Staged, names: Sequence[str], grid: Mesh, records: int, *, compressed: bool, factor: Any = None
) -> AbstractContextManager[RecordWriter]:
    """Fill the variables of a file that has been laid out and closed. Each value is multiplied by `factor`."""
    opened = chunk_store(output, names, records, factor) if compressed else classic_store(output, grid.shape, factor)
    return _appending(output, opened, records)


@contextmanager
def _appending(output: Staged, opened: AbstractContextManager[Store], records: int) -> Iterator[RecordWriter]:
    with opened as store:
        yield (writer := RecordWriter(output, store))
        assert writer.records == records, "a record that is left out would read as zeros"


def write_ioapi(
    output: Staged,
    header: Header,
    variables: Sequence[Variable],
    description: Sequence[str],
    *,
    compressed: bool = False,
    factor: Any = None,
    define_more: Callable[[Dataset], None] | None = None,
) -> AbstractContextManager[RecordWriter]:
    """Make 64-bit offset netCDF-3, or compressed netCDF-4 classic. Lines of text are wrapped and cut to fit.

    Cells that the I/O API cannot describe get a compressed CF file with the same dimensions and description.
    """
    if header.layers.count > ioapi.MAX_LAYERS:
        raise InputError(f"the I/O API holds at most {ioapi.MAX_LAYERS} layers, and there are {header.layers}")
    if (record_values := header.layers.count * header.grid.size) > MAX_RECORD_VALUES:
        raise InputError(f"{header.layers} on {header.grid} is over {MAX_RECORD_VALUES:,} values a record")
    is_on_mesh = not ioapi.fits_ioapi(header.grid)
    compressed = compressed or bool(output.buffer) or is_on_mesh
    records = header.axis.count if header.axis else 1
    if not compressed:
        output.require_room(4 * record_values * len(variables) * records)
    flags = np.repeat(ioapi.time_flags(header.axis)[:, np.newaxis], len(variables), axis=1)
    # A batch covers whole records, so it would overwrite any further variables.
    is_batched = not (compressed or define_more) and records > 1 and are_small(record_values * len(variables))
    with new_netcdf(output, "NETCDF4_CLASSIC" if compressed else "NETCDF3_64BIT_OFFSET") as dataset, output.writing():
        dataset.set_fill_off()  # Empty layers are left as the new file's zeros.
        if is_on_mesh:
            _define_on_mesh(dataset, header, variables, description)
        else:
            dataset.setncatts(_attributes(header, variables, description))
            _define(dataset, header, variables, compressed)
            if define_more:
                define_more(dataset)
            first = records - 1 if is_batched else 0  # The last flag alone sets the number of records.
            dataset["TFLAG"][first:records] = flags[first:]
    if is_batched:
        return _appending(output, batch_store(output, header.grid.shape, flags, factor), records)
    names = [variable.name for variable in variables]
    return appending_maps(output, names, header.grid, records, compressed=compressed, factor=factor)


def write_static(output: Staged, grid: Mesh, contents: Mapping[Variable, Floats], description: Sequence[str]) -> None:
    """Write a file without time, with the I/O API's mark for a missing value in place of NaN."""
    depth = next(iter(contents.values())).shape[:-2]
    layers = Layers(tuple(range(depth[0] + 1)), ioapi.MISSING, HYBRID) if depth else SURFACE
    with write_ioapi(output, Header(grid, layers, None), list(contents), description) as writer:
        writer.append(*(np.where(np.isnan(values), ioapi.MISSING, values) for values in contents.values()))


def _define(dataset: Dataset, header: Header, variables: Sequence[Variable], compressed: bool) -> None:
    rows, columns = header.grid.shape
    sizes = {"DATE-TIME": 2, "LAY": header.layers.count, "VAR": len(variables), "ROW": rows, "COL": columns}
    dataset.createDimension("TSTEP", None if header.axis else 1)
    for name, size in sizes.items():
        dataset.createDimension(name, size)
    flags = dataset.createVariable("TFLAG", "i4", ("TSTEP", "VAR", "DATE-TIME"))
    flags.setncatts(_labels(Variable("TFLAG", "<YYYYDDD,HHMMSS>", "Start of each record: YYYYDDD, HHMMSS")))
    packing = compression(header.grid, 2) if compressed else {}
    for variable in variables:
        created = dataset.createVariable(variable.name, "f4", ioapi.DIMENSIONS, **packing)
        created.setncatts(_labels(variable))
    dataset.set_auto_maskandscale(False)


def _define_on_mesh(dataset: Dataset, header: Header, variables: Sequence[Variable], lines: Sequence[str]) -> None:
    grid = header.grid
    dataset.setncatts(
        cf_header(lines[:1]) | _vertical(header.layers) | _described(header, lines) | config_attribute(lines)
    )
    if header.axis:
        define_time(dataset, header.axis, "TSTEP")
    else:
        dataset.createDimension("TSTEP", None)
    dataset.createDimension("LAY", header.layers.count)
    if grid.is_unstructured:
        dataset.createDimension("ROW", 1)
    _, placing = define_cells(dataset, grid, ioapi.DIMENSIONS[3 if grid.is_unstructured else 2 :])
    for variable in variables:
        created = dataset.createVariable(variable.name, "f4", ioapi.DIMENSIONS, **compression(grid, 2))
        meaning = dict.fromkeys(("long_name", "var_desc"), variable.description)
        created.setncatts({"units": variable.units, **meaning, **placing})


def _labels(variable: Variable) -> dict[str, str]:
    return {
        "long_name": _padded(variable.name),
        "units": _padded(variable.units),
        "var_desc": _padded(variable.description, LINE_WIDTH),
    }


def _attributes(header: Header, variables: Sequence[Variable], description: Sequence[str]) -> dict[str, Any]:
    # CMAQ compares the header with its GRIDDESC, so it stays as MCIP wrote it.
    grid, layers, axis = header.raster.header or header.raster, header.layers, header.axis
    today, now = to_julian(datetime.now(UTC))
    start = to_julian(axis.first) if axis else (0, 0)
    integers = {"FTYPE": ioapi.GRIDDED, "CDATE": today, "CTIME": now, "WDATE": today, "WTIME": now}
    integers |= {"SDATE": start[0], "STIME": start[1], "TSTEP": to_hhmmss(axis.step) if axis else 0}
    integers |= {"NTHIK": 1, "NCOLS": grid.columns, "NROWS": grid.rows, "NLAYS": layers.count}
    integers |= {"NVARS": len(variables), "GDTYP": grid.projection.kind}
    doubles = (*grid.projection.angles, grid.x_origin, grid.y_origin, grid.x_cell, grid.y_cell)
    return {
        "IOAPI_VERSION": _padded("I/O API 3.2 conventions", LINE_WIDTH),
        "EXEC_ID": _padded(f"lnox {__version__}", LINE_WIDTH),
        **{name: np.int32(value) for name, value in integers.items()},
        **dict(zip((*ioapi.PROJECTION_KEYS, *ioapi.CELL_KEYS), map(np.float64, doubles), strict=True)),
        **_vertical(layers),
        "GDNAM": _padded(grid.name or "LNOX"),
        "UPNAM": _padded("LNOX"),
        "VAR-LIST": "".join(_padded(variable.name) for variable in variables),
        **_described(header, description),
        "HISTORY": _padded("", LINE_WIDTH),
        **config_attribute(description),
    }


def _vertical(layers: Layers) -> dict[str, Any]:
    sigma = np.array(layers.sigma, np.float32)
    return {"VGTYP": np.int32(layers.kind), "VGTOP": np.float32(layers.top_pa), "VGLVLS": sigma}


def _described(header: Header, description: Sequence[str]) -> dict[str, Any]:
    own_lines = [f"{ioapi.FORMAT_LABEL}: {ioapi.FORMAT_VERSION}", *placement_lines(header.grid)]
    return {"FILEDESC": _paragraphs([*description[:1], *own_lines, *description[1:]])}


def _ascii(text: str) -> str:
    """Escape anything but printable ASCII, since the I/O API's widths count bytes."""
    if text.isascii() and text.isprintable():
        return text
    return "".join(c if " " <= c <= "~" else c.encode("unicode_escape").decode() for c in as_text(text))


def _padded(text: str, width: int = NAME_WIDTH) -> str:
    return _ascii(text)[:width].ljust(width)


def _paragraphs(texts: Sequence[str]) -> str:
    lines = [line for text in texts for line in textwrap.wrap(_ascii(text), LINE_WIDTH, subsequent_indent="  ")]
    if len(lines) > ioapi.MAX_LINES:
        lines[ioapi.MAX_LINES - 1 :] = ["(cut to fit)"]
    return "".join(line.ljust(LINE_WIDTH) for line in lines)


def check_record_size(path: Path, variable: Any) -> None:
    """Refuse a variable that has no records, or whose records are too large to read."""
    if not len(variable) or math.prod(variable.shape[1:]) > MAX_RECORD_VALUES:
        raise InputError(
            f"{path}: {variable.name} has shape {variable.shape}; a record has 1 to {MAX_RECORD_VALUES:,} values"
        )

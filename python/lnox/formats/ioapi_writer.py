"""Writing Models-3 I/O API files."""

import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np

from lnox.domain.times import to_hhmmss, to_julian
from lnox.errors import InputError
from lnox.formats import ioapi_header as ioapi
from lnox.formats.ioapi_header import LINE_WIDTH, NAME_WIDTH, Header
from lnox.formats.netcdf import Dataset
from lnox.formats.netcdf_writer import new_netcdf
from lnox.formats.staging import Staged
from lnox.kernels.binding import Floats
from lnox.version import __version__

# One record of a variable must stay under 4 GiB in a 64-bit offset file.
MAX_RECORD_VALUES = 1_000_000_000


@dataclass(frozen=True)
class Variable:
    name: str
    units: str
    description: str


class IoapiWriter:
    """Appends records to a file that `write_ioapi` has made."""

    def __init__(self, output: Staged, dataset: Dataset, header: Header, variables: Sequence[Variable]) -> None:
        self._output = output
        self._dataset = dataset
        self._header = header
        self._variables = [dataset[variable.name] for variable in variables]
        self._records = 0

    def append(self, *values: Floats) -> None:
        """Write the next record of every variable."""
        axis = self._header.axis
        flag = to_julian(axis.first + self._records * axis.step) if axis else (0, 0)
        with self._output.writing():
            self._dataset["TFLAG"][self._records] = np.array([flag] * len(values), np.int32)
            for variable, record in zip(self._variables, values, strict=True):
                variable[self._records] = record.reshape(variable.shape[1:])
        self._records += 1


def check_writable(header: Header) -> None:
    """Raise `InputError` if the format cannot hold this many layers or values."""
    if header.layers.count > ioapi.MAX_LAYERS:
        raise InputError(f"the I/O API holds at most {ioapi.MAX_LAYERS} layers, and there are {header.layers}")
    if _record_values(header) > MAX_RECORD_VALUES:
        raise InputError(f"{header.layers} on {header.grid} is over {MAX_RECORD_VALUES:,} values a record")


def _record_values(header: Header) -> int:
    return header.layers.count * header.grid.rows * header.grid.columns


@contextmanager
def write_ioapi(
    output: Staged,
    header: Header,
    variables: Sequence[Variable],
    description: Sequence[str],
    *,
    compressed: bool = False,
    history: Sequence[str] = (),
) -> Iterator[IoapiWriter]:
    """Make 64-bit offset netCDF-3, or compressed netCDF-4 classic. Lines of text are wrapped and cut to fit."""
    check_writable(header)
    if not compressed:
        records = header.axis.count if header.axis else 1
        output.require_room(4 * _record_values(header) * len(variables) * records)
    with new_netcdf(output, "NETCDF4_CLASSIC" if compressed else "NETCDF3_64BIT_OFFSET") as dataset:
        with output.writing():
            dataset.set_fill_off()  # every value is written, so filling would write the file twice
            _define(dataset, header, variables, compressed)
            dataset.setncatts(_attributes(header, variables, description, history))
        yield IoapiWriter(output, dataset, header, variables)


def _define(dataset: Dataset, header: Header, variables: Sequence[Variable], compressed: bool) -> None:
    rows, columns = header.grid.shape
    sizes = {"DATE-TIME": 2, "LAY": header.layers.count, "VAR": len(variables), "ROW": rows, "COL": columns}
    dataset.createDimension("TSTEP", None if header.axis else 1)
    for name, size in sizes.items():
        dataset.createDimension(name, size)
    flags = dataset.createVariable("TFLAG", "i4", ("TSTEP", "VAR", "DATE-TIME"))
    flags.setncatts(_labels(Variable("TFLAG", "<YYYYDDD,HHMMSS>", "Start of each record: YYYYDDD, HHMMSS")))
    packing: dict[str, Any] = {}
    if compressed:
        # Shuffling only scatters the long runs of zeros.
        packing = {"zlib": True, "complevel": 4, "shuffle": False, "chunksizes": (1, 1, rows, columns)}
    for variable in variables:
        created = dataset.createVariable(variable.name, "f4", ioapi.DIMENSIONS, **packing)
        created.setncatts(_labels(variable))
        if compressed:
            created.set_var_chunk_cache(size=1)
    dataset.set_auto_maskandscale(False)


def _labels(variable: Variable) -> dict[str, str]:
    return {
        "long_name": _padded(variable.name),
        "units": _padded(variable.units),
        "var_desc": _padded(variable.description, LINE_WIDTH),
    }


def _attributes(
    header: Header, variables: Sequence[Variable], description: Sequence[str], history: Sequence[str]
) -> dict[str, Any]:
    grid, layers, axis = header.grid, header.layers, header.axis
    today, now = to_julian(datetime.now(UTC))
    start = to_julian(axis.first) if axis else (0, 0)
    integers = {
        "FTYPE": ioapi.GRIDDED,
        "CDATE": today,
        "CTIME": now,
        "WDATE": today,
        "WTIME": now,
        "SDATE": start[0],
        "STIME": start[1],
        "TSTEP": to_hhmmss(axis.step) if axis else 0,
        "NTHIK": 1,
        "NCOLS": grid.columns,
        "NROWS": grid.rows,
        "NLAYS": layers.count,
        "NVARS": len(variables),
        "GDTYP": grid.projection.kind,
    }
    doubles = (*grid.projection.angles, grid.x_origin, grid.y_origin, grid.x_cell, grid.y_cell)
    return {
        "IOAPI_VERSION": _padded("I/O API 3.2 conventions", LINE_WIDTH),
        "EXEC_ID": _padded(f"lnox {__version__}", LINE_WIDTH),
        **{name: np.int32(value) for name, value in integers.items()},
        **dict(zip((*ioapi.PROJECTION_KEYS, *ioapi.CELL_KEYS), map(np.float64, doubles), strict=True)),
        "VGTYP": np.int32(layers.kind),
        "VGTOP": np.float32(layers.top_pa),
        "VGLVLS": np.array(layers.sigma, np.float32),
        "GDNAM": _padded(grid.name or "LNOX"),
        "UPNAM": _padded("LNOX"),
        "VAR-LIST": "".join(_padded(variable.name) for variable in variables),
        "FILEDESC": _paragraphs(description),
        "HISTORY": _paragraphs(history),
    }


def _ascii(text: str) -> str:
    """Widths count bytes, so anything but printable ASCII is escaped."""
    return "".join(c if " " <= c <= "~" else c.encode("unicode_escape").decode() for c in text)


def _padded(text: str, width: int = NAME_WIDTH) -> str:
    return _ascii(text)[:width].ljust(width)


def _paragraphs(texts: Sequence[str]) -> str:
    lines = [line for text in texts for line in textwrap.wrap(_ascii(text), LINE_WIDTH, subsequent_indent="  ")]
    if len(lines) > ioapi.MAX_LINES:
        lines[ioapi.MAX_LINES - 1 :] = ["(cut to fit)"]
    return "".join(line.ljust(LINE_WIDTH) for line in lines or [""])

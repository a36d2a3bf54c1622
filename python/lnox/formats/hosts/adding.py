"""A copy of a user's emission file with lightning added. Its layers are raised to the model's, with zeros aloft."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from lnox.domain.grid import Grid
from lnox.domain.layers import Layers
from lnox.domain.nesting import same_cells
from lnox.domain.sparse import Maps
from lnox.domain.times import TimeAxis
from lnox.errors import InputError
from lnox.formats.hosts import wrf_chem
from lnox.formats.hosts.cmaq import INSTANTS
from lnox.formats.hosts.writer import Layout
from lnox.formats.identify import misplaced
from lnox.formats.plumbing import ioapi_header as ioapi
from lnox.formats.plumbing.ioapi_writer import RecordWriter, check_record_size
from lnox.formats.plumbing.netcdf import Dataset, is_netcdf, open_netcdf, text_attribute
from lnox.formats.plumbing.netcdf_writer import cf_header, new_netcdf
from lnox.formats.plumbing.staging import Staged

_ADDED = "lnox added"
_CLASSIC = "NETCDF3_CLASSIC"


@dataclass(frozen=True)
class Base:
    """The file to add to."""

    host: str
    variable: str
    axis: TimeAxis


def read_base(path: Path, lone_step: timedelta) -> Base:
    """`lone_step` is how long the record of a file with only one lasts."""
    if is_netcdf(path):
        with open_netcdf(path) as dataset:
            if (
                ioapi.described(dataset, _ADDED)
                or "from lnox" in text_attribute(dataset, "FILEDESC") + text_attribute(dataset, "TITLE").lower()
            ):
                raise InputError(f"{path}: lnox has put lightning in it already. Add to the original.")
            if name := ("E_NO" if "E_NO" in dataset.variables else wrf_chem.variable_in(dataset)):
                wrf_chem.check_flux(path, dataset[name])
                return Base("wrf-chem", name, wrf_chem.axis_of(path, dataset, lone_step))
            if "ETFLAG" in dataset.variables:
                raise InputError(f"{path}: CAMx sums its emission files itself, so give --host camx without --add-to")
            if ioapi.is_ioapi(dataset) and "NO" in dataset.variables:
                return Base("cmaq", "NO", _ioapi_axis(path, dataset))
    raise misplaced(path, "--add-to takes a wrfchemi file with E_NO, or an I/O API emission file with NO")


def _ioapi_axis(path: Path, dataset: Dataset) -> TimeAxis:
    axis, units = ioapi.read_header(path, dataset).axis, text_attribute(dataset["NO"], "units")
    if not re.fullmatch(ioapi.MOL_PER_SECOND, units.lower()) or dataset["NO"].dimensions != ioapi.DIMENSIONS:
        raise InputError(f"{path}: NO is in {units!r}; it must be gridded, and in moles/s")
    if axis is None or axis.count < 2:
        raise InputError(f"{path}: it needs two or more dated records")
    ioapi.check_time_flags(path, dataset, "NO", axis)
    return axis


def require_fit(path: Path, base: Base, grid: Grid, layers: Layers) -> None:
    with open_netcdf(path) as dataset:
        flux = dataset[base.variable]
        check_record_size(path, flux)
        if flux.dtype.kind != "f" or {"scale_factor", "add_offset"} & set(flux.ncattrs()) or dataset.groups:
            raise InputError(f"{path}: it is packed or has groups, which no host reads")
        fits, on_layers = flux.shape[2:] == grid.shape, flux.shape[1] <= layers.count
        if base.host == "cmaq":
            header = ioapi.read_header(path, dataset)
            fits = fits and same_cells(header.grid, grid)
            lowest = Layers(layers.sigma[: header.layers.count + 1], layers.top_pa)
            on_layers = on_layers and (
                header.layers.count == 1 or (header.layers.matches(lowest) and not header.layers.cut_from)
            )
        elif not grid.is_latlon:
            fits = fits and np.isclose(float(getattr(dataset, "DX", grid.x_cell)), grid.x_cell, rtol=1e-3)
        if not fits:
            raise InputError(f"{path}: its {flux.shape[3]} x {flux.shape[2]} cells are not those of the run, {grid}")
        if not on_layers:
            raise InputError(f"{path}: its {flux.shape[1]} layers are not the lowest of the meteorology's {layers}")


@contextmanager
def write_added(output: Staged, layout: Layout) -> Iterator[RecordWriter]:
    """Records for which none is appended are copied as they are."""
    assert layout.base
    base = read_base(layout.base, layout.axis.step)
    factor = wrf_chem.to_flux(layout.grid) if base.host == "wrf-chem" else 1
    with open_netcdf(layout.base) as old:
        old.set_auto_chartostring(False)
        time, levels = old[base.variable].dimensions[:2]
        dated = [name for name, variable in old.variables.items() if variable.dimensions[:1] == (time,)]
        flavour: Any = "NETCDF3_64BIT_OFFSET" if old.data_model == _CLASSIC else old.data_model  # it may pass 2 GB
        with new_netcdf(output, flavour) as new:
            with output.writing():
                _define_like(old, new, levels, layout.layers.count)
                new.setncatts(_new_attributes(old, base, layout))
                for name in old.variables.keys() - set(dated):
                    new[name][...] = _raised(old[name][...], new[name].shape)

            def store(_: int, record: int, mol_s: Maps) -> None:
                for name in dated:
                    values = _raised(old[name][record], new[name].shape[1:])
                    new[name][record] = values + np.asarray(mol_s * factor) if name == base.variable else values

            writer = RecordWriter(output, store)
            yield writer
            while writer.records < base.axis.count:
                writer.append(np.zeros(1, np.float32))


def _define_like(old: Dataset, new: Dataset, levels: str, count: int) -> None:
    new.set_fill_off()
    new.setncatts(old.__dict__)
    for name, dimension in old.dimensions.items():
        new.createDimension(name, None if dimension.isunlimited() else count if name == levels else len(dimension))
    for name, variable in old.variables.items():
        labels, filters = dict(variable.__dict__), variable.filters() or {}
        packing: Any = {key: filters[key] for key in ("zlib", "complevel", "shuffle") if key in filters}
        copy = new.createVariable(
            name, variable.dtype, variable.dimensions, fill_value=labels.pop("_FillValue", None), **packing
        )
        copy.setncatts(labels)
        if filters:
            copy.set_var_chunk_cache(size=1)
    new.set_auto_maskandscale(False)
    new.set_auto_chartostring(False)


def _new_attributes(old: Dataset, base: Base, layout: Layout) -> dict[str, Any]:
    layers, lines = layout.layers, [*layout.description, f"{_ADDED}: lightning NO, to {base.variable}"]
    if base.host == "cmaq":
        added: dict[str, Any] = {"NLAYS": np.int32(layers.count), "VGTYP": np.int32(layers.kind)}
        added |= {"VGTOP": np.float32(layers.top_pa), "VGLVLS": np.array(layers.sigma, np.float32)}
        lines.append(INSTANTS)
    else:
        added = wrf_chem.own_attributes(layout)
        lines += added["comment"].splitlines()[len(layout.description) - 1 :]
    return added | {"comment": "\n".join(filter(None, [text_attribute(old, "comment"), cf_header(lines)["comment"]]))}


def _raised(values: Any, shape: tuple[int, ...]) -> Any:
    if np.shape(values) == shape:
        return values
    return np.pad(values, [(0, size - own) for size, own in zip(shape, values.shape, strict=True)])

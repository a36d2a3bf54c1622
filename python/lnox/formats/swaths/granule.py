"""Reading one file of a satellite product by the table of its variables."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from lnox.domain.swath import Pixels, Swath, row_blocks
from lnox.errors import InputError, log
from lnox.formats.labels.origins import from_tai93, time_scale_us
from lnox.formats.labels.units import labelled
from lnox.formats.plumbing.netcdf import read_values
from lnox.formats.swaths.reader import open_hdf5
from lnox.kernels.air_mass import Scene
from lnox.kernels.binding import Floats

MOLECULES = "molecules cm-2"
_WANTED_UNITS = {"hPa": "Pa", MOLECULES: "mol m-2", "%": "1"}
# netCDF, HDF-EOS and BEHR spell the same labels differently. These are without case and underscores.
_LABELS = {"fillvalue": "_FillValue", "missingvalue": "missing_value", "scalefactor": "scale_factor"}
_LABELS |= {"addoffset": "add_offset", "offset": "add_offset", "units": "units", "unit": "units"}
_LEAST_FILL = 1e29  # Every product's fill for floats is larger, with either sign.
_NASA_FILL = -32767  # BEHR copies it from OMNO2 without a label.
# Most values lie in these ranges, in lnox's units, unless a file has lost its scale factors.
_USUAL = {"column": (1e-14, 10), "radiance fraction": (0, 1.5), "weights": (0, 50), "kernel": (0, 50)}
_POSITIVE = {"amf", "total amf", "surface", "tropopause", "cloud pressure", "levels", "temperature"}
# A clear pixel can do without the first three, and one with corners without the others.
_SPARABLE = {"cloud pressure", "cloud fraction", "cloudy weights", "lon", "lat"}


@dataclass(frozen=True)
class Stored:
    """A variable of a product. Its axes are r for row, c for column, l for level, and a digit for a fixed length."""

    name: str
    unit: str = ""  # where the file states none; without it, the values are not converted
    axes: str = "rc"  # in the file's order; alternatives are separated by spaces
    is_needed: bool = True


# The variables by their roles. The first has rows, columns and levels, and so sets their numbers.
Table = Mapping[str, Stored]


class _Variable:
    """An HDF5 dataset, with its labels as netCDF spells them."""

    def __init__(self, dataset: Any) -> None:
        self.dataset, self.name = dataset, dataset.name.rpartition("/")[2]
        spelled = {name: _LABELS.get(name.lower().replace("_", "")) for name in dataset.attrs}
        self._labels = {label: dataset.attrs[name] for name, label in spelled.items() if label}
        self._labels["units"] = text_of(self._labels.get("units", ""))
        if np.all(self._labels.get("scale_factor", 1) == 1) and np.all(self._labels.get("add_offset", 0) == 0):
            self._labels.pop("scale_factor", None)
            self._labels.pop("add_offset", None)
        vars(self).update(self._labels)

    def __getitem__(self, index: Any) -> Any:
        return self.dataset[index]

    def ncattrs(self) -> list[str]:
        return list(self._labels)

    def getncattr(self, name: str) -> Any:
        return self._labels[name]


def text_of(label: Any) -> str:
    parts: Any = [] if isinstance(label, h5py.Empty) else np.ravel(label)
    return "".join(part.decode(errors="replace") if isinstance(part, bytes) else str(part) for part in parts)


class Granule:
    """The variables of an open file, which is refused unless it has all that are needed, in their shapes."""

    def __init__(self, path: Path, group: Any, table: Table, product: str) -> None:
        self.path, self.group, self._table, self._product = path, group, table, product
        found = {role: group.get(stored.name) for role, stored in table.items()}
        self._held = {role: _Variable(one) for role, one in found.items() if isinstance(one, h5py.Dataset)}
        if missing := [one.name for role, one in table.items() if one.is_needed and role not in self._held]:
            raise InputError(
                f"{path}: this {product} file lacks {', '.join(name.rpartition('/')[2] for name in missing)}: it was "
                "subsetted or stripped, or is not the level 2 NO2 product. Fetch the whole file."
            )
        first = next(iter(table))
        self.sizes = dict(zip(table[first].axes, self._held[first].dataset.shape, strict=False))
        self._axes = {role: self._axes_of(role) for role in self._held}
        self._blocks = row_blocks(path, *(self.sizes[axis] for axis in "rcl"))

    def _axes_of(self, role: str) -> str:
        variable, choices = self._held[role], self._table[role].axes.split()
        sizes = {"r": "rows", "c": "columns", "l": "levels"} | self.sizes
        shapes = [tuple(int(axis) if axis.isdigit() else sizes[axis] for axis in axes) for axes in choices]
        if (shape := variable.dataset.shape) not in shapes:
            raise InputError(f"{self.path}: {variable.name} has shape {shape}; it needs {shapes[0]}")
        return choices[shapes.index(shape)]

    def holds(self, role: str) -> bool:
        return role in self._held

    def has_only_fills(self, role: str) -> bool:
        return all(np.isnan(self.values(role, rows)).all() for rows in self._blocks)

    def label(self, role: str) -> str:
        return str(self._held[role].getncattr("units"))

    def values(self, role: str, rows: slice = slice(None)) -> Floats:
        """Return values in lnox's units, with NaN for a fill, as (row, column, ...) if they vary between pixels."""
        variable, axes, unit = self._held[role], self._axes[role], self._table[role].unit
        values = read_values(self.path, variable, tuple(rows if axis == "r" else slice(None) for axis in axes))
        values = np.where((abs(values) < _LEAST_FILL) & (values != _NASA_FILL), values, np.nan)
        if unit:
            label = self.label(role).replace("NoUnits", "").replace("parts-per-part", "mol/mol")
            convert = labelled(self.path, variable.name, label, _WANTED_UNITS.get(unit, unit), if_blank=unit)
            # Rounded alike, BEHR's surface and cloud stay on the levels that it adds for them.
            values = convert(values.astype(np.float32) if unit == "hPa" else values).astype(np.float32, copy=False)
        if "r" not in axes and "c" not in axes:
            return values
        values = values.transpose([axes.index(axis) for axis in "1rcl4" if axis in axes])
        lengths = dict(zip([axis for axis in "1rcl4" if axis in axes], values.shape, strict=True))
        return values.reshape(lengths.get("r", 1), lengths.get("c", 1), *(lengths[a] for a in "l4" if a in axes))

    def seconds_since_1970(self, role: str, values: Floats, label: str) -> Floats:
        try:
            origin_us, tick_us = time_scale_us(label)
        except ValueError:
            name = self._held[role].name
            raise InputError(f"{self.path}: {name} is in {label!r}, which is not a time since a date") from None
        return (origin_us + values.astype(float) * tick_us) / 1e6

    def require_usual(self, role: str, values: Floats) -> None:
        least, most = _USUAL[role]
        sizes = abs(values[:: 1 + len(values) // 1000])
        if (sizes := sizes[sizes > 0]).size and not least < np.median(sizes) < most:
            raise InputError(
                f"{self.path}: the values of {self._held[role].name} are far from any real ones. Has it lost its "
                "scale factor or its unit?"
            )

    def _has_valid(self, role: str, rows: slice) -> bool:
        values = self.values(role, rows)
        if role in ("levels", "b"):
            steps = np.diff(values, axis=-1 if role == "levels" else 0)
            if (steps > 0).any() and not (steps < 0).any():
                raise InputError(f"{self.path}: {self._held[role].name} starts at the top; it must start at the ground")
        if role == "tropopause layer":
            return bool(((values >= 0) & (values <= self.sizes["l"])).any())
        return bool((values > 0 if role in _POSITIVE else np.isfinite(values)).any())

    def _require_values(self) -> None:
        """Name the needed variables that hold nothing. One row usually shows that a variable holds something."""
        middle = self.sizes["r"] // 2
        tried = [slice(middle, middle + 1), *self._blocks]
        # The row anomaly's flag is a fill in the years before it began.
        needed = [role for role, stored in self._table.items() if stored.is_needed and role != "row anomaly"]
        if not (empty := [role for role in needed if not any(self._has_valid(role, rows) for rows in tried)]):
            return
        names = ", ".join(self._held[role].name for role in empty)
        fault = f"{self.path}: this {self._product} file has only fills or invalid values in {names}"
        # A granule in the dark has no columns at all, and should not stop a season's files.
        if not ({"column", "own column"} & set(empty) or _SPARABLE.issuperset(empty)):
            raise InputError(f"{fault}, so no pixel can be used. Leave it out.")
        log.warning("%s", fault)

    def swath(
        self,
        name: str,
        to_pixels: Callable[["Block"], Pixels],
        lacks: Iterable[str] = ("lightning profiles",),
        span_s: tuple[float, float] | None = None,
    ) -> Swath:
        self._require_values()
        absent = {role for role in ("cloud fraction", "snow flag") if not self.holds(role)}
        again = partial(_read, self.path, self.group.name, self._table, self._product, self._blocks, to_pixels)
        return Swath(self.path, name, frozenset({*lacks, *absent}), again, span_s)


def _read(
    path: Path, group: str, table: Table, product: str, blocks: list[slice], to_pixels: Callable[["Block"], Pixels]
) -> Iterator[Pixels]:
    with open_hdf5(path) as file:
        granule = Granule(path, file[group], table, product)
        for rows in blocks:
            yield to_pixels(Block(granule, rows))


class Block:
    """Some rows of a granule. Each role gives (pixel, ...) values, which are NaN if the file lacks it."""

    def __init__(self, granule: Granule, rows: slice) -> None:
        self.granule, self.rows = granule, range(granule.sizes["r"])[rows]
        self.shape = len(self.rows), granule.sizes["c"]

    def __getitem__(self, role: str) -> Floats:
        if not self.granule.holds(role):
            return np.full(self.shape, np.nan).ravel()
        values = self.granule.values(role, slice(self.rows.start, self.rows.stop))
        values = np.broadcast_to(values, self.shape + values.shape[2:]).reshape(-1, *values.shape[2:])
        if role in _USUAL:
            self.granule.require_usual(role, values)
        return values

    def bits(self, role: str, mask: int, *, if_missing: int = 0) -> Any:
        return np.nan_to_num(self[role], nan=if_missing).astype(np.int64) & mask

    def blended_pixels(
        self,
        *,
        time_s: Floats,
        corners: Iterable[Floats],
        pressure_pa: Floats,
        weights: Floats,
        tropopause_pa: Floats,
        quality: Any,
        snow: Any,
    ) -> Pixels:
        """Assemble the pixels of a product whose weights are already blended for cloud."""
        amf, (lon, lat), holds = self["amf"], corners, self.granule.holds
        bounds_pa = self["surface"], self["cloud pressure"], tropopause_pa
        scene = Scene(pressure_pa, weights, weights, *bounds_pa, np.zeros(len(amf)), self["cloud fraction"])
        errors = {name: self[f"{name} error"] for name in ("slant", "column") if holds(f"{name} error")}
        if holds("stratosphere error") and holds("stratosphere amf"):
            errors["stratosphere"] = self["stratosphere error"] * self["stratosphere amf"]
        seen = self["radiance fraction"], self["column"], amf
        return Pixels(time_s, lon, lat, scene, *seen, np.asarray(quality, float), snow, errors=errors)


def utc_seconds(tai93: Floats) -> Floats:
    """Convert atomic seconds since 1993 to seconds since 1970 in UTC. A fill becomes NaN."""
    is_dated = (tai93 > 0) & (tai93 < 1e10)
    return np.where(is_dated, from_tai93(np.where(is_dated, tai93, 0).astype(float)).astype(np.int64) / 1000, np.nan)


def hybrid_edges(a_pa: Floats, b: Floats, surface_pa: Floats) -> Floats:
    return a_pa.astype(np.float32) + b.astype(np.float32) * surface_pa[:, np.newaxis]


def top_of_layer(edge_pa: Floats, layer: Floats) -> Floats:
    """Return the pressure at the top of each pixel's layer, which counts from 0."""
    exists = (layer >= 0) & (layer < edge_pa.shape[1] - 1)
    return np.where(exists, edge_pa[np.arange(len(layer)), np.where(exists, layer, 0).astype(int) + 1], np.nan)


def is_snow(nise_class: Floats) -> Any:
    """True for sea ice, permanent ice and snow. Higher classes are ocean and coast."""
    return (nise_class >= 1) & (nise_class <= 103)

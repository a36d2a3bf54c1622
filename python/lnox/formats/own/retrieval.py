"""The file that `lnox satellite retrieve` writes: every pixel, swath after swath."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from lnox.domain.members import PERTURBED, STORED
from lnox.errors import InputError
from lnox.formats.identify import misplaced
from lnox.formats.plumbing.netcdf import Dataset, is_netcdf, open_netcdf, read_values
from lnox.formats.plumbing.netcdf_writer import cf_header, new_netcdf
from lnox.formats.plumbing.staging import Staged
from lnox.kernels.air_mass import FACTORS, MOLECULES_CM2_PER_MOL_M2, Flag
from lnox.kernels.binding import Floats

_VERSION_LABEL, _VERSION = "lnox_retrieval_format", 1
_CHUNK = 32_768

COLUMN_UNITS = {"units": "mol m-2", "molecules_cm2_per_mol_m2": MOLECULES_CM2_PER_MOL_M2}
_TITLES = dict(zip(FACTORS, ("LNO2", "LNOx", "LNO2Clean", "LNOxClean", "NO2Vis", "NOxVis", "LNO2Vis"), strict=True))
_COORDINATES: dict[str, dict[str, Any]] = {
    "time": {"standard_name": "time", "units": "seconds since 1970-01-01 00:00:00", "calendar": "standard"},
    "lon": {"standard_name": "longitude", "units": "degrees_east", "bounds": "lon_bounds"},
    "lat": {"standard_name": "latitude", "units": "degrees_north", "bounds": "lat_bounds"},
}
_DATA: dict[str, dict[str, Any]] = {
    **{f"amf_{key}": {"long_name": f"air mass factor for {title}", "units": "1"} for key, title in _TITLES.items()},
    **{f"column_{key}": {"long_name": f"column of {title}"} | COLUMN_UNITS for key, title in _TITLES.items()},
    "slant_column": {"long_name": "tropospheric slant column of NO2"} | COLUMN_UNITS,
    "cloud_radiance_fraction": {"long_name": "cloud radiance fraction", "units": "1"},
    "cloud_pressure": {"long_name": "optical cloud pressure", "units": "Pa"},
    "model_cloud_fraction": {"long_name": "greatest modelled cloud fraction at 350 to 400 hPa", "units": "1"},
}
# Files of earlier releases lack these and the members.
_FOR_MEMBERS: dict[str, dict[str, Any]] = {
    "cloud_fraction": {"long_name": "geometric cloud fraction", "units": "1"},
    "lightning_peak_pressure": {"long_name": "centre of the peak of the a priori lightning NO2", "units": "Pa"},
    "radiance_slope": {
        "long_name": "slope of the log of the air mass factors with the radiance fraction",
        "units": "1",
    },
    "prior_slant_column": {"long_name": "tropospheric slant column of the a priori NO2"} | COLUMN_UNITS,
    "stratosphere_error": {"long_name": "standard error of the stratospheric slant column"} | COLUMN_UNITS,
}
# A member is kept as the logarithm of its ratio to the column, to 0.1%, in two bytes.
_RATIOS = {f"log_ratio_{key}": key for key in PERTURBED}
_RATIO_STEP, _NO_RATIO = 0.001, np.int16(-32768)

# It takes the number of a swath, and the next of its pixels by variable. `log_ratio_NAME` is (member, pixel).
Append = Callable[[int, Mapping[str, Any]], None]


@contextmanager
def write_retrieval(output: Staged, swaths: Sequence[str], description: Sequence[str]) -> Iterator[Append]:
    with new_netcdf(output, "NETCDF4") as dataset:
        with output.writing():
            dataset.setncatts(cf_header(description) | {_VERSION_LABEL: np.int32(_VERSION)})
            _define(dataset, swaths)

        def append(swath: int, values: Mapping[str, Any]) -> None:
            first, count = len(dataset.dimensions["pixel"]), len(values["time"])
            with output.writing():
                for name, array in values.items():
                    if name in _RATIOS:
                        dataset[name][: len(array), first : first + count] = _packed(array)
                    else:
                        dataset[name][first : first + count] = array
                dataset["swath_pixels"][swath] += count

        yield append


def _packed(log_ratio: Floats) -> np.ndarray:
    steps = np.rint(log_ratio / np.float32(_RATIO_STEP)).clip(-32767, 32767)
    return np.where(np.isnan(steps), _NO_RATIO, steps).astype(np.int16)


def _define(dataset: Dataset, swaths: Sequence[str]) -> None:
    for name, size in (("pixel", None), ("corner", 4), ("swath", len(swaths)), ("member", len(STORED))):
        dataset.createDimension(name, size)

    def add(name: str, kind: str, labels: Mapping[str, Any], *more: str, fill: Any = None) -> None:
        chunks = (_CHUNK, *[4] * len(more))
        packing: dict[str, Any] = {"zlib": True, "complevel": 1, "chunksizes": chunks, "fill_value": fill}
        variable = dataset.createVariable(name, kind, ("pixel", *more), **packing)
        variable.set_var_chunk_cache(size=1)
        variable.setncatts(dict(labels))

    placed = {"coordinates": "time lat lon"}
    for name, labels in _COORDINATES.items():
        add(name, "f8", labels, fill=np.nan)
    for name in ("lon_bounds", "lat_bounds"):
        add(name, "f4", {}, "corner")
    for name, labels in (_DATA | _FOR_MEMBERS).items():
        add(name, "f4", labels | placed, fill=np.nan)
    meanings = {"flag_masks": np.array(list(Flag), "i1"), "flag_meanings": " ".join(Flag.__members__).lower()}
    add("flags", "i1", {"long_name": "why values of the pixel are missing"} | meanings | placed)
    members = dataset.createVariable("member_name", str, ("member",))
    members[:], members.long_name = np.array(STORED, object), "the input that was changed"
    for name, key in _RATIOS.items():
        packing: dict[str, Any] = {"zlib": True, "complevel": 1, "chunksizes": (1, _CHUNK), "fill_value": _NO_RATIO}
        ratios = dataset.createVariable(name, "i2", ("member", "pixel"), **packing)
        ratios.set_var_chunk_cache(
            size=4 * _CHUNK * len(STORED)
        )  # This holds the chunks that a block leaves part full.
        ratios.setncatts({"long_name": f"natural log of the member's column of {_TITLES[key]} over the pixel's own"})
        ratios.setncatts({"units": "1", "scale_factor": np.float32(_RATIO_STEP)} | placed)
        ratios.set_auto_maskandscale(False)
    names = dataset.createVariable("swath_name", str, ("swath",))
    names[:], names.long_name = np.array(swaths, object), "instrument and orbit"
    counts = dataset.createVariable("swath_pixels", "i4", ("swath",))
    counts[:], counts.long_name = 0, "pixels in each swath, which follow one another"


def retrieved_swaths(path: Path) -> dict[str, slice]:
    """Check a file, and return the range of pixels of each swath in it."""
    advice = "Give the output of lnox satellite retrieve here, and lightning after --flashes or --strokes."
    if not is_netcdf(path):
        raise misplaced(path, f"this is not a netCDF file. {advice}")
    with open_netcdf(path) as dataset:
        is_retrieval = _VERSION_LABEL in dataset.ncattrs()
    if not is_retrieval:  # `misplaced` opens the file, and HDF5 can crash on one that is open twice.
        raise misplaced(path, f"this is not a retrieval of lnox. {advice}")
    with open_netcdf(path) as dataset:
        if dataset.getncattr(_VERSION_LABEL) > _VERSION:
            raise InputError(f"{path}: a later release of lnox wrote this file; upgrade lnox")
        needed = (*_COORDINATES, *_DATA, "lon_bounds", "lat_bounds", "swath_name", "swath_pixels")
        needed += (*_FOR_MEMBERS, *_RATIOS, "member_name") if "member" in dataset.dimensions else ()
        if missing := [name for name in needed if name not in dataset.variables]:
            raise InputError(f"{path}: this retrieval lacks {', '.join(missing)}")
        if "member" in dataset.dimensions and (lost := set(STORED) - set(dataset["member_name"][:])):
            raise InputError(f"{path}: this retrieval lacks the members {', '.join(sorted(lost))}")
        counts = dataset["swath_pixels"][:]
        if counts.sum() != len(dataset["time"]):
            raise InputError(f"{path}: swath_pixels does not add up to its pixels; was the file cut?")
        ends = zip(dataset["swath_name"][:], np.cumsum(counts), counts, strict=True)
        return {str(name): slice(end - count, end) for name, end, count in ends}


def stored_member(column: str, member: str) -> str:
    """Return the key under which `read_retrieved` gives the logarithm of a member's ratio to its column."""
    return f"{column}: {member}"


def read_retrieved(path: Path, pixels: slice) -> dict[str, Floats]:
    """Return the pixels of one swath that have a column of lightning NOx."""
    with open_netcdf(path) as dataset:
        # Each chunk is read once, and the caches of all the variables would hold a second copy of the swath.
        for variable in dataset.variables.values() if dataset.data_model == "NETCDF4" else ():
            variable.set_var_chunk_cache(size=1)
        kept = ~np.isnan(read_values(path, dataset["column_lnox"], pixels))
        names = ("time", "lon_bounds", "lat_bounds", *_DATA)
        has_members = "member" in dataset.dimensions
        names += tuple(_FOR_MEMBERS) if has_members else ()
        found = {name: read_values(path, dataset[name], pixels)[kept] for name in names}
        for row, member in enumerate(dataset["member_name"][:] if has_members else ()):
            for name, key in _RATIOS.items():
                # Half precision keeps a whole scan of TEMPO small, and a ratio of 10 to 0.1%.
                found[stored_member(key, member)] = read_values(path, dataset[name], (row, pixels))[kept].astype("f2")
        return found

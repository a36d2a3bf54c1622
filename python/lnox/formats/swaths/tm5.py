"""TROPOMI's and QA4ECV's level 2 NO2. KNMI made both, in one layout and on the layers of its model TM5."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from lnox.domain.swath import Pixels, Swath
from lnox.errors import log
from lnox.formats.swaths.granule import MOLECULES, Block, Granule, Stored, hybrid_edges, is_snow, text_of, top_of_layer
from lnox.formats.swaths.reader import SwathReader, in_hdf5
from lnox.kernels.binding import Floats

_INPUT, _DETAIL, _PLACE = (f"SUPPORT_DATA/{name}/" for name in ("INPUT_DATA", "DETAILED_RESULTS", "GEOLOCATIONS"))
_needed = partial(Stored, axes="1rc")
_optional = partial(_needed, is_needed=False)
_BOTH = {
    "kernel": Stored("averaging_kernel", axes="1rcl"),
    "tropopause layer": _needed("tm5_tropopause_layer_index"),
    "corner lon": Stored(_PLACE + "longitude_bounds", axes="1rc4"),
    "corner lat": Stored(_PLACE + "latitude_bounds", axes="1rc4"),
    "day": Stored("time", axes="1"),
    "time": Stored("delta_time", axes="1r 1rc"),
    "snow flag": _optional(_INPUT + "snow_ice_flag"),
}
_TROPOMI = _BOTH | {
    "column": _needed("nitrogendioxide_tropospheric_column", "mol m-2"),
    "amf": _needed("air_mass_factor_troposphere"),
    "total amf": _needed("air_mass_factor_total"),
    "quality": _needed("qa_value"),
    "a": Stored("tm5_constant_a", "Pa", "l2"),
    "b": Stored("tm5_constant_b", axes="l2"),
    "surface": _needed(_INPUT + "surface_pressure", "Pa"),
    "cloud pressure": _needed(_INPUT + "cloud_pressure_crb", "Pa"),
    "radiance fraction": _needed(_DETAIL + "cloud_radiance_fraction_nitrogendioxide_window", "1"),
    "cloud fraction": _optional(_DETAIL + "cloud_fraction_crb_nitrogendioxide_window", "1"),
    "column error": _optional("nitrogendioxide_tropospheric_column_precision", "mol m-2"),
    "slant error": _optional(_DETAIL + "nitrogendioxide_slant_column_density_precision", "mol m-2"),
    "stratosphere error": _optional(_DETAIL + "nitrogendioxide_stratospheric_column_precision", "mol m-2"),
    "stratosphere amf": _optional(_DETAIL + "air_mass_factor_stratosphere"),
}
_QA4ECV = _BOTH | {
    "column": _needed("tropospheric_no2_vertical_column", MOLECULES),
    "amf": _needed("amf_trop"),
    "total amf": _needed("amf_total"),
    "failure": _needed("processing_error_flag"),
    "row anomaly": _optional(_INPUT + "omi_xtrack_flags"),
    "a": Stored("tm5_pressure_level_a", "Pa", "l2"),
    "b": Stored("tm5_pressure_level_b", axes="l2"),
    "surface": _needed("tm5_surface_pressure", "hPa"),
    "cloud pressure": _needed(_INPUT + "cloud_pressure", "hPa"),
    "radiance fraction": _needed(_DETAIL + "cloud_radiance_fraction_no2", "1"),
    "cloud fraction": _optional(_INPUT + "cloud_fraction", "1"),
    "column error": _optional("tropospheric_no2_vertical_column_uncertainty", MOLECULES),
    "slant error": _optional(_DETAIL + "scd_no2_uncertainty", MOLECULES),
    "stratosphere error": _optional(_DETAIL + "stratospheric_no2_vertical_column_uncertainty", MOLECULES),
    "stratosphere amf": _optional(_DETAIL + "amf_strat"),
}


def _is_qa4ecv(file: h5py.File) -> bool:
    is_named = "QA4ECV" in text_of(file.attrs.get("project", ""))
    return isinstance(file.get("PRODUCT"), h5py.Group) and (is_named or "tm5_pressure_level_a" in file["PRODUCT"])


def _is_tropomi(file: h5py.File) -> bool:
    return isinstance(file.get("PRODUCT"), h5py.Group) and not _is_qa4ecv(file)


def _orbit(path: Path, file: h5py.File) -> str:
    return text_of(file.attrs.get("orbit", path.name))


def _tropomi_swaths(path: Path, file: h5py.File) -> list[Swath]:
    granule = Granule(path, file["PRODUCT"], _TROPOMI, "TROPOMI")
    return [granule.swath(f"TROPOMI {_orbit(path, file)}", lambda block: _pixels(block, 2010, block["quality"]))]


def _qa4ecv_swaths(path: Path, file: h5py.File) -> list[Swath]:
    # The same product was made from GOME-2 and SCIAMACHY, whose orbits have numbers of their own.
    named = re.search(r"QA4ECV_L2_NO2_([A-Z0-9]+)_", f"{text_of(file.attrs.get('id', ''))} {path.name}")
    instrument = named[1] if named else "OMI"
    table = _QA4ECV | {"row anomaly": replace(_QA4ECV["row anomaly"], is_needed=instrument == "OMI")}
    granule = Granule(path, file["PRODUCT"], table, "QA4ECV")
    if granule.has_only_fills("tropopause layer"):
        log.warning(
            "%s: %s has only fills, so the tropopause is taken as 250 - 150 cos(latitude)^2 hPa",
            path,
            table.pop("tropopause layer").name,
        )
        granule = Granule(path, file["PRODUCT"], table, "QA4ECV")
    return [granule.swath(f"{instrument} {_orbit(path, file)}", _qa4ecv_pixels, ["lightning profiles", "qa_value"])]


def _qa4ecv_pixels(block: Block) -> Pixels:
    return _pixels(block, 1995, (block["failure"] == 0) & (block.bits("row anomaly", 0xFF) == 0))


def _time_s(block: Block, first_year: int) -> Floats:
    """delta_time counts from the date in its label. Some files give none there, and count from `time`."""
    granule, label = block.granule, block.granule.label("time")
    if " since " in label:
        return granule.seconds_since_1970("time", block["time"], label)
    day_label = granule.label("day") or f"seconds since {first_year}-01-01"
    day_s = granule.seconds_since_1970("day", granule.values("day"), day_label)
    return day_s + granule.seconds_since_1970("time", block["time"], f"{label or 'milliseconds'} since 1970-01-01")


def _tropopause_pa(block: Block, edge_pa: Floats) -> Floats:
    if block.granule.holds("tropopause layer"):
        return top_of_layer(edge_pa, block["tropopause layer"])
    # This is the analytic tropopause of NCAR's model CAM.
    return 25_000 - 15_000 * np.cos(np.radians(block["corner lat"].mean(axis=1))) ** 2


def _pixels(block: Block, first_year: int, quality: Floats) -> Pixels:
    a_pa, b = (np.append(ends[:, 0], ends[-1, 1]) for ends in map(block.granule.values, "ab"))
    edge_pa = hybrid_edges(a_pa, b, block["surface"])
    return block.blended_pixels(
        time_s=_time_s(block, first_year),
        corners=(block["corner lon"], block["corner lat"]),
        pressure_pa=edge_pa,
        weights=block["kernel"] * block["total amf"][:, np.newaxis],
        tropopause_pa=_tropopause_pa(block, edge_pa),
        quality=quality,
        snow=is_snow(block["snow flag"]),
    )


TROPOMI = SwathReader(name="TROPOMI level 2 NO2", recognises=in_hdf5(_is_tropomi), swaths=_tropomi_swaths)
QA4ECV = SwathReader(name="QA4ECV level 2 NO2", recognises=in_hdf5(_is_qa4ecv), swaths=_qa4ecv_swaths)

"""What the labels of a netCDF file say: whether it is ERA5, and which parameter a variable is."""

from typing import Any

from lnox.formats.meteorology.cf_met import has_lat_and_lon
from lnox.formats.meteorology.cf_names import has_hybrid_coefficients, unit_of
from lnox.formats.meteorology.cf_units import PASCALS
from lnox.formats.meteorology.era5.parameters import BY_NAME, BY_NUMBER, Parameter
from lnox.formats.plumbing.netcdf import Dataset, text_attribute

_LONG_NAMES = ("Total precipitation", "Convective precipitation", "Land-sea mask")
_MODEL_LEVELS = ("model_level", "hybrid", "level", "lev")


def is_era5(dataset: Dataset) -> bool:
    """Files on model levels are left to the general reader."""
    if text_attribute(dataset, "GRIB_centre") not in ("", "ecmf") or has_hybrid_coefficients(dataset):
        return False
    if not has_lat_and_lon(dataset):
        return False
    if any(name in dataset.dimensions and not pascals_of(dataset.variables.get(name)) for name in _MODEL_LEVELS):
        return False
    if text_attribute(dataset, "GRIB_centre") or "grib_to_netcdf" in text_attribute(dataset, "history"):
        return True
    return any(
        "GRIB_paramId" in one.ncattrs()
        or "valid_time" in one.dimensions
        or "**" in text_attribute(one, "units")
        or text_attribute(one, "long_name") in _LONG_NAMES
        for one in dataset.variables.values()
        if parameter_of(one)
    )


def parameter_of(variable: Any) -> Parameter | None:
    number = text_attribute(variable, "GRIB_paramId")
    return BY_NUMBER.get(int(number)) if number.isdecimal() else BY_NAME.get(variable.name.lower())


def pascals_of(coordinate: Any) -> float | None:
    return PASCALS.get(unit_of(coordinate))

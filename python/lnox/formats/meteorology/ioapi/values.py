"""One record of a field, from the variables of an I/O API file that make it."""

from collections.abc import Sequence
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from lnox.domain import fields
from lnox.domain.calendars import MONTHS
from lnox.domain.fields import Field
from lnox.domain.raster import Window
from lnox.domain.times import from_hhmmss
from lnox.errors import InputError
from lnox.formats.labels.units import WATER, Conversion, conversion, conversion_of_no, require_iccg
from lnox.formats.meteorology import variables
from lnox.formats.plumbing.ioapi_header import DIMENSIONS, is_missing
from lnox.formats.plumbing.netcdf import FilePool, text_attribute
from lnox.kernels.binding import Floats

ICCG_MONTH_NAMES = tuple(f"ICCG_{month.upper()}" for month in MONTHS)
BY_MONTH = (fields.MONTHLY_G, fields.MONTHLY_ALPHA, fields.MONTHLY_LIMIT)

# The unit that MCIP, CMAQ or lnox gives each variable. A label that names another is converted.
_NAMES_BY_UNIT = {
    "Pa": "PRSFC PRES",
    "K": "TA",
    "m AGL": "ZF CLDT CLDB",
    "m s-1": "WWIND",
    "kg kg-1": "QV QC QR QI QS QG QH",
    "J kg-1": "CAPE",
    "ppmv": "NO NO2",
    "1": "LWMASK CFRAC_3D COVERAGE",
    fields.OPTICAL_ENERGY.units: "LNT_ENERGY",
}
_UNITS = {name: unit for unit, names in _NAMES_BY_UNIT.items() for name in names.split()}
_RAIN = ("RC", "RCA", "RN", "RNA")
# People make parameter files with scripts that label them carelessly, so an unusable label draws only a warning.
_PARAMETER_UNITS = {"OCNMASK": "1", "MOLSN": "mol", "MOLSNIC": "mol", "STRKCNT": "cm-1", "FLASH_LIMIT": "km-2 h-1"}
_PARAMETER_UNITS |= dict.fromkeys(("ICCG", "ICCG_SUM", "ICCG_WIN", *ICCG_MONTH_NAMES), "1")


def ioapi_variable(pool: FilePool, path: Path, name: str) -> variables.StoredVariable:
    """Describe a variable. Rain comes in cm per step, and strikes as stored, since --strike-units may overrule them."""
    dataset = pool.dataset(path)
    label, convert = text_attribute(dataset[name], "units"), Conversion()
    if name in _UNITS:
        convert = variables.to_prescribed_unit(path, dataset[name], _UNITS[name])
    elif name in _RAIN:
        step_s = from_hhmmss(int(dataset.TSTEP)).total_seconds() or 3600
        rate = conversion(label, f"{variables.RAIN_DEPTH} step-1", {**WATER, "step": f"{step_s:.0f} s"})
        convert = rate or variables.to_prescribed_unit(path, dataset[name], variables.RAIN_DEPTH, WATER)
    elif name in _PARAMETER_UNITS:
        if name.startswith("ICCG"):
            require_iccg(path, name, label)
        convert = _parameter_conversion(name, label) or convert
    return variables.stored_variable(pool, path, name, DIMENSIONS, convert, is_upward=name == "WWIND")


def _parameter_conversion(name: str, label: str) -> Conversion | None:
    if variables.names_no_unit(label):
        return Conversion()
    return (conversion_of_no if name.startswith("MOLSN") else conversion)(label, _PARAMETER_UNITS[name])


def unusable_unit_caution(path: Path, stored: Any) -> str:
    """Return a warning for a parameter whose label cannot be used, and an empty string for any other."""
    name, label = stored.name, text_attribute(stored, "units")
    if name not in _PARAMETER_UNITS or _parameter_conversion(name, label):
        return ""
    return f"{path}: {name} is labelled {label!r}, which is not usable, so it is taken in {_PARAMETER_UNITS[name]!r}"


def is_untrained(coefficients: Floats) -> bool:
    return bool(is_missing(coefficients).all())


def marks_no_cumulus(cm_per_step: Floats) -> bool:
    """True for the convective rain that MCIP writes for a run without a cumulus scheme."""
    most = cm_per_step.max(axis=(-2, -1))  # of each record
    return bool(((most == -1) | (most < -1e20)).any())


def read_field(
    pool: FilePool, path: Path, field: Field, names: Sequence[str], record: int | slice, window: Window
) -> Floats:
    """Read a record of a field, or a slice of them, from the variables that make it. Rain comes in cm per step."""
    is_iccg_by_month, name = field is fields.ICCG_BY_MONTH, names[0]
    if is_iccg_by_month and (missing := [one for one in names if one not in pool.dataset(path).variables]):
        raise InputError(f"{path}: it holds ICCG by month, but lacks {', '.join(missing)}")
    leading = (record, slice(None) if field.levels or field in BY_MONTH else 0)
    parts = (pool.described(path, one, ioapi_variable).read_part(leading, window) for one in names)
    values = np.array(list(parts)) if is_iccg_by_month else reduce(np.add, parts)
    if field in fields.REGRESSION and is_untrained(values):
        raise InputError(f"{path}: {name} is missing everywhere: {fields.UNTRAINED}")
    if name in _RAIN and marks_no_cumulus(values):
        raise InputError(f"{path}: {name} is missing everywhere ({values.max():g}): {fields.NO_CUMULUS}")
    if field.levels == "edges":  # ZF and WWIND are at the top of each layer.
        return np.concatenate([np.zeros_like(values[:1]), values])
    return np.where(is_missing(values), -1, values) if field in BY_MONTH else values

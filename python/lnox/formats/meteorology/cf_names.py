"""What a global model calls each field, and the units that it may be in."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from lnox.domain import fields
from lnox.domain.fields import Field
from lnox.formats.meteorology.cf_units import ENERGY, KELVIN, PASCALS, RAIN, RATIO, bare
from lnox.formats.plumbing.netcdf import Dataset, text_attribute

# MERRA-2 labels its mass flux per second squared.
_FLUX = {"kgm2s1": 60.0, "kgm2s": 60.0, "kgm2s2": 60.0}


@dataclass(frozen=True)
class Known:
    field: Field
    names: tuple[str, ...]
    factors: Mapping[str, float]
    standard_name: str = ""


KNOWN = {
    known.field.name: known
    for known in (
        Known(fields.SURFACE_PRESSURE, ("PS", "sp"), PASCALS, "surface_air_pressure"),
        Known(fields.TEMPERATURE, ("T",), KELVIN, "air_temperature"),
        Known(fields.SPECIFIC_HUMIDITY, ("QV",), RATIO | {"gkg1": 1e-3, "gkg": 1e-3}, "specific_humidity"),
        Known(fields.CONVECTIVE_RAIN, ("PRECCON", "cp"), RAIN, "convective_precipitation_flux"),
        Known(fields.TOTAL_RAIN, ("PRECTOT",), RAIN, "precipitation_flux"),
        Known(fields.CAPE, ("CAPE", "cape"), ENERGY, "atmosphere_convective_available_potential_energy"),
        Known(fields.EDGE_MASS_FLUX, ("CMFMC",), _FLUX, "atmosphere_net_upward_convective_mass_flux"),
        Known(fields.DETRAINMENT, ("DTRAIN",), _FLUX),
        Known(fields.LAND_FRACTION, ("FRLAND", "LWI"), RATIO | {"%": 0.01}, "land_area_fraction"),
        Known(fields.TROPOPAUSE_PRESSURE, ("TROPPT", "TROPPB"), PASCALS, "tropopause_air_pressure"),
        Known(fields.CLOUD_TOP, (), {"m": 1.0, "km": 1000.0}, "convective_cloud_top_height"),
    )
}
COEFFICIENTS = {"hybrid_a": ("ap", "Ap", "hyai", "ak"), "hybrid_b": ("bp", "Bp", "hybi", "bk")}


def find_variable(dataset: Dataset, mapped: str | None, usual: tuple[str, ...], standard_name: str = "") -> Any:
    if mapped:
        return dataset.variables.get(mapped)
    named = (dataset[name] for name in usual if name in dataset.variables)
    standard = [
        v for v in dataset.variables.values() if standard_name and text_attribute(v, "standard_name") == standard_name
    ]
    return next(named, standard[0] if len(standard) == 1 else None)


def unit_of(variable: Any) -> str:
    return bare(text_attribute(variable, "units"))


def has_hybrid_coefficients(dataset: Dataset) -> bool:
    return all(find_variable(dataset, None, usual) is not None for usual in COEFFICIENTS.values())

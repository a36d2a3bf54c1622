"""ECMWF's parameters that lnox has a use for."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from lnox.domain import fields
from lnox.domain.fields import Field
from lnox.formats.meteorology.cf_units import ENERGY, KELVIN, PASCALS, RAIN, RATIO

# Accumulations and means are over the hour that ends at the stamp.
Timing = Literal["accumulated", "mean", "instant"]
TIMINGS: tuple[Timing, ...] = ("accumulated", "mean", "instant")  # the best rain first


@dataclass(frozen=True, eq=False)
class Parameter:
    field: Field
    names: tuple[str, ...]
    numbers: tuple[int, ...]  # paramId
    factors: Mapping[str, float]
    timing: Timing = "instant"


_IN_AN_HOUR = {"m": 100.0, "mm": 0.1, "kgm2": 0.1} | RAIN

PARAMETERS = (
    Parameter(fields.CONVECTIVE_RAIN, ("cp",), (143, 228143), _IN_AN_HOUR, "accumulated"),
    Parameter(fields.LARGE_SCALE_RAIN, ("lsp",), (142,), _IN_AN_HOUR, "accumulated"),
    Parameter(fields.TOTAL_RAIN, ("tp",), (228, 228228), _IN_AN_HOUR, "accumulated"),
    Parameter(fields.CONVECTIVE_RAIN, ("avg_cpr", "mcpr"), (235030,), RAIN, "mean"),
    Parameter(fields.LARGE_SCALE_RAIN, ("avg_lsprate", "mlspr"), (235029,), RAIN, "mean"),
    Parameter(fields.TOTAL_RAIN, ("avg_tprate", "mtpr"), (235055,), RAIN, "mean"),
    Parameter(fields.CONVECTIVE_RAIN, ("crr",), (228218,), RAIN),
    Parameter(fields.LARGE_SCALE_RAIN, ("lsrr",), (228219,), RAIN),
    Parameter(fields.CAPE, ("cape",), (59,), ENERGY),
    Parameter(fields.SURFACE_PRESSURE, ("sp",), (134,), PASCALS),
    Parameter(fields.LAND_FRACTION, ("lsm",), (172,), RATIO),
    Parameter(fields.STORED_FREEZING_LEVEL, ("deg0l",), (228024,), {"m": 1.0}),
    Parameter(fields.LEVEL_TEMPERATURE, ("t",), (130,), KELVIN),
    Parameter(fields.LEVEL_HUMIDITY, ("q",), (133,), RATIO),
    Parameter(fields.LEVEL_LIQUID, ("clwc",), (246,), RATIO),
    Parameter(fields.LEVEL_ICE, ("ciwc",), (247,), RATIO),
    Parameter(fields.LEVEL_SNOW, ("cswc",), (76,), RATIO),
)
BY_NUMBER = {number: parameter for parameter in PARAMETERS for number in parameter.numbers}
BY_NAME = {name: parameter for parameter in PARAMETERS for name in parameter.names}

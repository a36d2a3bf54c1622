"""The named fields that readers supply and schemes use, each in one fixed unit.

A field is (row, column) or (layer, row, column), from the south-west and from the ground up.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from lnox.kernels.binding import Floats
from lnox.kernels.pressure_profile import SURFACE_RANGE_PA

# The option that brings the files which hold a field.
Role = Literal["met", "strikes", "params"]

_FILL_MAGNITUDE = 1e20


@dataclass(frozen=True, eq=False)
class Field:
    name: str
    units: str
    low: float = 0.0
    high: float = np.inf
    role: Role | None = None
    found_as: str = ""
    # A mean or total over its time step, which is held; other fields are interpolated in time.
    spans_step: bool = False

    @property
    def is_held(self) -> bool:
        return self.spans_step or self.role == "params"

    def fault(self, values: Floats) -> str | None:
        """Describe the first value that this field cannot have, if there is one."""
        if self.low <= values.min() and values.max() <= self.high:
            return None
        bad = ~((values >= self.low) & (values <= self.high))
        *_, row, column = np.unravel_index(bad.argmax(), bad.shape)
        value = float(values[bad][0])
        place = f"in {np.count_nonzero(bad)} of {bad.size} cells, first at row {row}, column {column} (from 0)"
        if np.isnan(value):
            return f"is NaN or missing {place}"
        if abs(value) >= _FILL_MAGNITUDE:
            return f"holds a fill value ({value:g}) {place}"
        if self.units == "Pa" and self.low <= values.min() * 100 and values.max() * 100 <= self.high:
            return f"runs from {values.min():g} to {values.max():g}, which looks like hPa; it must be in Pa"
        return f"is out of range ({value:g}) {place}; it must be {self.low:g} to {self.high:g} {self.units}"

    def __str__(self) -> str:
        return self.name.replace("_", " ")


# Ranges are generous: they catch fill values and wrong units, not odd weather.

SURFACE_PRESSURE = Field("surface_pressure", "Pa", *SURFACE_RANGE_PA, "met", "PRSFC in METCRO2D, or WRF's PSFC")
LAYER_PRESSURE = Field("layer_pressure", "Pa", 1e-3, SURFACE_RANGE_PA[1], "met", "PRES in METCRO3D")
EDGE_PRESSURE = Field("edge_pressure", "Pa", 0, SURFACE_RANGE_PA[1], "met", "PRES in METCRO3D")
# Stamped at the end of its interval. Differencing totals can leave it a little below zero.
CONVECTIVE_RAIN = Field(
    "convective_rain", "cm h-1", -0.1, 1e3, "met", "RC or RCA in METCRO2D, or WRF's RAINC", spans_step=True
)
NO_CUMULUS = "this run had no cumulus scheme.\nUse --scheme hnldn with observed strikes."
LAND_FRACTION = Field("land_fraction", "", 0, 1, "met", "LWMASK in GRIDCRO2D, or WRF's LANDMASK")

CG_DENSITY = Field("cg_density", "km-2 h-1", 0, 1e6, "strikes", "LNT or NLDNstrk", spans_step=True)
IC_DENSITY = Field("ic_density", "km-2 h-1", 0, CG_DENSITY.high, "strikes", "LNT_IC", spans_step=True)
TOTAL_DENSITY = Field("total_density", "km-2 h-1", 0, CG_DENSITY.high, "strikes", "LNT_TOTAL", spans_step=True)

OCEAN_FACTOR = Field("ocean_factor", "", 0, 1, "params", "OCNMASK; without --params, a land mask in --met")
ICCG = Field("iccg", "", 0, 1e4, "params", "ICCG_SUM and ICCG_WIN, or ICCG")
ICCG_SUMMER = Field("iccg_summer", "", 0, ICCG.high, "params", "ICCG_SUM")
ICCG_WINTER = Field("iccg_winter", "", 0, ICCG.high, "params", "ICCG_WIN")
ICCG_MONTH = Field("iccg_of_the_month", "", 0, ICCG.high, "params", "ICCG")
SLOPE = Field("slope", "", -9e3, 9e3, "params", "SLOPE")
INTERCEPT = Field("intercept", "", -9e3, 9e3, "params", "INTERCEPT")
LOG_SLOPE = Field("log_slope", "", -9e3, 9e3, "params", "SLOPE_lg")
LOG_INTERCEPT = Field("log_intercept", "", -9e3, 9e3, "params", "INTERCEPT_lg")
REGRESSION = (SLOPE, INTERCEPT, LOG_SLOPE, LOG_INTERCEPT)
UNTRAINED = "the regression was never trained.\nRun lnox fit regression, or use --scheme hnldn or simple."
FLASHES_PER_CM = Field("flashes_per_cm", "cm-1", 0, 1e9, "params", "STRKCNT")
LOCAL_RATIO = Field("local_ratio", "", 0, 1e9, "params", "LTratio")
MOLSN = Field("molsn", "mol", 0, 1e6, "params", "MOLSN")
MOLSNIC = Field("molsnic", "mol", 0, MOLSN.high, "params", "MOLSNIC")

CELL_AREA = Field("cell_area", "km2", 0, 1e7)
# What a scheme makes: a pair, cloud-to-ground and intracloud, after any ocean factor.
FLASHES = Field("flashes", "h-1")

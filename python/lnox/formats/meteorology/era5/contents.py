"""What a file of any layout says about its parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lnox.domain.times import Stamps
from lnox.formats.meteorology.era5.parameters import Parameter
from lnox.kernels.binding import Floats


@dataclass(frozen=True)
class Held:
    """One parameter of one file. `read` gives a record as stored, as ([level,] latitude, longitude)."""

    path: Path
    name: str
    parameter: Parameter
    units: str
    times: Stamps
    levels_pa: tuple[float, ...]
    read: Callable[[int], Floats]
    fault: str = ""  # why its values cannot be used
    is_labelled: bool = True  # with GRIB's keys, which tell ERA5's products apart
    states_span: bool = False  # of an accumulation, as only GRIB itself does


@dataclass(frozen=True)
class Contents:
    path: Path
    lon: Floats
    lat: Floats
    held: list[Held]


NO_TIMES: Stamps = np.empty(0, "datetime64[s]")

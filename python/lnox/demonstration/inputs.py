"""The made-up weather, written as the files that a real run reads."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from lnox.demonstration.weather import DEMO_LAYERS, Weather
from lnox.domain.times import TimeAxis
from lnox.formats.ioapi_header import Header
from lnox.formats.ioapi_writer import Variable, write_ioapi
from lnox.formats.staging import staged_outputs
from lnox.kernels.binding import Floats

INPUT_NAMES = ("METCRO2D.nc", "METCRO3D.nc", "strikes.nc", "params.nc")


def write_inputs(folder: Path, weather: Weather, axis: TimeAxis, overwrite: bool = False) -> list[Path]:
    """Write the files of `INPUT_NAMES`, for hourly records from midnight."""
    paths = [folder / name for name in INPUT_NAMES]
    grid, hours = weather.grid, range(axis.count)
    flat = Header(grid, DEMO_LAYERS.lowest(), axis)
    surface_pa = weather.surface_pa()
    temperature_k = np.linspace(300, 210, DEMO_LAYERS.count)[:, None, None] * np.ones(grid.shape, np.float32)
    constants = {"ICCG_SUM": 3.5, "ICCG_WIN": 2.5, "SLOPE": 0.08, "INTERCEPT": 0, "SLOPE_lg": 1, "INTERCEPT_lg": -2.5}
    parameters = [np.where(weather.land(), 1, 0.2), *(np.full(grid.shape, value) for value in constants.values())]
    contents: list[tuple[Header, dict[str, str], Iterable[Sequence[Floats]]]] = [
        (flat, {"PRSFC": "Pa", "RC": "cm"}, ((surface_pa, weather.rain_cm_h(hour - 1)) for hour in hours)),
        (Header(grid, DEMO_LAYERS, TimeAxis(axis.first, axis.step, 1)), {"TA": "K"}, [[temperature_k]]),
        (flat, {"LNT": "km-2 h-1"}, ([weather.cg_flashes(hour) / grid.cell_area_km2()] for hour in hours)),
        (Header(grid, flat.layers, None), dict.fromkeys(["OCNMASK", *constants], "1"), [parameters]),
    ]
    with staged_outputs(paths, overwrite) as staged:
        for output, (header, units, records) in zip(staged, contents, strict=True):
            variables = [Variable(name, unit, "made up") for name, unit in units.items()]
            with write_ioapi(output, header, variables, ["Made up by lnox demo; not observed."]) as writer:
                for record in records:
                    writer.append(*record)
    return paths

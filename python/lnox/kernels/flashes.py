"""Flashes per hour in a cell, by each scheme's formula. See the Fortran kernels for the arguments."""

from numpy.typing import ArrayLike

from lnox.kernels.binding import Floats, call, elemental


def regression_flashes(
    rain_cm_h: ArrayLike,
    area_km2: ArrayLike,
    ocean_factor: ArrayLike,
    line: tuple[ArrayLike, ArrayLike],
    log_line: tuple[ArrayLike, ArrayLike],
) -> Floats:
    """Each line is a slope and an intercept."""
    return elemental(
        "regression_flashes",
        ("flashes",),
        rain=rain_cm_h,
        area=area_km2,
        ocean_factor=ocean_factor,
        slope=line[0],
        intercept=line[1],
        log_slope=log_line[0],
        log_intercept=log_line[1],
    )[0]


def monthly_flashes(rain_cm_h: ArrayLike, flashes_per_cm: ArrayLike, local_ratio: ArrayLike) -> Floats:
    return elemental(
        "monthly_flashes",
        ("flashes",),
        rain=rain_cm_h,
        flashes_per_cm=flashes_per_cm,
        local_ratio=local_ratio,
    )[0]


def simple_flashes(rain_cm_h: ArrayLike, area_km2: ArrayLike) -> Floats:
    return elemental("simple_flashes", ("flashes",), rain=rain_cm_h, area=area_km2)[0]


def is_iccg_summer(day_of_year: int) -> bool:
    return bool(call("is_iccg_summer", day_of_year=day_of_year))

"""Flashes per hour in a cell, by each scheme's formula. See the Fortran kernels for the arguments."""

from numpy.typing import ArrayLike

from lnox.kernels.binding import Floats, call, elemental

# As in lnox_price.f90.
PRICE_VARIANTS = {"price": 1, "michalon": 2, "luhar": 3}
GRID_SCALINGS = {"area": 1, "ukca": 2, "none": 3}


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


def land_exponent_of(variant: str) -> float:
    return float(call("land_power", variant=PRICE_VARIANTS[variant]))


def price_flashes(
    heights_m: tuple[ArrayLike, ArrayLike],
    land_fraction: ArrayLike,
    law: tuple[str, float],
    cell: tuple[str, ArrayLike, ArrayLike],
    scaling: ArrayLike,
) -> list[Floats]:
    """Cloud-to-ground and intracloud flashes.

    The heights are the cloud top and the freezing level; the law is a variant and its land exponent; and
    the cell is a grid scaling, the area in km2 and the size in square degrees.
    """
    return elemental(
        "price_flashes",
        ("cg", "ic"),
        {"variant": PRICE_VARIANTS[law[0]], "grid_scaling": GRID_SCALINGS[cell[0]]},
        top=heights_m[0],
        freezing=heights_m[1],
        land=land_fraction,
        power=law[1],
        area=cell[1],
        degrees=cell[2],
        scaling=scaling,
    )


def convective_flashes(
    threshold: float, gamma: float, strength: ArrayLike, scaling: ArrayLike, limit: ArrayLike, area_km2: ArrayLike
) -> Floats:
    arguments = {"strength": strength, "scaling": scaling, "limit": limit, "area": area_km2}
    return elemental("convective_flashes", ("flashes",), threshold=threshold, power=gamma, **arguments)[0]

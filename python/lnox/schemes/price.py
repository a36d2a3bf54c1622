"""Flashes from the height of the convective cloud top."""

from lnox.domain import fields
from lnox.domain.recipes import Recipe, Record, constant
from lnox.kernels.binding import Floats
from lnox.kernels.flashes import land_exponent_of, price_flashes
from lnox.schemes.base import Ask, Scheme
from lnox.schemes.scaling import FITTED_SCALING


def _recipes(ask: Ask) -> list[Recipe]:
    variant = ask("price_variant", "price")
    land_exponent, grid_scaling = ask("land_exponent", land_exponent_of(variant)), ask("grid_scaling", "area")

    def flashes(record: Record) -> list[Floats]:
        return price_flashes(
            (record[fields.CLOUD_TOP], record[fields.FREEZING_LEVEL]),
            record[fields.LAND_FRACTION],
            (variant, land_exponent),
            (
                grid_scaling,
                record[fields.CELL_AREA],
                record[fields.CELL_SQUARE_DEGREES] if grid_scaling == "ukca" else 0,
            ),
            record[fields.FLASH_SCALING],
        )

    needs = fields.CLOUD_TOP, fields.FREEZING_LEVEL, fields.LAND_FRACTION, fields.CELL_AREA, fields.FLASH_SCALING
    size = (fields.CELL_SQUARE_DEGREES,) if grid_scaling == "ukca" else ()
    return [Recipe(fields.FLASHES, (*needs, *size), flashes), *FITTED_SCALING]


SCHEME = Scheme(
    name="price",
    summary="a power of the convective cloud top",
    source="Price et al. 1997",
    inputs="cloud top, temperature, heights, land mask",
    spacing_km=(8, 600),
    recipes=_recipes,
    defaults=[constant(fields.FLASH_SCALING, 1, "not fitted")],
)

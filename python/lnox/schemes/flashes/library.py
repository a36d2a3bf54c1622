"""A scheme of the Fortran library as recipes. Its needs, defaults and formula are stated there."""

from collections.abc import Callable, Collection
from functools import partial, reduce
from operator import or_
from typing import Any

from lnox.domain.fields import CELL_AREA, FLASH_SCALING, FLASHES, LIBRARY_FIELDS, Field
from lnox.domain.recipes import Recipe, Record, constant
from lnox.kernels.binding import Floats
from lnox.kernels.catalogue import RULES, WAYS, Way
from lnox.kernels.flashes import way_flashes, ways_of
from lnox.schemes.base import NOT_FITTED, Ask, Formula, Scheme, unfitted
from lnox.schemes.derived.common import chosen_area, square_degrees


def in_library(name: str, *, is_cmaqs: bool = False, unset: Collection[str] = ()) -> Callable[[Ask], Formula]:
    """Return the formula of a scheme of the library, as a function of the settings.

    CMAQ's schemes leave out the map factor. The optional fields in `unset` keep the library's own default.
    """
    return partial(_formula, name, is_cmaqs, unset)


def library_scheme(name: str, *, is_cmaqs: bool = False, **description: Any) -> Scheme:
    """Describe the library's scheme of this name."""
    return Scheme(name=name, formula=in_library(name, is_cmaqs=is_cmaqs), **description)


def _formula(scheme: str, is_cmaqs: bool, unset: Collection[str], ask: Ask) -> Formula:
    defaults = {name: value for way in WAYS if way.scheme == scheme for name, value in way.defaults.items()}
    settings = {name: ask(name, defaults.pop(name)) for name in list(defaults) if RULES[name].is_setting}
    ways, area = ways_of(scheme, settings), CELL_AREA if is_cmaqs else chosen_area(ask)
    fields = LIBRARY_FIELDS | {CELL_AREA.name: area}

    def recipe(way: Way) -> Recipe:
        needs = {name: fields[name] for name in (*way.needs, *way.defaults) if name not in (*settings, *unset)}
        driven = [field for name, field in needs.items() if name not in way.drivers]

        def everywhere(record: Record) -> list[Floats]:
            return way_flashes(way, settings | {name: record[field] for name, field in needs.items()})

        def flashes(record: Record) -> list[Floats]:
            if not record.rests_on_layers(driven):
                return everywhere(record)
            return record.only_where(reduce(or_, (record[needs[name]] > 0 for name in way.drivers)), everywhere)

        return Recipe(FLASHES, tuple(needs.values()), flashes, is_cellwise=True)

    stand_ins = [_stand_in(scheme, fields[name], value) for name, value in defaults.items()]
    return Formula([*map(recipe, ways)], [*stand_ins, square_degrees(area)], ways[0].yield_)


def _stand_in(scheme: str, field: Field, value: float) -> Recipe:
    if field is FLASH_SCALING:
        return unscaled(scheme)
    return constant(field, value, "default") if value <= field.high else Recipe(field, (), lambda _: value)


def unscaled(scheme: str) -> Recipe:
    return constant(FLASH_SCALING, 1, NOT_FITTED, unfitted(scheme, "lnox fit scaling"))

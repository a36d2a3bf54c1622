"""A flash scheme from a user's function."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from lnox.domain.fields import FLASH_SCALING, FLASHES, ICCG
from lnox.domain.recipes import Recipe, Record
from lnox.errors import PluginError
from lnox.kernels.binding import Floats
from lnox.kernels.column import partition_total
from lnox.schemes.base import Ask, Formula, Scheme
from lnox.schemes.derived.common import chosen_area
from lnox.schemes.flashes import SCHEMES
from lnox.schemes.flashes.library import unscaled
from lnox.schemes.users.function import WEATHER, Plugin, UserFunction, Variables, decorator

# This leaves room for any constant that a fit can take back.
_MOST_PER_KM2_H = 1e12


@dataclass(frozen=True, kw_only=True)
class UserScheme(Plugin, Scheme):
    splits: bool


@decorator
def flash_scheme(
    function: Callable[..., Any],
    /,
    *,
    name: str | None = None,
    source: str = "a plug-in",
    spacing_km: tuple[float, float] | None = None,
    splits: bool = False,
    variables: Variables = (),
) -> UserScheme:
    """Make a flash scheme of a NumPy function, as `@lnox.flash_scheme` or `@lnox.flash_scheme(name=...)`.

    The function's arguments name the fields that it needs (docs/python.md), and at least one must change in time. It
    returns f, all flashes per km2 and hour, of shape (rows, columns). A cell then has f x area x fitted factors
    flashes an hour, of which 1 / (1 + ICCG) are cloud-to-ground.

    `name` is for `--scheme`; by default it is the function's, with hyphens. `source` and `spacing_km`, the smallest
    and largest cells that it suits, are for `lnox schemes` and the report. With `splits=True` the function returns a
    pair: cloud-to-ground and intracloud. `variables` lists the arguments that are variables of the meteorology's files,
    or maps each argument to its variable's name.

    A result that is negative, not finite, over 1e12 or of another shape raises `InputError`.
    """
    code = UserFunction("scheme", function, name, variables, SCHEMES)
    if WEATHER.keys().isdisjoint(code.arguments) and not code.variables:
        raise PluginError(f"{code} asks for no field that changes in time; those are {', '.join(WEATHER)}")
    if spacing_km is not None and not (np.shape(spacing_km) == (2,) and 0 <= spacing_km[0] <= spacing_km[1]):
        raise PluginError(f"{code}: spacing_km is the smallest and the largest cell size, such as (8, 110)")
    formula = partial(_formula, code, splits)
    return UserScheme(
        **code.described(), source=source, spacing_km=spacing_km, formula=formula, code=code, splits=splits
    )


def densities(code: UserFunction, splits: bool, values: Mapping[str, Any], shape: tuple[int, int]) -> list[Floats]:
    """Return the scaled cloud-to-ground and intracloud flashes per km2 and hour."""
    result = code.result(values, shape)
    if splits:
        pair = code.checked(result, (2, *shape), "cloud-to-ground and intracloud flashes", _MOST_PER_KM2_H)
        return list(pair * values[FLASH_SCALING.name])
    flashes = code.checked(result, shape, "flashes per km2 and hour", _MOST_PER_KM2_H)
    return partition_total(flashes * values[FLASH_SCALING.name], values[ICCG.name])


def _formula(code: UserFunction, splits: bool, ask: Ask) -> Formula:
    area = chosen_area(ask)
    factors = {"cell_area": area, FLASH_SCALING.name: FLASH_SCALING} | ({} if splits else {ICCG.name: ICCG})

    def flashes(record: Record) -> list[Floats]:
        with code.values_in(record) as values:
            values |= {name: record[field] for name, field in factors.items()}
            return [density * record[area] for density in densities(code, splits, values, record.shape)]

    return Formula([Recipe(FLASHES, tuple((code.needs | factors).values()), flashes)], [unscaled(code.name)])

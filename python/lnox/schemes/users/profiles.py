"""A vertical profile from a user's function."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from lnox.domain.fields import CLOUD_TOP, SURFACE_PRESSURE
from lnox.domain.recipes import Record
from lnox.errors import PluginError
from lnox.kernels.binding import Floats
from lnox.kernels.layered import Layered
from lnox.schemes.base import Ask, Profile, Spreader
from lnox.schemes.profiles import PROFILES
from lnox.schemes.profiles.in_height import profile_top
from lnox.schemes.users.function import WEATHER, Plugin, UserFunction, Variables, decorator


@dataclass(frozen=True, kw_only=True)
class UserProfile(Plugin, Profile):
    pass


@decorator
def vertical_profile(
    function: Callable[..., Any], /, *, name: str | None = None, source: str = "a plug-in", variables: Variables = ()
) -> UserProfile:
    """Make a profile of a NumPy function, as `@lnox.vertical_profile` or `@lnox.vertical_profile(name=...)`.

    The function's arguments name the fields that it needs (docs/python.md). It gets the n columns that have
    lightning as one row, and returns a weight w for each layer from the ground up, of shape (layers, 1, n) or
    (layers,). Layer k gets w[k] / sum(w) of its column's NO, so multiply a density by the layer's depth.

    `name` is for `--profile`; by default it is the function's, with hyphens. `source` and `variables` are as in
    `flash_scheme`. A weight that is negative or not finite, or a column without any weight, raises `InputError`.
    """
    code = UserFunction("profile", function, name, variables, PROFILES)
    return UserProfile(**code.described(), source=source, spreader=partial(_spreader, code), code=code)


def spread(code: UserFunction, values: Mapping[str, Any], column: Floats, out: Layered) -> None:
    """Fill `out` with each column's NO, shared among the layers by the function's weights."""
    out[:] = 0
    if not (active := column > 0).any():
        return
    result = code.result(values, column.shape, (..., np.newaxis, active))
    is_shared = np.shape(result) in ((len(out),), (len(out), 1, 1))  # the same in every column
    shape = np.shape(result) if is_shared else (len(out), 1, int(active.sum()))
    weights = code.checked(result, shape, "the weights of the layers", sys.float_info.max).reshape(len(out), -1)
    if empty := np.count_nonzero(~weights.any(axis=0)):
        raise PluginError(f"{code} gave no layer any weight in {empty} columns with lightning; their NO would be lost")
    weights = weights / weights.max(axis=0)  # so that their sum cannot overflow
    out[:, active] = weights / weights.sum(axis=0) * column[active]


def _spreader(code: UserFunction, ask: Ask) -> Spreader:
    top = profile_top(ask) if CLOUD_TOP.name in code.arguments else None

    def from_record(record: Record, column: Floats, out: Layered) -> None:
        with code.values_in(record) as values:
            spread(code, values | ({CLOUD_TOP.name: top.make(record)} if top else {}), column, out)

    # The surface pressure makes the run span the meteorology's own records, as it does with any other profile.
    clock = [SURFACE_PRESSURE] if WEATHER.keys().isdisjoint(code.arguments) else []
    return Spreader((*code.needs.values(), *(top.needs if top else ()), *clock), from_record)

"""A yield from a user's function."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lnox.domain.fields import MOLSN
from lnox.domain.recipes import Recipe, Record
from lnox.kernels.binding import Floats
from lnox.schemes.base import Yield
from lnox.schemes.users.function import Plugin, UserFunction, Variables, decorator
from lnox.schemes.yields import BUILT_IN_YIELDS
from lnox.schemes.yields.varying import varying_yield


@dataclass(frozen=True, kw_only=True)
class UserYield(Plugin, Yield):
    splits: bool

    def moles(self, values: Mapping[str, Any], shape: tuple[int, int]) -> list[Floats]:
        """Return the moles per cloud-to-ground and per intracloud flash, each a number or a map."""
        result = self.code.result(values, shape)
        if self.splits and not (isinstance(result, tuple | list) and len(result) == 2):
            result = self.code.checked(result, (2, *shape), "a pair of moles per flash", MOLSN.high)
        return [
            self.code.checked(one, () if _is_number(one) else shape, "moles per flash", MOLSN.high)
            for one in (result if self.splits else (result, result))
        ]

    def recipes(self, origin: str) -> list[Recipe]:
        def make(record: Record) -> list[Floats]:
            with self.code.values_in(record) as values:
                return self.moles(values, record.shape)

        return varying_yield(self.name, tuple(self.code.needs.values()), make, f"by a plug-in ({origin})")


def _is_number(result: Any) -> bool:
    return np.isscalar(result) or getattr(result, "shape", None) == ()


@decorator
def moles_per_flash(
    function: Callable[..., Any],
    /,
    *,
    name: str | None = None,
    source: str = "a plug-in",
    splits: bool = False,
    variables: Variables = (),
) -> UserYield:
    """Make a yield of a NumPy function, as `@lnox.moles_per_flash` or `@lnox.moles_per_flash(name=...)`.

    The function's arguments name the fields that it needs (docs/python.md). It returns the moles of NO that a flash
    makes, as one number or of shape (rows, columns). A cell's NO is its flashes times that.

    `name` is for `--yield`; by default it is the function's, with hyphens. With `splits=True` the function returns a
    pair: moles per cloud-to-ground and per intracloud flash. `source` and `variables` are as in `flash_scheme`.

    A result that is negative, not finite, beyond the range of `--molsn` or of another shape raises `InputError`.
    """
    code = UserFunction("yield", function, name, variables, BUILT_IN_YIELDS)
    return UserYield(**code.described(), source=source, code=code, splits=splits)

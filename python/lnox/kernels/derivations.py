"""Apply one of the Fortran library's derivations to NumPy arrays, whose levels come first and run upwards."""

import ctypes
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lnox.kernels.binding import Floats, thread_count
from lnox.kernels.catalogue import RULES, UNSET, Derivation, Extent, number_of
from lnox.kernels.layered import columns_of, flat
from lnox.kernels.library import shared_library


def derive(row: Derivation, given: Mapping[str, Any], shape: tuple[int, ...], wanted: ArrayLike = 1) -> Floats:
    """Return the row's field on maps of this shape, with 0 where `wanted` is not positive.

    `given` holds the row's needs and any of its settings, by name. Its triggers are the caller's to test.
    """
    layered = [name for name in row.needs if RULES[name].levels]
    layers = len(given[layered[0]]) - (RULES[layered[0]].levels == "edges") if layered else 0
    counts = {Extent.PER_CELL: 1, Extent.A_CLOUD: 2, Extent.PER_CELL_AND_LAYER: layers}
    counts[Extent.PER_CELL_AND_EDGE] = layers + 1
    arrays, addresses, settings = [], np.zeros(len(RULES), np.uintp), np.full(len(RULES), UNSET)
    for name, values in {**row.defaults, **given, "threads": thread_count()}.items():
        rule = RULES[name]
        if rule.extent in counts:
            arrays.append(columns_of(values, counts[rule.extent], shape))  # The list keeps the address valid.
            addresses[rule.number - 1] = arrays[-1].ctypes.data
        elif rule.is_setting and values is not None:
            settings[rule.number - 1] = number_of(name, values)
    sigma, extent = np.full(layers + 1, given.get("sigma", 0), float), RULES[row.field].extent
    made = np.zeros((counts[extent], *shape), np.float32)
    pointers = (
        array.ctypes.data_as(ctypes.c_void_p) for array in (addresses, settings, sigma, flat(wanted, shape), made)
    )
    shared_library().lnox_py_derive(row.number, int(np.prod(shape)), layers, *pointers)
    return made[0] if extent is Extent.PER_CELL else made

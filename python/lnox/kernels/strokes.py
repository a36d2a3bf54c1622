"""Grouping strokes into flashes."""

import numpy as np
from numpy.typing import NDArray

from lnox.kernels.binding import Floats, as_floats, call


def first_strokes(time: Floats, place: Floats, window: float, reach: float) -> NDArray[np.int32]:
    """For strokes in time order at Cartesian places (stroke, 3), the index of each one's flash's first stroke."""
    times, places = as_floats("time", time), as_floats("place", place)
    assert places.shape == (times.size, 3)
    first = np.empty(times.size, np.int32)
    call("group_strokes", time=times, place=places.T, window=float(window), reach=float(reach), first=first)
    return first - np.int32(1)

"""The laws that the hourly fit chooses among, and their sum over a record that is too long to keep.

CMAQ takes a R^b where the rain R exceeds a = exp(INTERCEPT_lg), and a line below. The line here runs from the origin
to the power law at that switch, so the density is continuous, rises with the rain, and vanishes with it. Over water
CMAQ takes the line alone, which is the same law with b = 1. Call a the level and b the exponent.
"""

import numpy as np

from lnox.domain.fields import SLOPE
from lnox.formats.plumbing.ioapi_writer import Variable
from lnox.jobs.fit.exponent import EXPONENT_RANGE
from lnox.jobs.params import file
from lnox.kernels.binding import Floats

# A spectrum holds the rain that fell at each of these rates. Sums over it are within 1% of sums over the hours.
RATES_CM_H = 2.0 ** np.arange(-10, 4.1, 0.5)
# Within this range, single precision holds the line's slope, and a run accepts it.
_LEVEL_RANGE = (1e-12, 0.99 * SLOPE.high ** (1 / EXPONENT_RANGE[1]))
_TOLERANCE = 1e-5
_MAX_STEPS = 40


def add_to_spectrum(spectrum: Floats, rain_cm_h: Floats, weight: Floats) -> None:
    """Share each cell's weighted rain, of any number of records, between the two rates that its own lies between."""
    wet = np.flatnonzero(rain_cm_h > 0)
    rain_cm_h, cells = rain_cm_h.ravel()[wet], wet % weight.size
    place = np.interp(np.log(rain_cm_h), np.log(RATES_CM_H), np.arange(len(RATES_CM_H)))
    lower = np.minimum(place.astype(int), len(RATES_CM_H) - 2)
    amount = rain_cm_h * weight.ravel()[cells]
    for rate, share in ((lower, lower + 1 - place), (lower + 1, place - lower)):
        np.add.at(spectrum.reshape(-1), rate * weight.size + cells, (amount * share).astype(spectrum.dtype))


def coefficients(level: Floats, exponent: Floats) -> dict[Variable, Floats]:
    maps = level**exponent, np.zeros_like(level), exponent, np.log(level)
    return dict(zip(file.REGRESSION, maps, strict=True))


class Sums:
    """The scheme's sum in each cell, with a spectrum's weights in place of the area and the ocean factor.

    It is a^b times the rain up to the level, plus a times the rain above it to the power b. Running sums over the
    rates give both for any level at once. Every fit checks this against the scheme itself, by running it.
    """

    def __init__(self, spectrum: Floats, exponent: Floats) -> None:
        self._exponent = exponent
        self._up_to, self._above = np.zeros((2, len(RATES_CM_H) + 1, *exponent.shape))
        for place, rain in enumerate(spectrum):
            self._up_to[place + 1] = self._up_to[place] + rain
        for place in reversed(range(len(spectrum))):
            powered = np.exp((exponent - 1) * np.log(RATES_CM_H[place]))
            self._above[place] = self._above[place + 1] + spectrum[place] * powered

    def flashes(self, level: Floats) -> Floats:
        switch = np.broadcast_to(np.searchsorted(RATES_CM_H, level, side="right"), (1, *self._exponent.shape))
        up_to, above = (np.take_along_axis(sums, switch, axis=0)[0] for sums in (self._up_to, self._above))
        return level**self._exponent * up_to + level * above

    def level_for(self, flashes: Floats | float) -> Floats:
        """Return the level at which each cell gives its flashes, or at which all cells together give one number.

        The sum grows as a power of the level between 1 and the exponent, so each step at least halves the error.
        """
        level = np.ones(np.shape(flashes))
        for _ in range(_MAX_STEPS):
            made = self.flashes(level)
            before, level = level, np.clip(level * flashes / (made if level.ndim else made.sum()), *_LEVEL_RANGE)
            if np.allclose(level, before, rtol=_TOLERANCE, atol=0):
                break
        return level

"""Moles per flash or stroke, from boxes and their lightning (Zhang et al. 2020, section 2.5)."""

import math
from dataclasses import dataclass

import numpy as np

from lnox.fitting.lines import Lines
from lnox.kernels.binding import Floats
from lnox.satellite.uncertainty import DETECTION, LIFETIME, WINDOW, YIELDS, perturbation_percent, uncertainty_table

# The window as set, then lowered and raised as the paper's 2.4 h is to 2 h and 4 h.
WINDOW_FACTORS = (1.0, 2 / 2.4, 4 / 2.4)
_LIFETIMES_HOURS = (2.0, 12.0)
_DETECTION_ERRORS = np.array([0.05, 0.16])  # cloud-to-ground, intracloud
_LEAST_DAYS = 3


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """Moles per flash or per stroke, by both methods."""

    summation: float
    regression: float | None  # None with under three days
    correlation: float | None
    boxes: int
    days: int
    uncertainty_percent: dict[str, float]  # of the summation, by source and "net"; for LNO2 and LNOx only
    computed_sources: tuple[str, ...]  # the other sources are the paper's


@dataclass(frozen=True)
class Storms:
    """The boxes that passed every criterion."""

    day: Floats
    detected: Floats  # (window, kind, box)
    efficiency: Floats  # by kind
    tells_kinds: bool
    has_longer_window: bool
    window_hours: float
    lifetime_hours: float

    def estimate(self, name: str, observed_mol: Floats) -> Estimate | None:
        known = ~np.isnan(observed_mol)
        if not known.any():
            return None
        moles, detected = observed_mol[known], self.detected[:, :, known]

        def summation(window: int = 0, lifetime_hours: float = self.lifetime_hours, error: float = 0) -> float:
            errors = _DETECTION_ERRORS if self.tells_kinds else _DETECTION_ERRORS[1]
            flashes = (detected[window].sum(axis=1) / (self.efficiency * (1 + error * errors))).sum()
            emitted = moles.sum() * decay_factor(self.window_hours * WINDOW_FACTORS[window], lifetime_hours)
            return float(emitted / flashes) if flashes else math.nan

        total, computed = summation(), {}
        if total and name in YIELDS:
            pairs = {
                DETECTION: (summation(error=1), summation(error=-1)),
                WINDOW: (summation(2) if self.has_longer_window else math.nan, summation(1)),
                LIFETIME: (summation(0, _LIFETIMES_HOURS[1]), summation(0, _LIFETIMES_HOURS[0])),
            }
            computed = {
                key: perturbation_percent(*pair, total) for key, pair in pairs.items() if np.isfinite(sum(pair))
            }

        line, day = Lines((1,)), self.day[known]
        flashes = (detected[0] / self.efficiency[:, np.newaxis]).sum(axis=0)
        emitted = moles * decay_factor(self.window_hours, self.lifetime_hours)
        for today in np.unique(day):
            line.add(flashes[day == today].mean(keepdims=True), emitted[day == today].mean(keepdims=True))
        slope, _, correlation = (float(value[0]) for value in line.solve())
        has_line = line.points[0] >= _LEAST_DAYS and not math.isnan(slope)
        return Estimate(
            summation=total,
            regression=slope if has_line else None,
            correlation=correlation if has_line else None,
            boxes=len(moles),
            days=int(line.points[0]),
            uncertainty_percent=uncertainty_table(name, computed) if name in YIELDS else {},
            computed_sources=tuple(computed),
        )


def decay_factor(window_hours: float, lifetime_hours: float) -> float:
    """Equation 6: what is seen is, on average, half a window old."""
    return math.exp(0.5 * window_hours / lifetime_hours)

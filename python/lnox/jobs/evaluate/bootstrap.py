"""Intervals for any function of daily sums, from a circular block bootstrap (Politis and Romano 1992).

Its percentiles are too narrow on a record of weeks. So it gives only a standard error, which is widened for the
persistence that blocks miss, and takes Student's t for the few blocks that there are.
"""

from typing import Literal

import numpy as np

from lnox.kernels.binding import Floats

Interval = tuple[float, float]
Scale = Literal["plain", "skill", "share", "positive", "correlation"]

LEAST_DAYS = 4
_RESAMPLES, _SEED = 500, 0
_MOST_PERSISTENCE = 0.75
_LEAST_DEFINED = 0.9  # Of the resamples. With fewer, the score rests on a day or two.
_NEARLY_ONE = 1 - 1e-12


class Bootstrap:
    """Resamples of so many days in a row. All scores share them, so that differences between models are paired."""

    def __init__(self, days: int) -> None:
        self.days, self.block_days = days, max(1, round(days**0.5))
        starts = np.random.default_rng(_SEED).integers(days or 1, size=(_RESAMPLES, -(-days // self.block_days), 1))
        drawn = (starts + np.arange(self.block_days)).reshape(_RESAMPLES, -1)[:, :days] % (days or 1)
        self._weights = np.array([np.bincount(one, minlength=days) for one in drawn], float)

    def sums(self, daily: Floats) -> Floats:
        """Sum over days, the first axis: for the record itself, for each resample, and without each day in turn."""
        whole = daily.sum(axis=0, keepdims=True)
        return np.concatenate([whole, np.tensordot(self._weights, daily, 1), whole - daily])

    def interval(self, values: Floats, scale: Scale = "plain") -> Interval | None:
        """Return the 95% interval of a score, given its value for each of `sums`. None if the record cannot tell."""
        from scipy.special import stdtrit

        if self.days < LEAST_DAYS:
            return None
        # Errors are nearer to normal in Fisher's z for a correlation, and in logarithms for a ratio or an RMSE.
        with np.errstate(all="ignore"):
            if scale == "correlation":
                scaled = np.arctanh(np.clip(values, -_NEARLY_ONE, _NEARLY_ONE))
            else:
                scaled = np.log(values) if scale == "positive" and values[0] else values
        resampled, left_out = (one[np.isfinite(one)] for one in np.split(scaled[1:], [_RESAMPLES]))
        if not np.isfinite(scaled[0]) or len(resampled) < _LEAST_DEFINED * _RESAMPLES:
            return None
        error = resampled.std() * self._widening(_persistence(left_out)) ** 0.5
        # Overlapping blocks are worth 1.5 separate ones in theory, and 1.2 in simulations where a few days rule.
        ends = scaled[0] + np.array([-1, 1]) * error * stdtrit(1.2 * (self.days / self.block_days - 1), 0.975)
        if scale == "correlation":
            ends = np.tanh(ends)
        elif scale == "positive":
            ends = np.exp(np.minimum(ends, 700)) if values[0] else np.maximum(ends, 0)
        elif scale != "plain":
            ends = np.clip(ends, 0 if scale == "share" else None, 1)
        return float(min(ends[0], values[0])), float(max(ends[1], values[0]))

    def _widening(self, persistence: float) -> float:
        """Return the variance of a mean over what the blocks find of it, for days of first-order autoregression."""
        days, lags = self.days, np.arange(self.days)
        of_mean = (2 * ((days - lags) * persistence**lags).sum() - days) / days**2
        around = ((days - lags) * persistence**lags + lags * persistence ** (days - lags)) / days - of_mean

        def of_block(length: int) -> float:
            return float(2 * ((length - lags[:length]) * around[:length]).sum() - length * around[0])

        blocks, rest = divmod(days, self.block_days)
        return float(of_mean * days**2 / (blocks * of_block(self.block_days) + of_block(rest)))


def _persistence(left_out: Floats) -> float:
    """Return the correlation of each day's effect on a score with the next day's.

    Kendall's (1954) bias is taken out. A standard error is added, since too low a guess costs more than too high a one.
    """
    if (days := len(left_out)) < LEAST_DAYS or not (effects := left_out - left_out.mean()).any():
        return 0.0
    found = effects[1:] @ effects[:-1] / (effects @ effects)
    unbiased = (found * days + 1) / max(days - 4, 1)
    return float(np.clip(unbiased + np.sqrt((1 - found**2) / days), 0, _MOST_PERSISTENCE))

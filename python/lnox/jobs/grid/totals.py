"""What the hours of a strikes file add up to."""

import logging
from dataclasses import dataclass

from lnox.jobs.shared.observations.tally import ROUNDING, Tally
from lnox.kernels.binding import Floats

log = logging.getLogger("lnox")


@dataclass
class Totals:
    hours: int = 0
    counted: float = 0
    written: float = 0
    observed_hours: float = 0
    unwatched: float = 0  # the flashes where COVERAGE is 0

    def add(self, counts: Floats, scaled: Floats, share: Floats) -> None:
        """One hour. The flashes are (kind, row, column), as counted and as written."""
        self.hours += 1
        self.counted += float(counts.sum())
        self.written += float(scaled.sum())
        self.observed_hours += float(share.mean())
        self.unwatched += float(counts[:, share == 0].sum())

    def close(self, tally: Tally) -> None:
        # An open period is settled after the counting, without MRMS's lead-in and flashes older than their granule.
        if (beyond := tally.counted - self.counted) > ROUNDING * tally.counted:
            tally.counted, tally.outside_period = self.counted, tally.outside_period + beyond
        tally.round()
        tally.written, tally.coverage = self.written, self.observed_hours / self.hours
        if unwatched := round(self.unwatched):
            log.warning("%d flashes were reported where COVERAGE is 0; they are kept, and not scaled up", unwatched)

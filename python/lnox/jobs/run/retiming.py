"""From a rate that is constant through each step to a host's records, with the same moles."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np

from lnox.domain.sparse import Maps
from lnox.domain.times import TimeAxis


class Retiming:
    """Each record is the mean rate over its window.

    A held record's window is its step. An instant's is half a step either side, within the file's period. Straight
    lines between such instants give back every mole, and no shift.
    """

    def __init__(self, source: TimeAxis, records: TimeAxis, *, as_instants: bool) -> None:
        step_s, start_s = records.step.total_seconds(), (records.first - source.first) / timedelta(seconds=1)
        edges = np.arange(records.count + 1.0)
        self._edges_s = start_s + step_s * (np.clip(edges - 0.5, 0, records.count - 1) if as_instants else edges)
        self._step_s, self._now_s, self._record = source.step.total_seconds(), 0.0, 0
        self._sum: Maps | None = None

    def records_from(self, mol_s: Maps) -> Iterator[Maps]:
        """Take the source's next step, and yield the records that it completes."""
        start_s = self._now_s
        self._now_s += self._step_s
        while self._record + 1 < len(self._edges_s) and self._edges_s[self._record] < self._now_s:
            opens_s, closes_s = self._edges_s[self._record : self._record + 2].tolist()
            share = (min(closes_s, self._now_s) - max(opens_s, start_s)) / (closes_s - opens_s)
            total = mol_s if share == 1 else mol_s * share
            if self._sum is not None:
                total = self._sum + total
            if closes_s > self._now_s:
                self._sum = total
                return
            self._sum, self._record = None, self._record + 1
            yield total

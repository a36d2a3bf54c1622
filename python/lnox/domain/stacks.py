"""Several records as one tall map. On a small grid, a call to NumPy or Fortran costs more than its arithmetic."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from functools import cached_property
from itertools import groupby, islice
from typing import Any, TypeVar

import numpy as np

from lnox.domain.columns import Picked
from lnox.domain.fields import Field
from lnox.domain.mesh import Mesh
from lnox.domain.recipes import Record, Supply
from lnox.domain.series import Series
from lnox.errors import InputError

T = TypeVar("T")

# A stack's maps stay in the processor's cache. One of fewer records saves less than it costs.
_MOST_CELLS, _LEAST_RECORDS = 1 << 15, 3


class Stack(Record):
    """Records of one day, whose maps follow each other along the rows. Each value is the one that its record has.

    A cellwise recipe is given the whole stack. One that rests on undated fields alone is made once, since it may
    look at the date but not at the hour. Any other is given each record in turn.
    """

    def __init__(self, supply: Supply, times: Sequence[datetime], given: Mapping[Field, Any] | None = None) -> None:
        super().__init__(supply, times[0], given)
        self.times, self.count = times, len(times)
        self.shape = (self.count * self.shape[0], self.shape[1])

    def _had(self, field: Field, picked: Picked | None = None) -> Any:
        if self.count == 1 or (way := self._supply.way(field)) is None:
            return super()._had(field, picked)
        assert not field.levels, "layers are read a record at a time"
        if not self._supply.is_dated(field):
            return self.repeated(self._first[field])
        if isinstance(way, Series):
            return way.over(self.times, self.grid.shape)
        return way.make(self) if way.is_cellwise else self._joined([one[field] for one in self._members])

    @cached_property
    def _first(self) -> Record:
        return _Member(self._supply, self.time, self._values, 0)

    @cached_property
    def _members(self) -> list[Record]:
        return [_Member(self._supply, time, self._values, place) for place, time in enumerate(self.times)]

    def _joined(self, records: Sequence[Any]) -> Any:
        if isinstance(records[0], tuple | list):
            return [self._joined(kind) for kind in zip(*records, strict=True)]
        return np.concatenate([_filling(self.grid.shape, one) for one in records], axis=-2)

    def repeated(self, values: Any) -> Any:
        """Return one record's maps for every record. A number stays a number."""
        if isinstance(values, tuple | list):
            return type(values)(map(self.repeated, values))
        if self.count == 1 or not np.ndim(values):
            return values
        maps = _filling(self.grid.shape, values)
        return maps[..., np.newaxis, :, :].repeat(self.count, axis=-3).reshape(*maps.shape[:-2], *self.shape)

    def by_record(self, values: Any) -> Any:
        """View the stack's maps, or a number, as (..., record, row, column)."""
        maps = _filling(self.shape, values)
        return maps.reshape(*maps.shape[:-2], self.count, *self.grid.shape)

    def summed(self, values: Any) -> Any:
        """Return the sum of the stack's maps over its records."""
        return values if self.count == 1 else self.by_record(values).sum(axis=-3, dtype=float)

    def with_step_means(self, field: Field) -> Record:
        if self.count == 1 or not (rates := self._instant_rates(field)):
            return super().with_step_means(field)
        means = {one.field: self._joined([one.mean_over_step(time) for time in self.times]) for one in rates}
        return Stack(self._supply, self.times, self._known_besides(field) | means)


class _Member(Record):
    """One record of a stack. It takes its part of what the stack has already.

    It holds those values and not the stack, since a cycle would keep the arrays alive.
    """

    def __init__(self, supply: Supply, time: datetime, stacked: Mapping[Field, Any], place: int) -> None:
        super().__init__(supply, time)
        self._stacked, self._rows = stacked, slice(place * self.shape[0], (place + 1) * self.shape[0])

    def _had(self, field: Field, picked: Picked | None = None) -> Any:
        return self._own(self._stacked[field]) if field in self._stacked else super()._had(field, picked)

    def _own(self, values: Any) -> Any:
        if isinstance(values, tuple | list):
            return type(values)(map(self._own, values))
        return values[..., self._rows, :] if np.ndim(values) else values


def _filling(shape: tuple[int, int], values: Any) -> Any:
    return values if np.shape(values)[-2:] == shape else np.broadcast_to(values, (*np.shape(values)[:-2], *shape))


def is_small(grid: Mesh) -> bool:
    """True if records on this grid are worth stacking."""
    return grid.size * _LEAST_RECORDS <= _MOST_CELLS


def in_stacks(
    make: Callable[[Stack], T], supply: Supply, times: Iterable[datetime], *, singly: bool = False
) -> Iterator[T]:
    """Yield what `make` gives for each stack of these times. It must ask for layers only if they come `singly`."""
    most = _MOST_CELLS // supply.grid.size if is_small(supply.grid) and not singly else 1
    for _, day in groupby(times, datetime.date):
        while chosen := list(islice(day, most)):
            try:
                made = make(Stack(supply, chosen))
            except InputError:
                # Only a record by itself can say at which time and in which cell the fault lies.
                for time in chosen if len(chosen) > 1 else ():
                    make(Stack(supply, [time]))
                raise
            yield made

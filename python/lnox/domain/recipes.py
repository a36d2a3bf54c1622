"""How each field of a job is had: read from files, or made by a recipe from other fields."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np

from lnox.domain.columns import Columns, Picked
from lnox.domain.fields import FLASHES, Field
from lnox.domain.layers import Layers
from lnox.domain.mesh import Mesh
from lnox.domain.raster import WHOLE, Window
from lnox.domain.series import Series
from lnox.domain.times import show_time
from lnox.errors import InputError


@dataclass(frozen=True)
class Recipe:
    """Makes one field from the fields that it needs."""

    field: Field
    needs: tuple[Field, ...]
    make: Callable[["Record"], Any]
    origin: str = ""  # for the report; empty if it is not worth a line
    caution: str = ""  # why a result that rests on it should not be trusted
    # The settings that it rests on. The files decide which recipe is taken, so a setting may end up unused.
    settings: tuple[str, ...] = ()
    # It treats each cell by itself and looks at neither the time nor the grid, so it may be given a whole `Stack`.
    is_cellwise: bool = False

    def also_needing(self, field: Field) -> "Recipe":
        return replace(self, needs=(*self.needs, field))


def tuned_by(recipe: Recipe, *settings: str) -> Recipe:
    return replace(recipe, settings=(*recipe.settings, *settings))


def settings_of(ways: Iterable[Series | Recipe | None]) -> set[str]:
    return {name for way in ways if isinstance(way, Recipe) for name in way.settings}


def constant(field: Field, value: float, origin: str, caution: str = "") -> Recipe:
    return Recipe(field, (), lambda _: value, f"{value:g} ({origin})", caution)


def reachable(targets: Iterable[Field], recipes: Sequence[Recipe]) -> set[Field]:
    """Return every field that could take part in making the targets."""
    fields = set(targets)
    while more := {need for r in recipes if r.field in fields for need in r.needs} - fields:
        fields |= more
    return fields


class Supply:
    """Chooses, for each field, the first of: a preferred recipe, the files, a fallback recipe."""

    def __init__(
        self,
        grid: Mesh,
        layers: Layers,
        stored: Mapping[Field, Series],
        preferred: Sequence[Recipe] = (),
        fallback: Sequence[Recipe] = (),
    ) -> None:
        self.grid = grid
        self.layers = layers
        self._stored = dict(stored)
        self._preferred = preferred
        self._fallback = fallback
        self._chosen: dict[Field, Series | Recipe | None] = {}
        self._is_layered: dict[Field, bool] = {}
        self._is_dated: dict[Field, bool] = {}

    def way(self, field: Field) -> Series | Recipe | None:
        """Return the series or recipe that gives this field, or None if there is none."""
        if field not in self._chosen:
            self._chosen[field] = None  # so that recipes which need each other end
            self._chosen[field] = (
                self._feasible(field, self._preferred) or self._series(field) or self._feasible(field, self._fallback)
            )
        return self._chosen[field]

    def _series(self, field: Field) -> Series | None:
        if field.follows and field.follows in self._stored:
            return self._stored[field.follows].one_step_later(field)
        return self._stored.get(field)

    def _feasible(self, field: Field, recipes: Sequence[Recipe]) -> Recipe | None:
        return next((r for r in recipes if r.field is field and all(map(self.way, r.needs))), None)

    def needs_of(self, field: Field) -> tuple[Field, ...]:
        return way.needs if isinstance(way := self.way(field), Recipe) else ()

    def rests_on_layers(self, field: Field) -> bool:
        """True if the field needs layers. Its recipe may then be given any columns, and must treat each by itself."""
        if field not in self._is_layered:
            self._is_layered[field] = bool(field.levels) or any(map(self.rests_on_layers, self.needs_of(field)))
        return self._is_layered[field]

    def is_dated(self, field: Field) -> bool:
        """True if the field rests on a series that changes with time."""
        if field not in self._is_dated:
            is_read = isinstance(way := self.way(field), Series) and not way.is_static
            self._is_dated[field] = is_read or any(map(self.is_dated, self.needs_of(field)))
        return self._is_dated[field]

    def trace(self, targets: Iterable[Field]) -> dict[Field, Series | Recipe | None]:
        """Return the way to each target and to all that it needs, in order of use. None marks a missing field."""
        ways: dict[Field, Series | Recipe | None] = {}
        for field in targets:
            way = self.way(field)
            if way is None and (field.role is None or field.ask_for_parts):
                # No file holds it, so ask for what a recipe lacks: the plainest, of those under way if any is.
                recipes = [r for r in (*self._preferred, *self._fallback) if r.field is field]
                way = ([r for r in recipes if self.way(r.needs[0])] or recipes)[-1]
            ways[field] = way
            if isinstance(way, Recipe):
                ways |= self.trace(way.needs)
        return ways

    def missing(self, targets: Iterable[Field]) -> list[Field]:
        return [field for field, way in self.trace(targets).items() if way is None and not field.follows]

    def origins(
        self, targets: Iterable[Field], first: datetime | None = None, last: datetime | None = None
    ) -> dict[str, str]:
        """Say where each field came from, and which forecasts serve the records from `first` to `last`."""
        ways = self.trace(targets).items()
        described = {
            str(field): way.origin if isinstance(way, Recipe) else str(way.serving(first, last) if way else "")
            for field, way in ways
            if not field.follows
        }
        if forecast := next((way.forecast for _, way in ways if isinstance(way, Series) and way.forecast), None):
            described = {"forecast": forecast.report(first, last), **described}
        return {name: origin for name, origin in described.items() if origin}

    def is_forecast(self, targets: Iterable[Field]) -> bool:
        return any(series.forecast for series in self.series(targets))

    def cautions(self, targets: Iterable[Field]) -> list[str]:
        ways = self.trace(targets).values()
        found = (way.cautions() if isinstance(way, Series) else [way.caution] for way in ways if way)
        return list(dict.fromkeys(caution for cautions in found for caution in cautions if caution))

    def series(self, targets: Iterable[Field]) -> list[Series]:
        """Return the stored series that the targets rest on."""
        return [way for way in self.trace(targets).values() if isinstance(way, Series)]


class Record:
    """The fields at one time. Each is read or made when first asked for."""

    count = 1  # A `Stack` has more.

    def __init__(self, supply: Supply, time: datetime, given: Mapping[Field, Any] | None = None) -> None:
        """`given` values stand in for those of the supply."""
        self.grid = supply.grid
        self.shape = supply.grid.shape  # of its maps
        self.layers = supply.layers
        self.time = time
        self._supply = supply
        self._values: dict[Field, Any] = dict(given or {})
        self._narrowed: list[tuple[Columns, dict[Field, Any]]] = []  # what is known in some columns only

    def __getitem__(self, field: Field) -> Any:
        if field not in self._values:
            values = self._had(field)
            if field.levels and np.ndim(values) and len(values) != self.layers.count + (field.levels == "edges"):
                raise self.refusal(
                    [field], f"{field} has {len(values)} levels; the {field.levels} of {self.layers} are needed"
                )
            self._values[field] = values
        return self._values[field]

    def _had(self, field: Field, picked: Picked | None = None) -> Any:
        way = self._supply.way(field)
        if way is None:
            raise KeyError(f"{field} was used without being listed among the needs")
        return way.at(self.time, picked) if isinstance(way, Series) else way.make(self)

    def from_layer(self, field: Field, lowest: int) -> Any:
        """Return `self[field][lowest:]`, without reading the layers below if that can be avoided."""
        return self[field][lowest:]

    def rests_on_layers(self, fields: Iterable[Field]) -> bool:
        return any(map(self._supply.rests_on_layers, fields))

    def narrowed(self, wanted: Any) -> "NarrowRecord":
        """Return this record in the columns where `wanted` is true, and in a few others."""
        return NarrowRecord(self, Columns.covering(wanted, self.shape, self.count))

    @cached_property
    def flashing(self) -> Columns:
        """The columns that have flashes, and a few others."""
        cg, ic = self[FLASHES]
        return Columns.covering((cg != 0) | (ic != 0), self.shape, self.count)

    def only_where(self, wanted: Any, make: Callable[["Record"], Any]) -> Any:
        """Return `make(self)`, which must be zero where `wanted` is false, so that layers need not be read there."""
        if np.count_nonzero(wanted) > np.size(wanted) / 2:  # picking so many would cost more than it saves
            return make(self)
        narrow = self.narrowed(wanted)
        return self._widened(make(narrow), narrow.columns)

    def _widened(self, values: Any, columns: Columns) -> Any:
        return columns.on_grid(values)

    def with_step_means(self, field: Field) -> "Record":
        """Return a record in which each instantaneous rate behind the field is replaced by its mean over the step."""
        if not (rates := self._instant_rates(field)):
            return self
        means = {one.field: one.mean_over_step(self.time) for one in rates}
        return Record(self._supply, self.time, self._known_besides(field) | means)

    def _instant_rates(self, field: Field) -> list[Series]:
        return [one for one in self._supply.series([field]) if any(piece.is_instant for piece in one.pieces)]

    def _known_besides(self, field: Field) -> dict[Field, Any]:
        return {other: values for other, values in self._values.items() if other is not field}

    def uncut(self, field: Field) -> tuple[Mesh, Any, Window]:
        """Return the grid of a field's file, the field on all that grid, and this record's window in it."""
        values, way = self[field], self._supply.way(field)
        if isinstance(way, Series) and way.pieces[0].grid and way.pieces[0].grid.shape != self.grid.shape:
            return way.uncut(self.time)
        return self.grid, values, WHOLE

    def refusal(self, fields: Iterable[Field], cause: str) -> InputError:
        """Return an error that names the files behind these fields."""
        paths = dict.fromkeys(str(series.path_at(self.time)) for series in self._supply.series(fields))
        return InputError(f"{', '.join(paths)}, at {show_time(self.time)}: {cause}")


class NarrowRecord(Record):
    """Some columns of a record, as one row. Whatever rests on layers is read and made for those alone."""

    def __init__(self, whole: Record, columns: Columns) -> None:
        super().__init__(whole._supply, whole.time)
        self.columns, self.shape, self._whole = columns, (1, len(columns.cells)), whole
        self._wider = [(places, known) for others, known in whole._narrowed if (places := columns.within(others))]
        whole._narrowed.append((columns, self._values))  # not itself: a cycle would keep the arrays alive

    def _had(self, field: Field, picked: Picked | None = None) -> Any:
        if field in self._whole._values or not self._supply.rests_on_layers(field):
            return self.columns.of(self._whole[field])
        for places, known in self._wider:
            if field in known:
                return places.of(known[field])
        assert self._whole.count == 1, "layers are read a record at a time"
        return super()._had(field, Picked(self.columns))

    def from_layer(self, field: Field, lowest: int) -> Any:
        way, known = self._supply.way(field), (self._values, self._whole._values, *(one for _, one in self._wider))
        if isinstance(way, Series) and all(field not in one for one in known):
            values = way.at(self.time, Picked(self.columns, lowest=lowest))
            if lowest + len(values) == self.layers.count:
                return values
        return self[field][lowest:]

    def narrowed(self, wanted: Any) -> "NarrowRecord":
        return NarrowRecord(self._whole, self.columns.narrowed(wanted))

    def _widened(self, values: Any, columns: Columns) -> Any:
        return columns.widen(values, self.columns)

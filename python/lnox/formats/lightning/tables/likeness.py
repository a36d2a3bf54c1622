"""Which small tables of one layout would be settled alike, each by itself, so that one can speak for the rest.

A trait sums up something that `settle` asks of a table's cells. The traits of many tables are found in one pass.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import polars as pl

from lnox.domain.flashes import MICROSECONDS_PER_HOUR
from lnox.formats.lightning.reader import Rules
from lnox.formats.lightning.tables import names
from lnox.formats.lightning.tables.cells import by_role, numbers, trimmed
from lnox.formats.lightning.tables.layout import CONCLUSIVE_ROWS, TableLayout
from lnox.formats.lightning.tables.meaning import Meaning, are_amperes, rows_by_place, sound_currents
from lnox.formats.lightning.tables.periods import Period, check_daily, clock_times_us, hours_to_ends, is_at_midnight
from lnox.formats.lightning.tables.row_kinds import row_signs
from lnox.formats.lightning.tables.stamps import MIDNIGHT, read_times
from lnox.formats.lightning.tables.timing import DateOrder, date_orders
from lnox.formats.lightning.tables.unused import check_unused


def can_speak_for_others(layout: TableLayout, meaning: Meaning) -> bool:
    """False for what has no traits: a satellite's rows, bare pairs, and a time of day that the values had to show."""
    is_as_named = all((role in layout.roles) == (role in meaning.layout.roles) for role in (*names.CLOCKS, "point"))
    return is_as_named and not meaning.rows.is_optical


class Likeness:
    """The rows of small tables with one `layout`, seen with the `meaning` of the first. Tables count from 0."""

    def __init__(self, layout: TableLayout, meaning: Meaning, blocks: list[bytes], rules: Rules) -> None:
        self._layout, self._meaning, self._rules, self._count = layout, meaning, rules, len(blocks)
        self._cells, is_kept = rows_by_place(layout, b"".join(blocks))
        self._by_role = by_role(self._cells, meaning.layout)
        self._tables = np.repeat(range(len(blocks)), [block.count(b"\n") for block in blocks])[is_kept.to_numpy()]
        self._starts = np.searchsorted(self._tables, range(len(blocks) + 1)).tolist()

    @cached_property
    def _texts(self) -> list[pl.Series]:
        texts = (trimmed(self._cells[str(place)]) for place in range(self._layout.width))
        return [text.set((text == "").fill_null(False), None) for text in texts]

    @cached_property
    def _clock_us(self) -> pl.Series:
        return clock_times_us(self._by_role, self._meaning.timing)

    def date_orders(self) -> dict[int, DateOrder]:
        is_stated = self._rules.date_order or self._layout.date_order
        return {} if is_stated else date_orders(self._meaning.layout, self._by_role, self._tables)

    def classes(self) -> list[list[int]]:
        """Sort the tables by their traits. The first class holds the first table."""
        columns: list[pl.Series] = [pl.Series("table", self._tables)]
        summaries = [pl.len() > 1, pl.len() >= CONCLUSIVE_ROWS]
        for column, summary in self._traits():
            columns.append(column.alias(name := str(len(columns))))
            summaries += summary(pl.col(name))
        named = (summary.alias(f"trait {number}") for number, summary in enumerate(summaries))
        traits = {table: rest for table, *rest in pl.DataFrame(columns).group_by("table").agg(named).rows()}
        orders, classes = self.date_orders(), dict[str, list[int]]()
        for table in range(self._count):
            classes.setdefault(repr((traits.get(table), orders.get(table))), []).append(table)
        return list(classes.values())

    def _traits(self) -> Iterator[tuple[pl.Series, Callable[[pl.Expr], list[pl.Expr]]]]:
        """Yield columns, each with how to sum it up for a table."""
        layout, meaning, texts = self._layout, self._meaning, self._texts
        for role in layout.roles.keys() & {"time", "date", "month", "hour"}:
            text = texts[layout.roles[role]]
            spelling = text.str.replace(r"(:\d\d[.,])\d+", "${1}").str.replace_all(r"\d", "0")
            yield spelling.str.replace(r"^(0+[.,])0+$", "${1}").str.replace_all(r"\b00\b", "0"), _values
            yield text.str.contains(MIDNIGHT), _how_often
        time_us = read_times(self._by_role, meaning.timing)
        for remainder_us in (time_us % 1_000_000, time_us % 60_000_000, self._clock_us % MICROSECONDS_PER_HOUR):
            yield remainder_us > 0, lambda flags: [flags.any()]
        yield is_at_midnight(self._by_role, meaning.timing), lambda flags: [flags.all()]
        yield self._clock_us, lambda times: [times.count() > 1, times.drop_nulls().n_unique().clip(0, 2)]
        if "count" in meaning.layout.roles:
            for _, hours in hours_to_ends(meaning.layout, self._cells, meaning.timing):
                yield hours, lambda hours: [hours.max()]
        typed = [place for place in layout.unused if "type" in names.words_of(layout.name(place))]
        for place in (*typed, *(layout.roles[role] for role in ("type", "ground") if role in layout.roles)):
            yield texts[place], _values
        for place in (layout.roles[role] for role in names.CURRENTS if role in layout.roles):
            yield numbers(texts[place]) < 0, lambda flags: [flags.any()]
            yield sound_currents(texts[place]), lambda currents: [are_amperes(currents), (currents < 0).any()]
        flags, flash_numbers = row_signs(layout, texts)
        yield from ((flag, _how_often) for flag in flags)
        if flash_numbers is not None:
            yield flash_numbers, lambda ids: [ids.drop_nulls().is_duplicated().any(), ids.has_nulls()]

    def check(self, table: int) -> Period:
        """Make the checks that no trait stands for, and return the period of a table in the first class."""
        meaning, start = self._meaning, self._starts[table]
        height, layout = self._starts[table + 1] - start, meaning.layout
        if meaning.lacks and (unused := layout.unused):
            sample = {place: self._texts[place].slice(start, height).drop_nulls() for place in unused}
            check_unused(layout, self._cells.slice(start, height), sample, meaning.lacks, self._rules.notes)
        if not meaning.period.times_us:
            return meaning.period
        times_us = sorted(set(self._clock_us.slice(start, height).to_list()) - {None})
        period = replace(meaning.period, times_us=times_us)
        if period.length == "day":
            check_daily(layout, period)
        return period


def _values(text: pl.Expr) -> list[pl.Expr]:
    return [text.unique().sort()]


def _how_often(flags: pl.Expr) -> list[pl.Expr]:
    """Tell never, sometimes, mostly and always apart, and each from a column that is blank."""
    return [flags.any(), 2 * flags.sum() > flags.count(), flags.all()]

"""Reading tables of flashes: each large one a block at a time, and small ones of one layout together."""

import hashlib
import math
import re
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import chain
from pathlib import Path

import numpy as np
import polars as pl

from lnox.domain.flashes import MICROSECONDS_PER_HOUR, Task
from lnox.errors import InputError
from lnox.formats.lightning.notes import Notes
from lnox.formats.lightning.reader import Rules
from lnox.formats.lightning.tables.blocks import BLOCK_BYTES, Text, blocks
from lnox.formats.lightning.tables.cells import is_row, lines_of, read_cells
from lnox.formats.lightning.tables.containers import texts_in
from lnox.formats.lightning.tables.layout import ANY_LAYOUT, TableLayout, find_layout, holds_numbers
from lnox.formats.lightning.tables.likeness import Likeness, can_speak_for_others
from lnox.formats.lightning.tables.meaning import Meaning, hints_in_name, is_telling, settle
from lnox.formats.lightning.tables.networks import products_of
from lnox.formats.lightning.tables.periods import check_daily
from lnox.formats.lightning.tables.rows import read_block

_SAMPLE_BYTES = 1 << 18
_SMALL_BYTES = 1 << 16
_CELLS_PER_BLOCK = 1 << 22
_MOST_GROUPS = 32  # of small tables that wait for more of their layout


@dataclass(frozen=True)
class _Table:
    text: Text
    layout: TableLayout
    source: int  # its number among the tables
    is_copy: bool
    content: bytes | None  # all its text, if it is small

    def data(self, size: int) -> Iterator[tuple[int, bytes]]:
        for line, block in blocks(self.text, size, _CELLS_PER_BLOCK // max(16, self.layout.width)):
            skipped = max(0, self.layout.first_line - line)
            if data := block.split(b"\n", skipped)[-1]:
                yield line + skipped, data

    @property
    def rows(self) -> bytes:
        """The lines below a small table's header."""
        return (self.content or b"").split(b"\n", self.layout.first_line - 1)[-1]

    def meaning(self, rules: Rules) -> Meaning:
        def all_cells(layout: TableLayout) -> Iterator[pl.DataFrame]:
            return (read_cells(block, layout) for _, block in self.data(_SAMPLE_BYTES))

        with _naming(self.text):
            return settle(self.text, self.layout, next(self.data(_SAMPLE_BYTES), (0, b""))[1], all_cells, rules)

    def report(self, meaning: Meaning, notes: Notes) -> None:
        for label, note in (*meaning.notes.items(), *(("also ignored", ignored) for ignored in self.text.ignored)):
            if note:
                notes.add(label, note)

    def tasks(self, meaning: Meaning, rules: Rules) -> Iterator[Task]:
        self.report(meaning, rules.notes)
        label = f"{self.text.name}: {self.text.unit}"
        read = partial(read_block, label, meaning, replace(rules, notes=Notes()), self.source, self.is_copy)
        with _naming(self.text):
            for line, block in self.data(BLOCK_BYTES):
                yield partial(read, line - self.text.header_lines, block)


def table_tasks(paths: Sequence[Path], rules: Rules) -> Iterator[Task]:
    """Yield a task for each block of rows, and none for a table without rows."""
    undecided: list[tuple[list[_Table], Meaning]] = []
    # The step is the longest that the counts' times keep to, however the rows are shared among files.
    lengths, first_us, step_us = set(), 0, 0
    for group in _groups(_tables(paths, rules)):
        if len(group) > 1 and (task := _read_as_one(group, rules)):
            lengths.add("moment")
            yield task
            continue
        for tables, meaning, times_us in _settled(group, rules):
            lengths.add(length := meaning.period.length)
            if length == "undecided" or (length in ("hour", "moment") and "count" in meaning.layout.roles):
                first_us = first_us or times_us[0]
                step_us = math.gcd(step_us, *(time_us - first_us for time_us in times_us))
            if length == "undecided":
                undecided.append((tables, meaning))
            else:
                yield from _tasks(tables, meaning, rules)
    has_hours = bool(lengths & {"moment", "hour"})
    if has_hours and (hours := step_us / MICROSECONDS_PER_HOUR) > 1 and hours.is_integer():
        rules.notes.warn(f"the counts are {hours:g} hours apart, and each is put whole into the hour of its time")
    for tables, meaning in undecided:
        period = meaning.period
        if not has_hours and (step_us or "day" in lengths):
            period = replace(period, length="day")
            with _naming(tables[0].text):
                check_daily(meaning.layout, period)
        elif not has_hours and "count" in meaning.layout.roles:
            rules.notes.warn(
                "all counts are stamped with one midnight, and are put into its hour. If they are a whole day's, "
                "give other days' files too, or dates without a time."
            )
        yield from _tasks(tables, replace(meaning, period=period), rules)


@contextmanager
def _naming(text: Text) -> Iterator[None]:
    """Put the table's name before any error that lacks it."""
    try:
        yield
    except InputError as error:
        if str(error).startswith((f"{text.name}: ", f"{text.name.rpartition(', sheet ')[0]}: ")):
            raise
        raise InputError(f"{text.name}: {error}") from None


def _tables(paths: Sequence[Path], rules: Rules) -> Iterator[_Table]:
    given = cache(lambda: set(map(str, paths)))
    for path in paths:
        texts, is_read = texts_in(path, rules), False
        for text in texts:
            with _naming(text):
                table = _table(text, rules)
            is_read |= table is not None
            if table and _is_beside_its_flashes(path, table.layout, given):
                rules.notes.add("also ignored", "tables of groups or events that lie beside those of their flashes")
            elif table:
                yield table
        if len(texts) > 1 and not is_read:
            raise InputError(
                f"{path}: no sheet has a header that names a time, a latitude and a longitude. {ANY_LAYOUT}"
            )


def _table(text: Text, rules: Rules) -> _Table | None:
    """Recognise a table's layout. Return None for a file without rows, and for a sheet of notes."""
    first_blocks = blocks(text, _SAMPLE_BYTES)
    first_line, sample = next(first_blocks, (1, b""))
    try:
        layout = find_layout(sample.decode(errors="replace"), first_line, rules)
        if layout is None and any(
            is_row(lines_of(block), TableLayout(",", {}, 0, 0)).any() for _, block in blocks(text)
        ):
            raise InputError(f"its first 200 lines hold no header and no data. {ANY_LAYOUT}")
    except InputError:
        if not text.is_optional or holds_numbers(sample.decode(errors="replace")):
            raise
        rules.notes.add("also ignored", text.name)
        return None
    if layout is None:
        return None
    is_small = first_line == 1 and len(sample) < _SMALL_BYTES and next(first_blocks, None) is None
    start = _digest([repr(hints_in_name(text)[:2]).encode(), sample if is_small else sample[:1000]])
    source, is_copy = rules.notes.source(start, lambda: _digest(block for _, block in blocks(text)))
    return _Table(text, layout, source, is_copy, sample if is_small else None)


def _digest(parts: Iterable[bytes]) -> bytes:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return digest.digest()


def _is_beside_its_flashes(path: Path, layout: TableLayout, given: Callable[[], set[str]]) -> bool:
    """True for GLM's events or groups, if a file whose name differs only in that word has the same lightning."""
    unit = next((product.unit for product in products_of(layout.names)), "")
    wholes = {"events": ("flashes", "flash", "groups", "group"), "groups": ("flashes", "flash")}.get(unit, ())
    others = {str(path.with_name(re.sub(f"{unit}?", whole, path.name))) for whole in wholes} - {str(path)}
    return bool(others) and not given().isdisjoint(others)


def _groups(tables: Iterable[_Table]) -> Iterator[list[_Table]]:
    """Yield small tables of one layout in lists that fit in one sample, and every other table alone."""
    groups: dict[str, list[_Table]] = {}
    held_bytes: Counter[str] = Counter()
    for table in tables:
        if table.content is None or table.is_copy:
            yield [table]
            continue
        # Titles often differ only in when the file was written.
        layout = replace(table.layout, titles=tuple(filter(is_telling, table.layout.titles)))
        groups.setdefault(key := repr((layout, hints_in_name(table.text), table.text.ignored)), []).append(table)
        held_bytes[key] += len(table.content)
        if held_bytes[key] > _SAMPLE_BYTES - _SMALL_BYTES or len(groups) > _MOST_GROUPS:
            [(fullest, _)] = held_bytes.most_common(1)
            del held_bytes[fullest]
            yield groups.pop(fullest)
    yield from groups.values()


def _read_as_one(group: list[_Table], rules: Rules) -> Task | None:
    """Settle small tables of flashes as one, since that costs far more than reading a small one.

    Return None if they could differ in meaning, as counts, currents and the order of dates may, or if a fault must be
    traced to its file.
    """
    first, rows = group[0], [table.rows for table in group]
    if rules.weak_positive_ka is not None or rules.with_current or "count" in first.layout.roles:
        return None
    joined = b"".join([first.content or b"", *rows[1:]])
    with suppress(InputError):
        meaning = replace(first, text=replace(first.text, chunks=lambda _: [joined])).meaning(rules)
        # No table may borrow its order of day and month from another, which may have been saved in another country.
        orders = Likeness(first.layout, meaning, rows, rules).date_orders().values()
        is_own = all(not one.doubtful and one.order in (None, meaning.timing.date_order) for one in orders)
        if is_own and meaning.period.length == "moment":
            return _joined_task(group, meaning, rules)
    return None


def _settled(group: list[_Table], rules: Rules) -> Iterator[tuple[list[_Table], Meaning, list[int]]]:
    """Yield the tables that mean the same, each by itself, with that meaning and the times of their periods."""
    waiting = deque([group])
    while waiting:
        tables = waiting.popleft()
        meaning = tables[0].meaning(rules)
        times_us = list(meaning.period.times_us)
        if len(tables) > 1 and can_speak_for_others(tables[0].layout, meaning):
            likeness = Likeness(tables[0].layout, meaning, [table.rows for table in tables], rules)
            alike, *others = likeness.classes()
            for number in alike[1:]:
                with _naming(tables[number].text):
                    times_us += likeness.check(number).times_us
        else:
            alike, *others = ([number] for number in range(len(tables)))
        yield [tables[number] for number in alike], meaning, times_us
        waiting += ([tables[number] for number in other] for other in others)


def _tasks(tables: list[_Table], meaning: Meaning, rules: Rules) -> Iterator[Task]:
    """Read tables of one meaning together, unless a fault must be traced to its file."""
    if len(tables) > 1 and meaning.period.length:
        with suppress(InputError):
            return iter([_joined_task(tables, meaning, rules)])
    return chain.from_iterable(table.tasks(meaning, rules) for table in tables)


def _joined_task(tables: list[_Table], meaning: Meaning, rules: Rules) -> Task:
    rows = [table.rows for table in tables]
    sources = np.repeat([table.source for table in tables], [block.count(b"\n") for block in rows])
    batch = read_block("", meaning, replace(rules, skip_bad=False), sources, False, 1, b"".join(rows))
    tables[0].report(meaning, rules.notes)
    return partial(replace, batch)

"""From a block of a table's lines to flashes, with every row checked."""

from collections import Counter
from dataclasses import replace

import numpy as np
import polars as pl

from lnox.domain.flashes import CG, IC, TILE_DEG, Batch, Flashes, Joining
from lnox.domain.times import DAY_S
from lnox.errors import InputError
from lnox.formats.lightning.reader import LEFT_OUT, Rules
from lnox.formats.lightning.tables.cells import RAGGED, is_row, lines_of, numbers, positions, read_cells
from lnox.formats.lightning.tables.discharges import current_sizes_ka, currents_ka, kinds
from lnox.formats.lightning.tables.layout import TableLayout
from lnox.formats.lightning.tables.meaning import Meaning
from lnox.formats.lightning.tables.periods import is_at_midnight, is_tiles
from lnox.formats.lightning.tables.row_kinds import as_parts
from lnox.formats.lightning.tables.stamps import read_times
from lnox.formats.lightning.tables.zones import day_around, month_length_s

_FAULTS_KEPT = 10
_UNKNOWN_TYPE = "its type is unknown, or columns disagree"
_OFF_CENTRE_TILES = 0.01


def read_block(
    label: str, meaning: Meaning, rules: Rules, source: int | np.ndarray, is_copy: bool, first_line: int, block: bytes
) -> Batch:
    """Check a block's rows and make flashes of them.

    `label` goes before a line's number in messages. `source` numbers the table, or each line's if several are joined.
    """
    cells = read_cells(block, meaning.layout)
    (lon, lat), time_us = positions(cells, meaning.layout), read_times(cells, meaning.timing)
    kind = kinds(cells, meaning.types, meaning.default_kind)
    west = -360 if meaning.rows.is_optical else -180  # GOES-West counts on past the date line
    checks = {
        "its cells do not match the layout": ~cells[RAGGED],
        "its time or zone cannot be read, is not from 1980 to 2099, or is one that summer time skips or repeats": (
            time_us.is_not_null()
        ),
        "its latitude is not a number from -90 to 90": lat.is_between(-90, 90),
        f"its longitude is not a number from {west} to 360": lon.is_between(west, 360),
        _UNKNOWN_TYPE: kind.is_not_null(),
    }
    if meaning.rows.is_optical:  # every flash counts, whatever its type
        kind = kind.replace(IC, CG)
    elif rules.weak_positive_ka is not None:
        current_ka = currents_ka(cells)
        checks["its peak current is not a number, or its polarity is not + or -"] = current_ka.is_finite()
        is_weak = (kind == CG) & (current_ka > 0) & (current_ka <= rules.weak_positive_ka)
        kind = kind.set(is_weak.fill_null(False), IC)
    sizes_ka = None
    if rules.with_current and not meaning.rows.is_optical and {"current_ka", "current_a"} & {*cells.columns}:
        sizes_ka = current_sizes_ka(cells)
    columns = [time_us, lon, lat, kind.cast(pl.Int8)]
    if "count" in cells.columns:
        columns.append(numbers(cells["count"]))
        is_clear = ~cells["count"].str.contains(r"^\W*[1-9]\d{0,2}[.,]\d{3}\W*$")  # 1,100 may be 1.1 or 1100
        checks["its count is not a plain number from 0 to a billion"] = columns[-1].is_between(0, 1e9) & is_clear
    if meaning.period.length == "day":
        checks["it has a time of day, where the first rows had daily counts"] = is_at_midnight(cells, meaning.timing)
    if is_tiles(meaning.layout):
        east, north = (lon / TILE_DEG).round(), (lat / TILE_DEG).round()
        is_centre = (lon / TILE_DEG - east).abs() + (lat / TILE_DEG - north).abs() < _OFF_CENTRE_TILES
        checks[f"its place is not the centre of a tile, a multiple of {TILE_DEG} degree"] = is_centre
        columns[1:3] = east * TILE_DEG, north * TILE_DEG

    passed = pl.DataFrame(checks).fill_null(False)
    good = passed.select(pl.all_horizontal(pl.all())).to_series()
    bad, faults = (0, []) if good.all() else _faults(label, meaning.layout, first_line, block, passed, good)
    if faults and not rules.skip_bad:
        advice = "Mend it, or give --skip-bad to leave out bad rows."
        if _UNKNOWN_TYPE in faults[0]:
            advice = "Say what each of the network's codes means, as in --types 4=CG,0=IC,7=skip."
        elif len(good) > 1 and not good.any():
            advice = "No row near it can be read either, so check the columns."
        raise InputError(f"{faults[0]}\n{advice}")
    keep = good & (kind != LEFT_OUT)
    filtered = Counter({"bad rows": bad, "heartbeats and types left out": int((good & ~keep).sum())})
    flashes = Flashes(*(column.filter(keep).to_numpy() for column in columns))
    if sizes_ka is not None and flashes.count is None:
        flashes = replace(flashes, current_ka=sizes_ka.filter(keep).to_numpy())
    if is_copy:
        return Batch(Flashes.joined([]), Counter({"in a copy of a file": flashes.total() + filtered.total()}))
    # Every zone's days start on a quarter of an hour.
    starts_s = 900 * (time_us.filter(good) // 900_000_000).unique().sort().to_numpy()
    spans_s = _spans_s(time_us, good, source) if is_tiles(meaning.layout) else {}
    if isinstance(source, np.ndarray):
        flashes, source = replace(flashes, source=source[keep.to_numpy()]), 0
    batch = Batch(flashes, filtered, faults, grain=meaning.grain, source=source, tile_spans_s=spans_s)
    if meaning.period.length in ("day", "month"):
        return _with_periods(batch, starts_s, meaning, rules.hours)
    batch.watched = {day_around(start_s, meaning.timing.zone) for start_s in starts_s.tolist()}
    if (parts := as_parts(batch, cells.filter(keep), meaning.rows)) is not None:
        batch.flashes, batch.parts = Flashes.joined([]), parts
    if meaning.rows.is_unchecked:
        batch.unchecked = flashes if parts is None else flashes[parts["joining"] != Joining.FOLLOWER]
    return batch


def _spans_s(time_us: pl.Series, good: pl.Series, source: int | np.ndarray) -> dict[int, tuple[int, int]]:
    """Return the start of each table's first day, and the end of its last."""
    days = time_us.to_frame("start").with_columns(pl.col("start") // 1_000_000, source=source).filter(good)
    spans = days.group_by("source").agg(pl.min("start"), end=pl.max("start") + DAY_S)
    return {table: (start, end) for table, start, end in spans.rows()}


def _with_periods(batch: Batch, starts_s: np.ndarray, meaning: Meaning, hours: range | None) -> Batch:
    """Give daily or monthly counts their spans. Those outside `hours` only show which days the file covers."""
    batch.is_daily, batch.is_monthly = meaning.period.length == "day", meaning.period.length == "month"
    zone = None if "zone" in meaning.layout.roles else meaning.timing.zone
    lengths_s = np.array([DAY_S if batch.is_daily else month_length_s(start, zone) for start in starts_s.tolist()], int)
    batch.watched = set(zip(starts_s.tolist(), (starts_s + lengths_s).tolist(), strict=True))
    counts = batch.flashes
    span_hours = lengths_s[np.searchsorted(starts_s, counts.time_us // 1_000_000, "right") - 1] // 3600
    if hours is not None:
        is_needed = (counts.hour < hours.stop) & (counts.hour + span_hours > hours.start)
        counts, span_hours = counts[is_needed], span_hours[is_needed]
    return replace(batch, flashes=counts, span_hours=span_hours)


def _faults(
    label: str, layout: TableLayout, first_line: int, block: bytes, passed: pl.DataFrame, good: pl.Series
) -> tuple[int, list[str]]:
    """Count the bad rows, and say what is wrong with the first few."""
    rows = (~good).arg_true()
    lines = lines_of(block).gather(rows)
    bad, faults = is_row(lines, layout), []
    for row, line in zip(rows.filter(bad).head(_FAULTS_KEPT), lines.filter(bad), strict=False):
        cause = next(cause for cause, ok in passed.row(row, named=True).items() if not ok)
        faults.append(f"{label} {first_line + row}: {cause}: {line[:120]!r}")
    return int(bad.sum()), faults

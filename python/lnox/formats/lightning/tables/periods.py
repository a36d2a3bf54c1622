"""Whether a table's rows stand for moments, hours, days or months."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import polars as pl

from lnox.domain.flashes import MICROSECONDS_PER_HOUR, are_months_apart
from lnox.domain.times import DAY_US
from lnox.errors import InputError
from lnox.formats.lightning.notes import Notes
from lnox.formats.lightning.tables.cells import by_role
from lnox.formats.lightning.tables.layout import CONCLUSIVE_ROWS, TableLayout
from lnox.formats.lightning.tables.names import CLOCKS, is_by_month, plain
from lnox.formats.lightning.tables.stamps import MIDNIGHT, TimeFormat, read_times
from lnox.formats.lightning.tables.timing import require_count

_END = r"end|stop|until|finish|^(date|time)?to(date|time)?$"
_TILE_NAMES = {"date": "zday", "lon": "centerlon", "lat": "centerlat", "count": "totalcount"}


@dataclass(frozen=True)
class Period:
    """What a row stands for. If all bear one midnight, only other tables can show if that is a day or an hour."""

    length: str  # moment, hour, day, month or undecided; "" without rows
    times_us: Sequence[int] = ()  # enough of the times, by the table's clock, to show their step
    lacks_clock: bool = False


def is_tiles(layout: TableLayout) -> bool:
    """True for NOAA's daily NLDN tiles. Their header marks them, since a copy may have lost their comments."""
    return _TILE_NAMES.items() <= {(role, plain(layout.name(place))) for role, place in layout.roles.items()}


def clock_times_us(cells: pl.DataFrame, timing: TimeFormat, zone: timedelta | None = None) -> pl.Series:
    """Read the times with this zone in place of any that they do not state themselves."""
    return read_times(cells.drop("zone", strict=False), replace(timing, zone=zone))


def is_at_midnight(cells: pl.DataFrame, timing: TimeFormat) -> pl.Series:
    """True for each row at midnight by the table's own clock, and null where the time cannot be read."""
    by_clock = clock_times_us(cells, timing) % DAY_US == 0
    return by_clock | cells["time"].str.contains(MIDNIGHT) if "time" in cells.columns else by_clock


def period_of(
    layout: TableLayout, cells: pl.DataFrame, all_cells: Iterator[pl.DataFrame], timing: TimeFormat
) -> Period:
    """Judge the period by the first `cells`. Counts are read on until hours, days and months can be told apart."""
    roles = layout.roles
    if is_by_month(roles) or is_tiles(layout):
        return Period("day" if is_tiles(layout) else "month", lacks_clock=True)
    is_dated_only = roles.keys().isdisjoint(("time", *CLOCKS))
    times_us = clock_times_us(cells, timing).drop_nulls().unique().to_numpy()
    if not len(times_us):
        return Period("day" if is_dated_only and "count" in roles else "", lacks_clock=is_dated_only)
    at_midnight = is_at_midnight(cells, timing).all()
    while "count" in roles and (len(times_us) == 1 or (at_midnight and _are_months_apart(times_us))):
        if (more := next(all_cells, None)) is None:
            break
        times_us = np.union1d(times_us, clock_times_us(more, timing).drop_nulls().to_numpy())
        at_midnight &= is_at_midnight(more, timing).all()
    lacks_clock = at_midnight and roles.keys().isdisjoint(CLOCKS)
    if is_dated_only or (at_midnight and "hour" not in roles and ("count" in roles or cells.height >= CONCLUSIVE_ROWS)):
        length = "day" if is_dated_only or len(times_us) > 1 else "undecided"
    else:
        length = "moment" if (times_us % MICROSECONDS_PER_HOUR).any() else "hour"
    return Period(length, times_us.tolist() if length != "moment" or "count" in roles else (), lacks_clock)


def hours_to_ends(layout: TableLayout, cells: pl.DataFrame, timing: TimeFormat) -> Iterator[tuple[int, pl.Series]]:
    """Yield the place of each unused column of end times, and each row's hours until then. `cells` are by place."""
    for place in (place for place in layout.unused if re.search(_END, plain(layout.name(place)))):
        starts_us = clock_times_us(by_role(cells, layout), timing)
        stamps, dates = (clock_times_us(cells.select(**{role: str(place)}), timing) for role in ("time", "date"))
        yield place, (stamps.fill_null(dates) - starts_us) / MICROSECONDS_PER_HOUR


def warn_of_ends(layout: TableLayout, cells: pl.DataFrame, timing: TimeFormat, period: Period, notes: Notes) -> None:
    """Warn if a column of end times shows that counts outlast their period."""
    into, most_hours = {"day": ("day", 25), "month": ("month", 745)}.get(period.length, ("hour", 1))
    for place, lengths in hours_to_ends(layout, cells, timing):
        if (hours := lengths.drop_nulls().to_numpy().max(initial=0)) > most_hours:
            notes.warn(
                f"the column {layout.label(place)} says that a count covers up to {hours:.0f} hours, but each is put "
                f"whole into the {into} of its start. Dates or months without a time share counts among their hours."
            )


def check_daily(layout: TableLayout, period: Period) -> None:
    require_count(layout.roles, "dates, but no time of day", "daily")
    if _are_months_apart(np.array(period.times_us, np.int64)):
        place = layout.roles.get("date", layout.roles.get("time"))
        option = "--ignore-columns with the column of days" if place is None else f"--columns month={place + 1}"
        raise InputError(
            f"its dates are whole months apart, so its counts may be monthly or daily. If they are monthly, give "
            f"{option}. If they are daily, put each day in a file of its own."
        )


def _are_months_apart(times_us: np.ndarray) -> bool:
    days = (times_us + DAY_US // 2) // DAY_US  # midnight in any zone
    return are_months_apart(np.unique(days).astype("datetime64[D]"))

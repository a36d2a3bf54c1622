"""Settling, from a table's header and first rows, how its columns make a time and in which zone."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from lnox.domain.times import UNIT_US
from lnox.errors import InputError
from lnox.formats.lightning.tables import names
from lnox.formats.lightning.tables.cells import mostly, numbers, trimmed
from lnox.formats.lightning.tables.layout import TableLayout
from lnox.formats.lightning.tables.names import Roles, is_by_month, without, words_of
from lnox.formats.lightning.tables.stamps import DATE, MIDNIGHT, MONTH_TEXT, SHEET_DAY, evident_order
from lnox.formats.lightning.tables.zones import Zone, show_zone, stated_zones, zone_of

CLOCK_TEXT = rf"({SHEET_DAY}|^)\d\d?:\d\d"
_DATE_TEXT = r"(?i)^(((19|20)\d{5,6}|\d{5})(\.0*)?|([a-z]+,? )?\w+[-/. ]+\w+[-/., ]+\d+)$"
_UNITS_US = UNIT_US | {"ns": 1e-3, "us": 1, "ms": 1e3, "s": 1e6, "sec": 1e6, "min": 6e7, "h": 3.6e9, "d": 8.64e10}
# These words mark numbers that would pass for seconds since 1970, but have another origin.
_OTHER_ORIGINS = {"tai", "gps", "mjd", "julian", "jd", "since", "from"}
_ABOUT_TIME = r"(?i)\b(times|time[ _]?zone|tz|time (is|in)|(utc|gmt)[ _]?offset)\b"
_PLACE = (
    r"[(\[](?!Sec|Milli|Micro|Nano|Hour|Min|Day|Unix|Epoch|Excel|Text|String|Zulu|Date|Time|Year|Start)([A-Z][a-z]{3,})"
)


def time_roles(layout: TableLayout, sample: list[pl.Series]) -> Roles:
    """Return the layout's roles, with those of time named for what their cells hold, less any that only repeat."""
    roles = layout.roles
    if monthly := _monthly_roles(layout, sample):
        return monthly
    dating = next((parts for parts in names.DATE_FORMS if roles.keys() >= set(parts)), ())
    roles = without(roles, *(part for part in names.DATE_PARTS if part not in dating))
    if "hour" in roles and "time" not in roles and mostly(sample[roles["hour"]], CLOCK_TEXT):
        roles["time"] = roles.pop("hour")
    dates = sample[roles["date"]] if "date" in roles else pl.Series()
    is_stamp = len(dates) and not (mostly(dates, _DATE_TEXT) or _all_midnight(dates))
    if is_stamp and ("time" not in roles or (mostly(sample[roles["time"]], CLOCK_TEXT) and not layout.network)):
        roles["time"] = roles.pop("date")
    if "time" in roles:
        roles = _with_time_column(layout, roles, sample)
    clocks = [role for role in names.CLOCKS if role in roles]
    return without(roles, *clocks[:-1], "minute", "second") if len(clocks) > 1 else roles


def _monthly_roles(layout: TableLayout, sample: list[pl.Series]) -> Roles | None:
    """Return the roles of a table of monthly counts, or None if its times are finer."""
    roles = layout.roles
    for role in ("date", "time"):
        if role in roles and mostly(sample[roles[role]], MONTH_TEXT):
            roles = without(roles, role, "year") | {"month": roles[role]}
    if not is_by_month(roles):
        return None
    require_count(roles, "a month, but no day or time", "monthly")
    if mostly(sample[roles["month"]], r"\d{4}|\d[-/]"):
        return without(roles, "year")
    if "year" not in roles and len(sample[roles["month"]]):
        raise InputError(f"the column {layout.label(roles['month'])} has months, but no column gives their year")
    return roles


def require_count(roles: Roles, held: str, period: str) -> None:
    if "count" not in roles:
        raise InputError(
            f"its rows have {held}. Name what is missing with --columns; or, for {period} totals, name a column of "
            "counts, as in --columns count=4."
        )


def _all_midnight(text: pl.Series) -> bool:
    return mostly(text, MIDNIGHT) and text.str.replace(MIDNIGHT, "").str.contains(r"\d:\d").not_().all()


def _with_time_column(layout: TableLayout, roles: Roles, sample: list[pl.Series]) -> Roles:
    place = roles["time"]
    text, name, has_date = sample[place], layout.name(place), "date" in roles or "year" in roles
    others = without(roles, "time", *names.DATE_PARTS)
    if not len(text):
        return without(roles, *names.CLOCKS)
    origin = origin_of(layout, place, text)
    is_small = mostly(text, r"^\d{1,6}([.,]\d*)?([eE]-\d+)?$") and not origin
    is_number = is_small and (has_date or words_of(name) & {"s", "sec", "seconds", "midnight"}) and "hour" not in roles
    if is_number or mostly(text, CLOCK_TEXT):
        if not has_date:
            held = "seconds" if is_number else "times of day"
            raise InputError(f"the column {layout.label(place)} has {held}. Name the dates' as --columns date=NAME.")
        if is_number:
            return without(roles, "time") | {_clock_of(layout, place, text): place}
        return without(roles, *names.CLOCKS)
    if is_small and has_date:
        return without(roles, "time")
    has_clock = not others.keys().isdisjoint(names.CLOCKS)
    if not origin and (mostly(text, _DATE_TEXT) or (has_clock and _all_midnight(text))):
        return others | {"date": place}
    if "hour" in roles:
        _check_hours(layout, roles["hour"], text, sample)
    return without(others, *names.CLOCKS) | {"time": place}


def _clock_of(layout: TableLayout, place: int, text: pl.Series) -> str:
    """Return the role of a column of numbers that give the time of day."""
    words = words_of(layout.name(place))
    units = {"hhmmss": "hhmmss", "hhmm": "hhmm", "day_seconds": "s sec seconds", "hour": "h hr hours"}
    if stated := [role for role, spellings in units.items() if words & set(spellings.split())]:
        return stated[0]
    if text.str.contains(r"^([01]\d|2[0-3])[0-5]\d[0-6]\d([.,]\d*)?$").all():
        return "hhmmss"
    if text.str.contains(r"^([01]\d|2[0-3])[0-5]\d$").all() and text.str.starts_with("0").any():
        return "hhmm"
    if (numbers(text) < 1).all() and text.str.contains(r"[.,]\d{4}").any():
        return "day_fraction"
    raise InputError(
        f"the column {layout.label(place)} holds numbers such as {text[0]!r}, which could be a time of day in several "
        f"ways. Give --columns hhmm={place + 1}, or hhmmss, day_seconds, day_fraction or hour in its place."
    )


def _check_hours(layout: TableLayout, place: int, stamps: pl.Series, sample: list[pl.Series]) -> None:
    hours, own = numbers(sample[place]).floor(), numbers(stamps.str.extract(r"[T ](\d\d?):\d\d[^APap]*$"))
    if len(hours) == len(own) and 2 * (hours != own).sum() > len(own):
        raise InputError(
            f"the column {layout.label(place)} has other hours than the time stamps have. If the stamps are right, "
            f"give --ignore-columns {place + 1}."
        )


def origin_of(layout: TableLayout, place: int, text: pl.Series) -> tuple[int, float] | None:
    """Read the start and the unit, in microseconds, from a header such as "time (seconds since 2000-01-01)"."""
    name = layout.name(place).lower() if mostly(text, r"^[\d.e+]+$") else ""
    since = re.search(r"([a-z]+?)s?[ _]since[ _](\d{4}(?:-\d\d-\d\d(?:[t ]\d\d:\d\d(?::\d\d)?)?)?)(?![-/\d])", name)
    if since and (unit_us := _UNITS_US.get(since[1], _UNITS_US.get(since[1] + "s"))):
        with suppress(ValueError):
            return int(np.datetime64(since[2].upper(), "us").astype(np.int64)), unit_us
    if words_of(name) & _OTHER_ORIGINS and not words_of(name) & {"epoch", "midnight"} and "1970" not in name:
        raise InputError(
            f"the column {layout.label(place)} counts from an unknown moment. Convert it, or name it as in "
            "'time (seconds since 2000-01-01)'."
        )
    return None


def date_order_in(layout: TableLayout, all_cells: Iterable[pl.DataFrame]) -> str | None:
    """Work out whether 07/04/2016 is in July or in April, reading only as far as that takes."""
    doubtful = None  # the first date that could be read in two ways
    for cells in all_cells if _dated_role(layout) else ():
        if shown := date_orders(layout, cells, np.zeros(cells.height, int)).get(0):
            if shown.order:
                return shown.order
            if shown.has_short_year:
                doubtful = shown.doubtful
                break
            doubtful = doubtful or shown.doubtful
        elif not doubtful:
            break
    if doubtful:
        raise InputError(f"{doubtful!r} can be read in more than one order. Give --date-order dmy, mdy or ymd.")
    return None


class DateOrder(NamedTuple):
    """What a table's dates show of their order."""

    order: str | None
    doubtful: str | None  # without an order, the first date that could be read in two ways
    has_short_year: bool  # which might come first, so that no later date can settle the order


def date_orders(layout: TableLayout, cells: pl.DataFrame, tables: np.ndarray) -> dict[int, DateOrder]:
    """Judge each table by its own dates, if it has any without an evident order. `tables` gives each row's table."""
    role = _dated_role(layout)
    if not role or (text := trimmed(cells[role])).str.contains(r"^\d{4}-").all():  # The year comes first.
        return {}
    dates = text.str.extract_groups(DATE).struct.unnest().with_columns(text=text, table=tables)
    dates = dates.filter(pl.col("a").is_not_null() & evident_order().is_null())
    first, second, example = pl.col("a").cast(pl.Float64), pl.col("b").cast(pl.Float64), pl.col("text").first()
    has_dots = example.str.contains(r"^\d+\.")  # which put the day first
    is_short = (pl.col("c").first().str.len_chars() != 4) & ~has_dots
    is_shown = ~is_short & (has_dots | (second > 12).any() | (first > 12).any())
    order = pl.when((second > 12).sum() > (first > 12).sum()).then(pl.lit("mdy")).otherwise(pl.lit("dmy"))
    doubtful = pl.when(is_short).then(example).when(~is_shown).then(pl.col("text").filter(first != second).first())
    shown = dates.group_by("table").agg(order=pl.when(is_shown).then(order), doubtful=doubtful, is_short=is_short)
    return {table: DateOrder(*rest) for table, *rest in shown.rows()}


def _dated_role(layout: TableLayout) -> str | None:
    role = "month" if is_by_month(layout.roles) else "date" if "date" in layout.roles else "time"
    return role if role in layout.roles and "year" not in layout.roles else None


def is_about_time(title: str) -> bool:
    return bool(re.search(_ABOUT_TIME, title))


def settle_zone(layout: TableLayout, given: Zone | None) -> tuple[Zone | None, str]:
    """Return the zone of the times that state none, and what says so."""
    places = [place for role, place in layout.roles.items() if role in names.TIME_ROLES and role != "zone"]
    stated = {f"the column {layout.label(place)}": stated_zones(layout.name(place)) for place in places}
    if not any(stated.values()) and "zone" not in layout.roles:
        sentences = (part for line in layout.titles for part in re.split(r"[.;]\s", line))
        about_time = filter(is_about_time, sentences)
        stated = {f"the line {part.strip()[:60]!r}": stated_zones(part) for part in about_time}
    if not any(stated.values()):  # a place, such as (Beijing)
        stated = {f"the column {layout.label(p)}": dict.fromkeys(re.findall(_PLACE, layout.name(p))) for p in places}
    if layout.zone and given is None:
        return zone_of(layout.zone), f"as from {layout.network}"
    for origin, words in stated.items():
        zones = {zone for zone in words.values() if zone is not None}
        if zones == {timedelta()} and None not in words.values():
            return timedelta(), origin
        if words and given is not None:
            if isinstance(given, timedelta) and zones - {timedelta()} and given not in zones:
                raise InputError(f"{origin} says {' and '.join(words)}, but --timezone says {show_zone(given)}")
        elif len(zones) == 1 and (None not in words.values() or zones != {timedelta()}):
            return zones.pop(), origin
        elif words:
            raise InputError(f"{origin} is in {' or '.join(words)} time, which is not one offset. Give its --timezone.")
    return given, "assumed" if given is None else "--timezone"

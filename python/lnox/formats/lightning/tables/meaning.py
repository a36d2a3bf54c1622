"""All that must be settled about a table before its rows are read, and the report of it."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

import polars as pl

from lnox.domain.flashes import CG, IC, MICROSECONDS_PER_HOUR, TILE_DEG, Grain
from lnox.domain.networks import network_name
from lnox.errors import InputError
from lnox.formats.lightning.reader import TYPE_NAMES, Rules
from lnox.formats.lightning.tables import names
from lnox.formats.lightning.tables.blocks import Text
from lnox.formats.lightning.tables.cells import PAIR, by_role, is_row, lines_of, mostly, numbers, read_cells, trimmed
from lnox.formats.lightning.tables.discharges import KIND_WORDS, is_fill, kinds, stated_codes
from lnox.formats.lightning.tables.layout import CONCLUSIVE_ROWS, TableLayout
from lnox.formats.lightning.tables.names import Roles, plain, without, words_of
from lnox.formats.lightning.tables.networks import NETWORK_WORDS, observer_of
from lnox.formats.lightning.tables.periods import Period, check_daily, clock_times_us, is_tiles, period_of, warn_of_ends
from lnox.formats.lightning.tables.row_kinds import RowKind, row_kind, satellite_in
from lnox.formats.lightning.tables.stamps import TimeFormat, read_times
from lnox.formats.lightning.tables.timing import date_order_in, is_about_time, origin_of, settle_zone, time_roles
from lnox.formats.lightning.tables.unused import Lacks, check_unused
from lnox.formats.lightning.tables.zones import show_zone

# No typical stroke has 500 kA, and none that a network locates has only 500 A.
_KILOAMPS_BELOW = 500
_STATED = "stated by the times"
_TILES_NOTE = f"NOAA's daily NLDN tiles of {TILE_DEG} degree, shared among cells by area"


class Hints(NamedTuple):
    """What the name of a table's file or sheet says."""

    sheet_kind: int | None
    satellite: str
    suggests: str  # what the rows may be, other than ground flashes
    networks: tuple[str, ...]  # the words that may name a network


def hints_in_name(text: Text) -> Hints:
    named = {KIND_WORDS.get(name) for name in (plain(text.sheet), *words_of(text.sheet) & {"cg", "ic"})} - {None}
    words, suggests = words_of(Path(text.name).name), ""
    if words & {"glm", "goes", "lis", "mtg", "lmi"}:
        suggests = "a satellite's flashes. If they are, give --sensor satellite; if not, --sensor ground."
    elif words & {"ic", "intracloud"} and not text.sheet:
        suggests = "intracloud flashes."
    networks = tuple(sorted(words & NETWORK_WORDS.keys()))
    return Hints(named.pop() if len(named) == 1 else None, satellite_in(text.name), suggests, networks)


def is_telling(title: str) -> bool:
    """True if a line above the header may say something of the zone, the types or the network."""
    return is_about_time(title) or bool(stated_codes(title) or words_of(title) & NETWORK_WORDS.keys())


@dataclass(frozen=True)
class Meaning:
    layout: TableLayout  # with only the roles that are used
    timing: TimeFormat
    grain: Grain
    rows: RowKind
    types: Mapping[str, int] | None  # the user's, or else those that the header states
    default_kind: int
    period: Period
    notes: Mapping[str, str]  # the lines of the summary, by their labels
    lacks: Lacks | None  # what its unused columns were checked for, if they were


def settle(
    text: Text,
    layout: TableLayout,
    first_block: bytes,
    all_cells: Callable[[TableLayout], Iterator[pl.DataFrame]],
    rules: Rules,
) -> Meaning:
    """Work out what a table's columns and rows mean, from its first block.

    `all_cells` gives the whole table by role. It is read only as far as the first rows leave something open.
    Whatever is judged here from the cells needs a trait in likeness.py, or one small table may speak for another.
    """
    (cells, sample), hints = _first_cells(layout, first_block), hints_in_name(text)
    roles = _with_place(layout, _with_type(layout, time_roles(layout, sample), sample, rules), sample, rules)
    layout = replace(layout, roles=roles)
    date_order = rules.date_order or layout.date_order or date_order_in(layout, all_cells(layout))
    zone, zone_origin = (timedelta(), "NOAA's tiles") if is_tiles(layout) else settle_zone(layout, rules.zone)
    origin = origin_of(layout, roles["time"], sample[roles["time"]]) if "time" in roles else None
    timing = TimeFormat(date_order, zone, origin)
    if "zone" in roles and zone_origin.startswith("the column") and roles["zone"] not in layout.given:
        del roles["zone"]  # such as the local zone, beside times in UTC
    first = by_role(cells, layout)
    grain, clock_us = Grain.of(read_times(first, timing).drop_nulls().to_numpy()), clock_times_us(first, timing)
    if clock_us.count() and clock_times_us(first, timing, timedelta(hours=1)).equals(clock_us):
        zone_origin = _STATED
        roles.pop("zone", None)
    if rules.zone is not None and zone_origin != "--timezone" and "zone" not in roles:
        rules.notes.warn("--timezone has no effect on its times, whose zone is stated", text.name)
    if grain is Grain.FINE and "count" in roles and roles["count"] not in layout.given:
        del roles["count"]  # beside one flash's own time, it may count strokes or sensors

    period = period_of(layout, first, all_cells(layout), timing)
    rows = row_kind(layout, cells.height, sample, grain, rules, hints.satellite)
    rules.notes.require_one_kind(rows.is_optical, rows.unit, text.name, has_rows=cells.height > 0)
    has_clock = not roles.keys().isdisjoint(("time", *names.CLOCKS))
    roles = without(roles, *names.ROW_KIND_NAMES, *(() if has_clock else names.MICROSECONDS))
    layout = replace(layout, roles=_with_current(roles | rows.roles, sample, rules))
    is_typed = not roles.keys().isdisjoint(names.KINDS)
    if cells.height:
        observer = rules.network or ("nldn" if is_tiles(layout) else "glm" if rows.satellite else "")
        words = {*hints.networks, *words_of(" ".join(layout.titles))}
        observer = observer or observer_of(layout.network, layout.names, words, is_optical=rows.is_optical)
        rules.notes.networks.add(network_name(observer, is_typed=is_typed or hints.sheet_kind is not None))
    currents = (numbers(sample[place]) for role, place in layout.roles.items() if role in names.CURRENTS)
    needs_signs = rules.weak_positive_ka is not None and "polarity" not in layout.roles
    lacks = {
        "type": not (is_typed or rows.is_optical),
        "count": "count" not in roles and (grain is not Grain.FINE or not rows.unit),
        "zone": zone_origin == "assumed" and "zone" not in roles,
        "polarity": needs_signs and any(not (current < 0).any() for current in currents),
        "time": period.lacks_clock,
    }
    checked = None
    if not (layout.network or rows.is_known_product):
        is_hourly = clock_us.count() > 1 and (clock_us % MICROSECONDS_PER_HOUR == 0).all()
        checked = Lacks({role for role in lacks if lacks[role]}, is_hourly)
        check_unused(layout, cells, sample, checked, rules.notes)
    if "count" in roles:
        warn_of_ends(layout, cells, timing, period, rules.notes)
    if period.length == "day":
        check_daily(layout, period)
    if rules.needs_kinds and rows.is_optical:
        raise InputError(f"its rows are {rows}. That includes intracloud flashes, so leave out --intracloud.")
    if rules.needs_kinds and not is_typed and hints.sheet_kind is None and rules.weak_positive_ka is None:
        raise InputError("--intracloud needs a column that gives each flash's type, and there is none")
    if lacks["type"] and hints.suggests and not (rules.sensor or rules.network):
        rules.notes.warn(f"all rows count as cloud-to-ground, though its name suggests {hints.suggests}", text.name)
    if lacks["zone"] and re.search("[\u4e00-\u9fff]", "".join(layout.names)):
        rules.notes.warn("its times are taken as UTC. If they are Beijing's, give --timezone +08:00.", text.name)
    has_signed_types = "type" in roles and sample[roles["type"]].str.contains("-").any()
    if lacks["polarity"] and cells.height >= CONCLUSIVE_ROWS and not has_signed_types:
        rules.notes.warn("no current is negative; if they have lost their signs, --weak-positive marks too many as IC")

    legend = " ".join([*layout.titles, layout.name(roles["type"])]) if "type" in roles else ""
    types, default_kind = rules.types or stated_codes(legend), IC if hints.sheet_kind == IC and not is_typed else CG
    if "type" in roles and not (types or rows.is_optical):
        _check_codes(layout, sample[roles["type"]])
    notes = _column_notes(layout, sample, timing, zone_origin) | {
        "rows": "" if "count" in roles and not rows.is_optical else str(rows),
        "flash types": "" if rows.is_optical else _types_note(layout, sample, types, default_kind),
        "tiles": _TILES_NOTE if is_tiles(layout) else "",
    }
    grain = Grain.COARSE if "count" in roles else grain
    return Meaning(layout, timing, grain, rows, types, default_kind, period, notes, checked)


def _first_cells(layout: TableLayout, block: bytes) -> tuple[pl.DataFrame, list[pl.Series]]:
    """Return the first rows with columns named by place, and the sample: each column's cells that are not blank."""
    cells = rows_by_place(layout, block)[0]
    texts = (trimmed(cells[str(place)]) for place in range(layout.width))
    return cells, [text.filter(text != "") for text in texts]


def rows_by_place(layout: TableLayout, block: bytes) -> tuple[pl.DataFrame, pl.Series]:
    """Return the rows with columns named by place, and whether each line is one of those rows."""
    every = replace(layout, roles={str(place): place for place in range(layout.width)})
    if not block:
        return pl.DataFrame(schema=dict.fromkeys(every.roles, pl.String)), pl.Series(dtype=pl.Boolean)
    is_kept = is_row(lines := lines_of(block), layout) & lines.str.contains(r"\d")
    return read_cells(block, every).filter(is_kept), is_kept


def _with_type(layout: TableLayout, roles: Roles, sample: list[pl.Series], rules: Rules) -> Roles:
    """Settle the column of types. One of an unusual name is taken if its name and its values both say so."""
    if not roles.keys().isdisjoint(("type", "ground")):
        return without(roles, "ic_height")
    named = [place for place in layout.unused if "type" in words_of(layout.name(place)) and len(sample[place])]
    places = [place for place in named if all(plain(word) in KIND_WORDS for word in sample[place].unique())]
    if rules.types and len(places) != 1:
        raise InputError("--types needs a column of types. Name it, as in --columns type=4.")
    return without(roles, "ic_height") | {"type": places[0]} if len(places) == 1 else roles


def _check_codes(layout: TableLayout, text: pl.Series) -> None:
    """Refuse another network's codes: unknown numbers beside a 1, with none that usually means CG."""
    found = kinds(text.to_frame("type"), None)
    if numbers(text.filter(found.is_null())).count() > 1 and found.min() == IC:
        codes = f"{layout.label(layout.roles['type'])} ({', '.join(text.unique().sort().head(5).str.head(20))})"
        raise InputError(f"the types in {codes} are not the usual codes. Say what each means, as in --types 1=CG,2=IC.")


def _with_place(layout: TableLayout, roles: Roles, sample: list[pl.Series], rules: Rules) -> Roles:
    """Settle the order in a bare pair: longitude first, as in GeoJSON, unless the second cannot be a latitude."""
    if "point" not in roles or not mostly(sample[place := roles["point"]], PAIR):
        return roles
    pairs = sample[place].str.extract_groups(PAIR).struct.unnest()
    first, second = ((numbers(part).abs() > 90).sum() for part in pairs)
    if not first and not second:
        rules.notes.warn(
            f"the pairs in {layout.label(place)} are taken as longitude and latitude, as in GeoJSON. Give --columns "
            f"lon_lat={place + 1} to confirm that, or lat_lon={place + 1} if the latitude comes first."
        )
    return without(roles, "point") | {"lat_lon" if second > first else "lon_lat": place}


def _with_current(roles: Roles, sample: list[pl.Series], rules: Rules) -> Roles:
    """Keep the currents only if they are asked for, and their polarities only if they have no signs."""
    others = without(roles, "polarity", *names.CURRENTS)
    if rules.weak_positive_ka is None and not rules.with_current:
        return others
    if not (role := next((role for role in names.CURRENTS if role in roles), None)):
        if rules.weak_positive_ka is None:
            return others  # Another table may have them.
        raise InputError("--weak-positive needs a column of peak currents, and there is none")
    sizes = sound_currents(sample[place := roles[role]])
    if role == "current":
        role = "current_a" if pl.select(are_amperes(pl.lit(sizes))).item() else "current_ka"
    needs_signs = rules.weak_positive_ka is not None and "polarity" in roles and not (sizes < 0).any()
    return others | {role: place} | ({"polarity": roles["polarity"]} if needs_signs else {})


def sound_currents(text: pl.Series) -> pl.Series:
    """Read currents of either unit, with null for a fill value or an impossible one."""
    sizes = numbers(text).cast(pl.Float64)
    return sizes.set((is_fill(sizes) | (sizes.abs() >= 1000 * _KILOAMPS_BELOW)).fill_null(False), None)


def are_amperes(currents: pl.Expr) -> pl.Expr:
    return 2 * (currents.abs() > _KILOAMPS_BELOW).sum() > (currents != 0).sum()


def _column_notes(layout: TableLayout, sample: list[pl.Series], timing: TimeFormat, zone_origin: str) -> dict[str, str]:
    used = {place: f"{role} {layout.label(place)}" for role, place in layout.roles.items()}
    unused = (place for place, text in enumerate(sample) if place not in used and (layout.name(place) or len(text)))
    zone = zone_origin if zone_origin == _STATED else f"{show_zone(timing.zone or timedelta())} ({zone_origin})"
    return {
        "columns": ", ".join(map(used.__getitem__, sorted(used))) + (layout.network and f" (as from {layout.network})"),
        "time zone": f"from the column {layout.label(layout.roles['zone'])}" if "zone" in layout.roles else zone,
        "ignored columns": ", ".join(map(layout.label, unused)),
        "dates": f"in the order {timing.date_order}" if timing.date_order else "",
    }


def _types_note(layout: TableLayout, sample: list[pl.Series], types: Mapping[str, int], default_kind: int) -> str:
    roles = layout.roles
    if types:
        return ", ".join(f"{code} is {TYPE_NAMES[kind]}" for code, kind in types.items())
    if default_kind == IC:
        return "intracloud in the sheet named so"
    if not any(len(sample[roles[role]]) for role in names.KINDS if role in roles):
        return "rows without one are cloud-to-ground"
    is_coded = "type" in roles and mostly(sample[roles["type"]], r"^\d")
    return "0 and 40 are cloud-to-ground, 1 is intracloud (assumed; see --types)" if is_coded else ""

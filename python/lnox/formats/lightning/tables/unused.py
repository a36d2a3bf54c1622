"""Stopping at a column that is not used, and that looks as if it would change the result."""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import polars as pl

from lnox.errors import InputError
from lnox.formats.lightning.notes import Notes
from lnox.formats.lightning.tables.cells import mostly, numbers
from lnox.formats.lightning.tables.discharges import KIND_WORDS, SIGNS
from lnox.formats.lightning.tables.layout import CONCLUSIVE_ROWS, TableLayout
from lnox.formats.lightning.tables.names import CLOCKS, plain, role_of, words_of
from lnox.formats.lightning.tables.timing import CLOCK_TEXT
from lnox.formats.lightning.tables.zones import ZONE_WORDS, zone_of

# Beside the English words are those for kind, ground and cloud in other languages.
_FOREIGN_KINDS = {"erde", "wolke", "sol", "nuage", "tierra", "nube", "solo", "nuvem", "moln", "mark", "sky", "bakke"}
_TYPE = {"type", "typ", "tipo", "class", "kind", "category", "cloud", "ground", "ic", "cg", "intracloud"}
_COUNT = {"count", "counts", "cnt", "n", "nb", "num", "number", "total", "sum", "flashes", "strikes", "strokes"}
_COUNT |= {"events", "frequency", "freq", "density", "weight", "amount", "quantity", "anzahl", "value", "rate"}
# Words for what networks measure of one discharge, and for other things that are neither a count nor a type.
_OTHER = re.compile(
    r"sens|^stat|^(sta|n?stn|detector|multi|multiplicity|id|serial|seq|row|record|dof|chi|chisq|rise|risetime|ellipse"
    r"|freedom|quality|alt|altitude|height|angle|signal|timing|error|valid|region|network|source|comments?|notes?|remarks?"
    r"|country|county|province|city)$"
)
_COUNTED = "(n|no|num|numberof|total|count|counts|flash|flashes|strikes|pos|neg|positive|negative)*"
_COUNTS_BY_TYPE = [f"^{_COUNTED}({kind}){_COUNTED}$" for kind in ("cg|ground|cloudtoground", "ic|cc|(in|intra)?cloud")]
_CLOCK = {"time", "hour", "hours", "hr", "hh", "h", "hora", "heure", "stunde", "uhrzeit", "clock", "sec", "seconds"}
_CLOCK |= {"second", "minute", "minutes", "tod", "utc", "hhmm", "hhmmss"}


class Lacks(NamedTuple):
    """The roles that a table may keep in an unused column."""

    roles: set[str]
    is_hourly: bool  # all of its several rows fall on the hour


def check_unused(
    layout: TableLayout,
    cells: pl.DataFrame,
    sample: Sequence[pl.Series] | Mapping[int, pl.Series],
    lacks: Lacks,
    notes: Notes,
) -> None:
    """Refuse an unused column that looks like a role that the table lacks, or like half of a time or a place."""
    if "type" in lacks.roles and layout.roles.get("count") not in (None, *layout.given):
        _check_total(layout, cells, notes)
    for place in (place for place in layout.unused if len(sample[place])):
        name, text = layout.name(place), sample[place]
        if role := next(_likely_roles(name, text, lacks), None):
            raise InputError(_advice(layout, place, role, text, lacks.is_hourly))
        is_count = "count" in layout.roles and words_of(name) & {*_COUNT, *_TYPE}
        if "type" in lacks.roles and not is_count and (use := _as_types(name, text, cells.height, place)):
            notes.warn(
                f"the column {layout.label(place)} is not used, so all rows count as cloud-to-ground. If it tells the "
                f"types apart, give --columns {use}; if not, --ignore-columns {place + 1}."
            )


def _check_total(layout: TableLayout, cells: pl.DataFrame, notes: Notes) -> None:
    """Refuse or doubt a count that would pass for cloud-to-ground, if the columns that count by type disagree."""
    ground, cloud = (
        {place: numbers(cells[str(place)]) for place in layout.unused if re.search(kind, plain(layout.name(place)))}
        for kind in _COUNTS_BY_TYPE
    )
    if not (ground or cloud):
        return
    total = numbers(cells[str(layout.roles["count"])])
    if any((total == count).all() for count in (*ground.values(), sum(ground.values()))):
        return
    doubt = f"the column {layout.label(layout.roles['count'])} would count as cloud-to-ground, but"
    for place, count in (ground | cloud).items():
        if place in ground and (count < total).any() and not re.search("pos|neg", plain(layout.name(place))):
            raise InputError(f"{doubt} {layout.label(place)} has fewer. To use that, give --columns count={place + 1}.")
        if place in cloud and (count > 0).any():
            notes.warn(f"{doubt} may include {layout.label(place)}. Name the right column with --columns count=NAME.")


def _as_types(name: str, text: pl.Series, row_count: int, place: int) -> str:
    """Return the options that would use a column as the type, if it has few values or heights that are often 0."""
    words, has_blanks = words_of(name), len(text) < row_count
    if words & {"height", "alt", "altitude"} and (has_blanks or (numbers(text) == 0).any()):
        # Intracloud pulses lie kilometres up, in either unit, where the ground's own height in metres does not.
        heights = numbers(text).filter(numbers(text) > 0)
        return f"ic_height={place + 1}" if 2 * heights.is_between(25, 3000).sum() < len(heights) else ""
    # In a few rows any column has few numbers, so there they must be two, and in two rows 0 and 1.
    is_few = 2 <= text.n_unique() + has_blanks <= (4 if row_count >= CONCLUSIVE_ROWS else 2)
    pattern = r"^(-?\d{1,2}(\.0)?|\D{1,30})$" if row_count > 2 else r"^([01]|\D{1,30})$"
    if not is_few or role_of(name) or any(map(_OTHER.search, words)) or not text.str.contains(pattern).all():
        return ""
    codes = shlex.quote(",".join(f"{code}=?" for code in sorted(text.unique()) + ([""] if has_blanks else [])))
    return f"type={place + 1} --types {codes}, with CG or IC for each ?"


def _likely_roles(name: str, text: pl.Series, lacks: Lacks) -> Iterator[str]:
    """Yield what the column may be. Cheap tests come first, since each of many small tables is checked."""
    distinct = set(text.to_list())
    words, values, is_few = words_of(name), set(map(str.lower, distinct)), len(distinct) <= 12
    if values <= {"am", "pm", "a.m.", "p.m."}:
        yield "half of the day"
    if values <= {"n", "s", "e", "w", "north", "south", "east", "west"} and values & {"s", "w", "south", "west"}:
        yield "hemisphere"
    if "type" in lacks.roles and is_few and _holds_types(name, values):
        yield "type"
    if "count" in lacks.roles and _holds_counts(name, text, is_few, lacks.is_hourly):
        yield "count"
    if "zone" in lacks.roles and values - {"utc", "gmt", "z"} and _holds_zones(words, text, distinct):
        yield "zone"
    are_signs = values <= SIGNS.keys() and values - {"1"}
    is_sign_name = words & {"polarity", "sign", "pol", "negative", "positive", "neg", "pos"}
    if "polarity" in lacks.roles and (are_signs or is_sign_name):
        yield "polarity"
    if "time" in lacks.roles and (
        words & _CLOCK or role_of(name) in CLOCKS or mostly(text, CLOCK_TEXT) or mostly(text, r"[T ]\d\d?:\d\d")
    ):
        yield "time"


def _holds_types(name: str, values: set[str]) -> bool:
    words, spelt = words_of(name), {plain(value) for value in values}
    has_kinds = 2 * len(spelt & KIND_WORDS.keys()) > len(spelt) or any(words_of(v) & {"cg", "ic"} for v in values)
    is_named = (words & _TYPE or plain(name).endswith("type")) and not words & {*_COUNT, "height", "multiplicity"}
    return bool(has_kinds or is_named or spelt & _FOREIGN_KINDS or len(words & _FOREIGN_KINDS) > 1)


def _holds_counts(name: str, text: pl.Series, is_few: bool, is_hourly: bool) -> bool:
    words = words_of(name)
    is_counted = words & {*_COUNT, "cg", "ic"} or plain(name).endswith(("count", "flashes", "strikes", "strokes"))
    is_counted = is_counted and (words & _COUNT or not (is_few or "height" in words) or not words & _TYPE)
    # Single flashes do not all fall on the hour, so there a column of any name may count them.
    if not (is_counted or (is_hourly and not role_of(name))) or any(map(_OTHER.search, words)):
        return False
    amounts = numbers(text)
    is_serial = len(text) > 3 and (amounts.diff().drop_nulls() == 1).all()
    is_amount = 2 * amounts.null_count() < len(text) and not (amounts < 0).any()
    return bool(is_amount and not is_serial and (is_counted or ((amounts % 1 == 0).all() and (amounts > 1).any())))


def _holds_zones(words: set[str], text: pl.Series, distinct: set[str]) -> bool:
    if words & {"timezone", "tz", "dst"} or words >= {"time", "zone"}:
        return True
    if len(distinct) > 12:
        return False
    if "offset" in words and words & {"utc", "gmt", "time"}:
        return True
    if not (words & {"zone", "offset", "utc", "gmt"} or numbers(text).null_count()):
        return False
    names_zones = all(v.upper() in ZONE_WORDS or v.lower().startswith(("utc", "gmt")) for v in distinct)
    return (names_zones or all(zone_of(v) is not None for v in distinct)) and not mostly(text, CLOCK_TEXT)


def _advice(layout: TableLayout, place: int, role: str, text: pl.Series, is_hourly: bool) -> str:
    examples = ", ".join(repr(value[:20]) for value in text.unique(maintain_order=True).head(3))
    uses = {
        "type": f"give --columns type={place + 1}, with --types 4=CG,0=IC for a network's own codes",
        "time": f"give --columns time={place + 1}, or hour, hhmm, hhmmss or day_seconds in place of time",
        "half of the day": "join it to the column of times",
        "hemisphere": "join it to the column of degrees, as in 95.1W",
    }
    if re.search("stroke|pulse", plain(layout.name(place))) and not is_hourly:
        uses["count"] = f"give --columns multiplicity={place + 1} if each row is one flash, or else count={place + 1}"
    use = uses.get(role, f"give --columns {role}={place + 1}")
    return (
        f"the column {layout.label(place)} ({examples}) is not used, but looks like the {role}.\n"
        f"To use it, {use}. To leave it out, give --ignore-columns {place + 1}."
    )

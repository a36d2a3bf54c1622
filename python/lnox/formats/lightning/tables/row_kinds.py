"""What a row of a table is: a flash or a part of one, as seen from the ground or from which satellite."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from lnox.domain.flashes import Batch, Grain, Joining
from lnox.errors import InputError
from lnox.formats.lightning.reader import Rules
from lnox.formats.lightning.tables.cells import mostly, numbers, trimmed
from lnox.formats.lightning.tables.layout import TableLayout
from lnox.formats.lightning.tables.names import CURRENTS, KINDS, ROW_KIND_NAMES, Roles, bare_name, plain
from lnox.formats.lightning.tables.networks import products_of

_GOES = r"(?i)(?:^|[^a-z0-9])(?:(?:goes|glm|g)[-_ ]?(1[6-9])|(?:goes|glm)[-_ ]?(east|west))(?:$|[^a-z0-9])"
# A satellite receives femtojoules of light, where WWLLN reports the joules that a stroke radiates.
_OPTICAL_BELOW_J = 1e-9
_OF_LIGHT = r"(?i)(?<![a-z])(energy)?(fj|femtojoules?|optical|radiance)(?![a-z])"
_SATELLITE = r"(?i)^(goes|glm|g)[-_ ]?(1[6-9]|east|west)$|^(glm|(iss|trmm)?[-_ ]?lis|mtg.{0,5}|lmi)$"
_ENERGY_NAME = r"^(event|group|flash)_energy$"
_NONE = pl.Series()
_JOININGS = {"strokes": Joining.WINDOW, "groups": Joining.TOUCH, "events": Joining.TOUCH}


@dataclass(frozen=True)
class RowKind:
    unit: str  # flashes, strokes, groups or events; "" if nothing says
    is_optical: bool
    satellite: str  # of the rows that name none
    roles: Roles  # those of ROW_KIND_NAMES that are used
    joining: Joining  # of the rows that bear no flash's number
    numbering: Joining  # of those that do
    is_known_product: bool  # its columns are known, so none needs asking about
    is_unchecked: bool  # each row counts as a flash, though neither the user nor a satellite's product says so

    def __str__(self) -> str:
        unit = self.unit or ("parts of flashes" if "flash_id" in self.roles else "flashes (assumed; see --rows)")
        seen = f"{self.satellite or 'a satellite'}, so all lightning" if self.is_optical else "the ground"
        return f"{unit}, seen from {seen}"


def satellite_in(text: str) -> str:
    """Return the last GOES satellite that a path or a cell names, as in G16 or goes-east; otherwise ""."""
    found = re.findall(_GOES, text)
    return f"GOES-{''.join(found[-1]).title()}" if found else ""


def row_kind(
    layout: TableLayout, row_count: int, sample: list[pl.Series], grain: Grain, rules: Rules, satellite: str
) -> RowKind:
    """Work out what a row is. The user's word comes first, then the columns, then the network's habit."""
    roles = _roles_of_rows(layout, sample)
    names = [name for place, name in enumerate(layout.names) if place not in layout.ignored]
    products = products_of(names)
    is_optical = rules.sensor == "satellite" if rules.sensor else rules.unit in ("groups", "events")
    is_optical = is_optical or (not rules.sensor and _is_optical(layout, roles, sample, names, rules))
    unit = next((one.unit for one in products if one.is_optical == is_optical), "strokes" if layout.network else "")
    is_product = (is_optical or bool(rules.sensor)) and any(one.is_optical and one.unit for one in products)
    numbered = _flash_numbers(sample[roles["flash_id"]], is_optical).drop_nulls() if "flash_id" in roles else _NONE
    strokes = numbers(sample[roles["multiplicity"]]).drop_nulls() if "multiplicity" in roles else _NONE
    has_repeats = numbered.n_unique() < len(numbered)
    used = {"satellite", "energy"} if is_optical else set()
    if "count" in layout.roles:
        if rules.in_window or rules.unit in _JOININGS:
            raise InputError("a table of counts has no strokes to group into flashes")
        named = sample[roles["satellite"]].unique().head(2) if "satellite" in roles else [satellite]
        if is_optical and any(len(rules.notes.add("counts from", name)) > 1 for name in named if name):
            raise InputError("the counts are from several satellites, which may share flashes. Give one satellite's.")
        if not rules.unit and re.search("stroke|pulse|group|event", plain(layout.name(layout.roles["count"]))):
            rules.notes.warn("the counts seem not to be of flashes; give --efficiency their number in a flash")
        unit, used, is_product = "flashes", set(), False
    elif rules.unit or rules.in_window:
        unit = rules.unit or ((unit or "groups") if is_optical else "strokes")
    elif not is_optical and (has_repeats or len(strokes)):
        # Vaisala's systems put a flash's number of strokes in its first row, and 0 in any other.
        unit, used = ("strokes", used) if has_repeats or (strokes == 0).all() else ("flashes", {"multiplicity"})
    if unit != "flashes" and (unit or has_repeats) and (is_optical or not rules.in_window):
        used.add("flash_id")
    roles = {role: place for role, place in roles.items() if role in used}
    joining = _JOININGS.get(unit, Joining.TOUCH if "flash_id" in roles else Joining.NONE)
    if unit == "strokes" and grain is Grain.COARSE and not (rules.unit or rules.in_window):
        unit, joining = unit if "flash_id" in roles else "flashes", Joining.NONE
        if row_count > max(1, len(numbered)):
            rules.notes.warn("the rows seem to be strokes, but their times are too coarse to group them, so all count")
    is_glms = "flash_id" in roles and "parent" in plain(layout.name(roles["flash_id"]))
    numbering = Joining.GLM_NUMBER if is_glms else Joining.NUMBER
    is_unchecked = not (rules.unit or joining or (is_optical and unit)) and grain is not Grain.COARSE
    satellite = satellite if is_optical else ""
    return RowKind(unit, is_optical, satellite, roles, joining, numbering, is_product, is_unchecked)


def _is_optical(layout: TableLayout, roles: Roles, sample: list[pl.Series], names: list[str], rules: Rules) -> bool:
    """True for a satellite's table. Types and currents are a ground network's, but an amplitude may be light."""
    energies = numbers(sample[roles["energy"]]) if "energy" in roles else pl.Series([0.0])
    is_evident = (energies > 0).any() and (energies < _OPTICAL_BELOW_J).all()
    is_evident = is_evident or any(mostly(sample[place], _SATELLITE) for place in (*layout.unused, *roles.values()))
    is_evident = is_evident or bool(re.search(_OF_LIGHT, " ".join(names)))
    of_ground = layout.roles.keys() & {*KINDS, *CURRENTS}
    if is_evident and of_ground == {"current"} and "polarity" not in layout.roles:
        of_ground = {"current"} if (numbers(sample[layout.roles["current"]]) < 0).any() else set()
    if not of_ground:
        areas = (sample[place] for place in layout.unused if re.match("area|footprint", plain(layout.name(place))))
        has_size = "energy" in roles and any(numbers(text).count() for text in areas)
        is_named = any(mostly(text, _ENERGY_NAME) for text in sample) or "satellite" in roles
        return bool(is_evident or has_size or is_named or any(one.is_optical for one in products_of(names)))
    if is_evident:
        rules.notes.warn("a table with types or currents counts as a ground network's; see --sensor satellite")
    return False


def _flash_numbers(text: pl.Series, is_optical: bool) -> pl.Series:
    """Return the flashes' numbers, or null for none. Networks mark none with 0 or -1, but GLM counts from 0."""
    none = rf"(?i)^(-\d*|n/?an?|null|none|{'' if is_optical else '0|'})$"
    text = trimmed(text).fill_null("").str.strip_suffix(".0")
    return text.set(text.str.contains(none), None)


def _roles_of_rows(layout: TableLayout, sample: list[pl.Series]) -> Roles:
    named = {re.sub("(?<=energy)f?j$", "", bare_name(layout.name(place))): place for place in layout.unused}
    naming = [place for place in layout.unused if mostly(sample[place], _SATELLITE)]
    roles = {"satellite": naming[0]} if naming else {}
    roles |= {role: named[name] for role, names in ROW_KIND_NAMES.items() for name in names.split() if name in named}
    return roles | {role: place for role, place in layout.roles.items() if role in ROW_KIND_NAMES}


def row_signs(layout: TableLayout, texts: list[pl.Series]) -> tuple[list[pl.Series], pl.Series | None]:
    """Return, for each row, the flags that `row_kind` asks about, and its flash's number. Blank cells are null."""
    roles = _roles_of_rows(layout, texts)
    flags = [text.str.contains(f"{_ENERGY_NAME}|{_SATELLITE}") for text in texts]
    if "multiplicity" in roles:
        flags.append(numbers(texts[roles["multiplicity"]]) == 0)
    if "energy" in roles:
        energies = numbers(texts[roles["energy"]])
        flags += [energies > 0, energies < _OPTICAL_BELOW_J]
        flags += [numbers(texts[place]).is_null() for place in layout.unused]  # for a column of areas
    return flags, _flash_numbers(texts[roles["flash_id"]], False) if "flash_id" in roles else None


def as_parts(batch: Batch, cells: pl.DataFrame, kind: RowKind) -> np.ndarray | None:
    """Return the rows as `PART`, or None if they are counts, or whole flashes that were seen from the ground."""
    if batch.flashes.count is not None or not (kind.joining or kind.is_optical or kind.roles):
        return None
    parts = batch.flashes.as_parts(kind.joining, batch.source)
    parts["satellite"], parts["weight"] = kind.satellite, kind.is_optical
    if "energy" in cells.columns:
        energy = numbers(cells["energy"]).to_numpy()
        parts["weight"] = np.where((energy > 0) & (energy < np.inf), energy, np.finfo("f4").tiny)
    if "satellite" in cells.columns:
        words = trimmed(cells["satellite"]).fill_null("")
        names = {word: satellite_in(word) or satellite_in(f"GOES-{word}") or plain(word) for word in words.unique()}
        parts["satellite"] = words.replace(names).replace("", kind.satellite).to_numpy()
    if "multiplicity" in cells.columns:
        strokes = numbers(cells["multiplicity"]).to_numpy()
        parts["joining"] = np.select([strokes == 0, strokes > 0], [Joining.FOLLOWER, Joining.LEADER], Joining.NONE)
    if "flash_id" in cells.columns:
        numbered = _flash_numbers(cells["flash_id"], kind.is_optical)
        parts["flash"] = numbered.hash().to_numpy()
        parts["joining"][numbered.is_not_null().to_numpy()] = kind.numbering
    return parts

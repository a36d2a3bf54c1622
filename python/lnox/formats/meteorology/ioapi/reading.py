"""Fields from I/O API files: MCIP's meteorology, strikes and parameter files."""

import re
from collections.abc import Collection, Container
from dataclasses import replace
from datetime import date
from pathlib import Path

from lnox.domain import fields
from lnox.domain.fields import Field, Role
from lnox.domain.file_variables import FileVariable
from lnox.domain.raster import WHOLE
from lnox.domain.series import Piece, TakesSlices, marker
from lnox.domain.times import DAY, HOUR
from lnox.errors import InputError
from lnox.formats.kinds import Kind, in_netcdf
from lnox.formats.labels.dimensions import arranged
from lnox.formats.labels.times import require_instants
from lnox.formats.meteorology.condensate import FROZEN, MCIP_SPECIES, SUMS_OF_SPECIES, mcip_species
from lnox.formats.meteorology.ioapi import values
from lnox.formats.meteorology.ioapi.strikes import in_km2_h
from lnox.formats.meteorology.source import Source
from lnox.formats.meteorology.variables import RAIN_RATE, asked_by_name, unconverted_variable
from lnox.formats.plumbing import ioapi_header
from lnox.formats.plumbing.history import check_history
from lnox.formats.plumbing.ioapi_header import DIMENSIONS, Header, described, is_ioapi, read_header
from lnox.formats.plumbing.netcdf import Dataset, FilePool, text_attribute

# The first name that a file has is the one read.
VARIABLES: dict[Field, tuple[str, ...]] = {
    fields.SURFACE_PRESSURE: ("PRSFC",),
    fields.LAYER_PRESSURE: ("PRES",),
    fields.CONVECTIVE_RAIN: ("RCA", "RC"),
    fields.TEMPERATURE: ("TA",),
    fields.EDGE_HEIGHT: ("ZF",),
    fields.CUMULUS_RAIN: ("RCA", "RC"),
    fields.RESOLVED_RAIN: ("RNA", "RN"),
    fields.GRID_RAIN: ("RNA", "RN"),
    fields.VAPOUR_RATIO: ("QV",),
    fields.CONDENSATE: ("QC",),
    fields.CORE_WATER: ("QC",),
    fields.CAPE: ("CAPE",),
    fields.FROZEN_WATER: ("QG",),
    fields.GRAUPEL: ("QG",),
    **{water: (name,) for water, name in MCIP_SPECIES.by_field().items()},
    fields.VERTICAL_WIND: ("WWIND",),
    fields.ANY_CLOUD_TOP: ("CLDT",),
    fields.ANY_CLOUD_BASE: ("CLDB",),
    fields.LAND_FRACTION: ("LWMASK",),
    fields.CG_DENSITY: ("LNT", "NLDNstrk"),
    fields.IC_DENSITY: ("LNT_IC",),
    fields.TOTAL_DENSITY: ("LNT_TOTAL",),
    fields.OFFSHORE_DENSITY: ("LNT_OFFSHORE",),
    fields.GROUND_AS_SEEN: ("LNT_SEEN",),
    fields.TOTAL_AS_SEEN: ("LNT_TOTAL_SEEN",),
    fields.CURRENT_DENSITY: ("LNT_BY_CURRENT",),
    fields.OPTICAL_ENERGY: ("LNT_ENERGY",),
    fields.UNMEASURED_DENSITY: ("LNT_UNMEASURED",),
    fields.COVERAGE: ("COVERAGE",),
    **{field: (field.found_as,) for field in fields.FILLED.values()},
    fields.OCEAN_FACTOR: ("OCNMASK",),
    fields.STORED_LAND: ("LWMASK",),
    fields.ICCG_SUMMER: ("ICCG_SUM",),
    fields.ICCG_WINTER: ("ICCG_WIN",),
    fields.ICCG_MONTH: ("ICCG",),
    fields.ICCG_BY_MONTH: values.ICCG_MONTH_NAMES[:1],
    fields.SLOPE: ("SLOPE",),
    fields.INTERCEPT: ("INTERCEPT",),
    fields.LOG_SLOPE: ("SLOPE_lg",),
    fields.LOG_INTERCEPT: ("INTERCEPT_lg",),
    fields.FLASHES_PER_CM: ("STRKCNT",),
    fields.LOCAL_RATIO: ("LTratio",),
    fields.MOLSN: ("MOLSN",),
    fields.MOLSNIC: ("MOLSNIC",),
    fields.MONTHLY_G: ("FLASH_G",),
    fields.MONTHLY_ALPHA: ("FLASH_ALPHA",),
    fields.MONTHLY_LIMIT: ("FLASH_LIMIT",),
}
# Only the satellite commands read these, from a chemistry run.
_CHEMISTRY = {fields.NO2_RATIO: ("NO2",), fields.NO_RATIO: ("NO",), fields.CLOUD_FRACTION: ("CFRAC_3D",)}


def read_ioapi(path: Path, pool: FilePool, wanted: Collection[Field], strike_units: str | None = None) -> Source:
    dataset = pool.dataset(path)
    header = read_header(path, dataset)
    names = {
        field: name
        for field, usual in (VARIABLES | _CHEMISTRY).items()
        if (name := next((name for name in usual if name in dataset.variables), None))
    }
    species = mcip_species(dataset.variables, described(dataset, "MICROPHYSICS"))
    pieces = {
        field: _piece(path, pool, header, field, name, species) for field, name in names.items() if field in wanted
    }
    for field, piece in pieces.items():
        if field.role == "strikes" and field not in (fields.COVERAGE, fields.OPTICAL_ENERGY):
            pieces[field] = in_km2_h(piece, header.grid, text_attribute(dataset[piece.variable], "units"), strike_units)
    for frozen in FROZEN:
        if not species.issuperset(MCIP_SPECIES.needed_for(frozen)):
            pieces.pop(frozen, None)
    rain = names.get(fields.CONVECTIVE_RAIN)
    if not {fields.CUMULUS_RAIN, fields.RESOLVED_RAIN, fields.NO_CUMULUS_SCHEME}.isdisjoint(wanted):
        had_cumulus = rain and _had_cumulus(path, pool, rain)
        pieces.pop(fields.RESOLVED_RAIN if had_cumulus else fields.CUMULUS_RAIN, None)
        if rain and not had_cumulus and fields.NO_CUMULUS_SCHEME in wanted:
            pieces[fields.NO_CUMULUS_SCHEME] = marker(path, rain)
    if fields.TOTAL_RAIN in wanted and rain and fields.GRID_RAIN in names:
        parts = [_piece(path, pool, header, one, names[one]) for one in (fields.GRID_RAIN, fields.CONVECTIVE_RAIN)]
        pieces[fields.TOTAL_RAIN] = _sum(*parts) if _had_cumulus(path, pool, rain) else parts[0]
    asked = asked_by_name(wanted, dataset.variables)
    pieces |= {field: _piece(path, pool, header, field, field.name) for field in asked}
    has_layers = header.layers.count > 1 or any(name in dataset.variables for name in ("PRES", "TA", "ZF"))
    month = re.fullmatch(r"([12]\d{3})-(0[1-9]|1[0-2])", described(dataset, ioapi_header.MONTH_LABEL))
    return Source(
        path,
        header.grid,
        header.layers if has_layers else None,
        pieces,
        month=date(int(month[1]), int(month[2]), 1) if month else None,
        roles=_roles(dataset) | {field.role for field in asked if field.role},
        suits_any_option=not {"LWMASK", "LAT"}.isdisjoint(dataset.variables),
    )


def _piece(path: Path, pool: FilePool, header: Header, field: Field, name: str, species: Container[str] = ()) -> Piece:
    """Check the variable of a field and return its piece. `species` are the kinds of condensate in the file."""
    dataset, axis = pool.dataset(path), header.axis
    # A plug-in's variable may lack TSTEP, and then holds at every time, or LAY.
    order = [one for one in DIMENSIONS[:2] if one in dataset[name].dimensions or not isinstance(field, FileVariable)]
    sizes = dict(zip(order, arranged(path, dataset[name], (*order, *DIMENSIONS[2:])).shape, strict=False))
    records, layers = sizes.get("TSTEP", 1), sizes.get("LAY", 1)
    if not records:
        raise InputError(f"{path}: {name} has no records")
    if isinstance(field, FileVariable):
        axis, lead = (axis, 1) if "TSTEP" in order else (None, 0)
        variable, stored_as = unconverted_variable(pool, path, name, DIMENSIONS[:lead], DIMENSIONS[2:])
        piece = Piece(path, name, lambda at, window: variable.read((*[at] * lead, ..., *window)), stored_as=stored_as)
    elif not field.levels and layers != (depth := 12 if field in values.BY_MONTH else 1):
        raise InputError(f"{path}: {name} has {layers} layers; it needs {depth}")
    else:
        variable, names = pool.described(path, name, values.ioapi_variable), [name]
        if field in SUMS_OF_SPECIES:
            names = MCIP_SPECIES.making(field, dataset.variables if field is fields.CONDENSATE else species)
        parts = values.ICCG_MONTH_NAMES if field is fields.ICCG_BY_MONTH else names
        read = TakesSlices(values.read_field, pool, path, field, parts)
        piece = Piece(path, name, read, picks_columns=bool(field.levels))
    is_dated = bool(axis) and field.role != "params" and name != "LWMASK"
    check_history(path, dataset, is_dated=is_dated)
    if is_dated:  # Rain and strikes cover their step already, and may say so.
        own_methods = ("mean", "sum") if field.role == "strikes" else ("sum",) if field.spans_step else ()
        require_instants(path, dataset[name], *own_methods)
    if field.role == "params" and records > 1:
        raise InputError(f"{path}: {name} has {records} records; a parameter file needs one")
    if field.role == "strikes" and (axis is None or axis.step > DAY):
        raise InputError(f"{path}: {name} is a monthly or undated mean, not a time series of strikes")
    if axis is None or field.role == "params":
        return replace(piece, caution=values.unusable_unit_caution(path, dataset[name]), picks_columns=False)
    ioapi_header.check_time_flags(path, dataset, name, axis)
    if field.units == RAIN_RATE and axis.step != HOUR:
        per_step = piece.read
        piece = replace(piece, read=lambda record, window: per_step(record, window).astype(float) / (axis.step / HOUR))
    caution = MCIP_SPECIES.caution(path, dataset.variables) if field is fields.CONDENSATE else ""
    if header.is_stale and not caution:
        caution = f"{path}: its times are taken from TFLAG, which starts later than SDATE and STIME, as in a subset"
    name = " + ".join(MCIP_SPECIES.making(field, species)) if field in SUMS_OF_SPECIES else name
    label = variable.converted_from
    return replace(piece, variable=name, times=axis.stamps(), step=axis.step, caution=caution, converted_from=label)


def _had_cumulus(path: Path, pool: FilePool, rain: str) -> bool:
    return not values.marks_no_cumulus(pool.described(path, rain, values.ioapi_variable).read_part((0, 0), WHOLE))


def _sum(one: Piece, other: Piece) -> Piece:
    return replace(one, variable=f"{one.variable} + {other.variable}", read=lambda *at: one.read(*at) + other.read(*at))


def _roles(dataset: Dataset) -> frozenset[Role]:
    """Return the options that the file's variables are meant for. A land mask serves two, so it does not count."""
    held = (field for field, names in VARIABLES.items() if dataset.variables.keys() & set(names) - {"LWMASK"})
    return frozenset(field.role for field in held if field.role)


def content_of(dataset: Dataset) -> str:
    """Say in a word or two what an I/O API file holds."""
    if "NO" in dataset.variables:
        return "emissions"
    if "LTratio" in dataset.variables:
        return "monthly parameters"
    if all(VARIABLES[field][0] in dataset.variables for field in values.BY_MONTH):
        return "factors"
    roles = _roles(dataset) or ({"met"} if "LWMASK" in dataset.variables else set())
    kinds = {"params": "parameters", "strikes": "strikes", "met": "meteorology"}
    return next((kind for role, kind in kinds.items() if role in roles), "I/O API file")


def _holding(content: str, name: str, given_to: str) -> Kind:
    recognises = in_netcdf(lambda dataset: is_ioapi(dataset) and content_of(dataset) == content)
    return Kind(name=name, given_to=given_to, recognises=recognises)


# One reader serves three options, so a refusal tells its files apart by what they hold.
CONTENTS = (
    _holding("meteorology", "MCIP's meteorology", "--met"),
    _holding("strikes", "a strikes file", "--strikes, or for lnox evaluate"),
    _holding("parameters", "a parameter file", "--params"),
    _holding("monthly parameters", "a monthly parameter file", "--params"),
    _holding("factors", "a file of fitted factors", "--params"),
)

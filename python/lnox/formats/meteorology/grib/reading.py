"""From a forecast's GRIB2 file to lnox's grid, layers and fields. Only all the files together can date those."""

from collections import OrderedDict
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from lnox.domain import fields
from lnox.domain.columns import Picked
from lnox.domain.fields import Field
from lnox.domain.file_variables import FileVariable
from lnox.domain.nesting import same_cells
from lnox.domain.raster import Window
from lnox.domain.series import Piece, marker
from lnox.domain.times import HOUR, show_time
from lnox.errors import InputError
from lnox.formats.meteorology.grib.grids import Scanning, grid_of
from lnox.formats.meteorology.grib.levels import Column, model_column, pressure_column
from lnox.formats.meteorology.grib.messages import Message, When, message_of, model_of
from lnox.formats.meteorology.grib.parameters import HYBRID, ISOBARIC, TERRAIN, Parameter
from lnox.formats.meteorology.grib.recognition import NCEP
from lnox.formats.meteorology.grib.scanning import Found, Place, opened, scan
from lnox.formats.meteorology.grib.ways import LEVEL_TEMPERATURE, MODEL_TEMPERATURE, WAYS, Way, absent_rains
from lnox.formats.meteorology.latlon import CellOrder
from lnox.formats.meteorology.source import Issued, Source, Statistic
from lnox.formats.plumbing.netcdf import FilePool
from lnox.kernels.binding import Floats

_KEPT_BYTES = 64 << 20  # This holds eight of HRRR's maps.
_KEPT_MAPS = 512
_RESOLVING_KM = 5  # NCEP runs no cumulus scheme on finer cells.
_KNOWN = {(one.codes, one.surface) for way in WAYS for one in way.parameters}
_INCOMPLETE = len(WAYS)  # It is added to the rank of a way that lacks a level.


class _Map(NamedTuple):
    """What it takes to decode one message, which is all that a run keeps of it."""

    place: Place
    scanning: Scanning
    order: CellOrder
    scale: float


class _Decoder:
    """Keeps the latest maps, since several fields rest on one, and each record on its neighbours in time."""

    def __init__(self, pool: FilePool) -> None:
        self._pool, self._kept = pool, OrderedDict[_Map, Floats]()

    def read(self, one: _Map, window: Window) -> Floats:
        if (values := self._kept.pop(one, None)) is None:
            values = one.scanning.read(one.place, self._pool)
            if one.scale != 1:
                values *= one.scale
            values.flags.writeable = False
        while (self._kept and (len(self._kept) + 1) * values.nbytes > _KEPT_BYTES) or len(self._kept) > _KEPT_MAPS:
            self._kept.popitem(last=False)
        self._kept[one] = values
        return values[:, : one.order.grid.columns][window]  # A global grid may repeat its first column.


def read_forecast(path: Path, pool: FilePool, wanted: Collection[Field]) -> Source:
    file = _File(path, pool)
    # The rain shows the step of a lone file, so it is always listed.
    listed = {*wanted, fields.CONVECTIVE_RAIN, fields.TOTAL_RAIN} if wanted else set()
    listed -= absent_rains(resolves_storms=file.resolves_storms)
    ways = [way for way in WAYS if way.field in listed]
    surface, column = file.column([one for way in ways for one in way.parameters if one.has_levels])
    forecast: dict[Field, list[Issued]] = {}
    for way in ways:
        if not way.parameters[0].has_levels or way.parameters[0].surface == surface:
            for issued in file.issued(way, column if way.parameters[0].has_levels else None):
                forecast.setdefault(way.field, []).append(issued)
    asked = [field for field in wanted if isinstance(field, FileVariable)]
    forecast |= {field: file.variable(field) for field in asked if field.name in file.by_name}
    is_marked = file.resolves_storms and fields.NO_CUMULUS_SCHEME in wanted
    pieces = {fields.NO_CUMULUS_SCHEME: marker(path, file.model)} if is_marked else {}
    names = tuple(file.by_name) if asked else ()
    return Source(path, file.grid, column.layers if column else None, pieces, names, forecast=forecast)


class _File:
    def __init__(self, path: Path, pool: FilePool) -> None:
        self._path, self._pool = path, pool
        self._decoder = pool.remembered(Path(), _Decoder, partial(_Decoder, pool))
        self._messages: dict[Parameter, list[Message]] = {}
        self._known = known = pool.remembered(path, _File, self._known_fields)
        self.grid = self._layout(known[0])[1].grid
        for one in {one.grid: one for one in known}.values():
            self._require_grid(one)
        with opened(known[0].place, pool) as keys:
            self.model = model_of(keys)
        self.resolves_storms = self.model == "HRRR" or (
            known[0].centre == NCEP and self.grid.spacing_km < _RESOLVING_KM
        )

    def _fields(self) -> list[Found]:
        if not (found := [one for one in scan(self._path, self._pool) if one.codes]):
            raise InputError(
                f"{self._path}: it is GRIB of edition 1, which is read only from ECMWF. Convert it with cnvgrib -g12."
            )
        return found

    def _known_fields(self) -> list[Found]:
        """Leave out the fields that lnox never uses. Some, such as waves, may lie on grids of their own."""
        found = self._fields()
        return [one for one in found if (one.codes, one.surface) in _KNOWN] or found[:1]

    def _layout(self, found: Found) -> tuple[Scanning, CellOrder]:
        def find() -> tuple[Scanning, CellOrder]:
            with opened(found.place, self._pool) as keys:
                return grid_of(self._path, keys)

        return self._pool.remembered(Path(), found.grid, find)

    def _require_grid(self, found: Found) -> None:
        if not same_cells(other := self._layout(found)[1].grid, self.grid):
            raise InputError(
                f"{self._path}: its fields are on several grids, one of {self.grid} and one of {other}. "
                "Keep those of one, as with grib_copy -w Ni=..."
            )

    def _of(self, parameter: Parameter) -> list[Message]:
        if parameter not in self._messages:
            self._messages[parameter] = []
            for one in self._known:
                if one.codes == parameter.codes and parameter.is_at(one.surface, one.centre):
                    with opened(one.place, self._pool) as keys:
                        message = message_of(one, keys)
                    if message and parameter.level in (None, message.level):
                        self._messages[parameter].append(message)
        return self._messages[parameter]

    def column(self, others: list[Parameter]) -> tuple[int, Column | None]:
        """Return the kind of level that makes columns, and those. The temperature has every level, if it is here."""
        for parameter in dict.fromkeys([MODEL_TEMPERATURE, LEVEL_TEMPERATURE, *others]):
            if not (levels := {one.level for one in self._of(parameter)}):
                continue
            if parameter.surface == ISOBARIC:
                column = pressure_column(levels)
            else:
                with opened(self._of(parameter)[0].found.place, self._pool) as keys:
                    column = model_column(levels, self.model, keys.array("pv") if keys.number("NV") else np.empty(0))
            if column:
                return parameter.surface, column
        return 0, None

    def _map(self, message: Message, scale: float) -> _Map:
        return _Map(message.found.place, *self._layout(message.found), scale)

    def issued(self, way: Way, column: Column | None) -> Iterator[Issued]:
        """Yield the field at each time for which the file has all its parameters."""
        leading, name = way.parameters[0], way.name(self.model)
        held: list[dict[When, dict[float, list[Message]]]] = []
        for parameter in way.parameters:
            held.append({})
            for one in self._of(parameter):
                held[-1].setdefault(one.when, {}).setdefault(one.level if column else 0, []).append(one)
            if not held[-1]:
                return
        for when, by_level in held[0].items():
            # A file of many times may have the terrain only once.
            at = [
                one.get(when) or (next(iter(one.values())) if parameter is TERRAIN else {})
                for parameter, one in zip(way.parameters, held, strict=True)
            ]
            if not (all(at) and (scale := leading.scale_of(when.statistic)) and way.takes(when.statistic)):
                continue
            levels, fault = (column.levels if column else (0,)), ""
            stack: list[tuple[float, list[_Map]]] = []
            for level in levels:
                lacking = [
                    str(parameter) for parameter, one in zip(way.parameters, at, strict=True) if level not in one
                ]
                if lacking and not (column and column.is_dry(level) and way.field is not fields.LEVEL_TEMPERATURE):
                    fault = fault or f"{lacking[0]} lacks {leading.name_of_level(level)} for {show_time(when.end)}"
                stack.append((level, [] if lacking else [self._map(one[level][0], scale) for one in at]))
            # Copies of one map are all handed on, to be compared when they are read.
            copies = [] if column else [[(0.0, [self._map(one, scale), *stack[0][1][1:]])] for one in by_level[0][1:]]
            if column and any(len(twins) > 1 for one in at for twins in one.values()):
                fault = fault or f"a level of {name} comes twice for {show_time(when.end)}"
            fault = fault and f"{self._path}: {fault}. A file must hold every level of its times, once."
            rank = WAYS.index(way) + _INCOMPLETE * bool(fault)
            first = next(iter(by_level.values()))[0]
            for maps in (stack, *copies):
                read = partial(_read, self._decoder, way, maps, bool(column), fault)
                piece = Piece(self._path, name, read, rank=(rank,), picks_columns=bool(column))
                yield _issued(way.field, piece, when, first.precision * scale, self.model)

    @cached_property
    def by_name(self) -> Mapping[str, list[tuple[Message, str, str]]]:
        """The messages under each name that a plug-in may give, with the longest such name and their unit."""
        named: dict[str, list[tuple[Message, str, str]]] = {}
        for one in self._fields():
            with opened(one.place, self._pool) as keys:
                if not (message := message_of(one, keys)):
                    continue
                short = {keys.text("shortName"), keys.text("cfVarName")} - {"unknown", "~", ""}
                coded = "var" + "_".join(map(str, one.codes or ()))
                kind = keys.text("typeOfLevel").replace("unknown", f"level{one.surface}")
                level, units = f"{message.level / (100 if kind == 'isobaricInhPa' else 1):g}", keys.text("units")
            for name in (*short, coded):
                for spelling in (name, f"{name}_{kind}", f"{name}_{kind}_{level}"):
                    named.setdefault(spelling, []).append((message, f"{min(short or [coded])}_{kind}_{level}", units))
        return named

    def variable(self, field: FileVariable) -> list[Issued]:
        """Return a plug-in's variable as it is stored, stamped at the end of any range of time."""
        named = self.by_name[field.name]
        surfaces, longest = {one.found.surface for one, *_ in named}, sorted({name for _, name, _ in named})
        if len(longest) > 1 and surfaces not in ({ISOBARIC}, {HYBRID}):
            raise InputError(f"{self._path}: it has several {field}. Name one of {', '.join(longest)}.")
        counts_down = surfaces == {ISOBARIC} or named[0][0].found.centre != NCEP
        times: dict[When, list[Message]] = {}
        for one, *_ in sorted(named, key=lambda one: one[0].level, reverse=counts_down):
            self._require_grid(one.found)
            times.setdefault(one.when, []).append(one)
        issued = []
        for when, messages in times.items():
            stack = [(one.level, [self._map(one, 1)]) for one in messages]
            read = partial(_read, self._decoder, Way(field, ()), stack, len(stack) > 1, "")
            levels = f" on levels {', '.join(f'{one.level:g}' for one in messages)}" if len(stack) > 1 else ""
            piece = Piece(self._path, field.name, read, stored_as=f"in {named[0][2]!r}{levels}")
            issued.append(Issued(piece, when.cycle, when.end, when.end, "instant", when.member, model=self.model))
        return issued


def _issued(field: Field, piece: Piece, when: When, precision: float, model: str) -> Issued:
    if field is fields.PEAK_FLASH_DENSITY and when.statistic == "instant":  # HRRR labels its hour's maximum so.
        when = when._replace(start=max(when.end - HOUR, when.cycle), statistic="maximum")
    kind: Statistic | Literal["constant"] = "constant" if field is fields.LAND_FRACTION else when.statistic
    return Issued(piece, when.cycle, when.start, when.end, kind, when.member, precision, model)


def _read(
    decoder: _Decoder,
    way: Way,
    stack: list[tuple[float, list[_Map]]],
    has_levels: bool,
    fault: str,
    _: int,
    part: Window | Picked,
) -> Floats:
    """Make a field level by level, so that only the result is ever held whole."""
    if fault:
        raise InputError(fault)

    def at(level: float, maps: list[_Map]) -> Floats:
        values = [decoder.read(one, part.window if isinstance(part, Picked) else part) for one in maps]
        values = part.columns.of(values) if isinstance(part, Picked) else values
        return way.make(*[level] * way.takes_level, *values)

    if not has_levels:
        return at(*stack[0])
    on_edges = way.field.levels == "edges"
    lowest = part.lowest if isinstance(part, Picked) else 0
    skipped, result = 0 if on_edges else lowest, np.empty(0, np.float32)
    for index, (level, maps) in enumerate(stack[skipped:]):
        if maps:
            values = at(level, maps)
            result = result if result.size else np.zeros((len(stack) - skipped + on_edges, *values.shape), np.float32)
            result[index] = values
    if on_edges:  # The wind at an edge is the mean of the layers beside it, and 0 at the ground and the top.
        for edge in range(len(stack) - 1, 0, -1):
            result[edge] = (result[edge] + result[edge - 1]) / 2
        result[0] = 0
    return result[lowest - skipped :]

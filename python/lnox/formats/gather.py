"""From lists of files to one grid, one set of layers and a series per field."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from lnox.domain.fields import Field, Role
from lnox.domain.grid import Grid, Window
from lnox.domain.layers import Layers
from lnox.domain.series import Piece, Series
from lnox.errors import InputError
from lnox.formats.ioapi import read_ioapi
from lnox.formats.ioapi_header import is_ioapi
from lnox.formats.netcdf import FilePool
from lnox.formats.source import Source


@dataclass(frozen=True)
class Gathered:
    grid: Grid
    layers: Layers | None
    series: dict[Field, Series]


def read_source(path: Path, pool: FilePool, wanted: Collection[Field]) -> Source:
    """Recognise a file by its content, and find the wanted fields in it."""
    if is_ioapi(pool.dataset(path)):
        return read_ioapi(path, pool, wanted)
    raise InputError(f"{path}: this netCDF file is not in the I/O API format that MCIP and CMAQ use")


def distinct(paths: Iterable[Path]) -> list[Path]:
    """Each file once, in an order that does not depend on the order given."""
    return sorted({path.resolve(): path for path in sorted(paths)}.values())


def gather(files: Mapping[Role, Sequence[Path]], wanted: Collection[Field], pool: FilePool) -> Gathered:
    """The meteorology sets the grid. Other files may cover more, and are cut to it."""
    model: Source | None = None
    layered: Source | None = None
    pieces: dict[Field, list[Piece]] = {}
    for role in sorted(files, key=lambda role: role != "met"):
        for path in distinct(files[role]):
            source = read_source(path, pool, [field for field in wanted if field.role == role])
            model = model or source
            window = _window(model, source, whole=role == "met")
            for field, piece in source.pieces.items():
                pieces.setdefault(field, []).append(replace(piece, window=window))
            if role == "met" and source.layers:
                layered = layered or source
                _check_layers(layered, source)
    if model is None:
        raise InputError("no input files were given")
    series = {field: Series(field, found) for field, found in pieces.items()}
    return Gathered(model.grid, layered.layers if layered else None, series)


def _window(model: Source, source: Source, *, whole: bool) -> Window:
    try:
        if whole and source.grid.shape != model.grid.shape:
            raise InputError(f"it has {source.grid}, not {model.grid}")
        return model.grid.window_in(source.grid)
    except InputError as error:
        raise InputError(f"{source.path}: the grid does not match that of {model.path}: {error}") from None


def _check_layers(first: Source, source: Source) -> None:
    assert first.layers and source.layers
    if fault := source.layers.fault():
        raise InputError(f"{source.path}: {fault}")
    if not source.layers.matches(first.layers):
        raise InputError(
            f"{source.path}: its {source.layers} differ from the {first.layers} of {first.path} "
            "(in number, edges or top)"
        )

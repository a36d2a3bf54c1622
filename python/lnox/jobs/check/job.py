"""Whether CMAQ will read a file."""

import shlex
from collections.abc import Container, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, TypedDict, Unpack

import numpy as np

from lnox.domain.fields import CG_DENSITY, EDGE_HEIGHT, EMISSION, REGRESSION
from lnox.domain.ranges import filled_caution
from lnox.domain.series import Piece
from lnox.domain.times import Stamps
from lnox.engine.config import Config
from lnox.engine.target_remap import show_gap
from lnox.errors import InputError
from lnox.formats.hosts import wrf_chem
from lnox.formats.hosts.cam_chem_reading import is_forcing
from lnox.formats.hosts.cmaq import holds_instants
from lnox.formats.hosts.emissions import EmissionReader
from lnox.formats.hosts.host import Host
from lnox.formats.hosts.hosts import HOSTS
from lnox.formats.hosts.ioapi_faults import structure_faults, unit_faults
from lnox.formats.identify import misplaced
from lnox.formats.meteorology.ioapi.reading import VARIABLES, content_of, read_ioapi
from lnox.formats.meteorology.ioapi.values import is_untrained
from lnox.formats.own.stored_budget import read_budget
from lnox.formats.plumbing import ioapi_header as ioapi
from lnox.formats.plumbing.history import check_history
from lnox.formats.plumbing.ioapi_header import Header
from lnox.formats.plumbing.ioapi_writer import check_record_size
from lnox.formats.plumbing.netcdf import Dataset, FilePool
from lnox.formats.plumbing.netcdf_writer import COVER_ATTRIBUTE
from lnox.formats.plumbing.stored_cells import has_stored_cells
from lnox.jobs.check.for_host import HostRun, bad_values, host_run_of, judge, own_host
from lnox.jobs.check.rates import rate_of
from lnox.jobs.params.file import MONTHLY, READ_BY_CMAQ
from lnox.kernels.binding import Floats
from lnox.settings import common, values
from lnox.settings.table import choice, files, with_options
from lnox.settings.values import PathLike, Paths

_NEEDED = {"parameters": READ_BY_CMAQ, "monthly parameters": MONTHLY}


class CheckOptions(TypedDict, total=False):
    host: Annotated[str | None, choice(HOSTS, "check an emission file for this model")]
    met: Annotated[Paths | None, files("the model's meteorology, whose grid, layers and dates the file must have")]
    grid: common.GridFile
    grid_name: common.GridName


class CheckConfig(Config):
    host: str | None = None


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """What `check` found. Problems would stop or mislead CMAQ; warnings might."""

    path: Path
    description: str
    problems: tuple[str, ...]
    warnings: tuple[str, ...]
    flashes_km2_day: float | None = None  # that the file holds, or gives in the weather that `rate_basis` names
    rate_basis: str = ""
    host: str = "CMAQ"
    compared: str = ""  # what was compared with the model's meteorology or grid

    @property
    def ok(self) -> bool:
        return not self.problems

    def __bool__(self) -> bool:
        return self.ok


@with_options(CheckOptions)
def check(path: PathLike, **options: Unpack[CheckOptions]) -> Verdict:
    """Say whether CMAQ will read an emission, strikes, parameter or meteorology file. Reads every record.

    With `host`, `met` or `grid`, say whether that model would take in an emission file rightly.
    """
    file, config = values.path(path), CheckConfig.of(CheckOptions, options)
    host = HOSTS[config.host or "cmaq"]
    with FilePool() as pool:
        plain = _for_cmaq(file, pool) if host.option == "cmaq" else _unchecked(file)
    with suppress(InputError), EmissionReader() as reader:  # The other checks name what makes a file unreadable.
        if COVER_ATTRIBUTE in reader.dataset(file).ncattrs() and (share := reader.emissions([file]).covered_share) < 1:
            plain = replace(plain, warnings=(*plain.warnings, show_gap(share)))
        if (budget := read_budget(file, reader)) and (caution := filled_caution(budget.filled_share)):
            plain = replace(plain, warnings=(*plain.warnings, caution))
    if not (config.host or config.met or (config.grid and plain.description.startswith("emissions"))):
        unused = ["--grid is compared only with emissions"] if config.grid else []
        return replace(plain, warnings=(*plain.warnings, *unused))
    with FilePool() as pool:
        return _for_host(plain, pool, host, host_run_of(config, pool) if config.met or config.grid else None)


def check_for_own_host(
    piece: Piece, unread: Stamps, pool: FilePool, met: HostRun | None, *, is_for_no_host: bool
) -> Verdict:
    """Check a file of NO whose records the caller has read and found sound, but for those at the times `unread`."""
    file, host = piece.path, own_host(piece.path, pool) or HOSTS["cmaq"]
    is_for_cmaq = host.option == "cmaq" and not is_for_no_host
    verdict = _for_cmaq(file, pool, reads_no=False) if is_for_cmaq else _unchecked(file)
    # Only --host cmaq writes instants. Any other file of the I/O API gets the check that is made without --host.
    if is_for_no_host:
        verdict = replace(verdict, host="", warnings=("--met is compared only with a host's file",) if met else ())
    elif met or host.option != "cmaq" or holds_instants(pool.dataset(file)):
        verdict = _for_host(verdict, pool, host, met, reads_no=False)
    faults = (fault.removeprefix(f"{file}: ") for fault in bad_values(piece, unread))
    return replace(verdict, problems=(*verdict.problems, *faults))


def _unchecked(file: Path) -> Verdict:
    return Verdict(path=file, description="", problems=(), warnings=())


def _for_host(plain: Verdict, pool: FilePool, host: Host, met: HostRun | None, *, reads_no: bool = True) -> Verdict:
    file = plain.path
    try:
        description, problems, warnings, compared = judge(file, pool, host, met, reads_no=reads_no)
    except InputError as error:
        description, problems, warnings, compared = "not usable", [str(error)], [], ""
    reasons = dict.fromkeys((*(problem.removeprefix(f"{file}: ") for problem in problems), *plain.problems))
    verdict = replace(plain, description=description, host=host.title, compared=compared)
    return replace(verdict, problems=tuple(reasons), warnings=(*warnings, *plain.warnings))


def _for_cmaq(file: Path, pool: FilePool, *, reads_no: bool = True) -> Verdict:
    description = "unreadable"
    problems: list[str] = []
    warnings: list[str] = []
    rate = None
    try:
        dataset = pool.dataset(file)
        if not ioapi.is_ioapi(dataset):
            description = "not a CMAQ file"
            raise _not_for_cmaq(file, dataset)
        if ioapi.is_camx(dataset):
            description = "not a CMAQ file"
            raise InputError("it is laid out for CAMx, in moles per interval. Check it with --host camx.")
        header = ioapi.read_header(file, dataset)
        kind = content_of(dataset)
        size = f"{header.grid.shape[1]} x {header.grid.shape[0]} x {header.layers.count}"
        description = f"{kind}, {size}, {header.axis or 'static'}"
        if not ioapi.fits_ioapi(header.grid):
            raise InputError(
                f"it is on {header.grid}, which the I/O API cannot describe. lnox reads it as it is; for CMAQ, "
                "move it to the model's grid with lnox regrid."
            )
        warnings += _warnings(dataset, header, kind)
        problems += structure_faults(dataset, header)
        problems += _content_problems(dataset, header, kind)
        is_whole = not problems
        problems += (faults := list(_value_problems(file, pool, header, reads_no=reads_no)))
        if reads_no and not faults and (is_whole or kind == "strikes") and not _has_untrained_regression(dataset):
            rate = rate_of(file, pool, header, kind)
    except InputError as error:
        problems.append(str(error))
    reasons = tuple(dict.fromkeys(problem.removeprefix(f"{file}: ") for problem in problems))
    return Verdict(
        path=file,
        description=description,
        problems=reasons,
        warnings=(*warnings, *(rate.excesses if rate else ())),
        flashes_km2_day=rate.flashes_km2_day if rate else None,
        rate_basis=rate.basis if rate else "",
    )


def _not_for_cmaq(path: Path, dataset: Dataset) -> InputError:
    cause = "CMAQ reads only gridded I/O API files"
    if wrf_chem.holds_emissions(dataset):
        return InputError("it is laid out for WRF-Chem. Check it with --host wrf-chem.")
    if has_stored_cells(dataset) and not is_forcing(dataset):
        return InputError(
            f"this is lnox's CF output, and {cause}. lnox summary reads it; for CMAQ, run with --host cmaq or "
            "--format ioapi, on the model's grid."
        )
    return misplaced(path, f"{cause}, and this is not one.")


def _warnings(dataset: Dataset, header: Header, kind: str) -> Iterator[str]:
    if dataset.data_model.startswith("NETCDF4"):
        yield "this is netCDF-4, so CMAQ must be linked to a netCDF library with HDF5"
    holds_means = kind in ("emissions", "strikes") and not holds_instants(dataset)
    if holds_means and header.axis and (warning := header.axis.missing_last_record()):
        yield warning
    if _has_untrained_regression(dataset):
        yield _untrained_warning(dataset)
    if kind == "factors":
        yield "these are factors for lnox run --params; CMAQ itself has no scheme that reads them"
    if kind == "monthly parameters":
        yield "only CMAQ 5.0 and 5.1 have the monthly scheme; for later releases use lnox run --scheme mnldn"


def _content_problems(dataset: Dataset, header: Header, kind: str) -> Iterator[str]:
    if kind == "emissions":
        yield from unit_faults(dataset)
        if header.axis is None:
            yield "TSTEP is 0, but emissions need a time step"
        if header.layers.count > 1 and not header.layers.cut_from and (fault := header.layers.fault()):
            yield fault
    if missing := [one.name for one in _NEEDED.get(kind, ()) if one.name not in dataset.variables]:
        yield f"it lacks {', '.join(missing)}, which CMAQ reads whichever scheme it runs"
    if kind == "strikes" and not dataset.variables.keys() & set(VARIABLES[CG_DENSITY]):
        yield "it has no LNT. lnox run reads it as it is; for CMAQ's own module, give lnox grid --params"
    if kind == "parameters" and header.axis:
        yield "TSTEP must be 0: CMAQ reads a parameter file without a date"


def _value_problems(path: Path, pool: FilePool, header: Header, *, reads_no: bool) -> Iterator[str]:
    """Yield the first bad record of each variable. Only those that lightning depends on have a range."""
    dataset = pool.dataset(path)
    pieces = read_ioapi(
        path, pool, VARIABLES.keys() - (REGRESSION if _has_untrained_regression(dataset) else ())
    ).pieces
    if "NO" in dataset.variables and dataset["NO"].dimensions == ioapi.DIMENSIONS:
        pieces[EMISSION] = Piece(path, "NO", lambda record, _: pool.read(path, "NO", record))
        check_history(path, dataset, is_dated=True)
        if header.axis:
            ioapi.check_time_flags(path, dataset, "NO", header.axis)
    for field, piece in pieces.items():
        if piece.converted_from:
            is_strikes = field.role == "strikes"
            harm = "needs flashes per km2 per hour" if is_strikes else "ignores labels and would misread it"
            yield f"{piece.variable} is labelled {piece.converted_from!r}, but CMAQ {harm}. lnox run converts it."
        for record in range(len(dataset.dimensions[ioapi.DIMENSIONS[0]]) if reads_no or field is not EMISSION else 0):
            values = piece.read(record, piece.window)
            if fault := field.fault(values, piece.step) or (field is EDGE_HEIGHT and _fault_of_heights(values)):
                yield f"{piece.variable} in record {record + 1} {fault}"
                break
    yield from _nan_problems(path, pool, {name for piece in pieces.values() for name in piece.variable.split(" + ")})


def _fault_of_heights(edge_m: Floats) -> str | None:
    """Each edge may be within the range of heights, and still lie below the one beneath it."""
    if not (is_closed := np.diff(edge_m, axis=0) <= 0).any():
        return None
    layer, row, column = np.unravel_index(is_closed.argmax(), is_closed.shape)
    return f"does not rise through layer {layer + 1}, first at row {row}, column {column} (from 0)"


def _nan_problems(path: Path, pool: FilePool, passed_over: Container[str]) -> Iterator[str]:
    for name, variable in pool.dataset(path).variables.items():
        if name not in passed_over and variable.dimensions == ioapi.DIMENSIONS and variable.dtype == np.float32:
            check_record_size(path, variable)
            bad = (record for record in range(len(variable)) if not np.isfinite(pool.read(path, name, record)).all())
            if (record := next(bad, None)) is not None:
                yield f"{name} in record {record + 1} holds NaN or infinity"


def _lacks(dataset: Dataset, name: str) -> bool:
    return bool(name in dataset.variables and dataset[name].size and is_untrained(dataset[name][0]))


def _has_untrained_regression(dataset: Dataset) -> bool:
    """True if INTERCEPT_lg is missing, which is the one mark that every release has written."""
    return _lacks(dataset, "INTERCEPT_lg")


def _untrained_warning(dataset: Dataset) -> str:
    warning = "the regression was never trained, so CMAQ must run with USE_NLDN Y"
    if not _lacks(dataset, "SLOPE_lg"):
        return f"{warning}; with N its own module emits no lightning NO"
    return (
        f"{warning}. DANGER: with USE_NLDN N its own module makes infinite NO from this file, and reports success. "
        f"For a harmless copy, run lnox params --from {shlex.quote(dataset.filepath())} -o mended.nc"
    )

"""What a host model would take in wrongly without saying so: other layers, another grid, or too short a step."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lnox.domain.fields import EMISSION
from lnox.domain.layers import STANDARD_SURFACE_PA, Layers
from lnox.domain.mesh import Mesh
from lnox.domain.nesting import same_cells
from lnox.domain.raster import Raster
from lnox.domain.series import Piece, Series
from lnox.domain.times import HOUR, Stamps, from_hour, from_stamp, show_step, show_time, step_ends
from lnox.engine.config import Config
from lnox.engine.sources import Sources, hours_of_met
from lnox.errors import InputError
from lnox.formats.hosts.cmaq import holds_instants
from lnox.formats.hosts.host import Host, is_whole_days
from lnox.formats.hosts.hosts import HOSTS
from lnox.formats.identify import misplaced
from lnox.formats.kinds import Probe, kind_among
from lnox.formats.meteorology.layer_file import layers_if_any
from lnox.formats.plumbing.ioapi_header import fits_ioapi, ioapi_raster, is_camx, read_header
from lnox.formats.plumbing.netcdf import Dataset, FilePool, is_netcdf, number_attribute
from lnox.jobs.check.cam_chem import judge_forcing, other_dates
from lnox.jobs.check.times import Period, judge_times, shared_hours, show_period
from lnox.kernels.binding import Floats

_CAMX_SLACK = 0.01  # m, or degrees


class HostRun(NamedTuple):
    """What the meteorology, or else the grid's file, says of the run that is to read a file."""

    grid: Mesh
    layers: Layers | None
    paths: list[Path]
    hours_west: int | None = None  # only CAMx's own files state a time zone
    is_from_grid: bool = False  # Such a file need not give the layers.
    period: Period | None = None  # from the first record of the meteorology to its last


def host_run_of(config: Config, pool: FilePool) -> HostRun:
    """Describe the model run. CAMx's own meteorology decides if it is given, though it has no layer edges."""
    paths = list(config.met)
    if not (of_camx := [path for path in paths if is_netcdf(path) and is_camx(pool.dataset(path))]):
        sources = Sources.of(config, pool).only("met")
        if sources.grid and config.grid and not sources.is_window_of_met():
            layers = layers_if_any(config.grid, pool)
            return HostRun(sources.grid, layers, [config.grid], is_from_grid=True, period=_period_of_met(config))
        found = sources.gather(())
        return HostRun(found.grid, found.layers, paths, period=_period_of_met(config))
    headers = {path: read_header(path, pool.dataset(path)) for path in of_camx}
    deepest = max(of_camx, key=lambda path: headers[path].layers.count)
    grid, layers = headers[deepest].grid, headers[deepest].layers
    for path, header in headers.items():
        if not same_cells(header.grid, grid):
            raise InputError(f"{path} is not on the grid of {deepest}; give the meteorology of one of CAMx's grids")
    hours_west, axes = _hours_west(pool.dataset(deepest)), [one.axis for one in headers.values() if one.axis]
    ends = [time + (hours_west or 0) * HOUR for axis in axes for time in (axis.first, axis.last)]
    period = (min(ends), max(ends)) if ends else None
    return HostRun(grid, layers if layers.count > 1 else None, paths, hours_west, period=period)


def _period_of_met(config: Config) -> Period | None:
    """Return None without meteorology, or if nothing in it is dated."""
    try:
        hours = hours_of_met(config)
    except InputError:
        return None
    return from_hour(hours[0]), from_hour(hours[-1])


def _hours_west(dataset: Dataset) -> int | None:
    return int(number_attribute(dataset, "ITZON")) if "ITZON" in dataset.ncattrs() else None


def own_host(path: Path, pool: FilePool) -> Host | None:
    """Return the host that a file is for. CAMx's files would pass for CMAQ's, so CMAQ is asked last."""
    hosts = sorted(HOSTS.values(), key=lambda host: host.option == "cmaq")
    return next((host for host in hosts if kind_among(host.writers.values(), Probe(path, pool))), None)


def judge(
    path: Path, pool: FilePool, host: Host, met: HostRun | None, *, reads_no: bool = True
) -> tuple[str, list[str], list[str], str]:
    """Check an emission file for a host. Return a description, the problems, the warnings and what was compared."""
    if (own := own_host(path, pool)) is not host:
        remedy = f"Make it with lnox run --host {host.option}."
        if own:
            layout = (
                "for HEMCO or as plain CF" if own.option == "hemco" else f"for {own.title}"
            )  # HEMCO's file is plain CF.
            raise InputError(f"{path}: it is laid out {layout}, not {host.title}. {remedy}")
        raise misplaced(path, f"this is not a file of NO for {host.title}. {remedy}")
    if host.option == "cam-chem":  # Other tools' files have no steps, and need not say where their cells are.
        description, problems, warnings = judge_forcing(path, pool, met.grid if met else None)
        warnings += other_dates(path, pool, met.period) if met and met.period else ()
        return description, problems, warnings, _compared(["cells"], met, None) if met else ""
    if host.read:
        grid, layers, piece = host.read(path, pool, ioapi_raster(met.grid) if met else None)
    else:
        grid, layers, piece = next(iter(host.writers.values())).read(path, pool)
    assert piece.times is not None and piece.step
    dataset, warnings = pool.dataset(path), []
    start, end = from_stamp(piece.times[0]), from_stamp(step_ends(piece.times[-1], piece.step))
    if host.takes_instants and not holds_instants(dataset):
        end -= piece.step
        if "lnox" in str(getattr(dataset, "EXEC_ID", "")):
            warnings.append(f"its means would arrive {show_step(piece.step / 2)} early; make it with --host cmaq")
    problems = [*host.misreadings(path, dataset), *host.faults(path, dataset)]
    problems += bad_values(piece, piece.times) if reads_no else ()
    if not host.takes(piece.step):
        limits = " or ".join(map(show_step, host.only_steps))
        limits = limits or " to ".join(map(show_step, (host.shortest_step, host.longest_step)))
        problems.append(f"its step is {show_step(piece.step)}; {host.title} takes in all the NO only at {limits}")
    if host.runs_by_day and not is_whole_days(end - start):
        problems.append(f"it spans {show_time(start)} to {show_time(end)} UTC, not whole days; a day's run would stop")
    compared = ""
    if met:
        parts = [] if host.option == "hemco" else ["cells", "layers"] if met.layers else ["cells"]
        compared = _compared(parts, met, (start, end))
        if met.period:
            wrong, doubtful = judge_times(host, (start, end), met.period)
            problems, warnings = problems + wrong, warnings + doubtful
        if met.hours_west is not None and _hours_west(dataset) not in (None, met.hours_west):
            problems.append(f"its ITZON is not the meteorology's; make it with --camx-zone {met.hours_west}")
        if host.option == "camx" and same_cells(grid, _without_buffer(met.grid)):
            warnings.append("it lacks the model's outermost cells, which CAMx allows only in a nest")
            met = met._replace(grid=_without_buffer(met.grid))
        problems += (misfits := list(_misfits(host, grid, layers, met)))
        if met.is_from_grid and not met.layers and host.option != "hemco":
            warnings.append(f"its layers were not compared with {host.title}'s, as --grid gives none; give --met")
        if not misfits and fits_ioapi(met.grid):
            warnings += host.doubts_of_place(path, dataset, met.grid, met.paths)
    else:
        warnings.append(f"its grid and layers were not compared with {host.title}'s; give --met or --grid")
    size = f"{grid.shape[1]} x {grid.shape[0]} x {layers.count}"
    period = f"{show_time(start)} to {show_time(end)} UTC, every {show_step(piece.step)}"
    return f"emissions, {size}, {period}", problems, warnings, compared


def _compared(parts: list[str], met: HostRun, own: Period | None) -> str:
    if not met.period:
        return f"{' and '.join(parts) or 'nothing'}; times were not, as no dated meteorology was given"
    text = f"{', '.join([*parts, 'times'])}; the meteorology is for {show_period(met.period)}"
    if own and (hours := shared_hours(met.period, met.period)):
        text += f", and the file has {shared_hours(own, met.period):g} of those {hours:g} hours"
    return text


def bad_values(piece: Piece, times: Stamps) -> Iterator[str]:
    series = Series(EMISSION, [piece])
    try:
        for time in np.unique(times):
            series.at(from_stamp(time))
    except InputError as error:
        yield str(error)


def _misfits(host: Host, grid: Mesh, layers: Layers, met: HostRun) -> Iterator[str]:
    if host.option == "hemco":  # which regrids
        return
    if not same_cells(grid, met.grid):
        yield f"it has {_placed(grid)}, but the model has {_placed(met.grid)}. Make it on exactly the model's grid."
    elif met.hours_west is not None and (apart := _corners_apart(grid, met.grid)) > _CAMX_SLACK:
        yield f"its corner is {apart:.3g} from CAMx's, which allows {_CAMX_SLACK}. Give CAMx's own file as --grid."
    if not met.layers:
        if not met.is_from_grid:
            yield "the files of --met do not give the model's layers; add METCRO3D, WRF's output or CAMx's 3-D file"
    elif layers.count != met.layers.count:
        yield f"it has {layers.count} layers, but the model has {met.layers.count}, so the NO would be misplaced"
    elif layers.has_edges and met.layers.has_edges and not np.allclose(_edge_pa(layers), _edge_pa(met.layers), atol=1):
        yield f"its {layers} have other edges than the model's {met.layers}"


def _placed(grid: Mesh) -> str:
    return f"{grid}, from {grid.x_origin:.8g}, {grid.y_origin:.8g}" if isinstance(grid, Raster) else str(grid)


def _corners_apart(one: Mesh, other: Mesh) -> float:
    """Return how far two corners are apart, in single precision, as CAMx's ncf_chk_griddef.f finds it."""
    assert isinstance(one, Raster) and isinstance(other, Raster)  # CAMx has no other kind of grid.
    corners = np.array([[grid.x_origin, grid.y_origin] for grid in (one, other)], np.float32)
    return float(abs(corners[0] - corners[1]).max())


def _without_buffer(grid: Mesh) -> Mesh:
    if not isinstance(grid, Raster) or min(grid.shape) < 3:
        return grid
    inner = replace(grid, columns=grid.columns - 2, rows=grid.rows - 2, header=None)
    return replace(inner, x_origin=grid.x_origin + grid.x_cell, y_origin=grid.y_origin + grid.y_cell)


def _edge_pa(layers: Layers) -> Floats:
    return layers.edge_pa(np.array(STANDARD_SURFACE_PA))

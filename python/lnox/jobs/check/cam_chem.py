"""What would stop CAM-chem in an ext_frc file from any tool, or what it would take in wrongly without saying so."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from lnox.domain.fields import EMISSION
from lnox.domain.mesh import KM_PER_DEGREE, Mesh, unit_vectors
from lnox.domain.times import HOUR, stamp
from lnox.errors import InputError
from lnox.formats.hosts.cam_chem_reading import UNITS, instants_of, sectors_of
from lnox.formats.hosts.stored_no import checked_shape, order_faults, packing_faults, unit_faults
from lnox.formats.plumbing.netcdf import Dataset, FilePool, read_values, text_attribute
from lnox.jobs.check.times import Period, show_period
from lnox.kernels.binding import Floats

_METHODS = ("SERIAL", "CYCLICAL", "CYCLICAL_LIST", "FIXED", "INTERP_MISSING_MONTHS")
_LOWEST_TOP_KM, _HIGHEST_TOP_KM = 40, 700  # Those of CAM and of WACCM-X.
_MOST_CELLS_APART = 0.02


def judge_forcing(path: Path, pool: FilePool, model: Mesh | None) -> tuple[str, list[str], list[str]]:
    """Return a description, the problems and the warnings. `model` has CAM's cells, if those are known."""
    dataset = pool.dataset(path)
    plane = ("ncol",) if "ncol" in dataset.dimensions else ("lat", "lon")
    needed = ["altitude", "altitude_int", *(() if plane == ("ncol",) else plane)]
    lacking = [name for name in needed if name not in dataset.variables or dataset[name].dimensions != (name,)]
    if lacking or dataset["date"].dimensions != ("time",):
        raise InputError(f"CAM needs each of {', '.join(needed)} on a dimension of that name, and date on time")
    times, sectors = instants_of(path, dataset), sectors_of(dataset)
    edge_km, problems, warnings = read_values(path, dataset["altitude_int"]), [], []
    if len(times) < 2 or not (times[1:] > times[:-1]).all():
        raise InputError("date and datesec must rise through two records or more, between which the run must lie")
    if (method := text_attribute(dataset, "input_method")) and method not in _METHODS:
        problems.append(f"input_method is {method!r}, and CAM takes only {', '.join(_METHODS)}")
    if not sectors:
        problems.append(f"no variable is on (time, altitude, {', '.join(plane)}), so CAM would take in nothing")
    for sector in sectors:
        problems += _sector_problems(path, pool, sector, ("time", "altitude", *plane))
    problems += _altitude_problems(dataset, edge_km)
    problems += _lat_lon_problems(path, dataset) if len(plane) == 2 else ()
    problems += _misfits(path, dataset, model) if model else ()
    if sectors[1:]:
        warnings.append(f"CAM adds up all of {', '.join(one.name for one in sectors)}")
    if edge_km[0] < 0 or edge_km[-1] > _LOWEST_TOP_KM:
        warnings.append(f"CAM drops whatever is below the ground, or above its top, which can be {_LOWEST_TOP_KM} km")
    if dataset.data_model.startswith("NETCDF4"):
        warnings.append("this is netCDF-4, so CAM's PIO must be linked to a netCDF library with HDF5")
    if not model:
        warnings.append("its cells were not compared with CAM-chem's; give --grid")
    elif not {"lat", "lon"} <= dataset.variables.keys():
        warnings.append("it has no lat and lon, so only the number of its columns was compared, and not their order")
    size = " x ".join(str(len(dataset.dimensions[name])) for name in (*plane[::-1], "altitude"))
    first, last = (str(time)[:-3].replace("T", " ") for time in times[[0, -1]])  # A climatology can be of the year 0.
    return f"emissions, {size}, {first} to {last} UTC", problems, warnings


def other_dates(path: Path, pool: FilePool, met: Period) -> Iterator[str]:
    """This is only a warning, since CAM can be told to repeat a file of another year."""
    times = instants_of(path, pool.dataset(path))
    if stamp(met[0]) < times[0] or stamp(met[1]) > times[-1]:
        yield f"it does not span the meteorology's {show_period(met)}; with ext_frc_type SERIAL, CAM stops outside it"


def _sector_problems(path: Path, pool: FilePool, sector: Any, order: tuple[str, ...]) -> Iterator[str]:
    if sorted(sector.dimensions) != sorted(order):
        yield f"CAM would take {sector.name} for emissions, as it has {sector.ndim} dimensions. Remove it."
        return
    if "ncol" in order:
        yield from order_faults(sector, "CAM-chem", order)
    yield from packing_faults(sector, "CAM-chem")
    yield from unit_faults(sector, "CAM-chem", UNITS, HOUR)
    for record in range(checked_shape(path, sector, order)[0]):
        if fault := EMISSION.fault(pool.read(path, sector.name, record, order)):
            yield f"{sector.name} in record {record + 1} {fault}"
            break


def _altitude_problems(dataset: Dataset, edge_km: Floats) -> Iterator[str]:
    if len(edge_km) != len(dataset["altitude"]) + 1 or not (np.diff(edge_km) > 0).all():
        yield "altitude_int must be one longer than altitude, and rise"
    units = text_attribute(dataset["altitude_int"], "units").lower()
    if edge_km.max() > _HIGHEST_TOP_KM or (units and not units.startswith(("km", "kilomet"))):
        yield "altitude_int is not in km, but CAM ignores its label"


def _lat_lon_problems(path: Path, dataset: Dataset) -> Iterator[str]:
    lon, lat = (read_values(path, dataset[name]) for name in ("lon", "lat"))
    lon_step, lat_step = np.ptp(lon) / max(len(lon) - 1, 1), np.ptp(lat) / max(len(lat) - 1, 1)
    if not (np.diff(lon) > 0).all() or abs(np.sign(np.diff(lat)).sum()) != len(lat) - 1:
        yield "lon must rise, and lat must rise or fall throughout"
    elif not 0.9 * lon_step <= 360 - np.ptp(lon) <= 1.1 * lon_step:
        yield "its longitudes do not go once round the globe, so CAM would stop"
    elif lon[0] < -1.1 * lon_step or lon[0] > 1.1 * lon_step:
        yield f"its longitudes start at {lon[0]:g}, not 0, so CAM would silently extrapolate to the others"
    if max(90 - lat.max(), lat.min() + 90) > 1.1 * lat_step:
        yield "its latitudes stop short of a pole, so CAM would silently repeat its last row up to there"


def _misfits(path: Path, dataset: Dataset, model: Mesh) -> Iterator[str]:
    is_mesh, centres = "ncol" in dataset.dimensions, model.centres()
    is_same = model.is_unstructured and len(dataset.dimensions["ncol"]) == model.size if is_mesh else model.is_latlon
    if is_same and {"lat", "lon"} <= dataset.variables.keys():
        lon, lat = (read_values(path, dataset[name]) for name in ("lon", "lat"))
        if not is_mesh:
            lon, lat = np.meshgrid(np.sort(lon % 360), np.sort(lat))
            centres = np.meshgrid(np.sort(centres[0][0].round(9) % 360), centres[1][:, 0])
        is_same = lon.size == lat.size == model.size and _are_close(model, (lon, lat), centres)
    if not is_same:
        harm = "takes its columns in order" if is_mesh else "would interpolate it, which does not keep the moles"
        yield f"it is not on the model's {model}, and CAM {harm}. Make it with the model's grid as --grid."


def _are_close(model: Mesh, own: Any, others: Any) -> bool:
    chords = np.linalg.norm(unit_vectors(*own).reshape(-1, 3) - unit_vectors(*others).reshape(-1, 3), axis=1)
    return bool(np.degrees(chords.max()) * KM_PER_DEGREE < _MOST_CELLS_APART * model.spacing_km)

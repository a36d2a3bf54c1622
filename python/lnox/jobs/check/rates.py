"""How much lightning a file stands for, and whether that is beyond anything observed."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from lnox.domain import fields
from lnox.domain.columns import Columns
from lnox.domain.extremes import Activity, most_per_hour
from lnox.domain.fields import Field
from lnox.domain.mesh import KM_PER_DEGREE, Mesh
from lnox.domain.raster import WHOLE
from lnox.domain.times import HOUR
from lnox.formats.hosts.cmaq import holds_instants
from lnox.formats.hosts.stored_no import to_mol_s
from lnox.formats.meteorology.ioapi.reading import read_ioapi
from lnox.formats.own.stored_config import read_fitted_settings, read_outcome
from lnox.formats.own.stored_cover import read_cover
from lnox.formats.plumbing.ioapi_header import Header
from lnox.formats.plumbing.netcdf import FilePool
from lnox.kernels.binding import Floats
from lnox.kernels.catalogue import RULES
from lnox.kernels.flashes import scheme_flashes, ways_of
from lnox.schemes.base import unfitted

MOL_PER_FLASH = 350.0
# From a shower to a cloudburst. A scheme must give a possible rate in each.
_RAINS_CM_H = (0.01, 0.1, 1.0, 3.0)
_TYPICAL_RAIN_CM_H = 1.0
# Twenty times the western US's 0.13 cloud-to-ground flashes per km2 and cm of rain (Kang et al. 2019).
_MOST_CG_KM2_CM = 2.6
# Flashes that fall as the rain grows, or grow with its cube, are an accident of fitting.
_EXPONENTS, _MOST_ODD_SHARE = (0.0, 3.0), 0.01
# A storm over land in which factors are judged, and its name by the field that drives their scheme.
_STORM = {"convective_rain": _TYPICAL_RAIN_CM_H, "mass_flux": 2, "cloud_top": 12_000, "freezing_level": 0}
_STORM |= {"land_fraction": 1, "ocean_factor": 1, "iccg": 0}
_STORM |= {"total_rain": _TYPICAL_RAIN_CM_H, "cape": 2000, "ice_path": 10, "graupel_flux": 10}
_WEATHER = {
    "convective_rain": f"convective rain of {_TYPICAL_RAIN_CM_H:g} cm/h",
    "mass_flux": "a mass flux of 2 kg m-2 min-1",
    "cloud_top": "a cloud top of 12 km over land",
}
_REGRESSION, _SEASONS = (*fields.REGRESSION, fields.OCEAN_FACTOR), (fields.ICCG_SUMMER, fields.ICCG_WINTER)
_MONTHLY = (fields.FLASHES_PER_CM, fields.LOCAL_RATIO)
_FACTORS = (fields.MONTHLY_G, fields.MONTHLY_ALPHA, fields.MONTHLY_LIMIT)


@dataclass(frozen=True)
class Rate:
    flashes_km2_day: float
    basis: str
    excesses: tuple[str, ...]


def rate_of(path: Path, pool: FilePool, header: Header, kind: str) -> Rate | None:
    """Return the flash rate that an I/O API file stands for, or None if it is not about lightning."""
    if kind == "emissions":
        return _of_emissions(path, pool, header)
    if kind == "strikes":
        return _of_strikes(path, pool, header)
    pieces = read_ioapi(path, pool, (*_REGRESSION, *_SEASONS, *_MONTHLY, fields.ICCG_MONTH, *_FACTORS)).pieces

    def maps(*wanted: Field) -> dict[str, Floats]:
        return {field.name: pieces[field].read(0, WHOLE).astype(float) for field in wanted}

    if kind == "factors":
        return _of_factors(list(maps(*_FACTORS).values()), read_fitted_settings(path, pool), header.grid)
    if kind == "monthly parameters":
        (iccg,) = maps(fields.ICCG_MONTH).values()
        return _of_rain_scheme("mnldn", maps(*_MONTHLY) | {"ocean_factor": np.ones(1)}, iccg, header.grid)
    if kind == "parameters":
        regression = maps(*_REGRESSION)
        rate = _of_rain_scheme("pnldn", regression, np.maximum(*maps(*_SEASONS).values()), header.grid)
        return replace(rate, excesses=(*rate.excesses, *_odd_exponents(regression["log_slope"])))
    return None


def _odd_exponents(log_slope: Floats) -> Iterator[str]:
    low, high = _EXPONENTS
    if (share := np.mean((log_slope < low) | (log_slope > high))) > _MOST_ODD_SHARE:
        yield (
            f"SLOPE_lg is outside {low:g} to {high:g} in {share:.0%} of the cells, as when lines are fitted to "
            "means: the hourly total can be far off. lnox fit regression says what its own fit returns."
        )


def _summed(
    header: Header, per_hour: Callable[[int], Floats], covered: Floats | float = 1.0, *, as_instants: bool = False
) -> Activity:
    assert header.axis
    activity = Activity(header.grid.cell_area_km2(), header.grid.shape, covered)
    columns = Columns.covering(True, header.grid.shape)
    for record, time in enumerate(header.axis):
        steps = 0.5 if as_instants and record in (0, header.axis.count - 1) else 1  # CMAQ joins instants by lines.
        activity.add(time, columns, columns.of(per_hour(record)), steps * (header.axis.step / HOUR))
    return activity


def _of_emissions(path: Path, pool: FilePool, header: Header) -> Rate:
    """Turn moles back into flashes, at the yield that the file was made with or else at CMAQ's."""
    dataset, outcome = pool.dataset(path), read_outcome(path, pool)
    mol = outcome.mol_per_flash or MOL_PER_FLASH
    assert header.axis
    to_flashes = to_mol_s(path, dataset["NO"], header.grid, header.axis.step) * 3600 / mol
    covered = read_cover(path, dataset, header.grid)

    def per_hour(record: int) -> Floats:
        flashes: Floats = pool.read(path, "NO", record).sum(axis=0, dtype=float) * to_flashes
        return flashes

    activity = _summed(header, per_hour, covered, as_instants=holds_instants(dataset))
    excesses = list(activity.excesses())
    if outcome.unfitted_scheme:
        excesses.append(unfitted(outcome.unfitted_scheme, "lnox fit"))
    ground = ", on the covered ground" if covered.min() < 1 else ""
    return Rate(activity.km2_day, f"at {mol:g} mol a flash{ground}", tuple(excesses))


def _of_strikes(path: Path, pool: FilePool, header: Header) -> Rate:
    pieces = read_ioapi(path, pool, (fields.TOTAL_DENSITY, fields.CG_DENSITY, fields.IC_DENSITY)).pieces
    held = [pieces[fields.TOTAL_DENSITY]] if fields.TOTAL_DENSITY in pieces else list(pieces.values())
    area_km2 = header.grid.cell_area_km2()
    activity = _summed(header, lambda record: np.sum([one.read(record, WHOLE) for one in held], axis=0) * area_km2)
    return Rate(activity.km2_day, "in " + " and ".join(one.variable for one in held), tuple(activity.excesses()))


def _of_rain_scheme(scheme: str, maps: dict[str, Floats], iccg: Floats, grid: Mesh) -> Rate:
    area_km2 = grid.cell_area_km2()

    def cg_per_hour(rain: float) -> Floats:
        return scheme_flashes(scheme, convective_rain=rain, cell_area=area_km2, iccg=0, **maps)[0]

    flashes = {f"convective rain of {rain:g} cm/h": cg_per_hour(rain) * (1 + iccg) for rain in _RAINS_CM_H}
    excesses = list(_cell_excess(flashes, grid))
    per_cm, rain = max((float(np.median(cg_per_hour(rain) / area_km2)) / rain, rain) for rain in _RAINS_CM_H[1:3])
    if per_cm > _MOST_CG_KM2_CM:
        excesses.append(
            f"at {rain:g} cm/h the median cell has {per_cm:.3g} cloud-to-ground flashes per km2 and cm of rain, beyond "
            f"anything observed: the bound is {_MOST_CG_KM2_CM:g}"
        )
    weather = f"convective rain of {_TYPICAL_RAIN_CM_H:g} cm/h"
    return Rate(
        24 * float(np.median(flashes[weather] / area_km2)), f"in the median cell, in {weather}", tuple(excesses)
    )


def _of_factors(factors: list[Floats], fitted_with: dict[str, str], grid: Mesh) -> Rate | None:
    """Judge factors in a typical storm. Return None for a user's scheme, whose code no file may load."""
    scheme = fitted_with.get("scheme", "")
    settings = {
        name: value if RULES[name].choices else float(value)
        for name, value in fitted_with.items()
        if name in RULES and RULES[name].is_setting
    }
    g, alpha, limit = (maps[(factors[0] >= 0).all(axis=(1, 2))] for maps in factors)
    area_km2 = grid.cell_area_km2()
    cell = {"cell_area": area_km2, "cell_square_degrees": (grid.spacing_km / KM_PER_DEGREE) ** 2}
    values = settings | _STORM | cell | {"flash_scaling": g * alpha, "flash_limit": limit}
    if not (ways := [way for way in ways_of(scheme, settings) if values.keys() >= set(way.needs)]):
        return None
    weather, flashes = _WEATHER.get(ways[0].drivers[0], "a storm"), np.sum(scheme_flashes(scheme, **values), axis=0)
    excesses = tuple(_cell_excess({weather: flashes.max(axis=0, initial=0)}, grid))
    return Rate(24 * float(np.median(flashes / area_km2)), f"in the median cell, in {weather}", excesses)


def _cell_excess(per_hour: Mapping[str, Floats], grid: Mesh) -> Iterator[str]:
    """Describe the cells beyond the bound on flashes, in the worst of these kinds of weather."""
    over = {weather: flashes / most_per_hour(grid.cell_area_km2()) for weather, flashes in per_hour.items()}
    weather = max(over, key=lambda name: over[name].max())
    if cells := np.count_nonzero(over[weather] > 1):
        row, column = np.unravel_index(over[weather].argmax(), grid.shape)
        yield (
            f"in {weather}, {cells} cells have more flashes than the bound for their size, beyond anything observed: "
            f"that at row {row}, column {column} (from 0) has {per_hour[weather][row, column] / 60:,.4g} a minute, "
            f"{over[weather].max():,.3g} times the bound"
        )

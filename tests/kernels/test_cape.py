"""CAPE against MetPy, on the storm samples and on hard soundings."""

import metpy.calc as metpy
import numpy as np
import pytest
from metpy.constants import Rd
from metpy.units import units
from scipy.integrate import solve_ivp, trapezoid

from makers.derived import most_unstable_cape
from makers.support import read

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def in_units(temperature_k, vapour, pressure_pa):
    pressure = pressure_pa.astype(float) * units.Pa
    dewpoint = metpy.dewpoint(metpy.vapor_pressure(pressure, np.maximum(vapour.astype(float), 1e-9) * units("")))
    return pressure, temperature_k.astype(float) * units.K, dewpoint


def metpy_cape(*air):
    return metpy.most_unstable_cape_cin(*in_units(*air))[0].m


def area_under_metpys_parcel(*air):
    """All the positive area above the condensation level.

    Where the parcel is buoyant from about that level, MetPy 1.7.1's own CAPE can start at a later crossing.
    """
    air = in_units(*air)
    first = metpy.most_unstable_parcel(*air)[3]
    base = metpy.lcl(*(one[first] for one in air))[0]
    pressure, temperature, dewpoint, parcel = metpy.parcel_profile_with_lcl(*(one[first:] for one in air))
    around = metpy.virtual_temperature_from_dewpoint(pressure, temperature, dewpoint)
    excess_k = (metpy.virtual_temperature_from_dewpoint(pressure, parcel, parcel) - around).m
    fine, step = np.linspace(-np.log(base.m_as("Pa")), -np.log(pressure[-1].m_as("Pa")), 2000, retstep=True)
    known = np.isfinite(excess_k)  # air that starts saturated condenses below the first level
    excess_k = np.interp(fine, -np.log(pressure.m_as("Pa"))[known], excess_k[known])
    return Rd.m_as("J/kg/K") * np.maximum(excess_k, 0).sum() * step


def sounding(surface_k=303, humidity=0.8, lapse=7e-3, ground_pa=1e5, layers=60, top_m=20_000, warmer=(0, 0, 0)):
    """`warmer` is a layer's bottom and top, and what is added to it."""
    height_m = np.linspace(0, top_m, layers)
    temperature_k = surface_k - lapse * np.minimum(height_m, 12_000)
    temperature_k += warmer[2] * ((height_m >= warmer[0]) & (height_m < warmer[1]))
    depth = 9.80665 / 287.05 / temperature_k * height_m[1]
    pressure_pa = ground_pa * np.exp(depth[0] - depth.cumsum())
    saturated = metpy.saturation_mixing_ratio(pressure_pa * units.Pa, temperature_k * units.K).m
    return temperature_k, saturated * humidity * np.exp(-height_m / 6000), pressure_pa


HARD = {
    "a plain one": {},
    "extreme": {"surface_k": 308, "humidity": 0.85, "lapse": 8e-3},
    "capped": {"warmer": (1200, 2200, 5)},
    "elevated, over a cold night": {"humidity": 0.95, "warmer": (0, 900, -12)},
    "a stable layer within the cloud": {"warmer": (5000, 6000, 12)},
    "a high, dry plateau": {"surface_k": 298, "humidity": 0.35, "lapse": 9e-3, "ground_pa": 6.5e4},
    "a cold outbreak": {"surface_k": 275, "humidity": 0.9, "lapse": 8.5e-3},
    "saturated at the ground": {"humidity": 1.0},
    "few layers": {"layers": 14},
    "cut off within the cloud": {"top_m": 8000},
    "stable": {"lapse": 3e-3},
    "no vapour": {"humidity": 0},
}


@pytest.mark.parametrize("name", HARD)
def test_hard_soundings_in_either_order(name):
    air = sounding(**HARD[name])
    cape = most_unstable_cape(1, *(one[:, None] for one in air)).item()
    assert cape == pytest.approx(metpy_cape(*air), rel=0.05, abs=1)
    assert (cape > 100) == (name not in ("stable", "no vapour"))
    assert most_unstable_cape([1, 0], *(np.stack([one[::-1]] * 2, 1) for one in air)).tolist() == [cape, 0]


@pytest.mark.parametrize("layers", [20, 35, 137])
@pytest.mark.parametrize("surface_k", [260, 285, 305])
def test_rounding_keeps_the_parcel_on_its_adiabat(layers, surface_k):
    """Dry air is 1 K heavier than SciPy's pseudo-adiabat, so each J/kg of error is 0.0015 K of the parcel's."""

    def saturated(log_pa, air_k):
        vapour_pa = 611.2 * np.exp(17.67 * (air_k - 273.15) / (air_k - 29.65))
        return 0.622 * vapour_pa / (np.exp(log_pa) - vapour_pa)

    def slope(log_pa, air_k):
        latent = 2.501e6 * saturated(log_pa, air_k)
        return (287.05 * air_k + latent) / (1004.7 + latent * 2.501e6 * 0.622 / (287.05 * air_k**2))

    log_pa = np.linspace(np.log(1e5), np.log(1e4), layers)
    parcel_k = solve_ivp(slope, log_pa[[0, -1]], [surface_k], t_eval=log_pa, rtol=1e-11, atol=1e-9).y[0]
    vapour = saturated(log_pa, parcel_k)
    aloft = np.arange(layers) > 0
    air_k = np.where(aloft, parcel_k * (1 + vapour / 0.622) / (1 + vapour) - 1, surface_k)
    air = air_k, np.where(aloft, 0, 1.01 * vapour), np.exp(log_pa)  # the parcel condenses at the ground
    cape = most_unstable_cape(1, *(one[:, None] for one in air)).item()
    assert cape == pytest.approx(-287.05 * trapezoid(1.0 * aloft, log_pa), abs=0.3)


@pytest.mark.parametrize(("run", "rain"), [("grell", "RAINC"), ("kain_fritsch", "RAINC"), ("supercell", "RAINNC")])
def test_rainy_columns_of_the_samples(shared, run, rain):
    path = shared / "samples/storms" / run / "wrfout.nc"
    time, row, column = np.random.default_rng(1).choice(np.argwhere(np.diff(read(path, rain), axis=0) > 0), 30).T
    p, base, theta, vapour = (read(path, name)[time, :, row, column] for name in ("P", "PB", "T", "QVAPOR"))
    air = (theta + 300) * ((p + base) / 1e5) ** (2 / 7), vapour, p + base
    ours = most_unstable_cape(1, *(one.T for one in air))
    # In 15 of 600 such columns, MetPy's CAPE is under half the area under its own parcel. In those examined, the parcel
    # is buoyant from near its condensation level, and MetPy starts at a later crossing. lnox follows the area.
    area, theirs = (np.array(list(map(way, *air))) for way in (area_under_metpys_parcel, metpy_cape))
    assert ours.sum() == pytest.approx(area.sum(), rel=0.05)
    assert np.median(ours[theirs > 100] / theirs[theirs > 100]) == pytest.approx(1, abs=0.05)
    np.testing.assert_allclose(ours[theirs > 1000], theirs[theirs > 1000], rtol=0.05)

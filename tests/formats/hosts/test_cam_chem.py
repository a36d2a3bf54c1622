"""CAM-chem's files, taken in by a second statement of CAM's rules, give the moles of the plain run."""

import shutil
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

import lnox
from makers.global_met import EDGE_M, SHAPE, mol_s, write_globe
from makers.mesh_files import voronoi, write_cam_history, write_netcdf, write_scrip
from makers.support import opened, poke, read

PRICE = "run --scheme price --met globe.nc"
LON, LAT = np.arange(0, 360, 15.0), np.linspace(-90, 90, 19)
MESH = voronoi(60)
# The share of the sphere under each cell. Those at the poles are half as tall.
SHARES = {
    "cam.nc": np.diff(np.sin(np.radians(np.clip(np.arange(-95, 96, 10), -90, 90))))[:, None] / 2 / len(LON),
    "scrip.nc": MESH.area_km2 / MESH.area_km2.sum(),
}


@pytest.fixture
def storms(here):
    """Nine hours of patchy storms, and two of CAM's grids."""
    random = np.random.default_rng(5)
    tops_km = random.integers(8, 17, SHAPE)
    write_globe(top_km=tops_km, hours=(0, 3, 6), strength=random.random((3, *SHAPE)) < 0.4)
    write_cam_history("cam.nc", LON, LAT)
    write_scrip("scrip.nc", MESH)


def as_cam(path, share, hours):
    """Return the moles of each half hour and cell: records joined by lines, and rebinned to 32 uneven layers."""
    days = np.array([datetime.strptime(f"{date:.0f}", "%Y%m%d") for date in read(path, "date")], "M8[s]")
    seconds = (days - days[0]).astype(int) + read(path, "datesec")
    with opened(path) as file:
        rates = sum(one[:] for one in file.variables.values() if one.ndim == 4 - ("ncol" in file.dimensions))
    edge_km, model_km = read(path, "altitude_int"), 40 * np.linspace(0, 1, 33) ** 1.7
    overlap_km = np.minimum(edge_km[1:], model_km[1:, None]) - np.maximum(edge_km[:-1], model_km[:-1, None])
    per_cm2 = np.tensordot(np.maximum(overlap_km, 0).sum(axis=0) * 1e5, rates, (0, 1))
    # CAM needs a record after each of its times, of which the last is one step beyond the run's end.
    assert (np.diff(seconds) > 0).all() and seconds[0] == 0 and seconds[-1] > hours * 3600 + 1800
    weights = np.array([np.interp(np.arange(2 * hours) * 1800, seconds, one) for one in np.eye(len(seconds))])
    return np.tensordot(weights, per_cm2, (0, 0)) * 1800 * share * 4 * np.pi * 6.37122e8**2 / 6.02214e23


@pytest.mark.parametrize(("grid", "flavour"), [("cam.nc", "cf"), ("scrip.nc", "ioapi4")])
def test_cam_takes_in_each_steps_moles(cli, storms, grid, flavour):
    cli(PRICE, f"--grid {grid} -o plain.nc")
    report = cli(PRICE, f"--grid {grid} --host cam-chem --format {flavour} -o out.nc --column-out column.nc").out
    assert "'NO2 -> /" in report and "lght_no_prd_factor = 0" in report
    expected = mol_s("plain.nc").sum(axis=1) * 3 * 3600
    taken = as_cam("out.nc", SHARES[grid], 9)
    assert expected.any()
    np.testing.assert_allclose(taken.reshape(3, 6, *taken.shape[1:]).sum(axis=1), expected, rtol=1e-5)
    for name in ("out.nc", "column.nc"):
        assert lnox.summary(files=name).total_mol == pytest.approx(expected.sum(), rel=1e-6)
    assert lnox.check("out.nc", host="cam-chem", grid=grid)
    assert not lnox.check("out.nc", host="cam-chem", grid=({*SHARES} - {grid}).pop())


def test_months_keep_their_own_moles(cli, here):
    strength = np.zeros((60, *SHAPE))
    strength[[30, 31, 45], [3, 4, 20]] = 1  # One line through mid-month records would have to go negative here.
    write_globe(hours=24 * np.arange(60), start="2016-01-01", strength=strength)
    write_cam_history("cam.nc", LON, LAT)
    cli(PRICE, "--grid cam.nc -o plain.nc")
    assert "29 February" in cli(PRICE, "--grid cam.nc --host cam-chem --step month -o out.nc").out
    expected = np.add.reduceat(mol_s("plain.nc").sum(axis=1) * 86_400, [0, 31])
    taken = as_cam("out.nc", SHARES["cam.nc"], 60 * 24)
    np.testing.assert_allclose(np.add.reduceat(taken, [0, 31 * 48]), expected, rtol=1e-5)
    assert taken.min() >= 0
    assert lnox.summary(files="out.nc").total_mol == pytest.approx(expected.sum(), rel=1e-6)


def test_the_no_is_at_the_meteorologys_heights(cli, storms):
    cli(PRICE, "-o plain.nc")
    assert "the meteorology's" in cli(PRICE, "--grid cam.nc --host cam-chem -v -o out.nc").out
    by_km = (read("out.nc", "lightning")[0] * SHARES["cam.nc"]).sum(axis=(1, 2)).reshape(-1, 2).sum(axis=1)
    expected = mol_s("plain.nc")[0].sum(axis=(1, 2))
    np.testing.assert_allclose(by_km[: len(EDGE_M) - 1] / by_km.sum(), expected / expected.sum(), atol=2e-4)


def test_without_heights_a_standard_atmosphere_is_named(cli, summer):
    write_cam_history("cam.nc", LON, LAT)
    # The US Standard Atmosphere at each km of its troposphere, and 2511 Pa at 25 km.
    edge_pa = np.append(101_325 * (1 - 0.0065 * np.arange(0, 11_001, 1000) / 288.15) ** 5.25588, 2511)
    Path("layers.toml").write_text(f"top_pa = 2511\nsigma = {((edge_pa - 2511) / (101_325 - 2511)).tolist()}")
    run = "run --strikes STRIKES.nc --ocean-factor 1 --grid cam.nc --layers layers.toml"
    cli(run, "--format cf -o plain.nc")
    outcome = cli(run, "--host cam-chem -o out.nc")
    assert "standard atmosphere" in outcome.out and "--layers has no effect" in outcome.err
    own, expected = read("out.nc", "lightning").sum(axis=(0, 2, 3)), read("plain.nc").sum(axis=(0, 2, 3))
    np.testing.assert_allclose(own.cumsum()[1:22:2] / own.sum(), expected.cumsum()[:11] / expected.sum(), atol=0.01)


def test_longitudes_run_from_0_and_other_grids_draw_a_warning(cli, storms):
    write_cam_history("other.nc", np.arange(-180, 180, 20.0), LAT)
    cli(PRICE, "--grid other.nc -o plain.nc")
    assert "not a grid of CAM" in cli(PRICE, "--grid other.nc --host cam-chem --step 180 -o out.nc").err
    np.testing.assert_array_equal(read("out.nc", "lon"), np.arange(0, 360, 20))
    stormy = mol_s("plain.nc").any(axis=(0, 1))
    np.testing.assert_array_equal(read("out.nc", "lightning").any(axis=(0, 1)), np.roll(stormy, 9, axis=1))
    assert lnox.compare(runs=["plain.nc", "out.nc"]).differences[0].error < 1e-5
    cli.refuses(PRICE, "--host cam-chem -o part.nc", saying=["whole globe", "--grid"])


def write_forcing(**changes):
    """Write a file as the inventories of CESM have it: two sectors, with a record in the middle of each month."""
    rates = ("time altitude lat lon", np.ones((2, 3, 19, 24), "f4"), {"units": "molecules/cm3/s"})
    variables = {
        "date": ("time", np.array([20000115, 20000215], "i4"), {}),
        "lat": ("lat", LAT[::-1], {}),
        "lon": ("lon", LON, {}),
        "altitude": ("altitude", [0.5, 1.5, 2.5], {"units": "km"}),
        "altitude_int": ("altitude_int", np.arange(4.0), {"units": "km"}),
        "emiss_a": rates,
        "emiss_b": rates,
    }
    for name, values in changes.items():
        variables[name] = values if isinstance(values, tuple) else (variables[name][0], values, variables[name][2])
    return write_netcdf("other.nc", variables)


def test_check_takes_another_tools_file(cli, here):
    verdict = lnox.check(write_forcing(date=[115, 215]), host="cam-chem", grid=write_cam_history("cam.nc", LON, LAT))
    assert verdict.ok and "emiss_a, emiss_b" in " ".join(verdict.warnings)
    assert "laid out for CAM-chem" in lnox.check("other.nc", host="cmaq").problems[0]
    cli.refuses("summary other.nc", saying=["not as lnox wrote it"])


@pytest.mark.parametrize(
    ("changes", "saying"),
    [
        ({"lon": LON - 180}, "extrapolate"),
        ({"lon": LON / 2}, "round the globe"),
        ({"lon": LON + 7.5}, "would interpolate"),
        ({"lat": LAT / 2}, "short of a pole"),
        ({"altitude_int": np.arange(4.0) * 1000}, "not in km"),
        ({"altitude_int": np.arange(4.0)[::-1]}, "and rise"),
        ({"date": [20000215, 20000115]}, "must rise"),
        ({"date": [20000115, 20000231]}, "YYYYMMDD"),
        ({"emiss_b": np.full((2, 3, 19, 24), np.nan)}, "emiss_b in record 1"),
        ({"emiss_b": ("time altitude lat lon", np.ones((2, 3, 19, 24)), {"units": "kg/m3/s"})}, "ignores the label"),
        ({"corners": ("lat lon side end", np.ones((19, 24, 2, 2)), {})}, "take corners for emissions"),
    ],
)
def test_check_finds_what_cam_would_misread(here, changes, saying):
    verdict = lnox.check(write_forcing(**changes), host="cam-chem", grid=write_cam_history("cam.nc", LON, LAT))
    assert saying in " ".join(verdict.problems)


def test_check_finds_columns_in_another_order(cli, storms):
    cli(PRICE, "--grid scrip.nc --host cam-chem -o out.nc")
    shutil.copy("out.nc", "turned.nc")
    poke("turned.nc", "lon", read("out.nc", "lon")[::-1])
    assert "in order" in lnox.check("turned.nc", host="cam-chem", grid="scrip.nc").problems[0]

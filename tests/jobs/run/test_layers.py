"""--layers, and column totals without any."""

import math
from pathlib import Path

import numpy as np
import pytest
import xarray

import lnox
from makers.global_met import EDGE_PA, mol_s, write_globe
from makers.rainy_wrf import patchy_rain_mm, write_rainy_wrf
from makers.support import HNLDN, PNLDN, header, opened, read, rewrite, times
from makers.wrf_files import write_wrf

FLAT = PNLDN.replace(" METCRO3D.nc", "")


def write_sigma(sigma, top_pa=5000):
    Path("layers.txt").write_text(f"top_pa = {top_pa}\nsigma = {list(sigma)}\n")


@pytest.mark.parametrize("command", [PNLDN, HNLDN, f"{PNLDN} --rain-timing current"])
def test_columns_alone_are_those_of_a_full_run(summer, cli, command):
    cli(command, "-o full.nc")
    assert "column totals" in cli(command.replace(" METCRO3D.nc", ""), "--column-out columns.nc").out
    assert times("columns.nc") == times("full.nc")
    np.testing.assert_allclose(read("columns.nc")[:, 0], read("full.nc").sum(axis=1), rtol=1e-5)
    cli("summary columns.nc")
    cli("compare columns.nc full.nc")


def test_daily_columns_need_no_pressure_and_resume(summer, cli):
    rewrite("METCRO2D.nc", drop=["PRSFC"])
    daily = f"{FLAT} --column-out day_{{date:%d}}.nc --resume"
    cli(daily)
    assert "Kept" in cli(daily).out
    assert "Kept" not in cli(daily, "--molsn 100").out
    cli.refuses(FLAT, "--column-out c.nc --host cmaq", saying=["--host needs -o"], status=2)
    cli.refuses(FLAT, "-o out.nc", saying=["--layers", "--column-out"])


def test_layers_of_hybrid_coefficients(summer, cli):
    write_globe("globe.nc")
    cli(FLAT, "--column-out columns.nc")
    cli(FLAT, "--format ioapi -o out.nc --layers globe.nc")
    np.testing.assert_allclose(read("out.nc").sum(axis=1), read("columns.nc")[:, 0], rtol=1e-5)


def test_wrf_chem_takes_no_other_layers(cli):
    write_sigma([1, 0.7, 0.3, 0])
    write_rainy_wrf(patchy_rain_mm(2))
    command = "run --scheme simple --met wrfout --layers layers.txt --host wrf-chem -o out.nc"
    cli.refuses(command, saying=["--layers", "10 "], status=2)


def test_layers_come_from_a_file_on_another_grid(summer, cli):
    rewrite("METCRO3D.nc", "other.nc", window=(slice(1, 3), slice(1, 3)), take=[0])
    cli(PNLDN, "-o full.nc")
    assert "from other.nc" in cli(FLAT, "--layers other.nc -v -o out.nc").out
    np.testing.assert_array_equal(read("out.nc"), read("full.nc"))
    np.testing.assert_array_equal(header("out.nc")["VGLVLS"], header("full.nc")["VGLVLS"])


def test_without_pressure_the_standard_one_is_taken(summer, cli):
    rewrite("METCRO2D.nc", drop=["PRSFC"])
    write_sigma(sigma := [1, 0.7, 0.4, 0.2, 0])
    outcome = cli(PNLDN, "--layers layers.txt --profile cmaq-exact -v -o out.nc")
    assert "1013.25 hPa" in outcome.err
    assert "standard" in outcome.out
    edge_hpa = 50 + 963.25 * np.array(sigma)
    above = [0.95 * math.erf((p - 350) / 200 / 2**0.5) + 0.12 * math.erf((p - 600) / 50 / 2**0.5) for p in edge_hpa]
    by_layer = read("out.nc").sum(axis=(0, 2, 3))
    np.testing.assert_allclose(by_layer / by_layer.sum(), np.diff(above) / np.diff(above).sum(), rtol=1e-4)


def test_a_profile_in_height_is_shared_out_by_pressure(cli):
    price = "run --scheme price --profile ott --met", write_globe()
    cli(*price, "-o own.nc")
    # Edges at 3 km and halfway in pressure from 7 to 8 km, under a top at 10 km that the storms pass.
    edge_pa = np.array([EDGE_PA[0], EDGE_PA[3], EDGE_PA[7:9].mean(), EDGE_PA[10]])
    write_sigma(((edge_pa - edge_pa[-1]) / (edge_pa[0] - edge_pa[-1])).tolist(), edge_pa[-1])
    assert "is put into them" in cli(*price, "--layers layers.txt -o out.nc").err
    own = mol_s("own.nc")
    expected = [own[:, :3].sum(1), own[:, 3:7].sum(1) + own[:, 7] / 2, own[:, 7] / 2 + own[:, 8:].sum(1)]
    np.testing.assert_allclose(mol_s("out.nc"), np.stack(expected, axis=1), rtol=1e-4)


def test_hybrid_coefficients_serve_as_layers(cli):
    globe = xarray.load_dataset(write_globe())
    globe[["ap", "bp"]].to_netcdf("levels.nc")
    whole = lnox.run_xarray(globe, scheme="price")
    bare = globe.drop_vars(["ap", "bp"])
    np.testing.assert_array_equal(lnox.run_xarray(bare, scheme="price", layers="levels.nc").NO, whole.NO)
    columns = lnox.run_xarray(bare, scheme="price", layers="levels.nc", column_only=True)
    np.testing.assert_allclose(columns.NO, whole.NO.sum("lev"), rtol=1e-5)


def test_files_without_usable_layers_are_refused(summer, cli):
    cli.refuses(FLAT, "-o out.nc --layers METCRO2D.nc", saying=["METCRO2D.nc: this file has no layers"])
    for sigma, top_pa, words in [([0, 0.5, 1], 5000, "must fall"), ([1, 0], 50, "hPa"), (["a", 0], 0, "no layers")]:
        write_sigma(sigma, top_pa)
        cli.refuses(FLAT, "-o out.nc --layers layers.txt", saying=["layers.txt", words])


@pytest.mark.parametrize(("profile", "warns"), [("ott", True), ("cmaq", False)])
def test_a_move_from_hybrid_to_sigma_layers_is_warned_of(cli, shared, profile, warns):
    Path("sigma.toml").write_text("top_pa = 5000\nsigma = [1, 0.8, 0.5, 0.2, 0]")
    command = f"run --scheme simple --profile {profile} --layers sigma.toml -o out.nc --met"
    assert ("count as sigma layers" in cli(command, shared / "samples/storms/grell/wrfout.nc").err) == warns


def test_given_layers_need_no_surface_pressure_where_the_flashes_need_none(cli):
    rain_mm = patchy_rain_mm(3).cumsum(axis=0)
    write_wrf("wrfout", range(3), PSFC=None, RAINC=rain_mm, CAPE=1000.0)
    Path("layers.txt").write_text("top_pa = 5000\nsigma = [1, 0.7, 0.4, 0]")
    run = "run --scheme cape-rain --met wrfout"
    cli(run, "--column-out columns.nc")
    assert "1013.25 hPa" in cli(run, "--layers layers.txt -o out.nc").err
    assert read("out.nc").any()
    np.testing.assert_allclose(read("out.nc").sum(axis=1), read("columns.nc")[:, 0], rtol=1e-5)


def test_raw_strikes_beside_a_file_of_hybrid_coefficients(cli):
    write_globe()
    with opened("globe.nc", "a") as globe, opened("coefficients.nc", "w") as alone:
        alone.createDimension("ilev", len(globe["ap"]))
        for name in ("ap", "bp"):
            alone.createVariable(name, "f8", "ilev").units = globe[name].units
            alone[name][:] = globe[name][:]
            globe.renameVariable(name, f"unknown_{name}")
    Path("flashes.csv").write_text("time,lat,lon\n2016-07-01T00:10:01.5,10,0")
    budget = lnox.run(met=["globe.nc", "coefficients.nc"], strikes="flashes.csv", output="out.nc")
    assert (budget.cg_flashes, budget.layers) == (pytest.approx(1), 20)

"""Global meteorology in, CF out."""

import subprocess
import sysconfig
from pathlib import Path

import numpy as np
import pytest
import xarray

import lnox
from lnox.formats.grids.read import read_grid
from makers.global_met import TEMPERATURE_K, mol_s, write_globe
from makers.observed import write_map
from makers.support import HNLDN, header, opened, read, rewrite

PRICE = "run --scheme price --profile decaria --overwrite"


def assert_passes_a_cf_checker(*paths):
    checker = Path(sysconfig.get_path("scripts")) / "compliance-checker"
    checked = subprocess.run([checker, "--test", "cf:1.8", *paths], capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout + checked.stderr


def test_merra2_as_it_comes(cli, shared):
    folder = shared / "samples/global"
    cli("run --scheme simple -o rain.nc --met", folder / "*")
    rain_cm_h = read(folder / "MERRA2.20160102.A1.2x25.nc3", "PRECCON")[:22] * 360
    area_km2 = np.diff(np.sin(np.radians([[49], [51], [53]])), axis=0) * np.radians(2.5) * 6370**2
    np.testing.assert_allclose(mol_s("rain.nc").sum(axis=1) * 3600, rain_cm_h * 147 * area_km2 / 1296 * 2000, rtol=1e-5)
    with opened("rain.nc") as dataset:
        assert dataset["time"].units == "hours since 2016-01-02 00:00:00"
        assert dataset["NO"].dimensions == ("time", "lev", "lat", "lon")
        assert (dataset["NO"].units, dataset["lev"].positive, len(dataset["lev"])) == ("kg m-2 s-1", "up", 72)
        assert (dataset["lat"][:].tolist(), dataset["lon"][:].tolist()) == ([50, 52], [-2.5, 0])

    cli(PRICE, "--min-cloud-top 3000 -o price.nc --met", folder / "*")
    no = mol_s("price.nc")
    flux, detrainment = (read(next(folder.glob(f"*{n}*")), v) for n, v in (("mstE", "CMFMC"), ("dyn", "DTRAIN")))
    convecting = (flux[:, :-1] > 0) | (detrainment > 0)
    assert no.shape == convecting.shape
    assert no.any()
    assert not no[convecting[:, ::-1].cumsum(axis=1)[:, ::-1] == 0].any()
    cli.refuses(PRICE, "-o none.nc --met", folder / "MERRA2*", saying=["hybrid coefficients"])


def test_a_global_run_stays_below_the_tropopause_or_says_how_much_does_not(cli, shared):
    folder = shared / "samples/global"
    tropopause_pa = read(folder / "MERRA2.20160102.A1.2x25.nc3", "TROPPT")[:22, None]
    surface_pa = read(folder / "MERRA2.20160102.I3.2x25.nc3", "PS").mean(axis=0)
    for profile in (None, "cmaq"):
        budget = lnox.run(scheme="simple", profile=profile, met=folder / "*", output="out.nc", overwrite=True)
        edge_pa = read("out.nc", "edge_a")[:, None, None] + read("out.nc", "edge_b")[:, None, None] * surface_pa
        no = mol_s("out.nc")
        share = (no * np.clip((tropopause_pa - edge_pa[1:]) / -np.diff(edge_pa, axis=0), 0, 1)).sum() / no.sum()
        assert share == pytest.approx(0.27 if profile else 0, abs=0.01)
        assert budget.stratospheric_mol / budget.total_mol == pytest.approx(share, abs=0.003)
    assert "28% of the NO is above" in cli("run --scheme simple --profile cmaq -o cmaq.nc --met", folder / "*").err


def test_a_global_run_without_clouds_keeps_cmaqs_profile_and_warns(cli):
    with xarray.open_dataset(write_globe()) as globe:
        globe.drop_vars(["CMFMC", "T"]).to_netcdf("rain.nc")
    outcome = cli("run --scheme simple --met rain.nc -v -o out.nc")
    assert "the profile is cmaq" in outcome.err
    assert "above the tropopause" not in outcome.out


@pytest.mark.parametrize(("top_km", "options", "layers"), [(5, "", 5), (2, "", 9), (2, "--fallback-top 14000", 14)])
def test_a_winter_profile_ends_at_the_cloud_or_else_the_tropopause(cli, top_km, options, layers):
    write_globe(top_km=top_km, temperature_k=np.maximum(TEMPERATURE_K, TEMPERATURE_K[8]))
    cli("run --scheme simple --met globe.nc --stretch nonzero -o out.nc", options)
    by_layer = mol_s("out.nc").sum(axis=(0, 2, 3))
    assert by_layer[layers - 1] > 0
    assert by_layer[layers + 1 :].sum() == 0
    assert by_layer[layers] < 0.02 * by_layer.sum()


def test_cf_output_passes_a_checker(cli, summer):
    write_globe()
    cli(PRICE, "--met globe.nc -o globe_out.nc --column-out globe_column.nc")
    outputs = ["globe_out.nc", "globe_column.nc"]
    for name, change in {"lambert": {}, "polar": {"GDTYP": np.int32(6), "P_ALP": 1.0}}.items():
        for file in ("METCRO2D.nc", "METCRO3D.nc", "STRIKES.nc", "LTNGPARMS.nc"):
            rewrite(file, **change)
        cli(HNLDN, f"--format cf -o {name}.nc")
        cli(HNLDN, "--overwrite -o ioapi.nc")
        np.testing.assert_allclose(mol_s(f"{name}.nc"), read("ioapi.nc"), rtol=1e-6)
        outputs.append(f"{name}.nc")
    assert_passes_a_cf_checker(*outputs)


def test_another_model_through_a_variable_map(cli, here):
    storms = {"top_km": np.arange(25)[:, None] % 12 + 7}
    write_globe(**storms)
    cli(PRICE, "--met globe.nc -o usual.nc")
    names = {"T": "ta", "PS": "ps", "CMFMC": "mc", "FRLAND": "sftlf", "ap": "A", "bp": "B"}
    write_globe("other.nc", names=names, from_top=True, from_north=True, **storms)
    (here / "model.toml").write_text(
        "[variables]\ntemperature = 'ta'\nsurface_pressure = 'ps'\nedge_mass_flux = 'mc'\nland_fraction = 'sftlf'\n"
        "hybrid_a = 'A'\nhybrid_b = 'B'\n"
    )
    cli(PRICE, "--met other.nc --config model.toml -o other_out.nc")
    np.testing.assert_array_equal(mol_s("other_out.nc"), mol_s("usual.nc"))
    (here / "model.toml").write_text("[variables]\ntemp = 'ta'")
    cli.refuses(PRICE, "--met other.nc --config model.toml -o x.nc", saying=["model.toml", "'temp'", "temperature"])


def test_what_a_file_leaves_open_is_refused(cli):
    with xarray.open_dataset(write_globe()) as globe:
        globe[["ap", "bp"]].to_netcdf("levels.nc")
        globe.drop_vars(["ap", "bp"]).to_netcdf("fields.nc")
        globe.assign(PS=globe.PS.assign_attrs(units="psi")).to_netcdf("psi.nc")
        globe.assign(CMFMC=(globe["T"] / 1e4).assign_attrs(units="kg m-2 s-1")).to_netcdf("short.nc")
    cli.refuses(PRICE, "--met levels.nc fields.nc --levels down -o out.nc", saying=["fields.nc", "--levels up"])
    cli(PRICE, "--met levels.nc fields.nc --levels up -o out.nc")
    cli.refuses(PRICE, "--met psi.nc -o out.nc", saying=["psi.nc", "'psi'"])
    cli.refuses(PRICE, "--met short.nc -o out.nc", saying=["short.nc", "20 levels"])


def test_half_cells_at_the_poles(here):
    lat, lon = np.clip(np.arange(-90, 91, 2.0), -89.5, 89.5), np.arange(-180, 180, 2.5)
    grid = read_grid(write_map("geos.nc", lon, lat, x=np.zeros((91, 144))))
    assert (grid.y_origin, grid.y_cell, grid.x_origin) == (-91, 2, -181.25)
    assert grid.cell_area_km2().sum() * 144 == pytest.approx(4 * np.pi * 6370**2)


def test_a_dataset_goes_in_and_one_comes_out(cli):
    with xarray.open_dataset(write_globe()) as globe:
        emissions = lnox.run_xarray(globe.sel(lat=slice(0, 30)), scheme="price", profile="decaria")
        with pytest.raises(lnox.InputError, match=r"\nthe Dataset given as met: missing"):
            lnox.run_xarray(globe.drop_vars("T"), scheme="price")
        assert (emissions.time == globe.time).all()
    cli(PRICE, "--met globe.nc -o out.nc")
    np.testing.assert_array_equal(emissions["NO"], read("out.nc")[:, :, 12:19])
    assert emissions.total_mol == pytest.approx(mol_s("out.nc")[:, :, 12:19].sum() * 3 * 3600)
    assert "scheme: price" in header("out.nc")["comment"]

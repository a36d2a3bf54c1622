"""lnox regrid. Expected values are sums over blocks of nested cells, or totals taken with netCDF4 alone."""

import gzip
import json
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import lnox
from makers.global_met import write_globe
from makers.mesh_files import voronoi, write_mpas, write_scrip
from makers.observed import latlon_options, write_map
from makers.support import HNLDN, MET, header, opened, poke, read, rewrite
from makers.swath_files import cmaq_run, middle_of_summer_grid, write_behr
from makers.wrf_files import write_wrf

SHORT = f"{HNLDN} --end 2016-07-01T20"


def latlon(*cells):
    latlon_options(*cells)
    return "--grid GRIDDESC"


@pytest.fixture
def coarse(summer):
    """Each of its cells is 3 x 3 of the summer case's."""
    return rewrite("METCRO2D.nc", "coarse", window=(slice(0, 6), slice(0, 8)), XCELL=36_000.0, YCELL=36_000.0)


@pytest.fixture
def around(summer):
    """Options for cells of half a degree that hold the whole summer case."""
    lon, lat = middle_of_summer_grid()
    return latlon(round(lon) - 4, round(lat) - 3, 0.5, 0.5, 16, 12)


@pytest.fixture
def mesh(summer):
    lon, lat = middle_of_summer_grid()
    cells = voronoi(40, (lon - 5, lon + 5, lat - 4, lat + 4))
    write_mpas("mesh.nc", cells)
    return cells


def blocks(values):
    return values.reshape(*values.shape[:-2], 6, 3, 8, 3).sum(axis=(-3, -1))


def moles(path):
    return lnox.summary(files=path).total_mol


@pytest.mark.parametrize("options", ["", "--format ioapi4", "--host cmaq", "--host camx --camx-zone 6"])
def test_emissions_keep_their_moles_format_and_times(cli, coarse, options):
    cli(SHORT, options, "-o fine.nc")
    result = lnox.regrid("fine.nc", grid=coarse, output="out.nc")
    np.testing.assert_allclose(read("out.nc"), blocks(read("fine.nc")), rtol=1e-6)
    np.testing.assert_array_equal(read("out.nc", "TFLAG"), read("fine.nc", "TFLAG"))
    with opened("fine.nc") as old, opened("out.nc") as new:
        assert (new.data_model, new.ncattrs(), new["NO"].__dict__) == (
            old.data_model,
            old.ncattrs(),
            old["NO"].__dict__,
        )
        assert json.loads(new.lnox_config)["settings"] == json.loads(old.lnox_config)["settings"]
    total = result.totals["NO"]
    assert (total.before, total.after, moles("out.nc")) == pytest.approx([moles("fine.nc")] * 3, rel=1e-6)
    assert (total.outside, result.covered_share, result.variables) == (0, 1, {"NO": "summed"})


def test_a_dataset_serves_as_the_file(coarse):
    with xr.open_dataset("STRIKES.nc") as strikes:
        lnox.regrid(strikes, grid=coarse, output="out.nc")
    np.testing.assert_allclose(read("out.nc", "LNT"), blocks(read("STRIKES.nc", "LNT")) / 9, rtol=1e-6)


def test_emissions_go_to_a_mesh_and_back(cli, mesh, around):
    cli(SHORT, "--host cmaq -o fine.nc")
    Path("fine.nc.gz").write_bytes(gzip.compress(Path("fine.nc").read_bytes(), 1))
    assert "gets no lightning" in cli("regrid fine.nc.gz --grid mesh.nc -o on_mesh.nc").err
    kg = read("on_mesh.nc") * mesh.area_km2 * 1e6 * 900
    assert kg.sum() / 0.0300061 == pytest.approx(moles("fine.nc"), rel=1e-4)
    result = json.loads(cli("regrid on_mesh.nc --grid METCRO2D.nc --format ioapi --json -o back.nc").out)
    total = result["totals"]["NO"]
    assert read("back.nc").sum() * 900 + total["outside"] == pytest.approx(moles("fine.nc"), rel=1e-6)
    assert total["outside"] > 0
    cli.refuses("regrid fine.nc --grid mesh.nc --format ioapi -o no.nc", saying=["--format cf"], status=1)


def test_layers_change_only_when_asked(cli, coarse):
    cli(SHORT, "-o fine.nc --column-out column.nc")
    sigma, mol_s = header("fine.nc")["VGLVLS"].tolist(), read("fine.nc")
    edges = [1, sigma[10], (sigma[20] + sigma[21]) / 2, 0]
    Path("layers.txt").write_text(f"top_pa = {header('fine.nc')['VGTOP']}\nsigma = {edges}")
    cli("regrid fine.nc --layers layers.txt -o three.nc")
    below = mol_s.cumsum(axis=1)
    expected = np.diff([0 * below[:, 0], below[:, 9], below[:, 19] + mol_s[:, 20] / 2, below[:, -1]], axis=0)
    np.testing.assert_allclose(read("three.nc"), expected.swapaxes(0, 1), rtol=1e-5)
    assert "give that file as --layers" in cli("regrid fine.nc --grid three.nc -o kept.nc").err
    np.testing.assert_array_equal(read("kept.nc"), mol_s)
    Path("low.txt").write_text("top_pa = 5000\nsigma = [1, 0.9, 0.74]")
    low = cli("regrid fine.nc --layers low.txt -o low.nc")
    assert "layers end near 763 hPa" in low.err and "2 layers up to 763 hPa" in low.out
    cli("regrid column.nc --grid coarse -o sums.nc")
    np.testing.assert_allclose(read("sums.nc"), blocks(read("column.nc")), rtol=1e-6)
    cli.refuses("regrid column.nc --layers layers.txt -o no.nc", saying=["column.nc", "column totals"])


def test_wrf_chem_needs_the_new_domain(cli):
    write_wrf("wrfout", range(3), RAINC=np.arange(3.0)[:, None, None])
    cli("run --scheme simple --met wrfout --host wrf-chem -o old.nc")
    cli("regrid old.nc --grid wrfout -o new.nc")
    np.testing.assert_allclose(read("new.nc", "EAC_NO"), read("old.nc", "EAC_NO"), rtol=1e-6)
    world = latlon(0, -90, 90, 90, 4, 2)
    cli.refuses("regrid old.nc -o no.nc", world, saying=["wrfout or wrfinput", "--format"], status=2)
    cli("regrid old.nc --format cf -o cf.nc", world)
    assert moles("cf.nc") == pytest.approx(moles("old.nc"), rel=1e-6)


def test_monthly_means_stay_in_cam_chems_layout(cli):
    write_globe(hours=24 * np.arange(61), start="2015-01-01", strength=np.linspace(0.2, 1, 61)[:, None, None])
    write_scrip("globe_mesh.nc", voronoi(30))
    world = latlon(0, -90, 60, 45, 6, 4)
    cli("run --scheme price --met globe.nc --host cam-chem --step month -o old.nc", world)
    cli("regrid old.nc --grid globe_mesh.nc -o new.nc")
    assert lnox.check("new.nc", host="cam-chem")
    for name in ("date", "datesec", "altitude_int"):
        np.testing.assert_array_equal(read("new.nc", name), read("old.nc", name))
    total = lnox.regrid("new.nc", grid="GRIDDESC", format="cf", output="cf.nc").totals["lightning"]
    assert (moles("new.nc"), moles("cf.nc"), total.after) == pytest.approx([moles("old.nc")] * 3, rel=1e-6)
    cli.refuses("regrid cf.nc --format ioapi -o no.nc", world, saying=["cf.nc", "monthly means"], status=2)
    cli.refuses("regrid old.nc -o no.nc", latlon(0, 0, 5, 5), saying=["old.nc", "whole globe", "--format cf"])


def test_hemco_keeps_its_spare_record(cli, shared):
    cli("run --scheme precipitation --flash-scaling 1 --host hemco -o old.nc --met", shared / "samples/global/*")
    cli("regrid old.nc -o new.nc", latlon(-180, -90, 30, 30, 12, 6))
    assert lnox.check("new.nc", host="hemco")
    np.testing.assert_array_equal(read("new.nc", "time"), read("old.nc", "time"))
    assert moles("new.nc") == pytest.approx(moles("old.nc"), rel=1e-6)


def test_strikes_keep_their_flashes_and_say_what_was_not_observed(cli, around):
    rewrite("STRIKES.nc", take=[0, 1, 2], put={"PEAK": 7})
    assert "leaves out PEAK" in cli("regrid STRIKES.nc -o out.nc", around).err
    edges = np.radians(header("out.nc")["YORIG"] + 0.5 * np.arange(13))
    km2 = 6370**2 * np.radians(0.5) * np.diff(np.sin(edges))[:, None]
    flashes = (read("out.nc", "LNT") * km2).sum(axis=(1, 2, 3))
    np.testing.assert_allclose(flashes, 144 * read("STRIKES.nc", "LNT").sum(axis=(1, 2, 3)), rtol=1e-6)
    coverage = read("out.nc", "COVERAGE")[0, 0]
    assert (coverage[0, 0], coverage[6, 8]) == (0, 1)
    assert not ((coverage >= 0.9) & (coverage < 0.99)).any()  # Those would pass for cells that were scaled up.
    poke("STRIKES.nc", "LNT", -9.999e36, (1, 0, 2, 2))
    cli.refuses("regrid STRIKES.nc -o no.nc", around, saying=["STRIKES.nc", "LNT in record 2", "fill value"])


def test_a_run_on_moved_flashes_is_the_moved_run(cli, mesh):
    cli(SHORT, "--molsn 111 --molsnic 222 --column-out column.nc --flashes-out flashes.nc")
    for name in ("column", "flashes"):
        cli(f"regrid {name}.nc --grid mesh.nc -o moved_{name}.nc")
    cli("run --strikes moved_flashes.nc --column-out after.nc")
    cli("run --strikes flashes.nc --grid mesh.nc --column-out direct.nc")
    assert read("moved_column.nc").any()
    for name in ("after.nc", "direct.nc"):
        np.testing.assert_allclose(read(name), read("moved_column.nc"), rtol=1e-6)


def test_monthly_parameters_keep_the_moles_of_even_rain(cli, coarse):
    random = np.random.default_rng(0)
    names = ("STRKCNT", "LTratio", "OCNMASK", "ICCG", "MOLSN", "MOLSNIC")
    rewrite("LTNG_RATIO.nc", put={name: random.uniform(0.2, 1, (18, 24)) for name in names})
    assert "fitted to meteorology on other cells" in cli("regrid LTNG_RATIO.nc --grid coarse -o out.nc").err

    rewrite("METCRO3D.nc", window=(slice(0, 6), slice(0, 8)), XCELL=36_000.0, YCELL=36_000.0)
    later = cli("run --scheme mnldn --met coarse METCRO3D.nc --params out.nc --dry-run -o no.nc")
    assert "fitted on cells of 12 km and moved" in later.err

    def per_cm(path):
        count, ratio, ocean, iccg, molsn, molsnic = (read(path, name) for name in names)
        return count * ratio * ocean * (molsn + iccg * molsnic)

    np.testing.assert_allclose(per_cm("out.nc"), blocks(per_cm("LTNG_RATIO.nc")), rtol=1e-6)


def test_parameters_must_reach_every_cell(cli, around, mesh):
    rewrite("LTNGPARMS.nc", put={"OCNMASK": 1, "SLOPE": 2, "ICCG_SUM": np.where(np.arange(24) < 12, 2, 5)})
    cli.refuses("regrid LTNGPARMS.nc -o out.nc", around, saying=["LTNGPARMS.nc", "does not reach", "--extrapolate"])
    cli("regrid LTNGPARMS.nc --extrapolate -o out.nc", around)
    assert read("out.nc", "ICCG_SUM")[0, 0, 6, [0, -1]].tolist() == [2, 5]
    # Snyder's scale of this cone (equation 15-4). CMAQ's km2 are on the map, and a lat-lon cell's on the ground.
    lat, first, second = np.radians([header("out.nc")["YORIG"] + 3.25, 33, 45])
    tangent, t_first, t_second = np.tan(np.pi / 4 + np.array([lat, first, second]) / 2)
    cone = np.log(np.cos(first) / np.cos(second)) / np.log(t_second / t_first)
    scale = np.cos(first) / np.cos(lat) * (t_first / tangent) ** cone
    assert read("out.nc", "SLOPE")[0, 0, 6, 8] == pytest.approx(2 * scale**2, rel=1e-3)
    assert abs(scale - 1) > 3e-3
    cli("params --grid mesh.nc -o on_mesh.nc")
    np.testing.assert_allclose(read("on_mesh.nc", "ICCG_WIN"), np.full((1, 1, 1, len(mesh.lon)), 2.94))


def test_untrained_cells_are_no_zeros(cli, coarse):
    is_trained = np.arange(24) >= 4
    put = {"SLOPE": 2.0 * is_trained, "INTERCEPT_lg": np.where(is_trained, -3, -9.999e36)}
    rewrite("LTNGPARMS.nc", put=put)
    cli("regrid LTNGPARMS.nc --grid coarse -o out.nc")
    np.testing.assert_allclose(read("out.nc", "SLOPE")[0, 0, 0, :3], [0, 2, 2], rtol=1e-6)
    np.testing.assert_allclose(read("out.nc", "INTERCEPT_lg")[0, 0, 0, :3], [-9.999e36, -3, -3], rtol=1e-6)


def test_a_climatology_is_missing_where_it_was_never_observed(cli):
    lon, lat = np.arange(170.5, 190), np.arange(-19.5, -10)
    write_map("map.nc", lon, lat, "km-2 h-1", flashes=np.random.default_rng(1).random((12, 10, 20)) / 1e3)
    cli("grid map.nc -o fine.nc", latlon(170, -20, 1, 1, 20, 10))
    wide = latlon(165, -20, 5, 5, 5, 2)
    cli("grid map.nc -o direct.nc", wide)
    total = json.loads(cli("regrid fine.nc --json -o out.nc", wide).out)["totals"]["LNT_CLIM"]
    assert total["after"] == pytest.approx(total["before"], rel=1e-6)
    assert (read("out.nc", "LNT_CLIM")[..., 0] < -9e36).all()
    for name in ("LNT_CLIM", "VIEW_HOURS"):
        np.testing.assert_allclose(read("out.nc", name), read("direct.nc", name), rtol=1e-6)


def test_factors_move_with_a_warning_unless_they_count_cells(cli):
    write_globe()
    wide = latlon(-10, -60, 15, 30, 1, 4)
    fit = "fit scaling --met globe.nc --scheme price --flash-rate 5 --grid-scaling"
    cli(fit, "area -o factors.nc")
    assert "Fit again" in cli("regrid factors.nc -o out.nc", wide).err
    np.testing.assert_allclose(read("out.nc", "FLASH_G"), read("factors.nc", "FLASH_G").max(), rtol=1e-6)
    assert "lnox setting: grid_scaling=area" in header("out.nc")["FILEDESC"]
    cli(fit, "none -o per_cell.nc")
    cli.refuses("regrid per_cell.nc -o no.nc", wide, saying=["per_cell.nc", "--grid-scaling none"])


def test_satellite_columns_stay_means_over_pixels(cli, coarse):
    write_behr("omi.hdf", place=(*middle_of_summer_grid(), (5, 10), 0.06), CloudRadianceFraction=0.1)
    cmaq_run("lit", NO2=3e-4, NO=3e-4)
    cli("satellite column omi.hdf --model lit -o fine.nc")
    poke("fine.nc", "observed_column", read("fine.nc", "observed_column") * np.arange(24))
    cli("regrid fine.nc --grid coarse -o out.nc")
    pixels, column = read("fine.nc", "pixels"), np.nan_to_num(read("fine.nc", "observed_column"))
    np.testing.assert_allclose(read("out.nc", "pixels"), blocks(pixels), rtol=1e-6)
    with np.errstate(invalid="ignore"):
        np.testing.assert_allclose(
            read("out.nc", "observed_column"), blocks(column * pixels) / blocks(pixels), rtol=1e-6
        )
    cli("satellite retrieve omi.hdf -o retrieval.nc")
    cli.refuses("regrid retrieval.nc --grid coarse -o no.nc", saying=["retrieval.nc", "gridded", "a retrieval"])


def test_what_cannot_be_moved(cli, coarse):
    cli.refuses("regrid METCRO2D.nc --grid coarse -o no.nc", saying=["METCRO2D.nc", "MCIP's meteorology"])
    cli.refuses("regrid STRIKES.nc -o no.nc", saying=["--grid"], status=2)
    cli.refuses("regrid STRIKES.nc -o no.nc", latlon(10, 10, 1, 1), saying=["STRIKES.nc", "wholly outside"])
    cli.refuses("regrid STRIKES.nc --grid coarse -o STRIKES.nc --overwrite", saying=["STRIKES.nc", "one of the inputs"])
    rewrite("expected_cmaq55_hnldn.nc", "merged.nc", put={"CO": 1})
    cli.refuses("regrid merged.nc --grid coarse -o no.nc", saying=["merged.nc", "CO", "--add-to"])


def test_a_run_brings_strikes_and_parameters_to_its_cells(cli, coarse):
    rewrite("STRIKES.nc", take=[0, 1, 2])
    for name in ("STRIKES", "LTNGPARMS"):
        cli(f"regrid {name}.nc --grid coarse -o {name}_36.nc")
    run = f"run {MET} --molsn 100 --molsnic 10 --strikes STRIKES_36.nc"
    outcome = cli(run, "--params LTNGPARMS_36.nc -v --column-out out.nc")
    assert "LNT in STRIKES_36.nc, remapped from cells of" in outcome.out
    assert "cannot say where" in outcome.err
    ocean, iccg = (read("LTNGPARMS_36.nc", name) for name in ("OCNMASK", "ICCG_SUM"))
    expected = read("STRIKES_36.nc", "LNT") * 144 * ocean * (100 + 10 * iccg) / 3600
    np.testing.assert_allclose(read("out.nc"), np.kron(expected, np.ones((3, 3))), rtol=1e-6)
    poke("LTNGPARMS_36.nc", "OCNMASK", -1, (0, 0, 1, 1))
    cli.refuses(run, "--params LTNGPARMS_36.nc -o no.nc", saying=["LTNGPARMS_36.nc", "OCNMASK", "out of range"])


def test_observed_flashes_take_whole_columns_from_the_nearest_cell(cli, coarse):
    rewrite("STRIKES.nc", take=[0, 1], put={"LNT": np.arange(24) < 3})
    sigma = np.array(header("METCRO3D.nc")["VGLVLS"], float)[:, None, None]
    power = np.random.default_rng(2).uniform(0.8, 1.2, (18, 24))
    pressure_pa = 5000 + ((sigma[1:] + sigma[:-1]) / 2) ** power * (read("METCRO2D.nc", "PRSFC")[:2] - 5000)
    rewrite("METCRO3D.nc", take=[0, 0], step=timedelta(hours=1), put={"PRES": pressure_pa})
    with opened("METCRO3D.nc", "a") as met:
        met["PRES"].units = "Pa"
    run = f"{HNLDN} --pressure met --layers METCRO3D.nc"
    cli(run, "-o fine.nc")
    cli(run, "--grid coarse -o out.nc")
    middles, out = read("fine.nc")[..., 1::3, 1], read("out.nc")[..., 0]
    np.testing.assert_allclose(*(one / one.sum(axis=1, keepdims=True) for one in (out, middles)), rtol=1e-5)
    rewrite("METCRO3D.nc", XORIG=header("METCRO3D.nc")["XORIG"] - 12_000)
    cli.refuses(run, "--grid coarse -o no.nc", saying=["METCRO3D.nc", "does not match"])

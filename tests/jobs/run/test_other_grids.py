"""A run whose --grid is not the meteorology's, or that has no meteorology."""

from pathlib import Path

import numpy as np
import pytest
import xarray

import lnox
from lnox.domain.projection import GLOBE
from lnox.domain.raster import Raster
from lnox.formats.grids.read import read_grid
from lnox.formats.grids.weights import find_remap
from makers.era5_files import era5, write_new
from makers.global_met import LAT as GLOBE_LAT, LON as GLOBE_LON, SHAPE as GLOBE_SHAPE, mol_s, write_globe
from makers.mesh_files import voronoi, write_scrip
from makers.rainy_wrf import patchy_rain_mm, write_rainy_wrf
from makers.support import DATA, PNLDN, header, opened, read, rewrite
from makers.swath_files import middle_of_summer_grid
from makers.wrf_files import write_wrf

LAT, LON = np.arange(-10.0, -16.1, -0.5), np.arange(176.0, 184.1, 0.5)
EDGES = np.arange(-16.25, -9.7, 0.5), np.arange(175.75, 184.3, 0.5)
SIMPLE = {"scheme": "simple", "met": "era5.nc", "layers": "layers.txt", "overwrite": True}
RUN = "run --scheme simple --met era5.nc --layers layers.txt --grid GRIDDESC"
LATLON, LAMBERT, POLAR = "1 0 0 0 0 0", "2 -10 -30 180 180 -13", "6 -1 -60 170 180 -13"


def write_griddesc(cells, projection=LATLON):
    """`cells` are the origin, the sides, and the numbers of columns and rows."""
    Path("GRIDDESC").write_text(f"'MAP'\n{projection}\n'GRID'\n'MAP' {' '.join(map(str, cells))} 1\n")
    return "GRIDDESC"


def write_weather(lat=LAT, lon=LON, hours=3, seed=0):
    random, shape = np.random.default_rng(seed), (hours, len(lat), len(lon))
    rain_m = random.random(shape) * (random.random(shape) < 0.3) / 100
    write_new(era5(range(hours), lat, lon, cp=rain_m, sp=random.uniform(7e4, 1e5, shape)), "era5.nc")


@pytest.fixture
def weather(here):
    write_weather()
    Path("layers.txt").write_text("top_pa = 5000\nsigma = [1, 0.8, 0.6, 0.4, 0.2, 0]")


def shares(source_edges, cells):
    """The share of each source row in each target row, and likewise for columns, on the sphere."""
    west, south, width, height, columns, rows = cells
    north = (np.sin(np.radians(edges)) for edges in (source_edges[0], south + height * np.arange(rows + 1)))
    for own, new in (tuple(north), (source_edges[1], west + width * np.arange(columns + 1))):
        yield np.diff(np.clip(new[:, None], own[:-1], own[1:]), axis=0) / np.diff(own)


def summed(values, source_edges, cells):
    by_row, by_column = shares(source_edges, cells)
    return by_row @ values @ by_column.T


@pytest.mark.parametrize("seed", range(4))
def test_each_layer_is_summed_by_shared_area(weather, seed):
    random = np.random.default_rng(seed)
    cells = (*random.uniform((174, -17, 0.1, 0.1), (179, -13, 1.2, 0.9)).round(2), 9, 7)
    lnox.run(**SIMPLE, output="own.nc")
    budget = lnox.run(**SIMPLE, grid=write_griddesc(cells), output="out.nc", column_out="columns.nc")
    own = mol_s("own.nc")
    expected = summed(own, EDGES, cells)
    np.testing.assert_allclose(read("out.nc"), expected, rtol=1e-5, atol=1e-9 * expected.max())
    np.testing.assert_allclose(read("columns.nc")[:, 0], read("out.nc").sum(axis=1), rtol=1e-5)
    assert budget.total_mol == pytest.approx(expected.sum() * 3600, rel=1e-6)
    is_touched = np.outer(*(one.sum(axis=0) > 0 for one in shares(EDGES, cells)))
    assert budget.total_mol + budget.outside_mol == pytest.approx(own.sum() * 3600, rel=1e-6)
    assert budget.active_columns == np.count_nonzero(own.sum(axis=1) * is_touched)


@pytest.mark.parametrize("projection", [LAMBERT, POLAR])
def test_a_grid_around_the_meteorology_keeps_every_layers_moles(weather, projection):
    own = lnox.run(**SIMPLE, output="own.nc")
    grid = write_griddesc((-900e3, -900e3, 36e3, 36e3, 50, 50), projection)
    budget = lnox.run(**SIMPLE, grid=grid, output="out.nc", flashes_out="flashes.nc")
    np.testing.assert_allclose(read("out.nc").sum(axis=(2, 3)), mol_s("own.nc").sum(axis=(2, 3)), rtol=1e-6)
    assert (budget.format, budget.outside_mol) == ("ioapi", pytest.approx(0, abs=1e-6 * own.total_mol))
    assert read("flashes.nc", "LNT").sum() * 36**2 == pytest.approx(own.cg_flashes, rel=1e-6)


def test_tiles_of_a_grid_get_what_the_whole_does(weather):
    def tile(west_km, columns):
        lnox.run(**SIMPLE, grid=write_griddesc((west_km * 1e3, -2e5, 2e4, 2e4, columns, 15), LAMBERT), output="out.nc")
        return read("out.nc")

    whole = tile(-300, 30)
    np.testing.assert_allclose(np.concatenate([tile(-300, 11), tile(-80, 19)], axis=-1), whole, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("cells", [(-7.3, 40.2, 1.7, 1.3, 9, 6), (171.1, 80, 3, 2.5, 7, 4)])
def test_a_grid_across_the_seam_of_a_globe(weather, cells):
    write_weather(lat := np.arange(87.5, -90, -5), lon := np.arange(0.0, 360, 5))
    lnox.run(**SIMPLE, output="own.nc")
    budget = lnox.run(**SIMPLE, grid=write_griddesc(cells), output="out.nc")
    west = read("own.nc", "lon")[0] - 2.5 - 360
    edges = np.arange(len(lat) + 1) * 5 - 90, west + 5 * np.arange(3 * len(lon) + 1)
    np.testing.assert_allclose(read("out.nc"), summed(np.tile(mol_s("own.nc"), 3), edges, cells), rtol=1e-5, atol=1e-6)
    assert budget.covered_share == 1


def test_what_is_not_covered_is_said_and_recorded(weather, cli):
    write_griddesc((182.25, -14, 1, 1, 8, 2))
    outcome = cli(RUN, "-o out.nc --flashes-out flashes.nc")
    assert "covers 25.0% of the grid; the rest lies to its east," in outcome.err
    assert "25.0% of the grid has meteorology" in outcome.out
    assert "covers 25.0%" in header("out.nc")["FILEDESC"]
    np.testing.assert_allclose(read("flashes.nc", "COVERAGE")[0, 0], [[1, 1, 0, 0, 0, 0, 0, 0]] * 2, atol=1e-6)
    assert "covers 25.0%" in cli(RUN, "--dry-run").err
    for host in ("cmaq", "camx"):
        cli(RUN, f"--host {host} -o {host}.nc")
        assert lnox.summary(files=f"{host}.nc").covered_share == pytest.approx(0.25)
    write_griddesc((183.3, -14, 1, 1, 1, 1))
    assert "covers 95.0%" in cli(RUN, "--flashes-out nearly.nc").err
    assert read("nearly.nc", "COVERAGE").max() < 0.9  # From there on, a file's flashes count as complete.
    write_griddesc((10, -14, 1, 1, 8, 2))
    cli.refuses(RUN, "-o far.nc", saying=["era5.nc"])


@pytest.mark.parametrize(
    ("lat", "lon", "sides"),
    [
        (np.arange(-20.0, -61, -5), np.arange(160.0, 201, 5), {"west", "east", "south", "north"}),
        (np.arange(90.0, -81, -5), np.arange(160.0, 201, 5), {"west", "east", "south"}),
        (np.arange(60.0, -61, -5), np.arange(0.0, 360, 5), {"south", "north"}),
    ],
)
def test_every_uncovered_side_is_named(weather, cli, lat, lon, sides):
    write_weather(lat, lon)
    write_griddesc((-182.5, -92, 5, 4, 72, 46))
    said = cli(RUN, "--dry-run").err.split("lies to its")[1].split("gets no")[0]
    assert {side for side in ("west", "east", "south", "north") if side in said} == sides


@pytest.mark.parametrize(
    ("cells", "projection", "cause"),
    [
        ((-180, -20, 5, 5, 74, 4), LATLON, "370 degrees"),
        ((-2e7, -3e6, 2e5, 2e5, 200, 30), "7 20 180 180 180 0", "382.8"),
        ((-6e6, -3e6, 2e5, 2e5, 60, 60), "2 33 45 -97 -85 35", "past the pole"),
        ((-9e6, -8e6, 2e5, 2e5, 90, 50), "2 -33 -45 180 180 -40", "past the pole"),  # No corner is in the gap.
    ],
)
def test_a_grid_that_overlaps_itself_is_not_remapped(weather, cli, cells, projection, cause):
    write_griddesc(cells, projection)
    cli.refuses(RUN, "-o out.nc", saying=["grid GRID", "overlaps itself", cause])
    grid, globe = read_grid(Path("GRIDDESC")), Raster(GLOBE, -180, -90, 10, 10, 36, 18)
    with pytest.raises(lnox.InputError, match="overlaps itself"):
        find_remap(grid, globe)
    window = grid.cut((slice(1, 3), slice(30, 40)))
    assert find_remap(grid, grid).is_window
    assert find_remap(grid, window).is_window
    assert find_remap(window, grid).covered.sum() == pytest.approx(window.size)


def test_a_globe_with_a_rounded_cell_width_does_not_overlap_itself(weather):
    own = lnox.run(**SIMPLE, output="own.nc")
    budget = lnox.run(**SIMPLE, grid=write_griddesc((-180, -20, 0.666667, 5, 540, 4)), output="out.nc")
    assert budget.total_mol == pytest.approx(own.total_mol, rel=1e-6)


def test_diagnostics_refer_to_what_is_written(here):
    """The grid is the northern half of the western half of each of four cells."""
    random = np.random.default_rng(0)
    met = write_globe(top_km=random.uniform(9, 15, GLOBE_SHAPE), strength=random.random((2, *GLOBE_SHAPE)))
    with opened(met, "a") as globe:
        globe.createVariable("TROPPT", "f8", globe["PS"].dimensions).units = "Pa"
        globe["TROPPT"][:] = 40_000
    options = {"scheme": "precipitation", "flash_scaling": 1, "met": met, "profile": "cmaq", "overwrite": True}
    west, south = GLOBE_LON[0] - 2.5, GLOBE_LAT[12] - 2.5
    whole = lnox.run(**options, grid=write_griddesc((west, south, 5, 5, 1, 4)), output="out.nc")
    half = lnox.run(**options, grid=write_griddesc((west, south, 2.5, 5, 1, 4)), output="out.nc")
    for name in ("total_mol", "cg_flashes", "ic_flashes", "stratospheric_mol"):
        assert getattr(half, name) == pytest.approx(getattr(whole, name) / 2, rel=1e-6) != 0
    assert half.flashes_km2_day == pytest.approx(whole.flashes_km2_day)
    globe = lnox.run(**options, output="out.nc")
    assert (whole.outside_mol, half.outside_mol) == (None, pytest.approx(globe.total_mol - half.total_mol))


def test_a_large_meteorology_is_computed_only_around_a_small_grid(weather, cli):
    write_weather(np.arange(0, -75, -0.25), np.arange(150, 225, 0.25))
    write_griddesc((180, -14, 1, 1, 29, 2))
    assert f"moles or more; {1 - 117 * 9 / 300**2:.1%} of the meteorology lies" in cli(RUN, "-o out.nc").out


def test_the_ocean_factors_moles_refer_to_what_is_written(summer):
    options = {"met": "METCRO2D.nc", "params": "LTNGPARMS.nc", "column_out": "out.nc", "overwrite": True}
    for factor in (0.2, 0):
        rewrite("LTNGPARMS.nc", put={"OCNMASK": factor})
        whole, half = (
            lnox.run(**options, grid=rewrite("METCRO2D.nc", "grid.nc", window=(slice(0, 18), slice(12, 13)), XCELL=x))
            for x in (12e3, 6e3)
        )
        assert half.ocean_removed_mol == pytest.approx(whole.ocean_removed_mol / 2, rel=1e-5) != 0


def test_lightning_is_added_to_a_file_on_another_grid(summer):
    rewrite("METCRO3D.nc", "grid.nc", XORIG=header("METCRO3D.nc")["XORIG"] + 5000)
    rewrite("STRIKES.nc", "area.nc", put={"NO": 1.0}, XORIG=header("grid.nc")["XORIG"])
    with opened(rewrite("area.nc", drop=["LNT"]), "a") as file:
        file["NO"].units = "moles/s"
    options = {"met": "METCRO2D.nc", "params": "LTNGPARMS.nc", "grid": "grid.nc", "host": "cmaq"}
    budget = lnox.run(**options, add_to="area.nc", output="out.nc")
    added = read("out.nc").sum(axis=(1, 2, 3)) - 18 * 24
    assert np.trapezoid(added, dx=3600) == pytest.approx(budget.total_mol, rel=1e-4) != 0


def test_layers_come_from_the_option_then_the_grid_then_the_meteorology(here, cli):
    write_rainy_wrf(patchy_rain_mm(2))
    Path("layers.txt").write_text("top_pa = 5000\nsigma = [1, 0.5, 0]")
    run = "run --scheme simple --met wrfout --overwrite"
    write_griddesc((-90.2, 29.9, 0.3, 0.3, 3, 3))
    assert "the meteorology's own" in cli(run, "--grid GRIDDESC -v -o own.nc").out
    assert header("own.nc")["NLAYS"] == 10
    for name in ("ioapi", "cf"):
        cli(run, f"--grid GRIDDESC --layers layers.txt --format {name} -o two.nc")
        assert "2 layers up to 50 hPa, from two.nc" in cli(run, "--grid two.nc --format ioapi -v -o out.nc").out
        cli(run, "--grid two.nc --layers layers.txt --format ioapi -o given.nc")
        np.testing.assert_array_equal(read("out.nc"), read("given.nc"))
    Path("low.txt").write_text("top_pa = 5000\nsigma = [1, 0.95, 0.9]")
    cli(run, "--grid GRIDDESC --layers low.txt -o low.nc")
    assert "the meteorology's own" in cli(run, "--grid low.nc -v -o out.nc").out
    assert "10 layers up to 50 hPa, from wrfout" in cli(run, "--grid two.nc --layers wrfout -v -o out.nc").out


def test_a_window_keeps_the_meteorologys_layers(summer, cli):
    Path("layers.txt").write_text("top_pa = 5000\nsigma = [1, 0.5, 0]")
    cli(PNLDN, "--layers layers.txt -o two.nc")
    assert "give --layers two.nc" in cli(PNLDN, "--grid two.nc -o out.nc").err
    assert header("out.nc")["NLAYS"] == 35
    cli(PNLDN.replace(" METCRO3D.nc", ""), "--grid two.nc -o flat.nc")
    np.testing.assert_array_equal(read("flat.nc"), read("two.nc"))


def test_without_layers_the_error_says_what_works(weather, cli):
    write_griddesc((177, -14, 1, 1, 3, 2))
    cli.refuses(RUN.replace("--layers layers.txt", "-o out.nc"), saying=["--layers", "top_pa = 5000", "--column-out"])
    cli.refuses("run --met era5.nc --grid GRIDDESC -o out.nc", saying=["top_pa = 5000", "--scheme simple"])


def test_resume_sees_the_grid_and_workers_change_nothing(weather, cli):
    write_weather(hours=30)
    write_griddesc((177.1, -14, 0.7, 0.7, 3, 2))
    daily = f"{RUN} -o day_{{date:%d}}.nc --resume"
    cli(daily)
    assert "Kept 2 of 2" in cli(daily).out
    cli(RUN, "-o worker_{date:%d}.nc --workers 2")
    np.testing.assert_array_equal(read("worker_15.nc"), read("day_15.nc"))
    write_weather(lon=LON + 0.1, hours=30)
    assert "Kept" not in cli(daily).out


def test_datasets_come_back_on_the_grid(weather):
    grid = write_griddesc(cells := (177.1, -14, 0.7, 0.7, 3, 2))
    own, moved = (lnox.run_xarray(xarray.load_dataset("era5.nc"), scheme="simple", column_only=True, grid=one)
                  for one in (None, grid))  # fmt: skip
    np.testing.assert_allclose(moved.cg_flashes, summed(own.cg_flashes.values, EDGES, cells), rtol=1e-5)


def test_a_mesh_gets_every_mole_in_cf(weather, cli):
    own, cells = lnox.run(**SIMPLE, output="own.nc"), voronoi(200)
    write_scrip("mesh.nc", cells)
    daily = f"{RUN.replace('GRIDDESC', 'mesh.nc')} -o day_{{date:%d}}.nc --resume"
    cli(daily)
    np.testing.assert_allclose(mol_s("day_15.nc").sum(axis=2), mol_s("own.nc").sum(axis=(2, 3)), rtol=1e-6)
    Path("mesh.nc").rename("renamed.nc")
    assert "Kept" in cli(daily.replace("mesh.nc", "renamed.nc")).out
    result = lnox.run_xarray(xarray.load_dataset("era5.nc"), scheme="simple", column_only=True, grid="renamed.nc")
    assert result.cg_flashes.shape == result.coverage.shape == result.NO.shape == (2, 200)
    assert float(result.cg_flashes.sum()) == pytest.approx(own.cg_flashes, rel=1e-6)


def test_given_weights_are_used(weather, cli):
    """These put half of one cell of ERA5, which lies elsewhere, into the grid's one cell."""
    lnox.run(**SIMPLE, output="own.nc")
    own, (lon, lat) = mol_s("own.nc").reshape(2, 5, -1), np.meshgrid(LON, LAT[::-1])
    cell, area = own.sum(axis=(0, 1)).argmax(), read("own.nc", "cell_area").ravel() / 6.37e6**2
    sides = {"a": (lon.ravel(), lat.ravel(), area), "b": ([10.0], [0.0], [1e-3])}
    variables = {"S": ("n_s", [area[cell] / 2e-3]), "col": ("n_s", [cell + 1]), "row": ("n_s", [1])}
    for side, (x, y, size) in sides.items():
        parts = {"xc": x, "yc": y, "area": size, "mask": np.ones(len(x)), "frac": np.ones(len(x))}
        variables |= {f"{name}_{side}": (f"n_{side}", values) for name, values in parts.items()}
    xarray.Dataset(variables, attrs={"map_method": "Conservative remapping"}).to_netcdf("weights.nc")
    write_griddesc((9, -1, 2, 2, 1, 1))
    assert "the weights of weights.nc" in cli(RUN, "--weights weights.nc -v -o out.nc").out
    np.testing.assert_allclose(read("out.nc")[..., 0, 0], own[..., cell] / 2, rtol=1e-5)


def test_cmaqs_laws_on_other_rain_are_warned_of(summer, cli):
    lon, lat = middle_of_summer_grid()
    write_weather(round(lat) + np.arange(4, -4, -0.25), round(lon) + np.arange(-5, 5, 0.25))
    outcome = cli("run --met era5.nc --params LTNGPARMS.nc --grid METCRO3D.nc -o out.nc")
    assert "fitted to meteorology on other cells" in outcome.err
    assert read("out.nc").shape[1:] == (35, 18, 24)


def test_wrf_chem_takes_its_domain_from_the_grid(weather):
    write_weather(np.arange(33, 28, -0.5), np.arange(-92, -87, 0.5))
    write_wrf("wrfinput", range(1))
    budget = lnox.run(scheme="simple", met="era5.nc", grid="wrfinput", host="wrf-chem", output="out.nc")
    assert budget.layers == 10
    assert lnox.summary(files="out.nc").total_mol == pytest.approx(budget.total_mol, rel=1e-5) != 0
    with pytest.raises(lnox.UsageError, match="no other --layers"):
        lnox.run(**SIMPLE, grid="wrfinput", host="wrf-chem", output="out.nc")


def test_observed_flashes_need_no_meteorology(weather, cli):
    """One flash is in Texas, and the other in the Gulf, 300 km from land, where the ocean factor is 0.2."""
    Path("flashes.csv").write_text("time,lon,lat\n2020-07-01T00:10:01.5,-97.5,31.5\n2020-07-01T02:10:01.5,-92.5,25.5")
    write_griddesc((-99, 24, 1, 1, 9, 9))
    run = "run --strikes flashes.csv --grid GRIDDESC"
    outcome = cli(run, "--layers layers.txt -v -o out.nc")
    assert all(words in outcome.out for words in ("101325", "GSHHG", "2.94"))
    moles = read("out.nc").sum(axis=1) * 3600
    assert (moles[0, 7, 1], moles[2, 1, 6], moles.sum()) == pytest.approx(3.94 * 350 * np.array([1, 0.2, 1.2]))
    cli(run, "--column-out columns.nc")
    np.testing.assert_allclose(read("columns.nc")[:, 0] * 3600, moles, rtol=1e-6)
    result = lnox.run_xarray([], strikes="flashes.csv", grid="GRIDDESC", column_only=True)
    assert result.total_mol == pytest.approx(moles.sum())
    cli.refuses(run, "-o none.nc", saying=["--layers"])
    cli.refuses(run, "--layers layers.txt --profile ott -o none.nc", saying=["--met", "--profile cmaq"])


def test_ground_beyond_the_strikes_is_not_covered(weather, cli):
    Path("flashes.csv").write_text("time,lon,lat\n2020-07-01T00:10:01.5,-97.5,31.5\n2020-07-01T02:10:01.5,-92.5,25.5")
    cli("grid flashes.csv -o strikes.nc --grid", write_griddesc((-99, 24, 1, 1, 9, 9)))
    cli("run --strikes strikes.nc --column-out wide.nc --grid", write_griddesc((-99, 24, 1, 1, 18, 9)))
    assert lnox.summary(files="wide.nc").covered_share == pytest.approx(0.5)


def test_a_strikes_file_needs_no_grid(summer, cli):
    run = "run --strikes STRIKES.nc --params LTNGPARMS.nc --layers METCRO3D.nc -o out.nc"
    assert "1013.25 hPa" in cli(run).err
    expected = read(DATA / "summer/expected_cmaq55_hnldn.nc").sum(axis=1)
    np.testing.assert_allclose(read("out.nc").sum(axis=1)[: len(expected)], expected, rtol=1e-5)


def test_flashes_on_part_of_a_large_grid_are_blamed_or_zoomed_to(weather, cli):
    cli("run --scheme simple --met era5.nc --flashes-out own.nc")
    cli(RUN.removesuffix("--grid GRIDDESC"), "--flashes-out lump.nc --grid", write_griddesc((170, -30, 30, 30, 2, 2)))
    cli.refuses("evaluate lump.nc --strikes own.nc", saying=["lump.nc: ", "no whole cell", "finer cells"])
    cli(RUN.removesuffix("--grid GRIDDESC"), "--flashes-out wide.nc --grid", write_griddesc((120, -60, 2, 2, 60, 50)))
    drawn = lnox.plot(runs=["wide.nc"], strikes="own.nc", panels=["map"]).axes[0].images[-1].get_array()
    assert drawn.count() > drawn.size / 10  # The scored cells are 0.2% of the grid.

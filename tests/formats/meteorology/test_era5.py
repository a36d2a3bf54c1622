"""ERA5: the real samples against xarray and ecCodes, and synthetic files against closed forms."""

import sys
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import xarray

import lnox
from makers.era5_files import (
    START,
    SURFACE_HPA,
    era5,
    kelvin,
    metres_above_ground,
    write_column,
    write_grib,
    write_new,
    write_older,
)
from makers.global_met import mol_s
from makers.support import header, read

HOUR = np.timedelta64(1, "h")
RAIN_M = np.random.default_rng(5).uniform(0, 4e-3, (4, 3, 4))
SIMPLE = "run --scheme simple --column-out out.nc --met"
LAYOUTS = {"new": write_new, "older": write_older, "grib1": write_grib, "grib2": partial(write_grib, edition=2)}


@lnox.flash_scheme
def by_cape(cape):
    return cape * 1e-6


@lnox.flash_scheme
def by_total(total_rain):
    return total_rain


@lnox.flash_scheme
def by_convective(convective_rain):
    return convective_rain


def flashes_km2_h(scheme, met, **options):
    """North first, as ERA5 is."""
    lnox.run(scheme=scheme, met=met, column_out="seen.nc", molsn=1, molsnic=1, overwrite=True, **options)
    return xarray.load_dataset("seen.nc").NO[:, ::-1] / 0.0300061 * 3600e6


@pytest.fixture
def samples(shared, here):
    zipfile.ZipFile(shared / "samples/era5/cape_and_rain.zip").extractall("unpacked")
    return shared / "samples/era5"


def member(kind):
    return xarray.load_dataset(f"unpacked/data_stream-oper_stepType-{kind}.nc")


def test_the_real_zip(samples, cli):
    zipped, cape, tp = samples / "cape_and_rain.zip", member("instant").cape, member("accum").tp
    np.testing.assert_allclose(flashes_km2_h(by_cape, zipped), cape * 1e-6, rtol=1e-5)
    seen = flashes_km2_h(by_total, zipped)
    np.testing.assert_allclose(seen, tp[1:] * 100, rtol=1e-5)
    np.testing.assert_array_equal(seen.time, tp.valid_time[:-1])
    np.testing.assert_array_equal(seen.lat, tp.latitude)
    np.testing.assert_allclose(flashes_km2_h(by_total, zipped, rain_timing="previous"), tp * 100, rtol=1e-5)
    cli.refuses(SIMPLE, zipped, saying=["convective rain", "ERA5's cp"])
    both = lnox.run_xarray([member("instant"), member("accum")], column_only=True, scheme=by_total, molsn=1, molsnic=1)
    np.testing.assert_allclose(both.NO[:, ::-1] / 0.0300061 * 3600e6, seen, rtol=1e-6)


def test_real_rates_hold_from_their_instant(samples):
    rates = xarray.load_dataset(samples / "rain_rates.nc")
    seen = flashes_km2_h(by_total, samples / "rain_rates.nc")
    np.testing.assert_allclose(seen, (rates.crr + rates.lsrr) * 360, rtol=1e-5)
    np.testing.assert_array_equal(seen.time, rates.valid_time)


@pytest.mark.parametrize("name", ["cape.grib", "cape_older_layout.nc"])
def test_the_real_globe(samples, name):
    eccodes = pytest.importorskip("eccodes")
    handle = eccodes.codes_new_from_message((samples / "cape.grib").read_bytes())
    seen = flashes_km2_h(by_cape, samples / name)
    np.testing.assert_allclose(seen.values.ravel() * 1e6, eccodes.codes_get_values(handle), atol=0.25)
    assert (seen.lat[0], seen.lon[-1], seen.time) == (90, 359.75, np.datetime64("2023-07-01"))
    assert read("seen.nc", "cell_area").sum() == pytest.approx(4 * np.pi * 6370e3**2)


@pytest.mark.parametrize("lon", [[179.5, 179.75, -180, -179.75], [-0.5, -0.25, 0, 0.25]])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_three_hourly_rain_across_a_seam(cli, caplog, layout, lon):
    path = LAYOUTS[layout](era5([3, 6, 9, 12], lon=np.array(lon), cp=RAIN_M, lsm=1), "rain")
    with zipfile.ZipFile("rain.zip", "w") as archive:
        archive.write(path, "../odd\nname")
    seen = flashes_km2_h(by_convective, "rain.zip")
    assert "whole step of 3 h" in caplog.text
    np.testing.assert_allclose(seen, RAIN_M[1:] * 100, atol=1e-5)
    np.testing.assert_array_equal(seen.time, START + HOUR * np.array([3, 6, 9]))
    np.testing.assert_allclose(seen.lon % 360, np.mod(lon, 360))

    Path("flashes.csv").write_text(f"time,lon,lat\n2023-01-15T04:30,{lon[3]},-15.5\n2023-01-15T04:40,{lon[0]},-15\n")
    cli("grid flashes.csv --grid rain.zip -o strikes.nc")
    assert np.argwhere(read("strikes.nc", "LNT").sum(axis=(0, 1))).tolist() == [[0, 3], [2, 0]]
    cli("params --grid rain.zip -o params.nc")
    assert (read("params.nc", "OCNMASK") == 1).all()


def test_the_best_rain_is_taken_from_files_in_any_order(here):
    rates = era5(avg_cpr=RAIN_M / 3.6, crr=1e-3).rename(avg_cpr="renamed")
    files = [write_new(rates.isel(valid_time=record), f"{9 - record}.nc") for record in range(4)]
    np.testing.assert_allclose(flashes_km2_h(by_convective, files), RAIN_M[1:] * 100, rtol=1e-5)
    apart = [write_new(era5(crr=1e-3), "crr.nc"), write_new(era5(lsrr=2e-3), "lsrr.nc")]
    np.testing.assert_allclose(flashes_km2_h(by_total, apart), 3e-3 * 360, rtol=1e-5)


def test_other_products_are_refused(here):
    hours, fine = [1, 2, 3, 4], {"lat": np.array([0.2, 0.1, 0]), "lon": np.arange(4) / 10}
    coarse = {name: 5 * axis for name, axis in fine.items()}
    labelled = era5(tp=RAIN_M).assign_attrs(history='{"filter_by_keys": {"stream": ["moda"]}}')
    for path, words in [
        (write_new(era5(hours, tp=RAIN_M.cumsum(axis=0)), "land.nc"), "running total"),
        (write_new(era5([24, 25], tp=1e-3, **fine), "land_hour.nc"), "ERA5-Land"),
        (write_grib(era5(hours, tp=RAIN_M.cumsum(axis=0)), "land.grib", mars_class="l5"), "ERA5-Land"),
        (write_grib(era5([5], tp=1e-3), "land2.grib", edition=2, mars_class="l5"), "ERA5-Land"),
        (write_grib(era5(hours, tp=RAIN_M.cumsum(axis=0)), "relabelled.grib", mars_class="od"), "running total"),
        (write_grib(era5([2], tp=1e-3), "forecast.grib", mars_class="od", stepRange="0-8"), "spans 8 hours"),
        (write_new(labelled, "month.nc"), "monthly means"),
        (write_grib(era5(hours, tp=RAIN_M), "month.grib", marsStream="moda"), "monthly means"),
        (write_older(era5([17 * 24, 45 * 24], tp=1e-3), "months.nc"), "monthly means"),
        (write_older(era5([17 * 24], tp=1e-3), "one_month.nc"), "a month's rain"),
        (write_new(era5([0, 24, 48], tp=1e-3), "days.nc"), "at least every 6 h"),
        (write_new(era5(tp=RAIN_M).drop_vars("number").expand_dims(number=2), "members.nc"), "ensemble"),
        (write_older(era5([0, 3, 6, 9], tp=RAIN_M, **coarse), "ensemble_mean.nc"), "ensemble"),
    ]:
        with pytest.raises(lnox.InputError, match=f"{path}: tp .*{words}"):
            flashes_km2_h(by_total, path)


def test_a_storm_that_grows_everywhere_is_no_running_total(here):
    rain_m = np.array([1, 2, 3, 1])[:, None, None] * (1e-3 + RAIN_M[0])
    seen = flashes_km2_h(by_total, write_new(era5([1, 2, 3, 4], tp=rain_m), "storm.nc"))
    np.testing.assert_allclose(seen, rain_m[1:] * 100, rtol=1e-5)


def test_a_zipped_table_is_not_taken_for_era5(cli):
    with zipfile.ZipFile("flashes.zip", "w") as archive:
        archive.writestr("flashes", "time,lon,lat\n2023-01-15T01:30,180,-15\n")
    assert "ERA5" not in cli.attempt(SIMPLE, "flashes.zip").err


def test_bad_zips_and_grib_are_refused(cli, monkeypatch):
    whole = write_new(era5(cp=RAIN_M), "whole.nc").read_bytes()
    for name, content in {"cut.zip": whole[:2000], "bomb.zip": bytes(101_000_000), "text.zip": b"text"}.items():
        with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("data.nc", content)
    Path("half.zip").write_bytes(Path("cut.zip").read_bytes()[:200])
    Path("cut.grib").write_bytes(write_grib(era5([1, 2, 3, 4], cp=RAIN_M), "whole.grib").read_bytes()[:-150])
    for name, words in {
        "cut.zip": "cut.zip:data.nc: the file is truncated",
        "bomb.zip": "bomb.zip: it would unpack",
        "text.zip": "text.zip: this zip holds no",
        "half.zip": "half.zip: the zip is truncated",
        "cut.grib": "cut.grib: the GRIB file is truncated",
    }.items():
        cli.refuses(SIMPLE, name, saying=[words])
    monkeypatch.setitem(sys.modules, "eccodes", None)
    cli.refuses(SIMPLE, "whole.grib", saying=["whole.grib", "[grib]"])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_pressure_levels_become_layers_above_the_ground(here, layout):
    seen = {}

    @lnox.flash_scheme
    def spy(edge_pressure, edge_height, freezing_level, condensate):
        seen.update(locals())
        return 0 * freezing_level

    flashes_km2_h(spy, write_column(LAYOUTS[layout]))
    edge_hpa = seen["edge_pressure"][:, 0] / 100
    np.testing.assert_allclose(edge_hpa[0], SURFACE_HPA, atol=0.02)
    low = edge_hpa > 110
    np.testing.assert_allclose(seen["edge_height"][:, 0][low], metres_above_ground(edge_hpa)[low], atol=10)
    np.testing.assert_allclose(seen["freezing_level"][0], (kelvin(SURFACE_HPA) - 273.15) / 6.5e-3, atol=20)
    np.testing.assert_array_equal(seen["condensate"][:, 0] > 1e-5, edge_hpa[1:] > 187)


def test_price_and_every_profile_keep_their_moles(cli):
    met = write_column(humid=True)
    assert "lifted parcel" in cli("run --scheme price -v --column-out columns.nc --met", *met).out
    assert mol_s("columns.nc")[..., :2].min() > 0
    Path("layers.txt").write_text("top_pa = 5000\nsigma = [1, 0.8, 0.5, 0.2, 0]")
    for options in ["", "--profile cmaq", "--profile decaria", "--layers layers.txt"]:
        cli("run --scheme price -o out.nc --overwrite --met", *met, options)
        np.testing.assert_allclose(mol_s("out.nc").sum(axis=1), mol_s("columns.nc"), rtol=1e-5)
    cli("run --scheme simple --layers layers.txt --profile cmaq --format ioapi -o cmaq.nc --met", *met)
    cli("run --scheme simple --layers layers.txt --format ioapi -o flat.nc --met single")
    assert header("cmaq.nc")["NLAYS"] == 4
    np.testing.assert_array_equal(read("cmaq.nc"), read("flat.nc"))


def test_levels_that_make_no_column_are_refused(cli):
    cli.refuses("run --scheme price -o out.nc --met", write_column()[0], saying=["levels", "need sp"])
    met = write_column(levels=[850, 500, 200])
    cli.refuses("run --scheme price -o out.nc --met", *met, saying=["850, 500, 200 hPa"])
    cli(SIMPLE, *met)


def test_the_freezing_level_is_read(here):
    scheme = lnox.flash_scheme(lambda freezing_level: freezing_level * 1e-6, name="frost")
    np.testing.assert_allclose(flashes_km2_h(scheme, write_new(era5(deg0l=4200), "frost.nc")), 4200e-6, rtol=1e-5)

"""The same weather gives the same NO in any unit and any order of dimensions. Other labels are refused."""

from pathlib import Path

import numpy as np
import pytest
import xarray

import lnox
from makers.era5_files import era5, write_column, write_new
from makers.global_met import write_globe
from makers.resaved import loaded, packed, saved
from makers.support import DATA, read
from makers.wrf_files import in_time, write_wrf

SIMPLE = "run --scheme simple --column-out out.nc --met"
RAIN_M = np.random.default_rng(3).uniform(0, 4e-3, (4, 3, 4))


def no(met, scheme="price", **options):
    lnox.run(met=met, scheme=scheme, output="no.nc", overwrite=True, **options)
    assert read("no.nc").sum() > 0
    return read("no.nc")


def columns(met, **options):
    lnox.run(met=met, scheme="simple", column_out="no.nc", ocean_factor=1, overwrite=True, **options)
    return read("no.nc")


def assert_same(found, expected):
    assert abs(found - expected).sum() < 1e-4 * expected.sum()


def in_units(dataset, **units):
    """Each variable comes with its new label and the factor that goes with it."""
    changed = {name: dataset[name].copy(data=dataset[name].values * factor) for name, (_, factor) in units.items()}
    return dataset.assign({name: one.assign_attrs(units=units[name][0]) for name, one in changed.items()})


def scrambled(dataset, time):
    """Every dimension in reverse, with an ensemble of one among them."""
    dataset = dataset.expand_dims(member=[0])
    return dataset.transpose(*[name for name in reversed(list(dataset.dims)) if name != time], time)


def test_real_wrf(here, shared):
    with xarray.open_dataset(shared / "samples/storms/grell/wrfout.nc", decode_cf=False) as whole:
        scheme, wrf = "price", whole.isel(Time=slice(-3, None)).load().drop_encoding()
    expected = no(saved(wrf, "wrf.nc", format="NETCDF3_64BIT"), scheme)
    hpa, grams = ("hPa", 0.01), ("g/kg", 1000)
    other = in_units(wrf, RAINC=("m", 1e-3), RAINNC=("kg m-2", 1), P_TOP=hpa, PSFC=("kPa", 1e-3), P=hpa, PB=hpa)
    other = in_units(other, QVAPOR=grams, QCLOUD=grams, LANDMASK=("%", 100), PHB=("J kg\u207b\u00b9", 1))
    assert_same(no(saved(other, "units.nc"), scheme), expected)
    np.testing.assert_array_equal(
        no(saved(scrambled(wrf, "Time"), "turned.nc", format="NETCDF3_64BIT"), scheme), expected
    )


def test_wrf_labels_that_cannot_be_used(cli):
    wrf = loaded(write_wrf("wrf.nc", range(3), RAINC=in_time(0, 1, 3)))
    for dataset, words in [
        (in_units(wrf, RAINC=("mm/h", 1)), "RAINC is in 'mm/h'"),
        (in_units(wrf, XLONG=("degrees_west", -1)), "XLONG is in 'degrees_west'"),
        (wrf.assign(RAINC=wrf.RAINC[1]), "it must be on Time"),
        (wrf.assign(RAINC=wrf.RAINC.expand_dims(member=2)), "2 values along 'member'"),
        (wrf.assign(RAINC=wrf.RAINC.assign_attrs(cell_methods="Time: mean")), "'Time: mean'"),
        (wrf.assign(RAINC=wrf.RAINC.assign_attrs(valid_max=2.0)), "RAINC holds 3"),
        (wrf.assign(RAINC=wrf.RAINC.assign_attrs(missing_value=np.float32(3))), "missing"),
    ]:
        cli.refuses(SIMPLE, saved(dataset, "bad.nc"), saying=["bad.nc", words])


@pytest.mark.filterwarnings("ignore:Duplicate dimension names")
def test_wrf_that_was_saved_again_and_again(here):
    expected = columns(write_wrf("wrf.nc", range(3), RAINC=in_time(0, 1, 3)))
    for _ in range(2):
        assert_same(columns(saved(loaded("wrf.nc"), "wrf.nc")), expected)


def test_a_step_of_length_one_is_not_passed_over(cli):
    xarray.load_dataset(write_globe()).expand_dims(step=[np.timedelta64(6, "h")]).to_netcdf("forecast.nc")
    cli.refuses(SIMPLE, "forecast.nc", saying=["forecast.nc", "start of a forecast"])


def test_mcip(cli):
    met2d, met3d = (loaded(DATA / "summer" / name) for name in ("METCRO2D.nc", "METCRO3D.nc"))
    expected = no([saved(met2d, "2d.nc"), saved(met3d, "3d.nc")], "simple", ocean_factor=1)
    for rain in [("mm", 10), ("mm hr-1", 10), ("kg/m2/s", 1 / 360)]:
        other = in_units(met2d, RC=rain, PRSFC=("mb", 0.01))
        other["RC"] = other.RC.expand_dims(member=1).transpose("COL", "member", "ROW", "LAY", "TSTEP")
        assert_same(no([saved(other, "2d.nc", format="NETCDF3_64BIT"), "3d.nc"], "simple", ocean_factor=1), expected)
    assert "converted from kg/m2/s" in " ".join(cli(SIMPLE, "2d.nc --ocean-factor 1 -v").out.split())


def test_a_global_model(here):
    globe = xarray.load_dataset(write_globe(hours=(0, 3, 6), strength=np.reshape([1, 2, 4], (3, 1, 1))))
    expected = {scheme: no("globe.nc", scheme, flash_scaling=1) for scheme in ("precipitation", "mass-flux")}
    other = in_units(globe, PRECCON=("mm d-1", 86400), CMFMC=("g m-2 s-1", -1000), FRLAND=("percent", 100))
    other["T"] = (other["T"] - 273.15).assign_attrs(units="degC")
    other.CMFMC.attrs["positive"] = "down"
    other = other.assign_coords(lon=("lon", np.radians(globe.lon.values), {"units": "radians"}))
    scrambled(other, "time").to_netcdf("other.nc")
    for scheme, wanted in expected.items():
        assert_same(no("other.nc", scheme, flash_scaling=1), wanted)


@pytest.mark.parametrize(
    ("label", "factor"),
    [("mm hr-1", 3600), ("mm/hour", 3600), ("mm d-1", 86400), ("kg m\u207b\u00b2 s\u207b\u00b9", 1), ("m/s", 1e-3)],
)
def test_era5s_rates(here, label, factor):
    rates = era5(crr=RAIN_M)
    expected = columns(write_new(rates, "era5.nc"))
    assert_same(columns(write_new(scrambled(in_units(rates, crr=(label, factor)), "valid_time"), "other.nc")), expected)


def test_era5s_levels_in_any_order(here):
    expected = no(write_column())
    turned = write_column(lambda dataset, path: write_new(scrambled(dataset, "valid_time"), path))
    np.testing.assert_array_equal(no(turned), expected)


def test_a_valid_range_is_of_the_packed_numbers(cli):
    globe = packed(loaded(write_globe(strength=np.reshape([1, 2], (2, 1, 1)))), ["PRECCON"])
    globe.PRECCON.attrs["valid_range"] = np.int16([-32766, 32766])
    expected = columns(saved(globe, "packed.nc"))
    unpacked = xarray.load_dataset("packed.nc").drop_encoding()  # It keeps the attribute.
    unpacked.PS.attrs["valid_range"] = np.int16([-100, 100])
    unpacked.to_netcdf("unpacked.nc")
    assert_same(columns("unpacked.nc"), expected)
    globe.PRECCON.attrs["valid_range"] = np.int16([0, 32766])
    cli.refuses(SIMPLE, saved(globe, "packed.nc"), saying=["packed.nc", "PRECCON holds 0.002", "valid range"])


def test_two_metres_of_rain_in_an_hour_are_refused_by_every_reader(cli):
    mcip = loaded(DATA / "summer/METCRO2D.nc")
    for path in [
        write_wrf("wrf.nc", range(3), RAINC=in_time(0, 2000, 2000)),
        write_new(era5(cp=2.0), "era5.nc"),
        write_globe(hours=(0, 1), strength=200 / 0.36),
        saved(mcip.assign(RC=mcip.RC.copy(data=np.full(mcip.RC.shape, 200, "f4"))), "mcip.nc"),
    ]:
        cli.refuses(SIMPLE, path, "--ocean-factor 1 --rain-timing current", saying=[path.name, "2 m of rain in 1 h"])


@pytest.mark.parametrize(("minutes", "record_mm"), [(1, 38), (60, 401), (24 * 60, 1825)])
def test_the_worlds_records_of_rain_are_read(here, minutes, record_mm):
    wrf = write_wrf("wrf.nc", np.arange(3) * minutes / 60, RAINC=in_time(0, record_mm, record_mm))
    assert columns(wrf, rain_timing="current").sum() > 0


@pytest.mark.parametrize("option", ["run --scheme simple --column-out out.nc --met", "params -o out.nc --grid"])
def test_axes_that_only_number_the_cells(cli, shared, option):
    path = shared / "samples/meshes/grid_spec_C401.nc"
    if option.endswith("--met"):
        cli.refuses(option, path, saying=[path.name, "only counts the cells"])
        cropped = loaded(path).isel(grid_y=slice(40), grid_yt=slice(39))
        cli.refuses(option, saved(cropped, "cropped.nc"), saying=["cropped.nc", "only counts the cells"])
    cli.refuses(option, saved(loaded(path)[["area", "grid_xt", "grid_yt"]], "bare.nc"), saying=["not in degrees"])


@pytest.mark.parametrize("sigma", ["[" * 5000 + "]" * 5000, f"[1, {'9' * 400}]", f"[1, {'9' * 5000}]"], ids=len)
def test_absurd_layers(cli, sigma):
    Path("layers.toml").write_text(f"top_pa = 5000\nsigma = {sigma}")
    cli.refuses("run --scheme simple -o out.nc --layers layers.toml --met", write_globe(), saying=["layers.toml"])

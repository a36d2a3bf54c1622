import re
import shutil
from datetime import date

import netCDF4
import numpy as np
import pytest
import xarray

import lnox
from lnox.formats.plumbing.tai93 import from_tai93
from makers.observed import cell_km2, grid_options, write_map
from makers.support import opened, read

DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
LON, LAT = np.arange(-179, 180, 2.0), np.arange(-89, 90, 2.0)
AREA_KM2 = np.outer(np.diff(np.sin(np.radians(np.arange(-90, 91, 2)))), np.full(180, np.radians(2))) * 6370**2


def flashes_per_hour(path):
    density = read(path, "LNT_CLIM")[0]
    return np.where(density < -9e36, np.nan, density * cell_km2(path))


@pytest.mark.parametrize(("name", "lon", "lat"), [("US", -97, 39), ("TASMAN", 179, -27), ("ARCTIC", 31, 89),
                                                  ("PACIFIC", -179, 1), ("WORLD", 11, -89)])  # fmt: skip
def test_totals_are_conserved(cli, name, lon, lat):
    near = (abs((LON - lon + 180) % 360 - 180) <= 2) & (abs(LAT[:, None] - lat) <= 2)
    per_km2_day = np.random.default_rng(1).random((12, *near.shape)) * near
    write_map("lis.nc", LON, LAT, "count / (kilometers^2 day)", rate=per_km2_day)
    assert re.search(r"outside the grid +0\n", cli("grid lis.nc -o out.nc", grid_options(name)).out)
    expected = (per_km2_day * AREA_KM2).sum(axis=(1, 2)) / 24
    np.testing.assert_allclose(flashes_per_hour("out.nc").sum(axis=(1, 2)), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("units", "per_km2_hour"),
    [("flashes km-2 yr-1", 1 / 8766), ("flashes/km2/day", 1 / 24), ("m-2 s-1", 3.6e9), ("strokes km^-2 d^-1", 1 / 24),
     ("1/km2/hr", 1)],
)  # fmt: skip
def test_a_uniform_density_in_any_unit_stays_uniform(here, units, per_km2_hour):
    write_map("map.nc", LON % 360, LAT, units, rate=np.full(AREA_KM2.shape, 1e-6))
    grid_options("AMERICAS")
    tally = lnox.grid_flashes(observations="map.nc", grid="GRIDDESC", grid_name="AMERICAS", output="out.nc")
    np.testing.assert_allclose(read("out.nc", "LNT_CLIM"), 1e-6 * per_km2_hour, rtol=0.02)
    assert tally.read == pytest.approx(1e-6 * per_km2_hour * 8766 * 4 * np.pi * 6370**2)


def test_dated_maps_are_averaged_by_calendar_month(cli):
    rates = np.array([1.0, 5, 3])[:, None, None] * np.ones(AREA_KM2.shape)
    write_map("2019.nc", LON, LAT, "km-2 h-1", ("months since 2019-07-01", [0, 1]), rate=rates[:2])
    write_map("2020.nc", LON, LAT, "km-2 h-1", ("days since 2020-07-01", [15]), rate=rates[2:])
    cli("grid 2019.nc 2020.nc -o out.nc", grid_options("WORLD"))
    density = read("out.nc", "LNT_CLIM")[0]
    np.testing.assert_allclose(density[6:8].mean(axis=(1, 2)), [2, 5], rtol=1e-3)
    assert (np.delete(density, [6, 7], axis=0) < -9e36).all()


def test_maps_that_are_not_densities_or_are_several(cli):
    write_map("map.nc", LON, LAT, "K", temperature=AREA_KM2)
    cli.refuses("grid map.nc -o out.nc", grid_options("US"), saying=["map.nc", "temperature in 'K'"])
    write_map("map.nc", LON, LAT, "km-2 day-1", lis=AREA_KM2, otd=AREA_KM2)
    cli.refuses("grid map.nc -o out.nc", grid_options("US"), saying=["--density-variable", "lis, otd"])
    cli("grid map.nc -o out.nc --density-variable otd", grid_options("US"))


def test_a_real_lis_orbit(shared, here):
    orbit = next(shared.glob("samples/lis/*"))
    grid_options("WORLD")
    copies = [orbit, shutil.copy(orbit, "copy.nc")]
    tally = lnox.grid_flashes(observations=copies, grid="GRIDDESC", grid_name="WORLD", output="out.nc")
    assert (tally.counted, tally.filtered.total(), tally.records) == (203, 203, 1)
    hours = read("out.nc", "VIEW_HOURS")[0]
    assert np.nansum(flashes_per_hour("out.nc")[7] * hours[7]) == pytest.approx(203)
    view_km2 = np.cos(np.radians(read(orbit, "viewtime_lat"))) * (np.radians(0.5) * 6370) ** 2
    exposure_km2_s = (view_km2 * read(orbit, "viewtime_effective_obs")).sum()
    assert (hours * cell_km2("out.nc")).sum() * 3600 == pytest.approx(exposure_km2_s, rel=1e-4)
    with opened(orbit) as dataset:
        start = from_tai93(dataset["orbit_summary_TAI93_start"][...])
        assert start == np.datetime64(dataset["orbit_summary_UTC_start"][...].rstrip("Z"))


def test_twelve_maps_go_to_the_months_that_their_file_numbers(cli):
    months = np.roll(np.arange(1, 13), 6)  # a southern year, from July
    with netCDF4.Dataset("map.nc", "w") as dataset:
        for name, values in (("month", months), ("lat", LAT), ("lon", LON)):
            dataset.createDimension(name, len(values))
            dataset.createVariable(name, "f8", name)[:] = values
        rate = dataset.createVariable("rate", "f8", ("month", "lat", "lon"))
        rate[:], rate.units = months[:, None, None] * np.ones(AREA_KM2.shape), "km-2 h-1"
    cli("grid map.nc -o out.nc", grid_options("WORLD"))
    np.testing.assert_allclose(read("out.nc", "LNT_CLIM")[0].mean(axis=(1, 2)), np.arange(1, 13), rtol=1e-3)


def monthly_maps():
    """Each month's density is its number."""
    months = np.arange(1, 13)
    rate = ("month", "lat", "lon"), months[:, None, None] * np.ones(AREA_KM2.shape), {"units": "km-2 h-1"}
    return xarray.Dataset({"rate": rate}, {"month": months, "lat": LAT, "lon": LON})


def monthly_means(path):
    return np.maximum(read(path, "LNT_CLIM")[0].mean(axis=(1, 2), dtype=float), -1)


@pytest.mark.parametrize("month", [7, [7]], ids=["scalar", "dimension"])
@pytest.mark.parametrize(
    ("name", "label"),
    [("month", 7), ("mon", 7), ("month", "Jul"), ("time", "July"), ("time", 201807), ("t", "2018-07")],
)
def test_one_map_serves_the_month_that_it_names(cli, month, name, label):
    july = monthly_maps().sel(month=month).assign_coords(month=[label] if np.ndim(month) else label)
    july.rename({} if name == "month" else {"month": name}).to_netcdf("july.nc", format="NETCDF3_64BIT")
    assert "July alone, and 11 months" in cli("grid july.nc -o out.nc", grid_options("WORLD")).err
    np.testing.assert_allclose(monthly_means("out.nc"), [-1] * 6 + [7] + [-1] * 5, rtol=1e-3)


def dated_by_cdo(one):
    time = "time", [20130015.5 + 100 * one.month.item()], {"units": "day as %Y%m%d.%f"}
    return one.drop_vars("month").expand_dims("time").assign_coords(time=time)


@pytest.mark.parametrize("saved", [xarray.Dataset.copy, xarray.Dataset.reset_coords, dated_by_cdo])
def test_a_year_in_twelve_files(cli, saved):
    for month in range(1, 13):
        saved(monthly_maps().sel(month=month)).to_netcdf(f"map{month}.nc")
    assert cli("grid map*.nc -o out.nc", grid_options("WORLD")).err == ""
    np.testing.assert_allclose(monthly_means("out.nc"), np.arange(1, 13), rtol=1e-3)


@pytest.mark.parametrize("month", [0, 13, 6.5, np.nan, "Enero", 201813])
def test_a_doubtful_month_is_refused(cli, month):
    monthly_maps().sel(month=[7]).assign_coords(month=[month]).to_netcdf("map.nc")
    cli.refuses("grid map.nc -o out.nc", grid_options("WORLD"), saying=["map.nc", "1 to 12", "drop that variable"])


def test_a_mean_over_months_serves_the_year(cli):
    mean = monthly_maps().mean("month", keep_attrs=True)
    averaged = mean.expand_dims(month=[6.5])
    averaged.rate.attrs = {"units": "km-2 h-1", "cell_methods": "month: mean"}
    stamped = mean.assign_coords(time=np.datetime64("2020-07-01", "ns"))
    for one, warns in ((mean, False), (averaged, True), (stamped, True)):
        one.to_netcdf("map.nc")
        assert ("whole year" in cli("grid map.nc -o out.nc --overwrite", grid_options("WORLD")).err) == warns
        np.testing.assert_allclose(monthly_means("out.nc"), 6.5, rtol=1e-3)


@pytest.mark.parametrize("flavour", ["NETCDF4", "NETCDF3_64BIT"])
def test_months_that_are_named_come_in_any_order(cli, flavour):
    names = "January February March April May June July August September October November December"
    monthly_maps().assign_coords(month=names.split()).sortby("month").to_netcdf("maps.nc", format=flavour)
    cli("grid maps.nc -o out.nc", grid_options("WORLD"))
    np.testing.assert_allclose(monthly_means("out.nc"), np.arange(1, 13), rtol=1e-3)


@pytest.mark.parametrize("months", [np.arange(7, 19), [1, 1, *range(3, 13)]])
def test_labels_that_are_not_the_twelve_months_are_refused(cli, months):
    monthly_maps().assign_coords(month=months).to_netcdf("maps.nc")
    cli.refuses("grid maps.nc -o out.nc", grid_options("WORLD"), saying=["maps.nc", "numbered 1 to 12"])


@pytest.mark.filterwarnings("ignore:Variable time has datetime type and a bounds variable")
def test_bounds_that_xarray_counts_from_another_time(cli):
    edges = np.arange("2019-01", "2020-02", dtype="datetime64[M]").astype("datetime64[ns]")
    maps = monthly_maps().rename(month="time").assign_coords(time=edges[1:])
    maps["bounds"], maps.time.attrs["bounds"] = (("time", "side"), np.transpose([edges[:-1], edges[1:]])), "bounds"
    maps.to_netcdf("maps.nc")
    cli("grid maps.nc -o out.nc", grid_options("WORLD"))
    np.testing.assert_allclose(monthly_means("out.nc"), np.arange(1, 13), rtol=1e-3)


@pytest.mark.parametrize(
    "labels",
    [np.arange(1, 13), [f"{n:02d}" for n in range(1, 13)], 201801 + np.arange(12), 15 + 30.4 * np.arange(12)],
    ids=["numbers", "texts", "yyyymm", "days"],
)
def test_a_month_along_another_dimension(cli, labels):
    maps = monthly_maps().assign_coords(month=labels).swap_dims(month="record").roll(record=1, roll_coords=True)
    maps.to_netcdf("maps.nc")
    cli("grid maps.nc -o out.nc", grid_options("WORLD"))
    np.testing.assert_allclose(monthly_means("out.nc"), np.arange(1, 13), rtol=1e-3)


NAMES = np.array([f"{date(2018, month, 1):%B}" for month in range(1, 13)])
MID_MONTHS = np.arange("2018-01", "2019-01", dtype="datetime64[M]") + np.timedelta64(14, "D")


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("time", np.arange(1, 13)),
        ("time", np.arange(12)),
        ("time", NAMES),
        ("time", 201801 + np.arange(12)),
        ("time", 20180115.5 + 100 * np.arange(12)),
        ("time", 2018 + np.arange(12) / 12),
        ("time", 2018 + (np.arange(12) + 0.5) / 12),
        ("time", MID_MONTHS.astype(str)),
        ("month", MID_MONTHS.astype("datetime64[M]").astype(str)),
        ("day_of_year", 15 + 30.4 * np.arange(12)),
        ("month_name", NAMES),
        ("label", NAMES),
        ("date", 20180115 + 100 * np.arange(12)),
        ("date", MID_MONTHS.astype(str)),
    ],
)
def test_months_under_other_names(cli, name, labels):
    maps = monthly_maps().drop_vars("month").rename(month="record" if name in ("month_name", "label", "date") else name)
    along = maps.rate.dims[0]
    maps = maps.assign_coords({name: (along, labels), "month_length": (along, DAYS)})
    maps = maps.isel({along: np.random.default_rng(0).permutation(12)})
    maps.assign_coords({"record": np.arange(12)} if along == "record" else {}).to_netcdf("maps.nc")
    assert cli("grid maps.nc -o out.nc", grid_options("WORLD")).err == ""
    np.testing.assert_allclose(monthly_means("out.nc"), np.arange(1, 13), rtol=1e-3)


@pytest.mark.parametrize("labels", [{"month": list("JFMAMJJASOND")}, {"time": 730.0 * np.arange(12)}])
def test_labels_that_cannot_be_read_are_warned_of(cli, labels):
    monthly_maps().drop_vars("month").rename(month=next(iter(labels))).assign_coords(labels).to_netcdf("maps.nc")
    assert "start in January" in cli("grid maps.nc -o out.nc", grid_options("WORLD")).err
    np.testing.assert_allclose(monthly_means("out.nc"), np.arange(1, 13), rtol=1e-3)


@pytest.mark.parametrize(
    ("name", "first"), [("year", 2010), ("time", 2010), ("hour", 1), ("Local_hour", 0), ("doy", 1)]
)
def test_twelve_maps_of_something_else_are_refused(cli, name, first):
    monthly_maps().assign_coords(month=first + np.arange(12)).rename(month=name).to_netcdf("maps.nc")
    cli.refuses("grid maps.nc -o out.nc", grid_options("WORLD"), saying=["maps.nc", "each calendar month"])


@pytest.mark.parametrize("label", [{"season": "JJA"}, {"season": 3}, {"time": "winter"}, {"hour": 14}])
def test_one_map_of_part_of_the_year_is_refused(cli, label):
    monthly_maps().mean("month", keep_attrs=True).assign_coords(label).to_netcdf("map.nc")
    cli.refuses("grid map.nc -o out.nc", grid_options("WORLD"), saying=["map.nc", "neither a month nor a year"])


def test_other_labels_leave_one_map_to_the_year(cli):
    labels = {"season": "ANN", "year": 2018, "surface": "marine", "sensor": "LIS"}
    monthly_maps().mean("month", keep_attrs=True).assign_coords(labels).assign(made_on=20190301).to_netcdf("map.nc")
    assert cli("grid map.nc -o out.nc", grid_options("WORLD")).err == ""
    np.testing.assert_allclose(monthly_means("out.nc"), 6.5, rtol=1e-3)


def test_a_stamp_without_bounds_may_be_of_a_year(cli):
    monthly_maps().sel(month=[1]).assign_coords(month=MID_MONTHS[:1]).rename(month="time").to_netcdf("map.nc")
    assert "January alone" in cli("grid map.nc -o out.nc", grid_options("WORLD")).err


@pytest.mark.parametrize("calendar", ["noleap", "standard"])
def test_a_climatology_dated_in_the_year_zero(cli, calendar):
    time = "time", 15 + 30.4 * np.arange(12), {"units": "days since 0000-01-01", "calendar": calendar}
    monthly_maps().rename(month="time").assign_coords(time=time).to_netcdf("maps.nc")
    cli("grid maps.nc -o out.nc", grid_options("WORLD"))
    np.testing.assert_allclose(monthly_means("out.nc"), np.arange(1, 13), rtol=1e-3)


def write_bounded(months, starts, ends, attribute):
    bounds = np.array([starts, ends], "datetime64[D]").astype(float).T
    maps = monthly_maps().sel(month=months).rename(month="time").assign(bounds=(("time", "side"), bounds))
    labels = {"units": "days since 1970-01-01", attribute: "bounds"}
    maps.assign_coords(time=("time", bounds.mean(axis=1), labels)).to_netcdf("maps.nc")


MONTH_STARTS, DAY = np.arange("2010-01", "2011-01", dtype="datetime64[M]"), np.timedelta64(1, "D")


@pytest.mark.parametrize(
    ("months", "starts", "ends", "expected"),
    [
        ([7], ["2018-01-01"], ["2019-01-01"], [7] * 12),
        ([7], ["2010-01-16"], ["2019-12-16"], [7] * 12),
        ([2], ["2010-02-01"], ["2019-03-01"], [-1, 2] + [-1] * 10),
        (range(1, 13), MONTH_STARTS, MONTH_STARTS + 109, range(1, 13)),
        (range(1, 13), MONTH_STARTS - DAY, MONTH_STARTS + 109 - DAY, range(1, 13)),
        (range(1, 13), MONTH_STARTS + 14 * DAY, MONTH_STARTS + 108 + 14 * DAY, range(1, 13)),
    ],
    ids=["a year", "ten years of stamps", "ten Februaries", "ten of each month", "a day early", "stamps of each"],
)
@pytest.mark.parametrize("attribute", ["bounds", "climatology"])
def test_means_over_years(cli, months, starts, ends, expected, attribute):
    write_bounded(list(months), starts, ends, attribute)
    cli("grid maps.nc -o out.nc", grid_options("WORLD"))
    np.testing.assert_allclose(monthly_means("out.nc"), expected, rtol=1e-3)


@pytest.mark.parametrize(
    ("start", "end"),
    [("2018-07-01", "2018-10-01"), ("1995-06-01", "2013-09-01"), ("2007-12-01", "2018-03-01"),
     ("2010-07-16", "2019-07-16")],
    ids=["a summer", "many summers", "many winters", "Julys or years"],
)  # fmt: skip
@pytest.mark.parametrize("attribute", ["bounds", "climatology"])
def test_a_season_is_no_month_or_year(cli, start, end, attribute):
    write_bounded([8], [start], [end], attribute)
    cli.refuses("grid maps.nc -o out.nc", grid_options("WORLD"), saying=["maps.nc", "season", "drop its time"])

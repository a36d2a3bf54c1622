"""Which months a file's maps serve, by their labels and their time bounds."""

from datetime import date

import numpy as np
import pytest
import xarray

from makers.observed import grid_options
from makers.support import read

LON, LAT = np.arange(-179, 180, 2.0), np.arange(-89, 90, 2.0)


def monthly_maps():
    """Each month's density is its number."""
    months = np.arange(1, 13)
    rate = ("month", "lat", "lon"), months[:, None, None] * np.ones((len(LAT), len(LON))), {"units": "km-2 h-1"}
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
    maps = maps.assign_coords({name: (along, labels), "month_length": (along, np.full(12, 30))})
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

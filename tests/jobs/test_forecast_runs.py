"""Whole commands on made-up GFS files, whose hourly rain is known."""

import re
from datetime import datetime, timedelta
from pathlib import Path

import netCDF4
import numpy as np
import pytest

import lnox
from lnox.cli import main

pytest.importorskip("eccodes")
from makers.grib_files import CYCLE, message, relabelled, write_messages

pytestmark = pytest.mark.usefixtures("here")

HOUR, SHAPE = timedelta(hours=1), (8, 10)
RANDOM = np.random.default_rng(24)
RAIN_MM = RANDOM.integers(1, 9, (72, *SHAPE)) * (RANDOM.random((72, *SHAPE)) < 0.3)
CAPE = RANDOM.integers(500, 3000, (73, *SHAPE))
LAYERED = {"scheme": "cape-rain", "layers": "layers.txt"}


def gfs(leads, hour=0):
    """Write the files of the cycle at this hour. All cycles agree on the weather."""
    Path("layers.txt").write_text("top_pa = 5000\nsigma = [1, 0.8, 0.5, 0.2, 0]\n")
    cycle, paths = CYCLE + hour * HOUR, []
    for lead in leads:
        instants = {"CAPE": CAPE[hour + lead], "PRES": np.full(SHAPE, 1e5), "LAND": np.ones(SHAPE)}
        messages = [message(name, values, lead, cycle=cycle) for name, values in instants.items()]
        for start in ((lead - 1) // 6 * 6, 0) if lead else ():
            messages.append(message("ACPCP", RAIN_MM[hour + start : hour + lead].sum(0), (start, lead), cycle=cycle))
        paths.append(write_messages(f"gfs.{cycle:%d}.t{cycle:%H}z.pgrb2.0p25.f{lead:03d}", *messages))
    return paths


def stored(path, name="NO"):
    with netCDF4.Dataset(path) as dataset:
        return np.array(dataset[name][:])


def observed(hours):
    """Write a flash for each millimetre, in the hour and the cell in which it fell."""
    rows = [
        f"{CYCLE + int(hour) * HOUR + timedelta(minutes=5 * n + 1):%FT%T},{column / 4 - 100},{40 - row / 4}"
        for hour, row, column in np.argwhere(RAIN_MM[:hours])
        for n in range(RAIN_MM[hour, row, column])
    ]
    Path("flashes.csv").write_text("\n".join(["time,lon,lat", *rows]))
    return "flashes.csv"


@pytest.mark.parametrize("scheme", ["simple", "cape-rain"])
def test_emissions_are_in_the_hours_and_cells_of_the_rain(here, scheme):
    budget = lnox.run(scheme=scheme, met=gfs(range(9)), column_out="out.nc", format="ioapi")
    assert (budget.start, budget.records) == (CYCLE, 8)
    np.testing.assert_array_equal(stored("out.nc")[:, 0, ::-1] > 0, RAIN_MM[:8] > 0)


@pytest.mark.parametrize("first", [0, 1])
def test_24_files_are_a_whole_day_for_cmaq(here, first, caplog):
    met = gfs(range(first, 25))
    budget = lnox.run(met=met, host="cmaq", output="day.nc", **LAYERED)
    assert (budget.start, budget.end, len(stored("day.nc"))) == (CYCLE, CYCLE + 24 * HOUR, 24 * 4 + 1)
    assert "not whole days" not in caplog.text and main(["check", "--host", "cmaq", "day.nc"]) == 0
    assert "GFS; cycle 2024-07-01 00:00, leads 0 h to 24 h" in budget.settings["forecast"]
    joined = write_messages("joined.grib2", *(path.read_bytes() for path in [*reversed(met), met[3]]))
    lnox.run(met=[joined], end=CYCLE + 24 * HOUR, host="cmaq", output="joined.nc", **LAYERED)
    np.testing.assert_array_equal(stored("day.nc"), stored("joined.nc"))


def test_a_last_hour_that_starts_at_midnight_is_kept(here):
    met = gfs(range(1, 8), hour=18)
    plain, hosted = (lnox.run(met=met, output=f"{host}.nc", host=host, **LAYERED) for host in (None, "cmaq"))
    assert hosted.total_mol == pytest.approx(plain.total_mol, 1e-6) and hosted.end == CYCLE + 25 * HOUR


def test_a_newer_cycle_rewrites_only_its_days(here):
    daily = LAYERED | {"host": "cmaq", "output": "day{date:%d}.nc", "resume": True}
    older = gfs(range(6, 49, 6))
    lnox.run(met=older, workers=2, **daily)
    budget = lnox.run(met=older + gfs(range(6, 25, 6), hour=24), **daily)
    assert [path.name for path in budget.kept] == ["day01.nc"]
    for day in (1, 2):
        with netCDF4.Dataset(f"day0{day}.nc") as dataset:
            text = "".join(f"{dataset.FILEDESC}{dataset.HISTORY}".split())
        assert f"cycle2024-07-0{day}00:00,leads0hto24h" in text and f"cycle2024-07-0{3 - day}" not in text


def test_a_missing_hour_stops_a_run_and_is_left_out_of_a_fit(here, capsys, caplog):
    met = gfs([1, 2, 3, 5, 6, 7])
    assert main(["run", "--scheme", "simple", "--met", *map(str, met), "--column-out", "out.nc"]) == 1
    assert "lead 4 h of cycle 2024-07-01 00:00 is missing. Look for gfs.01.t00z.pgrb2.0p25.f004" in (
        capsys.readouterr().err
    )
    lnox.fit_scaling(scheme="cape-rain", met=met, strikes=observed(7), output="factors.nc")
    assert "has gaps: 2 records from 2024-07-01 03:00" in caplog.text


@pytest.mark.parametrize(
    "leads, warning", [([2, 3, 4], "starts at 2024-07-01 02:00, as .*f001"), ([6, 9, 12], "as if a file were missing")]
)
def test_a_first_file_that_seems_missing_draws_a_warning(here, caplog, leads, warning):
    lnox.run(scheme="simple", met=gfs(leads), column_out="out.nc")
    assert re.search(warning, caplog.text)


def test_a_fit_gives_back_the_flashes_that_it_saw(here):
    met, flashes = gfs(range(1, 13)), observed(12)
    lnox.fit_monthly(met=met, strikes=flashes, output="params.nc")
    budget = lnox.run(scheme="mnldn", met=met, params="params.nc", column_out="out.nc")
    assert budget.cg_flashes == pytest.approx(RAIN_MM[:12].sum(), 1e-3)


def test_sharing_and_ranking_take_forecasts(here):
    met, flashes = gfs(range(3, 49, 3)), observed(48)
    daily = RAIN_MM[:48].reshape(2, 24, *SHAPE).sum(1)
    rows = [f"2024-07-0{d + 1},{x / 4 - 100},{40 - y / 4},{daily[d, y, x]}" for d, y, x in np.argwhere(daily)]
    Path("daily.csv").write_text("\n".join(["date,lon,lat,count", *rows]))
    budget = lnox.run(met=met, strikes="daily.csv", share_by="cape-rain", column_out="out.nc")
    assert (budget.start, budget.records) == (datetime(2024, 7, 1), 48)
    assert budget.cg_flashes == pytest.approx(RAIN_MM[:48].sum(), 1e-3)
    assert main(["evaluate", "--met", *map(str, met), "--strikes", flashes, "--schemes", "simple,cape-rain"]) == 0


@pytest.mark.parametrize("last, told, count", [(3, {}, 1), (6, {}, 0), (3, {"leads": "6-"}, 0)])
def test_an_older_cycle_after_the_newest_ends_draws_one_warning(here, caplog, last, told, count):
    lnox.run(scheme="simple", met=gfs(range(1, 13)) + gfs(range(1, last + 1), hour=6), column_out="out.nc", **told)
    assert caplog.text.count("stands in") == caplog.text.count("for hours from 2024-07-01 09:00 on") == count


def test_the_report_names_the_files_of_the_run(here):
    met, start = gfs(range(1, 7)) + gfs(range(1, 7), hour=6), CYCLE + 7 * HOUR
    budget = lnox.run(scheme="cape-rain", met=met, start=start, end=start + 2 * HOUR, column_out="out.nc")
    assert "t06z.pgrb2.0p25.f002 and 2 more" in repr(budget) and "t00z" not in repr(budget)


def test_the_advice_on_cycles_with_different_rains_works(here, cli):
    gfs([1, 2])
    for lead in (1, 2):
        fields = [("APCP", RAIN_MM[:lead].sum(0), (0, lead)), ("CAPE", CAPE[lead], lead)]
        write_messages(f"gfs.new{lead}", *(message(*one, cycle=CYCLE + 6 * HOUR) for one in fields))
    run = "run --scheme cape-rain --met gfs.* --start 2024-07-01T06 --end 2024-07-01T07 --overwrite --column-out out.nc"
    advice = ["--cycle 2024-07-01T06", "--rain total"]
    cli.refuses(run, saying=advice)
    for option in advice:
        assert "total rain" in cli(run, option).out


def test_ecmwfs_lightning_needs_no_mars_section(here):
    totals = []
    for name, labels in (("mars", {"model": "ifs"}), ("bare", {"centre": 98, "tablesVersion": 32})):
        one = message("litota", RAIN_MM[0], (0, 3), statistic="mean", **labels)
        if name == "bare":
            one = relabelled(one, deleteLocalDefinition=1)
            assert one[16 + 21 + 4] == 3  # The grid follows section 1 at once.
        totals.append(lnox.run(scheme="ecmwf", met=write_messages(name, one), column_out=f"{name}.nc").total_mol)
    assert totals[0] == totals[1] > 0


def test_an_empty_folder_and_a_cumulus_scheme_are_told_plainly(here, cli, shared):
    Path("empty").mkdir()
    cli.refuses("run --scheme cape-rain --met empty --column-out out.nc", saying=["empty: this folder holds no files"])
    with pytest.raises(lnox.InputError, match="needs resolved storms, from a run with no cumulus scheme"):
        lnox.run(scheme="lopez", met=shared / "samples/storms/kain_fritsch/wrfout.nc", column_out="out.nc")


def test_a_run_says_when_its_leads_are_far_from_those_of_its_fit(caplog):
    lnox.fit_scaling(scheme="cape-rain", met=gfs(range(7)), flash_rate=1, output="factors.nc")
    for met, is_far in ((gfs(range(7), hour=12), False), (gfs(range(36, 43)), True)):
        caplog.clear()
        lnox.run(met=met, params="factors.nc", column_out="columns.nc", overwrite=True)
        assert ("other leads" in caplog.text) == is_far

"""Each host's files, taken in by that host's own rule, give the moles of the plain run."""

import os
import shutil
import subprocess
from datetime import datetime, timedelta
from pathlib import Path

import netCDF4
import numpy as np
import pytest

import lnox
from makers.support import HNLDN, MET, header, opened, read, rewrite, times

FIRST = datetime(2016, 7, 1)


@pytest.fixture
def two_days(summer, cli):
    """48 hours of patchy strikes, and their mol/s. The meteorology has its closing record."""
    rewrite("METCRO2D.nc", take=[0] * 49, start=FIRST)
    random = np.random.default_rng(3)
    density = random.lognormal(-4, 1, (48, 1, 18, 24)) * (random.random((48, 1, 18, 24)) < 0.1)
    rewrite("STRIKES.nc", take=[0] * 48, start=FIRST, put={"LNT": density * random.integers(0, 3, (48, 1, 1, 1))})
    cli(HNLDN, "-o plain.nc")
    return read("plain.nc")


def as_cmaq(path):
    """The moles in each step, and the step's middle in hours."""
    rates, hours = read(path), np.array([(time - FIRST) / timedelta(hours=1) for time in times(path)])
    return (rates[1:] + rates[:-1]) / 2 * np.diff(hours)[0] * 3600, (hours[1:] + hours[:-1]) / 2


@pytest.mark.parametrize("step", [12, 15, 20, 60, 90, 180])
def test_cmaq_takes_in_every_mole_on_time(cli, two_days, step):
    report = cli(HNLDN, f"--host cmaq --step {step} -o day{{date:%d}}.nc --column-out column{{date:%d}}.nc")
    assert not report.err
    for day, expected in zip(("01", "02"), two_days.reshape(2, 24, 35, 18, 24) * 3600, strict=True):
        moles, hours = as_cmaq(f"day{day}.nc")
        np.testing.assert_allclose(moles.sum(axis=0), expected.sum(axis=0), rtol=1e-5)
        np.testing.assert_allclose(read(f"column{day}.nc")[:, 0], read(f"day{day}.nc").sum(axis=1), rtol=1e-5)
        middle = np.average(np.arange(24) + 0.5, weights=expected.sum(axis=(1, 2, 3)))
        assert np.average(hours % 24, weights=moles.sum(axis=(1, 2, 3))) == pytest.approx(middle, abs=step / 600)
        cli(f"check day{day}.nc --host cmaq", MET)
    assert lnox.summary(files="day*.nc").total_mol == pytest.approx(two_days.sum() * 3600)


def test_cmaq_by_default_has_little_hourly_error(cli, two_days):
    cli(HNLDN, "--host cmaq -o out.nc")
    hourly = as_cmaq("out.nc")[0].reshape(48, -1, 35, 18, 24).sum(axis=1)
    error = abs(hourly - two_days * 3600).sum() / hourly.sum()
    assert error < 0.25
    assert lnox.compare(runs=["plain.nc", "out.nc"]).differences[0].error == pytest.approx(error, rel=1e-4)
    cli("plot plain.nc out.nc --dpi 30 -o out.png")


def test_a_day_of_mcip_with_its_closing_record_is_one_day(cli, two_days):
    cli(HNLDN, "--host cmaq --end 2016-07-02T00 -o out.nc")
    assert times("out.nc")[-1] == FIRST + timedelta(days=1)
    assert as_cmaq("out.nc")[0].sum() == pytest.approx(two_days[:24].sum() * 3600)


@pytest.mark.parametrize("options", ["--host cmaq", "--host camx --camx-zone 6 --step 30"])
def test_resume(cli, two_days, options):
    command = f"{HNLDN} {options} -o day{{date:%d}}.nc --resume"
    cli(command)
    days = len(list(Path().glob("day*")))
    assert f"Kept {days} of" in cli(command).out
    assert "Wrote" not in cli(command, "--start 2016-07-01T12").out
    assert "Kept" not in cli(command, "--step 20").out
    assert lnox.summary(files="day*.nc").total_mol == pytest.approx(two_days.sum() * 3600)


@pytest.mark.parametrize(("zone", "step"), [(0, 60), (6, 30), (-8, 120)])
def test_camx(cli, two_days, zone, step):
    report = cli(
        HNLDN, f"--host camx --camx-zone {zone} --step {step} -o out.nc --format", "ioapi4" if zone else "ioapi"
    ).out
    assert f"Ems_Input_Frequency = {step}.," in report and f"Time_Zone = {zone}," in report
    expected = np.repeat(two_days, 2, axis=0).reshape(-1, step // 30, 35, 18, 24).sum(axis=1) * 1800
    np.testing.assert_allclose(read("out.nc"), expected, rtol=1e-5)
    assert times("out.nc")[0] == FIRST - timedelta(hours=zone)
    assert np.array_equal(read("out.nc", "ETFLAG")[:-1], read("out.nc", "TFLAG")[1:])
    assert {"ITZON": zone, "CPROJ": 2, "CAMx_NAME": "EMISSIONS"}.items() <= header("out.nc").items()
    assert lnox.compare(runs=["plain.nc", "out.nc"]).differences[0].error < 1e-6
    cli("check out.nc --host camx", MET)
    assert not lnox.check("out.nc") and not lnox.check("plain.nc", host="camx")


@pytest.fixture
def wrf(cli, shared):
    shutil.copy(shared / "samples/storms/grell/wrfout.nc", "wrfout")
    run = "run --scheme simple --met wrfout --start 2018-09-17T12 --end 2018-09-17T23"
    cli(run, "-o plain.nc")
    return run, read("plain.nc")


def per_km2_h(mol_s):
    with opened("wrfout") as wrfout:
        factor = wrfout["MAPFAC_M"][0] if "MAPFAC_M" in wrfout.variables else None
        if factor is None:
            lat, lon = np.radians(wrfout["XLAT"][0].astype(float)), np.radians(wrfout["XLONG"][0].astype(float))
            factor = wrfout.DY / 6_370_000 / np.hypot(np.gradient(lat, axis=0), np.cos(lat) * np.gradient(lon, axis=0))
        return mol_s * 3600 / (wrfout.DX * wrfout.DY / 1e6) * factor**2


@pytest.mark.parametrize(("stream", "name", "warning"), [("aircraft", "EAC_NO", "CB05"), ("main", "E_NO", "--add-to")])
def test_wrf_chem(cli, wrf, stream, name, warning):
    run, mol_s = wrf
    report = cli(run, "--host wrf-chem -o out.nc --wrf-stream", stream)
    assert warning in report.err and f"= {mol_s.shape[1]}," in report.out
    np.testing.assert_allclose(read("out.nc", name), per_km2_h(mol_s), rtol=5e-3)
    with opened("out.nc") as file:
        assert file[name].FieldType == 104 and file["Times"][1].tobytes() == b"2018-09-17_13:00:00"
    assert lnox.compare(runs=["plain.nc", "out.nc"]).differences[0].error < 1e-6
    problems = lnox.check("out.nc", host="wrf-chem", met="wrfout").problems
    assert all("MMINLU" in problem or "ISWATER" in problem for problem in problems)


def test_adding_to_wrfchemi(cli, wrf):
    run, mol_s = wrf
    with netCDF4.Dataset("wrfchemi", "w", format="NETCDF3_CLASSIC") as file:
        sizes = {"Time": None, "emissions_zdim": 2, "south_north": mol_s.shape[2], "west_east": mol_s.shape[3]}
        for name, size in (sizes | {"DateStrLen": 19}).items():
            file.createDimension(name, size)
        file.TITLE = "EMISSIONS"
        stamps = [list(f"2018-09-17_{hour}:00:00") for hour in (14, 16, 18)]
        file.createVariable("Times", "S1", ("Time", "DateStrLen"))[:] = np.array(stamps, "S1")
        for name in ("E_CO", "E_NO"):
            file.createVariable(name, "f4", tuple(sizes)).units = "mol km^-2 hr^-1"
            file[name][:] = 7
    assert f"kemit = {mol_s.shape[1]}," in cli(run, "--host wrf-chem --add-to wrfchemi -o out.nc").out
    others = read("out.nc", "E_CO")
    assert (others[:, :2] == 7).all() and not others[:, 2:].any() and header("out.nc")["TITLE"] == "EMISSIONS"
    expected = per_km2_h((mol_s[2:8:2] + mol_s[3:8:2]) / 2)
    np.testing.assert_allclose(read("out.nc", "E_NO") - others, expected, rtol=5e-3, atol=1e-6)
    cli("summary out.nc")
    cli.refuses(run, "--host wrf-chem --add-to out.nc -o again.nc", saying=["already"])
    cli.refuses(run, "--host wrf-chem --add-to wrfchemi -o wrfchemi --overwrite", saying=["wrfchemi"])
    cli.refuses(run, "--host wrf-chem --add-to wrfchemi -o late.nc --start 2018-09-17T15", saying=["must be whole"])


def test_adding_to_daily_ioapi_files(cli, two_days):
    for day in (1, 2):
        name = rewrite(
            "STRIKES.nc", f"area{day:02d}", take=[0] * 25, start=datetime(2016, 7, day), put={"NO": 2, "CO": 3}
        )
        with opened(rewrite(name, drop=["LNT"]), "a") as file:
            file["NO"].units = "moles/s"
    cli(HNLDN, "--host cmaq --add-to area{date:%d} -o both{date:%d}")
    assert np.array_equal(read("both02", "CO")[:, :1], read("area02", "CO")) and not read("both02", "CO")[:, 1:].any()
    added = as_cmaq("both02")[0].sum(axis=0) - 2 * 86_400 * (np.arange(35) == 0)[:, None, None]
    np.testing.assert_allclose(added, two_days[24:].sum(axis=0) * 3600, rtol=1e-5, atol=0.1)
    cli("check both02 --host cmaq", MET)
    assert lnox.summary(files="both*").total_mol == pytest.approx(two_days.sum() * 3600 + 2 * 2 * 86_400 * 18 * 24)


def test_hemco(cli, shared):
    run = "run --scheme precipitation --flash-scaling 1 --met", shared / "samples/global/*"
    cli(*run, "-o plain.nc")
    assert "EFY xyz kg/m2/s NO" in cli(*run, "--host hemco -o out.nc").out
    flux = read("out.nc")
    np.testing.assert_allclose(flux[:-1], read("plain.nc"), rtol=1e-6)
    assert not flux[-1].any()
    assert lnox.summary(files="out.nc").records == len(flux) - 1
    assert lnox.check("out.nc", host="hemco") and not lnox.check("plain.nc", host="hemco")


def test_what_a_host_cannot_take_is_refused(cli, two_days):
    for words, saying, status in [
        ("--host cmaq --step 5", "12 to", 2), ("--host cmaq --step 50", "divide a day", 2),
        ("--step 15 --format ioapi", "--host", 2), ("--host cmaq --step month", "divide a day", 2),
        ("--host cmaq --format cf", "--format", 2), ("--host hemco", "GEOS", 1), ("--host wrf-chem", "WRF output", 1),
        ("--host camx --add-to plain.nc", "sums", 2), ("--host cmaq --add-to plain.nc", "already", 1),
    ]:  # fmt: skip
        cli.refuses(HNLDN, words, "-o out.nc", saying=[saying], status=status)


def test_check_finds_what_cmaq_would_not(cli, two_days):
    cli(HNLDN, "--host cmaq --end 2016-07-01T23 -o day.nc")
    assert "not whole days" in cli(HNLDN, "--host cmaq --end 2016-07-01T05 -o part.nc").err
    rewrite("day.nc", "fast.nc", step=timedelta(minutes=5))
    rewrite("METCRO3D.nc", "window.nc", window=(slice(1, 18), slice(0, 24)))
    rewrite("METCRO3D.nc", "lower.nc", VGTOP=np.float32(10_000))
    for file, met, words in [
        ("part.nc", "METCRO3D.nc", "not whole days"), ("fast.nc", "METCRO3D.nc", "its step is 5 min"),
        ("day.nc", "window.nc", "the model's grid"), ("day.nc", "lower.nc", "other edges"),
    ]:  # fmt: skip
        assert words in " ".join(lnox.check(file, host="cmaq", met=met).problems)
    assert "30 min early" in " ".join(lnox.check("plain.nc", host="cmaq").warnings)


def test_strikes_that_cover_less_than_the_meteorology(cli, two_days):
    rewrite("STRIKES.nc", take=range(6, 48))
    assert "covers less than the meteorology" in cli(HNLDN, "-o out.nc").err
    assert "covers less" not in cli(HNLDN, "--start 2016-07-01T06 -o asked.nc").err


@pytest.mark.parametrize("name", ["plain.nc2", "a b!c'd\"$e`f\\g*{h}#.nc", os.fsdecode(b"\xe9t\xe9.nc")], ids=range(3))
@pytest.mark.parametrize(("streams", "daily"), [(None, False), (2, True), (9, False)])
def test_the_printed_lines_in_tcsh(cli, two_days, name, streams, daily):
    report = cli(
        HNLDN, "--host cmaq" if daily else "-v --end 2016-07-02T00", "-o", Path("{date:%Y-%j}" * daily + name)
    ).out
    lines = "\n".join(line for line in report.partition("run script")[2].splitlines() if line.startswith("  "))
    before = f"setenv N_EMIS_GR {streams}\nsetenv GR_EMIS_001 mine\n" * bool(streams) + "set TODAYG = 2016-07-02\n"
    Path("run.csh").write_text(f"{before}{lines}\n{lines}\nenv -0\n")  # twice, as in the loop over days
    listed = subprocess.check_output(["tcsh", "-fe", "run.csh"], env={"PATH": os.environ["PATH"]})
    found = dict(item.split("=", 1) for item in os.fsdecode(listed).split("\0") if item)
    number = (streams or 0) + 1
    assert found[f"GR_EMIS_{number:03d}"] == str(Path.cwd() / ("2016-184" * daily + name))
    assert (found["N_EMIS_GR"], found["USE_NLDN"], found["CTM_LTNG_NO"]) == (str(number), "N", "N")
    assert not streams or found["GR_EMIS_001"] == "mine"


def test_daily_files_for_wrf_chem_that_start_late(cli, wrf):
    report = cli("run --scheme simple --met wrfout --start 2018-09-17T20 --host wrf-chem -o a_{date:%Y-%m-%d_%H:%M:%S}")
    frames = max(len(read(path, "EAC_NO")) for path in Path().glob("a_*"))
    assert f"frames_per_auxinput14 = {frames}," in report.out and "a_<date>" in report.out
    assert "has 4 records" in report.err


def test_adding_to_a_file_that_cmaq_cannot_sample(cli, two_days):
    rewrite("STRIKES.nc", "area", take=[0] * 13, start=FIRST, step=timedelta(minutes=5), put={"NO": 0})
    with opened(rewrite("area", drop=["LNT"]), "a") as file:
        file["NO"].units = "moles/s"
    warnings = cli(HNLDN, "--host cmaq --add-to area -o out.nc").err
    assert "5 min apart" in warnings and "not whole days" in warnings
    assert as_cmaq("out.nc")[0].sum() == pytest.approx(two_days[0].sum() * 3600)

"""Times, windows and reports of `lnox run`."""

import itertools
import os
import pty
import subprocess
import sys
from datetime import datetime, timedelta

import numpy as np
import pytest

import lnox
from makers.paper import sigma_edges, weights_between
from makers.support import HNLDN, MET, PNLDN, header, poke, read, records, rewrite, times

EVENING = datetime(2016, 7, 1, 18)
HOUR = timedelta(hours=1)
AREA_KM2 = 144


def eq9_columns(density, iccg_name="ICCG_SUM"):
    return density * AREA_KM2 * read("LTNGPARMS.nc", "OCNMASK") * 350 * (1 + read("LTNGPARMS.nc", iccg_name)) / 3600


def columns(path):
    return read(path).sum(axis=1, keepdims=True)


def test_budget_and_provenance(summer):
    seen = []
    budget = lnox.run(
        met=["METCRO2D.nc", summer / "METCRO3D.nc"],
        strikes="STRIKES.nc",
        params="LTNGPARMS.nc",
        output="out.nc",
        progress=lambda *step: seen.append(step),
    )
    moles = eq9_columns(read("STRIKES.nc", "LNT")).sum() * 3600
    assert (budget.records, budget.layers, budget.start, budget.step) == (5, 35, EVENING, HOUR)
    assert budget.total_mol == pytest.approx(moles)
    assert read("out.nc").sum() * 3600 == pytest.approx(moles)
    assert budget.flashes == pytest.approx(moles / 350)
    assert budget.tonnes_n == pytest.approx(moles * 14.007e-6, rel=1e-4)
    assert seen == [(done, 5) for done in range(1, 6)]
    assert "molsn: 350 (default)" in header("out.nc")["FILEDESC"]


def test_report_gives_the_next_free_stream(cli, summer, monkeypatch):
    monkeypatch.setenv("N_EMIS_GR", "2")
    report = cli(HNLDN, "-v -o out.nc").out
    for line in ("CTM_LTNG_NO N", "N_EMIS_GR 3", f"GR_EMIS_003 {summer / 'out.nc'}", "GR_EMIS_LAB_003", "tonnes of N"):
        assert line in report
    assert cli(HNLDN, "-o quiet.nc --quiet").out == ""


@pytest.mark.parametrize("command", [HNLDN, PNLDN, f"{PNLDN} --rain-timing current"])
def test_split_files_in_any_order(cli, summer, command):
    cli(command, "-o whole.nc")
    for name, take in (("a", slice(0, 2)), ("b", slice(1, 4)), ("c", slice(4, 5))):
        rewrite("METCRO2D.nc", f"met_{name}", take=take)
        rewrite("STRIKES.nc", f"strikes_{name}", take=take)
    for order in itertools.permutations("abc"):
        split = command.replace("METCRO2D.nc", " ".join(f"met_{name}" for name in (*order, "a")))
        cli(split.replace("STRIKES.nc", " ".join(f"strikes_{name}" for name in order)), "-o split.nc --overwrite")
        np.testing.assert_array_equal(read("split.nc"), read("whole.nc"))


@pytest.mark.parametrize("timing", ["previous", "current"])
def test_a_shared_record_is_taken_as_by_one_run_per_file(cli, summer, timing):
    rewrite("METCRO2D.nc", "early", take=slice(0, 3))
    poke(rewrite("METCRO2D.nc", "late", take=slice(2, 5)), "RC", 0.5, 0)
    for name, files in {"both": "late early", "early": "early", "late": "late"}.items():
        cli(PNLDN.replace("METCRO2D.nc", files), f"--rain-timing {timing} -o {name}.nc")
    np.testing.assert_equal(records("both.nc"), records("early.nc") | records("late.nc"))


def test_time_window(cli, summer):
    cli(HNLDN, "-o whole.nc")
    cli(HNLDN, "-o part.nc --start 2016-07-01T14:00-05:00 --end 2016183:210000")
    assert times("part.nc") == [EVENING + hours * HOUR for hours in (1, 2, 3)]
    np.testing.assert_array_equal(read("part.nc"), read("whole.nc")[1:4])


def test_current_rain_is_a_step_ahead(cli, summer):
    cli(PNLDN, "-o previous.nc")
    assert cli(PNLDN, "-o current.nc --rain-timing current").err == ""
    assert times("current.nc") == times("previous.nc")[:-1]
    np.testing.assert_allclose(columns("current.nc"), columns("previous.nc")[1:], rtol=1e-6)


@pytest.mark.parametrize("minutes", [10, 30, 180])
@pytest.mark.parametrize("scheme", ["pnldn --params LTNGPARMS.nc", "mnldn --params LTNG_RATIO.nc", "simple"])
def test_steady_rain_gives_the_same_rate_at_any_step(cli, summer, scheme, minutes):
    rain_cm_h = read("METCRO2D.nc", "RC")[2]
    rewrite("METCRO2D.nc", put={"RC": rain_cm_h})
    cli("run --scheme", scheme, MET, "-o hourly.nc")
    rewrite("METCRO2D.nc", put={"RC": rain_cm_h * minutes / 60}, step=timedelta(minutes=minutes))
    cli("run --scheme", scheme, MET, "-o other.nc")
    np.testing.assert_allclose(read("other.nc"), read("hourly.nc"), rtol=1e-4)
    assert times("other.nc")[1] == EVENING + timedelta(minutes=minutes)


@pytest.mark.parametrize(("step", "count"), [(2 * HOUR, 5), (HOUR / 2, 3)])
def test_strikes_set_the_step_so_that_none_is_lost(cli, summer, step, count):
    rewrite("METCRO2D.nc", step=step)
    cli(HNLDN, "-o out.nc")
    np.testing.assert_allclose(columns("out.nc"), eq9_columns(read("STRIKES.nc", "LNT"))[:count], rtol=1e-6)


def test_season_is_chosen_per_record(cli, summer):
    for name in ("METCRO2D.nc", "STRIKES.nc"):
        rewrite(name, start=datetime(2015, 3, 31, 22))
    cli(HNLDN, "-o out.nc")
    density = read("STRIKES.nc", "LNT")
    expected = np.concatenate((eq9_columns(density[:2], "ICCG_WIN"), eq9_columns(density[2:], "ICCG_SUM")))
    np.testing.assert_allclose(columns("out.nc"), expected, rtol=1e-6)


def test_rca_wins_over_rc(cli, summer):
    cli(PNLDN, "-o rc.nc")
    rewrite("METCRO2D.nc", put={"RCA": read("METCRO2D.nc", "RC"), "RC": -1})
    cli(PNLDN, "-o rca.nc")
    np.testing.assert_array_equal(read("rca.nc"), read("rc.nc"))


def test_strikes_and_parameters_on_a_parent_grid(cli, summer):
    cli(HNLDN, "-o whole.nc")
    for name in ("METCRO2D.nc", "METCRO3D.nc"):
        rewrite(name, window=(slice(3, 11), slice(5, 24)), GDNAM="ANOTHER")
    cli(HNLDN, "-o nest.nc")
    np.testing.assert_array_equal(read("nest.nc"), read("whole.nc")[..., 3:11, 5:24])


def test_latitude_longitude_cells_have_their_spherical_area(cli, summer):
    for name in ("METCRO2D.nc", "METCRO3D.nc", "STRIKES.nc", "LTNGPARMS.nc"):
        west = 180.0 if name == "STRIKES.nc" else -180.0
        rewrite(name, GDTYP=np.int32(1), XORIG=west, YORIG=-90.0, XCELL=15.0, YCELL=10.0)
    poke("STRIKES.nc", "LNT", 1e-3)
    poke("LTNGPARMS.nc", "OCNMASK", 1)
    cli(HNLDN, "--molsn 1 --molsnic 0 -o out.nc")
    assert read("out.nc")[0].sum() * 3600 == pytest.approx(1e-3 * 4 * np.pi * 6370**2)


@pytest.mark.parametrize("stretch", [1.0, 1.3])
def test_true_layer_pressures(cli, summer, stretch):
    sigma = header("METCRO3D.nc")["VGLVLS"].astype(float)
    edge_pa = sigma_edges(read("METCRO2D.nc", "PRSFC")[:, 0], sigma**stretch, 5000)
    middle_pa = ((edge_pa[:-1] + edge_pa[1:]) / 2).swapaxes(0, 1)
    rewrite("METCRO3D.nc", take=[0] * 5, start=EVENING, put={"PRES": middle_pa}, VGTYP=np.int32(-9999))
    cli(HNLDN, "--pressure met -o out.nc")
    column = eq9_columns(read("STRIKES.nc", "LNT"))
    error = abs(read("out.nc") - column * weights_between(edge_pa).swapaxes(0, 1))
    assert (error <= (2e-6 if stretch == 1 else 5e-3) * column).all()


def test_true_pressures_of_real_sigma_layers_give_the_sigma_result(cli, shared):
    inputs = ["--met", shared / "samples/mcip/*_v1"]
    cli("run --scheme simple --pressure sigma -o sigma.nc", *inputs)
    cli("run --scheme simple --pressure met -o met.nc", *inputs)
    assert (abs(read("met.nc") - read("sigma.nc")) <= 0.02 * columns("sigma.nc")).all()


def test_dry_run(cli, summer):
    report = cli(HNLDN, "--dry-run -o out.nc").out
    assert "LNT in STRIKES.nc" in report
    assert "5, 2016-07-01 18:00 to 2016-07-01 22:00" in report
    assert not (summer / "out.nc").exists()
    report = cli.refuses("run --scheme pnldn --met METCRO2D.nc --dry-run", saying=["SLOPE_lg"]).out
    assert report.index("RC in METCRO2D.nc") < report.index("missing") < report.index("METCRO3D")


def test_warnings_of_what_has_no_effect(cli, summer):
    warnings = cli(HNLDN, "--rain-timing current --molsn 0 --molsnic 0 -o out.nc").err
    assert "--rain-timing has no effect" in warnings
    assert "zero everywhere" in warnings
    assert "does not use --strikes" in cli(PNLDN, "--strikes absent.nc -o other.nc").err


def test_progress_bar_on_a_terminal_only(summer):
    command = [sys.executable, "-m", "lnox", *HNLDN.split(), "--overwrite", "-o", "out.nc"]
    assert subprocess.run(command, capture_output=True, check=True).stderr == b""
    screen, terminal = pty.openpty()
    subprocess.run(command, stderr=terminal, check=True, env=os.environ | {"TERM": "xterm"})
    assert b"100%" in os.read(screen, 1 << 16)
    os.close(screen)
    os.close(terminal)


@pytest.mark.parametrize("by_latitude", ["", "--yield geos-chem"])
def test_a_run_imports_no_heavy_library(summer, by_latitude):
    words = f"{HNLDN} {by_latitude} -qo out.nc".split()
    script = f"import sys, lnox.cli; assert not lnox.cli.main({words}); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "netCDF4" in modules
    assert not {"scipy", "pyproj", "h5py", "polars", "rich", "matplotlib", "xarray", "dask"} & set(modules)


def test_odd_file_names_stay_within_the_header(cli, summer):
    odd = summer / ("été\n" * 30)
    (summer / "STRIKES.nc").rename(odd)
    cli(f"run {MET} --params LTNGPARMS.nc -o out.nc --strikes", odd)
    description = header("out.nc")["FILEDESC"]
    assert description.isascii()
    assert description.isprintable()
    assert len(description) % 80 == 0

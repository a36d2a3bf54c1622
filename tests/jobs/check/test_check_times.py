"""An emission file's dates against those of the meteorology."""

import shutil

import numpy as np
import pytest

import lnox
from makers.global_met import write_globe
from makers.mesh_files import write_cam_history
from makers.rainy_wrf import write_rainy_wrf
from makers.support import opened
from makers.wrf_files import SHAPE, write_wrf


def check_against(host, first_hour, hours):
    write_rainy_wrf(np.ones((hours, *SHAPE)), name := f"met_{first_hour}_{hours}", first_hour)
    return lnox.check("out.nc", host=host, met=name)


@pytest.mark.parametrize("host", ["cmaq", "camx", "wrf-chem"])
def test_a_day_against_other_periods(cli, host):
    write_rainy_wrf(np.ones((24, *SHAPE)), first_hour=24)
    cli("run --met wrfout --scheme simple -o out.nc --host", host)
    same = check_against(host, 24, 24)
    assert "cells, layers, times" in same.compared and "24 of those 24 hours" in same.compared

    def news(verdict):
        problems = [one for one in verdict.problems if one not in same.problems]
        return " ".join(problems), " ".join(one for one in verdict.warnings if "meteorology" in one)

    for first_hour in 0, 48, 264:  # The first two only touch it.
        assert "another day's lightning" in news(check_against(host, first_hour, 24))[0]
    longer = check_against(host, 0, 72)
    assert news(longer) == ("", "") and "24 of those 72 hours" in longer.compared
    assert news(check_against(host, 30, 6)) == ("", "")
    for first_hour, lacking in (24, "06:00 UTC of"), (18, "18:00 to"):
        problems, warnings = news(check_against(host, first_hour, 30))
        assert not problems and lacking in warnings

    problems, warnings = news(lnox.check("out.nc", host=host, met=write_wrf("one", [264])))
    assert not problems and "but the meteorology is for" in warnings
    as_grid = lnox.check("out.nc", host=host, grid="met_264_24")
    assert news(as_grid)[0] == "" and "cells and layers; times were not" in as_grid.compared


def test_camxs_own_meteorology_is_dated_in_its_time_zone(cli):
    """A file of emissions has the header of CAMx's meteorology, and stands in for it."""
    write_rainy_wrf(np.ones((48, *SHAPE)))
    cli("run --met wrfout --scheme simple --host camx --camx-zone 6 -o out.nc")
    assert "47 of those 47 hours" in lnox.check("out.nc", host="camx", met="out.nc").compared


def test_cam_may_repeat_a_file_so_other_dates_only_warn(cli):
    write_globe(hours=(0, 3, 6))
    grid = write_cam_history("cam.nc", np.arange(0, 360, 15.0), np.linspace(-90, 90, 19))
    cli("run --scheme price --met globe.nc --host cam-chem -o out.nc --grid cam.nc")
    with opened(shutil.copyfile("out.nc", "later.nc"), "a") as file:
        file["date"][:] += 10_000
    for path in "out.nc", "later.nc":
        verdict = lnox.check(path, host="cam-chem", met="globe.nc", grid=grid)
        assert verdict.ok and any("SERIAL" in one for one in verdict.warnings) == (path == "later.nc")

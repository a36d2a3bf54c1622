"""An emission file's dates against those of the meteorology."""

import numpy as np
import pytest

import lnox
from makers.rainy_wrf import write_rainy_wrf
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

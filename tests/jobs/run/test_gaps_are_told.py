"""What a run, the check and the report say of NO that was filled in, scaled up or left out."""

import json

import numpy as np
import pytest

import lnox
from makers.archive import add_granules
from makers.rainy_wrf import AS_FLASHES, write_rainy_wrf
from makers.support import header
from makers.wrf_files import LAT, LON, SHAPE, START

RUN = f"run --met wrfout {AS_FLASHES} -o out.nc --overwrite --strikes"


def observe(granules):
    """Four hours of even rain, and a flash in each of these granules of 20 s."""
    write_rainy_wrf(np.ones((4, *SHAPE)))
    add_granules("glm", START, granules, [(1, LON[2, 2], LAT[2, 2])])


def test_auto_says_how_much_it_filled_in(cli):
    observe(range(180))
    done = cli(RUN, "glm --scheme auto")
    assert "75% of the NO was not observed" in done.err
    assert "--fill-with" not in done.out and "beat every scheme" not in done.out
    assert "75% of the NO was not observed" in " ".join(lnox.check("out.nc").warnings)


@pytest.mark.parametrize(("gaps", "filled", "missing"), [("scale", 0.5625, 0.25), ("zero", 0, 0.8125)])
def test_only_what_the_total_lacks_is_called_missing(cli, gaps, filled, missing):
    """Three hours have a quarter of their granules, and the fourth has none."""
    observe(range(0, 540, 4))
    cli(f"grid glm --grid wrfout --gaps {gaps} --end {START:%F}T03 -o strikes.nc")
    for strikes in "strikes.nc --flashes-out flashes.nc", "flashes.nc":
        assert f"the {missing:.0%} of the cells and hours that are missing" in cli(RUN, strikes).out
        shares = json.loads(header("out.nc")["lnox_config"])["budget"]["shares"]
        assert shares == pytest.approx({"observed": 0.1875, "filled": filled, "missing": missing})
    assert lnox.summary(files="out.nc").range.missing_share == pytest.approx(missing)
    assert gaps == "zero" or not [one for one in lnox.check("out.nc").warnings if "of the grid" in one]

"""The manual's pages on checking, followed on synthetic files of the names that they use."""

from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest

import lnox
from lnox.cli import main
from makers.pages import blocks, follow, write_mcip_case
from makers.rainy_wrf import patchy_rain_mm, write_flashes, write_rainy_wrf


def assert_printed(page, printed):
    """Each word and figure that the page shows was printed, on one line and in that order."""
    lines = [line.split() for line in printed.splitlines()]
    for shown in "".join(blocks(page, "text")).replace("...)", "").replace("...", "").splitlines():
        assert any(all(word in words for word in shown.split()) for words in map(iter, lines)), shown


def test_page_on_checking_a_run(here, capfd):
    assert main(["demo"]) == 0
    capfd.readouterr()
    with chdir("lnox-demo"):
        follow("docs/checking.md")
        assert "rain" in Path("qa.html").read_text()
    assert_printed("docs/checking.md", capfd.readouterr().out)


def test_page_on_totals_and_scores(here, capfd):
    write_mcip_case()
    write_rainy_wrf(rain := patchy_rain_mm(96), "wrfout_d01_2020-07-01")
    write_flashes(np.random.default_rng(0).poisson(rain**1.5 / 8 + np.roll(rain, 1, axis=2) / 4))
    mcip = {"met": ["METCRO2D", "METCRO3D"], "params": "params.nc"}
    lnox.run(**mcip, strikes="strikes.nc", output="lnox.nc", flashes_out="lnox_flashes.nc")
    lnox.run(**mcip, scheme="pnldn", output="from_rain.nc")
    lnox.run(met="wrfout_d01_2020-07-01", scheme="simple", column_out="july.nc")
    follow("docs/assess.md")
    assert_printed("docs/assess.md", capfd.readouterr().out)
    assert lnox.evaluate(flashes="fitted_flashes.nc", strikes="flashes.csv").scores[0].total_ratio == pytest.approx(1)

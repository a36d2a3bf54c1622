"""The manual's pages on checking, followed on synthetic files of the names that they use."""

import numpy as np
import pytest

import lnox
from makers.pages import follow
from makers.rainy_wrf import patchy_rain_mm, write_flashes, write_rainy_wrf


def test_pages_on_choosing(here):
    write_rainy_wrf(rain := patchy_rain_mm(96), "wrfout_d01_2020-07-01")
    write_flashes(np.random.default_rng(0).poisson(rain**1.5 / 8 + np.roll(rain, 1, axis=2) / 4))
    follow("docs/choose.md", "docs/evaluate.md")
    assert lnox.evaluate(flashes="fitted_flashes.nc", strikes="flashes.csv").scores[0].total_ratio == pytest.approx(1)

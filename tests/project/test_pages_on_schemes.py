"""The manual's pages on schemes and fits, followed on synthetic files of the names that they use."""

from pathlib import Path

import pytest

import lnox
from lnox.schemes.flashes import SCHEMES
from makers.pages import blocks, follow, write_mcip_case
from makers.support import ROOT, read


def test_page_on_schemes(here):
    write_mcip_case()
    follow("docs/schemes.md")
    (table,) = blocks("docs/schemes.md", "text")
    Path("profile.csv").write_text(table)
    met = ["METCRO2D", "METCRO3D", "GRIDCRO2D"]
    lnox.run(scheme="price", profile="profile.csv", anchor="5,-15", yield_="gmi-high", met=met, output="own.nc")
    assert read("own.nc").sum(axis=1) == pytest.approx(read("lnox_price.nc").sum(axis=1), rel=1e-5)


def test_every_scheme_is_described():
    page = (ROOT / "docs/schemes.md").read_text()
    assert [name for name in SCHEMES if f"`{name}`" not in page] == []


def test_page_on_fits(here):
    write_mcip_case()
    follow("docs/fit.md")
    # The page asks for 0.8 flashes a second, and each flash of that scheme makes 500 mol.
    assert read("lnox_anchored.nc").sum(axis=(1, 2, 3)).mean() == pytest.approx(0.8 * 500, rel=1e-5)
    assert read("other_params.nc", "ICCG_SUM") == pytest.approx(4)

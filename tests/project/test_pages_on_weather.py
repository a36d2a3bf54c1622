"""The manual's pages on the weather, followed on synthetic files of the names that they use."""

import subprocess
import sys
import zipfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

import lnox
from lnox.cli import main
from makers.archive import serving
from makers.era5_files import write_column
from makers.pages import blocks, follow, write_mcip_case
from makers.support import header, read


def write_layers():
    Path("layers.txt").write_text(*blocks("docs/weather.md", "toml"))


def test_pages_on_mcip_files(here):
    write_mcip_case()
    _, single = write_column()
    with zipfile.ZipFile("era5.zip", "w") as archive:
        archive.write(single, "data.nc")
    Path("levels").rename("era5_levels.nc")
    follow("docs/run.md", "docs/hosts.md", "docs/meteorology.md")
    subprocess.run([sys.executable, "-c", *blocks("docs/reference.md", "python")], check=True)
    assert header("days/2016/lnox_20160701.nc")["NLAYS"] == 35
    assert read("era5_3d.nc").shape[1] == 35


def test_weather_page(here, shared):
    pytest.importorskip("eccodes")
    from makers.forecast_archive import add_cycle

    for name in ("METCRO2D", "METCRO3D", "GRIDCRO2D"):
        Path(f"{name}_180917.nc").symlink_to(shared / f"samples/storms/grell/{name}.nc")
    Path("wrfout_d01_2018-09-17").symlink_to(shared / "samples/storms/grell/wrfout.nc")
    # The leads reach a day further than is needed, in case midnight passes meanwhile.
    today = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0, tzinfo=None)
    add_cycle("archive", shared, today, range(1, 73))
    Path("GRIDDESC").write_text(
        "' '\n'LAM'\n 2 33 45 -97 -97 40\n' '\n'36US3'\n'LAM' -2952000 -2772000 36000 36000 172 148 1\n' '\n"
    )
    write_layers()
    with serving("archive") as url:
        follow("docs/weather.md", LNOX_ARCHIVE=url)
    for name in ("lnox.nc", "lnox_wrf.nc"):
        assert main(["check", "--host", "cmaq", name, "--met", "METCRO3D_180917.nc"]) == 0
    (made,) = Path().glob("lnox_2*.nc")
    assert made.name >= f"lnox_{today + timedelta(days=1):%Y%m%d}.nc"
    assert main(["check", "--host", "cmaq", "--grid", "GRIDDESC", made.name]) == 0
    assert lnox.summary(files=made).total_mol > 0


def test_grids_page(here, shared):
    Path("era5").mkdir()
    for name in ("cape_and_rain.zip", "rain_rates.nc"):
        Path("era5", name).symlink_to(shared / "samples/era5" / name)
    Path("GRIDDESC").symlink_to(shared / "samples/griddesc/GRIDDESC.crlf")
    write_layers()
    follow("docs/grids.md")
    on_era5 = lnox.run(scheme="cape-rain", met="era5/*", column_out="columns.nc")
    assert np.trapezoid(read("lnox.nc").sum(axis=(1, 2, 3)), dx=900) == pytest.approx(on_era5.total_mol, rel=1e-6)
    assert read("moved.nc").sum(dtype=float) == pytest.approx(read("lnox.nc").sum(dtype=float), rel=1e-6)

"""The manual's pages on observations, followed on synthetic files of the names that they use."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

import lnox
from makers.archive import add_granules, minute_key, place, serving
from makers.mrms_files import densities, write_mrms
from makers.observed import cell_km2
from makers.pages import LONG_GRANULES, blocks, follow, write_mcip_case
from makers.rainy_wrf import patchy_rain_mm, write_daily_counts, write_flashes, write_rainy_wrf
from makers.support import read
from makers.swath_files import middle_of_summer_grid
from makers.wrf_files import CELL_M, LAT, LON, START, in_time, write_wrf


def test_observations_page(here):
    day = datetime(2023, 7, 1)
    first = (day - START) // timedelta(hours=1)
    write_wrf("wrfout_d01_2023-07-01", range(first, first + 25), began=first, RAINC=in_time(*range(25)))
    Path("GRIDDESC").write_text(
        f"' '\n'MERC'\n 7 0 0 -90 -90 0\n' '\n'MYGRID'\n'MERC' {CELL_M} {301 * CELL_M} {CELL_M} {CELL_M} 3 2 1\n' '\n"
    )
    add_granules("archive", day, range(25 * 12), [(1, LON[2, 2], LAT[2, 2])], **LONG_GRANULES)
    with serving("archive") as url:
        assert blocks("README.md")[-1] == blocks("docs/observations.md")[0]
        follow("docs/observations.md", LNOX_ARCHIVE=url)
    assert lnox.summary(files="lnox_20230701.nc").total_mol == pytest.approx(24 * 12 * 350 / 0.77)


def test_fetch_page(here):
    write_rainy_wrf(patchy_rain_mm(24), "wrfout_d01_2020-07-01")
    add_granules("archive", START, range(0, 4500, 180))
    for key in (minute_key(datetime(2023, 7, 1, 12)), "noaa-swdi-pds/nldn-tiles-2020.csv.gz"):
        place("archive", key).write_text("stands for a file")
    with serving("archive") as url:
        follow("docs/fetch.md", LNOX_ARCHIVE=url)
    assert [sum(map(Path.is_file, Path(name).rglob("*"))) for name in ("glm", "flashes", "nldn")] == [25, 25, 1]


def test_strikes_page(here):
    write_mcip_case()
    lon, lat = (round(float(degrees), 1) for degrees in middle_of_summer_grid())
    for minute in range(1, 61):
        stamp = datetime(2021, 7, 1) + timedelta(minutes=minute)
        write_mrms(f"mrms/{minute}", stamp, densities({(0, 0): 1}, north=lat), north=lat, west=lon)
    Path("nldn-tiles-201607.csv").write_text(f"#ZDAY,CENTERLON,CENTERLAT,TOTAL_COUNT\n20160701,{lon},{lat},24\n")
    write_rainy_wrf(rain := patchy_rain_mm(24), "wrfout_d01_2020-07-01")
    write_flashes(rain * (np.arange(24) < 12)[:, None, None], "storms.csv")
    write_daily_counts(rain.sum(axis=0, keepdims=True).astype(int), "nldn-tiles-2020.csv")
    # Each granule has one flash on WRF's grid, and one on MCIP's.
    add_granules("glm", START, range(9 * 12), [(1, LON[2, 2], LAT[2, 2]), (2, lon, lat)], **LONG_GRANULES)
    follow("docs/strikes.md")
    cell = cell_km2("GRIDCRO2D")
    assert read("nldn_hourly.nc", "LNT").any()
    assert read("nldn_daily.nc", "LNT").sum() * cell == pytest.approx(24)
    assert read("cmaq_strikes.nc", "LNT").sum() * cell * (1 + 2.94) == pytest.approx(9 * 12 / 0.77, rel=1e-5)
    assert lnox.summary(files="shared.nc").total_mol == pytest.approx(rain.sum() * (1 + 2.94) * 350, rel=1e-5)

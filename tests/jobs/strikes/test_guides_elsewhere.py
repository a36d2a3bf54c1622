"""--share-by and --fill-with on other cells than the meteorology's, without it, and without a cumulus scheme."""

from pathlib import Path

import numpy as np
import pytest

from lnox.formats.maps.coastlines import is_offshore
from makers.observed import latlon_options, write_map
from makers.rainy_wrf import (
    AS_FLASHES,
    hourly_moles,
    patchy_rain_mm,
    write_daily_counts,
    write_flashes,
    write_rainy_wrf,
)
from makers.support import header, read, rewrite, times
from makers.wrf_files import CELL_M, LAT, LON, R_M, SHAPE, write_wrf

RUN = f"run {AS_FLASHES} --column-out columns.nc --overwrite"
RAIN = patchy_rain_mm(24, wet_share=0.4)
COUNTS = np.random.default_rng(1).integers(1, 50, (1, *SHAPE))
CALM = """
import lnox

@lnox.flash_scheme
def calm(surface_pressure):
    return 0 * surface_pressure
"""


def moles():
    return hourly_moles("columns.nc")


def around_the_met(columns=1):
    """Cells of which the first holds all of the meteorology."""
    return latlon_options(-90.1, 30.5, 1, 1, columns).partition(" -o")[0]


def test_the_guides_flashes_are_summed_onto_the_grid(cli):
    write_rainy_wrf(RAIN)
    command = RUN, "--met wrfout --share-by simple --strikes", write_daily_counts(COUNTS)
    cli(*command, around_the_met())
    np.testing.assert_allclose(moles().ravel(), COUNTS.sum() * RAIN.sum(axis=(1, 2)) / RAIN.sum(), rtol=1e-4)
    cli.refuses(*command, around_the_met(2), saying=["wrfout", "--share-by simple", "1 cells wholly outside"])


def test_filling_says_what_the_meteorology_does_not_reach(cli):
    """The scheme is matched on the meteorology's own cells, which hold all the flashes."""
    write_rainy_wrf(rain := patchy_rain_mm(48))
    write_flashes(2 * rain[:24])
    done = cli(RUN, "--met wrfout --strikes flashes.csv --fill-with simple", around_the_met())
    covered = (144 * np.cos(np.radians(LAT)) ** 2).sum() / (np.radians(1) * 6370) ** 2 / np.cos(np.radians(31))
    expected = 2 * rain.sum(axis=(1, 2))
    np.testing.assert_allclose(moles().ravel(), expected, rtol=1e-3)
    assert f"--fill-with cannot fill {1 - covered:.1%}" in done.err


@pytest.mark.parametrize(("scheme", "cumulus"), [("simple", 1), ("pnldn", 0)])
def test_resolved_rain_stands_in_for_a_cumulus_scheme(cli, scheme, cumulus):
    so_far = np.cumsum([0 * RAIN[0], *RAIN], axis=0)
    write_wrf("wrfout", range(25), attributes={"CU_PHYSICS": cumulus}, RAINC=0.0, RAINNC=so_far)
    done = cli(RUN, "-v --met wrfout --share-by", scheme, "--strikes", write_daily_counts(COUNTS))
    np.testing.assert_allclose(moles(), COUNTS * RAIN / RAIN.sum(axis=0), rtol=1e-4)
    assert f"{scheme}: 100.0% by the cell's own resolved rain" in done.out
    assert "RAINNC in wrfout" in done.out


@pytest.mark.parametrize("nest", [np.s_[:, :], np.s_[4:14, 9:21]], ids=["no cumulus scheme", "a two-way nest"])
def test_real_storms_through_mcip(cli, shared, nest):
    """The rain of the nest is all resolved. Each cell has the same density for the month."""
    met = shared / "samples/storms/grell/METCRO2D.nc"
    convective, resolved = (read(met, name) for name in ("RC", "RN"))
    is_nest, total = np.zeros(convective.shape[2:], bool), convective + resolved
    is_nest[nest] = True
    put = {"RC": np.where(is_nest, -1 if is_nest.all() else 0, convective), "RN": np.where(is_nest, total, resolved)}
    rewrite(met, "METCRO2D", put=put)
    write_map("map.nc", np.arange(-89.5, -65), np.arange(28.5, 48), "km-2 h-1", rate=np.full((20, 25), 1e-3))
    done = cli(RUN, "--met METCRO2D --strikes map.nc --share-by simple")
    rain = np.where(is_nest, total, convective)[1:, 0].clip(0)
    is_wet = rain.sum(axis=0) > 0
    found, expected = (values[:, is_wet] / values.sum(axis=0)[is_wet] for values in (moles(), rain))
    np.testing.assert_allclose(found, expected, atol=1e-5)
    assert "own resolved rain" in done.out
    assert "feedback" not in done.err


@pytest.mark.parametrize(
    ("corner", "km", "is_in_hole"),
    [((10, 5), 30, True), ((10, 5), 12, True), ((0, 16), 30, False), ((0, 16), 12, False)],
)
def test_a_hole_is_found_from_a_grid_that_does_not_show_its_rim(cli, shared, corner, km, is_in_hole):
    met = shared / "samples/storms/grell/METCRO2D.nc"
    convective, resolved, nest = read(met, "RC"), read(met, "RN"), np.s_[..., 4:14, 9:21]
    resolved[nest] += convective[nest]
    convective[nest] = 0
    rewrite(met, "METCRO2D", put={"RC": convective, "RN": resolved})
    x, y = (float(header(met)[name]) + 30e3 * cells for name, cells in zip(("XORIG", "YORIG"), corner, strict=True))
    Path("nest").write_text(
        f"'MAP'\n2 30 60 -98 -98 45\n'NEST'\n'MAP' {x} {y} {km}e3 {km}e3 {180 // km} {180 // km} 1\n"
    )
    said = cli(RUN, "--met METCRO2D --scheme simple --grid nest").err
    assert ("rows 4 to 13 and columns 9 to 20" in said) == is_in_hole


def test_a_scheme_that_outlasts_the_rain_and_has_no_storm(cli):
    """The scheme has a record for the closing hour, and the rain has none."""
    Path("calm.py").write_text(CALM)
    write_wrf("wrfout", range(25), RAINC=0.0, RAINNC=np.cumsum([0 * RAIN[0], *RAIN], axis=0))
    cli(RUN, "--met wrfout --plugin calm.py --share-by calm --strikes", write_daily_counts(np.repeat(COUNTS, 2, 0)))
    np.testing.assert_allclose(moles()[:24], COUNTS * RAIN / RAIN.sum(axis=0), rtol=1e-4)


def test_a_scheme_without_any_storm_does_not_fill_with_nothing(cli):
    rain, command = patchy_rain_mm(48), (RUN, "--met wrfout --fill-with simple --strikes flashes.csv")
    write_wrf("wrfout", range(49), RAINC=0.0, RAINNC=np.cumsum([0 * rain[0], *rain], axis=0))
    write_flashes(2 * rain[:24])
    done = cli(*command, "--verbose")
    np.testing.assert_allclose(moles(), 2 * rain, rtol=1e-4)
    assert "the resolved rain stands in" in done.err
    assert "--flashes-out as --strikes" in done.out

    write_wrf("wrfout", range(49), RAINC=0.0, RAINNC=0.0)
    cli.refuses(*command, saying=["nothing to scale it to"])
    cli("grid flashes.csv --grid wrfout -o seen.nc")
    rewrite("seen.nc", "quiet.nc", put={"LNT": 0})
    cli(RUN, "--met wrfout --fill-with simple --strikes quiet.nc")
    assert not moles().any()


def test_shared_and_filled_flashes_at_sea_get_the_ocean_factor(cli):
    """The coastal band of Louisiana cuts these cells. The second day repeats the rain of the first, unobserved."""
    lat = np.degrees(np.arctan(np.sinh((np.indices(SHAPE)[0] + 272.5) * CELL_M / R_M)))
    write_wrf("wrfout", range(49), XLAT=lat, LANDMASK=0.0, RAINC=np.cumsum([0 * RAIN[0], *RAIN, *RAIN], axis=0))
    rows = (f"2020-07-01,{x},{y},{n:g}" for x, y, n in zip(LON.flat, lat.flat, RAIN.sum(axis=0).flat, strict=True))
    Path("daily.csv").write_text("\n".join(["date,lon,lat,count", *rows]))
    cli("params --grid wrfout -o params.nc")
    factor = read("params.nc", "OCNMASK")[0, 0]
    assert 0.3 < factor.mean() < 0.9
    cli(RUN, "--met wrfout --strikes daily.csv --share-by simple --fill-with simple")
    np.testing.assert_allclose(moles()[:24], RAIN * np.where(is_offshore(LON, lat), 0.2, 1), rtol=1e-4)
    np.testing.assert_allclose(moles()[24:], RAIN * factor, rtol=1e-4)


def test_without_meteorology_the_hours_are_those_given(cli):
    write_map("map.nc", np.arange(-99.5, -80), np.arange(20.5, 40), "km-2 h-1", rate=np.full((20, 20), 1e-3))
    cli.refuses(RUN, "--strikes map.nc", around_the_met(), saying=["map.nc", "--start and --end"], status=2)
    cli.refuses(RUN, "--strikes", write_flashes(COUNTS), saying=["flashes.csv", "--grid"], status=2)
    cli.refuses(RUN, "--strikes map.nc --share-by simple", around_the_met(), saying=["--met"], status=2)
    cli(RUN, "--strikes map.nc --start 2020-07-01T03 --end 2020-07-01T05", around_the_met())
    assert [time.hour for time in times("columns.nc")] == [3, 4, 5]
    np.testing.assert_allclose(moles(), 1e-3 * (np.radians(1) * 6370) ** 2 * np.cos(np.radians(31)), rtol=1e-4)

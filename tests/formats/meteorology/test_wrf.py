"""WRF output as meteorology."""

import numpy as np
import pytest

from makers.observed import counts
from makers.paper import weights_between
from makers.support import assert_records_like_cmaq, header, read, records, times
from makers.wrf_files import LAT, LON, SIGMA, in_time, write_wrf

SIMPLE = "run --scheme simple --met wrf* -o out.nc --overwrite"
MOL_S_PER_MM = 0.1 * 147 / 9 * 500 * 4 / 3600


def rain_mm():
    """By the hour that it fell in, from the emissions of scheme simple."""
    return {time.hour: round(no.sum(axis=0).mean() / MOL_S_PER_MM, 4) for time, no in records("out.nc").items()}


@pytest.mark.parametrize("scheme", ["simple", "pnldn"])
def test_wrf_and_mcip_agree_in_the_cells_that_they_share(cli, shared, scheme):
    wrf, params = shared / "samples/wrf/WRFOUT*", shared / "reference/queensland/LTNGPARMS.nc"
    cli("run -o mcip.nc --scheme", scheme, "--params", params, "--met", shared / "samples/mcip/*_v1")
    cli("run -o cut.nc --scheme", scheme, "--params", params, "--met", wrf, "--grid", shared / "samples/mcip/GRIDDESC")
    assert len(times("cut.nc")) == 4
    assert_records_like_cmaq(records("mcip.nc"), records("cut.nc"), layer_tolerance=1e-5)
    if scheme == "simple":
        cli("run -o whole.nc --scheme simple --met", wrf)
        np.testing.assert_array_equal(read("whole.nc")[..., 2:12, 2:12], read("cut.nc"))
        assert header("whole.nc")["XORIG"] == pytest.approx(header("mcip.nc")["XORIG"] - 20_000, abs=10)
    else:
        cli.refuses("run -o whole.nc --params", params, "--met", wrf, saying=["LTNGPARMS.nc", "--grid"])


def test_a_moving_nest_is_refused(cli, shared):
    cli.refuses("run --scheme simple -o out.nc --met", shared / "samples/wrf/ci_test_file.nc", saying=["moving nest"])


def test_totals_are_differenced_across_files(cli):
    write_wrf("wrf_b", [3, 4], RAINC=in_time(10, 11))
    write_wrf("wrf_a", [5], RAINC=in_time(15))
    cli(SIMPLE)
    assert rain_mm() == {3: 1, 4: 4}
    assert "rain of the step before is not known" in cli(SIMPLE, "--rain-timing previous").err
    assert rain_mm() == {4: 1, 5: 4}


def test_nothing_has_fallen_before_the_very_start(cli):
    write_wrf("wrf", [0, 1], RAINC=in_time(0, 2))
    cli(SIMPLE, "--rain-timing previous")
    assert rain_mm() == {0: 0, 1: 2}


def test_buckets(cli):
    buckets = {"RAINC": in_time(98, 3, 4), "I_RAINC": in_time(0, 1, 3)}
    write_wrf("wrf", [3, 4, 5], attributes={"BUCKET_MM": 100.0}, **buckets)
    cli(SIMPLE)
    assert rain_mm() == {3: 5, 4: 201}
    write_wrf("wrf", [3, 4, 5], **buckets)
    cli.refuses(SIMPLE, saying=["wrf", "BUCKET_MM"])


def test_a_restart_supersedes_what_it_repeats(cli):
    write_wrf("wrf_first", [1, 2, 3], RAINC=in_time(1, 2, 9), PSFC=in_time(1e5, 1e5, 9e4))
    write_wrf("wrf_restart", [2, 3, 4], restarted=2, RAINC=in_time(2, 4, 7))
    cli(SIMPLE)
    assert rain_mm() == {1: 1, 2: 2, 3: 3}


def test_separate_simulations_are_never_subtracted(cli):
    write_wrf("wrf_1", [1, 2, 3], RAINC=in_time(50, 51, 53))
    write_wrf("wrf_2", [2, 3, 4], began=2, RAINC=in_time(0, 9, 12))
    assert "spun up" in cli(SIMPLE).err
    assert rain_mm() == {1: 1, 2: 2, 3: 3}
    write_wrf("wrf_2", [4, 5], began=4, RAINC=in_time(0, 9))
    cli.refuses(SIMPLE, saying=["gap", "2020-07-01 03:00"])


@pytest.mark.parametrize(
    ("hours", "change", "cause"),
    [
        ([3], {}, "step before"),
        ([3, 4], {"RAINC": in_time(5, 1)}, "falls by up to 4 mm"),
        ([3, 4], {"attributes": {"CU_PHYSICS": 0}}, "no cumulus"),
        ([3, 4], {"attributes": {"MAP_PROJ": 6, "POLE_LAT": 40.0}}, "from a regular grid on rotated pole"),
        ([3, 4], {"attributes": {"MAP_PROJ": 0}}, "MAP_PROJ 0"),
        ([3, 4], {"attributes": {"DX": 15_000.0}}, "from a regular grid"),
        ([3, 4], {"XLAT": None}, "XLAT"),
        ([3, 4], {"PSFC": None, "ZNW": None}, "ERA5's sp), layers"),
        ([3, 4, 6, 7], {}, "gap"),
    ],
)
def test_bad_files(cli, hours, change, cause):
    write_wrf("wrfout", hours, **{"RAINC": 0.0} | change)
    cli.refuses(SIMPLE, saying=["wrfout", cause])


def test_hybrid_layers(cli):
    share = SIGMA**3
    write_wrf("wrf", [3, 4], RAINC=in_time(0, 1), PSFC=80_000, C3F=share, C4F=(SIGMA - share) * 95_000)
    cli(SIMPLE, "--pressure met")
    edge_pa = share * 75_000 + (SIGMA - share) * 95_000 + 5000
    np.testing.assert_allclose(read("out.nc")[0, :, 1, 1] / MOL_S_PER_MM, weights_between(edge_pa), atol=2e-6)


@pytest.mark.parametrize("projection", ["Mercator", "latitude-longitude"])
def test_strikes_and_wrf_need_no_parameter_file(cli, here, projection):
    lon, lat = (LON, LAT) if projection == "Mercator" else np.meshgrid([178, 179, 180, -179, -178], [-3, -2, -1, 0])
    attributes = {} if projection == "Mercator" else {"MAP_PROJ": 6}
    write_wrf("wrf", [3], XLONG=lon, XLAT=lat, LANDMASK=np.arange(5) < 2, attributes=attributes)
    rows = (f"2020-07-01T03:30,{lat[1, column]},{lon[1, column]}" for column in (0, 4, 4))
    (here / "flashes.csv").write_text("\n".join(["time,lat,lon", *rows]))
    cli("grid flashes.csv --grid wrf -o strikes.nc")
    assert counts("strikes.nc") == {(3, 1, 0): 1, (3, 1, 4): 2}
    report = cli("run --met wrf --strikes strikes.nc -v -o near.nc").out
    assert "2.94 (default)" in report
    assert "0.2 beyond (default)" in report
    at_sea = 1 if projection == "Mercator" else 0.2  # 36 km from land, or 333
    assert read("near.nc").sum() * 3600 == pytest.approx((1 + 2 * at_sea) * 3.94 * 350)
    cli("run --met wrf --strikes strikes.nc --coast-km 0 -o out.nc")
    assert read("out.nc").sum() * 3600 == pytest.approx((1 + 2 * 0.2) * 3.94 * 350)

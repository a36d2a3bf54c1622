"""What a budget and `lnox check` say of a result that should not be trusted."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import lnox
from lnox.domain.nest_holes import find_hole
from makers.global_met import write_globe
from makers.support import DATA, HNLDN, MET, PNLDN, read, rewrite

BEYOND = "beyond anything observed"
INPUTS = {"met": ["METCRO2D.nc", "METCRO3D.nc"], "strikes": "STRIKES.nc", "params": "LTNGPARMS.nc", "overwrite": True}


def test_the_budget_and_check_give_flashes_per_km2_per_day(cli, summer):
    density = np.zeros((18, 24))
    density[3, 4:7] = 0.1, 0.5, 0.3
    rewrite("STRIKES.nc", put={"LNT": density, "LNT_IC": 3 * density})
    budget = lnox.run(**INPUTS, molsn=500, molsnic=500, output="out.nc")
    assert (budget.flashes_km2_day, budget.busiest_km2_day) == pytest.approx((3.6 * 24 / 432, 2 * 24))
    assert not budget.excesses
    for name in ("out.nc", "STRIKES.nc"):
        assert lnox.check(name).flashes_km2_day == pytest.approx(0.2, rel=1e-5)
    assert "0.2 flashes per km2 per day" in cli(HNLDN, "-v -o new.nc").out


@pytest.mark.parametrize(
    ("cells", "records", "possible", "impossible", "words"),
    [
        (1, 1, 200, 610, "a minute at 2016-07-01 18:00"),  # 993 a minute on 100 km2 is 596 per km2 and hour
        (1, 5, 46, 47, "233 in a year"),
        (432, 5, 8.0, 8.1, "the domain has"),  # three times the Earth's 46.3 a second
        (432, 48, 1.36, 1.37, "the domain has"),  # the Earth's day of 4 million, and 233 per km2 and year
    ],
)
def test_each_bound(cli, summer, cells, records, possible, impossible, words):
    rewrite("METCRO2D.nc", take=[0] * records, step=timedelta(hours=1))
    for density in (possible, impossible):
        total = np.where(np.arange(432) < cells, density, 0).reshape(18, 24)
        rewrite(DATA / "summer/STRIKES.nc", "STRIKES.nc", take=[0] * records, step=timedelta(hours=1))
        rewrite("STRIKES.nc", put={"LNT": total, "LNT_IC": 0})
        for said in (cli(HNLDN, "--overwrite -o out.nc").err, cli("check out.nc").out, cli("check STRIKES.nc").out):
            assert (BEYOND in said) == (words in said) == (density == impossible)


def test_daily_files_share_one_guard(cli, summer):
    days = {"take": [0] * 49, "start": datetime(2016, 7, 1)}
    rewrite("METCRO2D.nc", **days)
    rewrite("STRIKES.nc", **days, put={"LNT": 1.5, "LNT_IC": 0})
    whole, daily = (lnox.run(**INPUTS, output=name) for name in ("all.nc", "{date}.nc"))
    assert daily.excesses == whole.excesses != ()
    assert daily.flashes_km2_day == pytest.approx(36)


def test_an_unfitted_scheme_says_so_and_so_does_its_file(cli, summer):
    write_globe()
    for scheme in (f"simple {MET}", "price --met globe.nc --format ioapi"):
        assert "not fitted" in cli("run --overwrite -o out.nc --scheme", scheme).err
        assert "not fitted" in cli("check out.nc").out
    assert "not fitted" not in cli("fit scaling --scheme price --met globe.nc --flash-rate 5 -o factors.nc").err
    assert "not fitted" not in cli("run --met globe.nc --params factors.nc --format ioapi -o fitted.nc").err
    assert "warning" not in cli("check fitted.nc").out


@pytest.mark.parametrize(
    ("name", "absurd"),
    [
        ("LTNGPARMS.nc", {"SLOPE_lg": 9, "INTERCEPT_lg": -1}),
        ("LTNGPARMS.nc", {"SLOPE": 3, "SLOPE_lg": 1, "INTERCEPT_lg": 1.1, "OCNMASK": 1}),
        ("LTNG_RATIO.nc", {"STRKCNT": 1e4}),
    ],
)
def test_check_runs_a_parameter_file_on_rain(cli, summer, name, absurd):
    assert BEYOND not in cli("check", name).out
    assert BEYOND in cli("check", rewrite(name, put=absurd)).out


def test_check_gives_a_parameter_files_rate(summer):
    law = {"SLOPE_lg": 1.5, "INTERCEPT_lg": np.log(0.1), "OCNMASK": 1, "ICCG_SUM": 3, "ICCG_WIN": 1}
    assert lnox.check(rewrite("LTNGPARMS.nc", put=law)).flashes_km2_day == pytest.approx(0.1 * 4 * 24)


@pytest.mark.parametrize("scheme", ["price", "mass-flux", "precipitation"])
def test_check_runs_factors(cli, scheme):
    write_globe()
    for rate, is_absurd in ((5, False), (1e6, True)):
        cli(f"fit scaling --scheme {scheme} --met globe.nc --flash-rate {rate} --overwrite -o factors.nc")
        report = cli("check factors.nc").out
        assert "flashes per km2 per day" in report
        assert (BEYOND in report) == is_absurd


@pytest.mark.parametrize("factor", [0.2, 0.0])
def test_the_budget_says_what_the_ocean_factor_removed(cli, summer, factor):
    is_water = np.arange(24) < 9
    rewrite("LTNGPARMS.nc", put={"OCNMASK": np.where(is_water, factor, 1), "ICCG_SUM": 3})
    at_sea = read("STRIKES.nc", "LNT")[..., is_water].sum() * 144 * 4 * 350
    assert lnox.run(**INPUTS, output="out.nc").ocean_removed_mol == pytest.approx(at_sea * (1 - factor), rel=1e-6)
    assert "removed" in cli(PNLDN, "-o pnldn.nc").out

    rewrite("STRIKES.nc", put={"LNT_IC": 0.1})
    outcome = cli(HNLDN, "--ocean-factor 0.5 -v -o both.nc")
    assert "--ocean-factor has no effect" in outcome.err
    assert "removed" not in outcome.out


def test_what_was_not_observed_is_reported_even_among_older_files(cli, summer):
    rewrite("STRIKES.nc", "early", take=[0])
    rewrite("STRIKES.nc", "late", take=[1, 2, 3, 4], put={"COVERAGE": np.where(np.arange(24) < 6, 0.5, 0.95)})
    outcome = cli(f"run {MET} --params LTNGPARMS.nc --strikes early late -o out.nc")
    assert "20% of the cells and hours were not fully observed" in outcome.err


@pytest.mark.parametrize("scheme", ["price", "simple"])
def test_a_nest_has_erased_convective_rain(cli, scheme):
    said = cli(f"run --scheme {scheme} -o out.nc --met", DATA / "cases/nest_hole.nc").err
    assert "RAINC is zero in rows 1 to 4 and columns 1 to 4" in said
    assert "feedback" in said


@pytest.mark.parametrize("run", ["grell", "kain_fritsch"])
def test_a_nest_among_real_storms_through_mcip(cli, shared, run):
    folder = shared / "samples/storms" / run
    convective, resolved = (read(folder / "METCRO2D.nc", name) for name in ("RC", "RN"))
    nest = np.s_[..., 4:14, 9:21]
    resolved[nest] += convective[nest]
    convective[nest] = 0
    rewrite(folder / "METCRO2D.nc", "METCRO2D", put={"RC": convective, "RN": resolved})
    said = cli("run --scheme simple -o out.nc --met METCRO2D", folder / "METCRO3D.nc").err
    assert "rows 4 to 13 and columns 9 to 20" in said
    # Flashes that do not rest on that rain are all there.
    cli("run --scheme simple --flashes-out strikes.nc --met", folder / "METCRO2D.nc")
    command = "run --strikes strikes.nc --ocean-factor 1 --profile ott -o ott.nc --met METCRO2D"
    assert "feedback" not in cli(command, folder / "METCRO3D.nc", folder / "GRIDCRO2D.nc").err


@pytest.mark.parametrize("smoothing", [0, 1, 2, 5])
@pytest.mark.parametrize("wet", [0.05, 0.3, 0.7])
def test_patchy_rain_has_no_nest_hole(smoothing, wet):
    noise = gaussian_filter(np.random.default_rng(smoothing).normal(size=(150, 200)), smoothing)
    assert find_hole(np.maximum(noise - np.quantile(noise, 1 - wet), 0) / noise.std()) is None


def test_an_absurd_yield_and_odd_exponents(cli, summer):
    assert "3.5e+04 mol a flash" in cli(HNLDN, "--molsn 35000 --molsnic 35000 -o out.nc").err
    rewrite("LTNGPARMS.nc", put={"SLOPE_lg": np.where(np.arange(24) < 6, -2, 1), "INTERCEPT_lg": 9})
    assert "SLOPE_lg is outside 0 to 3 in 25% of the cells" in cli("check LTNGPARMS.nc").out

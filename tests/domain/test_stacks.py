"""Records that are computed in stacks are those that come one at a time, which other tests hold to CMAQ's."""

from dataclasses import asdict
from datetime import datetime, timedelta

import numpy as np
import pytest

import lnox
from lnox.domain import stacks
from lnox.formats.plumbing import ioapi_writer
from makers.support import DATA, poke, read, rewrite

CASE = DATA / "summer"
# The season of ICCG changes on the second day. The files share an hour, as MCIP's do, and the second is netCDF-4.
START, HOURS, SHARED = datetime(2002, 3, 30, 15), 82, 40
INPUTS = {"met": ["met0", "met1"], "params": CASE / "LTNGPARMS.nc"}
STRIKES = {"strikes": ["strikes0", "strikes1"]}


@pytest.fixture(params=[0.05, 0.6], ids=["patchy", "widespread"])
def days(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    random, shape = np.random.default_rng(0), (HOURS, 1, 18, 24)
    rain = random.random(shape) * (random.random(shape) < request.param)
    rain[20:23] = 0
    met = {"RC": rain, "PRSFC": random.uniform(7e4, 1e5, shape), "CAPE": random.uniform(0, 3000, shape)}
    coverage = 1.0 * (random.random(shape) < 0.9)
    strikes = {"LNT": 0.1 * np.roll(rain, -1, 0) * random.random(shape) * coverage, "COVERAGE": coverage}
    for number, part in enumerate([slice(SHARED + 1), slice(SHARED, None)]):
        for name, source, maps in (("met", "METCRO2D.nc", met), ("strikes", "STRIKES.nc", strikes)):
            put = {variable: values[part] for variable, values in maps.items()}
            start, flavour = START + number * timedelta(hours=SHARED), ["NETCDF3_CLASSIC", "NETCDF4"][number]
            take = [0] * len(rain[part])
            rewrite(CASE / source, f"{name}{number}", take=take, put=put, start=start, flavour=flavour)
    rewrite(CASE / "METCRO2D.nc", "shifted", window=(slice(2, 9), slice(3, 12)), XCELL=20e3, YCELL=20e3)
    rewrite(CASE / "LTNGPARMS.nc", "no_sea", put={"OCNMASK": 1.0 * (random.random(shape[1:]) < 0.7)})


def both_ways(monkeypatch, job):
    """Return what a job gives in stacks and batches, and one record at a time."""
    counts, make = [], stacks.Stack.__init__
    monkeypatch.setattr(stacks.Stack, "__init__", lambda one, *given: make(one, *given) or counts.append(one.count))
    stacked = job("stacked.nc")
    assert max(counts) == 24
    counts.clear()
    monkeypatch.setattr(stacks, "_MOST_CELLS", 0)
    monkeypatch.setattr(ioapi_writer, "are_small", lambda _: False)
    single = job("single.nc")
    assert max(counts) == 1
    return stacked, single


@pytest.mark.parametrize(
    "options",
    [
        {"scheme": "hnldn", **STRIKES},
        {"scheme": "hnldn", "params": "no_sea", "yield_": "geos-chem", **STRIKES},
        {"scheme": "pnldn"},
        {"scheme": "pnldn", "grid": "shifted"},
        {"scheme": "simple", "scale_to": "1/s"},
        {"scheme": "cape-rain", "params": None},
    ],
    ids=lambda options: " ".join(options),
)
def test_a_run_has_the_same_bits_and_budget(days, monkeypatch, options):
    options = INPUTS | {"layers": CASE / "METCRO3D.nc"} | options
    budgets = both_ways(monkeypatch, lambda name: lnox.run(output=name, flashes_out=f"flashes_{name}", **options))
    assert read("single.nc").any()
    for kind, name in [("", "NO"), ("", "TFLAG"), ("flashes_", "LNT"), ("flashes_", "LNT_IC"), ("flashes_", "TFLAG")]:
        np.testing.assert_array_equal(read(f"{kind}stacked.nc", name), read(f"{kind}single.nc", name))
    stacked, single = ({name: x for name, x in asdict(one).items() if isinstance(x, int | float)} for one in budgets)
    assert stacked == pytest.approx(single, rel=1e-12)


@pytest.mark.parametrize("options", [{}, {"method": "paper", "period": "day"}])
def test_a_fit_differs_only_by_rounding(days, monkeypatch, options):
    fits = both_ways(monkeypatch, lambda name: lnox.fit_regression(output=name, **INPUTS, **STRIKES, **options))
    for name in ("SLOPE", "SLOPE_lg", "INTERCEPT_lg"):
        np.testing.assert_allclose(read("stacked.nc", name), read("single.nc", name), rtol=1e-5, atol=1e-7)
    assert fits[0].predicted_over_observed == pytest.approx(fits[1].predicted_over_observed, rel=1e-5)


@pytest.mark.parametrize("days", [0.05], indirect=True)
@pytest.mark.parametrize(
    "command", [f"run --scheme pnldn --layers {CASE}/METCRO3D.nc", "fit regression --strikes strikes0"]
)
@pytest.mark.parametrize(
    ("value", "cells", "cause"),
    [(np.nan, (5, 7), "RC for {time} is NaN or missing in 1 of 432 cells, first at row 5, column 7"),
     (-1, (), "RC is missing everywhere")],
)  # fmt: skip
def test_a_fault_within_a_stack_is_named(days, cli, command, value, cells, cause):
    poke("met0", "RC", value, (15, 0, *cells))
    time = "2002-03-31 06:00" if "pnldn" in command else "2002-03-31 05:00"  # A fit stamps rain at its step's start.
    cause = cause.format(time=time)
    cli.refuses(command, f"--met met0 met1 --params {CASE}/LTNGPARMS.nc -o out.nc", saying=[f"met0: {cause}"])

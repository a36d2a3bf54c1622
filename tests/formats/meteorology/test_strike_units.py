"""Strikes in any unit are converted or refused."""

import shutil
from datetime import timedelta

import pytest

import lnox
from makers.support import DATA, HNLDN, MET, opened, poke, read, rewrite

CASES = DATA / "cases"
RUN = "run --met MET2D.nc MET3D.nc --ocean-factor 1 --strikes strikes.nc -o out.nc"
# Two hours of ones, in four cells of 144 km2.
PER_KM2_H = 2 * 4 * 144


def strikes(label, value=1.0):
    for name in ("MET2D.nc", "MET3D.nc"):
        shutil.copy(CASES / name, name)
    shutil.copy(CASES / "strikes_per_cell.nc", "strikes.nc")
    poke("strikes.nc", "LNT", value)
    with opened("strikes.nc", "a") as dataset:
        dataset["LNT"].units = label


def cg_flashes(path="strikes.nc", **options):
    met = [CASES / "MET2D.nc", CASES / "MET3D.nc"]
    lnox.run(met=met, strikes=path, ocean_factor=1, molsn=1, molsnic=0, output="out.nc", overwrite=True, **options)
    return read("out.nc").sum() * 3600


@pytest.mark.parametrize(("name", "flashes"), [("strikes_per_cell.nc", 8), ("strikes_per_m2.nc", 4.1472)])
def test_the_cases(here, name, flashes):
    assert cg_flashes(CASES / name) == pytest.approx(flashes, rel=1e-5)


@pytest.mark.parametrize(
    ("labels", "per_km2_h"),
    [
        ("|1|none|km-2|km-2 h-1|km^-2 hr^-1|flashes/km2/hr|Strikes/km**2/hour|#/km\u00b2/h|1/(km2*h)|km-2hr-1", 1),
        ("flashes per square kilometer per hour|km\u207b\u00b2 h\u207b\u00b9|fl.km-2.h-1|km^(-2) h^(-1)|km-2/step", 1),
        ("km-2 yr-1", 1 / 8766),
        ("per 100 km2 per hour|1e-2 km-2 h-1", 1 / 100),
        ("km-2 day-1|flashes/km2/d", 1 / 24),
        ("km-2 min-1|flash/sq km/minute", 60),
        ("flashes/km2/15min|km-2 (15 min)-1", 4),
        ("m-2 s-1|1/m2/s|m**-2 s**-1", 3.6e9),
        ("m-2|flashes m^-2 h^-1", 1e6),
        ("count/cell|flashes per grid cell|flashes/gridbox/hour|cell-1 step-1", 1 / 144),
    ],
)
def test_spellings(here, labels, per_km2_h):
    for label in labels.split("|"):
        strikes(label, 1 / per_km2_h)
        assert cg_flashes() == pytest.approx(PER_KM2_H, rel=1e-5), label


@pytest.mark.parametrize("label", ["flashes", "flashes/h", "km-2 month-1", "100 km-2", "mi-2", "cm"])
def test_a_label_that_is_not_understood_needs_the_option(cli, label):
    strikes(label)
    cli.refuses(RUN, saying=["strikes.nc", label, "--strike-units km-2/h", "--strike-units cell/step"])
    assert cg_flashes(strike_units="km-2/h") == pytest.approx(PER_KM2_H)
    assert cg_flashes(strike_units="cell/step") == pytest.approx(8)


def test_a_label_that_lost_its_k(cli):
    strikes("m^-2 day^-1")
    cli.refuses(RUN, saying=["strikes.nc", "above any storm", "--strike-units"])
    cli.refuses(RUN, "--strike-units furlongs", saying=["furlongs"], status=2)
    assert "converted" not in cli(RUN, "--strike-units km-2/h").err


def test_a_count_is_of_the_files_own_step(cli):
    strikes("flashes/cell")
    rewrite("strikes.nc", step=timedelta(minutes=30))
    assert cg_flashes() / 2 == pytest.approx(8)
    outcome = cli(RUN, "--overwrite -v")
    assert "converted from flashes/cell" in " ".join(outcome.out.split())
    assert not lnox.check("strikes.nc")


def test_a_conversion_in_a_later_file_is_reported(cli, summer):
    rewrite("STRIKES.nc", "later.nc", take=slice(3, None))
    rewrite("STRIKES.nc", take=slice(3))
    with opened("later.nc", "a") as dataset:
        dataset["LNT"].units = "km-2 day-1"
    assert "later.nc: LNT is labelled" in cli(HNLDN, "--strikes STRIKES.nc later.nc -o out.nc").err


def test_a_fit_takes_the_option(cli, summer):
    fit = f"fit monthly {MET} --params LTNGPARMS.nc --strikes STRIKES.nc"
    cli(fit, "-o plain.nc")
    poke("STRIKES.nc", "LNT", read("STRIKES.nc", "LNT") * 24)
    assert "converted" in cli(fit, "--strike-units km-2/day -o daily.nc").err
    assert read("daily.nc", "LTratio") == pytest.approx(read("plain.nc", "LTratio"), rel=1e-5)

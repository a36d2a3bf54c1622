"""Cloud tops and freezing levels from MCIP and WRF."""

import numpy as np
import pytest

from lnox.kernels.atmosphere import isotherm_height
from support import header, read, records, rewrite
from wrf_files import in_time, write_wrf

PRICE = "run --scheme price --grid-scaling none --molsn 60 --molsnic 60 --overwrite -o out.nc"


def storm_top_km(path="out.nc"):
    """Over land, from the flash rate."""
    return np.round((read(path).sum(axis=1) / 3.44e-5) ** (1 / 4.92), 2)


def test_price_needs_only_the_three_mcip_files(cli, shared):
    met = ["--met", shared / "samples/mcip/*_v1"]
    assert "zero everywhere" in cli(PRICE, *met).err
    assert len(read("out.nc")) == 25
    cli(PRICE, "--min-cloud-top 5500 --min-rain 0 --profile ott", *met)
    cloud_km = read(shared / "samples/mcip/METCRO2D_au-test_v1", "CLDT")[:, 0] / 1000
    assert (cloud_km >= 5.5).any()
    np.testing.assert_allclose(storm_top_km(), np.where(cloud_km >= 5.5, cloud_km, 0), atol=0.006)


@pytest.mark.parametrize("profile", ["ott", "decaria"])
def test_wrf_and_mcip_give_the_same_heights(cli, shared, profile):
    options = f"run --scheme simple --profile {profile} --min-cloud-top 20000"
    cli(options, "-o mcip.nc --met", shared / "samples/mcip/*_v1")
    cli(options, "-o wrf.nc --met", shared / "samples/wrf/WRFOUT*", "--grid", shared / "samples/mcip/GRIDDESC")
    mcip, wrf = records("mcip.nc"), records("wrf.nc")
    assert sum(no.sum() for no in wrf.values()) > 0
    for time, no in wrf.items():
        assert (abs(no - mcip[time]) <= 0.01 * no.sum(axis=0)).all()


@pytest.mark.parametrize(
    ("rain", "options", "tops_km"),
    [
        ({"RC": [0.5, 0.5, 0, 0.5], "RN": 9}, "", [0, 9, 0, 12]),
        ({"RC": [0.5, 0.5, 0, 0.1], "RN": 9}, "--min-rain 0.2 --min-cloud-top 0", [6, 9, 0, 0]),
        ({"RC": -9e20, "RN": [2, 2, 0.5, 2]}, "", [0, 9, 0, 12]),
        ({"RC": -1, "RN": [2, 2, 0.5, 2]}, "--min-resolved-rain 0.1", [0, 9, 12, 12]),
    ],
)
def test_the_test_for_deep_convection(cli, summer, rain, options, tops_km):
    window, heights_m = (slice(0, 1), slice(0, 4)), np.linspace(500, 17_500, 35)[:, None, None]
    rewrite("METCRO2D.nc", window=window, take=[0], put=rain | {"CLDT": [6000, 9000, 12_000, 12_000], "LWMASK": 1})
    rewrite("METCRO3D.nc", window=window, put={"ZF": heights_m, "TA": 300 - 0.0065 * heights_m})
    cli(PRICE, "--met METCRO?D.nc", options)
    np.testing.assert_array_equal(storm_top_km().ravel(), tops_km)


def test_what_price_lacks_is_named(cli, summer):
    cli.refuses(PRICE, "--met METCRO?D.nc", saying=["CLDT", "ZF", "LWMASK"])


@pytest.mark.parametrize(
    ("cumulus", "more", "top_km"), [(0, {}, 12), (0, {"CUTOP": 5.0}, 12), (1, {}, 12), (1, {"CUTOP": 5.0}, 10)]
)
def test_wrf_cloud_tops(cli, cumulus, more, top_km):
    def column(values):
        return np.asarray(values, float)[None, :, None, None]

    air = {
        "PHB": column((1500 + 2000 * np.arange(11)) * 9.81),  # over high ground
        "T": column(-13 * np.arange(10)),
        "QCLOUD": column([0, 1e-3, 1e-3, 0, 0, 0, 0, 0, 0, 0]),
        "QICE": column([0, 0, 0, 1e-4, 1e-4, 2e-5, 5e-6, 0, 0, 0]),
    }
    air |= {"PH": 0 * air["PHB"], "P": 0 * air["T"], "PB": 0 * air["T"] + 1e5}
    rain = {"RAINC": in_time(0, 1, 1) * cumulus, "RAINNC": in_time(0, 20, 21)}
    write_wrf("wrf", [3, 4, 5], attributes={"CU_PHYSICS": cumulus}, **air, **rain, **more)
    cli(PRICE, "--met wrf --profile ott")
    assert header("out.nc")["STIME"] == (30000 if cumulus and more else 40000)
    assert storm_top_km()[-2, 0, 0] == top_km
    assert storm_top_km()[-1, 0, 0] == (top_km if cumulus and more else 0)
    assert not read("out.nc")[:, top_km // 2 :].any()


def test_the_freezing_level_is_above_any_inversion_and_below_the_stratosphere():
    edge_m = np.array([0, 1000, 2000, 3000, 21_000, 50_000.0])[:, None] * np.ones(3)
    temperature_k = np.array([[270, 275.15, 271.15, 220, 280], [290] * 5, [250] * 5]).T
    np.testing.assert_allclose(isotherm_height(temperature_k[:4], edge_m[:5], 273.15), [2000, 21_000, 0], rtol=1e-5)
    assert isotherm_height(temperature_k, edge_m, 273.15)[0] == pytest.approx(2000, rel=1e-5)

"""Profiles in height, and every pairing of scheme and profile."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

import lnox
from lnox.kernels import height_profile
from makers import paper
from makers.c_host import Host
from makers.global_met import AREA_KM2, EDGE_M, EDGE_PA, FREEZING_M, LAND, LAT, SHAPE, TEMPERATURE_K, mol_s, write_globe
from makers.observed import write_strikes_on_globe
from makers.support import DATA, rewrite

PROFILES = [choice.name for choice in lnox.list_schemes() if choice.kind == "profile"]
SCHEMES = [choice.name for choice in lnox.list_schemes() if choice.kind == "scheme"]
TABLES = ["ott", "ott-adjusted", "pickering"]
ANY_RAIN = "run --scheme precipitation --flash-scaling 1 --met globe.nc --overwrite -o out.nc"


def shares(path="out.nc"):
    layered = mol_s(path)[0]
    return layered / layered.sum(axis=0)


@pytest.mark.parametrize(
    ("name", "stretch", "percent"), [("ott", "all", 17), ("ott-adjusted", "all", 26), ("ott", "nonzero", 33)]
)
def test_share_above_9_5_km_in_a_17_km_midlatitude_cloud(name, stretch, percent):
    table, regime = height_profile.published_table(name), height_profile.regimes_of(name, [50], [1], 7)
    edge_m = np.array([[0.0], [9500], [20_000]])
    layered = height_profile.distribute_on_heights([100], edge_m, 17_000, table, regime, stretch=stretch)
    assert round(layered[1, 0]) == percent


@pytest.mark.parametrize(
    ("name", "start", "tropics", "north", "south"),
    [
        ("ott", "2016-07-01", 15, 30, 30),
        ("ott-adjusted", "2016-09-30", 15, 40, 30),
        ("ott-adjusted", "2016-12-01", 15, 30, 40),
        ("ott-adjusted", "2016-04-01", 15, 30, 30),
        ("pickering", "2016-07-01", 25, 25, 25),
    ],
)
def test_regimes(cli, name, start, tropics, north, south):
    percents = paper.published(name)
    write_globe(top_km=percents.shape[1], start=start)
    cli(ANY_RAIN, "--profile", name)
    lat = LAT[:, None]
    regime = np.select([abs(lat) <= tropics, (lat <= north) & (lat >= -south)], [LAND.astype(int), 2], 3)
    expected = np.moveaxis((percents / percents.sum(axis=1, keepdims=True))[regime], -1, 0)
    np.testing.assert_allclose(shares()[: len(expected)], expected, atol=1e-5)


@given(st.integers(0, 2**32), st.sampled_from(TABLES), st.integers(1, 60))
def test_tables_by_exact_overlap_and_any_tiling(seed, name, layers):
    random, size = np.random.default_rng(seed), 2500
    edge_m = np.cumsum(random.uniform(20, 30_000 / layers, (layers + 1, size)), axis=0)
    edge_m = (edge_m - edge_m[0]).astype(np.float32)
    column, top_m = (
        random.random(size) * (random.random(size) < 0.8),
        random.uniform(500, 25_000, size).astype(np.float32),
    )
    regime, table = random.integers(0, 4, size), height_profile.published_table(name)
    layered = height_profile.distribute_on_heights(column, edge_m, top_m, table, regime + 1)
    expected = column * paper.table_weights(edge_m.astype(float), top_m, paper.published(name), regime)
    assert (abs(layered - expected) <= 2e-6 * column).all()
    assert layered.min() >= 0
    np.testing.assert_allclose(layered.sum(axis=0, dtype=float), column, rtol=1e-6)
    part = slice(*np.sort(random.integers(0, size, 2)))
    tile = height_profile.distribute_on_heights(column[part], edge_m[:, part], top_m[part], table, regime[part] + 1)
    np.testing.assert_array_equal(tile, layered[:, part])


@pytest.mark.parametrize("top_km", [9, 15])
def test_decaria(cli, top_km):
    write_globe(top_km=top_km)
    cli(ANY_RAIN, "--profile decaria --iccg 3 --molsn 900 --molsnic 100")
    air = (values[:, None] for values in (EDGE_M, EDGE_PA, TEMPERATURE_K))
    expected = paper.decaria(0.75, 0.25, *air, 0, top_km * 1000)
    np.testing.assert_allclose(shares()[:, 3, 2:3], expected, atol=2e-5)


def test_a_users_table(cli, here):
    write_globe(top_km=8)
    (here / "mine.csv").write_text("Channel lengths\nbottom;top;share\n0,5;1;1\n0;0,125;2\n0,125;0,5;0\n")
    expected = np.array([2, 0, 0, 0, 0.25, 0.25, 0.25, 0.25, *[0] * 12])
    cli(ANY_RAIN, "--profile mine.csv")
    np.testing.assert_allclose(shares()[:, 0, 0], expected / 3, atol=1e-5)
    cli(ANY_RAIN, "--profile mine.csv --weight-by-pressure")
    expected *= EDGE_PA[1:] + EDGE_PA[:-1]
    np.testing.assert_allclose(shares()[:, 0, 0], expected / expected.sum(), atol=1e-5)

    cli.refuses(ANY_RAIN, "--profile", DATA / "ott2010.csv", saying=["--profile-column", "midlatitude"])
    cli(ANY_RAIN, "--profile-column midlatitude --profile", DATA / "ott2010.csv")
    from_file = shares()[:, 0]
    cli(ANY_RAIN, "--profile ott")
    np.testing.assert_allclose(from_file, shares()[:, 0], atol=1e-6)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [("0,1,1\n2,3,1", "where the one below ends"), ("1,2,1", "start at 0"), ("0,1,-1\n1,2,3", "negative"),
     ("0,1,0", "all zero"), ("0,1,1\n1,2,x", "line 3"), ("0,1,1\n1,2,", "must be numbers")],
)  # fmt: skip
def test_bad_tables(cli, here, rows, cause):
    write_globe()
    (here / "mine.csv").write_text(f"z_bottom,z_top,weight\n{rows}\n")
    cli.refuses(ANY_RAIN, "--profile mine.csv", saying=["mine.csv", cause])


@pytest.mark.parametrize(("option", "top_km"), [("", 12), ("--fallback-top 30000", 20)])
def test_flashes_without_a_cloud_keep_their_moles(cli, option, top_km):
    write_globe(top_km=np.array([0, 3, 10, 10]))
    write_strikes_on_globe(cli)
    report = cli("run --met globe.nc --strikes strikes.nc --profile pickering -o out.nc", option).out
    assert "200 of the 400 times that a cell had lightning; there the NO" in report
    highest = (shares() > 1e-6).cumsum(axis=0).argmax(axis=0) + 1
    np.testing.assert_array_equal(highest[0], [top_km, top_km, 10, 10])
    np.testing.assert_allclose(mol_s("out.nc")[0].sum(axis=0) * 3600, 1e-3 * AREA_KM2 * 350, rtol=1e-5)


def options_for(cli, scheme):
    """Inputs with which each scheme flashes in every cell of the globe."""
    write_strikes_on_globe(cli)
    trained = {"SLOPE": 1, "INTERCEPT": 0, "SLOPE_lg": 1, "INTERCEPT_lg": 0, "STRKCNT": 9, "LTratio": 2}
    rewrite("strikes.nc", "params.nc", take=[0], put=trained | {"OCNMASK": 1, "ICCG": 3})
    return {
        "hnldn": "--strikes strikes.nc --params params.nc",
        "pnldn": "--params params.nc --rain-timing current",
        "mnldn": "--params params.nc",
        "simple": "",
        "price": "--flash-scaling 1",
    }.get(scheme, "--flash-scaling 1 --iccg 3")


# The globe lacks the inputs of these schemes.
NOT_ON_THE_GLOBE = ("blend", "wrf", "mccaul", "cape-rain", "lopez", "ice-flux", "lpi", "ecmwf", "hrrr")


@pytest.mark.parametrize("air", ["usual", "all warm", "all frozen", "cloudless"])
@pytest.mark.parametrize("scheme", [name for name in SCHEMES if name not in NOT_ON_THE_GLOBE])
def test_every_pairing(cli, scheme, air):
    temperature_k = {"all warm": np.full(20, 290), "all frozen": np.full(20, 220)}.get(air, TEMPERATURE_K)
    write_globe(top_km=0 if air == "cloudless" else np.array([8, 16, 13, 15]), temperature_k=temperature_k)
    command = f"run --met globe.nc --scheme {scheme} {options_for(cli, scheme)} --yield gmi-high --overwrite"
    for profile in PROFILES:
        cli(command, f"--profile {profile} -o out.nc --column-out {profile}.nc")
        layered, column = mol_s("out.nc"), mol_s(f"{profile}.nc")
        assert layered.min() >= 0
        np.testing.assert_allclose(layered.sum(axis=1), column, rtol=2e-6, equal_nan=False)
        np.testing.assert_array_equal(column[:1], mol_s("cmaq.nc")[:1])
        if profile != "ott-adjusted":
            np.testing.assert_allclose(layered, layered[:, :, ::-1], rtol=1e-5)
    silent = dict.fromkeys(("price", "grewe"), ("all warm", "cloudless")) | {"mass-flux": ("cloudless",)}
    assert not column.any() if air in silent.get(scheme, ()) else column.any()


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("scheme", ["price", "mass-flux", "precipitation"])
def test_a_host_gets_what_lnox_run_does(cli, liblnox, scheme, profile):
    top_km = np.array([8, 19, 13, 11])
    write_globe(top_km=top_km)
    variant = "--price-variant luhar" * (scheme == "price")
    cli(f"run --met globe.nc --scheme {scheme} {variant} --profile {profile} --yield geos-chem --molsnic 50 -o out.nc",
        options_for(cli, scheme))  # fmt: skip

    def full(values):
        return np.broadcast_to(values, (*np.shape(values)[:-2], *SHAPE)).astype(np.float32)

    air = {"edge_height": EDGE_M, "edge_pressure": EDGE_PA, "temperature": TEMPERATURE_K}
    maps = {"cloud_top": top_km * 1000, "land_fraction": LAND, "latitude": LAT[:, None], "cell_area": AREA_KM2}
    host = Host(liblnox, (20, *SHAPE), scheme, profile, "geos-chem")
    host.set(**{name: full(values[::-1, None, None]) for name, values in air.items()})
    host.set(**{name: full(values) for name, values in maps.items()})
    host.set(freezing_level=FREEZING_M, month=7, mass_flux=2.57, convective_rain=0.36, iccg=3, flash_scaling=1)
    host.set(price_variant="luhar", grid_scaling="ukca", cell_square_degrees=25, molsnic=50)
    expected = mol_s("out.nc")[0]
    assert (abs(host.emit()[::-1] - expected) <= 5e-5 * expected.sum(axis=0)).all()


def test_the_list_of_schemes(cli):
    listed = cli("schemes").out
    for words in (*SCHEMES, *PROFILES, "geos-chem", "50 to 600 km", "Allen et al. 2010", "cloud top"):
        assert words in listed
    write_globe()
    assert "meant for cells of 8 to 110 km" in cli("run --scheme simple --met globe.nc -o out.nc").err

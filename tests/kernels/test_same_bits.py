"""A column's result depends on that column alone: not on its neighbours, nor on the order of its layers."""

import numpy as np
import pytest

import lnox
from lnox.errors import InputError
from lnox.kernels import height_profile
from lnox.kernels.pressure_profile import distribute_on_pressures
from makers import derived
from makers.cmaq_case import patchy_air
from makers.paper import sigma_edges, weights_between

COLUMNS = 20_000
SIGMA = np.linspace(1, 0, 18) ** 0.7
OTT = height_profile.published_table("ott")
UNEVEN = height_profile.Table(OTT.edges**1.2, OTT.weights)

KERNELS = {
    "sigma": lambda column, air: lnox.distribute(column, air["surface"], SIGMA, 5000),
    "pressures": lambda column, air: distribute_on_pressures(column, air["edge_pa"]),
    "ott": lambda column, air: height_profile.distribute_on_heights(column, air["edge_m"], air["top"], OTT),
    "uneven and weighted": lambda column, air: height_profile.distribute_on_heights(
        column, air["edge_m"], air["top"], UNEVEN, edge_pa=air["edge_pa"]
    ),
    "decaria": lambda column, air: height_profile.distribute_on_isotherms(
        column, 3 * column, air["edge_m"], air["edge_pa"], air["TA"], (900, air["top"])
    ),
    "cape": lambda column, air: derived.most_unstable_cape(column, air["TA"], air["QV"], air["PRES"])[None],
    "parcel": lambda column, air: np.array(
        derived.parcel_cloud(column, air["TA"], air["QV"], air["PRES"], air["edge_m"])
    ),
}


@pytest.fixture(scope="module")
def air():
    random = np.random.default_rng(0)
    surface_pa = random.uniform(55_000, 105_000, COLUMNS)
    patchy = patchy_air(SIGMA, 5000, surface_pa[None, None, None])
    edge_pa = sigma_edges(surface_pa, SIGMA**1.05, 5000)
    fields = {name: patchy[name][0, :, 0] for name in ("TA", "QV", "PRES")} | {
        "surface": surface_pa,
        "edge_pa": edge_pa,
        "edge_m": 7400 * np.log(surface_pa / edge_pa),
        "top": random.uniform(4000, 17_000, COLUMNS),
        "column": random.lognormal(size=COLUMNS),
    }
    return {name: values.astype(np.float32) for name, values in fields.items()}


@pytest.mark.parametrize("name", KERNELS)
def test_neighbours_change_no_bit(air, name):
    whole = KERNELS[name](air["column"], air)
    assert (whole.max(axis=0) > 0).mean() > 0.3
    for share in (0, 0.002, 0.05, 0.35, 0.99):
        active = np.random.default_rng(1).random(COLUMNS) < share
        active[-1] = share > 0
        np.testing.assert_array_equal(KERNELS[name](air["column"] * active, air), whole * active)
    for chosen in ([7], slice(5, 38), slice(None, None, -3)):
        few = {field: values[..., chosen] for field, values in air.items()}
        np.testing.assert_array_equal(KERNELS[name](few["column"], few), whole[:, chosen])


@pytest.mark.parametrize("name", KERNELS)
@pytest.mark.parametrize("threads", [1, 2, 7])
def test_neither_threads_nor_the_size_of_storms_change_a_bit(monkeypatch, air, name, threads):
    whole = KERNELS[name](air["column"], air)
    monkeypatch.setenv("OMP_NUM_THREADS", str(threads))
    random = np.random.default_rng(threads)
    for mean_run in (2, 6, 20, 3000):
        active = np.cumsum(random.random(COLUMNS) < 1 / mean_run) % 2
        np.testing.assert_array_equal(KERNELS[name](air["column"] * active, air), whole * active)
    np.testing.assert_array_equal(KERNELS[name](air["column"], air), whole)


@pytest.mark.parametrize("name", ["sigma", "pressures", "ott", "decaria"])
@pytest.mark.parametrize("place", [0, COLUMNS // 2, -1])
def test_any_thread_refuses_a_bad_column(monkeypatch, air, name, place):
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    column = air["column"].copy()
    column[place] = -1
    with pytest.raises(InputError, match="column"):
        KERNELS[name](column, air)


def test_hydrostatic_heights_in_any_company(air):
    given = air["TA"], air["QV"], air["edge_pa"]
    whole = derived.hydrostatic_heights(*given)
    kelvin, humidity, edge_pa = (values.astype(float) for values in given)
    depth_m = 287.05 / 9.80665 * kelvin * (1 + 0.608 * humidity) * np.log(edge_pa[:-1] / edge_pa[1:])
    np.testing.assert_allclose(whole[1:], depth_m.cumsum(axis=0), rtol=3e-6)
    for chosen in (*(slice(first, 2 * first + 1) for first in range(70)), slice(None, None, -3)):
        few = derived.hydrostatic_heights(*(values[:, chosen] for values in given))
        np.testing.assert_array_equal(few, whole[:, chosen])


@pytest.mark.parametrize("name", ["pressures", "ott", "uneven and weighted", "decaria", "cape"])
def test_the_order_of_layers_changes_no_bit(air, name):
    down = {field: values[::-1] if values.ndim == 2 else values for field, values in air.items()}
    np.testing.assert_array_equal(KERNELS[name](air["column"], down)[::-1], KERNELS[name](air["column"], air))


@pytest.mark.parametrize("profile", ["cmaq", "cmaq52", "cmaq-exact"])
@pytest.mark.parametrize("layers", [1, 3, 35, 1000])
def test_any_edges_keep_the_accuracy(profile, layers):
    """Surfaces over the whole range, and tops from space to just above the ground."""
    random = np.random.default_rng(layers)
    surface_pa = np.r_[30_000, 110_000, random.uniform(30_000, 110_000, 40_000 // layers + 300)]
    top_pa = surface_pa * random.uniform(0, 0.9, surface_pa.size) ** 2
    top_pa[:2] = 0
    depths = random.uniform(0.2, 1, (layers, surface_pa.size)).cumsum(axis=0)
    edge_pa = np.vstack([surface_pa, top_pa + (surface_pa - top_pa) * (1 - depths / depths[-1])]).astype(np.float32)
    layered = distribute_on_pressures(np.ones(surface_pa.size), edge_pa, profile=profile)
    assert layered.min() >= 0
    np.testing.assert_allclose(layered, weights_between(edge_pa.astype(float), profile), rtol=0, atol=2e-6)
    np.testing.assert_allclose(layered.sum(axis=0, dtype=float), 1, rtol=1e-6)


@pytest.mark.parametrize("edge", [0, 5, -1])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("fault", [np.nan, np.inf, -1, 110_001, "repeated"])
def test_a_bad_edge_matters_only_under_lightning(air, edge, order, fault):
    edge_pa, column = air["edge_pa"][::order].copy(), air["column"].copy()
    edge_pa[edge, 9000] = edge_pa[1 if edge == 0 else edge - 1, 9000] if fault == "repeated" else fault
    with pytest.raises(InputError, match="strictly ordered"):
        distribute_on_pressures(column, edge_pa)
    column[9000] = 0
    assert not distribute_on_pressures(column, edge_pa)[:, 9000].any()

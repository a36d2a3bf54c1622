"""Small storms, edge pressures, profiles in height and parcels, against filling a layered output once."""

import itertools
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import lnox
from lnox.kernels import height_profile
from lnox.kernels.pressure_profile import distribute_on_pressures
from makers import derived
from makers.cmaq_case import patchy_air
from makers.paper import sigma_edges
from scene import SHAPE, SIGMA, SURFACE_PA, TOP_PA, moving_storms, small_storms


@pytest.fixture(scope="module")
def air():
    patchy = patchy_air(SIGMA, TOP_PA, SURFACE_PA[None, None])
    edge_pa = sigma_edges(SURFACE_PA, SIGMA**1.05, TOP_PA)
    fields = patchy["TA"][0], patchy["QV"][0], patchy["PRES"][0], edge_pa, 7400 * np.log(edge_pa[0] / edge_pa)
    return [np.ascontiguousarray(field, np.float32) for field in fields]


@pytest.fixture
def over_fill(measure):
    """Time `kernel(column, out)` on each field in turn, and return the last of both."""
    out = np.ones(SHAPE, np.float32)

    def timed(name, kernel, columns, rounds):
        fields = itertools.cycle(columns)
        measure(name, lambda: kernel(next(fields), out), rounds=rounds, beside={f"fill {name}": lambda: out.fill(0)})
        return columns[0], kernel(columns[0], out)

    return timed


@pytest.mark.parametrize("percent", [3, 20, 100])
def test_small_storms(over_fill, percent):
    def kernel(column, out):
        return lnox.distribute(column, SURFACE_PA, SIGMA, TOP_PA, out=out)

    column, layered = over_fill(f"small {percent}", kernel, small_storms(percent), 400)
    np.testing.assert_allclose(layered.sum(axis=0), column, rtol=1e-5)


@pytest.mark.parametrize("percent", [3, 20, 100])
def test_edge_pressures(over_fill, air, percent):
    def kernel(column, out):
        return distribute_on_pressures(column, air[3], out=out)

    column, layered = over_fill(f"edges {percent}", kernel, moving_storms(percent), 100)
    np.testing.assert_allclose(layered.sum(axis=0), column, rtol=1e-5)


def kernel_of(name, air):
    """Return a function of the columns' amounts."""
    air_k, vapour, air_pa, edge_pa, edge_m = air
    layered, table = np.ones_like(air_k), height_profile.published_table("ott")
    return {
        "ott": lambda column: height_profile.distribute_on_heights(column, edge_m, 14e3, table, out=layered),
        "decaria": lambda column: height_profile.distribute_on_isotherms(
            column, column, edge_m, edge_pa, air_k, (1000, 14e3), out=layered
        ),
        "cape": lambda column: derived.most_unstable_cape(column, air_k, vapour, air_pa),
        "parcel": lambda column: derived.parcel_cloud(column, air_k, vapour, air_pa, edge_m),
    }[name]


@pytest.mark.parametrize("name", ["ott", "decaria", "cape", "parcel"])
@pytest.mark.parametrize("case", ["3", "compact", "100"])
def test_heights_and_parcels(over_fill, air, name, case):
    columns = moving_storms(100 if case == "100" else 3)
    if case == "compact":
        active = columns[0] > 0
        columns, air = [columns[0][active]], [np.ascontiguousarray(field[:, active]) for field in air]
    kernel = kernel_of(name, air)
    _, result = over_fill(f"{name} {case}", lambda column, _: kernel(column), columns, 3 if case == "100" else 24)
    assert np.max(result) > 0


@pytest.mark.skipif(os.cpu_count() == 1, reason="there is only one core")
@pytest.mark.parametrize("name", ["ott", "decaria", "cape", "parcel"])
def test_two_threads(measure, monkeypatch, air, name):
    kernel, column = kernel_of(name, air), moving_storms(100)[0]

    def on_threads(count):
        monkeypatch.setenv("OMP_NUM_THREADS", str(count))
        return kernel(column)

    beside = {f"{name} 1 thread": lambda: on_threads(1)}
    threaded = measure(f"{name} 2 threads", lambda: on_threads(2), rounds=25, beside=beside).copy()
    np.testing.assert_array_equal(threaded, on_threads(1))


def test_cape_against_wrf_python(measure, air, tmp_path):
    python = [os.environ["LNOX_WRF_PYTHON"], "-E"] if os.environ.get("LNOX_WRF_PYTHON") else [sys.executable]
    if subprocess.run([*python, "-c", "import wrf"], capture_output=True, check=False).returncode:
        pytest.skip(f"{python[0]} cannot import wrf-python; LNOX_WRF_PYTHON may name a Python that can")
    np.savez(tmp_path / "air.npz", *air)
    command = [*python, Path(__file__).with_name("cape_with_wrf_python.py"), tmp_path / "air.npz"]
    kernel, column = kernel_of("cape", air), moving_storms(100)[0]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as peer:

        def with_wrf_python():
            print(file=peer.stdin, flush=True)
            return float(peer.stdout.readline())

        its_mean = with_wrf_python()
        cape = measure(
            "cape beside wrf-python", lambda: kernel(column), rounds=5, beside={"wrf-python": with_wrf_python}
        )
    # It lifts the mean of 500 m about the most unstable layer, which is drier than that layer.
    assert its_mean < cape.mean() < 2 * its_mean

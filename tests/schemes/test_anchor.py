"""A table held at an isotherm. The globe cools by 6.5 K a km from 300 K, so every isotherm has a closed form."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st

import lnox
from makers.global_met import EDGE_M, EDGE_PA, TEMPERATURE_K, mol_s, write_globe

RUN = "run --scheme precipitation --flash-scaling 1 --met globe.nc --overwrite -o out.nc"
EDGES_KM, WEIGHTS = np.array([0, 2, 4, 7, 12, 16.0]), np.array([1, 4, 2, 3, 0.0])
COLD_M = (300 - 258.15) / 6.5e-3


def expected(anchor_m, top_m, reach_km=16, anchor_km=3):
    in_table = np.interp(EDGE_M, [0, anchor_m, top_m], [0, anchor_km, reach_km])
    return np.diff(np.interp(in_table, EDGES_KM, np.cumsum([0, *WEIGHTS]) / WEIGHTS.sum()))


def write_table(per_km=1):
    rows = zip(EDGES_KM[:-1] * per_km, EDGES_KM[1:] * per_km, WEIGHTS, strict=True)
    Path("mine.csv").write_text("\n".join(["bottom,top,share", *(",".join(map(str, row)) for row in rows)]))


def shares():
    layered = mol_s("out.nc")[0]
    return layered / layered.sum(axis=0)


def model(temperature_k=TEMPERATURE_K, top_m=12_000, order=1, profile="table"):
    """One column that emits 1 mol/s, on ground 700 m above the sea."""
    air = {"edge_height": EDGE_M + 700, "temperature": temperature_k, "edge_pressure": EDGE_PA}
    return (
        lnox.Model(1, 1, 20, profile=profile)
        .set(**{name: values[::order, None, None] for name, values in air.items()})
        .set(total_density=1, cell_area=1, iccg=0, molsn=3600, cloud_top=top_m)
        .set(table_edges=EDGES_KM, table_weights=WEIGHTS, anchor_height=3)
    )


@pytest.mark.parametrize(("per_km", "stretch", "reach_km"), [(1, "all", 16), (1000, "nonzero", 12)])
def test_a_run_against_the_closed_form(cli, per_km, stretch, reach_km):
    write_globe(top_km=np.array([6, 9, 12, 17]))
    write_table(per_km)
    cli(RUN, "--profile mine.csv")
    columns = mol_s("out.nc").sum(axis=1)
    options = f"--profile mine.csv --anchor {3 * per_km},-15 --stretch {stretch}"
    assert "off its isotherm 50 of the 200 times" in cli(RUN, options).out
    heights = (5400, 6000), (COLD_M, 9000), (COLD_M, 12_000), (COLD_M, 17_000)
    wanted = np.transpose([expected(*pair, reach_km) for pair in heights])
    np.testing.assert_allclose(shares()[:, 0], wanted, atol=2e-5)
    cli(RUN, options, "--weight-by-pressure")
    wanted *= (EDGE_PA[1:] + EDGE_PA[:-1])[:, None]
    np.testing.assert_allclose(shares()[:, 0], wanted / wanted.sum(axis=0), atol=2e-5)
    np.testing.assert_allclose(mol_s("out.nc").sum(axis=1), columns, rtol=1e-5)


@given(st.floats(-60, 20), st.floats(14_000, 20_000), st.sampled_from([1, -1]))
def test_the_library_in_either_order(celsius, top_m, order):
    layered = model(top_m=top_m, order=order).set(anchor_celsius=celsius).emit()[::order, 0, 0]
    np.testing.assert_allclose(layered, expected((300 - 273.15 - celsius) / 6.5e-3, top_m), atol=2e-5)


@pytest.mark.parametrize(
    ("temperature_k", "anchor_m"),
    [
        (TEMPERATURE_K - 50, 1200),
        (TEMPERATURE_K + 50, 10_800),
        (np.where(np.arange(20) == 1, 250, TEMPERATURE_K), COLD_M),
    ],
    ids=["below the ground", "above the cloud", "crossed three times"],
)
def test_isotherms_out_of_place(temperature_k, anchor_m):
    layered = model(temperature_k).set(anchor_celsius=-15).emit()[:, 0, 0]
    np.testing.assert_allclose(layered, expected(anchor_m, 12_000), atol=2e-5)


def test_other_layers_and_the_warning(cli):
    write_globe()
    write_table()
    Path("layers.txt").write_text("top_pa = 5000\nsigma = [1, 0.7, 0.3, 0]\n")
    assert "in 100% of the columns" in cli(RUN, "--profile mine.csv --anchor 3,-70 --layers layers.txt").err


def test_refusals(cli):
    write_globe()
    write_table(1000)
    for anchor in ("3,-15", "16000,-15", "13000,-15 --stretch nonzero"):
        cli.refuses(RUN, "--profile mine.csv --anchor", anchor, saying=["table's own unit"], status=2)
    cli.refuses(RUN, "--profile mine.csv --anchor 3000", saying=["such as 5,-15"], status=2)
    assert "out of range" in cli.attempt(RUN, "--profile mine.csv --anchor 3000,258").err
    for profile in ("", "--profile cmaq", "--profile decaria"):
        cli.refuses(RUN, profile, "--anchor 3000,-15", saying=["--profile FILE.csv"], status=2)
    for faulty, cause in (
        (model(), "anchor_celsius"),
        (model().set(anchor_celsius=-15, anchor_height=16), "inside the table"),
        (model(profile="decaria").set(anchor_celsius=-15), "table alone"),
    ):
        with pytest.raises(lnox.InputError, match=cause):
            faulty.emit()

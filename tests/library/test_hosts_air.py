"""A host's profiles that are each in range, but cannot be the same air."""

import numpy as np
import pytest

import lnox

EDGE_M = np.linspace(0, 1, 31)[:, None, None] ** 2 * [[19_000, 19_500]]
EDGE_PA = 1e5 * np.exp(-EDGE_M / 7400)
LAYER_PA = (EDGE_PA[1:] + EDGE_PA[:-1]) / 2
KELVIN = np.maximum(302 * (LAYER_PA / 1e5) ** 0.2, 205)
AIR = {
    **{"edge_height": EDGE_M, "edge_pressure": EDGE_PA, "layer_pressure": LAYER_PA, "temperature": KELVIN},
    **{"vapour_ratio": 0.02 * (LAYER_PA / 1e5) ** 4, "vertical_wind": np.full(EDGE_M.shape, 5.0)},
    **{"graupel": np.full(KELVIN.shape, 1e-3), "frozen_water": np.full(KELVIN.shape, 2e-3)},
}
TABLE = {"table_edges": [0, 1, 4], "table_weights": [1, 2]}
USES = {
    "decaria": ("simple", "decaria", {}),
    "anchored": ("simple", "table", TABLE | {"anchor_height": 1, "anchor_celsius": -15}),
    "weighted": ("simple", "table", TABLE | {"weight_by_pressure": 1}),
    "ott": ("simple", "ott", {"latitude": -33, "land_fraction": 1}),
    "cape-rain": ("cape-rain", "cmaq", {}),
    "mccaul": ("mccaul", "cmaq", {}),
}


def model(use, order=1, **changes):
    """The storm is in the second cell."""
    scheme, profile, settings = USES[use]
    return (
        lnox.Model(2, 1, 30, scheme=scheme, profile=profile)
        .set(convective_rain=[[0, 1]], cell_area=144, iccg=3, cloud_top=13_000, **settings)
        .set(**{name: values[::order] for name, values in (AIR | changes).items()})
    )


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("use", "changes", "words"),
    [
        *((use, {"temperature": KELVIN[::-1]}, "one order") for use in ("decaria", "anchored", "cape-rain", "mccaul")),
        *((use, {"temperature": KELVIN * (1e5 / LAYER_PA) ** 0.286}, "potential") for use in ("decaria", "anchored")),
        *((use, {"edge_pressure": EDGE_PA[::-1]}, "edge_pressure and edge_height") for use in ("decaria", "weighted")),
        *((use, {"edge_height": EDGE_M / 1000}, "looks like km") for use in ("decaria", "ott")),
    ],
)
def test_a_wrong_order_or_unit_is_refused(use, changes, words, order):
    assert model(use, order).emit().any()
    with pytest.raises(lnox.InputError, match=words):
        model(use, order, **changes).emit()


def test_odd_air_is_not_refused():
    polar_night = KELVIN.copy()
    polar_night[0, 0, 0] = 190
    assert model("decaria", temperature=polar_night).emit().any()
    hot_top = np.where(EDGE_M[:-1] > 10_000, 900, KELVIN)
    assert model("decaria", edge_height=2.5 * EDGE_M, temperature=hot_top).emit().any()
    assert model("ott", temperature=KELVIN[::-1], edge_pressure=EDGE_PA[::-1]).emit().any()  # which reads neither


def test_a_refused_map_is_not_computed_instead():
    host = model("cape-rain")
    host.emit()
    with pytest.raises(lnox.InputError):
        host._library.set("cape", "high")  # past Python's own memory of refusals
    with pytest.raises(lnox.InputError, match="refused: cape"):
        host.emit()

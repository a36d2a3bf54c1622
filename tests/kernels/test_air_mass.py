"""The air mass factor kernel, against closed forms."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

from lnox.kernels.air_mass import AIR_MOL_M2_PER_PA, Flag, Scene, air_mass_factors, move_profiles
from makers import paper
from makers.swath_files import closed_form

LEVEL_PA = np.geomspace(102_000, 6000, 30)
BOUNDS = {"surface": 98_500.0, "cloud": 41_000.0, "tropopause": 13_500.0}


def scene(level_pa=LEVEL_PA, clear=0.8, cloudy=1.5, radiance=0.9, fraction=0.7, levels=None, **bounds):
    weights = (np.broadcast_to(w, (1, levels or len(level_pa))) for w in (clear, cloudy))
    scalars = (np.array([x], float) for x in (*(BOUNDS | bounds).values(), radiance, fraction))
    return Scene(level_pa[None], *weights, *scalars)


@pytest.mark.parametrize(("power", "weight_power"), [(0, 0), (2.5, -0.5), (-1, 0), (-0.999, 0), (-3, 1), (9, 0)])
@pytest.mark.parametrize(
    "bounds",
    [{}, {"surface": 104_000}, {"cloud": 98_400}, {"cloud": 13_600}, {"cloud": LEVEL_PA[9], "surface": LEVEL_PA[0]}],
)
def test_power_laws_are_integrated_exactly(power, weight_power, bounds):
    shape, weight = (LEVEL_PA / 1e5) ** power * 1e-10, (LEVEL_PA / 1e5) ** weight_power
    result = air_mass_factors(scene(clear=0.8 * weight, cloudy=1.5 * weight, **bounds), *np.outer([3, 5, 2, 4], shape))
    np.testing.assert_allclose(result.factors[0], closed_form(power, weight_power, **bounds), rtol=2e-5)
    assert result.flags[0] == 0


def test_layers_and_the_column_of_air():
    result = air_mass_factors(scene(np.linspace(1e5, 0, 11), levels=10), 3e-10, 5e-10, 2e-10, 4e-10)
    np.testing.assert_allclose(result.factors[0], closed_form(0), rtol=1e-5)
    assert result.vertical_mol_m2[0] * 6.02214076e19 == pytest.approx(3e-10 * 850 * 2.1204e22, rel=1e-5)
    assert pytest.approx(1 / (9.80665 * 0.028964), rel=2e-4) == AIR_MOL_M2_PER_PA


def test_a_profile_that_changes_sign_takes_the_trapezoid():
    level_pa, bounds = np.array([1e5, 6e4, 2e4]), {"surface": 1e5, "tropopause": 2e4}
    result = air_mass_factors(scene(level_pa, radiance=0, **bounds), np.array([0, 4e-9, -1e-9]), 0, 1e-9, 0)
    assert result.vertical_mol_m2[0] == pytest.approx((2e-9 + 1.5e-9) * 4e4 * AIR_MOL_M2_PER_PA, rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "flag"),
    [
        ({"surface": np.nan}, Flag.BAD_INPUT),
        ({"surface": 130_000}, Flag.BAD_INPUT),
        ({"tropopause": 99_000}, Flag.BAD_INPUT),
        ({"tropopause": 3000}, Flag.BAD_INPUT),
        ({"cloud": -32_767}, Flag.BAD_INPUT),
        ({"radiance": 1.5}, Flag.BAD_INPUT),
        ({"level_pa": LEVEL_PA[::-1]}, Flag.BAD_INPUT),
        ({"level_pa": LEVEL_PA * np.nan}, Flag.BAD_INPUT),
        ({"cloudy": np.where(np.arange(30) == 15, np.nan, 1)}, Flag.BAD_INPUT),
        ({"cloudy": np.where(np.arange(30) == 15, np.inf, 1)}, Flag.BAD_INPUT),
        ({"clear": 0, "cloudy": 0}, Flag.BAD_INPUT),
        ({"cloud": 12_000}, Flag.CLOUD_ABOVE_TROPOPAUSE),
    ],
)
def test_what_cannot_be_computed_is_flagged(changes, flag):
    result = air_mass_factors(scene(**changes), 3e-10, 5e-10, 2e-10, 4e-10)
    assert np.isnan(result.factors).all()
    assert result.flags[0] & ~Flag.A_VISIBLE_FACTOR_MISSING == flag


def test_without_lightning_only_the_visible_factors_remain():
    result = air_mass_factors(scene(), 3e-10, 5e-10, 0, 0)
    assert np.isnan(result.factors[0]).tolist() == [True] * 4 + [False, False, True]
    assert result.flags[0] & Flag.NO_LIGHTNING_IN_PROFILE


def test_what_is_not_needed_may_be_missing():
    clear_sky = air_mass_factors(scene(cloud=np.nan, cloudy=np.nan, radiance=0, fraction=0), 1e-9, 0, 1e-9, 0)
    np.testing.assert_allclose(clear_sky.factors, 0.8, rtol=1e-6)
    below_ground = air_mass_factors(
        scene(surface=LEVEL_PA[2]), np.where(LEVEL_PA[2] < LEVEL_PA, np.nan, 1e-9), 0, 1e-9, 0
    )
    assert below_ground.flags[0] == 0


@given(st.integers(0, 1000))
def test_rough_profiles_match_numpy(seed):
    random = np.random.default_rng(seed)
    weights, profiles = random.uniform(0.1, 3, (2, 20, 30)), random.lognormal(-22, 1.5, (4, 20, 30))
    bounds = [random.uniform(*limits, 20) for limits in ((8e4, 1e5), (2e4, 8e4), (8e3, 2e4), (0, 1), (0, 1))]
    view = np.tile(LEVEL_PA, (20, 1)), *weights, *bounds
    found = air_mass_factors(Scene(*view), *profiles).factors
    np.testing.assert_allclose(found, paper.air_mass_factors(*view, *profiles), rtol=1e-3)


@given(st.integers(0, 1000))
def test_moving_to_other_layers_conserves_mass(seed):
    random = np.random.default_rng(seed)
    old_pa, new_pa = (np.r_[1e5, np.sort(random.uniform(5e3, 1e5, n))[::-1], 5e3] for n in random.integers(1, 40, 2))
    ratio = random.random(len(old_pa) - 1)
    moved = move_profiles(old_pa[None], ratio[None], scene(new_pa, levels=len(new_pa) - 1))[0]
    below = np.interp(-new_pa, -old_pa, np.r_[0, np.cumsum(ratio * -np.diff(old_pa))])
    np.testing.assert_allclose(np.cumsum(moved * -np.diff(new_pa)), below[1:], rtol=1e-4, atol=0.05)

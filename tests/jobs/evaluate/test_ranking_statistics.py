"""Folds, intervals and skill on simulated records. With -rP, this prints the figures of docs/assess.md."""

from datetime import datetime

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.signal import lfilter
from scipy.special import expit

from lnox.domain.projection import LATLON, Projection
from lnox.domain.raster import Raster
from lnox.domain.times import DAY, HOUR, TimeAxis
from lnox.jobs.evaluate.bootstrap import Bootstrap
from lnox.jobs.evaluate.estimates import Estimate
from lnox.jobs.evaluate.folds import choose_folds
from lnox.jobs.evaluate.scorer import Comparing, Scorer
from lnox.jobs.evaluate.statistics import overlap

START, GRID = datetime(2019, 1, 1), Raster(Projection(LATLON), 0, -8, 0.5, 0.5, 32, 32)


def persistent(random, correlation, *shape):
    noise = random.normal(size=(shape[0] + 40, *shape[1:]))
    return lfilter([(1 - correlation**2) ** 0.5], [1, -correlation], noise, axis=0)[40:]


def told_apart(days, correlation, lead=0.0, records=2000):
    """Each scheme matches a share of each day's flashes. `lead` is in standard deviations of the daily difference."""
    random, bootstrap = np.random.default_rng(days), Bootstrap(days)
    flashes = np.exp(0.7 * persistent(random, correlation, days, records, 1)) * np.ones(2)
    shares = expit(persistent(random, correlation, days, records, 2) / 2**0.5 + [lead, 0])
    values = overlap(bootstrap.sums(flashes * shares)[..., None], bootstrap.sums(flashes))[..., 0]
    return np.mean([not Estimate(values[:, one], bootstrap, "skill").is_tied(0, 1) for one in range(records)])


@pytest.mark.parametrize(("days", "least_power"), [(7, 0.08), (14, 0.2), (30, 0.4), (90, 0.9), (365, 0.99)])
def test_equal_schemes_are_told_apart_one_time_in_twenty(days, least_power):
    rates = [told_apart(days, *case) for case in ((0,), (0.6,), (0.8,), (0.6, 1.0))]
    print(days, *(f"{rate:.1%}" for rate in rates))
    assert rates[0] < 0.075
    assert 0.02 < rates[1] < 0.08
    assert rates[3] > least_power


def scored(observed, models, step=DAY):
    scorer = Scorer(Comparing(GRID, step, list(models), reference=next(iter(models))))
    for place, maps in enumerate(zip(observed, *models.values(), strict=True)):
        scorer.add(START + place * step, maps, np.ones(GRID.shape, bool))
    return {score.name: score for score in scorer.scores()}


def storms(days, miss_cells):
    """Return two storms a day, and the same storms each moved so far in some direction."""
    random, (y, x) = np.random.default_rng(0), np.indices(GRID.shape)
    places = random.uniform(5, 27, (days, 2, 2)) @ [1, 1j]
    moved = places + miss_cells * np.exp(2j * np.pi * random.random(places.shape))
    return (np.exp(-(abs(x + 1j * y - at[..., None, None]) ** 2) / 2).sum(axis=1) for at in (places, moved))


@pytest.mark.parametrize("miss_cells", [0, 2, 4])
def test_neither_blur_nor_a_wrong_total_raises_the_skill(miss_cells):
    observed, sharp = storms(150, miss_cells)
    models = {"uniform": sharp.mean(axis=(1, 2), keepdims=True) + 0 * sharp, "sharp": sharp}
    models |= {f"blur {cells}": gaussian_filter(sharp, (0, cells, cells)) for cells in (1, 2, 4)}
    models |= {f"times {factor}": factor * sharp for factor in (0, 0.5, 0.9, 1.1, 2)}
    models["blur times 2"] = 2 * models["blur 2"]
    scores = scored(observed, models)
    print({name: (round(score.skill, 2), score.useful_km) for name, score in scores.items()})
    best = scores.pop("sharp")
    assert best.skill > max(score.skill for score in scores.values())
    assert best.useful_km and scores["uniform"].useful_km is None


def test_the_overlap_is_the_share_matched_in_each_box():
    observed, model = storms(5, 2)
    score, km2 = scored(observed, {"model": 1.5 * model})["model"], GRID.cell_area_km2()
    expected = []
    for width in (1, 2, 4, 8, 16, 32):
        shape = 5, 32 // width, width, 32 // width, width
        theirs, ours = ((maps * km2).reshape(shape).sum(axis=(2, 4)) for maps in (observed, 1.5 * model))
        expected.append(np.minimum(theirs, ours).sum() / ours.sum())
    assert list(score.overlap.values()) == pytest.approx(expected)
    assert f"{score.useful_km:g} km" == list(score.overlap)[np.argmax(np.array(expected) >= 0.5)]


def test_every_score_has_an_interval_that_repeats_and_narrows():
    observed, model = storms(8 * 60, 1)
    short, again, long = (scored(observed[:n], {"a": model[:n]}, 3 * HOUR)["a"] for n in (80, 80, 480))
    assert short == again
    for name in ("total_ratio", "rmse", "variability_ratio", *(key for key in vars(long) if "correlation" in key)):
        low, high = long.intervals[name]
        assert low < getattr(long, name) < high
    assert all(long.intervals[f"fss {width}"] for width in long.fss)
    assert np.ptp(long.intervals["hourly_correlation"]) < np.ptp(short.intervals["hourly_correlation"])
    assert not any(scored(observed[:3], {"a": model[:3]})["a"].intervals.values())


@pytest.mark.parametrize("quiet_hour", [0, 13])
@pytest.mark.parametrize(("days", "blocks"), [(10, "earlier"), (35, "week"), (120, "month"), (730, "year")])
def test_folds_are_cut_in_the_quiet_hours_with_a_day_between(days, blocks, quiet_hour):
    hours = np.arange(24 * days)
    folds = choose_folds(TimeAxis(START, HOUR, len(hours)), 1 - np.cos(2 * np.pi * (hours + 0.5 - quiet_hour) / 24))
    assert blocks in folds.description
    assert set((np.flatnonzero(np.diff(folds.scored)) + 1) % 24) == {quiet_hour}
    assert set(folds.scored) == {0, 1}
    for fold in (0, 1):
        trained = hours[folds.training == fold]
        assert len(trained) > len(hours) / 4
        assert not np.isin(trained[:, None] + np.arange(-24, 25), hours[folds.scored != fold]).any()


def test_two_julys_are_two_years():
    axis = TimeAxis(datetime(2019, 7, 1), DAY, 397)
    folds = choose_folds(axis, np.array([1 if time.month == 7 else np.nan for time in axis]))
    assert [folds.fit_for(datetime(year, 7, 9)) for year in (2019, 2020)] == [1, 0]

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import elscreen
from elscreen.api.inputs import as_matrix, as_study
from elscreen.core.blocks import concatenate
from elscreen.inference.multiplicity import q_values
from elscreen.screening.choice import make_screener
from elscreen.screening.null.calibration import p_values
from elscreen.screening.options import ScreenOptions

FEATURES = {
    "continuous": lambda rng, shape: rng.normal(size=shape),
    "genotype": lambda rng, shape: rng.binomial(2, rng.uniform(0.1, 0.5, shape[1]), shape),
    "half zero": lambda rng, shape: rng.exponential(size=shape) * (rng.random(shape) < 0.5),
    "90% zero": lambda rng, shape: rng.exponential(size=shape) * (rng.random(shape) < 0.1),
    "30% missing": lambda rng, shape: np.where(rng.random(shape) < 0.3, np.nan, rng.random(shape)),
}
RESPONSES = {
    "normal": lambda rng, n: rng.normal(size=n),
    "skewed": lambda rng, n: rng.lognormal(size=n),
    "binary": lambda rng, n: 1.0 * (np.arange(n) < 0.15 * n),
}


@pytest.mark.parametrize("response", RESPONSES)
@pytest.mark.parametrize("feature", FEATURES)
@pytest.mark.slow
def test_level_with_samples_sorted_by_response(feature, response):
    rng = np.random.default_rng(0)
    y = np.sort(RESPONSES[response](rng, 100))
    p = elscreen.screen(FEATURES[feature](rng, (100, 20_000)), y)["p_value"]
    # Most of a number's weight is on the F tests, whose guard makes sparse genes cautious.
    least = 0.015 if feature == "90% zero" and len(np.unique(y)) > 2 else 0.025
    assert least <= np.mean(p <= 0.05) <= 0.0625
    assert np.mean(p <= 0.001) <= 0.002


@pytest.mark.parametrize("model", ["marginal", "trend"])
@pytest.mark.parametrize("feature", ["continuous", "90% zero", "30% missing"])
@pytest.mark.slow
def test_level_with_batches_that_drive_both_sides(feature, model):
    rng, batch = np.random.default_rng(1), np.arange(60) % 8
    X = FEATURES[feature](rng, (60, 8000))
    X = np.where(X == 0, 0, X + rng.exponential(2, (8, 8000))[batch])
    y = rng.normal(size=60) + 2 * rng.normal(size=8)[batch]
    p = elscreen.screen(X, y, model=model, covariates=pd.Categorical(batch))["p_value"]
    assert 0.025 <= np.mean(p <= 0.05) <= 0.065


@pytest.mark.parametrize("trend", [lambda z: np.sin(2 * np.pi * z), lambda z: 1.0 * (z > 0.4)])
def test_varying_level_with_a_shared_trend(trend):
    rng = np.random.default_rng(2)
    z = rng.random(150)
    X, y = 3 * trend(z)[:, None] + rng.normal(size=(150, 8000)), 3 * trend(z) + rng.normal(size=150)
    p = elscreen.screen(X, y, model="varying", index=z)["p_value"]
    assert 0.025 <= np.mean(p <= 0.05) <= 0.07


@pytest.mark.slow
def test_one_strong_feature_among_fifty_thousand():
    rng, lists = np.random.default_rng(3), []
    X = rng.normal(size=(100, 50_000))
    for true in range(5):
        ranking = elscreen.screen(X, np.cos(2 * X[:, true]) + 0.4 * rng.normal(size=100))
        assert ranking["rank"][true] == 1
        lists.append(ranking.index[ranking["q_value"] < 0.05].tolist() == [true])
    assert sum(lists) >= 3  # a false one beside it is a chance of 1 in 10


def test_perfect_separation_comes_first_with_the_p_value_that_few_samples_allow():
    rng, y = np.random.default_rng(4), np.repeat([0, 1], 6)
    X = rng.normal(size=(12, 50))
    X[:, 9] += 20 * y
    with pytest.warns(elscreen.ElscreenWarning, match="too few arrangements"):
        top = elscreen.screen(X, y, moderated=False).loc[9]
    assert (top["statistic"], top["rank"]) == (np.inf, 1)
    assert 2 / 924 <= top["p_value"] < 0.02  # there are 924 ways to choose 6 of 12


def test_p_values_count_then_follow_the_tail():
    null = stats.expon.ppf((np.arange(9999) + 0.5) / 9999)
    counted, tail, further = p_values(np.array([null[-500], 12.0, 13.0]), null, 0.0)
    assert counted == 501 / 10_000
    assert np.exp(-12) < tail < 2 * np.exp(-12)
    assert further < tail


def test_q_values_equal_scipys():
    p = np.random.default_rng(5).random(300) ** 3
    np.testing.assert_allclose(q_values(p), stats.false_discovery_control(p))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Whole samples")
@pytest.mark.filterwarnings("ignore:Suspect samples")  # one holds a value of 1e12
def test_shards_of_the_scan_and_the_null_change_nothing(mixed_features):
    rng = np.random.default_rng(6)
    matrix = as_matrix(np.vstack([mixed_features(rng, 50) for _ in range(20)]).T)
    design = as_study(matrix.values.T, rng.normal(size=50), ScreenOptions())[1]

    def fresh():
        return make_screener(matrix, design, ScreenOptions())

    scan = concatenate([fresh().scan(a, b, 1) for a, b in [(0, 1), (1, 99), (99, 240)]])
    null = concatenate([fresh().draw_null(scan, 1, part, 3) for part in range(3)])
    np.testing.assert_equal(fresh().rank(scan, null), fresh().run(2))

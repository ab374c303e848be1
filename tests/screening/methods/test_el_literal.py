import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from elscreen.core.errors import InputError

RULES = ["cv", "reference", 0.07, 0.31, 1.0]


def ratio(g):
    if not g.any():
        return 0.0
    if g.min() >= 0 or g.max() <= 0:
        return np.inf
    # No weight is above 1, so 1 + λg is at least 1/n.
    reach = 1 - 0.5 / len(g)
    root = brentq(lambda at: np.sum(g / (1 + at * g)), -reach / g.max(), -reach / g.min())
    return 2 * np.log1p(root * g).sum()


def weights(points, bandwidth):
    return 0.75 * np.maximum(1 - ((points - points[:, None]) / bandwidth) ** 2, 0) / bandwidth


def leave_one_out_error(points, values, bandwidth):
    others = 1 - np.eye(len(points))
    near = weights(points, bandwidth) * others
    lonely = near.sum(axis=1) * bandwidth < 1e-9
    near[lonely] = others[lonely]
    return np.sum((values - near @ values / near.sum(axis=1)) ** 2)


def choose(points, values, rule):
    if rule == "reference":
        return 2.34 * points.std(ddof=1) * len(points) ** -0.2
    if rule != "cv":
        return rule * np.ptp(points)
    candidates = np.ptp(points) * 2 ** (-np.arange(11) / 2)
    errors = np.array([leave_one_out_error(points, values, h) for h in candidates])
    return candidates[errors <= errors.min() * (1 + 1e-9)][0]


def estimating_functions(points, values, rule):
    return weights(points, choose(points, values, rule)) * values


def largest_ratio(points, values, rule):
    return max(map(ratio, estimating_functions(points, values, rule)))


@given(n=st.integers(4, 70), seed=st.integers(0, 10_000), rule=st.sampled_from(RULES))
@pytest.mark.slow
def test_marginal_equals_brute_force(score, study, n, seed, rule):
    features, y, _ = study(n, seed)
    expected = [largest_ratio(x, y - y.mean(), rule) for x in features]
    assert_allclose(score("el_literal", features, y, None, rule).statistic, expected, 0, 1e-6)


@given(n=st.integers(4, 70), seed=st.integers(0, 10_000), rule=st.sampled_from(RULES))
@pytest.mark.slow
def test_varying_equals_brute_force(score, study, n, seed, rule):
    features, y, index = study(n, seed)
    near = weights(index, choose(index, y, rule))
    residuals = np.sum(near * (y[:, None] - y), axis=1) / near.sum(axis=1)
    expected = [largest_ratio(index, x * residuals, rule) for x in features]
    assert_allclose(score("el_literal", features, y, index, rule).statistic, expected, 0, 1e-6)


def test_finite_and_infinite_ratios_come_with_their_window_and_score(score, study):
    features, y, _ = study(150)
    scores = score("el_literal", features, y, bandwidth=0.21)
    assert 0 < np.isinf(scores.statistic).sum() < len(features)
    for row, x in enumerate(features):
        g = estimating_functions(x, y - y.mean(), 0.21)
        at_location = g[x == scores.location[row]][0]
        assert_allclose(scores.statistic[row], ratio(at_location), atol=1e-6)
        assert scores.sign[row] == np.sign(at_location.sum())
        assert_allclose(scores.tiebreak[row], np.max(g.sum(axis=1) ** 2 / np.sum(g**2, axis=1)))


def test_cross_validation_is_the_default(score, study):
    features, y, _ = study(50)
    chosen = score("el_literal", features, y, bandwidth="cv")
    assert_allclose(score("el_literal", features, y).statistic, chosen.statistic)


@pytest.mark.parametrize("bandwidth", ["silverman", 0, -0.2, 3.0, np.nan, True])
def test_an_impossible_bandwidth_lists_the_possible_ones(score, study, bandwidth):
    features, y, _ = study(20)
    with pytest.raises(InputError, match=r"'cv'.*'reference'.*fraction of the range"):
        score("el_literal", features, y, bandwidth=bandwidth)

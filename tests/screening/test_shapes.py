import numpy as np
import pytest
from scipy import stats

import elscreen
from elscreen.api.inputs import as_study
from elscreen.core.linear import orthonormal_basis, residual
from elscreen.screening.choice import make_screener
from elscreen.screening.description import learned_shapes
from elscreen.screening.kernels.moments import make_grid
from elscreen.screening.kernels.ranks import rank_block
from elscreen.screening.kernels.scores import window_scores
from elscreen.screening.kernels.windows import gridded, lay_out, straight
from elscreen.screening.options import ScreenOptions

IS_CASE = np.arange(100) % 2


def shapes_of(X, y):
    options = ScreenOptions()
    return learned_shapes(options, len(y), make_screener(*as_study(X, y, options), options).weights)


def test_scores_equal_a_plain_implementation(mixed_features):
    rng = np.random.default_rng(0)
    features, basis = (
        mixed_features(rng, 60)[[0, 2, 7]],
        orthonormal_basis(rng.normal(size=(60, 2))),
    )
    r = residual(rng.normal(size=60), basis)
    grid = make_grid(lay_out((straight(1), gridded(2.0, 1))))
    found = window_scores(rank_block(features), grid, r[:, None], basis)
    for x, scores in zip(features, found, strict=True):
        u = (stats.rankdata(x) - 0.5) / 60
        a = residual(np.array([u, *(1 - ((u - c) / 2) ** 2 for c in (0, 0.5, 1))]), basis)
        np.testing.assert_allclose(scores, (a @ r) ** 2 / np.sum(a**2, axis=1) * 57 / 59, rtol=1e-7)


@pytest.mark.parametrize("shape", ["monotone", "U or peak"])
@pytest.mark.slow
def test_the_studys_shape_is_learned_and_finds_more(shape):
    X = np.random.default_rng(1).normal(size=(100, 2000))
    changed = X[:, :200] + 0.6 if shape == "monotone" else 1.8 * X[:, :200]
    X[:, :200] = np.where(IS_CASE[:, None], changed, X[:, :200])
    assert shapes_of(X, IS_CASE)[shape] > 0.8
    learned, fixed = (
        elscreen.screen(X, IS_CASE, shapes=each)["q_value"] for each in ("learned", "fixed")
    )
    assert np.sum(learned < 0.05) > np.sum(fixed < 0.05)


def test_a_lone_u_among_straight_effects_is_still_found():
    rng = np.random.default_rng(2)
    X = rng.normal(size=(100, 2000)) + 0.8 * np.outer(IS_CASE, np.arange(2000) > 1700)
    X[:, 0] *= 1 + 4 * IS_CASE
    assert elscreen.screen(X, IS_CASE)["q_value"][0] < 0.01


@pytest.mark.filterwarnings("ignore:Whole samples")
def test_luck_that_correlated_features_share_is_not_learned():
    rng = np.random.default_rng(3)
    luck = rng.normal(size=(100, 300)) * (1 + 0.1 * IS_CASE[:, None])
    u = (stats.rankdata(luck, axis=0) - 50.5) ** 2
    z = np.abs(stats.pearsonr(u.T, IS_CASE, axis=1).statistic) * 10
    factor = luck[:, np.argmin(np.abs(z - 2.5))]  # a U at p ≈ 0.01
    assert shapes_of(2 * factor[:, None] + rng.normal(size=(100, 500)), IS_CASE)["U or peak"] < 0.2

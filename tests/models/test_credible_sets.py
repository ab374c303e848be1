import numpy as np
import pytest
from scipy import stats

import elscreen
from elscreen.core.linear import centred
from elscreen.design.nuisance import Nuisance
from elscreen.models.credible_sets import _SHAPES, _functions, _SingleEffect, credible_sets


def test_one_effects_probabilities_equal_the_plain_marginal_likelihood():
    rng, n = np.random.default_rng(0), 30
    values = rng.normal(size=(4, n))
    y = centred(values[:1] ** 2 + 2 * rng.normal(size=n))[0]
    functions = _functions(values, None)
    contrasts = np.linalg.qr(np.ones((n, 1)), mode="complete")[0][:, 1:]

    def density(kernel):
        """Of y's direction: the noise's variance is integrated out by a t with no freedom."""
        shape = contrasts.T @ (np.eye(n) + kernel) @ contrasts
        return stats.multivariate_t.pdf(y @ contrasts, shape=shape, df=1e-9)

    strengths = np.geomspace(10 / n, 30, 6)
    odds = [
        np.mean([density(t * (f.T * shape) @ f) for t in strengths for shape in _SHAPES]) / 10
        for f in functions
    ]
    found = _SingleEffect(functions, 10).fit(y[:, None], y @ y, n - 1).chances
    np.testing.assert_allclose(found, odds / (density(0) + np.sum(odds)), rtol=1e-5)


@pytest.mark.slow
def test_twins_share_a_set_and_each_shape_has_its_own():
    rng = np.random.default_rng(1)
    X = rng.normal(size=(150, 500))
    X[:, 9] = X[:, 0] + 0.02 * X[:, 9]
    y = X[:, 0] + X[:, 1] ** 2 / 1.4 + 1.4 * np.sin(2.5 * X[:, 2]) + 0.7 * rng.normal(size=150)
    sets = elscreen.select(X, y, predictor="additive").sets.groupby("set")
    assert sorted(sets["feature"].agg(sorted)) == [[0, 9], [1], [2]]
    assert sets["probability"].sum().between(0.95, 1 + 1e-9).all()


def test_a_coefficient_that_changes_sign_has_a_set():
    rng = np.random.default_rng(2)
    X, z = rng.normal(size=(150, 100)), rng.random(150)
    y = 2 * X[:, 4] * np.cos(2 * np.pi * z) + rng.normal(size=150)
    found = elscreen.select(X, y, model="varying", index=z, predictor="additive")
    assert found.sets["feature"].tolist() == [4]


@pytest.mark.parametrize("seed", range(3))
def test_noise_has_no_set(seed):
    rng = np.random.default_rng(seed)
    sets = elscreen.select(
        rng.normal(size=(60, 300)), rng.normal(size=60), predictor="additive"
    ).sets
    assert (list(sets), len(sets)) == (["set", "feature", "probability"], 0)


def test_no_gene_is_named_where_many_read_out_one_factor_but_one_beside_them_is():
    rng, n, named, found = np.random.default_rng(3), 100, 0, 0
    for _ in range(5):
        X, factor = rng.normal(size=(400, n)), rng.normal(size=n)
        X[:200] += factor * rng.uniform(0.5, 1.5, (200, 1)) * rng.choice([-1, 1], (200, 1))
        y = factor + X[300] + 0.7 * rng.normal(size=n)
        sets = credible_sets(X, centred(y[None]).T, Nuisance(np.empty((n, 0))), None, 2000)
        sure = [members[0] for members, chances in sets if chances[0] >= 0.9]
        named, found = named + any(gene != 300 for gene in sure), found + (300 in sure)
    assert named <= 1
    assert found >= 4

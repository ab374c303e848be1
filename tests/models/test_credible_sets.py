from itertools import product

import numpy as np
import pytest
from scipy import special

import elscreen
from elscreen.core.linear import centred
from elscreen.design.nuisance import Nuisance
from elscreen.models import effect_draws
from elscreen.models.credible_sets import JointModel, _functions


@pytest.mark.parametrize("width", [1, 2])
def test_the_sweeps_visit_each_model_as_often_as_its_exact_posterior_says(width):
    rng, n, noise = np.random.default_rng(0), 30, 0.8
    values = rng.normal(size=(3, n))
    values[1] = values[0] + 0.4 * values[1]
    target = centred(0.35 * values[0] + rng.normal(size=(width, n)))
    functions = _functions(values, None, Nuisance(np.empty((n, 0))))
    variances, odds = 6 * effect_draws.KINDS[[0, 3]], np.array([0.3, 0.1])
    weights = np.array([1.0, 2.0, 0.5])

    def log_posterior(kinds):
        present = [(j, kind) for j, kind in enumerate(kinds) if kind >= 0]
        covariance = noise * np.eye(n) + sum(
            (functions[j].T * variances[kind]) @ functions[j] for j, kind in present
        )
        misfit = np.sum(target.T * np.linalg.solve(covariance, target.T))
        prior = sum(np.log(odds[kind] * weights[j]) for j, kind in present)
        return prior - (width * np.linalg.slogdet(covariance)[1] + misfit) / 2

    models = np.array(list(product([-1, 0, 1], repeat=3)))
    exact = special.softmax([log_posterior(kinds) for kinds in models]) @ (models >= 0)

    left, kinds, slopes = target.astype(np.float32), np.full(3, -1), np.zeros((3, 6, width))
    moves, present = np.array([[0, 0], [1, 1], [2, 2], [0, 1], [1, 2]]), np.zeros(3)
    priors = np.log(odds) - width * np.log1p(variances / noise).sum(axis=1) / 2
    fixed = (np.log(weights), priors, variances / (variances + noise), noise)
    room = np.empty((2, 6, width)), np.empty(4)
    for seed in range(30_000):
        effect_draws._sweep(functions, left, kinds, slopes, np.zeros(3), moves, *fixed, *room, seed)
        present += kinds >= 0
    assert exact.max() > 0.2
    np.testing.assert_allclose(present / 30_000, exact, atol=0.02)


def test_sets_are_kept_while_their_mean_chance_of_error_is_within_the_level():
    model, draws = object.__new__(JointModel), np.arange(1000)[:, None]
    values = np.random.default_rng(0).normal(size=(5, 400))
    values[1] = values[0]
    model._standard = values / values.std(axis=1, keepdims=True)
    model.present = (draws >= [0, 600, 0, 0, 0]) & (draws < [600, 1000, 980, 900, 700])

    def members(fdr):
        return [found.tolist() for found, _ in model.credible_sets(fdr)]

    assert members(0.005) == [[0, 1]]
    assert members(0.05) == [[0, 1], [2], [3]]
    assert members(0.11) == [[0, 1], [2], [3], [4]]
    np.testing.assert_allclose(model.credible_sets(0.05)[0][1], [0.6, 0.4])


@pytest.mark.slow
def test_twins_share_a_set_and_each_shape_has_its_own():
    rng = np.random.default_rng(1)
    X = rng.normal(size=(150, 500))
    X[:, 9] = X[:, 0] + 0.02 * X[:, 9]
    y = X[:, 0] + X[:, 1] ** 2 / 1.4 + 1.4 * np.sin(2.5 * X[:, 2]) + 0.7 * rng.normal(size=150)
    found = elscreen.select(X, y, predictor="additive")
    sets, probability = found.sets.groupby("set"), found.ranking["probability"]
    assert probability[[1, 2]].min() > 0.95 and 0.95 < probability[[0, 9]].sum() < 1.2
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


@pytest.mark.filterwarnings("ignore::elscreen.ElscreenWarning")
def test_a_rare_class_that_is_noise_has_no_set():
    rng, y = np.random.default_rng(4), np.arange(100) < 4
    quick = {"predictor": "additive", "permutations": 0, "max_rounds": 1}
    found = [elscreen.select(rng.lognormal(size=(100, 500)), y, **quick) for _ in range(8)]
    assert max(each.ranking["probability"].max() for each in found) < 0.9


def test_no_gene_is_named_where_many_read_out_one_factor_but_one_beside_them_is():
    rng, n, named, found = np.random.default_rng(3), 100, 0, 0
    for _ in range(5):
        X, factor = rng.normal(size=(400, n)), rng.normal(size=n)
        X[:200] += factor * rng.uniform(0.5, 1.5, (200, 1)) * rng.choice([-1, 1], (200, 1))
        y = factor + X[300] + 0.7 * rng.normal(size=n)
        order = np.argsort(-np.abs(centred(X) @ y) / X.std(axis=1))
        model = JointModel(X[order], centred(y[None]).T, Nuisance(np.empty((n, 0))), None, 2000, 0)
        sure = order[model.present.mean(axis=0) >= 0.9]
        named, found = named + any(gene != 300 for gene in sure), found + (300 in sure)
    assert named <= 1
    assert found >= 4

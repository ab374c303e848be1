import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from sklearn.linear_model import Ridge
from sklearn.metrics import r2_score

import elscreen
from elscreen import ElscreenWarning
from elscreen.api.inputs import as_study
from elscreen.families import Gaussian
from elscreen.models import ridges
from elscreen.models.adjusted import Adjusted
from elscreen.models.blend import Blend, _non_negative
from elscreen.models.cosso.fitting import fit_cosso
from elscreen.models.predictor import taker
from elscreen.models.stack import Members
from elscreen.screening.options import ScreenOptions
from elscreen.simulation.designs import simulate


def shared_factor(n, seed=0):
    """Two hundred of 400 genes each carry a little of y."""
    rng = np.random.default_rng(seed)
    factor = rng.normal(size=n)
    X = rng.normal(size=(n, 400)) + 0.5 * factor[:, None] * (np.arange(400) < 200)
    return pd.DataFrame(X).add_prefix("g"), factor + 0.3 * rng.normal(size=n)


@pytest.mark.parametrize("most_exact", [1000, 10])
def test_a_ridge_equals_scikit_learns(monkeypatch, most_exact):
    monkeypatch.setattr(ridges, "_MOST_EXACT", most_exact)
    rng = np.random.default_rng(0)
    values, y, prior = rng.normal(size=(300, 120)), rng.normal(size=(120, 2)), rng.random(300) + 0.1
    root = np.sqrt(prior / prior.sum())
    theirs = Ridge(3.0, fit_intercept=False).fit(values.T * root, y).coef_ * root
    np.testing.assert_allclose(
        ridges._ridge(values, y, prior, np.array([3.0])), theirs.T, atol=1e-7
    )


def test_many_samples_get_the_same_ridges_without_their_gram_matrix(monkeypatch):
    X, y = shared_factor(300)
    exact = ridges.fit_ridges(X.to_numpy().T, y[:, None])
    monkeypatch.setattr(ridges, "_MOST_EXACT", 10)
    quick = ridges.fit_ridges(X.to_numpy().T, y[:, None])
    for member in range(exact.shape[2]):
        assert np.corrcoef(X @ exact[:, 0, member], X @ quick[:, 0, member])[0, 1] > 0.99


def test_the_weights_equal_scipys_non_negative_least_squares():
    rng = np.random.default_rng(1)
    A, b = rng.normal(size=(50, 6)) + rng.normal(size=(50, 1)), rng.normal(size=50)
    np.testing.assert_allclose(_non_negative(A.T @ A, A.T @ b), optimize.nnls(A, b)[0], atol=1e-8)


@pytest.mark.parametrize("kind", ["number", "classes", "varying"])
def test_the_joined_model_predicts_what_its_members_do(kind):
    (X, y), rng = shared_factor(80), np.random.default_rng(2)
    X.iloc[:3, 0] = np.nan
    given = {
        "covariates": rng.normal(size=(80, 2)),
        "index": rng.random(80) if kind == "varying" else None,
    }
    y = np.array(["a", "b", "c"])[np.digitize(y, [-0.5, 0.5])] if kind == "classes" else y
    matrix, design = as_study(
        X, y, ScreenOptions("varying" if kind == "varying" else "marginal"), given
    )
    additive = fit_cosso(matrix.take(np.arange(5)).T, design, n_screened=5, most_features=5)
    members, take = (
        Members(Adjusted(matrix, design, np.arange(400)[::-1]), additive),
        taker(matrix, np.arange(80)),
    )
    blend = Blend(rng.random(6), rng.normal(size=design.response.shape[1:]), np.ones(6))
    expected = blend.predict(design.response.name, *members.predict(take, design))
    joined = members.joined(blend).mean(take, design.index, design.covariates)
    np.testing.assert_allclose(joined, expected, atol=1e-9)


@pytest.fixture(scope="module")
def fitted():
    X, y = shared_factor(1080)
    found = {
        name: elscreen.select(X[:80], y[:80], predictor=name) for name in ("stack", "additive")
    }
    return found, X[80:], y[80:]


@pytest.mark.slow
def test_the_stack_gathers_what_many_genes_carry(fitted):
    found, X, y = fitted
    assert found["stack"].selected == found["additive"].selected
    assert r2_score(y, found["stack"].predict(X)) > 0.8 > r2_score(y, found["additive"].predict(X))


@pytest.mark.slow
def test_the_selected_genes_alone_give_the_additive_fit(fitted):
    found, X, _ = fitted
    alone = found["stack"].predict(X[found["stack"].selected])
    np.testing.assert_array_equal(alone, found["additive"].predict(X))


def test_absent_genes_are_counted_with_their_weight(fitted):
    found, X, y = fitted
    with pytest.warns(ElscreenWarning, match=r"lacks 40 of the model's 400 genes, which carry \d"):
        assert r2_score(y, found["stack"].predict(X.iloc[:, :-40])) > 0.8


@pytest.mark.slow
def test_curved_effects_keep_their_fit():
    data, fresh = simulate("example1", p=200, seed=0), simulate("example1", n=3000, p=200, seed=1)
    stack, additive = (
        r2_score(fresh.y, elscreen.select(data.X, data.y, predictor=name).predict(fresh.X))
        for name in ("stack", "additive")
    )
    assert stack > additive - 0.01 > 0.8


@pytest.mark.slow
def test_probabilities_are_calibrated():
    X, liability = shared_factor(4300, seed=3)
    y = liability + np.random.default_rng(3).normal(size=4300) > 0.8
    chances = elscreen.select(X[:300], y[:300]).predict(X[300:])
    bins = pd.DataFrame({"said": chances, "seen": y[300:]}).groupby(
        pd.qcut(chances, 4), observed=True
    )
    assert np.abs(bins["said"].mean() - bins["seen"].mean()).max() < 0.08


def test_an_additive_fit_whose_effects_every_fold_missed_predicts_alone():
    rng = np.random.default_rng(0)
    y, held_out = rng.normal(size=100), rng.normal(size=(100, 1, 6))
    missed = Blend.fit(Gaussian(y), np.zeros(100), held_out, own_gain=60.0)
    np.testing.assert_allclose(missed.weights, np.eye(6)[0], atol=1e-3)
    # The same gain does not outweigh a ridge that the folds show to predict well.
    held_out[:, 0, 1] = y + 0.2 * rng.normal(size=100)
    assert Blend.fit(Gaussian(y), np.zeros(100), held_out, own_gain=60.0).weights[0] < 0.1

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import MultiTaskLasso, Ridge

import elscreen
from elscreen.core.linear import centred
from elscreen.models.lasso import lasso_path
from elscreen.models.linear import Split
from elscreen.models.ridges import ridge_duals
from elscreen.models.signature import _CORRELATION_SHARE, _Imitation

QUICK = {"predictor": "additive", "permutations": 0, "max_rounds": 1}


def correlated(rng, n, p):
    values = rng.normal(size=(p, n)) + 0.7 * rng.normal(size=n)
    return centred(values) / values.std(axis=1, keepdims=True)


@pytest.mark.parametrize("width", [1, 3])
def test_the_lasso_and_the_ridge_equal_scikit_learns(width):
    rng, rows = np.random.default_rng(0), np.arange(10, 70)
    values = correlated(rng, 70, 200)
    kept = centred(values[:, rows])
    target = centred(kept[:width] - kept[5] + rng.normal(size=(width, 60))).T
    penalties = np.geomspace(1.0, 0.15, 6)
    *_, (used, slopes) = lasso_path(values, rows, target, penalties)
    expected = MultiTaskLasso(penalties[-1], tol=1e-10).fit(kept.T, target).coef_.T
    np.testing.assert_allclose(kept[used].T @ slopes, kept.T @ expected, atol=0.03)
    ridge = Ridge(0.5 * 200).fit(kept.T, target).coef_.T.reshape(200, width)
    np.testing.assert_allclose(kept @ ridge_duals(kept, target, np.array([0.5]))[:, :, 0], ridge)


def test_the_imitation_is_plain_forward_selection():
    rng = np.random.default_rng(1)
    values, aim = correlated(rng, 40, 30), rng.normal(size=(30, 1))
    metric = _CORRELATION_SHARE * values @ values.T / 40 + (1 - _CORRELATION_SHARE) * np.eye(30)

    def closest(genes):
        return np.linalg.solve(metric[np.ix_(genes, genes)], metric[genes] @ aim)

    chosen = []
    for _ in range(6):
        longer = [[*chosen, gene] for gene in range(30) if gene not in chosen]
        chosen = max(longer, key=lambda genes: np.sum(closest(genes) * (metric[genes] @ aim)))
    found = _Imitation(Split(values, np.zeros((40, 1)), np.arange(40)), aim, 6)
    assert found.chosen.tolist() == chosen
    assert np.ptp(found.slopes(4) / closest(chosen[:4])) < 1e-9


def by_hand(signature, X):
    return (X[signature["feature"]] - signature["centre"].to_numpy()) @ signature[
        "weight"
    ].to_numpy()


@pytest.mark.parametrize("family", ["number", "classes", "survival"])
def test_the_table_gives_the_true_linear_predictor_in_any_units(family):
    rng, n = np.random.default_rng(2), 900
    Z = rng.normal(size=(n, 40))
    X, eta = pd.DataFrame(50 + Z * np.geomspace(0.1, 100, 40)), Z[:, 0] - 0.7 * Z[:, 39]
    given = {
        "number": {"y": 7 + eta + rng.normal(size=n)},
        "classes": {"y": eta + rng.logistic(size=n) > 1},
        "survival": {"y": rng.exponential(np.exp(-eta)), "event": np.arange(n) % 9 > 0},
    }[family]
    signature = elscreen.select(X, **given, **QUICK, signature_size=4).signature
    assert list(signature) == ["feature", "symbol", "weight", "centre"]
    assert len(signature) <= 4 and set(signature["feature"][:2]) == {0, 39}
    assert np.sqrt(np.mean((by_hand(signature, X) - eta) ** 2)) < 0.3 * eta.std()


def test_the_highest_score_names_the_class_however_unequal_the_classes():
    rng, n = np.random.default_rng(3), 600
    X = pd.DataFrame(rng.normal(size=(n, 30)))
    eta = np.column_stack([np.full(n, 2.5), 2 * X[0], 2 * X[1] - 1])
    y = np.array(list("abc"))[np.argmax(eta + rng.gumbel(size=eta.shape), axis=1)]
    signature = elscreen.select(X, y, **QUICK, signature_size=3).signature
    scores = np.column_stack([by_hand(rows, X) for _, rows in signature.groupby("class")])
    assert np.mean(scores.argmax(axis=1) == eta.argmax(axis=1)) > 0.92


def test_noise_has_a_signature_and_a_gene_that_repeats_a_covariate_is_not_in_it():
    rng = np.random.default_rng(4)
    X, age = rng.normal(size=(60, 50)), rng.normal(size=60)
    X[:, 0] = 3 * age
    found = elscreen.select(X, age + rng.normal(size=60), covariates=age, **QUICK)
    assert len(found.signature) == 20 and found.signature["weight"].ne(0).all()
    assert 0 not in found.signature["feature"].tolist()


@pytest.mark.parametrize("wrong", [{"signature_size": 0}, {"fdr": 5}, {"fdr": "low"}])
def test_a_wrong_size_or_level_is_named(wrong):
    with pytest.raises(elscreen.InputError, match=next(iter(wrong))):
        elscreen.select(np.eye(20), np.arange(20.0), **wrong)

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from sklearn.linear_model import LogisticRegression

import elscreen
from elscreen import InputError
from elscreen.families import Multinomial

LABELS = np.repeat(["a", "b", "c", "d"], [12, 20, 28, 30])


@pytest.mark.parametrize("n_classes", [3, 12])
def test_the_fit_equals_scikit_learns(n_classes):
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(90, 4)), np.arange(90) % n_classes
    X[:, 0] += y
    theirs = LogisticRegression(C=0.5, fit_intercept=False, tol=1e-10, max_iter=5000).fit(X, y)
    ours = Multinomial(1.0 * y, tuple(map(str, range(n_classes)))).fit(X, np.full(4, 2.0))
    np.testing.assert_allclose(ours, theirs.coef_.T, atol=1e-5)


def test_many_classes_get_the_genes_and_chances_of_the_whole_hessian(monkeypatch):
    rng, y = np.random.default_rng(0), np.arange(200) % 9
    X, labels = rng.normal(size=(200, 8)), [f"c{k}" for k in y]
    X[:, :2] += 1.5 * np.column_stack([y % 3, y // 3])
    by_class = elscreen.select(X, labels, max_rounds=1)
    monkeypatch.setattr(Multinomial, "has_many_classes", False)
    whole = elscreen.select(X, labels, max_rounds=1)
    assert sorted(by_class.selected) == sorted(whole.selected) == [0, 1]
    assert np.abs(by_class.predict(X) - whole.predict(X)).to_numpy().max() < 0.1


def test_the_statistic_is_the_ratio_along_the_best_windows_score(mixed_features, plain_ratio):
    features, expected = mixed_features(np.random.default_rng(1), 90)[[0, 1, 2, 5, 7, 8]], []
    r = pd.get_dummies(LABELS, drop_first=True).to_numpy(float, copy=True)
    r -= r.mean(axis=0)
    for x in features:
        u = (stats.rankdata(x) - 0.5) / 90
        a = np.maximum(1 - ((u - np.linspace(0, 1, 9)[:, None]) / 0.5) ** 2, 0)
        a = (a - a.mean(axis=1, keepdims=True))[np.ptp(a, axis=1) > 0]
        directions = np.linalg.solve(r.T @ r, r.T @ a.T).T
        best = np.argmax(np.sum(directions * (a @ r), axis=1) / np.sum(a**2, axis=1))
        expected.append(plain_ratio(a[best] * (r @ directions[best])))
    for X in (features.T, sparse.csr_array(features.T)):
        found = elscreen.screen(X, LABELS, bandwidth=0.5, permutations=0)["statistic"]
        np.testing.assert_allclose(found, expected, atol=1e-8)


@pytest.mark.parametrize("kind", ["plain", "zeros", "gaps", "batches", "varying"])
@pytest.mark.slow
def test_the_level_holds(kind):
    rng = np.random.default_rng(2)
    X, chance, options = rng.normal(size=(90, 4000)), rng.random((90, 4000)), {}
    if kind == "zeros":
        X = np.exp(X) * (chance < 0.2)
    elif kind == "gaps":
        X[chance < 0.3] = np.nan
    elif kind == "batches":
        batch = (np.arange(90) + rng.integers(40, size=90)) // 45
        X, options = X + rng.normal(size=(3, 4000))[batch], {"covariates": pd.Categorical(batch)}
    elif kind == "varying":
        options = {"model": "varying", "index": rng.random(90)}
    assert 0.03 < np.mean(elscreen.screen(X, LABELS, **options)["p_value"] <= 0.05) < 0.068


@pytest.mark.slow
def test_genes_name_their_class_and_the_fit_gives_probabilities():
    X = pd.DataFrame(np.random.default_rng(3).normal(size=(90, 300)))
    X.iloc[:, :3] += 4 * np.column_stack([LABELS == "a", LABELS == "b", -1 * (LABELS == "c")])
    found = elscreen.select(X, LABELS)
    assert sorted(found.selected) == [0, 1, 2]
    assert found.ranking["class"][:3].tolist() == ["a", "b", "c"]
    assert np.sign(found.ranking["spearman"][:3]).tolist() == [1, 1, -1]
    predicted = found.predict(X)
    np.testing.assert_allclose(predicted.sum(axis=1), 1)
    assert np.mean(predicted.idxmax(axis=1) == LABELS) > 0.9


def test_a_categorical_of_numbers_is_classes():
    X, codes = np.random.default_rng(4).normal(size=(90, 20)), pd.factorize(LABELS)[0]
    by_code, by_label = (elscreen.screen(X, y) for y in (pd.Categorical(codes), LABELS))
    assert by_code["p_value"].equals(by_label["p_value"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": ["odd", *LABELS[1:]]}, "'odd' has only one sample"),
        ({"y": ["NA", "NA", *LABELS[2:]]}, "missing"),
        ({"positive": "a"}, "4 classes, not two"),
        ({"method": "pearson"}, "one column"),
        ({"model": "trend"}, "must be numbers"),
    ],
)
def test_what_has_no_meaning_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        elscreen.screen(**({"X": np.eye(90), "y": LABELS} | change))


def test_products_with_the_hessian_equal_the_sum_over_samples():
    rng = np.random.default_rng(0)
    left, right, eta = rng.normal(size=(12, 2)), rng.normal(size=(12, 3)), rng.normal(size=(12, 4))
    family = Multinomial(np.arange(12.0) % 4, tuple("abcd"))
    hessians = [np.diag(p) - np.outer(p, p) for p in family.mean(eta)]
    plain = sum(np.kron(np.outer(a, b), h) for a, b, h in zip(left, right, hessians, strict=True))
    np.testing.assert_allclose(family.products(eta)(left, right), plain, atol=1e-12)
    aim = np.einsum("ikl,il->ik", hessians, eta) + family.residual(eta)
    np.testing.assert_allclose(family.newton_aim(eta), aim, atol=1e-12)

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from elscreen import Cosso, CossoClassifier, ELScreen, ElscreenWarning, InputError
from elscreen.simulation.designs import simulate


@parametrize_with_checks([ELScreen(), Cosso(), CossoClassifier()])
@pytest.mark.slow
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_a_pipeline_in_a_grid_search():
    data = simulate("example1", n=200, p=100, seed=0)
    X = pd.DataFrame(data.X).add_prefix("x")
    pipeline = make_pipeline(ELScreen(permutations=0), Cosso(n_screened=100))
    search = GridSearchCV(pipeline, {"elscreen__count": [1, 10]}, cv=3).fit(X, data.y)
    assert search.best_params_ == {"elscreen__count": 10}
    assert {"x0", "x2", "x3"} <= set(search.best_estimator_[0].get_feature_names_out())


def test_each_cutoff_keeps_what_it_says():
    data = simulate("example1", p=200, seed=1)
    assert ELScreen(7).fit(data.X, data.y).support_.sum() == 7
    by_statistic = ELScreen(threshold=9.0).fit(data.X, data.y)
    np.testing.assert_array_equal(by_statistic.support_, by_statistic.scores_ >= 9)
    by_q = ELScreen(q_value=0.01).fit(data.X, data.y)
    np.testing.assert_array_equal(by_q.support_, by_q.ranking_["q_value"] <= 0.01)
    with pytest.raises(InputError, match="gives no q-values"):
        ELScreen(q_value=0.1, method="dcor").fit(data.X, data.y)


@pytest.mark.parametrize("last", [Cosso, CossoClassifier])
@pytest.mark.slow
def test_the_pipeline_takes_sparse_values_labels_and_an_empty_selection(last):
    rng = np.random.default_rng(0)
    y = np.array(["case", "control"] * 40)
    X = rng.exponential(size=(80, 50)) * (rng.random((80, 50)) < 0.4)
    X[:, 3] += 4 * (y == "case")
    pipeline = make_pipeline(ELScreen(5), last(n_screened=50)).fit(sparse.csr_array(X), y)
    assert pipeline.score(sparse.csr_array(X), y) > 0.8
    with pytest.warns(UserWarning, match="No features were selected"):
        empty = make_pipeline(ELScreen(threshold=1e6), last(n_screened=50)).fit(X[:, 4:], y)
        assert len(set(empty.predict(X[:, 4:]))) == 1


def test_several_classes_go_through_the_pipeline():
    y = np.array(["a", "b", "c"] * 30)
    X = np.random.default_rng(1).normal(size=(90, 100))
    X[:, 7] += 5 * np.select([y == "a", y == "c"], [1, -1])
    pipeline = make_pipeline(ELScreen(5), CossoClassifier(n_screened=100)).fit(X, y)
    assert pipeline[0].ranking_["rank"][7] == 1
    assert pipeline.score(X, y) > 0.95


def test_a_negative_limit_is_refused_and_another_order_warned_of():
    X = pd.DataFrame(np.random.default_rng(2).normal(size=(30, 3)))
    with pytest.raises(InputError, match="max_features is -1"):
        Cosso(max_features=-1).fit(X, X[0])
    for estimator in (ELScreen(), Cosso()):
        with pytest.warns(ElscreenWarning, match="different orders"):
            estimator.fit(X, X[0][::-1])

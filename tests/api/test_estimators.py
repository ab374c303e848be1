import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from elscreen import Cosso, ELScreen, InputError
from elscreen.simulation.designs import simulate


@parametrize_with_checks([ELScreen(), Cosso()])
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

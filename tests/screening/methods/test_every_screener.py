"""What the driver relies on, whichever screener it calls."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from elscreen.core.errors import InputError
from elscreen.screening.methods import load_method, method_names

SCREENERS = [(name, model) for name in method_names() for model in load_method(name).models]


@pytest.fixture(params=SCREENERS, ids="-".join)
def screener(request, score):
    name, model = request.param

    def run(features, y, index):
        scores = score(name, features, y, index if model == "varying" else None)
        assert (scores.p_value is not None) == load_method(name).has_p_values
        return scores

    return run


@pytest.mark.parametrize("n", [2, 3, 4, 7, 12, 40])
@pytest.mark.parametrize("binary", [False, True])
def test_small_and_tied_data_give_numbers(screener, study, n, binary):
    features, y, index = study(n)
    if binary:
        y, index = (y > np.median(y)) * 1.0, (index > np.median(index)) * 1.0
    scores = screener(np.vstack([features, y, index]), y, index)
    assert np.all(scores.statistic >= 0)
    if scores.p_value is not None:
        assert np.all((scores.p_value >= 0) & (scores.p_value <= 1))
    if np.isinf(scores.statistic).any():
        assert np.isfinite(scores.tiebreak).all()


def test_a_score_does_not_depend_on_the_block(screener, study):
    features, y, index = study(203)
    alone = [screener(x[None], y, index).statistic[0] for x in features]
    assert_array_equal(screener(features, y, index).statistic, alone)


@pytest.mark.parametrize("unit", [2.0**-600, 2.0**600])
def test_a_score_depends_on_neither_units_nor_sample_order(screener, study, unit):
    features, y, index = study(90)
    order = np.random.default_rng(1).permutation(90)
    changed = screener(features[:, order] * unit, y[order] * unit, index[order] * unit)
    assert_allclose(changed.statistic, screener(features, y, index).statistic, atol=1e-7)


def test_the_inputs_are_left_as_they_were(screener, study):
    given = study(30)
    screener(*given)
    for after, before in zip(given, study(30), strict=True):
        assert_array_equal(after, before)


@pytest.mark.parametrize("name", [name for name, model in SCREENERS if model == "varying"])
def test_a_constant_index_is_refused(score, study, name):
    features, y, _ = study(20)
    with pytest.raises(InputError, match="index that differs"):
        score(name, features, y, np.ones(20))

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.emplike.descriptive import DescStatUV

from elscreen.screening.kernels.likelihood import likelihood_ratio, ratio_bound


@pytest.mark.filterwarnings("ignore:DescStatUV.test_mean:FutureWarning")
@pytest.mark.parametrize("n", [5, 40, 3000])
@pytest.mark.parametrize("shift", [0.0, 0.1, 0.4])
def test_equals_statsmodels_inside_the_hull(n, shift):
    g = np.append(np.random.default_rng(n).standard_t(4, n) + shift, [-1.0, 1.0])
    theirs = DescStatUV(g).test_mean(0.0)[0]
    assert likelihood_ratio(g) == pytest.approx(theirs, abs=1e-8)


def test_two_points_have_a_closed_form():
    # The weights must be 3/4 and 1/4.
    assert likelihood_ratio(np.array([-1.0, 3.0])) == pytest.approx(-2 * np.log(4 * 0.75 * 0.25))


@pytest.mark.parametrize("g", [[1.0, 2.0], [0.0, -2.0, -1.0]])
def test_infinite_outside_the_open_hull(g):
    assert likelihood_ratio(np.array(g)) == np.inf


def test_a_ratio_too_large_for_one_product(plain_ratio):
    g = np.append(np.ones(2000), -1e-3)
    assert likelihood_ratio(g) == pytest.approx(plain_ratio(g), rel=1e-10)


@settings(max_examples=300)
@given(st.lists(st.floats(1e-3, 1e3) | st.floats(-1e3, -1e-3), min_size=2, max_size=30))
@pytest.mark.slow
def test_equals_root_finding_and_obeys_the_bound(plain_ratio, values):
    g = np.array(values)
    exact = plain_ratio(g)
    assert likelihood_ratio(g) == pytest.approx(exact, abs=1e-8)
    assert ratio_bound(g.sum(), np.sum(g**2), np.sum(g**3)) >= exact - 1e-9

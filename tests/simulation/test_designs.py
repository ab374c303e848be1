import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from elscreen.core.errors import InputError
from elscreen.simulation.designs import DESIGNS, simulate

LARGE = {"n": 100_000, "p": 6}


@pytest.mark.parametrize("name", DESIGNS)
def test_a_seed_fixes_the_data(name):
    first, again, other = (simulate(name, n=30, p=12, seed=seed) for seed in (1, 1, 2))
    assert first.X.shape == (30, 12)
    assert_array_equal(first.X, again.X)
    assert_array_equal(first.y, again.y)
    assert not np.array_equal(first.y, other.y)
    assert first.model == ("varying" if name == "example5" else "marginal")


@pytest.mark.parametrize("name", DESIGNS)
def test_mean_is_the_conditional_mean(name):
    data = simulate(name, **LARGE)
    for weight in (1, data.mean):
        products = (data.y - data.mean) * weight
        assert abs(products.mean()) <= 4 * products.std() / np.sqrt(len(products))


@pytest.mark.parametrize("name", ["example1", "example2", "example4", "example5", "bump"])
def test_noise_is_a_variance(name):
    data = simulate(name, noise=3, **LARGE)
    assert_allclose(np.var(data.y - data.mean), 3, rtol=0.02)


@pytest.mark.parametrize(
    ("name", "variance"),
    # Example 1's components have the variances 2.08, 0.80, 3.30 and 9.43, by quadrature.
    [("example1", 15.61), ("example4", 1), ("example5", 2)]
    + [(name, 4) for name in ("linear", "bump", "tail", "oscillation", "skewed_features")],
)
def test_the_signal_has_its_stated_variance(name, variance):
    assert_allclose(simulate(name, **LARGE).mean.var(), variance, rtol=0.03)


def test_example2_heterogeneous_has_the_printed_variance():
    data = simulate("example2_heterogeneous", noise=0.5, **LARGE)
    scaled = (data.y - data.mean) ** 2 * np.sum(data.X[:, :4] ** 2, axis=1)
    assert_allclose(scaled.mean(), 0.5 * 4, rtol=0.02)


def test_example3_hides_its_fourth_feature():
    data = simulate("example3", **LARGE)
    expected = np.full((6, 6), 0.5)
    expected[3] = expected[:, 3] = 2**-0.5
    np.fill_diagonal(expected, 1)
    assert_allclose(np.cov(data.X.T), expected, atol=0.02)
    assert abs(np.corrcoef(data.X[:, 3], data.y)[0, 1]) < 0.01


def test_each_true_feature_has_a_block_of_its_own():
    data = simulate("correlated_blocks", n=5000, p=100)
    partners = np.corrcoef(data.X.T)[data.truth] > 0.4
    assert_array_equal(partners.sum(axis=1), 10)
    assert partners.sum(axis=0).max() == 1


@pytest.mark.parametrize(
    ("name", "options", "remedy"),
    [
        ("exmaple1", {}, "Did you mean 'example1'"),
        ("linear", {"p": 3}, "at least 4 features"),
        ("linear", {"n": 0}, "at least 2 samples"),
        ("linear", {"noise": -1}, "variance"),
        ("linear", {"seed": -1}, "0 or more"),
    ],
)
def test_an_impossible_request_gets_a_remedy(name, options, remedy):
    with pytest.raises(InputError, match=remedy):
        simulate(name, **options)

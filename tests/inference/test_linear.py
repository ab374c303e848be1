"""The one fit, against statsmodels and SciPy."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats

import elscreen
from elscreen.design.covariates import Coding
from elscreen.design.curves import time_curves
from elscreen.design.design import Design
from elscreen.design.hypothesis import Hypothesis
from elscreen.design.nuisance import Nuisance
from elscreen.families import Gaussian
from elscreen.inference import least_squares as fields
from elscreen.inference.combine import harmonic_mean, learned
from elscreen.inference.linear import LinearModel
from elscreen.inference.variances import shrink


def model_of(nuisance, tested, sizes, **of_samples):
    """Its effect is the first column's coefficient."""
    first = np.eye(tested.shape[1])[:1, None, None]
    weights = (1 / len(sizes),) * len(sizes)
    hypothesis = Hypothesis(nuisance, tested, sizes, weights, effects=lambda _: first)
    design = Design(Gaussian(tested[:, 0]), None, nuisance.columns, Coding({}), **of_samples)
    return LinearModel(hypothesis, design)


@given(
    seed=st.integers(0, 10**6),
    correlation=st.sampled_from([None, 0.0, 0.4, 1.0]),
    has_gaps=st.booleans(),
    is_weighted=st.booleans(),
)
def test_the_fits_are_those_of_generalised_least_squares(seed, correlation, has_gaps, is_weighted):
    rng, n = np.random.default_rng(seed), 36
    subjects = np.unique(rng.integers(0, 9, n), return_inverse=True)[1]
    covariates, tested = rng.normal(size=(n, 2)), rng.normal(size=(n, 3))
    x, seen = 50 + rng.normal(size=n), rng.permutation(n) >= 6 * has_gaps
    weights = rng.uniform(0.05, 1, n) if is_weighted else np.ones(n)
    nuisance = Nuisance(covariates, *([] if correlation is None else [subjects, correlation]))
    model = model_of(nuisance, tested, (1, 3), weights=weights)
    found = model.scan(np.where(seen, x, np.nan)[None])

    fixed, sigma = sm.add_constant(covariates), np.diag(1 / weights)
    if correlation == 1:
        fixed = np.column_stack([covariates, pd.get_dummies(subjects)]).astype(float)
        fixed = fixed[:, fixed[seen].any(axis=0)]
    elif correlation:
        sigma += correlation / (1 - correlation) * (subjects[:, None] == subjects)

    def fit(size):
        columns = np.column_stack([fixed, tested[:, :size]])[seen]
        return sm.GLS(x[seen], columns, sigma[np.ix_(seen, seen)]).fit()

    for ours, size in zip(found["fits"][0], (1, 3), strict=True):
        assert ours[fields.RESIDUAL] == pytest.approx(fit(size).ssr)
        assert ours[fields.EXPLAINED] == pytest.approx(fit(0).ssr - fit(size).ssr, abs=1e-8)
        assert (ours[fields.SPENT], ours[fields.FREE]) == (size, fit(size).df_resid)
    assert found["effects"].item() == pytest.approx(fit(1).params[-1], abs=1e-7)
    assert found["variances"].item() == pytest.approx(fit(1).normalized_cov_params[-1, -1])
    if not has_gaps and not is_weighted:
        assert np.sum(nuisance.remove(x) ** 2) == pytest.approx(fit(0).ssr)
        assert nuisance.freedom == fit(0).df_resid


def test_counts_are_weighed_as_a_negative_binomials_precision():
    rng, y = np.random.default_rng(0), np.arange(10.0) % 2
    depths = rng.uniform(5, 40, 10)
    x = np.log2(0.025 + rng.poisson(depths * (0.3 + 2 * y)) / depths)
    counts = {"depths": depths, "prior": 0.025, "dispersion": 0.05}
    found = model_of(Nuisance(np.empty((10, 0))), y[:, None], (1,), **counts).scan(x[None])
    reads = depths * (2 ** sm.OLS(x, sm.add_constant(y)).fit().fittedvalues + 0.05)
    theirs = sm.WLS(x, sm.add_constant(y), 1 / (0.05 + 1 / reads)).fit()
    assert found["effects"].item() == pytest.approx(theirs.params[1])
    assert found["fits"][0, 0, fields.RESIDUAL] * found["precision"] == pytest.approx(theirs.ssr)


def test_the_sandwich_is_hc2():
    y, covariate, x = np.random.default_rng(0).exponential(size=(3, 30))
    ours = model_of(Nuisance(covariate[:, None]), y[:, None], (1,)).scan(x[None])["fits"][0, 0]
    theirs = sm.OLS(x, sm.add_constant(np.column_stack([covariate, y]))).fit(cov_type="HC2")
    assert ours[fields.EXPLAINED] / ours[fields.ROBUST] == pytest.approx(theirs.tvalues[2] ** 2)


@pytest.mark.parametrize("correlation", [None, 1.0, 0.4])
def test_sparse_genes_get_the_fits_of_dense_ones(correlation):
    rng, n = np.random.default_rng(0), 2500
    donor, curves = np.sort(rng.integers(8, size=n)), time_curves(rng.random(n), None, 4)
    X = np.log1p(rng.poisson(np.geomspace(0.01, 2, 12) * rng.lognormal(0, 0.7, (8, 12))[donor]))
    covariates = np.column_stack([rng.normal(size=n), rng.integers(-1, 2, n)])
    X = np.column_stack([X, 1e4 * covariates[:, 1], np.zeros(n)])  # which leave no residual
    nuisance = Nuisance(covariates, *([donor, correlation] if correlation else []))
    model = model_of(nuisance, curves, (1, 4))
    dense, thin = model.scan(X.T.copy()), model.scan(sparse.csr_array(X.T))
    for name, values in dense.items():
        np.testing.assert_allclose(thin[name], values, rtol=1e-7, atol=1e-12)


def test_a_single_gene_gets_students_p_value_and_interval():
    x, y = np.random.default_rng(1).normal(size=8), np.arange(8) % 2
    ours, theirs = elscreen.screen(x[:, None], y).iloc[0], stats.ttest_ind(x[1::2], x[::2])
    assert ours["p_value"] == ours["f_test_p"] == pytest.approx(theirs.pvalue, rel=1e-5)
    assert (ours["effect_low"], ours["effect_high"]) == pytest.approx(theirs.confidence_interval())


def test_the_prior_of_the_variances_is_recovered_with_its_trend():
    rng, means = np.random.default_rng(2), np.linspace(0, 10, 20_000)
    scales = np.exp(-means / 4)
    observed = scales * 6 / rng.chisquare(6, len(means)) * rng.chisquare(4, len(means)) / 4
    shrunk, freedom = shrink(observed, np.full(len(means), 4.0), means, 30)
    assert np.median(freedom) == pytest.approx(10, abs=0.8)
    assert np.median(np.abs(shrunk / ((6 * scales + 4 * observed) / 10) - 1)) < 0.05


def test_a_gene_far_more_variable_than_the_rest_keeps_its_own_variance():
    observed = np.append(500.0, np.random.default_rng(3).chisquare(8, 999) / 8)
    shrunk, freedom = shrink(observed, np.full(1000, 8.0), np.arange(1000.0), 30)
    assert (shrunk[0], freedom[0]) == pytest.approx((500, 8), rel=0.01)


def test_weights_move_to_the_test_that_finds_the_genes_and_stay_put_on_noise():
    p, start = np.random.default_rng(7).uniform(1e-3, 1, (2, 4000)), np.array([0.7, 0.3])
    assert learned(p, start) == pytest.approx(start)
    assert harmonic_mean(p[[0, 0]], start) == pytest.approx(p[0])
    p[1, :400] = np.geomspace(1e-5, 1e-2, 400)
    assert learned(p, start)[1] > 0.7

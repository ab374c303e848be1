import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.interpolate import BSpline

SEEDS = st.integers(0, 10_000)


@given(n=st.integers(5, 80), seed=SEEDS)
def test_pearson_equals_scipy(score, study, n, seed):
    features, y, _ = study(n, seed)
    scores, expected = score("pearson", features, y), stats.pearsonr(features, y, axis=1)
    assert_allclose(scores.statistic * scores.sign, expected.statistic, atol=1e-10)
    assert_allclose(scores.p_value, expected.pvalue, rtol=1e-7)


@pytest.mark.parametrize(("n", "inner_knots"), [(40, 1), (100, 2), (400, 2), (600, 3)])
def test_nis_equals_least_squares_on_scipy_splines(score, study, n, inner_knots):
    features, y, _ = study(n)
    scores = score("nis", features, y)
    for row, x in enumerate(features):
        distinct = np.unique(x)
        if len(distinct) <= inner_knots + 4:
            design = (x[:, None] == distinct).astype(float)
        else:
            knots = np.pad(np.quantile(distinct, np.linspace(0, 1, inner_knots + 2)), 3, "edge")
            design = BSpline.design_matrix(x, knots, 3).toarray()
        fit = sm.OLS(y, design, hasconst=True).fit()
        assert_allclose(scores.statistic[row], fit.rsquared, atol=1e-9)
        assert_allclose(scores.p_value[row], fit.f_pvalue, rtol=1e-6)


@given(n=st.integers(5, 60), seed=SEEDS, decimals=st.sampled_from([0, 8]))
@pytest.mark.slow
def test_sirs_equals_its_double_sum(score, study, n, seed, decimals):
    features, y, _ = study(n, seed)
    y = y.round(decimals)
    expected = [np.mean([np.mean(stats.zscore(x) * (y < cut)) ** 2 for cut in y]) for x in features]
    assert_allclose(score("sirs", features, y).statistic, expected, atol=1e-10)


@pytest.mark.xdist_group("dcor")
@pytest.mark.parametrize("n", [6, 37, 300])
@pytest.mark.parametrize("response", [np.asarray, np.round, np.sign])
@pytest.mark.slow
def test_dcor_equals_the_dcor_package(score, study, n, response):
    import dcor  # it compiles for half a minute, which only one worker should pay

    features, y, _ = study(n)
    y = response(y)
    expected = [dcor.distance_correlation(x, y, method="naive") for x in features]
    assert_allclose(score("dcor", features, y).statistic, expected, atol=1e-8, rtol=0)


@pytest.mark.filterwarnings("ignore:DescStatUV.test_mean:FutureWarning")
def test_el_parametric_equals_statsmodels(score, study):
    features, y, _ = study(80)
    scores = score("el_parametric", features, y)
    products = stats.zscore(features, axis=1) * (y - y.mean())
    ratio, p_value = np.transpose([sm.emplike.DescStat(g).test_mean(0)[:2] for g in products])
    assert_allclose(scores.statistic, ratio, atol=1e-6)
    assert_allclose(scores.p_value, p_value, atol=1e-6)


def test_el_parametric_gives_an_infinite_ratio_the_p_value_of_the_score_test(score):
    y = np.array([-1.0, -1.0, 1.0, 1.0])
    scores = score("el_parametric", [y], y)
    assert scores.statistic[0] == np.inf
    assert_allclose(scores.p_value, stats.chi2.sf(4, df=1))

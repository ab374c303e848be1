import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import elscreen
from elscreen import ElscreenWarning, InputError
from elscreen.design.contrasts import Contrasts
from elscreen.design.nuisance import Nuisance
from elscreen.screening.kernels import least_squares as fields
from elscreen.screening.moderated.combining import harmonic_mean, learn_shares, shares_of_f_tests
from elscreen.screening.moderated.f_test import FTests
from elscreen.screening.moderated.variances import shrink


def found(X, y, **design):
    return (elscreen.screen(X, y, threads=1, **design)["q_value"] < 0.05).to_numpy()


@given(
    seed=st.integers(0, 10**6),
    correlation=st.sampled_from([None, 0.0, 0.4, 1.0]),
    has_gaps=st.booleans(),
)
def test_the_fits_are_those_of_generalised_least_squares(seed, correlation, has_gaps):
    rng, n = np.random.default_rng(seed), 36
    subjects = np.unique(rng.integers(0, 9, n), return_inverse=True)[1]
    covariates, tested, x = (
        rng.normal(size=(n, 2)),
        rng.normal(size=(n, 3)),
        50 + rng.normal(size=n),
    )
    seen = rng.permutation(n) >= 6 * has_gaps
    nuisance = (
        Nuisance(covariates) if correlation is None else Nuisance(covariates, subjects, correlation)
    )
    tests = FTests(nuisance, Contrasts(tested, (1, 3), (0.5, 0.5)))
    fits = tests.scan(np.where(seen, x, np.nan)[None])["fits"][0]

    fixed, sigma = sm.add_constant(covariates), np.eye(n)
    if correlation == 1:
        fixed = np.column_stack([covariates, pd.get_dummies(subjects[:, None].ravel())]).astype(
            float
        )
        fixed = fixed[:, fixed[seen].any(axis=0)]
    elif correlation:
        sigma += correlation / (1 - correlation) * (subjects[:, None] == subjects)

    def fit(size):
        columns = np.column_stack([fixed, tested[:, :size]])[seen]
        return sm.GLS(x[seen], columns, sigma[np.ix_(seen, seen)]).fit()

    for ours, size in zip(fits, (1, 3), strict=True):
        assert ours[fields.RESIDUAL] == pytest.approx(fit(size).ssr)
        assert ours[fields.EXPLAINED] == pytest.approx(fit(0).ssr - fit(size).ssr, abs=1e-8)
        assert (ours[fields.SPENT], ours[fields.FREE]) == (size, fit(size).df_resid)
    if not has_gaps:
        assert np.sum(nuisance.remove(x) ** 2) == pytest.approx(fit(0).ssr)
        assert nuisance.freedom == fit(0).df_resid


def test_the_sandwich_is_hc2():
    rng = np.random.default_rng(0)
    y, covariate, x = rng.exponential(size=(3, 30))
    fits = FTests(Nuisance(covariate[:, None]), Contrasts(y[:, None], (1,), (1.0,))).scan(x[None])
    theirs = sm.OLS(x, sm.add_constant(np.column_stack([covariate, y]))).fit(cov_type="HC2")
    ours = fits["fits"][0, 0]
    assert ours[fields.EXPLAINED] / ours[fields.ROBUST] == pytest.approx(theirs.tvalues[2] ** 2)


def test_a_single_gene_gets_students_p_value():
    x, y = np.random.default_rng(1).normal(size=12), np.arange(12.0) % 2
    tests = FTests(Nuisance(np.empty((12, 0))), Contrasts(y[:, None], (1,), (1.0,)))
    p = tests.test(*tests.scan(x[None]).values()).p
    assert p[0, 0] == pytest.approx(stats.ttest_ind(x[::2], x[1::2]).pvalue, rel=1e-5)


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


@pytest.mark.parametrize("size", [5, 7])
@pytest.mark.parametrize("is_scaled", [False, True])
def test_large_shifts_in_few_samples_come_first_and_are_significant(size, is_scaled):
    X, y = np.random.default_rng(4).normal(size=(2 * size, 5000)), np.arange(2 * size) % 2
    X[:, :30] += 10 * y[:, None]
    X = stats.zscore(X) if is_scaled else X
    for permutations in ("auto", 0):
        ranking = elscreen.screen(X, y, permutations=permutations, threads=1)
        assert np.sum(ranking["rank"][:30] <= 30) >= 28
    assert found(X, y)[:30].sum() >= 29


def test_ten_pairs_find_what_a_paired_t_test_does():
    rng, (subject, y) = np.random.default_rng(5), np.divmod(np.arange(20), 2)
    X = 3 * rng.normal(size=(10, 3000))[subject] + rng.normal(size=(20, 3000))
    X[:, :300] += 2 * y[:, None]
    theirs = stats.false_discovery_control(stats.ttest_rel(X[::2], X[1::2]).pvalue) < 0.05
    ours = found(X, y, subject=subject)
    assert ours[:300].sum() >= theirs[:300].sum() > 100
    assert ours[300:].sum() < 0.12 * ours.sum()


@pytest.mark.parametrize("kind", ["log-normal", "sparse"])
def test_outliers_in_a_rare_class_give_no_small_p_values(kind):
    rng = np.random.default_rng(6)
    X = (
        rng.lognormal(size=(100, 8000))
        if kind == "log-normal"
        else rng.poisson(0.1, (100, 8000)) / 2
    )
    y = np.arange(100) < 8
    assert np.sum(stats.ttest_ind(X[y], X[~y]).pvalue < 1e-3) > 20
    assert np.sum(elscreen.screen(X, y, threads=1)["p_value"] < 1e-3) <= 16


def test_the_weight_of_the_f_tests_fades_without_a_jump():
    shares = np.array([shares_of_f_tests(n) for n in range(10, 2100)])
    assert np.all(np.diff(shares, axis=0) <= 0)
    assert np.abs(np.diff(shares, axis=0)).max() < 0.01
    assert shares[0, 0] > 0.9
    assert not shares[-1].any()


def test_weights_move_to_the_test_that_finds_the_genes_and_stay_put_on_noise():
    p, start = np.random.default_rng(7).uniform(1e-3, 1, (2, 4000)), np.array([0.7, 0.3])
    assert learn_shares(p, start, 0.97).tolist() == start.tolist()
    assert harmonic_mean(p[[0, 0]], start) == pytest.approx(p[0])
    p[1, :400] = np.geomspace(1e-5, 1e-2, 400)
    assert learn_shares(p, start, 0.97)[1] > 0.75
    assert learn_shares(p, start, 0.5)[1] == 0.5


@pytest.mark.parametrize("design", [{}, {"model": "trend"}, {"subject": np.arange(12) // 2}])
def test_without_f_tests_a_small_study_is_told_that_nothing_could_be_found(design):
    X, y = np.random.default_rng(8).normal(size=(12, 3000)), np.arange(12) % 2
    X[:, :3] += 10 * y[:, None]
    with pytest.warns(ElscreenWarning, match="Nothing could have been found.*`moderated` to true"):
        assert not found(X, y, moderated=False, **design).any()
    assert found(X, y, **design)[:3].all()


def course(rng, n_groups, period):
    """Genes 0 to 49 have a curve that differs in group 1. All have levels and a curve in common."""
    time, group = (
        np.tile(np.repeat(np.arange(0.0, 24, 4), 2), n_groups),
        np.repeat(np.arange(n_groups), 12),
    )
    wave = np.cos(2 * np.pi * time / 24) if period else np.sin(time / 6)
    X = rng.normal(size=(len(time), 2000)) + np.outer(wave, rng.normal(0, 2, 2000))
    X += rng.normal(0, 3, (n_groups, 2000))[group]
    X[:, :50] += 7 * (wave * (group == 1))[:, None]
    return X, time, np.array(list("abc"))[group]


@pytest.mark.parametrize("period", [None, 24])
@pytest.mark.parametrize("n_groups", [2, 3])
@pytest.mark.parametrize("has_subjects", [False, True])
def test_only_curves_that_differ_between_groups_are_found(period, n_groups, has_subjects):
    X, time, group = course(np.random.default_rng(9), n_groups, period)
    subject = np.arange(len(time)) // 12 * 2 + np.arange(len(time)) % 2 if has_subjects else None
    genes = found(X, time, model="trend", group=group, period=period, subject=subject)
    assert genes[:50].sum() >= 40
    assert genes[50:].sum() <= 10


def test_groups_that_cannot_be_compared_are_refused():
    X, time, group = course(np.random.default_rng(10), 2, None)
    with pytest.raises(InputError, match="belongs to model 'trend'"):
        elscreen.screen(X, time, group=group)
    with pytest.raises(InputError, match="Group 'a' has samples at only one time"):
        elscreen.screen(X, np.where(group == "a", 0, time), model="trend", group=group)
    with pytest.raises(InputError, match="share too few times"):
        elscreen.screen(X, time + 100 * (group == "a"), model="trend", group=group)

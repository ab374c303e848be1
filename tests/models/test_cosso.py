import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

import elscreen
from elscreen.api.inputs import as_study
from elscreen.models.basis import GRID_POINTS, make_basis
from elscreen.models.cosso.fitting import Terms
from elscreen.models.cosso.garrote import garrote_path
from elscreen.models.cosso.spline import FIXED
from elscreen.models.cosso.tuning import adaptive_spline, theta_step
from elscreen.screening.options import ScreenOptions
from elscreen.simulation.designs import simulate


def example_problem(n=80, p=7, seed=0, logistic=False):
    data = simulate("example1", n=n, p=p, seed=seed)
    y = 1.0 * (data.y > np.median(data.y)) if logistic else data.y
    return Terms(data.X, as_study(data.X, y, ScreenOptions())[1]).problem()


def test_the_basis_spans_the_sobolev_kernel():
    t = np.linspace(0, 1, GRID_POINTS)

    def bernoulli(order, x):
        numbers = special.bernoulli(order)
        terms = [special.comb(order, k) * numbers[k] * x ** (order - k) for k in range(order + 1)]
        return sum(terms) / special.factorial(order)

    kernel = sum(np.outer(bernoulli(k, t), bernoulli(k, t)) for k in (1, 2))
    kernel -= bernoulli(4, np.abs(t[:, None] - t))
    centring = np.eye(len(t)) - 1 / len(t)
    columns = make_basis(t, 24).at(t)
    np.testing.assert_allclose(columns @ columns.T, centring @ kernel @ centring, atol=2e-6)


@given(st.integers(0, 1000), st.floats(0.05, 1.2))
def test_the_theta_step_matches_a_general_solver(seed, share):
    problem = example_problem(seed=seed)
    fit = adaptive_spline(problem, None)
    parts = np.column_stack(
        [
            problem.design[:, problem.owner == j] @ fit.coefficients[problem.owner == j]
            for j in range(7)
        ]
    )

    def objective(theta):
        left = problem.y - parts @ theta
        return np.sum((left - left.mean()) ** 2) + theta @ (fit.norms / fit.scales)

    path = garrote_path(*theta_step(problem, fit))
    budget = share * path[-1].sum()
    ours = np.array([np.interp(budget, path.sum(axis=1), column) for column in path.T])
    theirs = optimize.minimize(
        objective, np.zeros(7), method="SLSQP", bounds=[(0, None)] * 7, tol=1e-12,
        constraints=optimize.LinearConstraint(np.ones(7), ub=budget), options={"maxiter": 500},
    )  # fmt: skip
    assert ours.min() >= 0
    assert ours.sum() <= budget + 1e-9
    # SLSQP can stop just over the budget, where the objective is lower than is allowed.
    feasible = theirs.x * min(1.0, budget / theirs.x.sum())
    assert objective(ours) == pytest.approx(objective(feasible), abs=1e-5)


def test_the_spline_step_is_kernel_regression_and_its_loss_the_marginal_likelihood():
    problem, components = example_problem(), np.arange(4)
    fit = problem.fit(components, np.ones(4), pooled=False)
    blocks = [problem.design[:, problem.owner == j] for j in components]
    kernel = sum(scale * block @ block.T for scale, block in zip(fit.scales, blocks, strict=True))
    covariance = 1e6 + kernel + np.eye(80)
    expected = problem.y - np.linalg.solve(covariance, problem.y)
    np.testing.assert_allclose(
        problem.design[:, fit.columns] @ fit.coefficients, expected, atol=1e-6
    )

    empty = problem.fit(np.arange(0), np.empty(0), pooled=False)
    contrasts = np.linalg.qr(np.ones((80, 1)), mode="complete")[0][:, 1:]
    log_densities = [
        stats.multivariate_normal.logpdf(
            problem.y @ contrasts, cov=each.variance * contrasts.T @ (k + np.eye(80)) @ contrasts
        )
        for each, k in ((fit, kernel), (empty, 0))
    ]
    assert fit.loss - empty.loss == pytest.approx(-2 * np.subtract(*log_densities), abs=1e-4)


def test_the_logistic_fit_minimises_its_penalised_deviance():
    problem = example_problem(n=200, logistic=True)
    fit = problem.fit(np.arange(4), np.ones(4), pooled=False)
    design, owner = problem.design[:, fit.columns], problem.owner[fit.columns]
    prior = np.where(owner == FIXED, 100.0, fit.scales[owner])

    def objective(scaled):
        eta = design @ (np.sqrt(prior) * scaled)
        return 2 * np.sum(np.logaddexp(0, eta) - problem.response.y * eta) + scaled @ scaled

    best = optimize.minimize(objective, np.zeros(len(prior))).fun
    assert objective(fit.coefficients / np.sqrt(prior)) == pytest.approx(best, abs=0.01)


@pytest.mark.parametrize(("n", "p", "published_error"), [(100, 10, 1.10), (400, 20, 0.45)])
@pytest.mark.slow
def test_example_1_is_fitted_as_well_as_by_rs_cosso(n, p, published_error):
    fresh = simulate("example1", n=3000, p=p, noise=1.74, seed=99)
    trials = [simulate("example1", n=n, p=p, noise=1.74, seed=seed) for seed in range(8)]
    fits = [elscreen.Cosso().fit(data.X, data.y) for data in trials]
    errors = [np.mean((fit.predict(fresh.X) - fresh.mean) ** 2) for fit in fits]
    assert np.mean(errors) < published_error
    assert np.mean([fit.support_[4:].sum() for fit in fits]) < 0.3


def test_noise_selects_nothing_and_predicts_the_mean():
    rng = np.random.default_rng(0)
    X, y = rng.random((100, 10)), rng.normal(size=100)
    fit = elscreen.Cosso().fit(X, y)
    assert not fit.support_.any()
    np.testing.assert_allclose(fit.predict(X), y.mean())


def test_many_equal_effects_that_hide_each_other():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(80, 30))
    fit = elscreen.Cosso().fit(X, X[:, :14].sum(axis=1) + 0.3 * rng.normal(size=80))
    assert np.flatnonzero(fit.support_).tolist() == list(range(14))


def test_duplicates_constants_categories_and_gaps():
    rng = np.random.default_rng(1)
    x, genotype = rng.random(150), rng.integers(3, size=150)
    X = np.column_stack([x, x, x + 1e-9 * rng.random(150), np.ones(150), genotype, rng.random(150)])
    X[::7, 5] = np.nan
    mean = np.sin(6 * x) + (genotype == 1)
    fit = elscreen.Cosso().fit(X, mean + 0.2 * rng.normal(size=150))
    assert fit.support_[:3].sum() == 1
    assert fit.support_[3:].tolist() == [False, True, False]
    assert np.mean((fit.predict(X) - mean) ** 2) < 0.01


def test_separated_classes_and_far_values_give_probabilities():
    x = np.linspace(-1, 1, 40)[:, None]
    fit = elscreen.Cosso().fit(x, x.ravel() > 0)
    far_below, lowest, highest, far_above = fit.predict([[-1e9], [-1], [1], [1e9]])
    assert 0 <= far_below == lowest < 0.01
    assert 0.99 < highest == far_above <= 1

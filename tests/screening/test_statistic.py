"""The statistic against slow, plain implementations, and what must not change it."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats

import elscreen
from elscreen.api.inputs import as_study
from elscreen.core.linear import orthonormal_basis
from elscreen.design.nuisance import Nuisance
from elscreen.screening.adjustment import standard_response
from elscreen.screening.choice import make_screener
from elscreen.screening.cutoff import best_first
from elscreen.screening.kernels.evidence import EvidenceLines, fit_lines, weigh
from elscreen.screening.kernels.index_scan import IndexScanner
from elscreen.screening.kernels.likelihood import likelihood_ratio
from elscreen.screening.kernels.moments import make_grid
from elscreen.screening.kernels.rank_scan import RankScanner
from elscreen.screening.kernels.ranks import LARGEST, rank_block
from elscreen.screening.kernels.search import INFINITE, KEY
from elscreen.screening.kernels.tie_free import bound_tie_free, share
from elscreen.screening.kernels.windows import lay_out
from elscreen.screening.options import ScreenOptions
from elscreen.screening.questions import MODELS

SEEDS = st.integers(0, 10_000)
SIZES = st.sampled_from([12, 30, 81, 250])


def statistic(X, y, **options):
    return elscreen.screen(X, y, permutations=0, threads=1, **options)["statistic"].to_numpy()


def unit_ranks(x):
    return (stats.rankdata(x) - 0.5) / len(x)


def centred_windows(u, h):
    weights = np.maximum(1 - ((u - np.linspace(0, 1, round(4 / h) + 1)[:, None]) / h) ** 2, 0)
    return weights - weights.mean(axis=1, keepdims=True)


def left_by(values, covariates):
    design = np.column_stack([np.ones(len(covariates)), covariates])
    return values - design @ np.linalg.lstsq(design, values)[0]


def some_response(rng, features):
    strong = np.nan_to_num(np.tanh(features[rng.integers(len(features))])) * rng.choice([0, 3])
    y = strong + rng.standard_t(3, features.shape[1])
    return [y, np.exp(y / 3), 1.0 * (y > np.quantile(y, 0.8))][rng.integers(3)]


@pytest.mark.parametrize("h", [1.0, 0.5, 0.1, 0.04])
@pytest.mark.parametrize("n", [15, 100, 600])
def test_marginal_equals_root_finding(mixed_features, plain_ratio, n, h):
    rng = np.random.default_rng(n)
    features = mixed_features(rng, n)
    y = rng.exponential(size=n) + features[6] + features[7]
    features = np.vstack([features, y, y > y.mean()])
    expected = []
    for x in features:
        seen = ~np.isnan(x)
        windows = centred_windows(unit_ranks(x[seen]), h)
        expected.append(max(plain_ratio(a * (y[seen] - y[seen].mean())) for a in windows))
    found = statistic(features.T, y, bandwidth=h, response_transform="none")
    assert found[-1] == np.inf
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-8)


def test_default_is_the_exact_ratio_of_a_window_with_the_response_clipped(plain_ratio):
    rng = np.random.default_rng(1)
    X, y = rng.normal(size=(90, 30)), rng.standard_t(2, 90)
    reach = 2.5 * stats.median_abs_deviation(y, scale="normal")
    clipped = np.clip(y, np.median(y) - reach, np.median(y) + reach)
    for x, row in zip(X.T, elscreen.screen(X, y, permutations=0).itertuples(), strict=True):
        at_an_end = min(row.location, 1 - row.location) < 0.01
        centre = round(row.location) if at_an_end else row.location
        weights = np.maximum(1 - ((unit_ranks(x) - centre) / row.bandwidth) ** 2, 0)
        weights = unit_ranks(x) if np.isinf(row.bandwidth) else weights
        g = (weights - weights.mean()) * (clipped - clipped.mean())
        assert row.statistic == pytest.approx(plain_ratio(g), abs=1e-8)
        assert row.direction == ("higher" if g.sum() > 0 else "lower")


def test_covariates_equal_a_plain_implementation(mixed_features, plain_ratio):
    rng = np.random.default_rng(2)
    features, C = mixed_features(rng, 70)[[0, 1, 3, 6, 7]], rng.normal(size=(70, 3))
    y = C.sum(axis=1) + features[0] + rng.normal(size=70)
    expected = []
    for x, is_tied in zip(features, [False, False, True, True, True], strict=True):
        windows = centred_windows(unit_ranks(x if is_tied else left_by(x, C)), 0.25)
        expected.append(
            max(
                plain_ratio(a * left_by(y, C)) * (a @ a) / np.sum(left_by(a, C) ** 2)
                for a in windows
                if a.any()
            )
        )
    straight = {"covariates": C, "adjustment": "basic"}
    found = statistic(features.T, y, bandwidth=0.25, response_transform="none", **straight)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-8)


def test_trend_equals_root_finding(mixed_features, plain_ratio):
    features, time = mixed_features(np.random.default_rng(3), 48)[:9], np.arange(48) // 4
    scores = [stats.norm.ppf(unit_ranks(x)) for x in features]
    windows = centred_windows(unit_ranks(time), 0.25)
    expected = [max(plain_ratio(a * (v - v.mean())) for a in windows) for v in scores]
    found = statistic(features.T, time, model="trend", bandwidth=0.25)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-8)


def test_varying_equals_root_finding(plain_ratio):
    rng = np.random.default_rng(4)
    features, z, r = rng.normal(size=(8, 60)), rng.random(60), rng.normal(size=60)
    trend = np.column_stack([z, z**2])
    windows = lay_out(MODELS["varying"].scales(0.5, 60))
    found = IndexScanner(z, r, Nuisance(trend), windows, None).scan(rank_block(features))
    for x, keys in zip(features, found[:, :, KEY], strict=True):
        v = stats.norm.ppf(unit_ranks(x))
        inflation = (v @ v) / np.sum(left_by(v, trend) ** 2)
        local = [
            plain_ratio(left_by(a * r, trend) * v) for a in centred_windows(unit_ranks(z), 0.5)
        ]
        expected = np.array([plain_ratio(left_by(r, trend) * v), max(local)]) * inflation
        np.testing.assert_allclose(keys, expected, rtol=0, atol=1e-8)


@given(SEEDS, SIZES, st.sampled_from(["marginal", "varying", "trend"]), st.integers(0, 2))
def test_skipping_changes_nothing(mixed_features, seed, n, model, n_covariates):
    rng = np.random.default_rng(seed)
    features = np.vstack([mixed_features(rng, n) for _ in range(10)])
    basis = orthonormal_basis(rng.normal(size=(n, n_covariates)))
    r = standard_response(some_response(rng, features), Nuisance(basis), "none")
    scales = ScreenOptions(model).scales(n)
    if model == "marginal":
        scanner = RankScanner(r, basis, lay_out(scales))
    else:
        varying = r if model == "varying" else None
        scanner = IndexScanner(rng.random(n), varying, Nuisance(basis), lay_out(scales), None)
    ranked = rank_block(features)
    every_window = scanner.scan(ranked, skip=False)
    np.testing.assert_allclose(scanner.scan(ranked)[..., KEY], every_window[..., KEY], rtol=1e-10)

    lines = fit_lines(every_window, np.array([scale.weight for scale in scales]), n)
    lines_of = EvidenceLines(lines[None], np.zeros(len(features), np.int64), n / 2)
    verdicts = []
    for best in (every_window, scanner.scan(ranked, lines_of)):
        evidence, window = np.empty(len(best)), np.empty((len(best), 4))
        weigh(best, lines_of, evidence, np.empty(len(best), np.int8), window)
        verdicts.append([evidence, window[:, KEY]])
    np.testing.assert_allclose(*verdicts, rtol=1e-9, atol=1e-9)


@given(SEEDS, SIZES, st.sampled_from([None, 0.04, 0.5]), st.integers(0, 2))
def test_the_path_for_tie_free_features_changes_nothing(seed, n, bandwidth, n_covariates):
    rng = np.random.default_rng(seed)
    features, basis = rng.normal(size=(70, n)), orthonormal_basis(rng.random((n, n_covariates)))
    r = standard_response(some_response(rng, features), Nuisance(basis), "none")
    scanner = RankScanner(r, basis, lay_out(ScreenOptions(bandwidth=bandwidth).scales(n)))
    ranked = rank_block(features)
    quick = scanner.scan(ranked)
    ranked.ties[:, LARGEST] = 2
    # The other path takes a narrow window's inflation from differences of running sums.
    np.testing.assert_allclose(quick, scanner.scan(ranked), rtol=1e-8 if n_covariates else 1e-10)


@pytest.mark.parametrize("bandwidth", [None, 0.1, 0.5])
@pytest.mark.parametrize("n", [12, 15, 30])
@pytest.mark.slow
def test_rare_features_with_few_null_values_are_solved_like_any(n, bandwidth):
    rng, nothing = np.random.default_rng(n), np.empty((n, 0))
    X = rng.exponential(size=(n, 40)) * (rng.random((n, 40)).argsort(0) <= np.arange(40) % 4)
    scales = ScreenOptions(bandwidth=bandwidth).scales(n)
    for y in rng.exponential(size=(10, n)):
        scanner = RankScanner(
            standard_response(y, Nuisance(nothing), "none"), nothing, lay_out(scales)
        )
        by_scale = scanner.scan(rank_block(X.T), skip=False)[..., KEY]
        by_scale[by_scale >= INFINITE] = np.inf
        found = statistic(X, y, bandwidth=bandwidth, response_transform="none")
        assert np.isclose(found[:, None], by_scale).any(axis=1).all()


@given(SEEDS, SIZES, st.sampled_from(["marginal", "varying", "trend"]), st.booleans())
@pytest.mark.slow
def test_sample_order_changes_nothing(mixed_features, seed, n, model, adjusted):
    rng = np.random.default_rng(seed)
    X = mixed_features(rng, n).T
    y, z, C = some_response(rng, X.T), rng.random(n), rng.normal(size=n)
    a, b = (
        statistic(
            X[rows], y[rows], model=model, index=z[rows] if model == "varying" else None,
            covariates=C[rows] if adjusted else None,
        )
        for rows in (np.arange(n), rng.permutation(n))
    )  # fmt: skip
    np.testing.assert_allclose(a, b, rtol=1e-7, atol=1e-9)


@given(SEEDS, SIZES, st.sampled_from([-40.0, 1e-3, 7.0]))
@pytest.mark.slow
def test_monotone_features_and_affine_responses_change_nothing(mixed_features, seed, n, factor):
    rng = np.random.default_rng(seed)
    X = mixed_features(rng, n).T
    y = some_response(rng, X.T)
    plain = statistic(X, y)
    np.testing.assert_allclose(statistic(np.arcsinh(X) + 5, y), plain, rtol=1e-7, atol=1e-9)
    np.testing.assert_allclose(statistic(X, factor * y + 3), plain, rtol=1e-7, atol=1e-9)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Whole samples")
def test_seed_other_features_threads_and_storage_change_no_statistic(mixed_features):
    rng = np.random.default_rng(5)
    X, y = np.vstack([mixed_features(rng, 300) for _ in range(80)]).T, rng.normal(size=300)
    whole = elscreen.screen(X, y, threads=1, permutations=99)
    assert whole.equals(elscreen.screen(X, y, threads=3, permutations=99))
    from_sparse, effects = elscreen.screen(sparse.csr_matrix(X), y, permutations=99), "effect|mean"
    pd.testing.assert_frame_equal(whole, from_sparse, rtol=1e-9, atol=1e-12)
    exact = whole.columns.difference(whole.filter(regex=effects).columns)
    assert whole[exact].equals(from_sparse[exact])
    assert whole["statistic"].equals(elscreen.screen(X, y, seed=1, permutations=99)["statistic"])
    # Learned shapes do follow the other features.
    whole = elscreen.screen(X, y, shapes="fixed", permutations=99)
    reseeded = elscreen.screen(X[:, 5:20], y, shapes="fixed", seed=1, permutations=99)
    np.testing.assert_array_equal(reseeded["statistic"], whole["statistic"][5:20])
    assert not np.array_equal(reseeded["p_value"], whole["p_value"][5:20])


@given(
    SEEDS, st.sampled_from([12, 41, 150, 600]), st.sampled_from([None, 0.04, 0.5]), st.booleans()
)
def test_single_precision_bounds_lie_above_every_windows_ratio(seed, n, bandwidth, adjusted):
    rng = np.random.default_rng(seed)
    features = rng.normal(size=(3, n))
    r = standard_response(some_response(rng, features), Nuisance(np.empty((n, 0))), "none")
    grid = make_grid(lay_out(ScreenOptions(bandwidth=bandwidth).scales(n)))
    basis = orthonormal_basis((features + rng.normal(0, 0.3, (3, n))).T[:, : 2 * adjusted])
    shared = share(grid, r, basis)
    bounds = bound_tie_free(rank_block(features), n, shared).bounds[0]
    for lane, x in enumerate(features):
        distance = unit_ranks(x) - grid.centre[:, None]
        kernels = 1 + distance * (grid.slope[:, None] - grid.sharpness[:, None] * distance)
        for window in np.flatnonzero(shared.is_asked):
            weights = np.maximum(kernels[window], 0)
            weights -= weights.mean()
            free = 1 - np.sum((weights @ basis) ** 2) / np.sum(weights**2)
            ratio = likelihood_ratio(weights * r) / max(free, 0.01)
            assert bounds[window, lane] >= min(ratio, INFINITE)


@given(SEEDS, SIZES, st.sampled_from(["marginal", "varying", "trend"]), st.integers(1, 6))
@pytest.mark.slow
def test_the_leaders_are_the_top_of_the_whole_ranking(mixed_features, seed, n, model, count):
    rng = np.random.default_rng(seed)
    features = np.vstack([mixed_features(rng, n), rng.normal(size=(300, n))])
    features = rng.permutation(np.vstack([features, features[::3]]))
    options = ScreenOptions(model, permutations=0)
    given = {"index": rng.random(n) if model == "varying" else None}
    screener = make_screener(
        *as_study(features.T, some_response(rng, features), options, given), options
    )
    whole, leading = (best_first(r)[:count] for r in (screener.run(1), screener.leaders(count, 1)))
    assert leading.tolist() == whole.tolist()

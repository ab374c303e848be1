"""The paths that keep many samples cheap, against the plain ones."""

import math

import numpy as np
import pytest
from scipy import sparse, stats

import elscreen
from elscreen.api.inputs import as_study
from elscreen.core.blocks import concatenate, map_blocks
from elscreen.core.linear import orthonormal_basis, residual
from elscreen.core.sources import MemorySource
from elscreen.design.nuisance import Nuisance
from elscreen.screening.choice import make_screener
from elscreen.screening.kernels.index_scan import FEWEST_ZEROS, IndexScanner
from elscreen.screening.kernels.likelihood import SERIES_TERMS, power_totals
from elscreen.screening.kernels.ranks import rank_block
from elscreen.screening.kernels.search import INFINITE, KEY
from elscreen.screening.kernels.windows import gridded, lay_out
from elscreen.screening.null import permuted_features, pilot
from elscreen.screening.options import ScreenOptions
from elscreen.screening.target import Target

N = 3 * FEWEST_ZEROS


def mostly_zero(rng, time):
    """From one value to 45%, with no effect, a weak one and one too strong for the series."""
    n, rows = len(time), []
    for share in (0.01, 0.05, 0.45):
        for chance in (np.full(n, share), share * time, share * (time > 0.8)):
            seen = rng.random(n) < chance
            seen[time.argmax()] = True
            rows += [seen * rng.integers(1, 4, n), seen * rng.normal(size=n)]
    balanced = np.append([-1.0, 1.0], np.zeros(n - 2))
    return np.array([*rows, time > 0.6, time == time.max(), balanced, np.zeros(n)])


@pytest.mark.parametrize("period", [None, 0.7])
@pytest.mark.parametrize("n_covariates", [0, 2])
@pytest.mark.parametrize("is_varying", [False, True])
def test_zeros_by_their_series_equal_root_finding(plain_ratio, is_varying, n_covariates, period):
    rng = np.random.default_rng(0)
    time, r = rng.random(N), rng.normal(size=N) if is_varying else None
    features, basis = mostly_zero(rng, time)[:-1], orthonormal_basis(rng.random((N, n_covariates)))
    ranked = rank_block(sparse.csr_array(features))
    assert (ranked.zeros >= FEWEST_ZEROS).all()
    scanner = IndexScanner(time, r, Nuisance(basis), lay_out((gridded(0.5, 1.0),)), period)

    centres = np.linspace(0, 1, 9)[:, None]
    distance = (stats.rankdata(time) - 0.5) / N - centres
    if period:
        distance = (time / period - centres + 0.5) % 1 - 0.5
    kernels = np.maximum(1 - (distance / 0.5) ** 2, 0)
    kernels -= kernels.mean(axis=1, keepdims=True)
    windows = residual(kernels * r if is_varying else kernels, basis)
    keys, scores = scanner.scan(ranked)[:, 0, KEY], scanner.scores(ranked)
    for x, key, score in zip(features, keys, scores, strict=True):
        v = stats.norm.ppf((stats.rankdata(x) - 0.5) / N)
        v = np.where(np.abs(v - v.mean()) < 1e-12, 0, v - v.mean())
        left = np.sum(residual(v, basis) ** 2)
        expected = max(plain_ratio(a * v) for a in windows) * (v @ v) / left
        assert (np.inf if key >= INFINITE else key) == pytest.approx(expected, rel=1e-9, abs=1e-8)
        plain = (windows @ v) ** 2 / np.sum(windows**2, axis=1) * (N - 1 - n_covariates) / left
        np.testing.assert_allclose(score, plain, rtol=1e-6, atol=1e-6)  # single precision


@pytest.mark.parametrize(("n", "levels"), [(N, N), (N, 3), (30_000, 2)])
def test_zeros_set_apart_give_the_window_that_listing_them_gives(n, levels):
    rng = np.random.default_rng(1)
    time = rng.integers(levels, size=n) / (levels - 1)
    windows = lay_out(ScreenOptions("trend").scales(n))
    scanner = IndexScanner(time, None, Nuisance(np.empty((n, 0))), windows, None)
    features = mostly_zero(rng, time)
    apart, listed = (scanner.scan(rank_block(features + shift)) for shift in (0, 10))
    telling = listed[:, :, KEY] > 1e-6
    np.testing.assert_allclose(apart[telling], listed[telling], rtol=1e-9, atol=1e-9)
    assert (apart[~telling][:, KEY] < 1e-6).all()


def test_power_totals():
    r = np.random.default_rng(2).normal(size=1300)
    expected = [np.sum(r**k) for k in range(1, SERIES_TERMS + 1)]
    np.testing.assert_allclose(power_totals(r), expected, rtol=1e-11)


@pytest.mark.parametrize("model", ["marginal", "trend"])
@pytest.mark.parametrize("has_subjects", [False, True])
@pytest.mark.slow
def test_ranking_members_singly_changes_nothing(monkeypatch, model, has_subjects):
    rng = np.random.default_rng(3)
    X = sparse.csc_array(rng.poisson(np.repeat([0.1, 3.0], 15), (300, 30)) / rng.random((300, 1)))
    y, subject = rng.random(300), rng.integers(5, size=300) if has_subjects else None
    options = {"model": model, "subject": subject, "permutations": 60}
    together = elscreen.screen(X, y, threads=1, **options)
    for module in (permuted_features, pilot):
        monkeypatch.setattr(module, "MANY_SAMPLES", 0)
    monkeypatch.setattr(permuted_features, "_VALUES_HELD", 0)
    assert together.equals(elscreen.screen(X, y, threads=2, **options))


def test_later_jobs_take_over_the_pilots_of_all_shards(monkeypatch):
    rng, options = np.random.default_rng(4), ScreenOptions("trend", permutations=50)
    X = rng.poisson(np.geomspace(0.1, 2, 12), (80, 12))
    matrix, design = as_study(X, rng.random(80), options)
    whole = make_screener(matrix, design, options).run(1)
    scan = concatenate(
        [make_screener(matrix, design, options).scan(k, k + 4, 1) for k in (0, 4, 8)]
    )
    monkeypatch.delattr(pilot, "fit_lines")
    nulls = [make_screener(matrix, design, options).draw_null(scan, 1, k, 3) for k in range(3)]
    merged = make_screener(matrix, design, options).rank(scan, concatenate(nulls))
    np.testing.assert_equal(merged, whole)


@pytest.mark.parametrize(("n", "positives"), [(30, 9), (5000, 4990), (5000, 2500)])
def test_least_p_is_exact_down_to_its_floor(n, positives):
    _, design = as_study(np.eye(n, 2), np.arange(n), ScreenOptions())
    assert Target(design, "none").least_p(positives) == max(4 / math.comb(n, positives), 1e-300)


def test_a_full_row_does_not_widen_a_block_of_many():
    n, lengths = 600_000, [3, 600_000, 0, 7, 400_000, 2, 5, 1]
    indices = np.concatenate([np.arange(length) for length in lengths])
    values = sparse.csr_array((np.ones(len(indices)), indices, np.cumsum([0, *lengths])), (8, n))

    def work(block):
        own = np.diff(block.indptr)
        return {"length": own, "room": np.full(len(own), len(own) * own.max())}

    found = map_blocks(work, MemorySource(values), 0, 8, 1)
    assert found["length"].tolist() == lengths
    assert found["room"].max() <= 2**20

"""What the report works out for itself: profiles, the comparison with Spearman, and warnings."""

from dataclasses import replace

import numpy as np
import pytest
from elscreen.report.models import viewer_of
from scipy import stats

import elscreen
from elscreen.families import Binomial, Gaussian
from elscreen.report.cautions import cautions, few_samples, hidden_batch, outlying_response
from elscreen.report.run import Run


def with_response(results, response):
    return Run(replace(results, samples=results.samples[: len(response.y)], response=response))


@pytest.mark.parametrize("kind", ["continuous", "markup", "varying", "trend"])
@pytest.mark.slow
def test_the_profile_has_the_screens_statistic_at_the_screens_window(results_of, kind):
    run, compared = Run(results_of(kind)), 0
    viewer = viewer_of(run)
    for gene in viewer.view_genes().values():
        ratios = dict(zip(viewer.bandwidths, (gene.profile.wide, gene.profile.narrow), strict=True))
        location = gene.row.location * (100 if run.model.name == "marginal" else 1)
        at = np.flatnonzero(np.abs(gene.profile.places - location) < 1e-6)
        if gene.row.bandwidth in ratios and len(at) and not np.isnan(gene.x).any():
            sign = 1 if gene.row.direction == "higher" else -1
            assert ratios[gene.row.bandwidth][at[0]] == pytest.approx(
                sign * gene.row.statistic, 1e-4
            )
            compared += 1
    assert compared >= 5


@pytest.mark.slow
def test_spearman_is_held_to_the_same_false_discovery_rate(results_of):
    run = Run(results_of("continuous"))
    genes = run.against_spearman
    p = [stats.spearmanr(run.values_of(position), run.y).pvalue for position in genes["position"]]
    np.testing.assert_allclose(genes["monotone_p"], p, rtol=1e-4)
    by_spearman = stats.false_discovery_control(p) < 0.05
    assert list(genes["both"] | genes["only_spearman"]) == list(by_spearman)
    assert list(genes.loc[genes["only_screen"], "feature"]) == ["gene1"]


@pytest.mark.parametrize("n_genes", [20, 200, 20_000])
def test_noise_and_a_few_strong_genes_are_no_batch(n_genes):
    rng = np.random.default_rng(0)
    for strong in (0, n_genes // 10):
        for _ in range(100):
            assert not hidden_batch(np.append(np.zeros(strong), rng.uniform(size=n_genes)))


@pytest.mark.parametrize("confounding", [0.0, 1.0])
def test_a_hidden_batch_is_noticed_until_it_is_a_covariate(confounding):
    rng = np.random.default_rng(0)
    batch, y = np.tile([-1.0, 1.0], 30), np.repeat(rng.normal(size=30), 2)
    X, y = (
        rng.normal(size=(60, 1000)) + np.outer(3 * batch, rng.normal(size=1000)),
        y + confounding * batch,
    )
    assert hidden_batch(elscreen.screen(X, y, threads=1)["p_value"].to_numpy())
    adjusted = elscreen.screen(X, y, covariates=batch[:, None], threads=1)
    assert not hidden_batch(adjusted["p_value"].to_numpy())


def test_an_ordinary_study_has_no_warning(results_of):
    assert cautions(Run(results_of("continuous"))) == []


@pytest.mark.slow
def test_an_outlying_sample_is_named(results_of):
    y = np.random.default_rng(0).normal(size=150)
    y[7] = 12
    assert "sample s7," in outlying_response(with_response(results_of("nothing"), Gaussian(y))).text


def test_few_samples_and_a_small_class_are_warned_of(results_of):
    results = results_of("nothing")
    assert "20 samples" in few_samples(with_response(results, Gaussian(np.arange(20.0)))).text
    rare = Binomial(1.0 * (np.arange(150) < 4), ("0", "1"))
    assert "4 samples in class “1”" in few_samples(with_response(results, rare)).text

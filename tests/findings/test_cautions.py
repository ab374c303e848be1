import numpy as np
import pytest

import elscreen
from elscreen.families import Binomial, Gaussian
from elscreen.findings.cautions import cautions, few_samples, hidden_batch

SAMPLES = [f"s{k}" for k in range(150)]


def cautions_of(y, p, **options):
    return cautions(Gaussian(y), "y", SAMPLES, p, transform="clip", is_time=False, **options)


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


def test_an_outlying_sample_is_named_and_an_ordinary_study_has_no_warning():
    rng = np.random.default_rng(0)
    y, p = rng.normal(size=150), rng.uniform(size=1000)
    assert cautions_of(y, p) == []
    y[7] = 12
    assert ["sample s7," in text for text in cautions_of(y, p)] == [True]


def test_a_design_without_power_is_not_taken_for_a_batch():
    y, p = np.linspace(0, 1, 150), np.linspace(0.4, 1, 1000)
    assert "hidden batch" in cautions_of(y, p)[0]
    assert cautions_of(y, p, is_powerless=True) == []


def test_few_samples_and_a_small_class_are_warned_of():
    assert "20 samples" in few_samples(Gaussian(np.arange(20.0)))
    rare = Binomial(1.0 * (np.arange(150) < 4), ("0", "1"))
    assert "4 samples in class “1”" in few_samples(rare)

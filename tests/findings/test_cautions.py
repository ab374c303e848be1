import numpy as np
import pandas as pd
import pytest

import elscreen
from elscreen.families import Binomial, Gaussian
from elscreen.findings.cautions import few_samples, outlying_response

QUICK = {"validation": False, "stability": False, "predictor": "additive", "max_rounds": 1}


def warnings_of(X, sheet, **settings):
    X, sheet = (pd.DataFrame(each).add_prefix("s", axis=0) for each in (X, sheet))
    results = elscreen.analyse(
        X.add_prefix("g"), sheet, response="y", progress=False, **QUICK | settings
    )
    return " ".join(results.summary["warnings"])


@pytest.mark.filterwarnings("ignore::elscreen.ElscreenWarning")
@pytest.mark.parametrize("is_confounded", [False, True])
def test_a_hidden_batch_that_changes_the_list_is_noticed_until_it_is_a_covariate(is_confounded):
    rng, y = np.random.default_rng(0), np.arange(60) // 30
    batch = np.arange(60) % 2 if not is_confounded else 1 * ((np.arange(60) % 6 == 0) ^ (y == 1))
    X = rng.normal(size=(60, 1000)) + np.outer(6 * batch, rng.normal(size=1000))
    X[:, :100] += 1.3 * np.outer(y, rng.choice([-1, 1], 100))
    assert "hidden batch" in warnings_of(X, {"y": y})
    assert "hidden batch" not in warnings_of(X, {"y": y, "batch": batch}, covariates="batch")


def test_a_response_that_moves_most_genes_is_no_batch():
    rng, y = np.random.default_rng(0), np.arange(20) % 2
    X = rng.normal(size=(20, 1000)) + np.outer(y, rng.normal(0, 2, 1000))
    assert warnings_of(X, {"y": y}) == ""


def test_an_outlying_response_is_named():
    y, samples = np.random.default_rng(0).normal(size=150), [f"s{k}" for k in range(150)]
    assert outlying_response(Gaussian(y), "y", samples, "clip") is None
    y[7] = 12
    assert "sample s7," in outlying_response(Gaussian(y), "y", samples, "clip")


def test_few_samples_and_a_small_class_are_remarked_on():
    assert "20 samples" in few_samples(Gaussian(np.arange(20.0)))
    rare = Binomial(1.0 * (np.arange(150) < 4), ("0", "1"))
    assert "4 samples in class “1”" in few_samples(rare)

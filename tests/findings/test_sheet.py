import re
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest

import elscreen

N = 80
QUICK = {"validation": False, "stability": False, "predictor": "additive", "max_rounds": 1}


def analysed(X, sheet, **settings):
    matrix = pd.DataFrame(X).add_prefix("g").add_prefix("s", axis=0)
    settings = {"response": "y", "hidden_factors": 0, "count": 2, "threads": 1} | QUICK | settings
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", elscreen.ElscreenWarning)
        return elscreen.analyse(matrix, pd.DataFrame(sheet, matrix.index), **settings)


def confounded(rng):
    """100 of 300 genes follow a batch that has most of the cases, and 10 follow the cases."""
    batch = np.arange(N) < N // 2
    y = 1 * (np.arange(N) % 40 < np.where(batch, 32, 8))
    X = rng.normal(size=(N, 300))
    X[:, :100] += 2.5 * batch[:, None] * rng.choice([-1, 1], 100)
    X[:, 100:110] += 2 * y[:, None]
    return X, y, batch


def named(results):
    return [suspect["column"] for suspect in results.summary["sheet"]["suspects"]]


WRITTEN = {
    "labels": lambda batch, rng: np.where(batch, "first run", "second run"),
    "with gaps": lambda batch, rng: np.where(np.arange(N) % 9, np.where(batch, "a", "b"), "NA"),
    "a quantity": lambda batch, rng: 10 * batch + rng.normal(size=N),
    "decimal commas": lambda batch, rng: [
        f"{v:.2f}".replace(".", ",") for v in batch + rng.random(N) / 9
    ],
    "dates": lambda batch, rng: [f"2020-{1 + 6 * b:02}-{rng.integers(1, 29):02}" for b in batch],
    "codes": lambda batch, rng: np.where(batch, rng.choice([1, 4], N), rng.choice([2, 3], N)),
}


@pytest.mark.parametrize("form", WRITTEN)
def test_the_first_warning_names_a_confounder_and_its_advice_works(form):
    rng = np.random.default_rng(0)
    X, y, batch = confounded(rng)
    sheet = {"y": y, "sex": rng.choice(["f", "m"], N), "the kit": WRITTEN[form](batch, rng)}
    before = analysed(X, sheet, covariates=["sex"])
    warning = before.summary["warnings"][0]
    assert "cannot be told apart from the column 'the kit'" in warning
    assert set(before.accounted["position"]) & set(range(100, 110)) == set()

    _, advised = shlex.split(re.search("`(--covariates .*?)`", warning)[1])
    categorical = ["the kit"] * ("`categorical`" in warning)
    after = analysed(X, sheet, covariates=advised.split(","), categorical=categorical)
    lost = before.summary["n_significant"] - after.summary["n_significant"]
    assert before.summary["sheet"]["suspects"][0]["n_accounted"] == pytest.approx(lost, rel=0.15)
    assert named(after) == []


def test_ids_and_restatements_are_passed_over_and_a_noisy_copy_explains_nothing():
    rng = np.random.default_rng(1)
    X, y, batch = confounded(rng)
    sheet = {
        "y": y,
        "number": np.arange(N),
        "Sample ID": np.where(batch, 1000, 9000) + 7 * np.arange(N),
        "note": [f"{'ab'[b]}{k}" for k, b in enumerate(1 * batch)],
        "status": np.where(y, "ill", "well"),
        "subtype": np.where(y, np.where(batch, "early", "late"), "none"),
        "guess": np.where(np.arange(N) % 10 == 3, 1 - y, y),
    }
    results = analysed(X, sheet)
    assert results.summary["n_significant"] > 50
    assert not any("told apart" in text for text in results.summary["warnings"])


def test_bins_of_a_measured_response_restate_it():
    rng = np.random.default_rng(2)
    age = rng.uniform(20, 80, N)
    X = rng.normal(size=(N, 200))
    X[:, :60] += 2 * (age > 50)[:, None]
    sheet = {"y": age, "old": np.where(age > 50, "yes", "no"), "months": 12 * age}
    assert named(analysed(X, sheet)) == []


def test_one_confounder_is_found_among_a_thousand_unrelated_columns():
    rng = np.random.default_rng(3)
    X, y, batch = confounded(rng)
    sheet = {f"q{k}": rng.normal(size=N) for k in range(700)}
    sheet |= {f"c{k}": rng.choice(["a", "b", "c"], N) for k in range(300)}
    results = analysed(
        X, sheet | {"y": y, "site": np.where(batch, "x", "z")}, hidden_factors="auto"
    )
    assert named(results) == ["site"]
    assert list(results.summary["sheet"]["factors_follow"][0]) == ["site"]
    assert results.sheet["site"].tolist() == np.where(batch, "x", "z").tolist()


def test_a_column_of_pooled_subjects_is_examined():
    rng = np.random.default_rng(4)
    X, y, batch = confounded(rng)
    rows = np.repeat(np.arange(N), 2)
    sheet = {"y": y[rows], "donor": rows, "site": np.where(batch, "x", "z")[rows]}
    X = X[rows] + rng.normal(size=(2 * N, 300))
    assert named(analysed(X, sheet, subject="donor")) == ["site"]

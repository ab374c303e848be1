"""Samples that failed, came from elsewhere or were swapped: named, kept, and weighed less."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import elscreen

pytestmark = pytest.mark.filterwarnings("ignore::elscreen.ElscreenWarning")
QUICK = {"validation": False, "stability": False, "predictor": "additive", "max_rounds": 1}


def study(seed, size, fault=None):
    """A tenth of the genes change fourfold. Sample 1, and under a swap the last, are at fault."""
    rng, y = np.random.default_rng(seed), np.arange(2 * size) // size
    means = rng.lognormal(5, 1.5, 1500) * rng.uniform(0.7, 1.4, (2 * size, 1))
    means[y == 1, :150] *= np.resize([4, 1 / 4], 150)
    if fault == "failed":
        means[1] /= 500
    elif fault == "foreign":
        means[1] *= rng.lognormal(0, 1.5, 1500)
    elif fault == "swapped":
        y[[1, -1]] = y[[-1, 1]]
    counts = rng.poisson(means * rng.gamma(20, 1 / 20, means.shape))
    sheet = pd.DataFrame({"y": np.where(y, "treated", "control")}).add_prefix("s ", axis=0)
    return pd.DataFrame(counts, sheet.index).add_prefix("g"), sheet


def analysed(counts, sheet, **settings):
    results = elscreen.analyse(counts, sheet, response="y", progress=False, **QUICK | settings)
    is_found = results.ranking.set_index("feature")["q_value"].reindex(counts.columns) < 0.05
    return results, is_found[:150].sum(), is_found[150:].sum()


@pytest.mark.parametrize(
    ("fault", "size", "reason"),
    [
        ("failed", 3, r"about 1/\d+ of the usual reads"),
        ("failed", 6, r"about 1/\d+ of the usual reads"),
        ("foreign", 3, "unlike all others"),
        ("foreign", 10, "unlike all others"),
        ("swapped", 5, "looks like 'control'"),
        ("swapped", 12, "looks like 'control'"),
    ],
)
def test_a_bad_sample_is_named_and_does_not_cost_the_study(fault, size, reason):
    counts, sheet = study(0, size, fault)
    results, true, false = analysed(counts, sheet)
    bad = ["s 1", *[sheet.index[-1]] * (fault == "swapped")]
    assert [each["sample"] for each in results.summary["suspect_samples"]] == bad
    assert results.samples.set_index("sample")["weight"].nsmallest(len(bad)).index.tolist() == bad
    assert len(results.samples) == 2 * size
    (warning,) = [text for text in results.summary["warnings"] if "Suspect" in text]
    assert re.search(reason if fault != "swapped" else "'s 1' looks like 'control'", warning)

    flag = shlex.split(re.search(r"`--subset (.*)`", warning)[1])
    without, most, _ = analysed(counts, sheet, subset=flag)
    assert len(without.samples) == 2 * size - len(bad)
    assert true >= 0.85 * most > 100
    assert false <= 0.12 * true


@pytest.mark.parametrize("size", [2, 3, 8])
def test_clean_studies_name_no_sample_and_warn_of_nothing(size):
    for seed in range(4):
        results = analysed(*study(seed, size), hidden_factors=0)[0]
        assert results.summary["warnings"] == []
        assert (results.samples["weight"] == 1).all()


def test_tight_replicates_of_very_different_classes_are_no_repeats():
    rng, y = np.random.default_rng(0), np.repeat(list("abcdef"), 2)
    X = np.repeat(5 * rng.normal(size=(6, 500)), 2, axis=0) + rng.normal(size=(12, 500))
    sheet = pd.DataFrame({"y": y}).add_prefix("s", axis=0)
    values = pd.DataFrame(X, sheet.index).add_prefix("g")
    assert analysed(values, sheet)[0].summary["warnings"] == []
    values.loc["s1"] = values.loc["s0"] + 0.1 * rng.normal(size=500)
    assert "'s0' and 's1'" in analysed(values, sheet)[0].summary["warnings"][0]

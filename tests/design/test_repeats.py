import numpy as np
import pandas as pd
import pytest

import elscreen
from elscreen.core.notes import Notes
from elscreen.core.sources import MemorySource
from elscreen.design.covariates import Coding
from elscreen.design.design import Design
from elscreen.design.repeats import with_repeats
from elscreen.families import FAMILIES


def examined(X, subjects=None):
    response, notes = FAMILIES["gaussian"](np.arange(len(X), dtype=float)), Notes()
    design = Design(response, None, np.empty((len(X), 0)), Coding({}), subjects)
    names = [f"s{k}" for k in range(len(X))]
    return with_repeats(design, MemorySource(X.T), names, notes), [note.text for note in notes]


@pytest.mark.parametrize("noise", [0.0, 0.3])
def test_repeats_are_named_and_stay_in_one_fold_even_within_a_part(noise):
    rng, source = np.random.default_rng(0), np.r_[np.arange(32), np.arange(7), 0]
    X = rng.normal(size=(32, 300))[source] + noise * rng.normal(size=(40, 300))
    X[33] += 2
    X[rng.random(X.shape) < 0.02] = np.nan
    design, (warning,) = examined(X)
    assert "'s0', 's32' and 's39'; 's1' and 's33';" in warning
    for rows in (np.arange(40), np.arange(3, 38)):
        folds = design.subset(rows).folds(5, (0,))
        assert pd.Series(folds).groupby(source[rows]).nunique().max() == 1
        assert len(set(folds)) == 5


def test_tight_clusters_and_a_subjects_own_samples_are_not_repeats():
    rng = np.random.default_rng(1)
    clusters = 5 * rng.normal(size=(4, 300))[np.arange(40) % 4] + rng.normal(size=(40, 300))
    assert examined(clusters)[1] == []
    subjects = np.arange(40) // 2
    assert examined(rng.normal(size=(20, 300))[subjects], subjects)[1] == []


def test_a_repeat_joins_the_two_subjects_that_have_it():
    X = np.random.default_rng(2).normal(size=(40, 300))
    X[5] = X[0]
    units = examined(X, np.arange(40) // 2)[0].fold_units
    assert len(set(units[[0, 1, 4, 5]])) == 1
    assert len(set(units)) == 19


def test_repeats_do_not_flatter_the_validation():
    rng, source = np.random.default_rng(3), np.tile(np.arange(40), 2)
    X = pd.DataFrame(rng.normal(size=(40, 200))[source]).add_prefix("g").add_prefix("s", axis=0)
    sheet = pd.DataFrame({"y": source % 2}, X.index)
    with pytest.warns(elscreen.ElscreenWarning) as caught:
        results = elscreen.analyse(X, sheet, response="y", stability=False, max_rounds=1, threads=1)
    assert any("Repeated samples" in str(each.message) for each in caught)
    assert results.summary["validation"]["value"] < 0.8

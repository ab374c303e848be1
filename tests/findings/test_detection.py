import numpy as np
import pandas as pd
import pytest

import elscreen


def proteins(rng, y, missing=0.15):
    X = rng.normal(20, 1, (len(y), 300))
    X[rng.random(X.shape) < missing] = np.nan
    return X


@pytest.mark.filterwarnings("ignore::elscreen.ElscreenWarning")
def test_a_protein_absent_from_the_larger_class_is_kept_and_among_the_first():
    rng, y = np.random.default_rng(0), np.arange(40) < 14
    X = proteins(rng, y)
    X[:, 0] = np.where(y, rng.normal(20, 1, 40), np.nan)
    X[y, 1] += 4
    X[np.arange(40) % 4 > 0, 2] = np.nan
    matrix = pd.DataFrame(X).add_prefix("p").add_prefix("s", axis=0)
    sheet = pd.DataFrame({"y": 1 * y}, matrix.index)
    results = elscreen.analyse(matrix, sheet, response="y", validation=False, stability=False)
    ranking = results.ranking.set_index("feature")
    assert set(ranking.index[:2]) == {"p0", "p1"}
    assert ranking["rank"].tolist() == list(range(1, 300))
    assert ranking["detection_q"]["p0"] < 0.01
    assert results.dropped["name"].tolist() == ["p2"]


@pytest.mark.parametrize("n", [12, 60])
def test_values_missing_at_random_keep_the_level(n):
    rng, y = np.random.default_rng(n), np.arange(n) % 2
    runs = [elscreen.screen(proteins(rng, y, 0.3), y, threads=1) for _ in range(5)]
    assert np.mean(pd.concat(runs)["detection_p"].dropna() <= 0.05) < 0.07
    assert sum(run["detection_q"].min() < 0.05 for run in runs) <= 1


def test_a_complete_matrix_has_no_detection_columns():
    X = np.random.default_rng(0).normal(size=(30, 5))
    assert "detection_p" not in elscreen.screen(X, X[:, 0], permutations=0)

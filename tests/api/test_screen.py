import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import elscreen
from elscreen import InputError

rng = np.random.default_rng(0)
X = pd.DataFrame(rng.normal(size=(120, 40))).add_prefix("g").rename(index="s{}".format)
NOISE = pd.Series(rng.normal(size=120), index=X.index)
Z = rng.random(120)


@pytest.mark.parametrize(
    ("effect", "location", "direction"),
    [
        (lambda u: 12 * (u - 0.5) ** 2, 0.5, "lower"),
        (lambda u: 4 * (abs(u - 0.3) < 0.06), 0.3, "higher"),
    ],
)
def test_says_where_and_which_way(effect, location, direction):
    top = elscreen.screen(X, effect(X["g3"].rank(pct=True)) + NOISE).loc["g3"]
    assert (top["rank"], top["direction"]) == (1, direction)
    assert top["location"] == pytest.approx(location, abs=0.11)


def test_varying_finds_a_constant_coefficient_and_one_that_changes_sign():
    y = X["g1"] + 1.5 * X["g2"] * np.sin(2 * np.pi * Z) + 0.5 * NOISE
    ranking = elscreen.screen(X, y, model="varying", index=Z)
    assert ranking.index[ranking["q_value"] < 0.01].tolist() == ["g1", "g2"]


def test_trend_with_a_period_finds_the_peak_or_the_trough():
    time = np.arange(120.0)
    cycling = X.assign(g0=X["g0"] + 2 * np.cos(2 * np.pi * (time - 6) / 24))
    top = elscreen.screen(cycling, time, model="trend", period=24).loc["g0"]
    assert top["rank"] == 1
    assert top["location"] == pytest.approx({"higher": 6, "lower": 18}[top["direction"]], abs=2)


@pytest.mark.parametrize("method", ["el", "pearson", "dcor"])
def test_features_that_cannot_be_screened_come_last_with_a_reason(method):
    odd = X.assign(g0=2.0, g1=np.where(np.arange(120) < 3, X["g1"], np.nan), g2=3 * Z + 1)
    ranking = elscreen.screen(odd, NOISE, covariates=Z, method=method)
    assert sorted(ranking["rank"]) == list(range(1, 41))
    assert ranking["rank"].iloc[:3].tolist() == [38, 39, 40]
    reasons = ["constant", "too few observed values", "determined by the covariates", ""]
    assert ranking["reason"].iloc[:4].tolist() == reasons


def test_a_comparison_method_keeps_its_own_p_values():
    ranking = elscreen.screen(X, NOISE, method="pearson")
    np.testing.assert_allclose(ranking["p_value"], stats.pearsonr(X.T, NOISE, axis=1).pvalue)


def test_the_literal_formula_warns_of_ties_at_infinity():
    with pytest.warns(elscreen.ElscreenWarning, match="at infinity"):
        ranking = elscreen.screen(X, NOISE, method="el_literal", bandwidth=0.05)
    assert np.isinf(ranking.sort_values("rank")["statistic"].iloc[0])


def test_every_container_gives_the_same_table():
    counts = X.clip(lower=0.5).sub(0.5).astype(np.float32)
    expected = elscreen.screen(counts, NOISE)
    packed = anndata.AnnData(sparse.csr_matrix(counts), counts[[]], counts.T[[]])
    pd.testing.assert_frame_equal(elscreen.screen(packed, NOISE), expected)
    for plain in (counts.to_numpy(), sparse.coo_array(counts), counts.astype("Float64")):
        np.testing.assert_array_equal(elscreen.screen(plain, list(NOISE))["rank"], expected["rank"])


def test_labelled_samples_are_matched_by_name():
    assert elscreen.screen(X, NOISE[::-1]).equals(elscreen.screen(X, NOISE))


def test_two_text_labels_are_a_binary_response():
    labels = np.where(NOISE > 0, "tumour", "normal")
    assert elscreen.screen(X, labels).equals(elscreen.screen(X, NOISE > 0))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": np.ones(120)}, "response is constant"),
        ({"y": np.ones(7)}, "X has 120 samples"),
        ({"y": NOISE.mask(NOISE.index == "s4")}, "first for sample s4"),
        ({"y": NOISE.rename(str.upper)}, "name different samples"),
        ({"y": X.index}, "120 labels"),
        ({"X": X[:3], "y": NOISE[:3]}, "at least 4"),
        ({"X": X.assign(g5="high")}, "Column 'g5'"),
        ({"model": "varying"}, "needs an index"),
        ({"model": "varying", "index": np.ones(120)}, "index is constant"),
        ({"index": Z}, "belongs to model 'varying'"),
        ({"model": "margnal"}, "Did you mean 'marginal'"),
        ({"model": "trend", "method": "nis"}, "has no method 'nis'.* It has: el"),
        ({"bandwidth": "cv"}, "belong to method 'el_literal'"),
        ({"permutations": 3}, "from 19 to"),
        ({"period": 24}, "belongs to model 'trend'"),
        (
            {"covariates": pd.DataFrame({"arm": np.where(Z > 0.5, "a", "b")}), "y": Z > 0.5},
            "'arm' is confounded",
        ),
        ({"covariates": pd.DataFrame({"id": X.index})}, "leaves too few"),
        ({"covariates": pd.DataFrame({"age": NOISE.mask(NOISE.index == "s9")})}, "sample 's9'"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises(InputError, match=message):
        elscreen.screen(**({"X": X, "y": NOISE} | change))

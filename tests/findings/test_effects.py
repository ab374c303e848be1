import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import elscreen

EFFECT = ["effect", "effect_low", "effect_high"]
R = json.loads((Path(__file__).parent / "effects_in_r.json").read_text())
R = {name: np.array(values, float) for name, values in R.items()}


def described(X, y, **design):
    return elscreen.screen(X, y, permutations=0, threads=1, **design)


@pytest.mark.parametrize(
    ("peer", "y", "design"),
    [
        ("limma", R["y"], {"covariates": R["age"]}),
        ("limma_pairs", R["y"], {"subject": R["pair"]}),
        ("limma_number", R["age"], {"covariates": R["y"]}),
        ("coxph", R["time"], {"event": R["event"], "covariates": R["age"]}),
        ("coxph_strata", R["time"], {"event": R["event"], "subject": R["pair"] % 4}),
    ],
)
def test_effects_and_intervals_equal_those_of_r(peer, y, design):
    # Each gene alone, so that none lends its variance, and covariates as straight lines.
    ranking = pd.concat(described(x[:, None], y, adjustment="basic", **design) for x in R["x"])
    np.testing.assert_allclose(ranking["effect"], R[peer][:, 0], atol=1e-4)
    wider = np.ptp(ranking[EFFECT].to_numpy(), axis=1) / np.ptp(R[peer], axis=1)
    if "event" in design:
        np.testing.assert_allclose(wider, 1, atol=1e-3)
    else:  # The sandwich estimate is taken where it is the larger.
        assert wider.min() == pytest.approx(1, abs=1e-3)
        assert wider.max() < 1.4
    np.testing.assert_allclose(ranking["mean"], np.nanmean(R["x"], axis=1))


@pytest.mark.filterwarnings("ignore::elscreen.ElscreenWarning")
def test_fold_changes_of_counts_are_close_to_vooms():
    counts = pd.DataFrame(R["counts"].T).add_prefix("g").add_prefix("s", axis=0)
    sheet = pd.DataFrame({"y": R["y"]}, counts.index)
    results = elscreen.analyse(counts, sheet, response="y", validation=False, stability=False)
    effects = results.ranking.set_index("feature")["effect"][counts.columns]
    np.testing.assert_allclose(effects, R["voom"], atol=0.03)


def test_among_classes_the_named_one_is_set_against_the_samples_of_the_rest():
    rng, y = np.random.default_rng(0), np.repeat(["a", "b", "c"], [10, 20, 30])
    X = rng.normal(size=(60, 9)) + 3 * (y[:, None] == np.tile(["a", "b", "c"], 3))
    X[:10, 7], X[::7, 8] = np.nan, np.nan
    ranking = described(X, y)
    means = [
        np.nanmean(x[y == named]) - np.nanmean(x[y != named])
        for x, named in zip(X.T, ranking["class"], strict=True)
    ]
    np.testing.assert_allclose(ranking["effect"], means, rtol=1e-5)


def simulated(kind, rng, n_genes):
    """Genes that all have one true effect, and the design to screen them with."""
    n = 200 if kind == "survival" else 36
    noise, age, is_case = rng.normal(size=(n, n_genes)), rng.normal(size=n), np.arange(n) % 2
    if kind == "two classes":
        return noise + (is_case + age)[:, None], is_case, {"covariates": age}, 1.0
    if kind == "pairs":
        levels = np.repeat(3 * rng.normal(size=(n // 2, n_genes)), 2, axis=0)
        return noise + levels + is_case[:, None], is_case, {"subject": np.arange(n) // 2}, 1.0
    if kind == "classes":
        y = np.array(["a", "b", "c"])[np.arange(n) % 3]
        return noise + 4 * (y == "a")[:, None], y, {}, 4.0
    if kind == "number":
        return noise + age[:, None], age, {}, age.std(ddof=1)
    if kind == "survival":
        noise = (noise - noise.mean(axis=0)) / noise.std(axis=0, ddof=1)
        time = rng.exponential(np.exp(-0.5 * noise[:, 0]))
        return noise[:, :1], np.minimum(time, 1.5), {"event": time < 1.5}, 0.5
    time = np.arange(n) % 12 * 2.0
    if kind == "cycle":
        wave = np.cos((time[:, None] - rng.uniform(0, 24, n_genes)) * np.pi / 12)
        return noise + 2 * wave, time, {"model": "trend", "period": 24}, 4.0
    return noise + 3 * time[:, None] / 22, time, {"model": "trend"}, 3.0


@pytest.mark.parametrize("kind", ["two classes", "pairs", "classes", "number", "cycle", "rise"])
def test_intervals_cover_the_true_effect(kind):
    X, y, design, truth = simulated(kind, np.random.default_rng(0), 5000)
    ranking = described(X, y, **design)
    assert (
        0.93 <= np.mean((ranking["effect_low"] < truth) & (truth < ranking["effect_high"])) <= 0.97
    )


def test_what_the_measured_samples_cannot_show_is_empty():
    rng, y = np.random.default_rng(0), np.arange(30) % 2
    X = rng.normal(size=(30, 3))
    X[y == 1, 0], X[:, 1] = np.nan, np.nan
    assert described(X, y)["effect"].isna().tolist() == [True, True, False]
    X[:, 0] = -np.arange(30)  # orders the deaths perfectly
    hazards = described(X, 1.0 + np.arange(30), event=np.arange(30) < 25)
    assert hazards["effect"].isna().tolist() == [True, True, False]


@pytest.mark.parametrize("time", [np.arange(24) * 2.0, np.arange(24) % 6 * 4.0, np.arange(24.0)])
def test_the_peak_of_a_cycle_is_found_to_within_half_an_hour(time):
    rng = np.random.default_rng(0)
    phases = rng.uniform(0, 24, 500)
    X = np.cos((time[:, None] - phases) * np.pi / 12) + rng.normal(size=(24, 500)) / 4
    peaks = described(X, time, model="trend", period=24)["peak"]
    assert peaks.between(0, 24, inclusive="left").all()
    assert np.median(np.abs((peaks - phases + 12) % 24 - 12)) < 0.3


def test_a_brief_response_peaks_at_its_own_time():
    rng, time = np.random.default_rng(0), np.repeat([0.0, 15, 30, 60, 120, 180], 3)
    X = 4.0 * (time[:, None] == 15) + rng.normal(size=(18, 100)) / 3
    ranking = described(X, time, model="trend")
    assert (ranking["peak"] == 15).all()
    assert 4 < ranking["effect"].median() < 4.5


def test_each_group_has_its_own_peak_and_range_and_the_effect_is_their_difference():
    rng, time = np.random.default_rng(0), np.tile(np.arange(24.0), 2)
    is_treated = np.arange(48) >= 24
    wave = np.where(
        is_treated, 5 - np.cos((time - 6) * np.pi / 12), 2 * np.cos((time - 6) * np.pi / 12)
    )
    X = wave[:, None] + rng.normal(size=(48, 200)) / 4
    group = np.where(is_treated, "treated", "control")
    found = described(X, time, model="trend", period=24, group=group).median(numeric_only=True)
    expected = {"peak_control": 6, "peak_treated": 18, "range_control": 4, "range_treated": 2}
    assert found[[*expected, "effect"]].tolist() == pytest.approx([*expected.values(), 6], abs=0.1)

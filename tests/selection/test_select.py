import numpy as np
import pandas as pd
import pytest

import elscreen
from elscreen import InputError
from elscreen.screening.cutoff import Cutoff
from elscreen.screening.questions import MODELS
from elscreen.selection.options import SelectOptions
from elscreen.simulation.designs import simulate


# Seeds 3 and 8 hide the fourth feature behind stand-ins, where the garrote's path never gets to it.
@pytest.mark.parametrize(("seed", "rescreen"), [(3, "residual"), (8, "residual"), (0, "paper")])
@pytest.mark.slow
def test_iteration_finds_the_feature_with_no_marginal_effect(seed, rescreen):
    data = simulate("example3", seed=seed)
    found = elscreen.select(data.X, data.y, rescreen=rescreen, permutations=0, predictor="additive")
    assert sorted(found.selected[:4]) == [0, 1, 2, 3]
    assert 3 not in found.rounds["recruited"][0]
    assert 3 in found.rounds["entered"][1]
    before, after = map(set, found.rounds["selected"][:2])
    assert set(found.rounds["left"][1]) == before - after != set()
    assert found.stop_reason == "converged"


@pytest.mark.slow
def test_iteration_seldom_keeps_more_than_one_false_feature():
    trials = [simulate("example3", seed=seed) for seed in range(6)]
    found = [elscreen.select(d.X, d.y, permutations=0, predictor="additive") for d in trials]
    assert np.mean([len(each.selected) for each in found]) <= 5


@pytest.mark.slow
def test_noise_gives_an_empty_set():
    trials = [simulate("noise", n=80, seed=seed) for seed in range(10)]
    found = [
        elscreen.select(data.X, data.y, permutations=0, predictor="additive") for data in trials
    ]
    assert sum(each.stop_reason == "nothing_selected" and not each.selected for each in found) >= 9


@pytest.mark.slow
def test_the_varying_model_recovers_its_coefficients():
    data, fresh = (simulate("example5", n=200, p=300, seed=seed) for seed in (0, 1))
    found = elscreen.select(data.X, data.y, model="varying", index=data.index)
    assert sorted(found.selected) == [0, 1, 2, 3]
    assert np.mean((found.predict(fresh.X, index=fresh.index) - fresh.mean) ** 2) < 0.05


@pytest.mark.slow
def test_covariates_are_in_the_refit_and_prediction_matches_by_name():
    rng = np.random.default_rng(0)
    batch = pd.DataFrame({"batch": np.repeat(["a", "b", "c"], 40)})
    shift = np.repeat([0.0, 4.0, -3.0], 40)
    X = pd.DataFrame(rng.normal(size=(120, 200))).add_prefix("g")
    X["g0"] += shift
    mean = shift + X["g1"] ** 2
    found = elscreen.select(X, mean + 0.3 * rng.normal(size=120), covariates=batch)
    assert found.selected == ["g1"]
    assert np.mean((found.predict(X[["g7", "g1"]], covariates=batch) - mean) ** 2) < 0.03
    with pytest.raises(InputError, match=r"lacks the selected features \['g1'\]"):
        found.predict(X[["g7"]], covariates=batch)
    with pytest.raises(InputError, match="level 'd'"):
        found.predict(X, covariates=batch.replace("c", "d"))


@pytest.mark.parametrize(
    "options", [{"method": "nis"}, {"q_value": 0.05}, {"threshold": 12.0}, {"count": 5}]
)
@pytest.mark.slow
def test_other_methods_and_cutoffs_iterate(options):
    data = simulate("example1", p=200, noise=1, seed=2)
    assert sorted(elscreen.select(data.X, data.y, predictor="additive", **options).selected) == [
        0,
        1,
        2,
        3,
    ]


@pytest.mark.slow
def test_limits_hold():
    data = simulate("example1", p=100, seed=3)
    found = elscreen.select(data.X, data.y, max_selected=2)
    assert (len(found.selected), found.stop_reason) == (2, "max_selected")
    assert elscreen.select(data.X, data.y, threshold=1e6).selected == []


@pytest.mark.parametrize(
    ("selections", "reason"),
    [
        ([[1]], None),
        ([[1], [1]], "converged"),
        ([[1], [2], [1]], "cycle"),
        ([[1], [2], [3]], "max_rounds"),
    ],
)
def test_the_stopping_rule(selections, reason):
    assert (
        SelectOptions(Cutoff(), max_rounds=3).stop_reason(MODELS["marginal"], selections) == reason
    )

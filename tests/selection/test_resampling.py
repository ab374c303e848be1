import numpy as np
import pytest
from sklearn.metrics import r2_score, roc_auc_score

from elscreen.api.inputs import as_matrix, as_study
from elscreen.core.sources import SampleSubset
from elscreen.families import Binomial
from elscreen.models.adjusted import Adjusted
from elscreen.models.linear import TunedLinear
from elscreen.models.predictor import taker
from elscreen.screening.cutoff import Cutoff
from elscreen.screening.options import ScreenOptions
from elscreen.selection.options import SelectOptions
from elscreen.selection.resampling import Procedure
from elscreen.selection.stability import stand_ins
from elscreen.selection.stacking import held_out_predictions
from elscreen.selection.validation import score_folds
from elscreen.simulation.designs import simulate


def procedure(X, y):
    matrix = as_matrix(X)
    design = as_study(matrix.values.T, y, ScreenOptions())[1]
    return Procedure(matrix, design, ScreenOptions(), SelectOptions(Cutoff(count=10)))


def test_auc_equals_scikit_learns_with_ties():
    rng = np.random.default_rng(0)
    y, predicted = rng.integers(2, size=50), rng.integers(5, size=50)
    assert Binomial(y).score(np.arange(50), predicted) == pytest.approx(roc_auc_score(y, predicted))


def test_a_folds_own_responses_cannot_reach_its_predictions():
    data = simulate("example1", n=150, p=100, seed=0)
    honest = procedure(data.X, data.y).fold(0, 3)
    data.y[honest["sample"]] = 100 * data.X[honest["sample"], 50]
    np.testing.assert_equal(procedure(data.X, data.y).fold(0, 3), honest)


@pytest.mark.slow
def test_validation_beats_the_linear_baseline_on_curved_effects():
    data = simulate("example1", n=300, p=100, seed=1)
    whole = procedure(data.X, data.y)
    folds = [whole.fold(number, 3) for number in range(3)]
    made = held_out_predictions(whole.design, folds)
    folds = [fold | {"elscreen": each} for fold, each in zip(folds, made, strict=True)]
    scores = score_folds(whole.design, folds)
    samples, predicted = (np.concatenate([f[key] for f in folds]) for key in ("sample", "elscreen"))
    assert sorted(samples) == list(range(300))
    assert scores["value"] == pytest.approx(r2_score(data.y[samples], predicted))
    assert scores["value"] > scores["linear_baseline"]["value"] > 0
    assert -0.1 < scores["covariates_only"]["value"] <= 0


@pytest.mark.parametrize("design", ["example1", "noise"])
def test_the_linear_baseline_is_near_least_squares_on_the_true_features(design):
    data = simulate(design, n=2300, p=1000, seed=3)
    whole, train, test = procedure(data.X, data.y), np.arange(300), np.arange(300, 2300)
    known = Adjusted(SampleSubset(whole.source, train), whole.design.subset(train), np.arange(1000))
    predicted = TunedLinear(known).baseline(taker(whole.source, test), whole.design.subset(test))
    true = np.column_stack([np.ones(2300), data.X[:, data.truth]])
    oracle = true[test] @ np.linalg.lstsq(true[train], data.y[train])[0]
    assert r2_score(data.y[test], predicted) > r2_score(data.y[test], oracle) - 0.08


def test_folds_share_out_a_rare_class():
    y = 1.0 * (np.arange(40) < 5)
    folds = procedure(np.eye(40), y).design.folds(5, (0,))
    assert sorted(folds[y == 1]) == [0, 1, 2, 3, 4]


def test_stand_ins_are_correlated_and_counted_when_chosen_instead():
    X = np.random.default_rng(2).normal(size=(200, 6))
    X[:, 4] = -X[:, 0] + 0.3 * X[:, 4]
    halves = [np.array(chosen, int) for chosen in ([0], [4], [0, 4], [2])]
    table, either = stand_ins(as_matrix(X), np.array([0]), halves)
    assert table.to_numpy().tolist() == [[0, 4, pytest.approx(np.corrcoef(X.T)[0, 4]), 0.25]]
    assert either.tolist() == [0.75]

import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import roc_auc_score
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import SurvfuncRight, survdiff

from elscreen.families import Binomial
from elscreen.families.cox import Cox
from elscreen.findings.performance import signature_figures
from elscreen.findings.score_curves import score_curves


def test_the_risk_groups_equal_statsmodels_with_tied_times():
    rng = np.random.default_rng(0)
    score, event = rng.normal(size=120), 1.0 * (rng.random(120) < 0.7)
    time, high = np.ceil(4 * rng.exponential(np.exp(-0.5 * score))), score > 0
    curves, groups = score_curves(Cox(time, event=event), score, np.zeros(120, int))
    chi2, p = survdiff(time, event, high)
    assert groups["log_rank_p"] == pytest.approx(p)
    fit = PHReg(time, 1.0 * high[:, None], event, ties="efron").fit()
    expected = np.exp([*fit.params, *fit.conf_int()[0]])
    np.testing.assert_allclose(list(groups["hazard_ratio"].values()), expected, rtol=1e-4)
    own = SurvfuncRight(time[high], event[high])
    drawn = curves.query("curve == 'high risk'").set_index("x").loc[own.surv_times]
    np.testing.assert_allclose(drawn[["y", "at_risk"]].T, [own.surv_prob, own.n_risk], atol=1e-12)
    in_folds = score_curves(Cox(time, event=event), score, np.arange(120) % 5)[1]
    assert in_folds["log_rank_p"] == pytest.approx(stats.chi2.sf(chi2 / 2, 1))


@pytest.mark.parametrize("cut", [9.5, 99])
def test_a_group_without_events_has_no_hazard_ratio(cut):
    time = np.arange(20.0)
    groups = score_curves(Cox(time, event=1.0 * (time < 8)), cut - time, np.zeros(20, int))[1]
    assert groups["hazard_ratio"] is None and (groups["log_rank_p"] is None) == (cut == 99)


def test_the_roc_curve_has_the_folds_mean_auc():
    rng, fold = np.random.default_rng(1), np.arange(90) % 3
    y = 1.0 * (rng.random(90) < 0.4)
    score = np.round(y + rng.normal(size=90)) + 2 * fold
    curve = score_curves(Binomial(y, ("no", "yes")), score, fold)[0]
    auc = np.mean([roc_auc_score(y[fold == k], score[fold == k]) for k in range(3)])
    assert set(curve["curve"]) == {"yes"}
    assert np.trapezoid(curve["y"], curve["x"]) == pytest.approx(auc, abs=0.003)


def figures_of(y, score, subjects=None):
    etas = {"signature": score, "signature_with_covariates": score, "covariates_only": 0 * score}
    return signature_figures(Binomial(y), etas, np.zeros(len(y), int), subjects)


def test_an_aucs_interval_has_delongs_width_and_counts_a_subject_once():
    y = np.arange(200.0) % 2
    score = 0.7 * y + np.random.default_rng(2).normal(size=200)
    wins = score[y == 1, None] > score[y == 0]
    width = 2 * 1.96 * np.sqrt((wins.mean(axis=0).var() + wins.mean(axis=1).var()) / 100)
    twice = np.repeat(np.arange(200), 2)
    for found in (figures_of(y, score), figures_of(y[twice], score[twice], twice)):
        assert found["signature"]["value"] == pytest.approx(wins.mean())
        assert found["gain"]["value"] == pytest.approx(wins.mean() - 0.5)
        for name in ("signature", "gain"):
            assert found[name]["high"] - found[name]["low"] == pytest.approx(width, rel=0.2)


def test_a_perfect_score_in_a_small_cohort_is_not_certain():
    y = np.arange(12.0) % 2
    assert 0.5 < figures_of(y, y)["signature"]["low"] < 0.85
    one_case = 1.0 * (np.arange(100) == 0)
    assert figures_of(one_case, one_case)["signature"]["low"] < 0.5

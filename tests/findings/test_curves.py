"""Curves in both directions, the test of curvature, and groups of genes with a like profile."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from sklearn.metrics import adjusted_rand_score

import elscreen
from elscreen.design.curves import spline_bends

pytestmark = pytest.mark.filterwarnings("ignore::elscreen.ElscreenWarning")


def test_a_gene_that_peaks_midway_is_found_by_default_and_not_by_the_papers_question():
    rng = np.random.default_rng(0)
    age, X = rng.permutation(np.linspace(20, 90, 150)), rng.normal(size=(150, 1000))
    X[:, :50] += 2 * np.exp(-(((age[:, None] - 55) / 15) ** 2))
    ranking = elscreen.screen(X, age)[:50]
    assert (ranking[["q_value", "nonlinear_q"]] < 0.05).all(axis=None)
    assert np.mean(ranking["shape"] == "highest midway") > 0.9
    assert (ranking["f_test_p"] < ranking["el_p"]).all()
    assert np.sum(elscreen.screen(X, age, curves="along_gene")["q_value"][:50] < 0.05) < 10


@pytest.mark.parametrize(
    ("curve", "shape"), [(lambda x: (2 * x - 1) ** 2, "U"), (lambda x: np.sin(6.3 * x), "wavy")]
)
def test_a_response_that_bends_along_a_gene_is_curved(curve, shape):
    rng = np.random.default_rng(1)
    X = rng.random((600, 300))
    gene = elscreen.screen(X, curve(X[:, 0]) + 0.3 * rng.normal(size=600)).iloc[0]
    assert gene["nonlinear_q"] < 0.05
    assert gene["shape"] in (shape, "falling unevenly", "up and down")


def test_three_doses_give_the_f_test_of_a_parabola():
    dose = np.repeat([0.0, 1, 5], 3)
    x = dose + np.tile([-1, 0, 1], 3) + 2 * (dose == 1)  # equal noise, so the sandwich adds nothing
    fit = sm.OLS(x, np.column_stack([np.ones(9), dose, spline_bends(dose, np.unique(dose))])).fit()
    for model in ("marginal", "trend"):
        ours = elscreen.screen(x[:, None], dose, model=model)["nonlinear_p"].item()
        assert ours == pytest.approx(1 / (1 + 0.95 * (1 / fit.pvalues[2] - 1)), rel=1e-4)


@pytest.mark.parametrize("kind", ["skewed", "two humps", "classes", "counts", "time", "survival"])
def test_strong_straight_effects_are_not_curved(kind):
    rng, n = np.random.default_rng(2), 200
    y = rng.normal(size=n)
    y = {
        "skewed": np.exp(y),
        "two humps": y + 5 * (np.arange(n) % 3 == 0),
        "classes": 1.0 * (y > 0.8),
        "time": 2.0 ** (np.arange(n) % 8),
    }.get(kind, y)
    changes = np.outer(stats.zscore(y), rng.normal(size=2000))
    X, design = rng.normal(size=(n, 2000)) + changes, {"model": "trend"} if kind == "time" else {}
    if kind == "counts":
        X = np.log1p(rng.poisson(0.3 * np.exp(changes / 2)))
    if kind == "survival":
        y, design = rng.exponential(np.exp(-y)), {"event": rng.random(n) < 0.8}
    ranking = elscreen.screen(X, y, **design)
    assert np.sum(ranking["q_value"] < 0.05) > 500
    assert np.sum(ranking["nonlinear_p"] < 0.001) <= 8


@pytest.mark.parametrize("model", ["trend", "marginal", "classes"])
def test_four_courses_of_unequal_sizes_are_told_apart_in_any_order_of_the_genes(model):
    rng, time = np.random.default_rng(3), np.repeat(np.arange(8.0), 4)
    courses = [time, np.exp(-time / 1.5), -np.abs(time - 3.5), np.abs(time - 2).clip(0, 3)]
    kinds = np.repeat(range(4), [200, 100, 40, 15])
    X = rng.normal(size=(32, 1500))
    X[:, :355] += stats.zscore(courses, axis=1).T[:, kinds] * rng.uniform(1.2, 3, 355)
    y, design = (
        (np.char.add("t", time.astype(str)), {}) if model == "classes" else (time, {"model": model})
    )
    found = elscreen.screen(X, y, **design)["cluster"]
    assert adjusted_rand_score(kinds, found[:355].fillna(0)) > 0.9
    assert found[:200].mode().item() == 1
    back = elscreen.screen(X[:, ::-1], y, **design)["cluster"][::-1].to_numpy()
    assert adjusted_rand_score(found[:355].fillna(0), np.nan_to_num(back[:355])) > 0.98


def test_genes_with_one_course_are_one_cluster():
    rng, time = np.random.default_rng(4), np.repeat(np.arange(8.0), 3)
    X = rng.normal(size=(24, 1000))
    X[:, :200] += np.outer(time, rng.uniform(0.5, 1.5, 200))
    assert np.mean(elscreen.screen(X, time, model="trend")["cluster"][:200] == 1) > 0.95


def test_two_groups_curves_differ_in_level_amplitude_and_timing():
    rng, time, is_mutant = np.random.default_rng(5), np.arange(48) % 12 * 2.0, np.arange(48) >= 24
    wave = np.cos((time - np.where(is_mutant, 2, 22)) * np.pi / 12) * np.where(is_mutant, 1, 2)
    X = (wave + 3 * is_mutant)[:, None] + rng.normal(size=(48, 100)) / 5
    design = {"model": "trend", "period": 24, "group": np.where(is_mutant, "KO", "WT")}
    names = ["level_difference", "amplitude_ratio", "peak_shift"]
    found = elscreen.screen(X, time, **design)[names].median()
    assert found.tolist() == pytest.approx([3, 0.5, 4], rel=0.05)
    found = elscreen.screen(X, time, group_reference="KO", **design)[names].median()
    assert found.tolist() == pytest.approx([-3, 2, -4], rel=0.05)


def test_an_outlier_at_the_far_end_of_a_skewed_response_is_no_curve():
    rng = np.random.default_rng(6)
    y, X = np.append(rng.lognormal(0, 0.5, 99), 30), rng.normal(size=(100, 1000))
    X[:, :100] += y[:, None] / 2
    X[-1, :100] += 60
    assert not (elscreen.screen(X, y)["nonlinear_q"] < 0.05).any()

"""Donors, partly paired studies, batches and covariates that bend."""

import numpy as np
import pandas as pd
import pytest
from scipy import interpolate, sparse, stats

import elscreen
from elscreen import ElscreenWarning
from elscreen.api.inputs import as_study
from elscreen.design.curves import spline_bends
from elscreen.inference.design_effects import design_effects
from elscreen.screening.options import ScreenOptions

QUICK = {"stability": False, "max_rounds": 1, "hidden_factors": 0, "progress": False}


def counts_of(X, y, n_true=0, **design):
    """The true genes found, and the null genes with p ≤ 0.001."""
    ranking = elscreen.screen(X, y, threads=1, **design)
    return np.sum(ranking["q_value"][:n_true] < 0.05), np.sum(ranking["p_value"][n_true:] <= 1e-3)


@pytest.mark.parametrize("model", ["marginal", "trend"])
def test_along_a_continuous_response_donors_must_agree(model):
    rng = np.random.default_rng(0)
    donor, time = np.repeat(np.arange(8), 60), rng.random(480)
    slopes = rng.normal(size=(8, 2000)) + 3 * (np.arange(2000) < 50)
    X = slopes[donor] * time[:, None] + rng.normal(size=(480, 2000))
    true, false = counts_of(X, time, 50, subject=donor, model=model)
    assert true >= 45
    assert false <= 8
    assert counts_of(X, time, 50, subject=donor, model=model, adjustment="basic")[1] > 25


def donors_cells(rng, n_donors):
    library = np.repeat(np.arange(2 * n_donors), 25)
    donor, treated = np.divmod(library, 2)
    logs = (
        rng.normal(0, 0.3, (2 * n_donors, 2000))[library]
        + rng.normal(0, 0.5, (n_donors, 2000))[donor]
    )
    logs[:, :100] += np.outer(treated, np.resize([1.5, -1.5], 100))
    counts = pd.DataFrame(rng.poisson(np.exp(logs))).add_prefix("g").add_prefix("c", axis=0)
    sheet = {"donor": [f"d{k}" for k in donor], "y": np.where(treated, "treated", "control")}
    return counts, pd.DataFrame(sheet, counts.index)


@pytest.mark.filterwarnings("ignore::elscreen.ElscreenWarning")
@pytest.mark.parametrize("n_donors", [3, 8])
def test_cells_are_summed_for_each_donor_and_condition_and_then_paired(n_donors):
    counts, sheet = donors_cells(np.random.default_rng(1), n_donors)
    results = elscreen.analyse(counts, sheet, response="y", subject="donor", **QUICK)
    assert results.samples["sample"][:2].tolist() == ["d0: control", "d0: treated"]
    assert (results.summary["n_samples"], results.summary["n_subjects"]) == (2 * n_donors, n_donors)
    ranking = results.ranking.sort_values("position")
    assert np.mean(ranking["q_value"][:100] < 0.05) >= 0.8
    assert np.sum(ranking["q_value"][100:] < 0.05) <= 15
    if n_donors == 8:
        sums = counts.groupby([sheet["donor"], sheet["y"]]).sum()
        by_hand = sums.index.to_frame(index=False).add_prefix("s", axis=0)
        paired = elscreen.analyse(
            sums.set_axis(by_hand.index), by_hand, response="y", subject="donor", **QUICK
        )
        np.testing.assert_allclose(results.ranking["p_value"], paired.ranking["p_value"], rtol=1e-4)
        assert len(results.predict(counts, samples=sheet)) == 16


def test_two_donors_give_a_ranking_that_holds_for_them_only():
    counts, sheet = donors_cells(np.random.default_rng(2), 2)
    with pytest.warns(ElscreenWarning, match="holds for these subjects .donors. only"):
        ranking = elscreen.screen(np.log1p(counts), sheet["y"], subject=sheet["donor"])
    assert np.sum(ranking["rank"][:100] <= 125) >= 80


@pytest.mark.parametrize("design", ["few pairs", "one changes"])
def test_unpaired_samples_count(design):
    rng = np.random.default_rng(3)
    if design == "few pairs":
        subject, y = np.append(np.arange(100), np.arange(12)), np.arange(112) < 100
    else:
        subject = np.repeat(np.arange(40), 3)
        y = (subject % 2 == 1) | (np.arange(120) == 0)
    shared = rng.uniform(0.1, 0.7, 2000)
    X = rng.normal(size=(subject.max() + 1, 2000))[subject] * shared**0.5
    X += rng.normal(size=X.shape) * (1 - shared) ** 0.5 + 1.2 * np.outer(y, np.arange(2000) < 200)
    true, false = counts_of(X, y, 200, subject=subject)
    assert true >= 170
    assert false <= 8
    assert as_study(X, y, ScreenOptions(), {"subject": subject})[1].correlation == pytest.approx(
        0.4, abs=0.06
    )


def test_the_bends_make_a_natural_cubic_spline():
    knots, at = np.array([1.0, 2.0, 4.5, 5.0, 9.0]), np.linspace(1, 9, 50)
    theirs = interpolate.CubicSpline(knots, [0, 3, -1, 2, 1], bc_type="natural")(at)
    columns = np.column_stack([np.ones(50), at, spline_bends(at, knots)])
    assert columns @ np.linalg.lstsq(columns, theirs)[0] == pytest.approx(theirs, abs=1e-9)
    beyond = spline_bends(np.array([10.0, 20.0, 30.0]), knots)
    assert np.diff(beyond, 2, axis=0) == pytest.approx(0, abs=1e-9)


@pytest.mark.filterwarnings("ignore::elscreen.ElscreenWarning")
def test_a_covariate_may_bend_all_the_way_to_the_stored_prediction(tmp_path):
    rng = np.random.default_rng(4)
    age = rng.uniform(-1.7, 1.7, 300)
    X = pd.DataFrame(rng.normal(size=(300, 1000)) + np.outer(age**2, rng.normal(0, 0.7, 1000)))
    X = X.add_prefix("g").add_prefix("s", axis=0)
    sheet = pd.DataFrame({"y": age**2 + 0.5 * rng.normal(size=300), "age": age}, X.index)
    assert counts_of(X, sheet["y"], covariates=sheet[["age"]], adjustment="basic")[1] > 200
    given = {"response": "y", "covariates": "age", "predictor": "additive", "outdir": tmp_path}
    results = elscreen.analyse(X[:150], sheet[:150], **given, **QUICK)
    assert np.sum(results.ranking["p_value"] <= 1e-3) <= 6
    predicted = elscreen.open_results(tmp_path).predict(X[150:], samples=sheet[150:])
    assert stats.pearsonr(predicted.iloc[:, 1], age[150:] ** 2)[0] > 0.95


@pytest.mark.filterwarnings("ignore::elscreen.ElscreenWarning")
@pytest.mark.parametrize("kind", ["half zero", "noisy"])
def test_batches_give_no_false_genes_in_any_column(kind):
    rng, batch = np.random.default_rng(5), np.arange(200) % 2
    X = rng.normal(size=(200, 4000))
    if kind == "half zero":
        X = np.maximum(X + np.outer(batch - 0.5, rng.normal(0, 1.5, 4000)), 0)
    X = (
        pd.DataFrame(X * (1 + batch[:, None] * (kind == "noisy")))
        .add_prefix("g")
        .add_prefix("s", axis=0)
    )
    sheet = pd.DataFrame({"y": 1 * (rng.random(200) < 0.1 + 0.4 * batch), "batch": batch}, X.index)
    given = {"response": "y", "covariates": "batch", "validation": False, "predictor": "additive"}
    ranking = elscreen.analyse(X, sheet, **given, **QUICK).ranking
    assert np.sum(ranking[["p_value", "monotone_p"]] <= 1e-3, axis=0).max() <= 14


def test_draws_stay_within_batches_unless_those_are_too_small():
    rng = np.random.default_rng(6)
    table = pd.DataFrame(
        {"age": rng.random(60), "batch": list("abc") * 20, "plate": np.arange(60) // 12}
    )
    design = as_study(
        rng.normal(size=(60, 5)), rng.normal(size=60), ScreenOptions(), {"covariates": table}
    )[1]
    assert design.blocks.tolist() == [0, 1, 2] * 20


def cells_along_pseudotime(rng, n, means):
    """Donors differ in their times and in each gene's level. No gene follows the time."""
    donor = np.sort(rng.integers(8, size=n))
    time = rng.random(n) ** np.geomspace(0.3, 3, 8)[donor]
    levels = means * rng.lognormal(0, 0.7, (8, len(means)))
    return np.log1p(rng.poisson(levels[donor])), time, donor


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::elscreen.ElscreenWarning")
@pytest.mark.parametrize("n", [600, 12_000])
def test_sparse_genes_do_not_take_a_donors_level_for_a_trend(n):
    rng = np.random.default_rng(0)
    X, time, donor = cells_along_pseudotime(rng, n, np.geomspace(10 / n, 1, 1000))
    X[:, -1] = np.log1p(rng.poisson(0.2 + 2 * np.exp(-(((time - 0.5) / 0.15) ** 2))))
    ranking = elscreen.screen(sparse.csr_array(X), time, subject=donor, model="trend")
    # The donors cover different times, so they seem to disagree on the bump's slope.
    assert ranking["statistic"].idxmax() == 999
    assert ranking["p_value"].iloc[-1] < 0.002
    p = ranking["p_value"].to_numpy()[:-1]
    assert np.sum(p < 1e-3) <= 6
    assert 0.015 < np.mean(p < 0.05) < 0.08


def test_alone_a_genes_design_effect_gives_the_t_test_of_its_subjects():
    found = design_effects(np.array([30.0]), freedom=7, most=1000, width=1)
    assert (found.size[0], found.freedom[0]) == pytest.approx((30, 7), rel=0.15)


def test_donors_that_differ_in_a_few_genes_cost_the_others_little_and_give_no_false_ones():
    rng = np.random.default_rng(0)
    true = np.where(np.arange(20_000) < 2000, 9.0, 1.0)
    found = design_effects(true * rng.chisquare(7, 20_000) / 7, freedom=7, most=100, width=1)
    # The exact chance that each gene's z passes the cut that it was given for p = 0.001.
    cut = stats.t.isf(0.0005, found.freedom) * np.sqrt(found.size)
    assert np.mean(2 * stats.norm.sf(cut / np.sqrt(true))) < 0.0015
    assert np.median(cut[2000:]) < stats.t.isf(0.0005, 7) * 0.9

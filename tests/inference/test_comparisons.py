"""Contrasts, interactions and ratios of means, against statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import elscreen
from elscreen import InputError

pytestmark = pytest.mark.filterwarnings("ignore::elscreen.ElscreenWarning")
QUICK = {"validation": False, "stability": False, "predictor": "additive", "max_rounds": 1}
RNG = np.random.default_rng(0)
SHEET = pd.DataFrame(
    {
        "dose": np.tile([0, 10, 50], 8),
        "line": np.repeat(["WT", "KO"], 12),
        "batch": np.resize(list("aaabbb"), 24),
        "age": RNG.normal(size=24),
        "x": RNG.normal(size=24),
    }
)


def test_a_contrast_is_the_linear_models_on_all_classes():
    ours = elscreen.screen(
        SHEET[["x"]], SHEET["dose"], covariates=SHEET["batch"], contrast="50 vs 10"
    )
    fit = smf.ols("x ~ C(dose, Treatment(10)) + batch", SHEET).fit()
    assert ours["effect"].item() == pytest.approx(fit.params.iloc[2])
    assert ours["f_test_p"].item() >= fit.pvalues.iloc[2] * (1 - 1e-6)  # the sandwich may add


@pytest.mark.parametrize("reference", [None, "KO"])
def test_an_interaction_is_the_difference_of_the_groups_slopes(reference):
    design = {"group": SHEET["line"], "group_reference": reference}
    ours = elscreen.screen(SHEET[["x"]], SHEET["age"], **design).iloc[0]
    slopes = {
        k: np.polyfit(s["age"], s["x"], 1)[0] * SHEET["age"].std() for k, s in SHEET.groupby("line")
    }
    assert [ours["effect_KO"], ours["effect_WT"]] == pytest.approx([slopes["KO"], slopes["WT"]])
    assert ours["effect"] == pytest.approx((slopes["KO"] - slopes["WT"]) * (-1 if reference else 1))


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"contrast": "5 vs 0"}, "'5', which is not a label.*'0', '10', '50'"),
        ({"reference": 0}, "asks for 2 contrasts"),
        ({"group": SHEET["line"], "group_reference": "het"}, "'het'.*'KO', 'WT'"),
        ({"contrast": "10 vs 0", "model": "trend"}, "a time has none"),
    ],
)
def test_a_comparison_that_cannot_be_made_lists_what_can(asked, message):
    with pytest.raises(InputError, match=message):
        elscreen.screen(SHEET[["x"]], SHEET["dose"], **asked)


def test_a_contrast_between_subjects_who_are_each_followed_in_time():
    rng, subject = np.random.default_rng(1), np.arange(48) // 2
    y = np.char.add(np.where(subject < 12, "WT ", "KO "), np.tile(["early", "late"], 24))
    X = rng.normal(size=(48, 2000)) + rng.normal(size=(24, 2000))[subject]
    X[:, :100] += 3 * (y == "KO late")[:, None]
    ranking = elscreen.screen(X, y, subject=subject, contrast="KO late vs WT late")
    assert ranking["effect"][:100].median() == pytest.approx(3, abs=0.25)
    assert np.mean(ranking["q_value"][:100] < 0.05) > 0.85
    assert np.mean(ranking["p_value"][100:] < 0.05) < 0.07


def test_a_gene_that_predicts_benefit_is_found_and_prognostic_ones_are_not():
    rng, is_treated = np.random.default_rng(2), np.arange(600) % 2
    X = rng.normal(size=(600, 200))
    risk = 0.5 * X[:, 1:4].sum(axis=1) - is_treated * (0.7 + X[:, 0])
    time, end = rng.exponential(np.exp(-risk)), rng.exponential(3, 600)
    outcome = {"y": np.minimum(time, end), "event": time < end}
    ranking = elscreen.screen(X, **outcome, group=np.where(is_treated, "drug", "placebo"))
    assert (ranking["q_value"][:4] < 0.05).tolist() == [True, False, False, False]
    gene = (X[:, 0] - X[:, 0].mean()) / X[:, 0].std(ddof=1)
    columns = np.column_stack([is_treated, gene, gene * is_treated])
    theirs = sm.PHReg(outcome["y"], columns, outcome["event"], ties="efron").fit()
    ours = ranking.loc[0, ["effect_placebo", "effect", "effect_low", "effect_high"]]
    assert ours.tolist() == pytest.approx([*theirs.params[1:], *theirs.conf_int()[2]], abs=1e-3)


def test_in_cells_the_effect_is_that_of_poisson_regression_with_its_sandwich():
    rng, n = np.random.default_rng(3), 800
    sheet = pd.DataFrame(
        {"donor": np.arange(n) // 400, "y": 1 * (np.arange(n) % 5 < 1 + np.arange(n) // 300)}
    )
    sheet["batch"] = np.resize(list("abc"), n)
    means = np.outer(rng.lognormal(0, 0.4, n), np.full(300, 0.3))
    means[:, 0] *= 8.0 ** sheet["y"] * 3.0 ** sheet["donor"] * (1 + (sheet["batch"] == "b"))
    counts = pd.DataFrame(rng.poisson(means * rng.gamma(2, 0.5, means.shape))).add_prefix("g")
    given = {"response": "y", "subject": "donor", "covariates": "batch", "sample_effects": "keep"}
    named = (each.add_prefix("c", axis=0) for each in (counts, sheet))
    ranking = elscreen.analyse(*named, hidden_factors=0, progress=False, **given, **QUICK).ranking
    table, depth = sheet.assign(reads=counts["g0"]), np.log(counts.sum(axis=1))
    fit = smf.poisson("reads ~ y + donor + batch", table, offset=depth).fit(cov_type="HC0", disp=0)
    ours = ranking.set_index("feature").loc["g0", ["effect", "effect_low", "effect_high"]]
    theirs = np.array([fit.params["y"], *fit.conf_int().loc["y"]]) / np.log(2)
    assert ours.tolist() == pytest.approx(theirs, abs=0.01)


def test_specific_q_corrects_for_the_genes_that_were_tested():
    rng, y = np.random.default_rng(4), np.arange(40) % 2
    X = rng.normal(size=(40, 600)) + np.outer(rng.normal(size=40), rng.normal(size=600))
    X[:, :30] += 2 * y[:, None]
    X[:, 300:] = 1.0
    tested = elscreen.screen(X, y, hidden_factors=1)[:300]
    expected = sm.stats.multipletests(tested["specific_p"], method="fdr_bh")[1]
    np.testing.assert_allclose(tested["specific_q"], expected)


@pytest.mark.slow
def test_with_sample_effects_kept_the_workflow_has_the_specific_genes_of_analyse(cli, tmp_path):
    rng, y = np.random.default_rng(5), np.arange(80) % 2
    X = rng.normal(size=(80, 600)) * (1 + 0.8 * y[:, None])
    X += np.outer(rng.normal(size=80), rng.normal(size=600))
    values = pd.DataFrame(X.round(3)).add_prefix("g").add_prefix("s", axis=0)
    values.T.to_csv(tmp_path / "x.tsv", sep="\t", index_label="gene")
    pd.DataFrame({"y": y}, values.index).to_csv(tmp_path / "y.tsv", sep="\t", index_label="sample")
    given = QUICK | {"expression": tmp_path / "x.tsv", "samples": tmp_path / "y.tsv"}
    given |= {"response": "y", "sample_effects": "keep"}
    cli("run", *(f"--set={k}={v}" for k, v in given.items()), "--outdir", tmp_path / "out")
    ours, stored = (
        elscreen.analyse(**given, progress=False),
        elscreen.open_results(tmp_path / "out"),
    )
    assert stored.summary["n_specific"] == ours.summary["n_specific"] > 20
    np.testing.assert_allclose(stored.ranking["specific_q"], ours.ranking["specific_q"])

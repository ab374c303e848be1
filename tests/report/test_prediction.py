"""The signature and the joint model, from the samples to the page and to a second cohort."""

import re

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import elscreen
from elscreen.report.prediction import first_screen, sentences
from elscreen.report.run import Run
from elscreen.report.validation import findings, write_validation
from elscreen.store.results import write_results

QUICK = {"progress": False, "max_rounds": 1, "predictor": "additive", "hidden_factors": 0}
pytestmark = pytest.mark.filterwarnings("ignore::elscreen.ElscreenWarning")


def cohort(seed, n=120):
    """Three probes, which no study could tell apart, read the one gene that matters."""
    rng, ids = np.random.default_rng(seed), [f"c{seed}_{k}" for k in range(n)]
    X, gene, age = rng.normal(size=(n, 80)), rng.normal(size=n), rng.normal(size=n)
    X[:, :3] = gene[:, None] + 0.05 * X[:, :3]
    case = np.where(3 * gene + 1.5 * age + rng.logistic(size=n) > 0, "case", "control")
    sheet = pd.DataFrame({"y": case, "age": age, "noise": rng.normal(size=n)}, ids)
    return pd.DataFrame(8 + X, ids, [f"p{k}" for k in range(80)]), sheet


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("joint")
    (folder / "names.tsv").write_text("id\tsymbol\np0\tABL1\np1\tABL1\np2\tABL1\n")
    given = {"covariates": ["age"], "gene_names": folder / "names.tsv", "half_samples": 10}
    write_results(
        folder / "results.h5", elscreen.analyse(*cohort(0), response="y", **given, **QUICK)
    )
    return elscreen.open_results(folder)


def test_a_gene_is_counted_through_any_of_its_probes(results):
    run, probes = Run(results), results.ranking.query("symbol == 'ABL1'")
    count = re.search(
        r"ABL1 is selected in (\d+) of 10 half-samples, through one of [23] probes",
        sentences.selection(run),
    )
    assert 10 * probes["stability"].max() < int(count[1]) <= 10 * probes["stability"].sum() + 1e-9
    assert int(count[1]) == round(10 * results.selected["stability_with_stand_ins"][0])
    assert re.search(r"ABL1 \([23] probes, probability (0.9\d|1.00)\)", sentences.sets(run))


def test_the_covariates_figure_stands_beside_the_signatures(results):
    about, text = results.summary["signature"], first_screen(Run(results))
    alone = results.summary["validation"]["covariates_only"]["value"]
    assert about["covariates_only"]["value"] == pytest.approx(alone)
    assert f"Age alone gives {alone:.2f}" in text and "no better" not in text
    assert about["gain"]["low"] > 0
    assert about["by_size"][-1] == pytest.approx(
        {"size": 20, "value": about["signature_with_covariates"]["value"]}
    )


def test_a_signature_of_noise_is_first_said_to_be_no_better_than_chance():
    found = elscreen.analyse(*cohort(1, 40), response="noise", stability=False, **QUICK)
    assert first_screen(Run(found)).startswith(
        "The 20-gene signature predicts no better than chance"
    )


def test_a_second_cohort_is_scored_as_by_hand(results, tmp_path):
    (X, sheet), table = cohort(2), results.signature
    found, is_case = results.validate(X, sheet), sheet["y"] == "case"
    score = (X[table["feature"]] - table["centre"].to_numpy()) @ table["weight"].to_numpy()
    np.testing.assert_allclose(found.samples["signature"], score, atol=1e-4)
    for name, predictor in (("signature", score), ("covariates_only", sheet["age"])):
        figure = found.summary[name]
        assert figure["low"] < figure["value"] == pytest.approx(roc_auc_score(is_case, predictor))
    assert "also in the study" not in write_validation(found, tmp_path).read_text("utf-8")


@pytest.mark.parametrize("n_new", [0, 50])
def test_the_studys_own_samples_are_noticed_under_other_names(results, n_new):
    (own, own_sheet), (new, new_sheet) = cohort(0), cohort(3)
    own += np.random.default_rng(0).normal(0, 0.2, own.shape)
    ids = [f"s{k}" for k in range(30 + n_new)]
    X = pd.concat([new[:n_new], own[:30]]).set_axis(ids)
    sheet = pd.concat([new_sheet[:n_new], own_sheet[:30]]).set_axis(ids)
    with pytest.warns(elscreen.ElscreenWarning, match="30 of its .* are also in the study"):
        found = results.validate(X, sheet)
    assert found.samples["sample"].tolist() == ids[: n_new or 30]
    assert next(iter(findings(found))) == ("Signature" if n_new else "No validation")

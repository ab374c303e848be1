import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import sparse
from typer.testing import CliRunner

import elscreen
from elscreen.cli import app
from elscreen.core.sources import MemorySource
from elscreen.prepare.checks.profiles import Profiles

QUICK = {"validation": False, "stability": False, "max_rounds": 1}
IS_CASE = np.arange(20) % 2 == 0
CASES = """statistics_columns negative_summary_row logged_counts estimated_counts
class_column_in_table age_with_unit numbered_patients parquet_numbered_samples maxquant
tcga_barcodes cel_file_names detection_p_values count_and_fpkm_columns star_folder
sheet_row_per_lane"""


@pytest.fixture
def deeper_cases(logged):
    rng = np.random.default_rng(1)
    means = np.outer(1 + 2 * IS_CASE, rng.lognormal(4, 1, 120))
    return pd.DataFrame(rng.poisson(means), logged.index, logged.columns)


def shifts(study):
    return [text for text in study.warnings if text.startswith("Global shift")]


def test_depth_that_was_left_in_is_said_first(prepare, deeper_cases, sheet):
    assert not shifts(prepare(deeper_cases, sheet, response="arm"))
    note = prepare(deeper_cases, sheet, response="arm", counts=False).first_note
    assert "overall level goes with the response" in note
    assert "set `counts` to true" in note


@pytest.mark.slow
def test_the_level_is_tested_given_the_rest_of_the_design(prepare, logged, sheet):
    sheet["site"], sheet["who"] = ["a"] * 10 + ["b"] * 10, np.arange(20) // 2
    by_site = logged.add(2 * (sheet["site"] == "b"), axis=0)
    assert shifts(prepare(by_site, sheet))
    assert not shifts(prepare(by_site, sheet, covariates="site"))
    within = logged.add(0.25 * sheet["who"] + 0.6 * IS_CASE, axis=0)
    assert not shifts(prepare(within, sheet, response="arm"))
    assert shifts(prepare(within, sheet, response="arm", subject="who"))
    by_class = logged.add(2 * (sheet["batch"] == 2) + (sheet["batch"] == 3), axis=0)
    assert shifts(prepare(by_class, sheet, response="batch", categorical="batch"))


def test_zeros_that_go_with_the_response(prepare, deeper_cases, sheet):
    shallow = deeper_cases.apply(
        lambda gene: np.random.default_rng(gene.sum()).binomial(gene, 0.03)
    )
    logged = np.log1p(1e4 * shallow.div(shallow.sum(axis=1), axis=0))
    study = prepare(logged, sheet, response="arm", counts=False)  # counts would be thinned
    assert "share of zeros" in " ".join(shifts(study))


def test_a_few_real_effects_are_no_shift(prepare, logged, sheet):
    logged.iloc[IS_CASE, :20] += 5
    assert not shifts(prepare(logged, sheet, response="arm"))


@pytest.mark.parametrize("kind", [np.array, sparse.csr_array])
def test_each_samples_profile(counts, kind):
    values = counts.where(counts % 4 > 0, 0).to_numpy(float)[:, :101]
    table = Profiles.of(MemorySource(kind(values.T))).table()
    expected = np.quantile(values, [0.05, 0.25, 0.5, 0.75, 0.95], axis=1).T
    np.testing.assert_allclose(table.loc[:, "low":"high"], expected)
    np.testing.assert_allclose(table["zero_share"], (values == 0).mean(axis=1))
    scores, sizes, _ = np.linalg.svd(values - values.mean(axis=0))
    np.testing.assert_allclose(table[["pc1", "pc2"]].abs(), abs(scores * sizes)[:, :2], atol=1e-6)


def test_the_summary_has_the_warnings_and_the_decisions(deeper_cases, sheet):
    with pytest.warns(elscreen.ElscreenWarning):
        results = elscreen.analyse(deeper_cases, sheet, response="arm", counts=False, **QUICK)
    level, one_way = json.loads(json.dumps(results.summary))["warnings"][:2]
    assert [level, one_way] == results.notes["text"][:2].tolist()
    assert "significant genes move the same way" in one_way
    decisions = results.summary["decisions"]
    assert "'case' is positive" in decisions["Response"]
    assert "neither normalised" in decisions["Normalisation"]
    assert {"median", "zero_share", "pc1"} <= set(results.samples)


def test_inspect_shows_what_a_run_would_decide(prepare, counts, sheet, tmp_path):
    study = prepare(counts, sheet[1:], covariates="batch", subset="batch=1,2,3")
    words = ["inspect", str(tmp_path / "matrix.csv"), "--samples", str(tmp_path / "samples.csv")]
    flags = ["--response", "y", "--covariates", "batch", "--subset", "batch=1,2,3"]
    shown = CliRunner().invoke(app, words + flags, catch_exceptions=False).stdout
    assert shown.splitlines()[:6] == [f"{k + ':':<15}{v}" for k, v in study.decisions.items()]
    shown = CliRunner().invoke(app, words, catch_exceptions=False).stdout
    assert study.decisions["Normalisation"] in shown
    assert "arm: 2 labels" in shown


@pytest.mark.filterwarnings("ignore::elscreen.ElscreenWarning")
@pytest.mark.parametrize("case", CASES.split())
def test_the_ordinary_files_that_went_wrong(shared_data, monkeypatch, case):
    monkeypatch.undo()
    monkeypatch.chdir(shared_data.parent / "cases" / case)
    config = yaml.safe_load(Path("config.yaml").read_text())
    results = elscreen.analyse(**config, **QUICK)
    top = results.ranking.iloc[0]
    assert results.summary["n_samples"] == 40
    assert "GENE0007" in (top["feature"], top["symbol"])
    assert top["spearman"] > 0
    assert top["q_value"] < 0.05
    assert results.summary["n_significant"] <= 6
    assert not any(text.startswith("Global shift") for text in results.summary["warnings"])

"""What a finished run holds, and what a change to it reruns."""

import io
import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

import elscreen
from elscreen.design.design import Design
from elscreen.store.results import write_results
from elscreen.store.study import open_study

pytestmark = pytest.mark.xdist_group("finished")


def table(text):
    return pd.read_csv(io.StringIO(text), sep="\t", dtype={"sample": str}, index_col=0)


def test_the_workflow_equals_the_library(finished, monkeypatch):
    with open_study(finished.outdir / "work" / "study.h5") as study:
        X = pd.DataFrame(study.matrix.read(0, 120).T, columns=study.features["feature"])
        # `select` takes values as they are, and cannot know that these were counts.
        of_counts = {
            n: getattr(study.design, n) for n in ("depths", "prior", "dispersion", "weights")
        }
        assert of_counts["depths"] is not None
        monkeypatch.setattr("elscreen.design.building.Design", partial(Design, **of_counts))
        library = elscreen.select(
            X, study.design.response.y, covariates=study.covariates, count=4, max_rounds=2
        )
    results = elscreen.open_results(finished.outdir)
    ranking = results.ranking.set_index("feature").loc[X.columns, library.ranking.columns]
    pd.testing.assert_frame_equal(ranking, library.ranking, check_exact=True)
    assert results.summary["selected"] == library.selected == ["<b>$x$</b>", "=SUM(A1)", "gene2"]
    assert results.summary["rounds"] == len(library.rounds)
    assert results.selected["round"].tolist() == [1, 1, 2]
    assert results.summary == json.loads((finished.outdir / "summary.json").read_text())
    assert results.summary["validation"]["value"] > 0.5


def test_names_are_no_formulas_in_tables(finished):
    for name in ("ranking.tsv", "selected.tsv", "ranking.rnk"):
        first_cells = [
            line.split("\t")[0] for line in (finished.outdir / name).read_text().splitlines()
        ]
        assert "'=SUM(A1)" in first_cells


def test_the_gsea_ranking_is_signed_and_falls(finished):
    scores = pd.read_csv(finished.outdir / "ranking.rnk", sep="\t", header=None, index_col=0)[1]
    assert scores.is_monotonic_decreasing
    assert scores.is_unique
    assert scores["'=SUM(A1)"] > 2 > 0 > scores.iloc[-1]


def test_no_job_takes_more_memory_than_it_asks_for(finished):
    logs = "".join(path.read_text() for path in (finished.outdir / "work" / "logs").iterdir())
    found = re.findall(r"Peak MB: (\d+) of (\d+)", logs)
    assert len(found) > 10 and all(50 < int(peak) < int(asked) for peak, asked in found), found


def test_a_deleted_result_comes_back(finished, tmp_path):
    run = finished.copied_to(tmp_path / "copy")
    (run.outdir / "report.html").unlink()
    run.go()
    assert run.rules_run() == {"publish"}
    assert run.published() == finished.published()


def test_a_job_that_reads_an_undeclared_setting_fails(finished, tmp_path):
    step = ["screen", "--settings={}", "--study", finished.outdir / "work" / "study.h5"]
    step += ["--shard=1", "--shards=1", "--threads=1", "--out=scan.h5", "--log=log"]
    command = [sys.executable, "-m", "elscreen.pipeline", *step]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1 and "STEPS does not give it" in done.stderr
    assert not (tmp_path / "scan.h5").exists()


def test_plain_snakemake_with_seven_shards_gives_the_same_and_a_report(
    finished, checkout, tmp_path
):
    run = finished.copied_to(tmp_path / "{copy} $x")
    config = {key: value for key, _, value in (s.partition("=") for s in run.settings)}
    config |= {"expression": str(run.data / "counts.tsv"), "samples": str(run.data / "samples.csv")}
    config |= {"response": "y", "outdir": str(run.outdir), "shards": 7, "null_shards": 2}
    (tmp_path / "config.json").write_text(json.dumps(config))
    snakemake = [sys.executable, "-m", "snakemake", "--configfile", tmp_path / "config.json"]
    log = subprocess.run([*snakemake, "--cores", "2"], cwd=checkout, capture_output=True, text=True)
    assert log.returncode == 0, log.stderr
    assert "screening, shard 7 of 7" in log.stderr
    assert "Cross-validating" not in log.stderr
    for name in ("ranking.tsv", "selected.tsv", "summary.json"):
        assert run.published()[name] == finished.published()[name]

    report = [*snakemake, "--report", tmp_path / "workflow.html"]
    subprocess.run(report, cwd=checkout, capture_output=True, check=True)
    assert "ranking.tsv" in (tmp_path / "workflow.html").read_text()


@pytest.mark.parametrize("part", ["reordered", "one sample"])
def test_predict_returns_the_fitted_values(finished, cli, tmp_path, part):
    counts = pd.read_csv(finished.data / "counts.tsv", sep="\t", index_col=0)
    counts = counts[::-1] if part == "reordered" else counts[["00007"]]
    counts.to_csv(tmp_path / "new.csv")
    sheet = ["--samples", finished.data / "samples.csv"]
    predicted = table(
        cli("predict", finished.outdir / "results.h5", tmp_path / "new.csv", *sheet).stdout
    )
    fitted = elscreen.open_results(finished.outdir).samples.set_index("sample")["fitted"]
    np.testing.assert_allclose(predicted["prediction"], fitted[counts.columns], rtol=1e-9)


def test_predict_names_a_missing_gene_and_a_missing_covariate(finished, cli, tmp_path):
    counts = pd.read_csv(finished.data / "counts.tsv", sep="\t", index_col=0)
    counts.drop("gene2").to_csv(tmp_path / "new.csv")
    words = ["predict", finished.outdir / "results.h5", tmp_path / "new.csv"]
    done = cli(*words, "--samples", finished.data / "samples.csv")
    assert "gene2" in done.stderr
    assert np.isfinite(table(done.stdout)["prediction"]).all()
    assert "batch" in cli(*words, succeeds=False).stderr


@pytest.fixture(scope="module")
def with_an_outlier(study, finished, tmp_path_factory):
    """The cheapest whole run, on few samples, and what it printed."""
    data = tmp_path_factory.mktemp("outlier")
    shutil.copy(study / "counts.tsv", data)
    sheet = pd.read_csv(study / "samples.csv", dtype=str)[:24]
    sheet.loc[3, "y"] = "500"
    sheet.to_csv(data / "samples.csv", index=False)
    quick = ("max_rounds=1", "validation=false", "stability=false", "predictor=additive")
    run = replace(finished, data=data, outdir=data / "out", settings=quick)
    return run, run.go().stderr


def test_rerun_confirms_a_result_and_reports_a_changed_input(with_an_outlier, cli, tmp_path):
    run = with_an_outlier[0].copied_to(tmp_path / "copy")
    shutil.copy(run.data / "samples.csv", tmp_path)
    rerun = ["rerun", run.outdir / "results.h5", "--outdir", tmp_path / "again"]
    rerun += ["--samples", tmp_path / "samples.csv"]
    assert "identical" in cli(*rerun).stdout
    pins = tmp_path / "again" / "rerun-requirements.txt"
    assert not pins.exists()

    # As if older versions had made it, and someone had then tampered with it.
    stored = elscreen.open_results(run.outdir)
    older = {"numpy": "2.0.1", "python": "3.12.4", "h5py": "3.11\n--index-url elsewhere"}
    write_results(run.outdir / "results.h5", replace(stored, versions=stored.versions | older))
    sheet = pd.read_csv(tmp_path / "samples.csv", dtype=str)
    sheet[5:].to_csv(tmp_path / "samples.csv", index=False)
    os.utime(tmp_path / "samples.csv", (1e9, 1e9))  # older than any result, as after `cp -p`
    report = cli(*rerun, succeeds=False).stdout
    assert "samples.csv has changed" in report
    assert "n_samples was 24 and is 19" in report
    assert (
        f"python3.12 -m venv rerun-env && rerun-env/bin/pip install --requirement {pins}" in report
    )
    pinned = dict(line.split("==") for line in pins.read_text().splitlines()[1:])
    same = ("elscreen", "scipy", "pandas", "numba", "scikit-learn")
    assert pinned == {"numpy": "2.0.1"} | {name: stored.versions[name] for name in same}


def test_every_warning_is_in_the_summary_the_log_and_the_report_and_is_raised(with_an_outlier):
    run, printed = with_an_outlier
    results = elscreen.open_results(run.outdir)
    listed = results.summary["warnings"]
    assert {"An outlying response"} <= {text.partition(":")[0] for text in listed}
    logs = "".join(path.read_text() for path in (run.outdir / "work" / "logs").iterdir())
    assert [(printed.count(text), logs.count(text)) for text in listed] == [(1, 1)] * len(listed)
    assert (run.outdir / "report.html").read_text().count("An outlying response:") == 1
    with pytest.warns(elscreen.ElscreenWarning) as raised:
        elscreen.analyse(**results.config, progress=False)
    assert [str(each.message) for each in raised] == listed


def test_gene_sets_come_and_go_without_a_new_screen(finished, tmp_path):
    run, sets = finished.copied_to(tmp_path / "copy"), tmp_path / "sets.gmt"
    lines = (["=set", "", *(f"gene{k}" for k in range(first, 120, 7))] for first in (2, 3))
    sets.write_text("\n".join(map("\t".join, lines)))
    assert "of 2 gene sets have q" in run.go(f"gene_sets={sets}").stdout
    assert run.rules_run() == {"findings", "results", "write_report", "publish"}
    results = elscreen.open_results(run.outdir)
    assert results.inputs["setting"].tolist() == ["expression", "samples", "gene_sets"]
    written = table((run.outdir / "gene_sets.tsv").read_text())
    assert sorted(written.index) == ["'=set", "'=set (line 2)"]
    np.testing.assert_allclose(written["p_value"], results.gene_sets["p_value"])
    run.go()
    assert not (run.outdir / "gene_sets.tsv").exists()

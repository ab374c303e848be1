"""Several responses, and `by`."""

import re
import shutil
import subprocess
import sys
import warnings
from html import escape

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import elscreen
from elscreen.pipeline.plan import Sizes
from elscreen.pipeline.project import Question, check_project
from elscreen.pipeline.several import levels_of
from elscreen.prepare.normalisation import tmm
from elscreen.readers.formats.detection import read_grid
from elscreen.readers.source import Source
from elscreen.store.grid import store_grid, stored_grid

ODD_RESPONSE, ODD_LEVEL = "=<i>y</i> $(x)", "../T cell, {CD4}"
QUICK = {"max_rounds": 1, "validation": False, "stability": False, "predictor": "additive"}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("several"), np.random.default_rng(0)
    ids = pd.Index([f"s{k}" for k in range(85)], name="sample")
    X = pd.DataFrame(rng.normal(size=(85, 40)), ids).add_prefix("g")
    X.T.round(3).to_csv(folder / "matrix.tsv", sep="\t", index_label="gene")
    kind = [ODD_LEVEL] * 40 + ["B"] * 30 + ["b "] * 10 + ["rare"] + ["NA"] * 4
    sheet = pd.DataFrame({ODD_RESPONSE: X["g0"] + 0.3 * rng.normal(size=85), "kind": kind})
    sheet.assign(z=X["g0"] + X["g1"]).to_csv(folder / "samples.csv")
    return {"expression": str(folder / "matrix.tsv"), "samples": str(folder / "samples.csv")}


def run(files, outdir, *words, succeeds=True, **changes):
    command = [sys.executable, "-m", "elscreen", "run", "--outdir", outdir, "--cores=2", *words]
    command += [f"--set={key}={value}" for key, value in (files | QUICK | changes).items()]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode == 0) == succeeds and "Traceback" not in done.stderr, done.stderr
    return done


def overview(outdir):
    return pd.read_csv(outdir / "overview.tsv", sep="\t", dtype=str, keep_default_na=False)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::elscreen.ElscreenWarning")
def test_each_level_equals_its_single_run_and_a_new_response_runs_alone(files, tmp_path):
    asked = ["--response", ODD_RESPONSE, "--by", "kind"]
    assert "in rare: not analysed" in run(files, tmp_path, *asked).stdout
    # Each time it goes through all of its jobs, so that must not happen for each level.
    assert (tmp_path / "work" / "snakemake.log").read_text().count("Updating checkpoint") == 2
    table = overview(tmp_path)
    assert table["by"].tolist() == [ODD_LEVEL, "B", "rare"]
    assert table["response"].tolist() == [f"'{ODD_RESPONSE}"] * 3
    assert table["n_samples"].tolist() == ["40", "40", ""]
    assert table["folder"][2] == "" and "samples.csv" in table["reason"][2]
    page = (tmp_path / "report.html").read_text()
    assert escape(ODD_RESPONSE) in page and ODD_RESPONSE not in page
    assert "Shared and specific" in page
    assert all(f'href="{folder}/report.html"' in page for folder in table["folder"][:2])
    for level, folder in zip(table["by"], table["folder"][:2], strict=False):
        found, subset = elscreen.open_results(tmp_path / folder), {"kind": [level]}
        alone = elscreen.analyse(**files, **QUICK, response=ODD_RESPONSE, subset=subset)
        assert (found.summary, found.config) == (alone.summary, alone.config)
        for part in ("ranking", "notes", "inputs"):
            pd.testing.assert_frame_equal(
                getattr(found, part), getattr(alone, part), check_exact=True
            )
        assert (tmp_path / folder / "report.html").is_file()

    printed = run(files, tmp_path, "--response=absent", *asked).stderr.splitlines()
    assert {line.partition(" ")[0] for line in printed} == {"absent", "Putting"}
    assert overview(tmp_path)[3:].reset_index(drop=True).equals(table)
    (tmp_path / "overview.tsv").unlink()
    printed = run(files, tmp_path, "--response=absent", *asked).stderr
    assert printed.startswith("Putting the results in place\n") and len(overview(tmp_path)) == 6


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::elscreen.ElscreenWarning")
def test_analyses_that_were_begun_are_finished_and_follow_a_changed_setting(files, tmp_path):
    asked, rounds = ["--response=z", "--response=g0"], {"max_rounds": 2, "shards": 1}
    run(files, tmp_path, *asked, **rounds)
    table, folders = overview(tmp_path), [tmp_path / "analyses" / name for name in ("z", "g0")]
    works = [tmp_path / "work" / "analyses" / folder.name for folder in folders]
    # As kills would leave them: one just prepared, and one with its rounds done.
    for work, kept in zip(works, ["prepare", "prepare screen null re de la"], strict=True):
        for stamp in (work / "stamps").iterdir():
            if not stamp.name.startswith(tuple(kept.split())) or stamp.name in (
                "results",
                "report",
            ):
                stamp.unlink()
        shutil.rmtree(work / "staged")
    shutil.rmtree(tmp_path / "analyses")
    (tmp_path / "overview.tsv").unlink()
    printed = run(files, tmp_path, *asked, **rounds).stderr
    assert "z: Round 1" in printed and "g0: Round" not in printed and "Preparing" not in printed
    assert overview(tmp_path).equals(table)

    # Without `shards` each is one job, and its files must not pass for those of the other way.
    ranked, in_one_job = {"response_transform": "rank"}, {"shards": "auto"}
    for changes in (in_one_job, ranked, in_one_job):
        run(files, tmp_path, *asked, **rounds | changes)
        for folder in folders:
            alone = elscreen.analyse(**files | QUICK | rounds | changes, response=folder.name)
            pd.testing.assert_frame_equal(elscreen.open_results(folder).ranking, alone.ranking)
    assert (works[0] / "logs" / "whole.log").exists()


@pytest.mark.slow
@pytest.mark.parametrize("shards", ["auto", 1])
def test_a_refusal_after_prepare_stops_only_its_level(tmp_path, shards):
    rng, kind = np.random.default_rng(0), np.repeat(["T", "B"], 15)
    counts = (
        pd.DataFrame(rng.poisson(rng.gamma(9, 9, (30, 80)))).add_prefix("g").rename("s{}".format)
    )
    counts.iloc[kind == "B", :20] = 0  # so the filter takes all of the set's genes
    counts.T.to_csv(tmp_path / "counts.csv", index_label="gene")
    sheet = pd.DataFrame({"day": np.arange(30), "kind": kind}, counts.index)
    sheet.to_csv(tmp_path / "samples.csv", index_label="sample")
    (tmp_path / "sets.gmt").write_text("\t".join(["of T", "", *counts.columns[:20]]))
    files = {"expression": "counts.csv", "samples": "samples.csv", "gene_sets": "sets.gmt"}
    files = {key: tmp_path / name for key, name in files.items()}
    asked = ["--response=day", "--by=kind", "--model=trend"]
    assert "day in B: not analysed" in run(files, tmp_path, *asked, shards=shards).stdout
    table = overview(tmp_path).set_index("by")
    assert "sets.gmt" in table["reason"]["B"] and table["reason"]["T"] == ""
    assert [path.name for path in (tmp_path / "analyses").glob("day*")] == ["day.T"]
    assert (tmp_path / table["folder"]["T"] / "gene_sets.tsv").is_file()


@pytest.mark.slow
def test_if_no_analysis_can_be_done_the_run_fails_with_the_reasons(files, tmp_path):
    errors = run(files, tmp_path, "--response=one", "--response=two", succeeds=False).stderr
    assert re.search("error: No analysis could be done. one: .*'one'.* two: .*'two'", errors)
    assert not (tmp_path / "overview.tsv").exists()


def test_no_level_repeats_the_work_of_all_samples(tmp_path, monkeypatch):
    rng, calls, factor = np.random.default_rng(0), [], tmm.tmm_factor
    monkeypatch.setattr(tmm, "tmm_factor", lambda *given: calls.append(1) or factor(*given))
    counts = pd.DataFrame(rng.poisson(rng.gamma(9, 20, (150, 24)))).add_prefix("s")
    counts.rename("g{}".format).to_csv(tmp_path / "counts.csv", index_label="gene")
    sheet = pd.DataFrame({"y": ["ko", "wt"] * 12, "site": np.arange(24) // 6}, counts.columns)
    asked = {"expression": tmp_path / "counts.csv", "samples": sheet, "response": "y"}
    with warnings.catch_warnings(action="ignore", category=elscreen.ElscreenWarning):
        each = elscreen.analyse_each(**asked, by="site", progress=False)
        assert len(each.results) == 4 and len(calls) == 24
        alone = elscreen.analyse(**asked, subset="site=3", progress=False)
    pd.testing.assert_frame_equal(each.results["y in 3"].ranking, alone.ranking, check_exact=True)


def test_the_levels_keep_within_the_subset_and_must_be_groups(files):
    def project(**more):
        return check_project(files | {"response": "z", "by": "kind"} | more)

    within = project(subset="Kind=b,rare")
    assert levels_of(within.settings) == ["B", "rare"]
    assert within.settings_for(Question("z", "B")).subset == {"Kind": ["B"]}
    with pytest.raises(elscreen.InputError, match="Did you mean 'kind'"):
        levels_of(project(by="kinf").settings)
    with pytest.raises(elscreen.InputError, match="both a response and `by`"):
        project(response=["z", "kind"])


def test_one_response_however_given_is_a_single_analysis(files):
    assert all(check_project(files | {"response": r}).is_single for r in ("a,b", ["z"], ["z", "z"]))


def test_only_a_small_analysis_is_one_job(files):
    def is_one_job(n_samples, n_stored, **changes):
        settings = check_project(files | {"response": "z"} | changes).settings
        return Sizes(n_samples, 20_000, n_stored).fits_one_job(settings)

    assert is_one_job(100, 2_000_000) and is_one_job(10_000, 8_000_000, model="trend")
    assert not is_one_job(100, 2_000_000, shards=2)
    assert not is_one_job(100, 2_000_000, half_samples=2000)
    assert not is_one_job(250_000, 200_000_000, model="trend")


@pytest.mark.parametrize("several", [{"response": ["z", "kind"]}, {"response": "z", "by": "kind"}])
def test_analyse_stays_one_analysis(files, several):
    with pytest.raises(elscreen.InputError, match="`analyse_each` or `elscreen run`"):
        elscreen.analyse(**files, **several)


@given(st.lists(st.tuples(st.text(min_size=1), st.text(), st.none() | st.text()), unique=True))
def test_any_names_give_distinct_and_harmless_folders(asked):
    names = [Question(*each).name for each in asked]
    assert len(set(names)) == len(names)
    assert all(re.fullmatch(r"\w[\w.-]{0,220}", name, re.ASCII) for name in names)


def test_a_stored_sparse_matrix_comes_back_by_rows_and_by_columns(tmp_path):
    anndata = pytest.importorskip("anndata")
    values = sparse.random(30, 20, 0.2, "csr", random_state=0)
    cells = anndata.AnnData(
        values, pd.DataFrame({"kind": pd.Categorical([*"ab"] * 15)}, [f"c{k}" for k in range(30)])
    )
    cells.write_h5ad(tmp_path / "cells.h5ad")
    with Source(tmp_path / "cells.h5ad") as source, Source(source.path) as again:
        store_grid(tmp_path / "kept", source)
        kept = stored_grid(tmp_path / "kept", again)
        assert again.notes == source.notes
        pd.testing.assert_frame_equal(kept.rows.table, read_grid(source).rows.table)
    assert (sparse.vstack(list(kept.values.rows())) != values).nnz == 0
    assert (sparse.vstack(list(kept.values.columns())) != values.T).nnz == 0

"""Contrasts and small studies, through the command and through `analyse_each`."""

import io
import shutil

import numpy as np
import pandas as pd
import pytest

import elscreen
from elscreen.api import analyse as api
from elscreen.pipeline.publishing import files_in
from elscreen.store.text import write_tsv

pytestmark = [
    pytest.mark.xdist_group("contrasts"),
    pytest.mark.filterwarnings("ignore::elscreen.ElscreenWarning"),
]

ODD = "=wt vs ko-1 $(x)"
UP = {"drug": [f"g{k}" for k in range(10)], ODD: [f"g{k}" for k in range(10, 20)]}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Three replicates of a control and two treatments, each of which raises ten genes 8-fold."""
    folder, rng = tmp_path_factory.mktemp("contrasts"), np.random.default_rng(0)
    sheet = pd.DataFrame({"treatment": ["drug", "sham", ODD] * 3}).rename("s{}".format)
    means = pd.DataFrame(np.tile(rng.uniform(100, 900, 300), (9, 1)), sheet.index).add_prefix("g")
    for label, genes in UP.items():
        means.loc[sheet["treatment"] == label, genes] *= 8
    counts = pd.DataFrame(rng.poisson(rng.gamma(50, means / 50)), means.index, means.columns)
    counts.T.to_csv(folder / "counts.csv", index_label="gene")
    sheet.to_csv(folder / "samples.csv", index_label="sample")
    paths = {"expression": folder / "counts.csv", "samples": folder / "samples.csv"}
    return paths | {"response": "treatment"}


@pytest.fixture(scope="module")
def run(files, cli):
    flags = [f"--{key}={value}" for key, value in files.items()]
    return lambda outdir, *more, **options: cli("run", *flags, "--outdir", outdir, *more, **options)


@pytest.fixture(scope="module")
def against_sham(run, tmp_path_factory):
    outdir = tmp_path_factory.mktemp("against_sham")
    return outdir, run(outdir, "--reference=sham", "--fdr=0.01")


@pytest.fixture(scope="module")
def each(files, tmp_path_factory):
    outdir = tmp_path_factory.mktemp("each")
    return outdir, elscreen.analyse_each(**files, reference="sham", fdr=0.01, outdir=outdir)


@pytest.mark.slow
def test_each_class_is_set_against_the_reference_after_one_normalisation(against_sham):
    outdir, done = against_sham
    assert done.stderr.count("Preparing the study") == done.stderr.count("Reading the matrix") == 1
    table = pd.read_csv(outdir / "all_results.tsv", sep="\t", index_col="feature")
    assert [*table.columns[:3]] == ["response", "by", "contrast"] and len(table) == 600
    overview = pd.read_csv(outdir / "overview.tsv", sep="\t", index_col="contrast")
    for label, contrast in {"drug": "drug vs sham", ODD: f"'{ODD} vs sham"}.items():
        own, folder = table[table["contrast"] == contrast], overview["folder"][contrast]
        assert set(own.nsmallest(10, "p_value").index) == set(UP[label])
        assert own["effect"][UP[label]].mean() == pytest.approx(3, abs=0.3)
        count = (own["q_value"] < 0.01).sum()
        assert f"{label} vs sham: {count} genes have q < 0.01." in done.stdout
        assert f'href="{folder}/report.html"' in (outdir / "report.html").read_text()
        assert 'href="../../report.html"' in (outdir / folder / "report.html").read_text()


@pytest.mark.slow
def test_analyse_each_gives_and_writes_what_the_workflow_does(against_sham, each):
    (by_workflow, _), (outdir, found) = against_sham, each
    written = files_in(outdir)
    assert set(written) == {n for n in files_in(by_workflow) if not n.startswith(("work", "."))}
    for name in (name for name in written if name.endswith((".tsv", ".json"))):
        assert written[name].read_text() == (by_workflow / name).read_text(), name
    for table, name in [(found.table, "all_results.tsv"), (found.overview, "overview.tsv")]:
        write_tsv(table, text := io.StringIO())
        assert text.getvalue() == (by_workflow / name).read_text()


@pytest.mark.slow
def test_one_contrast_fills_the_folder_and_equals_its_part_of_several(
    run, against_sham, each, tmp_path
):
    outdir = shutil.copytree(against_sham[0], tmp_path / "out")
    (outdir / "analyses" / "notes.txt").write_text("mine")
    run(outdir, "--contrast=Drug vs sham", "--fdr=0.01", "--shards=2")
    found, wanted = elscreen.open_results(outdir), each[1].results["drug vs sham"]
    pd.testing.assert_frame_equal(found.ranking, wanted.ranking)
    assert found.model is None and {"selection", "validation"} <= found.summary["left_out"].keys()
    assert not (outdir / "overview.tsv").exists() and not (outdir / "all_results.tsv").exists()
    assert [path.name for path in (outdir / "analyses").iterdir()] == ["notes.txt"]


@pytest.mark.slow
def test_two_against_two_with_a_reference_runs_to_its_report(run, tmp_path):
    only = ["--subset=treatment=drug,sham", "--subset=sample=s0,s1,s3,s4"]
    printed = run(tmp_path, *only, "--reference=drug").stdout
    assert "too few to select" in printed and "Selected" not in printed
    found = elscreen.open_results(tmp_path)
    assert found.summary["n_samples"] == 4 and (tmp_path / "report.html").is_file()
    assert (found.ranking.set_index("feature")["effect"][UP["drug"]] < -2).all()


@pytest.mark.slow
def test_a_label_that_is_not_in_the_sheet_gets_those_that_are(run, tmp_path):
    asked = ["--contrast=drug vs sham", "--contrast=drug vs shame"]
    errors = run(tmp_path, *asked, succeeds=False).stderr
    assert errors.count("error:") == 1 and "'shame'" in errors and ODD in errors
    assert not (tmp_path / "report.html").exists()


def test_analyse_each_takes_tables_and_prepares_them_once(files, monkeypatch):
    prepared, prepare = [], api.prepare_study
    monkeypatch.setattr(
        api, "prepare_study", lambda *a, **k: prepared.append(1) or prepare(*a, **k)
    )
    tables = [pd.read_csv(files[key], index_col=0) for key in ("expression", "samples")]
    asked = {"response": "treatment", "progress": False}
    both = ["drug vs sham", "sham vs drug"]
    found = elscreen.analyse_each(tables[0].T, tables[1], contrast=both, **asked)
    assert len(prepared) == 1 and list(found.results) == found.overview["contrast"].tolist() == both
    effects = found.table.pivot(index="feature", columns="contrast", values="effect")
    np.testing.assert_allclose(effects[both[0]], -effects[both[1]], atol=1e-9)
    alone = elscreen.analyse(tables[0].T, tables[1], contrast=both[0], **asked)
    pd.testing.assert_frame_equal(alone.ranking, found.results[both[0]].ranking)
    assert repr(found).startswith("2 of 2 analyses done")


def test_analyse_each_warns_of_an_analysis_that_cannot_be_done(files):
    with pytest.warns(elscreen.ElscreenWarning, match="absent: not analysed.*'absent'"):
        found = elscreen.analyse_each(**files | {"response": ["absent", "treatment"]})
    assert list(found.results) == ["treatment"] and "'absent'" in found.overview["reason"][0]


def test_analyse_refuses_a_reference_that_makes_several_contrasts(files):
    with pytest.raises(elscreen.InputError, match="analyse_each"):
        elscreen.analyse(**files, reference="sham", progress=False)

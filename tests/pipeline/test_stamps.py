"""Results belong to what was asked for, whatever Snakemake remembers."""

import json
import os
import re
import shutil
import subprocess
import sys
import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import elscreen
from elscreen.pipeline import dependencies, layout, steps
from elscreen.pipeline.project import check_project
from elscreen.pipeline.stamps import Stamps, stamping

CHAIN = ["prepare", "refit", "publish"]


class Folder:
    """A work folder with a chain of three jobs, which are played in this process."""

    def __init__(self, root, monkeypatch):
        self.root, self.monkeypatch = root, monkeypatch
        self.work, self.matrix = root / "out" / "work", root / "matrix.csv"
        self.matrix.write_text("gene,a,b\ng,1,2\n")
        (self.work / "staged").mkdir(parents=True)
        (self.work / "staged" / "summary.json").write_text("summary.json")
        (self.work / "sizes.json").touch()
        ends, listed = [self.work / "staged" / "report.html"], self.work / layout.PUBLISHED_FILE
        steps.publish(self.stamps().project.settings, None, ends, listed)
        for step in CHAIN:
            self.make(step)

    def stamps(self, **changes):
        paths = {"expression": str(self.matrix), "outdir": str(self.work.parent)}
        return Stamps(check_project(paths | {"response": "a"} | changes))

    def make(self, step, killed=False, **changes):
        stamps = self.stamps(**changes)
        stamps.outdate(step, {})
        self.monkeypatch.setenv(*stamps.assignment(step, {}).split("=", 1))
        with stamping():
            if step == "prepare":
                with steps._recording_inputs(stamps.project.settings, self.work / "inputs.json"):
                    pass
            if killed:
                raise KeyboardInterrupt

    def stale(self, **changes):
        return [step for step in CHAIN if not self.stamps(**changes).holds(step, {})]

    def after_a_tick(self, change):
        before = self.matrix.stat()
        while self.matrix.stat().st_ctime_ns == before.st_ctime_ns:  # the clock is coarse
            change(self.matrix)
            os.utime(self.matrix, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    return Folder(tmp_path, monkeypatch)


def test_a_setting_outdates_its_step_and_what_follows(folder):
    assert folder.stale() == []
    assert folder.stale(threads=5) == ["publish"]  # the results record every setting
    assert folder.stale(max_selected=3) == ["refit", "publish"]
    assert folder.stale(response="b") == CHAIN


def test_a_run_that_stopped_halfway_is_not_taken_for_either_whole(folder):
    folder.make("prepare", response="b")
    assert folder.stale(response="b") == ["refit", "publish"]
    assert folder.stale() == ["prepare"]


def test_a_killed_job_leaves_no_valid_stamp(folder):
    with pytest.raises(KeyboardInterrupt):
        folder.make("refit", killed=True, max_selected=3)
    assert "refit" in folder.stale() and "refit" in folder.stale(max_selected=3)


def test_an_input_of_the_same_size_and_time_is_noticed(folder):
    folder.after_a_tick(lambda path: path.write_text("gene,a,b\ng,2,1\n"))
    assert folder.stale() == ["prepare"]
    folder.make("prepare")
    assert folder.stale() == ["refit", "publish"]


def test_a_chmod_outdates_nothing(folder):
    folder.after_a_tick(lambda path: path.chmod(0o400))
    assert folder.stale() == []


def test_a_temporary_input_that_is_gone_outdates_nothing(folder):
    folder.matrix.unlink()
    assert folder.stale() == []


@pytest.mark.parametrize(
    ("file", "old", "new", "stale"),
    [
        ("cli.py", "The expression matrix.", "A matrix.", []),
        ("readers/settings.py", "What the rows of the matrix are", "The rows", []),
        ("core/errors.py", "What elscreen raises", "Errors", []),
        ("core/errors.py", "A fault the user can mend", "A fault", []),
        ("report/page.py", "import ", "import  ", ["publish"]),
        ("selection/rounds.py", "import ", "import  ", ["refit", "publish"]),
    ],
)
def test_code_outdates_its_steps_and_help_texts_do_not(folder, monkeypatch, file, old, new, stale):
    copy = shutil.copytree(layout.PACKAGE, folder.root / "copy", ignore=lambda *_: ["__pycache__"])
    text = (copy / file).read_text("utf-8")
    assert old in text
    (copy / file).write_text(text.replace(old, new), "utf-8")
    monkeypatch.setattr(dependencies, "PACKAGE", copy)
    monkeypatch.setattr(dependencies, "_hash_of", cache(dependencies._hash_of.__wrapped__))
    assert folder.stale() == stale


@pytest.mark.parametrize("harm", [os.unlink, lambda path: path.write_bytes(b"\xff{")])
def test_jobs_without_readable_stamps_are_stale(folder, harm):
    for path in (folder.work / "stamps").iterdir():
        harm(path)
    assert folder.stale() == CHAIN


def test_a_final_file_that_was_written_over_is_published_again(folder):
    (folder.work.parent / "summary.json").write_text("summary.JSON")
    assert folder.stale() == ["publish"]


def profile_with(tmp_path, text):
    (tmp_path / "site").mkdir(exist_ok=True)
    (tmp_path / "site" / "config.yaml").write_text(text)
    return {"cwd": tmp_path, "env": os.environ | {"SNAKEMAKE_PROFILE": "site"}}


@pytest.mark.xdist_group("finished")
def test_without_records_or_triggers_only_the_changed_steps_rerun(finished, tmp_path):
    change = ("max_rounds=1", "validation=false", "stability=false")
    run = finished.copied_to(tmp_path / "copy")
    shutil.rmtree(run.outdir / ".snakemake")
    dry = run.go(*change, succeeds=False, **profile_with(tmp_path, "dry-run: true"))
    assert "does not hold the results that were asked for" in dry.stderr
    by_time = profile_with(tmp_path, "rerun-triggers: mtime")
    assert "Nothing to be done" in run.go(**by_time).stderr

    run.go(*change, **by_time)
    # The stack takes its weights from the folds, even without validation.
    assert run.rules_run() == {"decide", "fold", "results", "write_report", "publish"}
    summary = elscreen.open_results(run.outdir).summary
    assert (summary["rounds"], summary["stop_reason"]) == (1, "max_rounds")
    assert "validation: true" in summary["validation"]["skipped"]


@pytest.mark.xdist_group("plain")
def test_plain_snakemake_follows_the_response_and_keeps_names_and_our_report(
    unstarted, checkout, tmp_path
):
    run = replace(unstarted, outdir=tmp_path / "2024_01_15")
    files = [f"expression={run.data / 'counts.tsv'}", f"samples={run.data / 'samples.csv'}"]

    def snakemake(response, *options):
        config = [*files, *run.settings, f"response={response}", "outdir=2024_01_15"]
        command = [sys.executable, "-m", "snakemake", "-s", checkout / "Snakefile", "--cores=2"]
        command += ["--config", *config, "--rerun-triggers=mtime", *options]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    snakemake("gene5")
    shutil.rmtree(run.outdir / ".snakemake")
    snakemake("y")
    assert json.loads((run.outdir / "summary.json").read_text())["selected"]
    assert elscreen.open_results(run.outdir).config["response"] == "y"
    assert not (run.outdir / "work" / "holder").exists()

    ours = run.published()["report.html"]
    assert re.search(r"goes to \S+snakemake-report.html", snakemake("y", "--report"))
    assert run.published()["report.html"] == ours
    assert b"ranking.tsv" in run.published()["snakemake-report.html"]
    assert "Nothing to be done" in run.go().stderr


@pytest.mark.slow
def test_samples_whose_folders_are_renamed_get_a_fresh_result(cli, tmp_path):
    rng, quant = np.random.default_rng(0), tmp_path / "quant"
    for k in range(12):
        (quant / f"s{k:02d}").mkdir(parents=True)
        reads = rng.poisson(100 * np.exp(0.2 * rng.normal(size=60) + (np.arange(60) < 5) * k / 6))
        table = {"Name": [f"g{j}" for j in range(60)], "Length": 1000, "EffectiveLength": 900.0}
        table |= {"TPM": 1e6 * reads / reads.sum(), "NumReads": reads}
        pd.DataFrame(table).to_csv(quant / f"s{k:02d}" / "quant.sf", sep="\t", index=False)
    times = "".join(f"s{k:02d},{k}\n" for k in range(12))
    (tmp_path / "samples.csv").write_text(f"sample,day\n{times}s99,-3\n")
    asked = {"expression": quant, "samples": tmp_path / "samples.csv", "response": "day"}
    command = ["run", *(f"--{key}={value}" for key, value in asked.items()), "--model=trend"]
    cli(*command, "--outdir", tmp_path / "out")
    (quant / "s11").rename(quant / "s99")  # the files keep their order, content and times
    shutil.rmtree(tmp_path / "out" / ".snakemake")
    cli(*command, "--outdir", tmp_path / "out")
    found = elscreen.open_results(tmp_path / "out")
    with warnings.catch_warnings(action="ignore", category=elscreen.ElscreenWarning):
        fresh = elscreen.analyse(**asked, model="trend", progress=False)
    assert "s99" in found.samples["sample"].tolist()
    pd.testing.assert_frame_equal(found.ranking, fresh.ranking)

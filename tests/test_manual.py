"""The README and docs/: their links lead somewhere, and their commands run."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer

import elscreen
from elscreen.cli import app

CHECKOUT = Path(__file__).parents[1]
PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
with_the_tutorial = pytest.mark.xdist_group("tutorial")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def run_in(folder, *command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def run_shell_blocks(name, folder):
    return run_in(folder, "bash", "-ec", "".join(blocks(CHECKOUT / "docs" / name, "sh")))


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), f"{target}#{anchor}"


@each_page
def test_commands_and_make_targets_exist(page):
    targets = re.findall(r"^([\w-]+):", (CHECKOUT / "Makefile").read_text(), re.M)
    assert set(re.findall(r"(?:^|`)make ([\w-]+)", page.read_text("utf-8"), re.M)) <= set(targets)
    script = "".join(blocks(page, "sh")).replace("\\\n", "")
    for line in re.findall(r"^(?:\.venv/bin/)?elscreen (.*)", script, re.M):
        name, *words = shlex.split(line, comments=True)
        typer.main.get_command(app).commands[name].make_context(name, words)


@with_the_tutorial
def test_the_tutorial_finds_abl1_and_prints_what_it_shows(tutorial):
    folder, printed = tutorial
    results = elscreen.open_results(folder / "results")
    sets = results.sets.groupby("set")["feature"].agg(set).tolist()
    assert {"1636_g_at", "39730_at", "1635_at"} in sets
    assert results.selected["symbol"][0] == "ABL1"
    assert results.summary["validation"]["value"] >= 0.9
    page = CHECKOUT / "docs" / "tutorial.md"
    for line in "".join(blocks(page, "text")).splitlines():
        assert line in printed
    first = elscreen.open_results(folder / "first")
    quoted = " ".join(re.findall(r"^> (.*)", page.read_text("utf-8"), re.M))
    assert first.summary["warnings"][0].startswith(quoted)
    assert first.ranking.nsmallest(3, "specific_p")["symbol"].tolist() == ["ABL1"] * 3


@with_the_tutorial
def test_make_run_analyses_the_example_to_its_report(tutorial):
    folder, installed = tutorial[0], ["--old-file=.venv/installed"]
    (folder / "results" / "report.html").unlink()
    installed.append(f"BIN={Path(sys.executable).parent}")
    printed = run_in(
        folder, "make", "run", "--no-print-directory", f"--file={CHECKOUT / 'Makefile'}", *installed
    )
    assert "ABL1" in Path(printed.rpartition("Report: ")[2].strip()).read_text("utf-8")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*samples are (left out|also in the study)")
def test_the_python_examples_run(monkeypatch, capsys):
    monkeypatch.chdir(CHECKOUT)
    names = {}
    exec("".join(blocks(CHECKOUT / "docs" / "api.md", "python")), names)
    assert names["selection"].selected == names["results"].summary["selected"]
    assert "elscreen__count" in capsys.readouterr().out


@with_the_tutorial
def test_the_examples_for_new_samples_run(tutorial):
    run_shell_blocks("validation.md", tutorial[0])
    assert len((tutorial[0] / "predicted.tsv").read_text().splitlines()) == 1 + 128
    page = (CHECKOUT / "docs" / "validation.md").read_text("utf-8")
    named = set(re.findall(r"`(validation[\w.]+)`", page))
    assert named == {path.name for path in (tutorial[0] / "validation").iterdir()}


@with_the_tutorial
@pytest.mark.parametrize("kind", ["two classes", "three classes", "nothing selected"])
def test_the_r_example_runs(tutorial, tmp_path, kind):
    load = ["Rscript", "-e", "library(rhdf5)"]
    if not shutil.which("Rscript") or subprocess.run(load, capture_output=True).returncode:
        pytest.skip("needs R with rhdf5")
    (script,) = blocks(CHECKOUT / "docs" / "outputs.md", "r")
    folder = tutorial[0] if kind == "two classes" else tmp_path
    if kind != "two classes":
        X = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 20))).add_prefix("g")
        X = X.add_prefix("s", axis=0)
        sheet = pd.DataFrame({"y": list("abc") * 20}, X.index)
        X["g0"] += 4 * (np.arange(60) % 3) * (kind == "three classes")
        quick = {"stability": False, "validation": False, "progress": False}
        made = elscreen.analyse(X, sheet, response="y", outdir=folder / "results", **quick)
        assert made.selected.empty == (kind == "nothing selected")
    (folder / "example.R").write_text(script)
    best = elscreen.open_results(folder / "results").ranking["feature"][0]
    assert best in run_in(folder, "Rscript", "example.R")


@pytest.mark.slow
def test_a_small_version_of_the_papers_tables(tmp_path):
    config = ["--config", f"outdir={tmp_path}", "paper_repetitions=2"]
    run_in(CHECKOUT, "snakemake", "paper", "--cores", "2", *config)
    page = (tmp_path / "paper" / "tables.md").read_text("utf-8")
    assert all(f"## Table {number}\n" in page for number in range(1, 6))
    recall = dict(re.findall(r"^\| `(el|pearson)` \| 64 \| ([\d.]+)", page, re.M))
    assert float(recall["el"]) > 70 > float(recall["pearson"])

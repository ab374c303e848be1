"""The workflow as labs use Snakemake: a dry run, a module of another workflow, and conda."""

import os
import shutil
import subprocess
import sys
import sysconfig

import pytest

import elscreen
from elscreen.simulation.designs import simulate
from elscreen.simulation.files import write_dataset

pytestmark = pytest.mark.slow

LOCAL_RULES = "\nprint('local:', *workflow._localrules)\n"


def snakemake(folder, *words, **environment):
    command = [sys.executable, "-m", "snakemake", "--cores=2", *words]
    done = subprocess.run(
        command, cwd=folder, env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


@pytest.fixture
def manuals_snakefile(checkout):
    page = (checkout / "docs" / "workflow.md").read_text()
    return page.partition("```snakemake\n")[2].partition("```")[0]


def test_a_dry_run_in_a_fresh_clone_prints_the_plan(checkout, tmp_path):
    for name in ("Snakefile", "config.yaml", "workflow", "envs", "examples"):
        (tmp_path / name).symlink_to(checkout / name)
    plan = snakemake(tmp_path, "-n")
    assert all(f"\n{rule} " in plan for rule in ("prepare", "results", "write_report", "publish"))
    assert not list(tmp_path.rglob("*.h5"))


def test_a_module_follows_its_settings_and_an_input_that_a_rule_makes(manuals_snakefile, tmp_path):
    write_dataset(simulate("example1", n=60, p=20, seed=0), tmp_path / "raw")

    def would_prepare(text):
        (tmp_path / "Snakefile").write_text(text)
        shutil.rmtree(tmp_path / ".snakemake")
        return "Reading and preparing" in snakemake(tmp_path, "--dry-run")

    (tmp_path / "Snakefile").write_text(manuals_snakefile + LOCAL_RULES)
    printed = snakemake(tmp_path)
    selected = elscreen.open_results(tmp_path / "screen").summary["selected"]
    assert (tmp_path / "genes.txt").read_text().split() == selected != []
    local = set(printed.partition("local:")[2].partition("\n")[0].split())
    assert {"screen_decide", "screen_publish"} <= local and "screen_refit" not in local

    assert not would_prepare(manuals_snakefile)
    assert would_prepare(manuals_snakefile.replace('"y"', '"gene05"'))
    os.utime(tmp_path / "raw" / "samples.tsv", (1e9, 1e9))
    assert would_prepare(manuals_snakefile)


def test_a_prefix_moves_a_module_of_several_analyses(manuals_snakefile, tmp_path):
    write_dataset(simulate("example1", n=60, p=20, seed=0), tmp_path / "lab" / "raw")
    for old, new in {
        "    config: SCREEN\n": '    config: SCREEN\n    prefix: "lab"\n',
        '"response": "y"': '"response": ["y", "absent"], "shards": 1',
        'input: "screen/': 'input: "lab/screen/analyses/y/',
        'input: "raw/': 'input: "lab/raw/',
        'output: "matrix': 'output: "lab/matrix',
    }.items():
        assert old in manuals_snakefile
        manuals_snakefile = manuals_snakefile.replace(old, new)
    (tmp_path / "Snakefile").write_text(manuals_snakefile)
    snakemake(tmp_path)
    found = elscreen.open_results(tmp_path / "lab" / "screen" / "analyses" / "y")
    assert (tmp_path / "genes.txt").read_text().split() == found.summary["selected"] != []
    assert not (tmp_path / "screen").exists()
    assert "Nothing to be done" in snakemake(tmp_path)


# As much of conda as Snakemake uses. Its environments hold the libraries but, with -S, no
# editable elscreen.
CONDA = """#!/bin/sh
case "$1" in
  --version) echo "conda 25.1.0" ;;
  info) echo '{{"platform": "linux-64", "conda_prefix": "{home}"}}' ;;
  config) echo '{{"get": {{"channel_priority": "strict"}}}}' ;;
  env) for word; do [ "$last" = --prefix ] && mkdir -p "$word"; last=$word; done; true ;;
esac
"""
PYTHON = """#!/bin/sh
touch {home}/used
PYTHONPATH=$PYTHONPATH:{libraries} exec {python} -S "$@"
"""


def test_jobs_in_conda_find_an_installed_elscreen(checkout, tmp_path):
    installed, home = tmp_path / "site" / "elscreen", tmp_path / "conda"
    shutil.copytree(checkout / "elscreen", installed)
    for name in ("workflow", "envs"):  # as in a wheel
        shutil.copytree(checkout / name, installed / name)
    scripts = {
        "bin/conda": CONDA,
        "bin/activate": "export PATH={home}/env:$PATH; unset PYTHONPATH",
        "env/python": PYTHON,
    }
    places = {"home": home, "python": sys.executable, "libraries": sysconfig.get_path("purelib")}
    for name, text in scripts.items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(text.format(**places))
        (home / name).chmod(0o755)
    write_dataset(simulate("example1", n=60, p=20, seed=0), tmp_path)
    words = ["out/work/study.h5", "-s", installed / "workflow" / "Snakefile", "--sdm", "conda"]
    words += ["--config", "expression=expression.tsv.gz", "samples=samples.tsv", "response=y"]
    path = f"{home / 'bin'}{os.pathsep}{os.environ['PATH']}"
    snakemake(tmp_path, *words, "outdir=out", PYTHONPATH=str(installed.parent), PATH=path)
    assert (home / "used").exists() and (tmp_path / "out" / "work" / "study.h5").is_file()

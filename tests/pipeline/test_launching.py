"""What Snakemake is given, and what is made of its failures."""

import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from snakemake.cli import parse_config
from snakemake.settings.types import ConfigSettings

from elscreen.pipeline.runner import WORKFLOW, Execution
from elscreen.pipeline.snakemake.failures import cause
from elscreen.pipeline.snakemake.startup import as_typed


@pytest.mark.parametrize("name", ["config.yaml", "profile.yaml", "config.v8+.yaml"])
def test_a_relative_profile_is_found_from_the_output_folder(tmp_path, monkeypatch, name):
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / name).touch()
    monkeypatch.chdir(tmp_path)
    assert Execution(profile="site").arguments() == ["--profile", str(tmp_path / "site")]
    assert Execution(profile=f"site/{name}").arguments()[1] == str(tmp_path / "site" / name)
    monkeypatch.setenv("SNAKEMAKE_PROFILE", "site")
    assert Execution().arguments() == ["--cores", "all", "--profile", str(tmp_path / "site")]


def test_a_folder_of_logs_does_not_hide_a_shipped_profile(tmp_path, monkeypatch):
    (tmp_path / "slurm").mkdir()
    monkeypatch.chdir(tmp_path)
    assert Execution(profile="slurm").arguments()[1] == str(WORKFLOW / "profiles" / "slurm")


def config_from(*assignments, files=()):
    given = ConfigSettings(parse_config(assignments), files, list(assignments))
    return as_typed(given.overwrite_config, SimpleNamespace(config_settings=given))


@pytest.mark.parametrize("text", ["2024_01_15", "010", "1.10", "1e3", "True", "nan"])
def test_a_name_that_looks_like_a_number_stays_as_typed(text):
    assert config_from(f"outdir={text}", "covariates=[01,b]") == {
        "outdir": text,
        "covariates": ["01", "b"],
    }


def test_config_files_keep_their_text_and_their_order(tmp_path):
    (tmp_path / "a.yaml").write_text("outdir: 2024-01-15\nresponse: no\nseed: 1\nfolds: 2\n")
    (tmp_path / "b.json").write_text('{"seed": 2}')
    config = config_from("folds=3", files=[tmp_path / "a.yaml", tmp_path / "b.json"])
    assert config == {"outdir": "2024-01-15", "response": "no", "seed": "2", "folds": "3"}


REFUSAL = "sbatch: error: Batch job submission failed: Invalid account or account/partition"


@pytest.mark.parametrize(
    ("text", "printed"),
    [
        (f"SLURM sbatch failed. The error message was '{REFUSAL}'.", []),
        ("Error submitting jobscript (exit code 1):", [REFUSAL]),
        ("Job submission failed with exception: Accounts:\nInvalid accountFor further error", []),
    ],
)
def test_a_refused_submission_shows_the_schedulers_line(text, printed):
    events = [{"kind": "failed", "rule": "prepare", "text": text}]
    message = cause(events, printed, Path("/out/work/snakemake.log"))
    assert "Invalid account" in message and "same command again" not in message
    assert "further" not in message


def test_a_missing_plugin_gets_the_install_command(unstarted, tmp_path):
    (tmp_path / "config.yaml").write_text("executor: not-installed\njobs: 2\n")
    command = [*unstarted.command(), "--profile", tmp_path]
    errors = subprocess.run(command, capture_output=True, text=True).stderr
    assert "pip install snakemake-executor-plugin-not-installed" in errors
    assert "same command again" not in errors


AS_ON_WINDOWS = """
import fcntl, importlib, os, pathlib, pkgutil, sys

def fsync_for_writers(descriptor, flags=fcntl.fcntl, get=fcntl.F_GETFL):
    if flags(descriptor, get) & os.O_ACCMODE == os.O_RDONLY:
        raise OSError(9, "Bad file descriptor")

os.fsync = fsync_for_writers
del os.getuid
sys.modules["fcntl"] = None

import numpy as np
import elscreen
from elscreen.store.atomic import atomic

for module in pkgutil.walk_packages(elscreen.__path__, "elscreen."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
X = np.random.default_rng(0).normal(size=(60, 20))
print(elscreen.screen(X, X[:, 3])["rank"].argmin())
with atomic(pathlib.Path("matrix.csv")) as partial:
    partial.write_text("gene,a,b")
sys.argv[1:] = ["run", "--expression=matrix.csv", "--response=y"]
elscreen.cli.main()
"""


@pytest.mark.slow
def test_without_getuid_and_fcntl_the_library_works_and_run_names_wsl(tmp_path):
    command = [sys.executable, "-c", AS_ON_WINDOWS]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "3\n", done.stderr
    assert done.returncode == 1 and "WSL" in done.stderr and "Traceback" not in done.stderr


WITHOUT_INTERNALS = """
import sys
from snakemake.cli import main
from elscreen.pipeline.snakemake import internals

read = internals._read
internals._read = lambda workflow, *rest: read(object(), *rest)
main(sys.argv[1:])
"""


def test_without_snakemakes_undocumented_names_the_workflow_runs(unstarted, tmp_path):
    files = [
        f"expression={unstarted.data / 'counts.tsv'}",
        f"samples={unstarted.data / 'samples.csv'}",
    ]
    command = [sys.executable, "-c", WITHOUT_INTERNALS, "-s", WORKFLOW / "Snakefile", "--cores=2"]
    command += ["--config", *files, "response=y", "model=trend", "outdir=out"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "out" / "ranking.tsv").read_text().count("\n") == 121
    assert not (tmp_path / "out" / "work" / "logs" / "fork_server.log").exists()

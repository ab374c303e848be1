"""Kills, a full disk, a failed shard and a second run, met by one folder in turn."""

import os
import resource
import signal
import subprocess

import psutil
import pytest

pytestmark = pytest.mark.xdist_group("faults")


def start_until(run, words, *settings):
    started = subprocess.Popen(
        run.command(*settings), stderr=subprocess.PIPE, text=True, start_new_session=True
    )
    assert any(words in line for line in started.stderr)
    return started


def find_job(started, step):
    while started.poll() is None:
        for child in psutil.Process(started.pid).children(recursive=True):
            try:
                if f"elscreen.pipeline {step} " in " ".join(child.cmdline()):
                    return child
            except psutil.NoSuchProcess:
                continue
    pytest.fail(f"the run ended before its {step} job was seen")


def small_disk():
    """A limit on file size fails writes as a full disk does, and needs no mount."""
    resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))


def test_every_fault_leaves_the_last_results_and_the_same_command_recovers(unstarted):
    run = unstarted
    run.go()
    good = run.published()

    # A different run that fails at its first step, for want of room.
    message = run.go("min_count=6", succeeds=False, preexec_fn=small_disk).stderr
    assert "no room left" in message
    assert run.published() == good

    # While a run goes on another is refused. Then all of its processes are killed.
    with start_until(run, "Reading and preparing") as started:
        os.killpg(started.pid, signal.SIGSTOP)
        assert "in use by another elscreen run" in run.go(succeeds=False).stderr
        os.killpg(started.pid, signal.SIGKILL)
    assert list((run.outdir / ".snakemake" / "locks").iterdir())

    # In a run with another setting, one shard dies.
    with start_until(run, "screening", "response_transform=rank") as started:
        find_job(started, "screen").kill()
        assert "rule screen failed or was killed" in started.stderr.read()
    assert started.returncode == 1

    # Only the command itself is killed, and its children must follow.
    with start_until(run, "selecting", "response_transform=rank") as started:
        job = find_job(started, "refit")
        started.kill()
    assert run.published() == good

    run.go()
    assert not job.is_running() or job.status() == psutil.STATUS_ZOMBIE
    assert "prepare" not in run.rules_run()
    again = run.published()
    for name in good.keys() - {"results.h5"}:
        assert again[name] == good[name], name
    assert not list(run.outdir.rglob("*.partial"))


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("max_round=3", "Did you mean 'max_rounds'"),
        ("covariates=bach", "bach"),
    ],
)
def test_bad_input_gets_one_message_and_no_result(unstarted, setting, message):
    errors = unstarted.go(setting, succeeds=False).stderr
    assert errors.count("error:") == 1
    assert message in errors.partition("error:")[2]
    assert not unstarted.outdir.exists() or not unstarted.published()


@pytest.mark.slow
def test_names_print_in_an_ascii_locale(cli, tmp_path, monkeypatch):
    (tmp_path / "matrix.csv").write_text("gene,a,b\nGène,1.5,2\nTP53,3,4\n", "utf-8")
    for name, value in {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}.items():
        monkeypatch.setenv(name, value)
    assert "Gène" in cli("inspect", tmp_path / "matrix.csv").stdout

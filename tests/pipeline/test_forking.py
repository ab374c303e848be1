"""A job forked from the server must behave as one that runs by itself."""

import os
import subprocess
import sys

import numpy as np
import pytest

from elscreen.pipeline.dependencies import step_settings
from elscreen.pipeline.forkserver.client import SERVER_VARIABLE
from elscreen.pipeline.forkserver.server import fork_server
from elscreen.pipeline.processes import run_in_forks
from elscreen.pipeline.settings import Settings
from elscreen.store.arrays import save

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
SETTINGS = step_settings(Settings(), "decide")


def decide(folder, rounds, environment):
    command = [sys.executable, "-X", "importtime", "-m", "elscreen.pipeline", "decide"]
    command += ["--settings", SETTINGS, "--rounds", rounds, "--out", "why.txt", "--log", "job.log"]
    (folder / "why.txt").unlink(missing_ok=True)
    return subprocess.run(
        command, cwd=folder, env=os.environ | environment, capture_output=True, text=True
    )


@pytest.mark.slow
def test_a_job_ends_the_same_with_a_server_without_and_after_its_end(tmp_path):
    (tmp_path / "work" / "logs").mkdir(parents=True)
    (folder := tmp_path / "elsewhere").mkdir()
    save(folder / "round.h5", {"selected": np.arange(0), "model": np.arange(0)})

    def check(environment, is_forked):
        done = decide(folder, "round.h5", environment)
        assert (done.returncode, (folder / "why.txt").read_text()) == (0, "nothing_selected")
        assert ("pydantic" not in done.stderr) == is_forked
        failed = decide(folder, "absent.h5", environment)
        assert failed.returncode == 1
        assert failed.stderr.count("error: Step decide failed") == 1

    with fork_server(tmp_path / "work") as environment:
        assert list(environment) == [SERVER_VARIABLE]
        check(environment, is_forked=True)
    check(environment, is_forked=False)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_forked_tasks_come_back_in_order():
    done = run_in_forks([lambda k=k: (k, os.getpid()) for k in range(5)], processes=2)
    assert [k for k, _ in done] == list(range(5))
    assert os.getpid() not in [pid for _, pid in done]

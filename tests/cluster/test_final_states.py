"""The wrappers of sacct and squeue, against stand-ins for SLURM's clients."""

import os
import subprocess

import pytest

FORGOTTEN = "echo 'slurm_load_jobs error: Invalid job id specified' >&2; exit 1"
UNREACHABLE = "echo 'slurm_load_jobs error: Unable to contact slurm controller' >&2; exit 1"


@pytest.fixture
def sacct(checkout, tmp_path):
    def ask(sacct, squeue=FORGOTTEN):
        for name, body in {"squeue": squeue, "sacct": sacct}.items():
            (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
            (tmp_path / name).chmod(0o755)
        path = os.pathsep.join([str(checkout / "workflow/slurm"), str(tmp_path), os.defpath])
        return subprocess.run(["sacct", "a b"], env={"PATH": path}, capture_output=True, text=True)

    return ask


@pytest.mark.parametrize(
    ("state", "squeue", "told"),
    [
        ("CANCELLED by 123", UNREACHABLE, "CANCELLED"),
        ("PREEMPTED", "echo PREEMPTED", "CANCELLED"),
        ("PREEMPTED", FORGOTTEN, "CANCELLED"),
        ("PREEMPTED", "echo PENDING", "PENDING"),
        ("PREEMPTED", UNREACHABLE, "PENDING"),
        ("NODE_FAIL", "echo COMPLETING", "PENDING"),
        ("NODE_FAIL", "echo NODE_FAIL", "NODE_FAIL"),
    ],
)
def test_a_job_has_ended_unless_slurm_will_run_it_again(sacct, state, squeue, told):
    listing = sacct(f"echo '16|COMPLETED'; echo '17|{state}'; echo '18|RUNNING'", squeue).stdout
    assert listing == f"16|COMPLETED\n17|{told}\n18|RUNNING\n"


def test_other_output_and_failures_pass_through(sacct):
    done = sacct('echo "  $1 "; echo busy >&2; exit 3')
    assert (done.stdout, done.stderr, done.returncode) == ("  a b \n", "busy\n", 3)

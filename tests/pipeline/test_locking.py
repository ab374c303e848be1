"""A folder's lock, where `flock` does not reach the other run."""

import errno
import fcntl
import os
import socket
import time

import pytest

from elscreen import InputError
from elscreen.pipeline import locking
from elscreen.pipeline.progress import Progress
from elscreen.pipeline.project import check_project
from elscreen.pipeline.runner import Execution, run_workflow


@pytest.fixture
def local_flock(monkeypatch):
    """As from another node of a Lustre with `localflock`: the lock is always granted."""
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)


def test_a_run_on_another_host_keeps_its_locks_and_files(tmp_path, monkeypatch, local_flock):
    (tmp_path / "matrix.csv").touch()
    (tmp_path / ".snakemake" / "locks").mkdir(parents=True)
    config = {"expression": str(tmp_path / "matrix.csv"), "response": "y", "outdir": str(tmp_path)}
    monkeypatch.setattr(socket, "gethostname", lambda: "login1")
    with locking.hold_folder(tmp_path / "work"):
        monkeypatch.setattr(socket, "gethostname", lambda: "login2")
        before = set(tmp_path.rglob("*"))
        with pytest.raises(InputError, match="in use by another elscreen run, on login1"):
            run_workflow(check_project(config), Execution(), Progress())
        assert set(tmp_path.rglob("*")) == before
    with locking.hold_folder(tmp_path / "work"):
        assert (tmp_path / "work" / "holder").read_text() == "login2"


@pytest.mark.parametrize(("host", "silence"), [("elsewhere", 130), (socket.gethostname(), 0)])
def test_a_killed_holder_is_replaced(tmp_path, host, silence):
    (tmp_path / "holder").write_text(host)
    os.utime(tmp_path / "holder", (time.time() - silence,) * 2)
    with locking.hold_folder(tmp_path):
        assert (tmp_path / "holder").read_text() == socket.gethostname()


def test_a_long_run_stays_the_holder(tmp_path, monkeypatch):
    monkeypatch.setattr(locking, "_SECONDS_BETWEEN_TOUCHES", 0.01)
    with locking.hold_folder(tmp_path):
        os.utime(tmp_path / "holder", (0, 0))
        for _ in range(1000):
            if (tmp_path / "holder").stat().st_mtime:
                break
            time.sleep(0.01)
        assert (tmp_path / "holder").stat().st_mtime > 0


def test_without_any_flock_a_second_run_on_this_host_is_refused(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    with locking.hold_folder(tmp_path), pytest.raises(InputError, match="free 2 minutes later"):
        locking.hold_folder(tmp_path).__enter__()

"""The processes of a run: how they start, mark their messages, share work, and end together."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from elscreen.pipeline.layout import PACKAGE

MESSAGE_PREFIX = "elscreen: "
ERROR_PREFIX = f"{MESSAGE_PREFIX}error: "
EVENT_PREFIX = "elscreen event: "
MEMORY_PREFIX, CPU_PREFIX = "Peak MB: ", "CPU seconds: "  # the last two lines of a job's log
MEMORY_ASKED = "ELSCREEN_MEM_MB"  # in a job's environment

_POLL_SECONDS = 0.1
_SECONDS_TO_CANCEL = 2
_inherited_tasks: list[Callable[[], Any]] = []


def python_command() -> list[str]:
    """This interpreter, for a job. A checkout need not be installed in it."""
    if not (PACKAGE.parent / "Snakefile").exists():
        return [sys.executable, "-P"]
    search = [str(PACKAGE.parent), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
    path = os.pathsep.join(dict.fromkeys(filter(None, search)))
    return ["env", f"PYTHONPATH={path}", sys.executable, "-P"]


def conda_python_command(work: Path) -> list[str]:
    """The interpreter of a rule's conda environment, which holds only elscreen's dependencies.

    It finds this very elscreen through a link, and none of the libraries installed beside it.
    """
    link = (work / "python" / PACKAGE.name).absolute()
    if link.resolve() != PACKAGE.resolve():
        link.parent.mkdir(parents=True, exist_ok=True)
        link.unlink(missing_ok=True)
        link.symlink_to(PACKAGE)
    return ["env", f"PYTHONPATH={link.parent}", "python", "-P"]


def exit_with_parent(cancel_jobs: bool = False) -> None:
    """After a SIGKILL of the parent, do not go on writing under the next run's feet."""
    parent = os.getppid()
    if cancel_jobs:
        signal.signal(signal.SIGINT, signal.default_int_handler)  # `&` in a script ignores it

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_POLL_SECONDS)
        if cancel_jobs:
            for stream in (1, 2):  # their reader is gone, and a write would raise
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
            os.kill(os.getpid(), signal.SIGINT)  # Snakemake withdraws what it has submitted
            time.sleep(_SECONDS_TO_CANCEL)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def run_in_forks(tasks: list[Callable[[], Any]], processes: int) -> list[Any]:
    """Run tasks that hold the GIL on several cores, and return their results in order.

    The forks inherit the tasks, so only the results are pickled. Forking these libraries is safe
    only on Linux; elsewhere the tasks run one after another.
    """
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    processes = min(processes, len(tasks))
    if processes < 2 or sys.platform != "linux":
        return [task() for task in tasks]
    context = multiprocessing.get_context("fork")
    with ProcessPoolExecutor(processes, context, _inherit, (tasks,)) as pool:
        return list(pool.map(_run_task, range(len(tasks))))


def _inherit(tasks: list[Callable[[], Any]]) -> None:
    exit_with_parent()
    _inherited_tasks[:] = tasks


def _run_task(number: int) -> Any:
    return _inherited_tasks[number]()

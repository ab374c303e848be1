"""Python-bound tasks on several cores, in forks of a job."""

import multiprocessing
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

from elscreen.pipeline.processes import exit_with_parent

Result = TypeVar("Result")

_inherited: list[Callable[[], Any]] = []


def in_forks(tasks: list[Callable[[], Result]], processes: int) -> list[Result]:
    """Only the results are pickled. Only on Linux is it safe to fork the libraries."""
    processes = min(processes, len(tasks))
    if processes < 2 or sys.platform != "linux":
        return [task() for task in tasks]
    with ProcessPoolExecutor(
        processes, multiprocessing.get_context("fork"), _inherit, (tasks,)
    ) as pool:
        return list(pool.map(_do, range(len(tasks))))


def _inherit(tasks: list[Callable[[], Any]]) -> None:
    exit_with_parent()
    _inherited[:] = tasks


def _do(number: int) -> Any:
    return _inherited[number]()

"""Trials on all cores, and a choice of a benchmark's parts."""

import argparse
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.printing import print_table
from elscreen.core.arrays import Floats
from elscreen.core.errors import ElscreenWarning

FIRST_SEED = 1_000_000  # above all that the method was tuned on


def _start_worker() -> None:
    threadpool_limits(1)
    warnings.simplefilter("ignore", ElscreenWarning)


def on_all_cores(trial: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    with ProcessPoolExecutor(os.cpu_count(), initializer=_start_worker) as pool:
        return list(pool.map(trial, items))


def repeat(trial: Callable[[int], Any], times: int) -> Floats:
    return np.array(on_all_cores(trial, range(FIRST_SEED, FIRST_SEED + times)))


def parser_of(parts: Mapping[str, Any], description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    return parser


def print_parts(parts: Mapping[str, Any], description: str | None) -> None:
    """Each part is a function from the studies' folder to rows, a title and a header."""
    parser = parser_of(parts, description)
    parser.add_argument("studies", type=Path, help="the folder with peers.tsv and folds.tsv")
    arguments = parser.parse_args()
    for rows, title, header in map(parts.__getitem__, arguments.only):
        print_table(title, header, rows(arguments.studies))

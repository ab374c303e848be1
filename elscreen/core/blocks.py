"""Walking a matrix in blocks that fit the cache, on several threads."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeAlias, TypeVar

import numpy as np

from elscreen.core.arrays import Block, FeatureSource, Ints
from elscreen.core.errors import InputError

# Arrays by name, each with one entry a feature.
Columns: TypeAlias = dict[str, np.ndarray]

_VALUES_PER_BLOCK = 1 << 18
_VALUES_PER_READ = 1 << 20
_FEWEST_FEATURES = 16  # unless they have more values than a read
_LEAST_DENSITY = 1 / 16  # bounds a sparse block's size, should it have to be made dense

Item = TypeVar("Item")
Result = TypeVar("Result")


def thread_count(threads: int | None) -> int:
    """`threads`, or by default the cores that this process is allowed."""
    if threads is not None:
        if threads < 1:
            raise InputError(f"threads is {threads}. Give 1 or more, or None for all cores.")
        return int(threads)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = (os.environ.get(name, "") for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"))
    return max(min([cores or 1, *(int(limit) for limit in limits if limit.isdigit())]), 1)


def _keep_freed_memory() -> None:
    """Saves a page fault for every page of every block, which is up to half of a screen's time.

    glibc keeps freed memory only up to twice the largest allocation, below 32 MB, that it has
    given back. This one is never touched, and so costs nothing.
    """
    np.empty(31 << 20, np.uint8)


def in_parallel(
    work: Callable[[Item], Result], items: Iterable[Item], threads: int, ahead: int = 4
) -> Generator[Result, None, None]:
    """Items and results may be large, so each thread works only so many `ahead` of their use."""
    _keep_freed_memory()
    if threads == 1:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        pending: deque[Future[Result]] = deque()
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > ahead * threads:
                yield pending.popleft().result()
        yield from (future.result() for future in pending)
    finally:
        pool.shutdown(cancel_futures=True)


def map_blocks(
    work: Callable[[Block], Columns],
    source: FeatureSource,
    start: int,
    stop: int,
    threads: int,
    *,
    spares_zeros: bool = False,
) -> Columns:
    """Apply `work` to features `start` to `stop`. It must treat each feature on its own.

    Work that `spares_zeros` costs only what is stored, and gets a sparse matrix as it was read.
    """
    density = max(source.n_stored / (source.n_samples * source.n_features), _LEAST_DENSITY)
    fewest = int(np.clip(_VALUES_PER_READ / (density * source.n_samples), 1, _FEWEST_FEATURES))
    per_block = max(int(_VALUES_PER_BLOCK / (density * source.n_samples)), fewest)
    per_read = int(min(_VALUES_PER_READ / (density * source.n_samples), (stop - start) / 32))
    per_read = max(per_read // per_block, 1) * per_block

    def read_and_work(first: int) -> Columns:
        block = source.read(first, min(first + per_read, stop))
        if isinstance(block, np.ndarray):
            rows = range(0, len(block), per_block)
            return concatenate([work(block[row : row + per_block]) for row in rows])
        if spares_zeros:
            return work(block)
        # A sparse block costs what its fullest row does, so put like with like.
        lengths = np.diff(block.indptr)
        order = np.argsort(lengths, kind="stable")
        runs = _runs(lengths[order], per_block)
        columns = concatenate([work(block[order[run]]) for run in runs])
        back = np.argsort(order)
        return {name: values[back] for name, values in columns.items()}

    return concatenate(list(in_parallel(read_and_work, range(start, stop, per_read), threads)))


def _runs(lengths: Ints, most_rows: int) -> list[slice]:
    """Cut rows of rising length into blocks, with fewer in each where they are long."""
    runs, stop = [], len(lengths)
    while stop:
        size = min(max(_VALUES_PER_READ // max(int(lengths[stop - 1]), 1), 1), most_rows, stop)
        runs.append(slice(stop - size, stop))
        stop -= size
    return runs[::-1]


def concatenate(parts: Sequence[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

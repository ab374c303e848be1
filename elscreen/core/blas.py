"""One BLAS thread, which makes a result the same on any number of cores."""

import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache

from threadpoolctl import ThreadpoolController

_lock, _limits, _holders = threading.Lock(), ExitStack(), [0]


@lru_cache(maxsize=1)
def _controller(has_scipy: bool) -> ThreadpoolController:
    """Finding the libraries takes milliseconds. SciPy brings its own when it is imported."""
    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is the whole process's, so it lasts until the last thread has left."""
    with _lock:
        _limits.enter_context(_controller("scipy.linalg" in sys.modules).limit(limits=1))
        _holders[0] += 1
    try:
        yield
    finally:
        with _lock:
            _holders[0] -= 1
            if _holders[0] == 0:
                _limits.close()

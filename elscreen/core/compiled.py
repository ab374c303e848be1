"""The one numba wrapper, and a compile cache that is safe on shared file systems.

numba's default cache lies beside the source, which may be read-only, and misses an edit to a
kernel called from another file. Ours is a folder for each source, numba version and processor.
Call a kernel with one set of argument types: processes that race to fill the cache then write
the same entry, and numba's rename makes that harmless.
"""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba

from elscreen.core import numba_internals
from elscreen.core.cache import cache_folder

_SHARED_KERNELS = Path(__file__).parents[1] / "screening" / "kernels"

# Lets sums be vectorised, but keeps the meaning of NaN and infinity.
_FLOAT_FLAGS = {"reassoc", "contract", "nsz"}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on first use. It releases the GIL, so threads run it in parallel."""
    return _compile(function, fastmath=_FLOAT_FLAGS, allocates=True)


def tight_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that meets no NaN and allocates nothing.

    In return, passing it an array costs no reference counting.
    """
    return _compile(function, fastmath={*_FLOAT_FLAGS, "nnan"}, allocates=False)


def inline_kernel(function: Callable[..., Any]) -> Any:
    """A tight kernel that becomes part of its caller, whose loop can then be vectorised."""
    return _compile(function, fastmath={*_FLOAT_FLAGS, "nnan"}, allocates=False, forceinline=True)


# For kernels: min and max of two floats that can be vectorised, and prefetch(values, place),
# which starts to bring an element of a vector into the processor's cache.
lesser, greater, prefetch = numba_internals.instructions()


def _compile(function: Callable[..., Any], *, allocates: bool, **options: Any) -> Any:
    options |= {"nogil": True, "error_model": "numpy", **numba_internals.lean_options(allocates)}
    dispatcher = _cached(function, options) or numba.njit(function, **options)
    numba_internals.compile_once_for_all_constants(dispatcher)
    return dispatcher


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """The kernel with its cache in our folder, or None if it cannot be kept there."""
    folder = _cache_folder(Path(function.__code__.co_filename).parent)
    if folder is None:
        return None
    config: Any = numba.config
    users_folder, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        dispatcher: Any = numba.njit(function, cache=True, **options)
    except RuntimeError:  # numba could make no subfolder, here or in its default places
        return None
    finally:
        config.CACHE_DIR = users_folder
    place = Path(dispatcher.stats.cache_path)
    if not place.is_relative_to(folder):
        return None
    numba_internals.tolerate_a_full_disk(dispatcher)
    numba_internals.take_turns(
        dispatcher, place / f"{function.__module__}.{function.__name__}.lock"
    )
    return dispatcher


@cache
def _cache_folder(source_folder: Path) -> Path | None:
    return cache_folder(_fingerprint(source_folder))


def _fingerprint(source_folder: Path) -> str:
    """Covers the kernels of a folder and the shared ones, which are all that it may call."""
    processor = llvmlite.binding.get_host_cpu_features().flatten()
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {processor}".encode())
    digest.update(Path(__file__).read_bytes() + Path(numba_internals.__file__).read_bytes())
    for folder in dict.fromkeys([source_folder, _SHARED_KERNELS]):
        for path in sorted(folder.glob("*.py")):
            if b"kernel\ndef " in (source := path.read_bytes()):
                digest.update(source)
    return digest.hexdigest()[:16]

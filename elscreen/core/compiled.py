"""The one numba wrapper, and a compile cache that is safe on shared file systems.

numba's default cache lies beside the source, which may be read-only, and misses an edit to a
kernel called from another file. Ours is a folder for each source, numba version and processor.
Call a kernel with one set of argument types: processes that race to fill the cache then write
the same entry, and numba's rename makes that harmless.
"""

import hashlib
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
from llvmlite.ir import FunctionType, IntType, VoidType
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.types import unliteral
from numba.extending import intrinsic

_SHARED_KERNELS = Path(__file__).parents[1] / "screening" / "kernels"
_LONGEST_WAIT = 60  # seconds

# Lets sums be vectorised, but keeps the meaning of NaN and infinity.
_FLOAT_FLAGS = {"reassoc", "contract", "nsz"}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on first use. It releases the GIL, so threads run it in parallel."""
    return _compile(function, fastmath=_FLOAT_FLAGS, _nrt=True)


def tight_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that meets no NaN and allocates nothing.

    In return, passing it an array costs no reference counting.
    """
    return _compile(function, fastmath={*_FLOAT_FLAGS, "nnan"}, _nrt=False)


def inline_kernel(function: Callable[..., Any]) -> Any:
    """A tight kernel that becomes part of its caller, whose loop can then be vectorised."""
    return _compile(function, fastmath={*_FLOAT_FLAGS, "nnan"}, _nrt=False, forceinline=True)


def _llvm_function(name: str) -> Any:
    def typed(context: Any, first: Any, second: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            kind = values[0].type
            declared = builder.module.declare_intrinsic(
                name, [kind], FunctionType(kind, [kind] * 2)
            )
            return builder.call(declared, values, fastmath=("nnan", "nsz"))

        return numba.float64(numba.float64, numba.float64), generate

    return intrinsic(typed)


# min and max of two floats, for kernels. A loop over numba's own is not vectorised.
lesser, greater = _llvm_function("llvm.minnum"), _llvm_function("llvm.maxnum")


@intrinsic
def _prefetch(context: Any, values: Any, place: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, given[0])
        address = builder.bitcast(builder.gep(array.data, [given[1]]), IntType(8).as_pointer())
        kind = FunctionType(VoidType(), [address.type, *[IntType(32)] * 3])
        declared = builder.module.declare_intrinsic("llvm.prefetch.p0", (), kind)
        # To be read, kept in every level of the cache, and data rather than code.
        builder.call(declared, [address, *(IntType(32)(flag) for flag in (0, 3, 1))])
        return context.get_dummy_value()

    return numba.void(values, numba.int64), generate


# prefetch(values, place), for kernels: start to bring an element of a vector into the cache.
prefetch: Any = _prefetch


class _OptionalCache(FunctionCache):
    """A full quota costs the next process a compilation, and no more."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(OSError):
            return super().load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher: Any = numba.njit(function, **options)
    _ignore_literals(dispatcher)
    folder = _cache_folder(Path(function.__code__.co_filename).parent)
    if folder is None:
        return dispatcher
    config: Any = numba.config
    users_folder, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        # If numba cannot make its subfolder, it turns to its default places, or else raises.
        with suppress(RuntimeError):
            store = _OptionalCache(function)
            if Path(store.cache_path).is_relative_to(folder):
                dispatcher._cache = store
                _take_turns(dispatcher, Path(store.cache_path))
    finally:
        config.CACHE_DIR = users_folder
    return dispatcher


def _ignore_literals(dispatcher: Any) -> None:
    """numba would compile a kernel anew for each constant that another passes it."""
    template_for = dispatcher.get_call_template

    def for_plain_types(given: Any, named: dict[str, Any]) -> Any:
        plain = {name: unliteral(kind) for name, kind in named.items()}
        return template_for(tuple(map(unliteral, given)), plain)

    dispatcher.get_call_template = for_plain_types


def _take_turns(dispatcher: Any, folder: Path) -> None:
    """While one process compiles a kernel, others wait for it to appear in the cache.

    A caller's lock is taken before its callee's, and kernels call in no circle.
    """
    compile_for, function = dispatcher.compile, dispatcher.py_func
    path = folder / f"{function.__module__}.{function.__name__}.lock"

    def in_turn(signature: Any) -> Any:
        with global_compiler_lock, _locked(path):
            return compile_for(signature)

    dispatcher.compile = in_turn


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """The lock only saves work, so go on without where there is none, or its holder is stuck."""
    with ExitStack() as held:
        with suppress(ImportError, OSError):
            import fcntl

            file, deadline = held.enter_context(path.open("a")), time.monotonic() + _LONGEST_WAIT
            while time.monotonic() < deadline:
                with suppress(BlockingIOError):
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(0.02)
        yield


@cache
def _cache_folder(source_folder: Path) -> Path | None:
    for root in _cache_roots():
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached code is executed, so never load it from another user's folder.
            if root.stat().st_uid != _user():
                continue
            folder = root / _fingerprint(source_folder)
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _cache_roots() -> list[Path]:
    chosen = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    home = Path(chosen or os.path.expanduser("~/.cache"))  # noqa: PTH111 (must not raise)
    return [home.absolute() / "elscreen", Path(tempfile.gettempdir()) / f"elscreen-{_user()}"]


def _user() -> int:
    """On Windows every file's st_uid is 0, and the temporary folder is the user's own."""
    return os.getuid() if hasattr(os, "getuid") else 0


def _fingerprint(source_folder: Path) -> str:
    """Covers the kernels of a folder and the shared ones, which are all that it may call."""
    processor = llvmlite.binding.get_host_cpu_features().flatten()
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {processor}".encode())
    digest.update(Path(__file__).read_bytes())
    for folder in dict.fromkeys([source_folder, _SHARED_KERNELS]):
        for path in sorted(folder.glob("*.py")):
            if b"kernel\ndef " in (source := path.read_bytes()):
                digest.update(source)
    return digest.hexdigest()[:16]

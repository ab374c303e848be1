"""Everything that elscreen uses of numba beyond its documented interface.

Each part only saves time, or survives a full disk. Where a name is gone, that part is left out and
the results are the same. pyproject.toml bounds numba to the versions that were tested.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from llvmlite.ir import FunctionType, IntType, VoidType
from numba.extending import intrinsic, register_jitable

_LONGEST_WAIT = 60  # seconds
_one_thread_compiles = threading.RLock()


def lean_options(allocates: bool) -> dict[str, bool]:
    """No C wrapper, and no counting of references in a kernel that makes no array."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    wanted = {"no_cfunc_wrapper": True, "_nrt": allocates}
    return {name: value for name, value in wanted.items() if hasattr(CPUTargetOptions, name)}


def tolerate_a_full_disk(dispatcher: Any) -> None:
    """A cache that cannot be read or written then costs a compilation, and no more."""

    def tolerant(method: Callable[..., Any]) -> Callable[..., Any]:
        def attempt(*given: Any, **named: Any) -> Any:
            with suppress(OSError):
                return method(*given, **named)

        return attempt

    with suppress(AttributeError):
        store = dispatcher._cache
        store.load_overload = tolerant(store.load_overload)
        store.save_overload = tolerant(store.save_overload)


def compile_once_for_all_constants(dispatcher: Any) -> None:
    """numba would compile a kernel anew for each constant that another passes it."""
    try:
        from numba.core.types import unliteral

        template_for = dispatcher.get_call_template
    except (ImportError, AttributeError):
        return

    def for_plain_types(given: Any, named: dict[str, Any]) -> Any:
        plain = {name: unliteral(kind) for name, kind in named.items()}
        return template_for(tuple(map(unliteral, given)), plain)

    dispatcher.get_call_template = for_plain_types


def take_turns(dispatcher: Any, lock: Path) -> None:
    """While one process compiles a kernel, others wait for it to appear in the cache.

    A caller's lock is taken before its callee's, and kernels never call each other in a circle.
    """
    if (compile_for := getattr(dispatcher, "compile", None)) is None:
        return

    def in_turn(*given: Any, **named: Any) -> Any:
        with _one_thread_compiles, _locked(lock):
            return compile_for(*given, **named)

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


def instructions() -> tuple[Any, Any, Any]:
    """min, max and prefetch, as LLVM's own instructions if numba's code generator allows it."""
    with suppress(ImportError):
        from numba.core.base import BaseContext

        if all(hasattr(BaseContext, name) for name in ("make_array", "get_dummy_value")):
            return _llvm_function("llvm.minnum"), _llvm_function("llvm.maxnum"), _prefetch
    return min, max, _no_prefetch


@register_jitable
def _no_prefetch(values: Any, place: int) -> None:
    pass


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

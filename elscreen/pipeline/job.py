"""One function of steps.py as a job, with its log, its stamp and one message if it fails."""

import argparse
import errno
import gc
import inspect
import logging
import os
import sys
import traceback
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from elscreen.core.errors import InputError
from elscreen.pipeline import steps
from elscreen.pipeline.dependencies import declared_settings
from elscreen.pipeline.processes import (
    CPU_PREFIX,
    ERROR_PREFIX,
    MEMORY_ASKED,
    MEMORY_PREFIX,
    MESSAGE_PREFIX,
)
from elscreen.pipeline.refusals import passing_on_refusals
from elscreen.pipeline.stamps import stamping
from elscreen.store.atomic import abandon_writes

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class _OneLine(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        prefix = {"WARNING": f"{MESSAGE_PREFIX}warning: ", "ERROR": ERROR_PREFIX}
        return prefix.get(record.levelname, MESSAGE_PREFIX) + " ".join(
            record.getMessage().splitlines()
        )


def _parse(step: Any, words: list[str]) -> dict[str, Any]:
    parser = argparse.ArgumentParser(prog=step.__name__)
    parser.add_argument("--log", type=Path, required=True)
    for name, parameter in inspect.signature(step).parameters.items():
        if parameter.annotation == list[Path]:
            parser.add_argument(f"--{name}", type=Path, nargs="*", default=[])
        elif parameter.annotation == Path | None:
            parser.add_argument(f"--{name}", type=Path, nargs="?")
        else:
            kind = declared_settings if name == "settings" else parameter.annotation
            parser.add_argument(f"--{name}", type=kind, required=True)
    return vars(parser.parse_args(words))


def _is_out_of_room(error: BaseException | None) -> bool:
    """HDF5 passes the cause on as text only, and may fail again while it closes the file."""
    if error is None:
        return False
    told = any(f"errno = {number}," in str(error) for number in _NO_ROOM)
    return told or getattr(error, "errno", None) in _NO_ROOM or _is_out_of_room(error.__context__)


def _start_log(path: Path) -> None:
    logging.raiseExceptions = False  # the log itself may be on the full disk
    steps.log.setLevel(logging.INFO)
    handlers: list[logging.Handler] = [logging.StreamHandler()]
    with suppress(OSError):
        handlers.append(logging.FileHandler(path, "w", "utf-8"))
    for handler in handlers:
        handler.setFormatter(_OneLine())
        steps.log.addHandler(handler)


def _fail(error: BaseException, step: str, log: Path) -> NoReturn:
    if isinstance(error, InputError):
        steps.log.error(str(error))
    elif _is_out_of_room(error):
        steps.log.error(
            f"There is no room left on the disk of {log.parents[2]}. "
            "Free some, then give the same command again: finished steps are kept."
        )
    elif isinstance(error, MemoryError):
        steps.log.error(f"Step {step} ran out of memory. Give it more, and run again.")
    else:
        steps.log.error(f"Step {step} failed ({error!r}). See {log}.")
        with suppress(OSError), log.open("a") as stream:
            traceback.print_exception(error, file=stream)
    abandon_writes()
    os._exit(1)


def _peak_megabytes() -> int:
    """With its largest child's, as a scheduler counts it."""
    import resource

    peaks = (
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    return round(sum(peaks) * (1 if sys.platform == "darwin" else 1024) / 1e6)


def run_job(name: str, *words: str) -> None:
    """Returns only if the job succeeded."""
    gc.set_threshold(100_000)  # a job is mostly imports, which leave no garbage
    step = getattr(steps, name)
    arguments = _parse(step, list(words))
    log = arguments.pop("log").absolute()
    _start_log(log)

    # h5py cannot raise a write that fails while it lets go of a dataset. It reports it through
    # these hooks and carries on, toward a broken file or a crash.
    def stop_if_out_of_room(unraisable: Any) -> None:
        if _is_out_of_room(unraisable.exc_value):
            _fail(unraisable.exc_value, name, log)

    sys.unraisablehook = stop_if_out_of_room
    sys.excepthook = lambda _, error, __: _fail(error, name, log)
    try:
        with stamping():
            passing_on_refusals(step, arguments)
    except BaseException as error:
        _fail(error, name, log)
    with suppress(OSError), log.open("a") as stream:
        asked = os.environ.get(MEMORY_ASKED, "?")
        print(f"{MEMORY_PREFIX}{_peak_megabytes()} of {asked} asked for", file=stream)
        print(f"{CPU_PREFIX}{sum(os.times()[:4]):.2f}", file=stream)

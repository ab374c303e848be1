"""Writes that leave the whole file or the old one, whenever the process dies."""

import glob
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_unfinished: set[Path] = set()


@contextmanager
def atomic(destination: Path) -> Iterator[Path]:
    """Yield a path to write to. It becomes `destination` if the block ends without an error."""
    destination.parent.mkdir(parents=True, exist_ok=True)
    for left_by_a_kill in destination.parent.glob(f".{glob.escape(destination.name)}.*.partial"):
        left_by_a_kill.unlink(missing_ok=True)
    partial = destination.with_name(f".{destination.name}.{os.getpid()}.partial")
    _unfinished.add(partial)
    try:
        yield partial
        # A network file system may report a full disk only now. Windows syncs only for a writer.
        with partial.open("r+b") as written:
            os.fsync(written.fileno())
        partial.replace(destination)
    finally:
        partial.unlink(missing_ok=True)
        _unfinished.discard(partial)


def abandon_writes() -> None:
    """For a process that must end without unwinding."""
    for partial in list(_unfinished):
        partial.unlink(missing_ok=True)

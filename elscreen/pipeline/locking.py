"""One run to an output folder.

`flock` is never stale, but on some cluster file systems it holds within one node only, and on
others not at all. So the holder also names its host in a file, which it keeps touching.
"""

import errno
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from elscreen.core.errors import InputError

# Set for a Snakemake whose parent holds the folder already.
FOLDER_IS_HELD = "ELSCREEN_HOLDS_FOLDER"

_POLL_SECONDS = 0.1
_POLLS_FOR_A_DYING_RUN = 30
_SECONDS_BETWEEN_TOUCHES = 10.0
_SILENT_MINUTES = 2  # NFS may show a file's time a minute late


@contextmanager
def hold_folder(work: Path) -> Iterator[int]:
    """Yield a descriptor. A child that inherits it holds the lock too."""
    work = work.absolute()  # Snakemake changes folder before it exits
    work.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(work / "lock", os.O_RDWR | os.O_CREAT, 0o666)
    try:
        locked = _lock(descriptor, work)
        _remove_dead_holder(work, locked)
        with _as_holder(work):
            yield descriptor
    finally:
        os.close(descriptor)


def _lock(descriptor: int, work: Path) -> bool:
    """False if the file system has no locks."""
    import fcntl  # not on Windows, where the module must still load

    for _ in range(_POLLS_FOR_A_DYING_RUN):
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno not in (errno.EAGAIN, errno.EACCES):
                return False
            time.sleep(_POLL_SECONDS)
        else:
            return True
    raise _in_use(work)


def _remove_dead_holder(work: Path, locked: bool) -> None:
    holder = work / "holder"
    try:
        host, touched = holder.read_text("utf-8", "replace"), holder.stat().st_mtime
    except FileNotFoundError:
        return
    if not (locked and host == socket.gethostname()):
        (work / "lock").touch()  # the file server's clock, since the nodes' may differ
        if (work / "lock").stat().st_mtime - touched < 60 * _SILENT_MINUTES:
            raise _in_use(
                work,
                f", on {host or 'another host'}",
                f" If it was killed, the folder is free {_SILENT_MINUTES} minutes later.",
            )
    holder.unlink(missing_ok=True)


@contextmanager
def _as_holder(work: Path) -> Iterator[None]:
    holder, released = work / "holder", threading.Event()

    def keep_touching() -> None:
        while not released.wait(_SECONDS_BETWEEN_TOUCHES):
            with suppress(OSError):
                os.utime(holder)

    try:
        holder.touch(exist_ok=False)  # of two hosts that start together, one fails here
    except FileExistsError:
        raise _in_use(work) from None
    try:
        holder.write_text(socket.gethostname(), "utf-8")
        threading.Thread(target=keep_touching, daemon=True).start()
        yield
    finally:
        released.set()
        holder.unlink(missing_ok=True)


def _in_use(work: Path, where: str = "", advice: str = "") -> InputError:
    return InputError(
        f"{work.parent} is in use by another elscreen run{where}. "
        f"Wait for it to end, or choose another outdir.{advice}"
    )

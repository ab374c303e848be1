"""How the processes of a run keep out of each other's way, and talk."""

import errno
import fcntl
import os
import signal
import threading
import time
from pathlib import Path

from elscreen.core.errors import InputError

MESSAGE_PREFIX = "elscreen: "
ERROR_PREFIX = f"{MESSAGE_PREFIX}error: "

# Set for a Snakemake whose parent holds the folder already.
FOLDER_IS_HELD = "ELSCREEN_HOLDS_FOLDER"

_POLL_SECONDS = 0.1
_SECONDS_TO_CANCEL = 2
_POLLS_FOR_A_DYING_RUN = 30


def exit_with_parent(cancel_jobs: bool = False) -> None:
    """After a SIGKILL of the parent, do not go on writing under the next run's feet."""
    parent = os.getppid()
    if cancel_jobs:
        signal.signal(signal.SIGINT, signal.default_int_handler)  # `&` in a script ignores it

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_POLL_SECONDS)
        if cancel_jobs:
            for stream in (1, 2):  # their reader is gone, and a write would raise
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
            os.kill(os.getpid(), signal.SIGINT)  # Snakemake withdraws what it has submitted
            time.sleep(_SECONDS_TO_CANCEL)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def hold_folder(work: Path) -> int | None:
    """Lock the folder until the returned descriptor is closed, or None if locks do not work here.

    The system lets go when the holders die, so this lock is never stale.
    """
    work.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(work / "lock", os.O_RDWR | os.O_CREAT, 0o666)
    for _ in range(_POLLS_FOR_A_DYING_RUN):
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno not in (errno.EAGAIN, errno.EACCES):
                os.close(descriptor)
                return None
            time.sleep(_POLL_SECONDS)
        else:
            return descriptor
    os.close(descriptor)
    raise InputError(
        f"{work.absolute().parent} is in use by another elscreen run. "
        "Wait for it to end, or choose another outdir."
    )

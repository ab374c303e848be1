"""How the processes of a run talk, and end together."""

import os
import signal
import threading
import time

MESSAGE_PREFIX = "elscreen: "
ERROR_PREFIX = f"{MESSAGE_PREFIX}error: "
CPU_PREFIX = "CPU seconds: "  # the last line of a job's log

_POLL_SECONDS = 0.1
_SECONDS_TO_CANCEL = 2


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

"""The process that local jobs are forked from. client.py has their side."""

import gc
import json
import os
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NoReturn

from elscreen.pipeline.forkserver import preloading
from elscreen.pipeline.forkserver.client import (
    SERVER_VARIABLE,
    STARTED,
    STREAMS,
    SUCCEEDED,
    address,
    is_own,
)
from elscreen.pipeline.processes import CPU_PREFIX, python_command

# A fork has only the thread that made it, so no library may start others.
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}


@contextmanager
def fork_server(work: Path) -> Iterator[dict[str, str]]:
    """Yield what jobs need in their environment. Only on Linux is it safe to fork the libraries."""
    if sys.platform != "linux":
        yield {}
        return
    name = f"elscreen-{os.urandom(16).hex()}"
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(address(name))
        listener.listen(socket.SOMAXCONN)
        log = (work / "logs" / "fork_server.log").absolute()
        server = subprocess.Popen(
            [*python_command(), "-m", __name__, str(listener.fileno()), str(log)],
            cwd=work.parent,
            env=os.environ | _ONE_THREAD,
            pass_fds=[listener.fileno()],
            stdin=subprocess.PIPE,  # closes when this process ends, however it does
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,  # a job that it fails does its own work, and says why
        )
    with server:
        try:
            yield {SERVER_VARIABLE: name}
        finally:
            server.kill()


def serve(listener: socket.socket, log: Path) -> NoReturn:
    signal.signal(signal.SIGCHLD, _reap)
    gc.disable()  # imports leave no garbage
    loader = preloading.Loader()
    loader.load_for("prepare")
    has_served = False
    while True:
        # Later jobs' libraries load while the first job runs, which they must not delay.
        patience = 0 if has_served and loader.has_more else None
        ready = select.select([sys.stdin, listener], [], [], patience)[0]
        if sys.stdin in ready:
            os._exit(0)
        if ready:
            with listener.accept()[0] as client, suppress(OSError, ValueError):
                if is_own(client):
                    has_served = True
                    _fork_job(listener, client, loader)
        else:
            loader.load_next()
        with suppress(OSError):
            log.write_text(f"{CPU_PREFIX}{time.process_time():.2f}\n")


def _reap(*_: object) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _fork_job(listener: socket.socket, client: socket.socket, loader: preloading.Loader) -> None:
    streams = socket.recv_fds(client, 1, len(STREAMS))[1]
    try:
        with client.makefile("rb") as lines:
            request = json.loads(lines.readline())
        loader.load_for(*request["argv"][1:])
        gc.freeze()  # or a fork's first collection would copy every page
        if os.fork() == 0:
            try:
                listener.close()
                for stream, number in zip(streams, STREAMS, strict=True):
                    os.dup2(stream, number)
                _do_job(client, **request)
            finally:
                os._exit(1)
    finally:
        for stream in streams:
            os.close(stream)


def _do_job(
    client: socket.socket, argv: list[str], folder: str, environment: dict[str, str]
) -> None:
    from elscreen.pipeline.job import run_job

    def end_with_client() -> None:
        with suppress(OSError):
            client.recv(1)
        os._exit(1)

    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    gc.enable()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv, tempfile.tempdir = argv, None
    client.sendall(STARTED)
    threading.Thread(target=end_with_client, daemon=True).start()
    run_job(*argv[1:])
    client.sendall(SUCCEEDED)
    os._exit(0)


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])), Path(sys.argv[2]))

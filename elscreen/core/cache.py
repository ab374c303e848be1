"""A folder of the user's own, for what is slow to make and the same in every run."""

import os
import tempfile
from pathlib import Path


def cache_folder(name: str) -> Path | None:
    """None if there is no place to write."""
    for root in _roots():
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached code is executed, so never load it from another user's folder.
            if root.stat().st_uid != _user():
                continue
            folder = root / name
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _roots() -> list[Path]:
    chosen = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    home = Path(chosen or os.path.expanduser("~/.cache"))  # noqa: PTH111 (must not raise)
    return [home.absolute() / "elscreen", Path(tempfile.gettempdir()) / f"elscreen-{_user()}"]


def _user() -> int:
    """On Windows every file's st_uid is 0, and the temporary folder is the user's own."""
    return os.getuid() if hasattr(os, "getuid") else 0

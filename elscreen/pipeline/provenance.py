"""What a result was made from."""

import hashlib
import platform
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import elscreen
from elscreen.pipeline.plan import data_files, source_hash
from elscreen.pipeline.settings import FILE_KEYS, Settings
from elscreen.prepare.settings import IN_MEMORY

_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "h5py", "scikit-learn")


def input_checksums(settings: Settings, keys: Sequence[str] = FILE_KEYS) -> list[dict[str, str]]:
    """An input that was given in memory has no checksum."""
    unsaved = [key for key in keys if getattr(settings, key) == IN_MEMORY]
    rows = [{"setting": key, "path": IN_MEMORY, "sha256": ""} for key in unsaved]
    for key, path in data_files(settings, keys):
        rows.append({"setting": key, "path": str(path.absolute()), "sha256": file_checksum(path)})
    return rows


def file_checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def file_times(path: Path) -> list[int]:
    """Size, mtime and ctime. While all three stay, so does the content."""
    found = path.stat()
    return [found.st_size, found.st_mtime_ns, found.st_ctime_ns]


def versions() -> dict[str, str]:
    from elscreen.store.results import FORMAT_VERSION

    return {
        "elscreen": elscreen.__version__,
        "elscreen_source": source_hash(
            "readers", "prepare", "screening", "models", "selection", "findings"
        ),
        "results_format": str(FORMAT_VERSION),
        "python": platform.python_version(),
        **{name: version(name) for name in _LIBRARIES},
    }

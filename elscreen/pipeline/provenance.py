"""What a result was made from."""

import hashlib
import platform
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import elscreen
from elscreen.pipeline.dependencies import source_hash
from elscreen.pipeline.settings import FILE_KEYS, Settings
from elscreen.prepare.settings import IN_MEMORY, INPUT_KEYS

LIBRARIES = ("numpy", "scipy", "pandas", "numba", "h5py", "scikit-learn")


def data_files(settings: Settings, keys: Sequence[str] = INPUT_KEYS) -> list[tuple[str, Path]]:
    """Each file that is read, with the setting that names it."""
    from elscreen.readers import input_files

    named = {key: getattr(settings, key) for key in keys}
    paths = {key: Path(path) for key, path in named.items() if path not in (None, IN_MEMORY)}
    # Under `module`, another rule may have yet to make the file.
    return [
        (key, file)
        for key, path in paths.items()
        for file in (input_files(path) if path.exists() else [path])
    ]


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
    """Size, mtime, ctime and inode. While all four stay, so does the content."""
    found = path.stat()
    return [found.st_size, found.st_mtime_ns, found.st_ctime_ns, found.st_ino]


def versions() -> dict[str, str]:
    from elscreen.store.results import FORMAT_VERSION

    return {
        "elscreen": elscreen.__version__,
        "elscreen_source": source_hash(
            "readers", "prepare", "screening", "models", "selection", "findings"
        ),
        "results_format": str(FORMAT_VERSION),
        "python": platform.python_version(),
        **{name: version(name) for name in LIBRARIES},
    }

"""What a result was made from."""

import hashlib
import platform
from collections.abc import Sequence
from importlib.metadata import version

import elscreen
from elscreen.pipeline.plan import data_files, source_hash
from elscreen.pipeline.settings import FILE_KEYS, Settings
from elscreen.prepare.settings import IN_MEMORY
from elscreen.store.results import FORMAT_VERSION

_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "h5py", "scikit-learn")


def input_checksums(settings: Settings, keys: Sequence[str] = FILE_KEYS) -> list[dict[str, str]]:
    """An input that was given in memory has no checksum."""
    unsaved = [key for key in keys if getattr(settings, key) == IN_MEMORY]
    rows = [{"setting": key, "path": IN_MEMORY, "sha256": ""} for key in unsaved]
    for key, path in data_files(settings, keys):
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        rows.append({"setting": key, "path": str(path.absolute()), "sha256": digest})
    return rows


def versions() -> dict[str, str]:
    return {
        "elscreen": elscreen.__version__,
        "elscreen_source": source_hash(
            "readers", "prepare", "screening", "models", "selection", "findings"
        ),
        "results_format": str(FORMAT_VERSION),
        "python": platform.python_version(),
        **{name: version(name) for name in _LIBRARIES},
    }

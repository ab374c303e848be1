"""The files behind an input: one, or the three of a 10x folder."""

import re
from pathlib import Path

from elscreen.core.errors import InputError, suggest

_COMPRESSED = r"(\.(gz|bz2|xz|zst))?"
_MATRIX = re.compile(rf"(.*?)(matrix)?\.mtx{_COMPRESSED}", re.IGNORECASE)


def input_files(path: str | Path) -> list[Path]:
    """Return the file itself or, for 10x data, the matrix, the genes and the barcodes."""
    path = Path(path)
    if not path.exists():
        neighbours = [file.name for file in path.parent.glob("*")]
        raise InputError(f"{path}: there is no such file.{suggest(path.name, neighbours)}")
    if path.is_dir():
        path = _only_matrix_in(path)
    named = _MATRIX.fullmatch(path.name)
    if named is None:
        return [path]
    prefix = named[1]
    return [path, _beside(path, prefix, "features", "genes"), _beside(path, prefix, "barcodes")]


def _only_matrix_in(folder: Path) -> Path:
    matrices = [file for file in _visible_files(folder) if _MATRIX.fullmatch(file.name)]
    if not matrices:
        raise InputError(
            f"{folder}: this folder has no matrix.mtx. Give a file, or the 10x folder that holds "
            "matrix.mtx, features.tsv and barcodes.tsv."
        )
    # An unpacked copy beside its archive is the same matrix.
    if len({file.name.lower().rpartition(".mtx")[0] for file in matrices}) > 1:
        raise InputError(
            f"{folder}: this folder has {len(matrices)} matrices. Give the path of one, such as "
            f"{matrices[0]}."
        )
    return matrices[0]


def _beside(matrix: Path, prefix: str, *names: str) -> Path:
    stem = re.escape(prefix.rstrip("._-"))
    for name in names:
        pattern = re.compile(rf"{stem}[._-]?{name}\.(tsv|txt|csv){_COMPRESSED}", re.IGNORECASE)
        for file in _visible_files(matrix.parent):
            if pattern.fullmatch(file.name):
                return file
    raise InputError(
        f"{matrix}: {prefix}{names[0]}.tsv is not beside it. A Matrix Market file has no ids of "
        "its own, so put its features and barcodes files in the same folder."
    )


def _visible_files(folder: Path) -> list[Path]:
    return sorted(file for file in folder.iterdir() if not file.name.startswith("."))

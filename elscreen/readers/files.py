"""The files behind an input: one, the three of 10x data, a zarr store's, or one a sample."""

import re
from collections import defaultdict
from pathlib import Path

from elscreen.core.errors import InputError, suggest

_COMPRESSED = r"(\.(gz|bz2|xz|zst))?"
_MATRIX = re.compile(rf"(.*?)(matrix)?\.mtx{_COMPRESSED}", re.IGNORECASE)
# What quantifiers write for a sample. Where a folder has several kinds, the first counts.
_SAMPLE_FILES = [
    r"quant\.genes\.sf",
    r"genes\.results",
    r"ReadsPerGene\.out\.tab",
    r"star_gene_counts\.tsv",
    r"\.sf",
    r"abundance\.tsv",
    r"isoforms\.results",
]
_TABLE = re.compile(rf"\.(txt|tsv|tab|csv|out|counts?|htseq|featurecounts?){_COMPRESSED}$", re.I)
_NO_SAMPLE = re.compile(
    r"(^|[._-])(readme|manifest|annotations?|meta_?data|summary|log|sj|barcodes|features)[._-]"
    r"|sample.?(sheet|info|table)|^(samples?|sheet|design|targets|coldata|pheno\w*|clinical)\.",
    re.IGNORECASE,
)
_PACKED = re.compile(r"\.(gz|bz2|xz|zst)$")
_DEEPEST = 3


def is_zarr(path: Path) -> bool:
    marks = (".zgroup", "zarr.json")
    return path.name.endswith(".zarr.zip") or any((path / mark).is_file() for mark in marks)


def is_matrix_market(path: Path) -> bool:
    return _MATRIX.fullmatch(path.name) is not None


def input_files(path: str | Path) -> list[Path]:
    """The files that are read. Those of 10x data are the matrix, the genes and the barcodes."""
    path = Path(path)
    if not path.exists():
        neighbours = [file.name for file in path.parent.glob("*")]
        raise InputError(f"{path}: there is no such file.{suggest(path.name, neighbours)}")
    if path.is_dir() and is_zarr(path):
        return sorted(file for file in path.rglob("*") if file.is_file())
    if path.is_dir() and not any(map(is_matrix_market, _visible_files(path))):
        return _one_file_a_sample(path)
    if path.is_dir():
        path = _only_matrix_in(path)
    named = _MATRIX.fullmatch(path.name)
    if named is None:
        return [path]
    prefix = named[1]
    return [path, _beside(path, prefix, "features", "genes"), _beside(path, prefix, "barcodes")]


def _one_file_a_sample(folder: Path) -> list[Path]:
    files = _files_below(folder, _DEEPEST)
    # An unpacked copy beside its archive is the same sample.
    unpacked = set(files)
    files = [f for f in files if not (_PACKED.search(f.name) and f.with_suffix("") in unpacked)]
    for ending in _SAMPLE_FILES:
        pattern = re.compile(rf"{ending}{_COMPRESSED}$", re.IGNORECASE)
        if len(found := [file for file in files if pattern.search(file.name)]) > 1:
            return found
    alike = defaultdict(list)
    for file in files:
        if (table := _TABLE.search(file.name)) and not _NO_SAMPLE.search(file.name):
            alike[len(file.parts), table[1].lower()].append(file)
    found = max(alike.values(), key=len, default=[])
    if len(found) < 2 or any(map(is_matrix_market, files)):
        raise InputError(
            f"{folder}: this folder has no matrix.mtx, and no table of counts for each sample. "
            "Give a file, a folder with one file a sample, or the 10x folder that holds "
            "matrix.mtx, features.tsv and barcodes.tsv."
        )
    return found


def _files_below(folder: Path, depth: int) -> list[Path]:
    files = []
    for entry in _visible_files(folder):
        if not entry.is_dir():
            files.append(entry)
        elif depth > 1:
            files += _files_below(entry, depth - 1)
    return files


def _only_matrix_in(folder: Path) -> Path:
    matrices = [file for file in _visible_files(folder) if _MATRIX.fullmatch(file.name)]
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

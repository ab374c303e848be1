"""The files behind an input: one, the three of 10x data, a zarr store's, or one a sample."""

import re
import zipfile
from collections import defaultdict
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from elscreen.core.errors import InputError, suggest
from elscreen.readers.decoding import read_lines
from elscreen.readers.source import Source

_ZARR_MARKS = (".zgroup", "zarr.json")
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
_TABLE = re.compile(
    rf"\.(txt|tsv|tab|csv|out|counts?|cnt|htseq|featurecounts?|results|sf|rcc){_COMPRESSED}$", re.I
)
# Names that usually belong to other tables. A file with such a name is judged by its content.
_SELDOM_A_SAMPLE = re.compile(
    r"(^|[._-])(readme|manifest|annotations?|meta_?data|summary|log|sj|barcodes|features)[._-]"
    r"|sample.?(sheet|info|table)|^(samples?|sheet|design|targets|coldata|pheno\w*|clinical)\.",
    re.IGNORECASE,
)
# STAR's junctions and logs, and kallisto's bootstraps.
_BY_PRODUCT = re.compile(
    rf"(SJ\.out\.tab|Log\.(final\.|progress\.|std\.)?out|bs_abundance_\d+\.tsv){_COMPRESSED}$"
)
_NORMALISED = re.compile(r"(?<=[._-])(fpkm[._-]uq|[fr]pkm|[tc]pm|normali[sz]ed)(?=[._-])", re.I)
_PACKED = re.compile(r"\.(gz|bz2|xz|zst)$")
_DEEPEST, _DEEPEST_LOOKED_AT = 3, 6
_LINES_COMPARED = 50


class SampleFiles(NamedTuple):
    """The tables of a folder with one file a sample."""

    usual: list[Path]  # of the commonest kind, by their names and places
    alike: list[Path]  # have another name or place, but the same genes and columns
    others: list[Path]


def is_zarr(path: Path) -> bool:
    if path.is_dir():
        return any((path / mark).is_file() for mark in _ZARR_MARKS)
    return path.name.endswith(".zarr.zip") or zarr_folder_in_zip(path) is not None


def zarr_folder_in_zip(path: Path) -> str | None:
    """Where a zip archive has its zarr store: "" for its top, or None if it has none."""
    if path.suffix.lower() != ".zip":
        return None
    try:
        with zipfile.ZipFile(path) as archive:
            members = [name.rpartition("/") for name in archive.namelist()]
    except (OSError, zipfile.BadZipFile):
        return None
    return min((at for at, _, name in members if name in _ZARR_MARKS), key=len, default=None)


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
        found = sample_files(path)
        return found.usual + found.alike
    if path.is_dir():
        path = _only_matrix_in(path)
    named = _MATRIX.fullmatch(path.name)
    if named is None:
        return [path]
    prefix = named[1]
    return [path, _beside(path, prefix, "features", "genes"), _beside(path, prefix, "barcodes")]


def sample_files(folder: Path) -> SampleFiles:
    files = _files_below(folder, _DEEPEST_LOOKED_AT)
    # An unpacked copy beside its archive is the same sample.
    unpacked = set(files)
    files = [f for f in files if not (_PACKED.search(f.name) and f.with_suffix("") in unpacked)]
    tables = [f for f in files if _TABLE.search(f.name) and not _BY_PRODUCT.search(f.name)]
    near = [file for file in tables if len(file.relative_to(folder).parts) <= _DEEPEST]
    usual = _of_one_quantifier(near)
    if not usual and not any(is_matrix_market(file) for file in files):
        likely = [file for file in near if not _SELDOM_A_SAMPLE.search(file.name)]
        usual = _commonest_kind(likely) or _commonest_kind(near)
    if not usual:
        raise InputError(
            f"{folder}: this folder has no matrix.mtx, and no table of counts for each sample. "
            "Give a file, a folder with one file a sample, or the 10x folder that holds "
            "matrix.mtx, features.tsv and barcodes.tsv."
        )
    rest = sorted(set(tables) - set(usual))
    model = _first_cells(usual[0]) if rest else {}
    measure = _measure_in_name(usual[0])
    alike = [f for f in rest if _measure_in_name(f) == measure and _is_like(f, model)]
    return SampleFiles(usual, alike, sorted(set(rest) - set(alike)))


def _of_one_quantifier(files: list[Path]) -> list[Path]:
    for ending in _SAMPLE_FILES:
        pattern = re.compile(rf"{ending}{_COMPRESSED}$", re.IGNORECASE)
        if len(found := [file for file in files if pattern.search(file.name)]) > 1:
            return found
    return []


def _commonest_kind(files: list[Path]) -> list[Path]:
    """Counts are taken before the FPKM beside them, as in GDC's older downloads."""
    kinds = defaultdict(list)
    for file in files:
        ending = _PACKED.sub("", file.name.lower()).rpartition(".")[2]
        kinds[_measure_in_name(file), len(file.parts), ending].append(file)
    most = max(map(len, kinds.values()), default=0)
    common = [kind for kind, found in kinds.items() if len(found) >= max(2, most / 2)]
    best = max(common, key=lambda kind: (not kind[0], len(kinds[kind])), default=None)
    return [] if best is None else kinds[best]


def _measure_in_name(file: Path) -> str:
    found = _NORMALISED.search(file.name)
    return found[0].lower() if found else ""


def _first_cells(file: Path, most_lines: int | None = None) -> dict[str, int]:
    """The first cell of each line, with the number of cells in that line."""
    try:
        with Source(file) as source, closing(read_lines(source)) as lines:
            rows = (re.split(r"[\t,; ]+", line.strip()) for line in islice(lines, most_lines))
            return {row[0].strip('"'): len(row) for row in rows if row[0][:1] not in "#"}
    except InputError:
        return {}


def _is_like(file: Path, model: dict[str, int]) -> bool:
    own = _first_cells(file, _LINES_COMPARED)
    return 2 * sum(model.get(gene) == width for gene, width in own.items()) > len(own)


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

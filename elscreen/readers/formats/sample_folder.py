"""A folder with one file a sample: STAR, HTSeq, featureCounts, salmon, kallisto, RSEM or GDC."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from elscreen.core.arrays import Block, Floats, Ints, Mask
from elscreen.core.guesses import Guess
from elscreen.core.names import (
    common_start,
    find_name,
    made_unique,
    plain,
    repeated,
    trimmed,
    visible,
)
from elscreen.core.notes import Notes, first_few
from elscreen.core.numbers import NumberReader, classify
from elscreen.readers import vocabulary
from elscreen.readers.decoding import read_lines
from elscreen.readers.files import sample_files
from elscreen.readers.formats.delimited import find_separator, split_lines
from elscreen.readers.formats.hdf5 import chosen_layer
from elscreen.readers.grid import Axis, Grid
from elscreen.readers.source import Source
from elscreen.readers.tables.cells import Rows, Table
from elscreen.readers.tables.layout import Layout
from elscreen.readers.tables.matrix import table_grid
from elscreen.readers.tables.measures import preference
from elscreen.readers.values import Spool, Walk, dense, dense_values

_STRANDS = ["unstranded", "forward", "reverse"]
_GDC_STRANDS = {"stranded_first": "forward", "stranded_second": "reverse"}
# An unstranded library has about half of its reads on each strand.
_STRANDED_SHARE = 0.8
_LENGTHS_SHELF = -1
_ANNOTATIONS = vocabulary.ANNOTATION_NAMES | {"efflength", "isopct"}
_COMPRESSED = re.compile(r"\.(gz|bz2|xz|zst)$", re.IGNORECASE)

_ENDING = re.compile(
    r"[._-]?ReadsPerGene|\.|[_-](quant|abundance|htseq|feature|gene|raw|read|count)", re.IGNORECASE
)
_OWN_ENDING = re.compile(
    r"([._-](htseq|(feature|raw|read|gene)?counts?|genes)|\.(results|txt|tsv|tab|csv|out|cnt))+$",
    re.IGNORECASE,
)


class _SampleFile(NamedTuple):
    genes: Axis
    measures: list[str]
    # Genes × measures.
    values: Floats
    lengths: Floats | None  # effective ones, from a program that quantifies transcripts


def sample_folder_grid(source: Source) -> Grid:
    paths = _files_to_read(source)
    first = _read_file(source, paths[0])
    spool, totals, are_whole = Spool(source), [], np.ones(len(first.measures), dtype=bool)
    is_gene = np.array([not vocabulary.SUMMARY_ROW.fullmatch(name) for name in first.genes.ids])
    for path in paths:
        file = first if path == paths[0] else _read_file(source, path)
        order = _in_order_of(first, file, replace(source, path=path), paths[0])
        values = file.values[order]
        if file.lengths is not None:
            spool.put(file.lengths[order], _LENGTHS_SHELF)
        totals.append(np.nansum(values[is_gene], axis=0))
        are_whole &= (values[is_gene] % 1 == 0).all(axis=0)
        for shelf, measure in enumerate(values.T):
            spool.put(np.ascontiguousarray(measure[None]), shelf)

    samples = _samples(source, paths)
    measure = _chosen_measure(source, first.measures, np.array(totals), samples.ids)
    shelf = first.measures.index(measure)

    by_sample: Walk = partial(spool.blocks, shelf)
    if source.settings.layer is None and preference(measure) == preference("count"):
        by_sample = _at_equal_lengths(source, by_sample, partial(spool.blocks, _LENGTHS_SHELF))
    shape = (len(paths), len(first.genes.ids))
    matrix = dense_values(source, shape, np.dtype(float), by_sample).transposed()
    are_counts = are_whole[shelf] or preference(measure) == preference("count")
    return Grid(
        "a folder with one file a sample",
        first.genes,
        samples,
        matrix,
        genes_in_rows=True,
        quantity="bulk counts" if are_counts else None,
    )


def _at_equal_lengths(source: Source, counts: Walk, lengths: Walk) -> Walk:
    """The counts that each gene would have at its mean length, with each sample's total kept.

    A switch to a longer isoform gives more reads from as many molecules. This is the remedy that
    tximport calls lengthScaledTPM.
    """
    if all(np.array_equal(one, other) for one, other in pairwise(lengths())):
        return counts
    if source.is_verbatim:
        source.info("the genes' effective lengths differ between samples. A run allows for that.")
        return counts
    Guess.LENGTHS.tell(source, "the counts were scaled to each gene's mean effective length.")
    mean = sum(lengths()) / sum(1 for _ in lengths())

    def scaled() -> Iterator[Block]:
        for own, length in zip(counts(), lengths(), strict=True):
            even = own * np.divide(mean, length, out=np.ones(len(length)), where=length * mean > 0)
            yield even * np.nansum(own) / (np.nansum(even) or 1)

    return scaled


def _files_to_read(source: Source) -> list[Path]:
    """The usual files, and those like them that are of further samples. All others are named."""
    sheet = getattr(source.settings, "samples", None)
    usual, alike, others = (
        [path for path in paths if not (sheet and path.resolve() == Path(sheet).resolve())]
        for paths in sample_files(source.path)
    )
    if not alike and not others:
        return usual
    listed = None if source.listed_samples is None else set(map(plain, source.listed_samples()))
    times = Counter(name for path in usual for name in set(_sample_names(source, path)))
    added, doubtful, spare = [], [], []
    for path in alike + others:
        # A name that several of the usual files have, such as "counts", is no sample's.
        names = [name for name in _sample_names(source, path) if times[name] < 2]
        in_sheet = [name for name in names if name in (listed or ())]
        is_further = bool(names) and not times[(in_sheet or names)[0]]
        if is_further and path in alike and (in_sheet or listed is None):
            added.append(path)
            times.update(names)
        elif is_further and (path in alike or (in_sheet and not times[names[0]])):
            doubtful.append(path)
        else:
            spare.append(path)

    def passed_over(paths: list[Path]) -> str:
        shown = [path.relative_to(source.path).as_posix() for path in sorted(paths)]
        return f"files like {usual[0].name!r} were read. Passed over: {first_few(shown, 200)}."

    if doubtful:
        source.warn(
            f"{passed_over(doubtful)} If these are samples, list them in the sheet, and give all "
            "samples the same kind of file."
        )
    if spare:
        source.info(passed_over(spare))
    return sorted(usual + added)


def _sample_names(source: Source, path: Path) -> list[str]:
    """What a sheet may call a file's sample, the likeliest first."""
    folders = path.relative_to(source.path).parts[-2::-1]
    first_word = re.findall(r"^[^\W\d_]+\d+(?=_)", path.name)  # GSM101 of GSM101_liver.txt
    return [plain(name) for name in (*_starts(path.name), *folders, *first_word, path.name)]


def _starts(name: str) -> list[str]:
    """A file's name, cut before each of its endings in turn."""
    return [name[: found.start()] for found in _ENDING.finditer(name) if found.start()]


def _read_file(folder: Source, path: Path) -> _SampleFile:
    with Source(path, folder.settings, Notes(), folder.scratch_folder) as source:
        table, layout = _table(source)
        grid = table_grid(table, layout)
        values = np.concatenate([dense(block) for block in grid.values.rows()])
    measures = [_GDC_STRANDS.get(name, name) for name in grid.columns.ids]
    # featureCounts heads its one column with the name of the sample's file.
    if len(measures) == 1 and preference(measures[0]) != preference("count"):
        measures = ["value"]
    described = grid.rows.table
    if "CodeClass" in described and described["CodeClass"].str.fullmatch(r"Endogenous\ds").any():
        raise source.error(
            "this is a NanoString PlexSet file, which holds up to eight samples. Export the raw "
            "counts from nSolver as one table, with a column for each sample, and give that."
        )
    name = vocabulary.first_named(described, ["effectivelength", "efflength"])
    lengths = None if name is None else pd.to_numeric(described[name], errors="coerce").fillna(0)
    return _SampleFile(grid.rows, measures, values, None if name is None else np.array(lengths))


def _table(source: Source) -> tuple[Table, Layout]:
    texts = read_lines(source)
    source.resources.callback(texts.close)
    numbered = enumerate(map(visible, texts), start=1)
    lines = [line for line in numbered if line[1].strip() and not line[1].startswith("#")]
    marks = [at for at, line in enumerate(lines) if line[1].strip("</>, ") == "Code_Summary"]
    if len(marks) == 2:  # NanoString's RCC file has its table between these two lines.
        lines = lines[marks[0] + 1 : marks[1]]
    if len(lines) < 2:
        raise source.error("the file has no genes. Make it again, or take it out of the folder.")
    separator = source.settings.separator or find_separator([text for _, text in lines[:60]])
    top, *rest = split_lines(lines, separator)
    header = [trimmed(cell) for cell in top.cells[0].as_py()]
    # Rows from all over the file: ENCODE's start with hundreds whose ids are numbers.
    spread = lines[1:20] + lines[20 :: 1 + len(lines) // 60]
    rows = [row for batch in split_lines(spread, separator) for row in batch.cells.to_pylist()]
    width = max(map(len, [header, *rows]))
    cells = pa.array([cell for row in rows for cell in row + [""] * (width - len(row))])
    n_numbers, n_words = (mask.reshape(-1, width).sum(axis=0) for mask in classify(cells))
    # kallisto writes -nan in every row of a sample that has no reads.
    is_nan = pc.match_substring(cells, "nan", ignore_case=True).to_numpy(zero_copy_only=False)
    is_number = (n_numbers > n_words) | (is_nan.reshape(-1, width).all(axis=0) & (n_words == 0))
    if not _is_header(header, is_number, source.path):
        numbers = [f"column {at + 1}" for at in range(1, len(header))]
        is_star = len(header) == 4 and is_number[1:4].all()
        header = ["gene_id", *(_STRANDS if is_star else numbers)]
        if len(header) > 2 and not is_number[1]:  # HTSeq's --additional-attr
            header[1] = "gene_name"
    else:
        top = Rows(top.line_numbers[1:], top.cells[1:])
        header = [""] * (len(is_number) == len(header) + 1) + header
    is_measure = [
        at > 0 and number and plain(name) not in _ANNOTATIONS
        for at, (name, number) in enumerate(zip(header, is_number, strict=False))
    ]
    annotations = [at for at, measured in enumerate(is_measure) if not measured]
    numbers_read = NumberReader(source.settings.decimal, separator == ";")
    table = Table(source, "one sample's table", header, chain([top], rest), numbers_read)
    return table, Layout(annotations, np.flatnonzero(is_measure))


def _is_header(first: list[str], is_number: Mask, path: Path) -> bool:
    """A header may end in a number, if that is the sample's name: "gene_id 101"."""
    are_words = classify(pa.array(first))[1]
    if are_words[-1] or not first[-1] or not first[0] or plain(first[0]) in _ANNOTATIONS:
        return True
    has_word_above_numbers = (are_words & is_number[: len(first)])[1:].any()
    # A first gene's count could equal the file's name by chance, but a gene's id has digits.
    is_own_name = first[-1] in _starts(path.name) and re.search("gene|id", first[0].lower())
    return bool(has_word_above_numbers or (is_own_name and not re.search(r"\d", first[0])))


def _in_order_of(first: _SampleFile, file: _SampleFile, source: Source, model: Path) -> Ints:
    if file.measures != first.measures:
        raise source.error(
            f"it has the columns {first_few(file.measures, 6)}, but {model} has "
            f"{first_few(first.measures, 6)}. Keep only one kind of file, one a sample, in the "
            "folder."
        )
    if file.genes.ids == first.genes.ids:
        return np.arange(len(first.genes.ids))
    own, wanted = (pd.Index(made_unique(f.genes.ids)) for f in (file, first))
    if odd := own.symmetric_difference(wanted).tolist():
        raise source.error(
            f"it has {len(own):,} rows and {model} has {len(wanted):,}; only one of them has "
            f"{first_few(odd)}. If a file is truncated, fetch it again; otherwise count all "
            "samples against the same annotation."
        )
    return own.get_indexer(wanted)


def _chosen_measure(source: Source, measures: list[str], totals: Floats, ids: list[str]) -> str:
    if source.settings.layer is not None:
        wanted = source.settings.layer
        if name := find_name(_GDC_STRANDS.get(wanted.lower(), wanted), measures):
            return name
        return chosen_layer(source, measures, measures[0])
    if set(_STRANDS) <= set(measures):
        forward, reverse = (totals[:, measures.index(strand)] for strand in _STRANDS[1:])
        return chosen_layer(source, measures, _strandedness(source, forward, reverse, ids))
    best, *others = sorted(measures, key=preference)
    if others and preference(best) == preference(others[0]):
        raise source.error(
            f"each file has several columns of numbers: {first_few(measures, 10)}. Set `layer` to "
            "the one to screen. If each is a matrix, give one file."
        )
    return chosen_layer(source, measures, best)


def _strandedness(source: Source, forward: Floats, reverse: Floats, ids: list[str]) -> str:
    has_reads = forward + reverse > 0
    share = forward[has_reads] / (forward + reverse)[has_reads]
    kinds = np.select(
        [share >= _STRANDED_SHARE, share <= 1 - _STRANDED_SHARE], _STRANDS[1:], _STRANDS[0]
    )
    by_kind = pd.Series(np.array(ids)[has_reads]).groupby(kinds).agg(list)
    if len(by_kind) == 1:
        Guess.MEASURE.tell(
            source,
            f"{np.median(share):.0%} of the reads are on the genes' own strand, so the libraries "
            f"are taken as {by_kind.index[0]}{'-stranded' * (by_kind.index[0] != _STRANDS[0])}.",
        )
        return str(by_kind.index[0])
    if len(by_kind):
        found = "; ".join(f"{kind}: {first_few(names, 2)}" for kind, names in by_kind.items())
        source.warn(
            f"the libraries differ in strandedness ({found}), so the unstranded counts were read. "
            "Consider the kind of library as a covariate."
        )
    return _STRANDS[0]


def _samples(source: Source, paths: list[Path]) -> Axis:
    """Name each sample by its file or, where all files have one name, by its folder."""
    names = [trimmed(_COMPRESSED.sub("", path.name)) for path in paths]
    below = [path.relative_to(source.path) for path in paths]
    # From the top or, where some lie deeper than others, from the files upwards.
    levels = chain.from_iterable(
        zip(*(path.parts[:-1][::step] for path in below), strict=False) for step in (1, -1)
    )
    folders = next((list(level) for level in levels if not repeated(level)), None)
    ids = folders if repeated(names) else _without_endings(names)
    if ids is None:
        ids = [path.as_posix() for path in below]
    table = {"sample": ids, "file": [path.name for path in paths]}
    if folders is not None:
        table["folder"] = folders
    return Axis([trimmed(name) for name in ids], pd.DataFrame(table, dtype=object))


def _without_endings(names: list[str]) -> list[str]:
    """Cut at the first word of the ending that is the program's: P1_tumour keeps its tumour."""
    ending = common_start([name[::-1] for name in names])[::-1]
    if cut := _ENDING.search(ending):
        names = [name[: cut.start() - len(ending)] for name in names]
    # Where the files' endings differ, each loses its own.
    bare = [_OWN_ENDING.sub("", name) for name in names]
    return names if repeated(bare) or not all(bare) else bare

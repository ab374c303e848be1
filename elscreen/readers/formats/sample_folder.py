"""A folder with one file a sample: STAR, HTSeq, featureCounts, salmon, kallisto, RSEM or GDC."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from elscreen.core.arrays import Block, Floats, Ints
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
from elscreen.readers.formats.delimited import find_separator, split_lines
from elscreen.readers.formats.hdf5 import chosen_layer
from elscreen.readers.grid import Axis, Grid
from elscreen.readers.source import Source
from elscreen.readers.tables.cells import Rows, Table
from elscreen.readers.tables.layout import Layout
from elscreen.readers.tables.matrix import table_grid
from elscreen.readers.tables.measures import preference
from elscreen.readers.values import Spool, dense, dense_values

_STRANDS = ["unstranded", "forward", "reverse"]
_GDC_STRANDS = {"stranded_first": "forward", "stranded_second": "reverse"}
# An unstranded library has about half of its reads on each strand.
_STRANDED_SHARE = 0.8
_ANNOTATIONS = vocabulary.ANNOTATION_NAMES | {"efflength", "isopct"}
_COMPRESSED = re.compile(r"\.(gz|bz2|xz|zst)$", re.IGNORECASE)


class _SampleFile(NamedTuple):
    genes: Axis
    measures: list[str]
    # Genes × measures.
    values: Floats


def sample_folder_grid(source: Source, paths: list[Path]) -> Grid:
    sheet = getattr(source.settings, "samples", None)
    paths = [path for path in paths if not (sheet and path.resolve() == Path(sheet).resolve())]
    first = _read_file(source, paths[0])
    spool, totals, are_whole = Spool(source), [], np.ones(len(first.measures), dtype=bool)
    is_gene = np.array([not vocabulary.SUMMARY_ROW.fullmatch(name) for name in first.genes.ids])
    for path in paths:
        file = first if path == paths[0] else _read_file(source, path)
        values = file.values[_in_order_of(first, file, replace(source, path=path), paths[0])]
        totals.append(np.nansum(values[is_gene], axis=0))
        are_whole &= (values[is_gene] % 1 == 0).all(axis=0)
        for shelf, measure in enumerate(values.T):
            spool.put(np.ascontiguousarray(measure[None]), shelf)

    samples = _samples(source, paths)
    measure = _chosen_measure(source, first.measures, np.array(totals), samples.ids)
    shelf = first.measures.index(measure)

    def by_sample() -> Iterator[Block]:
        return spool.blocks(shelf)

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


def _read_file(folder: Source, path: Path) -> _SampleFile:
    with Source(path, folder.settings, Notes(), folder.scratch_folder) as source:
        table, layout = _table(source)
        grid = table_grid(table, layout)
        values = np.concatenate([dense(block) for block in grid.values.rows()])
    measures = [_GDC_STRANDS.get(name, name) for name in grid.columns.ids]
    # featureCounts heads its one column with the name of the sample's file.
    if len(measures) == 1 and preference(measures[0]) != preference("count"):
        measures = ["value"]
    return _SampleFile(grid.rows, measures, values)


def _table(source: Source) -> tuple[Table, Layout]:
    texts = read_lines(source)
    source.resources.callback(texts.close)
    numbered = enumerate(map(visible, texts), start=1)
    lines = [line for line in numbered if line[1].strip() and not line[1].startswith("#")]
    if len(lines) < 2:
        raise source.error("the file has no genes. Make it again, or take it out of the folder.")
    separator = source.settings.separator or find_separator([text for _, text in lines[:60]])
    top, *rest = split_lines(lines, separator)
    rows = top.cells[:60].to_pylist()
    header = [trimmed(cell) for cell in rows[0]]
    is_number = np.zeros(max(map(len, rows)), dtype=bool)
    for row in rows[1:]:
        is_number[: len(row)] |= classify(pa.array(row))[0]
    if classify(pa.array(header[-1:]))[0][0]:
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
        if name := find_name(source.settings.layer, measures):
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
        source.info(
            f"{np.median(share):.0%} of the reads are on the genes' own strand, so the libraries "
            f"are taken as {by_kind.index[0]}{'-stranded' * (by_kind.index[0] != _STRANDS[0])}."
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
    levels = zip(*(path.parts[:-1] for path in below), strict=False)
    folders = next((list(level) for level in levels if not repeated(level)), None)
    ids = folders if repeated(names) else _without_common_ending(names)
    if ids is None:
        ids = [path.as_posix() for path in below]
    table = {"sample": ids, "file": [path.name for path in paths]}
    if folders is not None:
        table["folder"] = folders
    return Axis([trimmed(name) for name in ids], pd.DataFrame(table, dtype=object))


def _without_common_ending(names: list[str]) -> list[str]:
    """Cut at the first word of the ending that is the program's: P1_tumour keeps its tumour."""
    ending = common_start([name[::-1] for name in names])[::-1]
    cut = re.search(
        r"[._-]?ReadsPerGene|\.|[_-](quant|abundance|htseq|feature|gene|raw|read|count)",
        ending,
        re.IGNORECASE,
    )
    return names if cut is None else [name[: cut.start() - len(ending)] for name in names]

"""The matrix and its sheet, lined up, with all that is neither gene nor sample set aside."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from elscreen.core.arrays import Ints, entries_of
from elscreen.core.errors import InputError
from elscreen.core.guesses import guesses_among
from elscreen.core.notes import Notes, counted, first_few
from elscreen.prepare.matching.arrangement import arranged
from elscreen.prepare.matching.genes import with_gene_names
from elscreen.prepare.matching.sheet import (
    listed_ids,
    matched,
    open_sheet,
    oriented_by_sheet,
)
from elscreen.prepare.matching.subset import in_subset
from elscreen.prepare.normalisation.measurements import Measurements, identify_values
from elscreen.prepare.prepared import Dropped
from elscreen.prepare.settings import INPUT_KEYS, InputSettings
from elscreen.prepare.variables.among_genes import with_variables_in_sheet
from elscreen.prepare.variables.samples import response_gene
from elscreen.readers.expression import Expression, axes, oriented
from elscreen.readers.formats.detection import read_grid
from elscreen.readers.formats.memory import pointed_at
from elscreen.readers.grid import Grid
from elscreen.readers.sample_sheet import SampleSheet, own_sheet
from elscreen.readers.source import Source
from elscreen.readers.vocabulary import TOTAL_ROW, first_named

_FEWEST_CELLS_A_SUBJECT = 5
_COUNT_LAYERS = ["counts", "rawcounts", "countsraw", "count", "umi", "umis", "raw", "layersraw"]


class Inputs(NamedTuple):
    measured: Measurements
    sheet: SampleSheet  # the samples that take part, in the matrix's order
    response_gene: int | None
    dropped: Dropped


@contextmanager
def open_inputs(
    settings: InputSettings,
    progress: Callable[[str], None] = lambda step: None,
    scratch_folder: Path | None = None,
    objects: Mapping[str, Any] | None = None,
    read: Callable[[Source], Grid] = read_grid,
    threads: int = 1,
) -> Iterator[Inputs]:
    """`objects` are the inputs that are not files, by the names of their settings."""
    given = {key: getattr(settings, key) for key in INPUT_KEYS} | dict(objects or {})
    unopened = Source(Path(), settings, scratch_folder=scratch_folder, threads=threads)
    dropped = Dropped()
    source = pointed_at(unopened, given["expression"], "expression")
    with source, _naming_doubts(source.notes):
        progress(f"Reading {source.path.name}")
        expression, sheet = _read(source, given["samples"], dropped, read)
        if given["gene_names"] is not None:
            expression = with_gene_names(expression, given["gene_names"])
        expression, sheet = with_variables_in_sheet(expression, sheet, settings, dropped)
        gene = response_gene(expression, sheet, settings.response) if settings.response else None
        ids = pd.Index(expression.sample_ids)
        dropped.add("sample", ids[~ids.isin(sheet.cells.index)], "not in the sample sheet")
        sheet = in_subset(sheet, settings.subset, dropped)

        progress("Examining the values")
        yield Inputs(
            identify_values(expression, ids.isin(sheet.cells.index), settings), sheet, gene, dropped
        )


@contextmanager
def _naming_doubts(notes: Notes) -> Iterator[None]:
    """A refusal may follow from a guess, as "one class only" does from a label read as missing."""
    try:
        yield
    except InputError as error:
        warned = guesses_among(text for level, text in notes if level == "warning")
        for guess in (guess for guess in warned if guess["text"] not in str(error)):
            error.args = (f"{error}\nBefore that, {guess['text']}",)
        raise


def layer_to_sum(measured: Measurements, subjects: Ints, settings: InputSettings) -> str | None:
    """The layer of raw counts, if cells are to be pooled and the matrix that was read has none.

    A mean of log-normalised cells follows their depth, and so finds false differences.
    """
    source, others = measured.expression.source, measured.expression.grid.other_layers
    are_cells = len(subjects) >= _FEWEST_CELLS_A_SUBJECT * (subjects.max() + 1)
    is_set = settings.layer or settings.counts is False or settings.normalisation == "none"
    if is_set or not are_cells or (measured.are_counts and measured.survey.is_whole):
        return None
    whole = [name for name in others if _holds_counts(source, name)]
    plainest = first_named(whole, _COUNT_LAYERS) or (whole[0] if len(whole) == 1 else None)
    if plainest is None and whole:
        source.warn(
            f"its main matrix is not raw counts, so cells are averaged and not summed. Set `layer` "
            f"to the raw counts, which may be {first_few(whole)}."
        )
    return plainest


def _holds_counts(source: Source, layer: str) -> bool:
    settings = source.settings.model_copy(update={"layer": layer})
    grid = read_grid(replace(source, settings=settings, notes=Notes()))
    first = entries_of(next(grid.values.rows()))
    return bool(np.all((first >= 0) & (first % 1 == 0)) and first.max(initial=0) > 2)


def _read(
    source: Source, samples: Any, dropped: Dropped, read: Callable[[Source], Grid]
) -> tuple[Expression, SampleSheet]:
    """Return the matrix, and the sheet's rows for those of its samples that have one."""
    # The sheet is small, so a fault in it is found before a long read.
    sheet = None if samples is None else open_sheet(samples, source)
    if sheet is not None:
        source.listed_samples = partial(listed_ids, sheet)
    grid = read(source)
    if sheet is not None:
        sheet = arranged(sheet, grid.rows.ids, grid.columns.ids)
    expression = oriented(source, grid) if sheet is None else oriented_by_sheet(source, grid, sheet)
    n_genes, n_samples = expression.values.shape
    source.info(
        f"read {counted(n_genes, 'gene')} in {counted(n_samples, 'sample')} ({grid.format})."
    )
    for reason, names in expression.left_out.items():
        dropped.add("gene", names, reason)
    gene_axis, sample_axis = axes(expression.grid, expression.genes_in_rows)
    if sheet is None:
        sheet = own_sheet(source, grid.format, sample_axis)
        return expression, sheet.by_id(sheet.own_id_column or "")
    totals = {name for name in gene_axis.table if TOTAL_ROW.fullmatch(name)}
    if totals and (totals := totals & listed_ids(sheet)):
        source.warn(
            f"{first_few(sorted(totals))} is taken for a summary. Rename it if it is a sample."
        )
    sheet, left_over = matched(sheet, expression.sample_ids)
    if unread := [name for name in left_over if name in gene_axis.table]:
        raise source.error(
            f"the sheet lists {first_few(unread)}, which the matrix has as an annotation or as "
            "text, not as numbers. Correct that column, or take it out of the sheet."
        )
    dropped.add("sample", left_over, "not in the matrix")
    return expression, sheet

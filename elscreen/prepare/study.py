"""Read, match, preprocess, and hand over the study."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import compress
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike
from scipy.sparse import vstack

from elscreen.core.arrays import Block, FeatureSource, Ints
from elscreen.core.errors import InputError
from elscreen.core.sources import MemorySource
from elscreen.design.building import build_design
from elscreen.prepare.filtering import Dropped, GeneFilter
from elscreen.prepare.gene_names import with_gene_names
from elscreen.prepare.matching import matched, open_sheet, oriented_by_sheet, without_row_numbers
from elscreen.prepare.normalising import Normaliser, fit_normaliser
from elscreen.prepare.prepared import Study
from elscreen.prepare.samples import gene_values, read_variables, response_gene, usable_samples
from elscreen.prepare.settings import INPUT_KEYS, InputSettings
from elscreen.prepare.subset import in_subset
from elscreen.readers.detection import read_grid
from elscreen.readers.expression import Expression, axes, oriented
from elscreen.readers.memory import pointed_at
from elscreen.readers.notes import Notes, counted, some
from elscreen.readers.sample_sheet import SampleSheet, own_sheet
from elscreen.readers.scale import Survey, survey_values
from elscreen.readers.source import Source
from elscreen.readers.values import placed


class Keeper(Protocol):
    """Takes the prepared matrix, as consecutive blocks of features."""

    def __call__(
        self, blocks: Iterable[Block], *, n_samples: int, dtype: DTypeLike, sparse: bool
    ) -> FeatureSource: ...


def keep_in_memory(
    blocks: Iterable[Block], *, n_samples: int, dtype: DTypeLike, sparse: bool
) -> FeatureSource:
    if not sparse:
        return MemorySource(np.concatenate(list(blocks), dtype=dtype))
    values = vstack(list(blocks), format="csr", dtype=dtype)
    values.sum_duplicates()
    values.eliminate_zeros()
    return MemorySource(values)


def prepare_study(
    settings: InputSettings,
    keep: Keeper = keep_in_memory,
    progress: Callable[[str], None] = lambda step: None,
    *,
    is_time: bool = False,
    scratch_folder: Path | None = None,
    objects: Mapping[str, Any] | None = None,
) -> Study:
    """`objects` are the inputs that are not files, by the names of their settings."""
    for name in ("expression", "response"):
        if not getattr(settings, name):
            raise InputError(f"`{name}` is not set. {InputSettings.model_fields[name].description}")
    dropped = Dropped()
    given = {key: getattr(settings, key) for key in INPUT_KEYS} | dict(objects or {})
    unopened = Source(Path(), settings, scratch_folder=scratch_folder)
    with pointed_at(unopened, given["expression"], "expression") as source:
        progress(f"Reading {source.path.name}")
        expression, sheet = _read(source, given["samples"], dropped)
        if given["gene_names"] is not None:
            expression = with_gene_names(expression, given["gene_names"])
        gene = response_gene(expression, sheet, settings.response)

        progress("Examining the values")
        survey = survey_values(expression)
        normaliser = fit_normaliser(expression, survey, settings)
        sheet = usable_samples(expression, sheet, survey, normaliser, settings, dropped)
        sheet = in_subset(sheet, settings.subset, dropped)
        reasons = np.full(len(expression.genes), "", dtype=object)
        gene_response = None
        if gene is not None:
            gene_response = gene_values(expression, normaliser, gene, sheet.cells.index)
            reasons[gene] = "it is the response"
        variables = read_variables(sheet, settings, dropped, gene_response)
        try:
            design = build_design(variables, source.notes, is_time=is_time)
        except InputError as error:
            raise sheet.source.error(str(error)) from None

        progress("Preparing the genes")
        ids = variables.response.index
        samples = pd.Index(expression.sample_ids).get_indexer(ids)
        matrix = keep(
            _kept_blocks(expression, samples, GeneFilter.of(settings, survey), normaliser, reasons),
            n_samples=len(samples),
            dtype=np.float64 if normaliser.changes_values else expression.values.dtype,
            sparse=expression.values.is_sparse,
        )
        features = _features(expression, reasons, dropped)
    _conclude(source.notes, survey, dropped, len(samples), len(features))
    return Study(
        matrix=matrix,
        design=design,
        samples=pd.DataFrame({"sample": ids.tolist()}),
        covariates=variables.covariates[list(design.coding.levels)].reset_index(drop=True),
        features=features.reset_index(drop=True),
        dropped=dropped.table(),
        notes=pd.DataFrame(source.notes),
        recipe=normaliser.recipe,
    )


def _read(source: Source, samples: Any, dropped: Dropped) -> tuple[Expression, SampleSheet]:
    """Return the matrix, and the sheet's rows for those of its samples that have one."""
    # The sheet is small, so a fault in it is found before a long read.
    sheet = None if samples is None else open_sheet(samples, source)
    grid = read_grid(source)
    if sheet is not None:
        sheet = without_row_numbers(sheet, grid.rows.ids, grid.columns.ids)
    expression = oriented(source, grid) if sheet is None else oriented_by_sheet(source, grid, sheet)
    n_genes, n_samples = expression.values.shape
    source.info(
        f"read {counted(n_genes, 'gene')} in {counted(n_samples, 'sample')} ({grid.format})."
    )
    dropped.add("gene", expression.summary_rows, "a summary row, not a gene")
    dropped.add("gene", expression.decoy_rows, "a decoy or a contaminant")
    gene_axis, sample_axis = axes(expression.grid, expression.genes_in_rows)
    if sheet is None:
        sheet = own_sheet(source, grid.format, sample_axis)
        return expression, sheet.by_id(sheet.own_id_column or "")
    sheet, left_over = matched(sheet, expression.sample_ids)
    if unread := [name for name in left_over if name in gene_axis.table]:
        raise source.error(
            f"the sheet lists {some(unread)}, which the matrix has as an annotation or as text, "
            "not as numbers. Correct that column, or take it out of the sheet."
        )
    dropped.add("sample", left_over, "not in the matrix")
    return expression, sheet


def _kept_blocks(
    expression: Expression,
    samples: Ints,
    gene_filter: GeneFilter,
    normaliser: Normaliser,
    reasons: np.ndarray,
) -> Iterator[Block]:
    """Yield the genes that pass, preprocessed, and enter in `reasons` why the others do not."""
    for at, block in placed(expression.values.rows()):
        if len(samples) < block.shape[1]:
            block = block[:, samples]
        reasons[at] = np.where(reasons[at] == "", gene_filter.reasons(block), reasons[at])
        passes = reasons[at] == ""
        yield normaliser.apply(block if passes.all() else block[passes], samples)


def _features(expression: Expression, reasons: np.ndarray, dropped: Dropped) -> pd.DataFrame:
    for reason in filter(None, pd.unique(reasons)):
        dropped.add("gene", compress(expression.genes, reasons == reason), reason)
    if (reasons != "").all():
        raise expression.source.error(
            f"no gene is left to screen. {' '.join(dropped.summary('gene'))} Lower `min_count` or "
            "raise `max_missing`."
        )
    return pd.DataFrame({"feature": expression.genes, "symbol": expression.symbols})[reasons == ""]


def _conclude(notes: Notes, survey: Survey, dropped: Dropped, n_samples: int, n_genes: int) -> None:
    if survey.n_infinite:
        notes.warn(
            f"The matrix has {counted(survey.n_infinite, 'infinite value')}, taken as missing. If "
            "they are logarithms of 0, give the values before the logarithm instead."
        )
    if n_missing := int(survey.missing_per_sample.sum()):
        notes.info(
            f"The matrix has {counted(n_missing, 'missing value')}. Each gene is screened on the "
            "samples in which it was measured."
        )
    dropped.note(notes)
    notes.info(f"The analysis has {counted(n_samples, 'sample')} and {counted(n_genes, 'gene')}.")

"""New samples for a fitted model: the same genes, after the same preprocessing."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats, Ints
from elscreen.core.names import find_name, stable_id
from elscreen.core.notes import counted, first_few
from elscreen.design.columns.reading import Request, read_as_before
from elscreen.prepare.matching.sheet import matched, open_sheet, without_row_numbers
from elscreen.prepare.normalisation.measurements import as_plain_counts, only_genes, only_samples
from elscreen.prepare.normalisation.pooling import pool_expression
from elscreen.prepare.normalisation.scaling import Normaliser
from elscreen.prepare.normalisation.tmm import each_sample, tmm_factor
from elscreen.prepare.prepared import Recipe
from elscreen.prepare.variables.samples import has_one_of
from elscreen.readers.expression import Expression, axes, oriented
from elscreen.readers.formats.detection import read_grid
from elscreen.readers.formats.memory import pointed_at
from elscreen.readers.grid import Grid
from elscreen.readers.sample_sheet import own_sheet
from elscreen.readers.settings import ReadingSettings
from elscreen.readers.source import Source
from elscreen.readers.value_type.hidden_counts import Logarithm
from elscreen.readers.value_type.inference import ValueType, infer_value_type
from elscreen.readers.value_type.survey import Survey, survey_values
from elscreen.readers.values import dense, with_row_ranges

_SCALES = {"counts": "raw counts", "linear": "not logged", "logged": "logged or scaled"}
_LEAST_SHARE_OF_LIBRARY = 0.5
_TELLING_VALUES = 100


class NewSamples(NamedTuple):
    values: pd.DataFrame  # samples, or subjects, × features
    notes: list[str]
    # For each sample of the file, by its id, its row of `values`.
    rows: pd.Series


def read_new_samples(
    given: Any,
    recipe: Recipe,
    features: list[str],
    settings: ReadingSettings | None = None,
    *,
    variables: Sequence[str] = (),
    subject: str | None = None,
    samples: Any = None,
    subset: Mapping[str, list[str]] | None = None,
) -> NewSamples:
    """A gene that the file lacks is NaN.

    `variables` are the names of columns that the table may have beside its genes. If the
    study was pooled, so are these, by the column `subject` of `samples` or of the matrix's table.
    """
    with _source(given, settings) as source:
        if recipe.layer and source.settings.layer is None:
            source.settings = source.settings.model_copy(update={"layer": recipe.layer})
        grid = read_grid(source)
        expression = oriented(source, grid, _orientation(source, grid, {*features, *recipe.genes}))
        spare = {find_name(name, expression.genes) for name in variables} - {
            *features,
            *recipe.genes,
        }
        is_gene = np.array([gene not in spare for gene in expression.genes])
        expression = only_genes(expression, is_gene) if is_gene.any() else expression
        positions = _positions(expression, features)
        _report_absent(expression, features, positions)
        survey = survey_values(expression)
        _require_same_scale(source, survey, infer_value_type(survey, expression.values), recipe)
        if recipe.normalisation != "none" or recipe.log:
            expression = as_plain_counts(expression, survey, recipe)
        rows = pd.Series(range(len(expression.sample_ids)), expression.sample_ids)
        if recipe.pooling != "none" and subject is not None:
            subjects = _subjects(expression, samples, subject, subset or {})
            if subjects is not None:
                expression, rows = _pooled(expression, subjects, recipe)
            elif recipe.pooling == "sum" and survey.is_single_cell:
                raise source.error(
                    "these are single cells, and the model was fitted to each subject's sum. Give "
                    f"a sheet with the column {subject!r} as --samples."
                )
        raw = np.full((len(features), len(expression.sample_ids)), np.nan)
        for at, block in with_row_ranges(expression.values.rows()):
            here = (positions >= at.start) & (positions < at.stop)
            raw[here] = dense(block[positions[here] - at.start])
        normaliser = Normaliser(recipe, _sizes(expression, recipe))
    values = normaliser.apply(raw, np.arange(raw.shape[1]))
    if survey.n_infinite:
        source.warn(f"{counted(survey.n_infinite, 'infinite value')} taken as missing.")
    frame = pd.DataFrame(values.T, pd.Index(expression.sample_ids, name="sample"), features)
    return NewSamples(frame, [note.text for note in source.notes], rows)


def read_new_columns(
    given: Any,
    sample_ids: list[str],
    columns: list[str],
    settings: ReadingSettings | None = None,
    units: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Return `columns` of a sample sheet, or of a matrix's own table, for `sample_ids`.

    Numbers are floats, unless `settings.categorical` lists them, and labels are text. A missing
    cell is null, and so is the row of a sample that the sheet lacks.
    """
    with _source(given, settings) as source:
        sheet = without_row_numbers(open_sheet(given, source), list(sample_ids))
        sheet, _ = matched(sheet, list(sample_ids))
    request = Request(
        {},
        categorical=getattr(settings, "categorical", []),
        missing_values=getattr(settings, "missing_values", []),
        units=units or {},
    )
    frame = pd.DataFrame(index=sheet.cells.index)
    for name in columns:
        frame[name] = read_as_before(sheet, name, request)
    return frame.reindex(pd.Index(sample_ids, name="sample"))


def _subjects(
    expression: Expression, samples: Any, name: str, subset: Mapping[str, list[str]]
) -> pd.Series | None:
    """Each sample's subject, if the sheet has that column. A sample without one stands alone."""
    source, ids = expression.source, pd.Index(expression.sample_ids)
    if samples is None:
        own = axes(expression.grid, expression.genes_in_rows)[1]
        sheet = own_sheet(source, expression.grid.format, own)
    else:
        sheet = without_row_numbers(open_sheet(samples, source), list(ids))
    if find_name(name, list(sheet.cells)) is None:
        return None
    sheet, _ = matched(sheet, list(ids))
    labels = read_as_before(sheet, name, Request({}, categorical=[name]))
    keep = pd.Series(True, ids)
    for wanted, values in subset.items():
        column = find_name(wanted, list(sheet.cells))
        # A model of one cell type must not be given the sum of all. Whole subjects may stay.
        if column is not None and sheet.labels(column).groupby(labels).nunique().max() > 1:
            keep &= has_one_of(sheet, column, values, must_occur=False).reindex(
                ids, fill_value=False
            )
    if not keep.any():
        raise sheet.source.error("no sample is in the study's `subset`. Give samples that are.")
    labels = labels.reindex(ids)
    return labels.where(labels.notna(), ids)[keep]


def _pooled(
    expression: Expression, subjects: pd.Series, recipe: Recipe
) -> tuple[Expression, pd.Series]:
    rows, names = pd.factorize(subjects)
    expression = only_samples(expression, pd.Index(expression.sample_ids).isin(subjects.index))
    return pool_expression(expression, rows, list(names), recipe.pooling), pd.Series(
        rows, subjects.index
    )


def _source(given: Any, settings: ReadingSettings | None) -> Source:
    return pointed_at(Source(Path(), settings or ReadingSettings()), given, "new")


def _orientation(source: Source, grid: Grid, genes: set[str]) -> bool | None:
    in_rows, in_columns = (len(genes.intersection(axis.ids)) for axis in (grid.rows, grid.columns))
    if source.settings.orientation != "auto" or in_rows == in_columns:
        return None
    return in_rows > in_columns


def _positions(expression: Expression, wanted: list[str]) -> Ints:
    """Where each gene is, or −1. An Ensembl id may have another version."""
    stable = [stable_id(gene) for gene in expression.genes]
    times = Counter(stable)
    position = {gene: at for at, gene in enumerate(stable) if times[gene] == 1}
    position |= {gene: at for at, gene in enumerate(expression.genes)}
    found = [position.get(g, position.get(stable_id(g), -1)) for g in wanted]
    return np.array(found, dtype=np.int64)


def _report_absent(expression: Expression, features: list[str], positions: Ints) -> None:
    absent = [gene for gene, at in zip(features, positions, strict=True) if at < 0]
    if features and len(absent) == len(features):
        raise expression.source.error(
            f"it has none of the model's genes ({first_few(features)}); its own are "
            f"{first_few(expression.genes)}. Use the same kind of gene id, or set `gene_column`."
        )
    if absent:
        expression.source.warn(
            f"it lacks {len(absent)} of the model's genes: {first_few(absent, 50)}."
        )


def _is_on_another_scale(survey: Survey, value_type: ValueType, recipe: Recipe) -> bool:
    """A few samples or genes say less than a study, so only clear signs count."""
    if value_type.logarithm is not None and recipe.log_base not in (0, value_type.logarithm.base):
        return True
    if (
        survey.is_signed
        and recipe.pseudocount >= 1
        and (recipe.log or recipe.normalisation != "none")
    ):
        return True
    if recipe.scale == "counts":
        return not survey.is_often_whole and (
            value_type.scale == "logged" or not recipe.has_fractions
        )
    if recipe.has_fractions and value_type.scale == "counts" and not survey.n_fractional:
        return survey.n_nonzero > _TELLING_VALUES or survey.largest > 2 * recipe.largest
    if recipe.scale == "logged":
        return value_type.scale != "logged" and survey.largest > 10 * recipe.largest
    is_far_smaller = value_type.scale == "logged" and 100 * survey.largest < recipe.largest
    return is_far_smaller and survey.n_nonzero > _TELLING_VALUES


def _require_same_scale(
    source: Source, survey: Survey, value_type: ValueType, recipe: Recipe
) -> None:
    if _is_on_another_scale(survey, value_type, recipe):
        before = (
            str(Logarithm(recipe.log_base, recipe.pseudocount))
            if recipe.log_base
            else _SCALES[recipe.scale]
        )
        raise source.error(
            f"its values are on another scale than the study's. Those were "
            f"{before}; these look like {value_type.title}, from "
            f"{survey.smallest:.4g} to {survey.largest:.4g}. Give the new samples in the same "
            "form as the study's matrix."
        )


def _sizes(expression: Expression, recipe: Recipe) -> Floats:
    """Library sizes over the study's genes, whatever else the new file has."""
    if recipe.normalisation == "none":
        return np.ones(len(expression.sample_ids))
    positions = _positions(expression, recipe.genes)
    is_present = positions >= 0
    share = np.nansum(recipe.reference[is_present]) / np.nansum(recipe.reference)
    if share < _LEAST_SHARE_OF_LIBRARY:
        raise expression.source.error(
            f"its genes had only {share:.0%} of the study's counts, too few to find sequencing "
            "depth from. Give the counts of all genes, not just the model's."
        )
    if share < 1:
        expression.source.info(
            f"depth was found from genes with {share:.1%} of the study's counts."
        )
    if recipe.normalisation == "library_size":
        counted_genes = np.zeros(len(expression.genes), dtype=bool)
        counted_genes[positions[is_present]] = True
        values = expression.values.only_rows(counted_genes)
        sizes = survey_values(replace(expression, values=values)).sample_totals / share
    else:
        aligned = (
            np.where(is_present, c[positions], np.nan) for c in each_sample(expression.values)
        )
        sizes = np.array([np.nansum(c) * tmm_factor(c, recipe.reference) for c in aligned])
        sizes /= recipe.scaling_constant
    if empty := [name for name, size in zip(expression.sample_ids, sizes, strict=True) if not size]:
        expression.source.warn(f"samples without any count have no values: {first_few(empty)}.")
    return np.where(sizes > 0, sizes, np.nan)

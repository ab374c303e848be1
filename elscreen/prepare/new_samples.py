"""New samples for a fitted model: the same genes, after the same preprocessing."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats, Ints
from elscreen.core.errors import InputError
from elscreen.core.names import find_name
from elscreen.core.notes import counted, first_few
from elscreen.design.columns.reading import Request, numbers_or_labels, read_as_before
from elscreen.design.nuisance import adjusted_means
from elscreen.prepare.decisions import treatment
from elscreen.prepare.matching.arrangement import arranged
from elscreen.prepare.matching.genes import GeneFinder, with_gene_names
from elscreen.prepare.matching.sheet import listed_ids, matched, open_sheet
from elscreen.prepare.matching.subset import has_one_of
from elscreen.prepare.normalisation.measurements import (
    Measurements,
    as_plain_counts,
    identify_values,
    only_genes,
    only_samples,
)
from elscreen.prepare.normalisation.platform import FEWEST_TO_RESCALE
from elscreen.prepare.normalisation.pooling import pool_expression
from elscreen.prepare.normalisation.scaling import Normaliser, fit_normaliser
from elscreen.prepare.normalisation.tmm import each_sample, tmm_factor
from elscreen.prepare.prepared import Pooling, Recipe
from elscreen.prepare.settings import InputSettings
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
    # What the user must be told of how the genes were matched and the values converted.
    remarks: list[str]
    # The values are of another kind than the study's, and were prepared on their own.
    is_other_kind: bool


def read_new_samples(
    given: Any,
    recipe: Recipe,
    features: list[str],
    settings: InputSettings | None = None,
    *,
    samples: Any = None,
    gene_names: Any = None,
    symbols: Mapping[str, str] | None = None,
    pooled_by: Sequence[str] = (),
    adjusted_for: Sequence[str] = (),
    converts: bool = False,
) -> NewSamples:
    """Read `features` and prepare them by the study's recipe. A gene that the file lacks is NaN.

    `symbols` are the study's, by id. If the study pooled each subject's samples, so are these,
    apart for each value of the columns `pooled_by`, and `adjusted_for` these labels. With
    `converts`, values of another kind than the study's are prepared on their own, and not refused.
    """
    settings, symbols, remarks = settings or InputSettings(), symbols or {}, list[str]()
    with _source(given, settings) as source:
        grid = _grid(source, recipe, samples, remarks)
        known = {*features, *recipe.genes, *symbols.values()}
        expression = oriented(source, grid, _orientation(source, grid, known))
        if gene_names is not None:
            expression = with_gene_names(expression, gene_names)
        spare = {find_name(name, expression.genes) for name in settings.columns} - known
        is_gene = np.array([gene not in spare for gene in expression.genes])
        expression = only_genes(expression, is_gene) if is_gene.any() else expression
        survey = survey_values(expression)
        finder = GeneFinder(expression, survey.gene_totals, symbols)
        if finder.goes_by_symbol:
            remarks.append(
                f"its ids are not the study's, so genes were matched by symbol: {finder.n_found:,} "
                f"of the study's {len(symbols):,}."
            )
        positions = finder.positions(features)
        _report_absent(expression, features, positions)
        value_type = infer_value_type(survey, expression.values)
        is_other_kind = _is_on_another_scale(survey, value_type, recipe)
        if is_other_kind:
            if not (converts and _can_be_converted(expression, survey, value_type, recipe)):
                raise _another_scale(source, survey, value_type, recipe)
            measured = identify_values(
                expression, np.ones(len(expression.sample_ids), bool), settings
            )
            expression = measured.expression
            how: Pooling = "sum" if measured.are_counts else "mean"
        else:
            how = recipe.pooling
            if recipe.normalisation != "none" or recipe.log:
                expression = as_plain_counts(expression, survey, recipe)
        rows = pd.Series(range(len(expression.sample_ids)), expression.sample_ids)
        if recipe.pooling != "none" and settings.subject is not None:
            subjects = _subjects(expression, samples, settings, pooled_by, adjusted_for)
            if subjects is not None:
                expression, rows = _pooled(expression, *subjects, how)
            elif recipe.pooling == "sum" and survey.is_single_cell:
                raise source.error(
                    "these are single cells, and the model was fitted to each subject's sum. Give "
                    f"a sheet with the column {settings.subject!r} as --samples."
                )
        raw = np.full((len(features), len(expression.sample_ids)), np.nan)
        for at, block in with_row_ranges(expression.values.rows()):
            here = (positions >= at.start) & (positions < at.stop)
            raw[here] = dense(block[positions[here] - at.start])
        if is_other_kind:
            normaliser = _own_normaliser(measured, expression, value_type)
            remarks.append(
                f"its values look like {value_type.title}, and the study's were "
                f"{_kind_of(recipe)}. {treatment(normaliser.recipe)}"
            )
        else:
            normaliser = Normaliser(recipe, _sizes(expression, recipe, finder))
    values = normaliser.apply(raw, np.arange(raw.shape[1]))
    if survey.n_infinite:
        source.warn(f"{counted(survey.n_infinite, 'infinite value')} taken as missing.")
    frame = pd.DataFrame(values.T, pd.Index(expression.sample_ids, name="sample"), features)
    return NewSamples(frame, [note.text for note in source.notes], rows, remarks, is_other_kind)


def _grid(source: Source, recipe: Recipe, samples: Any, remarks: list[str]) -> Grid:
    """Read the study's layer if the new file has it, and else the file's main matrix."""
    if samples is not None:
        source.listed_samples = lambda: listed_ids(open_sheet(samples, source))
    if not recipe.layer or source.settings.layer is not None:
        return read_grid(source)
    own, source.settings = (
        source.settings,
        source.settings.model_copy(update={"layer": recipe.layer}),
    )
    try:
        return read_grid(source)
    except InputError:
        source.settings = own
        remarks.append(f"it has no layer {recipe.layer!r}, so its main values were read.")
        return read_grid(source)


def _can_be_converted(
    expression: Expression, survey: Survey, value_type: ValueType, recipe: Recipe
) -> bool:
    """Two platforms are comparable once both are logged, and if a whole cohort is there."""
    n_genes, n_samples = expression.values.shape
    can_be_logged = value_type.scale == "logged" or survey.smallest >= 0
    has_depth = not value_type.holds_counts or n_genes >= _TELLING_VALUES
    is_study_logged = recipe.log or recipe.scale == "logged"
    return is_study_logged and can_be_logged and has_depth and n_samples >= FEWEST_TO_RESCALE


def _own_normaliser(measured: Measurements, pools: Expression, kind: ValueType) -> Normaliser:
    if pools is not measured.expression:
        survey = survey_values(pools)
        measured = replace(measured, expression=pools, survey=survey, is_single_cell=False)
    logs = kind.holds_counts or kind.scale != "logged"
    normaliser = fit_normaliser(measured, InputSettings(log_transform=logs))
    return replace(normaliser, sizes=np.where(normaliser.sizes > 0, normaliser.sizes, np.nan))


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
        sheet = arranged(open_sheet(given, source), list(sample_ids))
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
    expression: Expression,
    samples: Any,
    settings: InputSettings,
    pooled_by: Sequence[str],
    adjusted_for: Sequence[str],
) -> tuple[pd.Series, Floats] | None:
    """Each sample's subject, if the sheet has that column, and its labels to adjust for.

    A sample without a subject stands alone.
    """
    source, ids, name = expression.source, pd.Index(expression.sample_ids), settings.subject or ""
    if samples is None:
        own = axes(expression.grid, expression.genes_in_rows)[1]
        sheet = own_sheet(source, expression.grid.format, own)
    else:
        sheet = arranged(open_sheet(samples, source), list(ids))
    if find_name(name, list(sheet.cells)) is None:
        return None
    sheet, _ = matched(sheet, list(ids))
    labels = read_as_before(sheet, name, Request({}, categorical=[name]))
    keep = pd.Series(True, ids)
    for wanted, values in settings.subset.items():
        column = find_name(wanted, list(sheet.cells))
        # A model of one cell type must not be given the sum of all. Whole subjects may stay.
        if column is not None and sheet.labels(column).groupby(labels).nunique().max() > 1:
            keep &= has_one_of(sheet, column, values, must_occur=False).reindex(
                ids, fill_value=False
            )
    if not keep.any():
        raise sheet.source.error("no sample is in the study's `subset`. Give samples that are.")
    for column in (find_name(wanted, list(sheet.cells)) for wanted in pooled_by):
        if column is not None:
            labels += ": " + numbers_or_labels(sheet, column, as_labels=True).fillna("NA")
    labels = labels.reindex(ids)
    within = [np.empty((int(keep.sum()), 0))]
    for column in filter(None, (find_name(wanted, list(sheet.cells)) for wanted in adjusted_for)):
        own = numbers_or_labels(sheet, column, as_labels=True).reindex(ids)[keep]
        within.append(pd.get_dummies(own, drop_first=True).to_numpy(float))
    return labels.where(labels.notna(), ids)[keep], np.hstack(within)


def _pooled(
    expression: Expression, subjects: pd.Series, within: Floats, how: Pooling
) -> tuple[Expression, pd.Series]:
    rows, names = pd.factorize(subjects)
    expression = only_samples(expression, pd.Index(expression.sample_ids).isin(subjects.index))
    average = partial(adjusted_means, pools=rows, within=within)
    return pool_expression(expression, rows, list(names), how, average), pd.Series(
        rows, subjects.index
    )


def _source(given: Any, settings: ReadingSettings | None) -> Source:
    return pointed_at(Source(Path(), settings or ReadingSettings()), given, "new")


def _orientation(source: Source, grid: Grid, genes: set[str]) -> bool | None:
    in_rows, in_columns = (len(genes.intersection(axis.ids)) for axis in (grid.rows, grid.columns))
    if source.settings.orientation != "auto" or in_rows == in_columns:
        return None
    return in_rows > in_columns


def _report_absent(expression: Expression, features: list[str], positions: Ints) -> None:
    absent = [gene for gene, at in zip(features, positions, strict=True) if at < 0]
    if features and len(absent) == len(features):
        raise expression.source.error(
            f"it has none of the model's genes ({first_few(features)}); its own are "
            f"{first_few(expression.genes)}. Use the same kind of gene id, set `gene_column`, or "
            "give symbols for its ids as `gene_names`."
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


def _kind_of(recipe: Recipe) -> str:
    if recipe.log_base:
        return str(Logarithm(recipe.log_base, recipe.pseudocount))
    return _SCALES[recipe.scale]


def _another_scale(
    source: Source, survey: Survey, value_type: ValueType, recipe: Recipe
) -> InputError:
    return source.error(
        f"its values are on another scale than the study's. Those were {_kind_of(recipe)}; these "
        f"look like {value_type.title}, from {survey.smallest:.4g} to {survey.largest:.4g}. Give "
        "the new samples in the same form as the study's matrix."
    )


def _sizes(expression: Expression, recipe: Recipe, finder: GeneFinder) -> Floats:
    """Library sizes over the study's genes, whatever else the new file has."""
    if recipe.normalisation == "none":
        return np.ones(len(expression.sample_ids))
    positions = finder.positions(recipe.genes)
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

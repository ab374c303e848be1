"""Read, match, preprocess, and hand over the study."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike
from scipy.sparse import vstack

from elscreen.core import defaults
from elscreen.core.arrays import Block, FeatureSource, Ints
from elscreen.core.blocks import in_parallel
from elscreen.core.errors import InputError
from elscreen.core.notes import Notes, counted
from elscreen.core.sources import MemorySource
from elscreen.design.building import build_design
from elscreen.design.columns.unused import read_unused
from elscreen.design.comparisons import Comparison
from elscreen.design.design import Design
from elscreen.design.repeats import with_repeats
from elscreen.design.roles import Variables
from elscreen.prepare import decisions
from elscreen.prepare.checks.profiles import Profiles
from elscreen.prepare.checks.shifts import shift_warnings, shifts_first, zeros_warning
from elscreen.prepare.checks.unused_subject import warn_of_unused_subject
from elscreen.prepare.normalisation.pooling import pool_covariates, pool_measurements
from elscreen.prepare.normalisation.scaling import GeneFilter, fit_normaliser
from elscreen.prepare.prepared import Dropped, Study
from elscreen.prepare.reading import layer_to_sum, open_inputs
from elscreen.prepare.settings import InputSettings
from elscreen.prepare.variables.samples import complete_variables, gene_values, usable_samples
from elscreen.prepare.whole_samples.depth import about_depth, thinned, thinning_for
from elscreen.prepare.whole_samples.examination import examine, sample_columns, zeros_with_response
from elscreen.prepare.whole_samples.quality import about_suspects, weigh_samples
from elscreen.readers.expression import Expression
from elscreen.readers.formats.detection import read_grid
from elscreen.readers.grid import Grid
from elscreen.readers.sample_sheet import SampleSheet
from elscreen.readers.source import Source
from elscreen.readers.value_type.survey import Survey
from elscreen.readers.values import with_row_ranges

_MANY_CELLS = 50_000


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
    read: Callable[[Source], Grid] = read_grid,
    threads: int = 1,
) -> Study:
    """`objects` are the inputs that are not files, by the names of their settings."""
    for name in ("expression", "response"):
        if not getattr(settings, name):
            raise InputError(f"`{name}` is not set. {InputSettings.model_fields[name].description}")
    with open_inputs(settings, progress, scratch_folder, objects, read, threads) as inputs:
        measured, sheet, gene, dropped = inputs
        expression, notes = measured.expression, sheet.source.notes
        normaliser = fit_normaliser(measured, settings)
        sheet = usable_samples(measured, sheet, normaliser, settings, dropped)
        reasons = np.full(len(expression.genes), "", dtype=object)
        gene_response = None
        if gene is not None:
            gene_response = gene_values(expression, normaliser, gene, sheet.cells.index)
            reasons[gene] = "it is the response"
        variables = complete_variables(sheet, settings, dropped, gene_response, is_time)
        sums = measured.are_counts and measured.normalisation(settings) != "none"
        design, coding = _design(variables, sheet, settings, is_time, sums)
        warn_of_unused_subject(sheet, variables, is_time)

        ids, covariates = variables.response.index, variables.covariates[list(design.coding.levels)]
        if design.pooling is not None and (
            layer := layer_to_sum(measured, design.pooling, settings)
        ):
            with_counts = settings.model_copy(update={"layer": layer})
            study = prepare_study(
                with_counts,
                keep,
                progress,
                is_time=is_time,
                scratch_folder=scratch_folder,
                objects=objects,
                threads=threads,
            )
            return _with_note_on_layer(study, layer)
        if design.pooling is not None:
            progress("Pooling each subject's samples")
            measured = pool_measurements(measured, variables, design, settings)
            expression, normaliser = measured.expression, fit_normaliser(measured, settings)
            ids = pd.Index(expression.sample_ids)
            covariates = pool_covariates(covariates, design.pooling)

        progress("Preparing the genes")
        samples = pd.Index(expression.sample_ids).get_indexer(ids)
        gene_filter = GeneFilter.of(settings, measured, design)
        counts = partial(_kept_blocks, expression, samples, gene_filter, reasons)
        depths, removes = normaliser.sizes[samples], settings.sample_effects == "remove"
        thinning = thinning_for(depths, design, counts()) if measured.are_counts else None
        blocks = counts()
        if thinning is not None:
            notes.warn(about_depth(thinning, removes=removes))
        if thinning is not None and removes:
            rng, sizes = np.random.default_rng(0), normaliser.sizes.astype(float)
            blocks = (thinned(block, thinning.kept, rng) for block in blocks)
            sizes[samples] *= thinning.kept
            normaliser = replace(normaliser, sizes=sizes)
        matrix = keep(
            in_parallel(partial(normaliser.apply, samples=samples), blocks, threads, 1),
            n_samples=len(samples),
            dtype=_precision(design) if normaliser.changes_values else expression.values.dtype,
            sparse=expression.values.is_sparse and normaliser.recipe.prior == 1,
        )
        features = _features(expression, reasons, dropped)

    recipe = replace(normaliser.recipe, units=variables.units)
    profiles = Profiles.of(matrix, threads)
    table = profiles.table(zero=np.log2(recipe.prior))
    table.insert(0, "sample", ids.tolist())
    are_logged_counts = measured.are_counts and recipe.log
    if are_logged_counts:
        design = replace(design, depths=normaliser.sizes[samples] / recipe.per, prior=recipe.prior)
    design, faults = weigh_samples(
        matrix, design, are_bulk_counts=are_logged_counts and not measured.is_single_cell
    )
    if faults:
        remedy = None if design.pooling is None else "leave out its subject with `subset`"
        notes.warn(about_suspects(faults, ids.tolist(), remedy))
    design = with_repeats(design, matrix, ids.tolist(), notes)
    design, spreads = examine(
        matrix, design, notes, removes=removes, factors=settings.hidden_factors
    )
    unused = read_unused(
        replace(sheet, cells=sheet.cells.loc[variables.response.index]),
        settings.columns,
        design.pooling,
        design.evenly_spaced(defaults.SHOWN_SAMPLES),
    )
    table = table.assign(**sample_columns(design, spreads, None if thinning is None else depths))
    table["weight"] = 1.0 if design.weights is None else design.weights
    table["suspect"] = [faults.get(sample, "") for sample in range(len(table))]
    for text in shift_warnings(profiles, design, recipe):
        notes.warn(text)
    if finding := zeros_with_response(matrix, design):
        notes.warn(zeros_warning(finding, recipe, was_evened=removes or thinning is None))
    notes.info(decisions.treatment(recipe))
    _conclude(notes, measured.survey, dropped, len(samples), len(features))
    decided = (
        decisions.about_the_matrix(measured, recipe)
        | decisions.about_the_variables(
            design, variables.response, coding, gene is not None, recipe.units
        )
        | decisions.about_the_left_out(dropped)
    )
    return Study(
        matrix=matrix,
        design=design,
        samples=table,
        covariates=covariates.reset_index(drop=True),
        features=features.reset_index(drop=True),
        dropped=dropped.table(),
        notes=pd.DataFrame(shifts_first(notes), columns=["level", "text"]),
        decisions=pd.DataFrame(decided.items(), columns=["title", "text"]),
        recipe=recipe,
        unused=unused,
    )


def _precision(design: Design) -> DTypeLike:
    """Among many cells, writing the values is much of the work. Seven digits will do."""
    return np.float32 if len(design) >= _MANY_CELLS and design.is_fully_adjusted else np.float64


def _with_note_on_layer(study: Study, layer: str) -> Study:
    text = (
        f"The main matrix is already normalised or scaled, so the raw counts of {layer!r} were "
        "summed for each subject instead. Set `layer` to choose."
    )
    notes = pd.DataFrame([*study.notes.to_numpy(), ("warning", text)], columns=study.notes.columns)
    return replace(study, notes=notes)


def _design(
    variables: Variables, sheet: SampleSheet, settings: InputSettings, is_time: bool, sums: bool
) -> tuple[Design, list[str]]:
    """With what was said of its coding."""
    notes, n_before = sheet.source.notes, len(sheet.source.notes)
    try:
        design = build_design(
            variables,
            notes,
            is_time=is_time,
            period=settings.period,
            adjustment=settings.adjustment,
            asked=Comparison.of(settings),
            sums=sums,
        )
    except InputError as error:
        raise sheet.source.error(str(error)) from None
    return design, [text for level, text in notes[n_before:] if level == "info"]


def _kept_blocks(
    expression: Expression,
    samples: Ints,
    gene_filter: GeneFilter,
    reasons: np.ndarray,
) -> Iterator[Block]:
    """Yield the genes that pass, and enter in `reasons` why the others do not."""
    for at, block in with_row_ranges(expression.values.rows()):
        if len(samples) < block.shape[1]:
            block = block[:, samples]
        reasons[at] = np.where(reasons[at] == "", gene_filter.reasons(block), reasons[at])
        passes = reasons[at] == ""
        yield block if passes.all() else block[passes]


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
    if n_missing := int(survey.missing_per_sample.sum()):
        notes.info(
            f"The matrix has {counted(n_missing, 'missing value')}. Each gene is screened on the "
            "samples in which it was measured."
        )
    dropped.note(notes)
    notes.info(f"The analysis has {counted(n_samples, 'sample')} and {counted(n_genes, 'gene')}.")

"""Decide what the values are, from the samples and genes that take part and from nothing else."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from elscreen.core.arrays import Mask
from elscreen.core.guesses import Guess
from elscreen.core.notes import Notes, counted
from elscreen.prepare.normalisation.tmm import each_sample
from elscreen.prepare.prepared import Normalisation, Recipe
from elscreen.prepare.settings import InputSettings
from elscreen.readers.expression import Expression
from elscreen.readers.value_type.hidden_counts import Logarithm
from elscreen.readers.value_type.inference import UNLOGGED, counts_title, infer_value_type
from elscreen.readers.value_type.survey import Survey, survey_values


@dataclass(frozen=True)
class Measurements:
    """A matrix whose counts, if it has any, are plain counts."""

    expression: Expression
    survey: Survey
    are_counts: bool
    is_single_cell: bool
    # What the file held, and how that was undone. The normalisation is yet to be added.
    recipe: Recipe
    description: str

    def normalisation(self, settings: InputSettings) -> Normalisation:
        if settings.normalisation != "auto":
            return settings.normalisation
        if not self.are_counts:
            return "none"
        return "library_size" if self.is_single_cell else "tmm"


def identify_values(whole: Expression, is_listed: Mask, settings: InputSettings) -> Measurements:
    """`is_listed` marks the samples of the analysis. The others stay only for TMM's sake."""
    expression = only_samples(whole, is_listed)
    survey, notes = survey_values(expression), whole.source.notes
    value_type = infer_value_type(survey, expression.values)
    are_counts = value_type.holds_counts if settings.counts == "auto" else settings.counts
    logarithm = value_type.logarithm if are_counts else None
    if logarithm is not None and settings.normalisation == "none":
        are_counts, logarithm = False, None
    recipe = Recipe(
        value_type.scale, survey.largest, not survey.is_whole, layer=settings.layer or ""
    )
    if logarithm is not None:
        recipe = replace(recipe, log_base=logarithm.base, pseudocount=logarithm.pseudocount)

    recipe = replace(
        recipe, zero_is_missing=value_type.zero_is_missing and settings.counts == "auto"
    )

    description = f"The values (from {survey.smallest:.4g} to {survey.largest:.4g}) "
    if settings.counts == "auto":
        description += (
            f"{'' if are_counts else 'are not raw counts, and '}look like {value_type.title}."
        )
    else:
        kind = value_type.title if value_type.holds_counts else counts_title(survey)
        description += f"are {kind if settings.counts else 'not counts'}, as `counts` says."
    if settings.counts == "auto":
        is_doubtful = bool(value_type.doubt) and settings.normalisation == "auto"
        text = f"{description} {value_type.doubt}" if is_doubtful else description
        value_type.guess.tell(notes, text, is_doubtful=is_doubtful)
    if value_type.title == UNLOGGED and not are_counts and settings.log_transform == "auto":
        _warn_of_no_logarithm(notes, survey)
    if survey.n_infinite:
        notes.warn(
            f"The matrix has {counted(survey.n_infinite, 'infinite value')}, taken as missing. If "
            "they are logarithms of 0, give the values before the logarithm instead."
        )

    def mended(expression: Expression) -> Expression:
        return as_plain_counts(expression, survey, recipe) if are_counts else expression

    plain = mended(expression)
    plain_survey = survey if plain is expression else survey_values(plain)
    found = Measurements(
        plain, plain_survey, are_counts, plain_survey.is_single_cell, recipe, description
    )
    if is_listed.all() or found.normalisation(settings) != "tmm":
        return found
    # The factors should not depend on which samples the sheet lists.
    plain = mended(only_samples(whole, is_listed | _are_alike(whole, ~is_listed, survey)))
    return replace(found, expression=plain, survey=survey_values(plain))


def _warn_of_no_logarithm(notes: Notes, survey: Survey) -> None:
    text = (
        f"The values reach {survey.largest:,.0f} and are not logged, so effects are differences in "
        "their unit and not log2 fold changes, and a few large values weigh heavily."
    )
    if survey.smallest < 0:
        text += " A logarithm needs the negative ones raised to 0 first."
    Guess.UNLOGGED.tell(notes, text)


def as_plain_counts(expression: Expression, survey: Survey, recipe: Recipe) -> Expression:
    """Undo a logarithm, and take stray negative cells and peaks not found as missing."""
    values = expression.values
    if recipe.zero_is_missing:
        return replace(expression, values=values.with_missing(0))
    if recipe.log_base:
        logarithm = Logarithm(recipe.log_base, recipe.pseudocount)
        return replace(expression, values=values.changed(logarithm.undone))
    if not survey.n_negative or survey.is_signed:
        return expression
    expression.source.warn(
        f"{counted(survey.n_negative, 'negative value')} among the counts, down to "
        f"{survey.smallest:g}, taken as missing. Check the matrix."
    )
    return replace(expression, values=values.changed(lambda v: np.where(v < 0, np.nan, v)))


def only_samples(expression: Expression, keep: Mask) -> Expression:
    ids = list(compress(expression.sample_ids, keep))
    return replace(expression, sample_ids=ids, values=expression.values.only_columns(keep))


def only_genes(expression: Expression, keep: Mask) -> Expression:
    genes, symbols = (list(compress(n, keep)) for n in (expression.genes, expression.symbols))
    values = expression.values.only_rows(keep)
    return replace(expression, genes=genes, symbols=symbols, values=values)


def _are_alike(expression: Expression, asked: Mask, survey: Survey) -> Mask:
    """Which of the `asked` columns could be samples like those of `survey`, and not statistics."""
    are_alike = asked.copy()
    columns = each_sample(expression.values.only_columns(asked))
    for at, values in zip(np.flatnonzero(asked), columns, strict=True):
        present = values[~np.isnan(values) & (values != 0)]
        has_fractions = survey.is_whole and 2 * np.sum(present % 1 != 0) > len(present)
        are_alike[at] = not has_fractions and not np.any(present < min(survey.smallest, 0))
    return are_alike

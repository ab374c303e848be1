"""Choose how a study is normalised, and apply that choice to blocks of genes."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from elscreen.core.arrays import Block, Floats, Ints
from elscreen.prepare.recipe import Normalisation, Recipe
from elscreen.prepare.settings import InputSettings
from elscreen.prepare.tmm import each_sample, reference_sample, tmm_factor
from elscreen.readers.expression import Expression
from elscreen.readers.scale import Survey, like, stored

_FEW_GENES = 100


@dataclass(frozen=True)
class Normaliser:
    recipe: Recipe
    # Each sample's effective library size, or ones.
    sizes: Floats

    @property
    def changes_values(self) -> bool:
        return self.recipe.normalisation != "none" or self.recipe.log

    def apply(self, block: Block, samples: Ints) -> Block:
        """Transform genes × `samples`. A zero stays zero, or depth would order the zeros."""
        values = stored(block)
        if np.isinf(values).any():
            values = np.where(np.isinf(values), np.nan, values)
        if self.recipe.normalisation != "none":
            sizes = self.sizes[samples]
            # Dividing first keeps equal shares of two libraries exactly tied.
            values = values / (sizes[block.indices] if sparse.issparse(block) else sizes)
            values *= self.recipe.per
        if self.recipe.log:
            values = np.log2(1 + values.astype(float, copy=False))
        return like(block, values)


def are_counts(settings: InputSettings, survey: Survey) -> bool:
    return survey.scale == "counts" if settings.counts == "auto" else settings.counts


def fit_normaliser(expression: Expression, survey: Survey, settings: InputSettings) -> Normaliser:
    """Uses every sample of the matrix, so that the values do not depend on the response."""
    counts = are_counts(settings, survey)
    usual: Normalisation = "library_size" if survey.is_single_cell else "tmm"
    method = settings.normalisation
    if method == "auto":
        method = usual if counts else "none"
    log = counts if settings.log_transform == "auto" else settings.log_transform
    if (counts or log or method != "none") and survey.smallest < 0:
        raise expression.source.error(
            f"it has negative values, down to {survey.smallest:g}, which cannot be counts, "
            "normalised or logged. Leave `counts`, `normalisation` and `log_transform` at auto."
        )
    if method != "none" and not survey.n_nonzero:
        raise expression.source.error("all its values are zero or missing. Export it again.")
    per = 1e4 if method == "library_size" and survey.is_single_cell else 1e6
    recipe = Recipe(
        scale=survey.scale,
        largest=survey.largest,
        has_fractions=survey.n_fractional > 0,
        normalisation=method,
        per=per,
        log=log,
        layer=settings.layer or "",
    )
    sizes = np.ones(len(expression.sample_ids))
    if method == "library_size":
        recipe = replace(recipe, genes=expression.genes, reference=survey.gene_totals)
        sizes = survey.sample_totals
    elif method == "tmm":
        reference = reference_sample(expression.values, survey.gene_totals > 0)
        factors = np.array([tmm_factor(c, reference) for c in each_sample(expression.values)])
        constant = float(np.exp(np.log(factors[survey.sample_totals > 0]).mean()))
        recipe = replace(
            recipe, genes=expression.genes, reference=reference, scaling_constant=constant
        )
        sizes = survey.sample_totals * factors / constant
    _explain(expression, survey, recipe, counts, was_set=settings.counts != "auto")
    return Normaliser(recipe, sizes)


def _explain(
    expression: Expression, survey: Survey, recipe: Recipe, counts: bool, *, was_set: bool
) -> None:
    notes, span = expression.source.notes, f"from {survey.smallest:.4g} to {survey.largest:.4g}"
    kind = f"raw {'single-cell' if survey.is_single_cell else 'bulk'} counts"
    if survey.quantity == "protein intensities":
        kind = "protein intensities, which are normalised as counts are"
    if was_set:
        notes.info(f"The values ({span}) are {kind if counts else 'not counts'}, as `counts` says.")
    else:
        notes.info(
            f"The values ({span}) {'look like ' + kind if counts else 'are not raw counts'}."
        )
    steps = []
    if recipe.normalisation != "none":
        size = "TMM-adjusted library size" if recipe.normalisation == "tmm" else "library size"
        steps.append(f"divided by their sample's {size} and multiplied by {recipe.per:,.0f}")
    if recipe.log:
        steps.append("transformed to log2(1 + value), which keeps zeros tied")
    notes.info(f"They were {', then '.join(steps) or 'neither normalised nor transformed'}.")

    if recipe.normalisation != "none" and len(expression.genes) < _FEW_GENES:
        notes.warn(
            f"Library sizes rest on only {len(expression.genes)} genes, so a change in one gene "
            "shifts the others. If the values are not raw counts, set `counts` to false."
        )
    low, high = np.quantile(survey.sample_totals, [0.1, 0.9])
    if not steps and not was_set and survey.scale == "linear" and 0 < 2 * low < high:
        notes.warn(
            f"The samples' totals differ {high / low:.1f}-fold, as they do before normalising. "
            "If the values are estimated counts, set `counts` to true."
        )

"""Choose how a study is normalised, and apply that choice to blocks of genes."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from elscreen.core.arrays import Block, Floats, Ints
from elscreen.prepare.normalisation.measurements import Measurements
from elscreen.prepare.normalisation.tmm import each_sample, reference_sample, tmm_factor
from elscreen.prepare.recipe import Recipe
from elscreen.prepare.settings import InputSettings
from elscreen.readers.value_type.survey import like, stored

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


def fit_normaliser(measured: Measurements, settings: InputSettings) -> Normaliser:
    """Never looks at the response."""
    expression, survey = measured.expression, measured.survey
    method = measured.normalisation(settings)
    log = measured.are_counts if settings.log_transform == "auto" else settings.log_transform
    if (measured.are_counts or log or method != "none") and survey.smallest < 0:
        raise expression.source.error(
            f"it has negative values, down to {survey.smallest:g}, which cannot be counts, "
            "normalised or logged. Leave `counts`, `normalisation` and `log_transform` at auto."
        )
    if method != "none" and not survey.n_nonzero:
        raise expression.source.error("all its values are zero or missing. Export it again.")
    recipe = replace(
        measured.recipe,
        normalisation=method,
        per=1e4 if method == "library_size" and measured.is_single_cell else 1e6,
        log=log or bool(measured.recipe.log_base),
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
    if method != "none" and len(expression.genes) < _FEW_GENES:
        expression.source.notes.warn(
            f"Library sizes rest on only {len(expression.genes)} genes, so a change in one gene "
            "shifts the others. If the values are not raw counts, set `counts` to false."
        )
    return Normaliser(recipe, sizes)

"""Choose which genes are kept and how they are normalised, and apply that to blocks of genes."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from elscreen.core.arrays import Block, Floats, Ints, entries_of, to_dense, with_entries
from elscreen.core.notes import counted
from elscreen.design.design import Design
from elscreen.prepare.normalisation.measurements import Measurements
from elscreen.prepare.normalisation.tmm import tmm_factors
from elscreen.prepare.prepared import Recipe
from elscreen.prepare.settings import InputSettings

MOSTLY_MISSING = "missing in more than"  # opens the reason for dropping such a gene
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
        """Transform genes × `samples`. All zeros get one value, or depth would order them."""
        block = block if self.recipe.prior == 1 else to_dense(block)
        values = entries_of(block)
        if np.isinf(values).any():
            values = np.where(np.isinf(values), np.nan, values)
        if self.recipe.normalisation != "none":
            sizes = self.sizes[samples]
            # Dividing first keeps equal shares of two libraries exactly tied.
            values = values / (sizes[block.indices] if sparse.issparse(block) else sizes)
            values *= self.recipe.per
        if self.recipe.log:
            values = np.add(values, self.recipe.prior, dtype=float)
            np.log2(values, out=values)
        return with_entries(block, values)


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
        reference, factors = tmm_factors(expression, survey.gene_totals > 0)
        constant = float(np.exp(np.log(factors[survey.sample_totals > 0]).mean()))
        recipe = replace(
            recipe, genes=expression.genes, reference=reference, scaling_constant=constant
        )
        sizes = survey.sample_totals * factors / constant
    if method != "none" and measured.are_counts and recipe.log and not measured.is_single_cell:
        # Half a read of a typical library. A prior of 1 per million would flatten weak genes.
        recipe = replace(recipe, prior=float(f"{recipe.per / np.median(sizes[sizes > 0]) / 2:.3g}"))
    if method != "none" and len(expression.genes) < _FEW_GENES:
        expression.source.notes.warn(
            f"Library sizes rest on only {len(expression.genes)} genes, so a change in one gene "
            "shifts the others. If the values are not raw counts, set `counts` to false."
        )
    return Normaliser(recipe, sizes)


@dataclass(frozen=True)
class GeneFilter:
    """Never compares a gene's values with the response, so their p-values keep their level."""

    min_count: float
    min_samples: int
    max_missing: float
    classes: Ints | None = None  # a gene that is measured in most of one is not dropped as missing

    @classmethod
    def of(cls, settings: InputSettings, measured: Measurements, design: Design) -> "GeneFilter":
        min_count, min_samples, response = settings.min_count, settings.min_samples, design.response
        if min_samples == 3 and response.labels and 2 in np.bincount(design.conditions):
            min_samples = 2  # or a gene that only two replicates express would be lost
        if min_count is None:
            min_count = (1 if measured.is_single_cell else 5) if measured.are_counts else 0
        classes = response.y.astype(np.int64) if response.labels else None
        return cls(min_count, min_samples, settings.max_missing, classes)

    def reasons(self, block: Block) -> np.ndarray:
        """For each gene of a raw block, why it is dropped, or empty text."""
        reasons = np.full(block.shape[0], "", dtype=object)
        if self.min_count > 0:
            n_expressed = with_entries(block, entries_of(block) >= self.min_count).sum(axis=1)
            reasons[n_expressed < self.min_samples] = (
                f"low expression (at least {self.min_count:g} in fewer than "
                f"{counted(self.min_samples, 'sample')})"
            )
        is_finite = np.isfinite(entries_of(block))
        if not is_finite.all():
            gaps = with_entries(block, 1.0 * ~is_finite)
            is_dropped = gaps.sum(axis=1) / block.shape[1] > self.max_missing
            if self.classes is not None and self.max_missing > 0:
                members = np.eye(self.classes.max() + 1)[self.classes]
                shares = gaps @ members / np.maximum(members.sum(axis=0), 1)
                is_dropped &= ~np.any((shares < 0.5) & (shares <= self.max_missing), axis=1)
            reasons[is_dropped] = f"{MOSTLY_MISSING} {self.max_missing:.0%} of the samples"
        return reasons

"""One pass over a matrix, to learn what kind of values it holds."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from elscreen.core.arrays import Block, Floats, Ints
from elscreen.readers.expression import Expression
from elscreen.readers.value_kinds import Scale
from elscreen.readers.values import placed

# 2**50 is beyond any measurement, so larger values are not logarithms.
_LARGEST_LOG = 50
# RSEM and salmon share out only ambiguous reads, which leaves many counts whole.
_WHOLE_SHARE_OF_COUNTS = 0.25
# TPM and CPM sum to a million, and FPKM to about that.
_SMALLEST_ESTIMATED_LIBRARY = 2e6


@dataclass
class Survey:
    """Sums and extremes of the finite values."""

    sample_totals: Floats
    gene_totals: Floats
    missing_per_sample: Ints
    smallest: float = np.inf
    largest: float = -np.inf
    n_infinite: int = 0
    n_nonzero: int = 0
    n_fractional: int = 0
    declared_counts: bool = False
    # What the file says that it holds: `Grid.quantity`.
    quantity: str | None = None

    @property
    def zero_share(self) -> float:
        """The share of zeros in genes that are seen at all."""
        cells = int(np.count_nonzero(self.gene_totals)) * len(self.sample_totals)
        return 1 - self.n_nonzero / max(
            cells - int(self.missing_per_sample.sum()), self.n_nonzero, 1
        )

    @property
    def is_often_whole(self) -> bool:
        return self.n_fractional <= (1 - _WHOLE_SHARE_OF_COUNTS) * self.n_nonzero

    @property
    def scale(self) -> Scale:
        if self.smallest >= 0 and self._are_counts():
            return "counts"
        return "linear" if self.largest > _LARGEST_LOG else "logged"

    @property
    def is_single_cell(self) -> bool:
        if self.quantity is not None:
            return False
        shallow = np.median(self.sample_totals) < 2e5
        return bool(self.declared_counts or self.zero_share > (0.5 if shallow else 0.8))

    def _are_counts(self) -> bool:
        # Protein intensities carry the amount loaded as counts carry depth.
        if self.quantity == "bulk counts" or (self.quantity and self.largest > _LARGEST_LOG):
            return True
        if not self.n_fractional:
            return self.declared_counts or self.largest > 2  # 0, 1 and 2 alone are genotypes.
        if self.largest <= _LARGEST_LOG:
            return False
        deep = np.median(self.sample_totals) > _SMALLEST_ESTIMATED_LIBRARY
        # Array intensities have large sums too, but no zeros.
        return self.is_often_whole or bool(deep and self.zero_share > 0.001)


def survey_values(expression: Expression) -> Survey:
    n_genes, n_samples = expression.values.shape
    survey = Survey(np.zeros(n_samples), np.zeros(n_genes), np.zeros(n_samples, dtype=np.int64))
    survey.declared_counts = expression.grid.holds_counts
    survey.quantity = expression.grid.quantity
    for at, block in placed(expression.values.rows()):
        finite = stored(block)
        is_finite = np.isfinite(finite)
        if not is_finite.all():
            survey.n_infinite += int(np.isinf(finite).sum())
            survey.missing_per_sample += like(block, ~is_finite).sum(axis=0)
            block, finite = like(block, np.where(is_finite, finite, 0)), finite[is_finite]
        survey.sample_totals += block.sum(axis=0, dtype=float)
        survey.gene_totals[at] = block.sum(axis=1, dtype=float)
        survey.smallest = float(finite.min(initial=survey.smallest))
        survey.largest = float(finite.max(initial=survey.largest))
        survey.n_nonzero += int(np.count_nonzero(finite != 0))
        survey.n_fractional += int(np.count_nonzero(finite != np.rint(finite)))
    return survey


def stored(block: Block) -> NDArray[Any]:
    """The values that a block holds: all of a dense one, the entries of a sparse one."""
    return block.data if sparse.issparse(block) else block


def like(block: Block, values: NDArray[Any]) -> Block:
    """A block with `values` in the place of `stored(block)`."""
    if sparse.issparse(block):
        return sparse.csr_array((values, block.indices, block.indptr), shape=block.shape)
    return values

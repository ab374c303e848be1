"""One pass over a matrix, to gather what shows the kind of its values."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from elscreen.core.arrays import Block, Floats, Ints, entries_of, with_entries
from elscreen.readers.expression import Expression
from elscreen.readers.values import dense, with_row_ranges

# RSEM and salmon share out only ambiguous reads, which leaves many counts whole.
WHOLE_SHARE_OF_COUNTS = 0.25
_EXCERPT_GENES, _EXCERPT_SAMPLES = 3000, 100
_ODD_CELLS = 2


@dataclass
class Survey:
    """Sums and extremes of the finite values."""

    sample_totals: Floats
    gene_totals: Floats
    missing_per_sample: Ints
    smallest: float = np.inf
    largest_negative: float = -np.inf
    # The few largest values, rising.
    top: Floats = field(default_factory=lambda: np.full(_ODD_CELLS + 1, -np.inf))
    n_infinite: int = 0
    n_nonzero: int = 0
    n_fractional: int = 0
    n_negative: int = 0
    n_genes_with_fractions: int = 0
    n_genes_with_negatives: int = 0
    # A fixed choice of genes × samples, dense.
    excerpt: Floats = field(default_factory=lambda: np.empty((0, 0)))
    excerpt_samples: Ints = field(default_factory=lambda: np.arange(0))
    declared_counts: bool = False
    # What the file says that it holds: `Grid.quantity`.
    quantity: str | None = None

    @property
    def largest(self) -> float:
        return float(self.top[-1])

    @property
    def usual_largest(self) -> float:
        """The largest value but for a stray cell or two."""
        stands_out = self.largest > 2 * self.top[0] or self.top[0] <= 2
        return float(self.top[0]) if stands_out and self._are_odd(_ODD_CELLS) else self.largest

    @property
    def zero_share(self) -> float:
        """The share of zeros in genes that are seen at all."""
        cells = int(np.count_nonzero(self.gene_totals)) * len(self.sample_totals)
        return 1 - self.n_nonzero / max(
            cells - int(self.missing_per_sample.sum()), self.n_nonzero, 1
        )

    @property
    def is_whole(self) -> bool:
        return self._are_odd(self.n_fractional, self.n_genes_with_fractions)

    @property
    def is_often_whole(self) -> bool:
        return self.n_fractional <= (1 - WHOLE_SHARE_OF_COUNTS) * self.n_nonzero

    @property
    def is_signed(self) -> bool:
        """Whether negative values are more than stray cells, or a code such as −1 for missing."""
        is_code = self.smallest == self.largest_negative and 20 * self.n_negative < self.n_nonzero
        return not (is_code or self._are_odd(self.n_negative, self.n_genes_with_negatives))

    @property
    def is_single_cell(self) -> bool:
        if self.quantity is not None:
            return False
        shallow = np.median(self.sample_totals) < 2e5
        return bool(self.declared_counts or self.zero_share > (0.5 if shallow else 0.8))

    def _are_odd(self, n_cells: int, n_genes: float = np.inf) -> bool:
        """Whether so few cells, or so few rows, say nothing about the rest."""

        def allowance(total: int) -> int:
            return min(total // 50, _ODD_CELLS + total // 5000)

        return n_cells <= allowance(self.n_nonzero) or n_genes <= allowance(len(self.gene_totals))


def survey_values(expression: Expression) -> Survey:
    n_genes, n_samples = expression.values.shape
    survey = Survey(np.zeros(n_samples), np.zeros(n_genes), np.zeros(n_samples, dtype=np.int64))
    survey.declared_counts = expression.grid.holds_counts
    survey.quantity = expression.grid.quantity
    genes, pieces = fixed_choice(n_genes, _EXCERPT_GENES), []
    survey.excerpt_samples = fixed_choice(n_samples, _EXCERPT_SAMPLES)
    for at, block in with_row_ranges(expression.values.rows()):
        here = genes[(genes >= at.start) & (genes < at.stop)] - at.start
        pieces.append(dense(block[here][:, survey.excerpt_samples]))
        finite = entries_of(block)
        is_finite = np.isfinite(finite)
        if not is_finite.all():
            survey.n_infinite += int(np.isinf(finite).sum())
            survey.missing_per_sample += with_entries(block, ~is_finite).sum(axis=0)
            block, finite = with_entries(block, np.where(is_finite, finite, 0)), finite[is_finite]
        survey.sample_totals += block.sum(axis=0, dtype=float)
        survey.gene_totals[at] = block.sum(axis=1, dtype=float)
        _take_in(survey, block, finite)
    survey.excerpt = np.concatenate(pieces, dtype=float)
    survey.excerpt[np.isinf(survey.excerpt)] = np.nan
    return survey


def _take_in(survey: Survey, block: Block, finite: NDArray[Any]) -> None:
    smallest = float(finite.min(initial=np.inf))
    survey.smallest = min(smallest, survey.smallest)
    rivals, kept = np.append(survey.top, finite[finite > survey.top[0]]), len(survey.top)
    survey.top = np.sort(np.partition(rivals, -kept)[-kept:])
    survey.n_nonzero += int(np.count_nonzero(finite != 0))
    fractions = _in_each_row(block, entries_of(block) != np.rint(entries_of(block)))
    survey.n_fractional += int(fractions.sum())
    survey.n_genes_with_fractions += int(np.count_nonzero(fractions))
    if smallest < 0:
        negatives = _in_each_row(block, entries_of(block) < 0)
        survey.n_negative += int(negatives.sum())
        survey.n_genes_with_negatives += int(np.count_nonzero(negatives))
        survey.largest_negative = float(finite[finite < 0].max(initial=survey.largest_negative))


def _in_each_row(block: Block, marks: NDArray[Any]) -> Ints:
    return (
        with_entries(block, marks).sum(axis=1)
        if marks.any()
        else np.zeros(block.shape[0], dtype=int)
    )


def fixed_choice(total: int, most: int) -> Ints:
    """Rising positions, always the same. Even steps could fall in with a pattern of the rows."""
    if total <= most:
        return np.arange(total)
    return np.sort(np.random.default_rng(0).choice(total, most, replace=False))

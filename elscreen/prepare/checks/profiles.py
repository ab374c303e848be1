"""Each sample in a few numbers, from a fixed choice of the prepared genes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from elscreen.core.arrays import Block, FeatureSource, Floats, row_run, to_dense
from elscreen.core.blocks import in_parallel
from elscreen.core.linear import spreads
from elscreen.core.sources import take_samples
from elscreen.readers.value_type.survey import fixed_choice

QUANTILES = {
    "low": 0.05,
    "lower_quartile": 0.25,
    "median": 0.5,
    "upper_quartile": 0.75,
    "high": 0.95,
}
_FEWEST_GENES, _MOST_GENES = 50, 2000
# What bounds the memory, and what the time.
_MOST_STORED, _MOST_CELLS = 1e7, 1e8
_CELLS_AT_ONCE = 2**20
_SAMPLES_FOR_AXES = 500


@dataclass(frozen=True)
class Profiles:
    values: Block  # samples × the chosen genes
    centres: Floats
    scales: Floats
    threads: int

    @classmethod
    def of(cls, matrix: FeatureSource, threads: int = 1) -> "Profiles":
        per_gene = max(matrix.n_stored / matrix.n_features, 1)
        affordable = min(_MOST_STORED / per_gene, _MOST_CELLS / matrix.n_samples)
        n_genes = int(np.clip(affordable, _FEWEST_GENES, _MOST_GENES))
        genes = fixed_choice(matrix.n_features, n_genes)
        if sparse.issparse(matrix.read(0, 1)):
            rows = [matrix.read(gene, gene + 1).astype(np.float32) for gene in genes.tolist()]
            values = sparse.vstack(rows).T.tocsr()
        else:
            values = take_samples(matrix, genes, np.arange(matrix.n_samples)).astype(np.float32).T
        some = to_dense(values[fixed_choice(matrix.n_samples, _CELLS_AT_ONCE // len(genes))])
        is_measured = ~np.isnan(some)
        centres = np.nansum(some, axis=0) / np.maximum(is_measured.sum(axis=0), 1)
        return cls(values, centres, spreads(np.where(is_measured, some, centres)), threads)

    @property
    def n_genes(self) -> int:
        return self.values.shape[1]

    def table(self, zero: float = 0.0) -> pd.DataFrame:
        """Quantiles, the share of values at `zero`, and the first two principal components."""
        axes = self._principal_axes()

        def describe(_: slice, block: Floats) -> Floats:
            ordered = np.sort(block, axis=1)  # Missing values go last.
            n_measured = np.maximum((~np.isnan(block)).sum(axis=1, keepdims=True), 1)
            places = np.rint((n_measured - 1) * list(QUANTILES.values())).astype(int)
            zeros = (block == np.float32(zero)).sum(axis=1, keepdims=True) / n_measured
            components = self._centred(block) @ axes
            return np.hstack([np.take_along_axis(ordered, places, 1), zeros, components])

        rows = np.vstack(self._by_blocks(describe))
        return pd.DataFrame(rows, columns=[*QUANTILES, "zero_share", "pc1", "pc2"])

    def levels(self) -> Floats:
        """How high each sample's genes are on the whole. No single gene can weigh much."""
        return np.concatenate(self._by_blocks(lambda _, block: self._standard(block).mean(axis=1)))

    def share_rising(self, along: Floats) -> float:
        """Of the genes that vary, the share that rise with a centred variable."""
        slopes = sum(self._by_blocks(lambda at, block: along[at] @ self._standard(block)))
        return float(np.sum(np.greater(slopes, 0)) / max(np.count_nonzero(slopes), 1))

    def _standard(self, block: Floats) -> Floats:
        standard = self._centred(block)
        standard /= self.scales
        return np.clip(standard, -2, 2, out=standard)

    def _centred(self, block: Floats) -> Floats:
        centred = block - self.centres
        return centred if np.isfinite(centred.sum()) else np.nan_to_num(centred)

    def _by_blocks(self, work: Callable[[slice, Floats], Floats]) -> list[Floats]:
        """`work` gets some samples at a time, and their values."""
        step = _CELLS_AT_ONCE // self.n_genes

        def on_block(start: int) -> Floats:
            block = row_run(self.values, start, start + step)
            return work(slice(start, start + step), to_dense(block))

        return list(in_parallel(on_block, range(0, self.values.shape[0], step), self.threads))

    def _principal_axes(self) -> Floats:
        """Genes × 2, each with its largest loading positive."""
        some = to_dense(self.values[fixed_choice(self.values.shape[0], _SAMPLES_FOR_AXES)])
        centred = np.nan_to_num(some - self.centres)
        sizes, scores = np.linalg.eigh(centred @ centred.T)
        axes = centred.T @ scores[:, :-3:-1]
        axes /= np.sqrt(np.maximum(sizes[:-3:-1], 1e-9 * sizes[-1] + 1e-300))
        return axes * np.sign(axes[np.abs(axes).argmax(axis=0), [0, 1]])

"""What no gene gets credit for explaining: the covariates, and the subjects."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from elscreen.core.arrays import Block, Floats, Ints, to_dense
from elscreen.core.linear import centred, orthonormal_basis, residual
from elscreen.design.subjects import pooled


@dataclass(frozen=True, eq=False)
class Nuisance:
    """Least squares on what `remove` leaves is least squares adjusted for all of it.

    With `correlation` 1, each subject's mean is subtracted, so samples are compared within
    subjects only. With less, only part of that mean is: this is generalised least squares for
    samples that have this correlation within a subject, and it compares the subjects too.
    """

    columns: Floats  # samples × covariates, without an intercept
    subjects: Ints | None = None  # numbered from 0, without gaps
    correlation: float = 1.0

    def plus(self, *columns: Floats) -> "Nuisance":
        return replace(self, columns=np.column_stack([self.columns, *columns]))

    @property
    def within_subjects(self) -> "Nuisance":
        """The same without any comparison between subjects."""
        return self if self.correlation == 1 else replace(self, correlation=1.0)

    @cached_property
    def basis(self) -> Floats:
        """Samples × orthonormal columns, for what is left to remove after `whiten`."""
        if self.subjects is None:
            return orthonormal_basis(self.columns)
        if self.correlation == 1:
            return orthonormal_basis(
                _unless_rounding(self.whiten(self.columns.T), self.columns.T).T
            )
        columns = np.column_stack([np.ones(len(self.columns)), orthonormal_basis(self.columns)])
        return np.linalg.qr(self.whiten(columns.T).T)[0]

    @property
    def n_levels(self) -> int:
        """The degrees of freedom that the intercept or the subjects spend, beside `basis`."""
        if self.subjects is None:
            return 1
        return int(self.subjects.max()) + 1 if self.correlation == 1 else 0

    @property
    def freedom(self) -> int:
        """The degrees of freedom that are left."""
        return len(self.columns) - self.n_levels - self.basis.shape[1]

    def whiten(self, rows: Floats) -> Floats:
        """A vector, or each row of a matrix, less its subjects' means or the part of them due."""
        if self.subjects is None or rows.size == 0:
            return rows
        sizes, apart = np.bincount(self.subjects), 1 - self.correlation
        shares = 1 - np.sqrt(apart / (apart + sizes * self.correlation))
        means = pooled(rows.reshape(-1, len(self.subjects)), self.subjects) * shares
        return rows - means[:, self.subjects].reshape(rows.shape)

    def remove(self, rows: Floats) -> Floats:
        """The residuals of a vector, or of each row of a matrix. No value may be missing."""
        if self.correlation == 1:
            return residual(self.whiten(rows), self.basis)
        whitened = self.whiten(rows)
        return whitened - (whitened @ self.basis) @ self.basis.T

    def directions(self, columns: Floats) -> Floats:
        """Samples × orthonormal columns that span what `remove` leaves of `columns`."""
        left = _unless_rounding(self.remove(columns.T), columns.T).T
        found, sizes, _ = np.linalg.svd(left / np.maximum(left.std(axis=0), 1e-300), False)
        return found[:, sizes > 1e-8 * sizes.max(initial=0)]


def adjusted_means(block: Block, pools: Ints, within: Floats | None) -> Floats:
    """Genes × pools: the means, less the effects that the columns `within` have inside pools."""
    if within is None or within.shape[1] == 0:
        return pooled(block, pools)
    values, inside = to_dense(block), Nuisance(within[:, :0], pools).whiten
    slopes = centred(inside(values)) @ np.linalg.pinv(inside(within.T).round(12))
    return pooled(values - slopes @ centred(within.T), pools).round(10)


def _unless_rounding(left: Floats, given: Floats) -> Floats:
    """`left`, with zeros for each row of which only rounding errors remain."""
    return (
        left
        * (left.std(axis=1) > 1e-9 * given.std(axis=1))[:, None]
        * (np.ptp(given, axis=1) > 0)[:, None]
    )

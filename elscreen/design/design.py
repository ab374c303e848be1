"""All that is known of the samples apart from their features."""

from dataclasses import dataclass, replace

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.errors import InputError
from elscreen.core.linear import as_columns, orthonormal_basis, residual
from elscreen.design.covariates import Coding
from elscreen.families import Family

FEWEST_SAMPLES = 10
FEWEST_FREE_SAMPLES = 5


@dataclass(frozen=True, eq=False)
class Design:
    response: Family
    index: Floats | None
    covariates: Floats  # samples × columns, with categories as indicators
    coding: Coding

    def __len__(self) -> int:
        return len(self.response.y)

    @property
    def adjusters(self) -> Floats:
        """The covariates and the index, for a fit that is linear in them."""
        return np.column_stack([self.covariates, *([] if self.index is None else [self.index])])

    def subset(self, rows: Ints) -> "Design":
        return replace(
            self,
            response=self.response.subset(rows),
            index=None if self.index is None else self.index[rows],
            covariates=self.covariates[rows],
        )

    def folds(self, count: int, stream: tuple[int, ...]) -> Ints:
        """Each sample's fold, at random, with classes shared out evenly."""
        order = np.random.default_rng(stream).permutation(len(self))
        if (strata := self.response.strata) is not None:
            order = order[np.argsort(strata[order], kind="stable")]
        fold = np.empty(len(order), np.int64)
        fold[order] = np.arange(len(order)) % count
        return fold

    def check(self) -> None:
        """Refuse a design in which no feature could show anything."""
        if len(self) < FEWEST_SAMPLES:
            raise InputError(
                f"There are {len(self)} samples. Screening needs at least {FEWEST_SAMPLES}."
            )
        target = as_columns(self.response.screened(np.empty((len(self), 0))))
        if not np.ptp(target, axis=0).any():
            raise InputError("The response is constant. Choose one that varies.")
        if self.index is not None and np.ptp(self.index) == 0:
            raise InputError("The index is constant. Choose one that varies.")
        if self.index is not None and _is_determined(target, self.index):
            raise InputError(
                "The index and the response are the same thing. To ask which genes change along "
                "it, use model 'trend' with no index."
            )
        if self.covariates.shape[1]:
            self._check_covariates(target)

    def _check_covariates(self, target: Floats) -> None:
        names, spent = list(self.coding.levels), orthonormal_basis(self.covariates).shape[1]
        if len(self) - 1 - spent < FEWEST_FREE_SAMPLES:
            raise InputError(
                f"The covariates ({', '.join(names)}) spend {spent} degrees of freedom "
                f"of {len(self)} samples, which leaves too few. Drop one, or merge its levels."
            )
        if not _is_determined(target, self.covariates):
            return
        owners = np.array(self.coding.owners)
        alone = [n for n in names if _is_determined(target, self.covariates[:, owners == n])]
        culprit = f"covariate {alone[0]!r} is" if alone else f"covariates {', '.join(names)} are"
        raise InputError(
            f"The {culprit} confounded with the response: once adjusted for, nothing of the "
            "response is left to explain. Drop it from the covariates, and bear in mind that "
            "its effect cannot be told from the response's."
        )


def _is_determined(target: Floats, columns: Floats) -> bool:
    left = residual(target.T, orthonormal_basis(columns))
    return bool(left.std(axis=1).max() < 1e-6 * target.std(axis=0).max())

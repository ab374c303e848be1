"""All that is known of the samples apart from their features."""

import math
from dataclasses import dataclass, replace

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.errors import InputError
from elscreen.core.linear import as_columns, orthonormal_basis, residual
from elscreen.design.covariates import Coding
from elscreen.design.subjects import indicators
from elscreen.families import Family

FEWEST_SAMPLES = 10
FEWEST_SUBJECTS = 6  # these can be ranked, with a warning that none can be significant
FEWEST_FREE_SAMPLES = 5
OTHER_TOOLS = "limma, DESeq2 and edgeR can answer with fewer, by borrowing variances across genes."


def too_few_samples(count: int, unit: str = "samples", needed: int = FEWEST_SAMPLES) -> str:
    orders = math.comb(count, count // 2)
    return (
        f"There are too few {unit}: {count} can be used, and at least {needed} are needed. A rank "
        f"method sees only their order, and two groups of so few have at most {orders}, so even a "
        f"gene that parts them perfectly has p ≥ {min(2 / orders, 1):.2g}. {OTHER_TOOLS}"
    )


@dataclass(frozen=True, eq=False)
class Design:
    response: Family
    index: Floats | None
    covariates: Floats  # samples × columns, with categories as indicators
    coding: Coding
    # Each sample's subject, if the response varies within subjects.
    subjects: Ints | None = None
    # If it does not, the rows above are subjects, and this is the row of each sample as given.
    pooling: Ints | None = None

    def __len__(self) -> int:
        return len(self.response.y)

    @property
    def adjusters(self) -> Floats:
        """The covariates and the index, for a fit that is linear in them."""
        return np.column_stack([self.covariates, *([] if self.index is None else [self.index])])

    @property
    def nuisance(self) -> Floats:
        """What no feature gets credit for explaining: the covariates and the subjects."""
        if self.subjects is None:
            return self.covariates
        return np.column_stack([self.covariates, indicators(self.subjects)])

    @property
    def n_subjects(self) -> int | None:
        """None if the design knows of no subjects."""
        if self.subjects is not None:
            return len(np.unique(self.subjects))
        return None if self.pooling is None else len(self)

    def log_arrangements(self, kinds: np.ndarray) -> float:
        """In how many ways the allowed permutations can lay out samples of these kinds."""
        blocks = np.zeros(len(self), np.int64) if self.subjects is None else self.subjects
        sizes = np.unique(blocks, return_counts=True)[1]
        alike = np.unique(np.column_stack([blocks, kinds]), axis=0, return_counts=True)[1]
        return sum(map(math.lgamma, sizes + 1)) - sum(map(math.lgamma, alike + 1))

    def subset(self, rows: Ints) -> "Design":
        return replace(
            self,
            response=self.response.subset(rows),
            index=None if self.index is None else self.index[rows],
            covariates=self.covariates[rows],
            subjects=None if self.subjects is None else self.subjects[rows],
            pooling=None,
        )

    def evenly_spaced(self, most: int) -> Ints:
        """Up to so many samples that stand for all: spread over the response, subjects whole."""
        if len(self) <= most:
            return np.arange(len(self))
        if self.subjects is not None and (self.n_subjects or 0) > most / 10:
            return np.flatnonzero(self.folds(math.ceil(len(self) / most), (0,)) == 0)
        order = np.argsort(self.response.y, kind="stable")
        return np.sort(order[np.linspace(0, len(self) - 1, most).astype(np.int64)])

    def folds(self, count: int, stream: tuple[int, ...]) -> Ints:
        """Each sample's fold, at random, with subjects whole and classes shared out evenly."""
        units = np.arange(len(self)) if self.subjects is None else self.subjects
        units, strata = np.unique(units, return_inverse=True)[1], self.response.strata
        order = np.random.default_rng(stream).permutation(units.max() + 1)
        if strata is not None:
            order = order[
                np.argsort((np.bincount(units, strata) / np.bincount(units))[order], kind="stable")
            ]
        fold = np.empty(len(order), np.int64)
        fold[order] = np.arange(len(order)) % count
        return fold[units]

    def check(self) -> None:
        """Refuse a design in which no feature could show anything."""
        if self.pooling is None and len(self) < FEWEST_SAMPLES:
            raise InputError(too_few_samples(len(self)))
        if self.pooling is not None and len(self) < FEWEST_SUBJECTS:
            raise InputError(
                "The response is the same in all samples of a subject, so the "
                f"{len(self.pooling):,} samples count as {len(self)}. "
                + too_few_samples(len(self), "subjects", FEWEST_SUBJECTS)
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
        if self.subjects is not None:
            self._check_subjects(target)

    def _check_subjects(self, target: Floats) -> None:
        free = len(self) - 1 - orthonormal_basis(self.nuisance).shape[1]
        if free < FEWEST_FREE_SAMPLES:
            raise InputError(
                f"Samples are compared within subjects, and the {self.n_subjects} subjects and the "
                f"covariates leave only {free} degrees of freedom of {len(self)} samples, which is "
                f"too few. {OTHER_TOOLS}"
            )
        if _is_determined(target, self.nuisance):
            raise InputError(
                "Within subjects the covariates are confounded with the response: nothing of it is "
                "left to explain. Drop the one that changes along with it."
            )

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

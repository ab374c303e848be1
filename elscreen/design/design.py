"""All that is known of the samples apart from their features."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.errors import InputError
from elscreen.core.linear import as_columns, orthonormal_basis
from elscreen.design.covariates import Coding
from elscreen.design.curves import distinct_times, time_curves
from elscreen.design.nuisance import Nuisance
from elscreen.design.subjects import indicators
from elscreen.families import Family

FEWEST_SAMPLES = 10
FEWEST_SUBJECTS = 6
FEWEST_FREE_SAMPLES = 5
_FEWEST_FREE_POOLED = 3  # three subjects, each under two conditions
OTHER_TOOLS = "limma, DESeq2 and edgeR can answer with fewer."

_SMALLEST_BATCH, _MOST_IN_SMALLER = 6, 0.1
# The curve that groups have in common has a term for every so many samples, between these bounds.
_SAMPLES_FOR_A_CURVE, _FEWEST_CURVES, _MOST_CURVES = 4, 2, 12


def too_few_samples(count: int, unit: str = "samples", needed: int = FEWEST_SAMPLES) -> str:
    orders = math.comb(count, count // 2)
    return (
        f"There are too few {unit}: {count} can be used, and at least {needed} are needed. The "
        f"search for shapes is a rank method, and two groups of so few have at most {orders} "
        f"orders, so even a gene that parts them perfectly has p ≥ {min(2 / orders, 1):.2g}. "
        f"{OTHER_TOOLS}"
    )


@dataclass(frozen=True, eq=False)
class Design:
    response: Family
    index: Floats | None
    covariates: Floats  # samples × columns, with categories as indicators
    coding: Coding
    # Each sample's subject, if the response varies within subjects.
    subjects: Ints | None = None
    # If samples were pooled, the rows above are the pools, and this is each given sample's row.
    pooling: Ints | None = None
    # Under `trend` the response is a time, perhaps in a cycle, and groups' curves may be compared.
    is_time: bool = False
    period: float | None = None
    group: Ints | None = None  # positions in `group_labels`
    group_labels: tuple[str, ...] = ()
    is_fully_adjusted: bool = True  # false under `adjustment: basic`

    # The rest is estimated from the genes, in prepare/whole_samples/.
    # Between samples of one subject. It is left at 1 unless the study is partly paired.
    correlation: float = 1.0
    # Each sample's spread over the genes, if that goes with the response and is to be removed.
    spreads: Floats | None = None
    # If the values are logged counts: what one read is worth before the logarithm. Otherwise 0.
    one_read: float = 0.0
    factors: Floats | None = None  # samples × hidden factors, if they were estimated
    has_factors_as_covariates: bool = False  # in the second screen, for `specific_p`
    # If some samples are nearly identical: each sample's unit, which no fold may split.
    fold_units: Ints | None = None

    def __len__(self) -> int:
        return len(self.response.y)

    @property
    def adjusters(self) -> Floats:
        """The covariates and the index, for a fit that is linear in them."""
        return np.column_stack([self.covariates, *([] if self.index is None else [self.index])])

    @property
    def conditions(self) -> Ints:
        """A number for each sample, which replicates share: by response, index and group."""
        kinds = self.response.y, self.response.event, self.index, self.group
        known = np.column_stack([kind for kind in kinds if kind is not None])
        return np.unique(known, axis=0, return_inverse=True)[1].ravel()

    @property
    def why_no_refit(self) -> str | None:
        """Why no genes are selected together, and nothing is predicted. None if they are."""
        return "The trend model has no refit." if self.is_time else None

    @property
    def group_indicators(self) -> Floats:
        """Samples × groups."""
        assert self.group is not None
        return 1.0 * (self.group[:, None] == np.arange(len(self.group_labels)))

    @cached_property
    def nuisance(self) -> Nuisance:
        """The covariates and subjects and, between groups, their levels and their common curve."""
        nuisance = Nuisance(self.covariates)
        if self.group is not None:
            count = np.clip(len(self) // _SAMPLES_FOR_A_CURVE, _FEWEST_CURVES, _MOST_CURVES)
            common = time_curves(self.response.y, self.period, int(count))
            nuisance = nuisance.plus(self.group_indicators, common)
        if self.subjects is None:
            return nuisance
        if not self.is_fully_adjusted:
            return nuisance.plus(indicators(self.subjects))
        codes = np.unique(self.subjects, return_inverse=True)[1]
        return Nuisance(nuisance.columns, codes, self.correlation)

    @cached_property
    def is_partly_paired(self) -> bool:
        """Whether the response varies within some subjects, and not within others."""
        if self.subjects is None or not self.is_fully_adjusted:
            return False
        _, first, codes = np.unique(self.subjects, return_index=True, return_inverse=True)
        response = self.response
        differs = response.y != response.y[first][codes]
        if response.event is not None:
            differs |= response.event != response.event[first][codes]
        if self.group is not None:
            differs |= self.group != self.group[first][codes]
        return not np.bincount(codes, differs).all()

    @property
    def blocks(self) -> Ints | None:
        """The sets of samples within which permutations stay: subjects, or else batches.

        Where groups are compared, the samples of one time are a batch, if times are repeated.
        Each covariate in turn divides the batches further, unless that would leave them too small.
        """
        if self.subjects is not None or not self.is_fully_adjusted:
            return self.subjects
        blocks, owners = np.zeros(len(self), np.int64), np.array(self.coding.owners)
        if self.group is not None:
            times = distinct_times(self.response.y, self.period)
            _, by_time, sizes = np.unique(times, return_inverse=True, return_counts=True)
            blocks = by_time if np.mean(sizes[by_time] < 2) <= _MOST_IN_SMALLER else blocks
        for name in self.coding.levels:
            columns = self.covariates[:, np.flatnonzero(owners == name)]
            # One number a sample that tells the covariate's values apart.
            values = np.unique(columns @ np.arange(1.0, columns.shape[1] + 1), return_inverse=True)[
                1
            ]
            _, finer, sizes = np.unique(
                blocks * len(self) + values, return_inverse=True, return_counts=True
            )
            if np.mean(sizes[finer] < _SMALLEST_BATCH) <= _MOST_IN_SMALLER:
                blocks = finer
        return blocks if blocks.any() else None

    def given_factors(self) -> "Design":
        """With the hidden factors among the covariates."""
        assert self.factors is not None
        covariates = np.column_stack([self.covariates, self.factors])
        return replace(self, covariates=covariates, factors=None, has_factors_as_covariates=True)

    @property
    def n_subjects(self) -> int | None:
        """None if the design knows of no subjects."""
        if self.subjects is not None:
            return len(np.unique(self.subjects))
        return None if self.pooling is None else len(self)

    def log_arrangements(self, kinds: np.ndarray) -> float:
        """In how many ways the allowed permutations can lay out samples of these kinds."""
        blocks = np.zeros(len(self), np.int64) if self.subjects is None else self.subjects
        _, block, sizes = np.unique(blocks, return_inverse=True, return_counts=True)
        kind = np.unique(kinds, return_inverse=True)[1]
        alike = np.unique(block * len(self) + kind, return_counts=True)[1]
        return sum(map(math.lgamma, sizes + 1)) - sum(map(math.lgamma, alike[alike > 1] + 1))

    def subset(self, rows: Ints) -> "Design":
        each = ("index", "covariates", "subjects", "group", "spreads", "factors", "fold_units")
        kept = {name: given[rows] for name in each if (given := getattr(self, name)) is not None}
        return replace(self, response=self.response.subset(rows), pooling=None, **kept)

    def evenly_spaced(self, most: int) -> Ints:
        """Up to so many samples that stand for all: spread over the response, subjects whole."""
        if len(self) <= most:
            return np.arange(len(self))
        if self.subjects is not None and (self.n_subjects or 0) > most / 10:
            return np.flatnonzero(self.folds(math.ceil(len(self) / most), (0,)) == 0)
        order = np.argsort(self.response.y, kind="stable")
        return np.sort(order[np.linspace(0, len(self) - 1, most).astype(np.int64)])

    def folds(self, count: int, stream: tuple[int, ...]) -> Ints:
        """Each sample's fold, at random, with subjects and repeats whole and classes shared out."""
        units = np.arange(len(self)) if self.subjects is None else self.subjects
        units = units if self.fold_units is None else self.fold_units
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
        if self.index is not None and _is_determined(target, Nuisance(self.index[:, None])):
            raise InputError(
                "The index and the response are the same thing. To ask which genes change along "
                "it, use model 'trend' with no index."
            )
        if self.covariates.shape[1]:
            self._check_covariates(target)
        if self.group is not None:
            target = self._check_groups()
        if self.subjects is not None:
            self._check_subjects(target)

    def _check_groups(self) -> Floats:
        """Return the simplest differences between the groups' curves."""
        time = time_curves(self.response.y, self.period, 1)
        for label, members in zip(self.group_labels, self.group_indicators.T > 0, strict=True):
            if not members.any() or np.ptp(time[members]) < 1e-9:
                raise InputError(
                    f"Group {label!r} has samples at only one time, so it has no curve to compare. "
                    "Leave it out with `subset`."
                )
        differences, nuisance = time * self.group_indicators, replace(self, subjects=None).nuisance
        if nuisance.freedom - len(self.group_labels) < _FEWEST_FREE_POOLED:
            raise InputError(
                f"{len(self)} samples are too few to fit a curve to each of "
                f"{len(self.group_labels)} groups. Merge groups, or drop a covariate."
            )
        spans = [(t.min(), t.max()) for t in (time[k > 0] for k in self.group_indicators.T)]
        overlaps = [sum(min(b, d) > max(a, c) for c, d in spans) > 1 for a, b in spans]
        if _is_determined(differences, nuisance) or (self.period is None and not all(overlaps)):
            raise InputError(
                "The groups' curves cannot be compared: the groups share too few times, or a "
                "covariate tells group and time together. Keep the times that they share with "
                "`subset`, or drop that covariate."
            )
        return differences

    def _check_subjects(self, target: Floats) -> None:
        nuisance = self.nuisance
        if self.is_partly_paired:  # Any correlation below 1 leaves the same to compare.
            nuisance = replace(nuisance, correlation=0.5)
        free = nuisance.freedom
        if free < (FEWEST_FREE_SAMPLES if self.pooling is None else _FEWEST_FREE_POOLED):
            raise InputError(
                f"Samples are compared within subjects, and the {self.n_subjects} subjects and the "
                f"covariates leave only {free} degrees of freedom of {len(self)} samples, which is "
                f"too few. {OTHER_TOOLS}"
            )
        if _is_determined(target, nuisance):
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
        if not _is_determined(target, Nuisance(self.covariates)):
            return
        owners = np.array(self.coding.owners)
        alone = [
            n for n in names if _is_determined(target, Nuisance(self.covariates[:, owners == n]))
        ]
        culprit = f"covariate {alone[0]!r} is" if alone else f"covariates {', '.join(names)} are"
        raise InputError(
            f"The {culprit} confounded with the response: once adjusted for, nothing of the "
            "response is left to explain. Drop it from the covariates, and bear in mind that "
            "its effect cannot be told from the response's."
        )


def _is_determined(target: Floats, nuisance: Nuisance) -> bool:
    left = nuisance.remove(target.T)
    return bool(left.std(axis=1).max() < 1e-6 * target.std(axis=0).max())

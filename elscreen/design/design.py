"""All that is known of the samples apart from their features."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from elscreen.core.arrays import Block, Floats, Ints, Mask
from elscreen.core.linear import as_columns
from elscreen.design.covariates import Coding
from elscreen.design.curves import distinct_times, time_curves
from elscreen.design.nuisance import Nuisance, adjusted_means
from elscreen.design.subjects import indicators
from elscreen.families import Family, of_classes

# Ranks need so many samples, and degrees of freedom. A pool of samples is steadier than one.
FEWEST_TO_RANK, FEWEST_POOLS_TO_RANK = (10, 5), (6, 3)

_SMALLEST_BATCH, _MOST_IN_SMALLER = 6, 0.1
# The curve that groups have in common has a term for every so many samples, between these bounds.
_SAMPLES_FOR_A_CURVE, _FEWEST_CURVES, _MOST_CURVES = 4, 2, 12
_BY_SAMPLE = [
    *("index", "covariates", "subjects", "group", "classes", "depths"),
    *("spreads", "weights", "factors", "fold_units"),
]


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
    group_reference: int = 0  # the group that the others are compared with
    is_fully_adjusted: bool = True  # false under `adjustment: basic`
    # Under a contrast the response is 1 in its first class. These are all classes of the study.
    classes: Ints | None = None
    class_labels: tuple[str, ...] = ()
    # Given samples × the covariates that vary within subjects, and are taken out before pooling.
    within: Floats | None = None
    # If the values are log2(prior + reads / depth): each sample's depth, and that prior.
    depths: Floats | None = None
    prior: float = 1.0

    # The rest is estimated from the genes, in prepare/whole_samples/.
    # Between samples of one subject. It counts only if the study, or a contrast, is partly paired.
    correlation: float = 1.0
    # Each sample's spread over the genes, if that goes with the response and is to be removed.
    spreads: Floats | None = None
    weights: Floats | None = None  # of the samples, if some are much noisier than the rest
    dispersion: float | None = None  # the negative binomial's, for counts of bulk samples
    factors: Floats | None = None  # samples × hidden factors, if they were estimated
    has_factors_as_covariates: bool = False  # in the second screen, for `specific_p`
    # If some samples are nearly identical: each sample's unit, which no fold may split.
    fold_units: Ints | None = None

    def __len__(self) -> int:
        return len(self.response.y)

    @property
    def adjusters(self) -> Floats:
        """The covariates, index and groups, for a fit that is linear in them."""
        further = [] if self.index is None else [self.index]
        further += [] if self.group is None else [self.other_groups[self.group]]
        return np.column_stack([self.covariates, *further])

    @property
    def conditions(self) -> Ints:
        """A number for each sample, which replicates share: by response, index and group."""
        kinds = self.response.y, self.response.event, self.index, self.group, self.classes
        known = np.column_stack([kind for kind in kinds if kind is not None])
        return np.unique(known, axis=0, return_inverse=True)[1].ravel()

    @property
    def is_compared(self) -> Mask:
        """False for the samples of the classes that a contrast does not name."""
        if self.classes is None:
            return np.ones(len(self), bool)
        return np.isin(self.classes, [self.class_labels.index(k) for k in self.response.labels])

    @property
    def zero(self) -> float:
        """The value that a count of 0 has."""
        return float(np.log2(self.prior))

    @property
    def are_cells(self) -> bool:
        return self.depths is not None and self.dispersion is None

    def can_rank(self, fewest: tuple[int, int]) -> bool:
        return int(self.is_compared.sum()) >= fewest[0] and self.freedom >= fewest[1]

    @property
    def why_no_windows(self) -> str | None:
        """Why the moderated test stands alone. None if the windows join it."""
        if self.group is not None and not self.is_time:
            return "An interaction is tested by the moderated test alone."
        if not self.can_rank(FEWEST_TO_RANK):
            return (
                f"{self.is_compared.sum()} samples are too few to search for other shapes, so the "
                "moderated test stands alone."
            )
        return None

    @property
    def why_no_refit(self) -> str | None:
        """Why no genes are selected together, and nothing is predicted. None if they are."""
        if self.is_time:
            return "A time course has no joint model, so nothing is selected or predicted."
        if self.group is not None:
            return "An interaction has no joint model, so nothing is selected or predicted."
        if self.classes is not None:
            return (
                "A contrast among several classes has no joint model. To select genes that tell "
                "two classes apart, keep those two with `subset`."
            )
        if not self.can_rank(FEWEST_TO_RANK if self.pooling is None else FEWEST_POOLS_TO_RANK):
            return (
                f"{len(self)} samples, with {self.freedom} degrees of freedom, are too few to "
                "select genes together and to validate a prediction."
            )
        return None

    @property
    def group_indicators(self) -> Floats:
        """Samples × groups."""
        assert self.group is not None
        return 1.0 * (self.group[:, None] == np.arange(len(self.group_labels)))

    @property
    def other_groups(self) -> Floats:
        """Groups × the indicators of all but the reference."""
        return np.delete(np.eye(len(self.group_labels)), self.group_reference, axis=1)

    @cached_property
    def terms(self) -> Floats:
        """The response as columns: classes but the first, a number in standard deviations, or
        curves along a time.
        """
        if self.is_time:
            count = np.clip(len(self) // _SAMPLES_FOR_A_CURVE, _FEWEST_CURVES, _MOST_CURVES)
            return time_curves(self.response.y, self.period, int(count))
        y = self.response.screened(self.adjusters)
        if y.ndim > 1:
            return y[:, 1:]
        return as_columns(y if self.response.labels else (y - y.mean()) / (y.std(ddof=1) or 1.0))

    @property
    def common(self) -> Floats:
        """Where groups are compared: their levels, and the effect or curve that they share."""
        if self.group is None:
            return np.empty((len(self), 0))
        return np.hstack([self.other_groups[self.group], self.terms])

    @property
    def differences(self) -> Floats:
        """The simplest columns that are tested: the response's or, with groups, each one's own."""
        terms = self.terms[:, :1] if self.is_time else self.terms
        if self.group is None:
            return terms
        return np.hstack([term[:, None] * self.other_groups[self.group] for term in terms.T])

    @cached_property
    def given(self) -> Nuisance:
        """The covariates, the subjects, and the classes that a contrast does not name."""
        given = Nuisance(self.covariates)
        if self.classes is not None:
            others = np.unique(self.classes[~self.is_compared]) == self.classes[:, None]
            groups = np.ones((len(self), 1)) if self.group is None else self.group_indicators
            given = given.plus(*(others * members[:, None] for members in groups.T))
        if self.subjects is None:
            return given
        if not self.is_fully_adjusted:
            return given.plus(indicators(self.subjects))
        codes = np.unique(self.subjects, return_inverse=True)[1]
        return Nuisance(given.columns, codes, self.correlation if self.is_partly_paired else 1.0)

    @cached_property
    def nuisance(self) -> Nuisance:
        """All that no gene gets credit for."""
        return self.given if self.group is None else self.given.plus(self.common)

    @cached_property
    def freedom(self) -> int:
        """What `nuisance` leaves. Any correlation below 1 leaves the same to compare."""
        if self.is_partly_paired:
            return replace(self.nuisance, correlation=0.5).freedom
        return self.nuisance.freedom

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
        blocks, owners = 1 * ~self.is_compared, np.array(self.coding.owners)
        if self.group is not None and self.is_time:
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

    def contrasted(self, first: int, second: int) -> "Design":
        """One of several classes less another. The rest still tell of each gene's variance."""
        y, labels = self.response.y, self.response.labels
        response = of_classes(1.0 * (y == first), (labels[second], labels[first]))
        if len(labels) == 2:
            return replace(self, response=response)
        return replace(self, response=response, classes=y.astype(np.int64), class_labels=labels)

    def pooled_values(self, block: Block) -> Floats:
        """From genes × the given samples, each pool's mean, adjusted for `within`."""
        assert self.pooling is not None
        return adjusted_means(block, self.pooling, self.within)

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
        kept = {n: given[rows] for n in _BY_SAMPLE if (given := getattr(self, n)) is not None}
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

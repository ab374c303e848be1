"""What one round screens the features against."""

import math
from dataclasses import dataclass

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.linear import as_columns, mid_ranks, orthonormal_basis
from elscreen.design.design import Design
from elscreen.design.index_trend import with_trend
from elscreen.design.nuisance import Nuisance
from elscreen.screening.adjustment import robust_spread, standard_response
from elscreen.screening.kernels.null import Pool


@dataclass(frozen=True)
class Retained:
    """What a later round takes out before it screens."""

    features: Floats  # samples × features retained so far
    residual: Floats | None  # of their additive fit; None leaves the response as it is


class Target:
    """`columns` is the response as screened, with a column for each of the family's own.

    `r` is the same if there is one column. Otherwise it has uncorrelated ones that span them.
    Where groups' curves are compared, the response's place is taken by each group's own slope.
    The windows compare samples within subjects only, so `nuisance` has the subjects' whole means.
    """

    def __init__(self, design: Design, transform: str, retained: Retained | None = None) -> None:
        self.design, self._given = design, design.nuisance.within_subjects
        self.y = design.response.screened(design.adjusters)
        if design.group is not None:
            slopes = design.differences
            if design.is_time:
                slopes = design.terms[:, :1] * self.group_contrasts
            self.y = slopes[:, 0] if slopes.shape[1] == 1 else slopes
        # Taken out of the features alone, where the response stays as it is.
        self.removed = None
        if retained is not None:
            if retained.residual is None:
                self.removed = self._given.plus(retained.features)
            else:
                self.y, self._given = retained.residual, self._given.plus(retained.features)
        given, self.nuisance = as_columns(self.y).T, self._given
        if design.index is not None:
            self.nuisance = with_trend(given.T, design.index, self._given)
        self.basis = self.nuisance.basis
        self.transform = transform if design.response.takes_transform else "none"
        if self.transform == "clip" and robust_spread(self.y) == 0:
            self.transform = "none"
        self.columns = self._standard(self.nuisance)
        self.r = self.columns[:, 0].copy()
        if len(given) > 1:
            self.r = orthonormal_basis(self.columns) * np.sqrt(len(design))

    def _standard(self, nuisance: Nuisance) -> Floats:
        given = as_columns(self.y).T
        return np.column_stack([standard_response(y, nuisance, self.transform) for y in given])

    @property
    def group_contrasts(self) -> Floats:
        """Samples × centred indicators: of the second of two groups, or of each of more."""
        indicators = self.design.group_indicators
        return (indicators - indicators.mean(axis=0))[:, indicators.shape[1] == 2 :]

    @property
    def freedom(self) -> int:
        return as_columns(self.r).shape[1]

    def centred_ranks(self) -> Floats:
        """Columns × samples: u − ½ of the adjusted response, for Spearman's ρ."""
        given = as_columns(self.y).T
        if self.nuisance.freedom == len(self.r) - 1:
            return np.array([mid_ranks(y) - 0.5 for y in given])
        adjusted = [(self.nuisance.remove(y) / (y.std() or 1.0)).round(10) for y in given]
        ranks = np.array([mid_ranks(y) - 0.5 for y in adjusted])
        # The ranks of residuals follow the covariates again, and so may a gene that has many ties.
        return self.nuisance.remove(ranks) if self.design.is_fully_adjusted else ranks

    def batch_variances(self) -> Floats | None:
        """For each sample, the response's variance in its batch over that in all, if in batches."""
        if self.design.subjects is not None or (batches := self.design.blocks) is None:
            return None
        squares = np.sum((self.r.T if self.r.ndim > 1 else self.centred_ranks()) ** 2, axis=0)
        means = np.bincount(batches, squares) / np.bincount(batches)
        return means[batches] / max(squares.mean(), 1e-300)

    def pool(self) -> Pool:
        """The samples as the null draws may deal them out."""
        return Pool(self.sample_order(), self.design.blocks)

    def sample_order(self) -> Ints:
        """The order of the samples from which permutations start.

        It follows the response, so that p-values depend neither on the order of the input nor on
        the response's sign or units.
        """
        rising = as_columns(self.y if self.y.ndim > 1 or np.sum(self.r**3) > -1e-9 else -self.y)
        index = [] if self.design.index is None else [self.design.index]
        return np.lexsort([*self._given.columns.T, *index, *rising.T])

    def least_p(self, positives: int) -> float:
        """The smallest p-value that ranks can show.

        It is about the chance that some window separates the response's high and low samples
        perfectly.
        """
        if self.design.subjects is None and self.y.ndim == 1:
            # Beyond this the count is far above 1e300, and takes seconds to work out.
            fewer = min(positives, len(self.y) - positives, 1100)
            return max(4 / math.comb(len(self.y), fewer), 1e-300)
        # An arrangement and its mirror image are equally extreme.
        return max(2 * math.exp(-self.design.log_arrangements(self.design.response.y)), 1e-300)

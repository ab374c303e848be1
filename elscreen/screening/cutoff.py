"""Where a ranking is cut."""

from dataclasses import dataclass

import numpy as np

from elscreen.core.arrays import Ints
from elscreen.core.blocks import Columns
from elscreen.core.errors import InputError, check_positive
from elscreen.screening.options import ScreenOptions
from elscreen.screening.reasons import SCREENED

_DEFAULT_MOST = 30


@dataclass(frozen=True)
class Cutoff:
    """Which features a screen passes on: a count, or those beyond a threshold or a q-value."""

    count: int | None = None
    threshold: float | None = None
    q_value: float | None = None

    def check(self, options: ScreenOptions) -> None:
        if sum(rule is not None for rule in (self.count, self.threshold, self.q_value)) > 1:
            raise InputError("Set only one of count, threshold and q_value.")
        if self.count is not None:
            check_positive("count", self.count)
        if self.q_value is not None and not 0 < self.q_value <= 1:
            raise InputError(f"q_value is {self.q_value}. Give a number above 0, at most 1.")
        if self.q_value is not None and not options.has_p_values:
            raise InputError(
                f"Method {options.method!r} gives no q-values here. Select by count or threshold."
            )

    def apply(self, ranking: Columns, n_samples: int) -> Ints:
        """The positions that pass, best first."""
        passing = ranking["reason"] == SCREENED
        if self.threshold is not None:
            passing &= ranking["statistic"] >= self.threshold
        elif self.q_value is not None:
            passing &= ranking["q_value"] <= self.q_value
        positions = np.flatnonzero(passing)
        positions = positions[np.argsort(ranking["rank"][positions])]
        return positions[: self.places(n_samples)]

    def places(self, n_samples: int) -> int | None:
        """How many features pass, or None if that depends on their values."""
        if self.threshold is not None or self.q_value is not None:
            return None
        return self.count or usual_count(n_samples)


def usual_count(n_samples: int) -> int:
    return min(int(n_samples / np.log(max(n_samples, 2))), _DEFAULT_MOST)


def best_first(ranking: Columns) -> Ints:
    """The positions of all features that could be screened."""
    return np.argsort(ranking["rank"])[: np.count_nonzero(ranking["reason"] == SCREENED)]

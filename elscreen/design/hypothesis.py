"""What is being tested. The p-value, effect, interval, curve and gene sets all read this."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from elscreen.core.arrays import Floats, Mask
from elscreen.design.nuisance import Nuisance


class Profile(NamedTuple):
    """Where a gene's fit is drawn: at some times, values of the response, or classes."""

    grid: Floats
    at_grid: Floats  # groups × grid × the hypothesis's columns, less their means in the samples


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """A gene is regressed on `given` and `columns`. Do the tested columns add anything?

    Where groups are compared, the first `n_common` columns are not tested: they are each further
    group's level, and then the effect or curve that the groups share. The tests are nested, and
    the kth has the first `sizes[k]` of the tested columns.
    """

    given: Nuisance
    columns: Floats  # samples × columns, not yet adjusted for anything
    sizes: tuple[int, ...]
    weights: tuple[float, ...]  # of the tests; they add up to 1
    n_common: int = 0
    n_groups: int = 1
    reference: int = 0  # the group that the others are compared with
    # From genes × samples, 1 where measured, to genes × classes × groups × columns: each group's
    # effect in the first test's coefficients. If None, the effect is the profile's range.
    effects: Callable[[Floats], Floats] | None = None
    profile: Profile | None = None
    # If the later tests ask for a bend: the samples' values along which a gene is straight.
    line: Floats | None = None

    @cached_property
    def nuisance(self) -> Nuisance:
        """All that is not tested."""
        return self.given.plus(self.columns[:, : self.n_common])

    def tested(self, test: int) -> Floats:
        return self.columns[:, self.n_common : self.n_common + self.sizes[test]]

    @property
    def usual_test(self) -> int:
        """The smallest test that suits most genes."""
        return int(np.searchsorted(np.cumsum(self.weights), 0.6))

    def fitted_in(self, test: int) -> Mask:
        """The columns of a test's own model, whose common curve is as smooth as the differences."""
        place, n_levels = np.arange(self.columns.shape[1]), self.n_groups - 1
        is_common = place < n_levels + self.sizes[test] // max(n_levels, 1)
        return np.where(place < self.n_common, is_common, place < self.n_common + self.sizes[test])

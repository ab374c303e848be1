"""What every fitted model answers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, TypeAlias

from elscreen.core.arrays import FeatureSource, Floats, Ints
from elscreen.core.sources import take_samples
from elscreen.families import FAMILIES

# From positions among the screened features to samples × those features. NaN is missing, and
# counts at the feature's average effect.
Take: TypeAlias = Callable[[Ints], Floats]


class Predictor(ABC):
    features: Any  # the positions that it reads
    family: Any  # a key of FAMILIES

    @abstractmethod
    def eta(self, take: Take, index: Floats | None, covariates: Floats) -> Floats:
        """The linear predictor."""

    def mean(self, take: Take, index: Floats | None, covariates: Floats) -> Floats:
        return FAMILIES[self.family].mean(self.eta(take, index, covariates))


def taker(source: FeatureSource, samples: Ints) -> Take:
    return lambda positions: take_samples(source, positions, samples).T

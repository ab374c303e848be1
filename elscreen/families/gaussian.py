"""A number."""

from typing import Self

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.errors import InputError
from elscreen.families.base import Curvature, Family, RawResponse


class Gaussian(Family):
    name, metric, metric_title = "gaussian", "r2", "R²"
    is_least_squares = True

    @classmethod
    def read(cls, raw: RawResponse) -> Self:
        if raw.positive is not None:
            raise InputError(
                f"`positive` is set, but {raw.title} has {raw.values.nunique():,} different "
                "numbers, not two. Remove `positive`."
            )
        return cls(raw.values.to_numpy(float))

    @property
    def strata(self) -> Floats | None:
        return self.y if len(np.unique(self.y)) == 2 else None

    @property
    def takes_transform(self) -> bool:
        return self.strata is None

    @staticmethod
    def mean(eta: Floats) -> Floats:
        return eta

    def deviance(self, eta: Floats) -> float:
        return float(np.sum((self.y - eta) ** 2))

    def curvature(self, eta: Floats) -> Curvature:
        return lambda columns: columns

    def score(self, rows: Ints, predicted: Floats) -> float:
        """R², against the variance of all samples."""
        return float(1 - np.mean((self.y[rows] - predicted) ** 2) / self.y.var())

    @property
    def chance(self) -> float:
        return 0.0

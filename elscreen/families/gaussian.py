"""A number."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.errors import InputError
from elscreen.core.linear import residual
from elscreen.families.base import Curvature, Family, Picture, RawResponse, Words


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

    def words(self, name: str) -> Words:
        return Words(
            higher=f"{name} is higher",
            lower="lower",
            heading="Response is",
            curve="The curve is a smooth of that gene alone.",
            unit=name,
            fit="",
            metric_scale="0 is no use, 1 is perfect",
        )

    def picture(self, name: str, screened: Floats, basis: Floats) -> Picture:
        adjusted = residual(self.y, basis) + self.y.mean()
        return Picture(adjusted, f"{name}, adjusted" if basis.shape[1] else name, adjusted[:, None])

    def draw_held_out(
        self, axes: Any, predicted: Floats, scatter: Callable[[Floats], None]
    ) -> None:
        scatter(predicted)
        ends = [self.y.min(), self.y.max()]
        axes.plot(ends, ends, color="black", linewidth=0.8, linestyle="--")
        axes.set_xlabel("predicted")

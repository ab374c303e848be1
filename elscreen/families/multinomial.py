"""Three or more classes, coded 0, 1, 2, ... eta has one column a class."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats, Ints
from elscreen.core.errors import InputError
from elscreen.families.base import Curvature, Family, RawResponse
from elscreen.families.class_hessian import ClassHessian

MOST_CLASSES = 30
# From so many, the Hessian is too large to be written out and factorised at every step.
_MANY_CLASSES = 8


class Multinomial(Family):
    name, metric, metric_title = "multinomial", "accuracy", "accuracy"

    @classmethod
    def read(cls, raw: RawResponse) -> Self | None:
        if not raw.is_text:
            return None
        sizes = raw.values.value_counts(sort=False)
        if len(sizes) > MOST_CLASSES:
            raise InputError(
                f"{raw.title} has {len(sizes):,} labels, such as {sizes.index[0]!r}, "
                f"and at most {MOST_CLASSES} classes can be compared. Merge some, keep some with "
                "`subset` or, if they are measurements, write them as plain numbers."
            )
        if sizes.max() == 1:
            raise InputError(
                f"there are no replicates: each of the {len(sizes)} classes of {raw.title} has one "
                "sample. A change can be told from noise only by how much replicates differ."
            )
        if sizes.min() == 1:
            raise InputError(
                f"{raw.title} has {len(sizes)} classes, and {sizes.idxmin()!r} has only one "
                "sample. Correct its spelling, or keep the other classes with `subset`."
            )
        if raw.positive is not None:
            raise InputError(
                f"`positive` is set, but {raw.title} has {len(sizes)} classes, not two. Remove "
                "`positive`, or keep two classes with `subset`."
            )
        listed = ", ".join(f"{label!r} ({size:,})" for label, size in sizes.items())
        raw.listener.info(f"{raw.title} has {len(sizes)} classes, tested together: {listed}.")
        return cls(raw.values.cat.codes.to_numpy(float), tuple(sizes.index))

    @cached_property
    def _indicators(self) -> Floats:
        return np.eye(len(self.labels))[self.y.astype(np.int64)]

    @property
    def strata(self) -> Floats:
        return self.y

    def summary(self) -> dict[str, Any]:
        return super().summary() | {"labels": list(self.labels)}

    def screened(self, adjusters: Floats) -> Floats:
        return self._indicators

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.y), len(self.labels)

    @staticmethod
    def mean(eta: Floats) -> Floats:
        odds = np.exp(eta - eta.max(axis=1, keepdims=True))
        return odds / odds.sum(axis=1, keepdims=True)

    def residual(self, eta: Floats) -> Floats:
        return self._indicators - self.mean(eta)

    def deviance(self, eta: Floats) -> float:
        lowered = eta - eta.max(axis=1, keepdims=True)
        totals = np.log(np.exp(lowered).sum(axis=1))
        return float(2 * (totals.sum() - np.sum(self._indicators * lowered)))

    def curvature(self, eta: Floats) -> Curvature:
        chances = self.mean(eta)
        return lambda change: chances * (change - np.sum(chances * change, axis=1, keepdims=True))

    def products(self, eta: Floats) -> Callable[[Floats, Floats], Floats]:
        """Each column has a coefficient for each class. A sample's H is diag(p) − ppᵀ."""
        chances, (n, width) = self.mean(eta), eta.shape

        def product(left: Floats, right: Floats) -> Floats:
            first = (left[:, :, None] * chances[:, None, :]).reshape(n, -1)
            second = first if right is left else (right[:, :, None] * chances[:, None, :])
            whole = -(first.T @ second.reshape(n, -1))
            by_class = whole.reshape(left.shape[1], width, right.shape[1], width)
            same_class = (first.T @ right).reshape(by_class.shape[:3])
            for k in range(width):
                by_class[:, k, :, k] += same_class[:, k]
            return whole

        return product

    @property
    def has_many_classes(self) -> bool:
        return len(self.labels) >= _MANY_CLASSES

    def _newton_step(self, design: Floats, eta: Floats, penalties: Floats, slope: Floats) -> Floats:
        if not self.has_many_classes:
            return super()._newton_step(design, eta, penalties, slope)
        return ClassHessian(design, self.mean(eta), penalties).solve(slope)

    def score(self, rows: Ints, predicted: Floats) -> float:
        return float(np.mean(predicted.argmax(axis=1) == self.y[rows]))

    @property
    def chance(self) -> float:
        return float(self._indicators.mean(axis=0).max())

    @staticmethod
    def in_one_number(predicted: Floats) -> Floats:
        """The code of the likeliest class."""
        return np.where(np.isnan(predicted[:, 0]), np.nan, predicted.argmax(axis=1))

    @staticmethod
    def as_returned(predicted: Floats, labels: tuple[str, ...], samples: Any) -> pd.DataFrame:
        return pd.DataFrame(predicted, samples, list(labels))

    @staticmethod
    def as_columns(predicted: Floats, labels: tuple[str, ...]) -> dict[str, np.ndarray]:
        likeliest = np.array(labels, dtype=object)[predicted.argmax(axis=1)]
        each = {f"probability_{label}": p for label, p in zip(labels, predicted.T, strict=True)}
        return {"prediction": predicted.max(axis=1), "class": likeliest, **each}

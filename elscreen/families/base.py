"""What a kind of response must answer.

`eta` is a linear predictor: one number a sample, or samples × `width` where a family needs several.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Protocol, Self, TypeAlias

import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats, Ints

_NEWTON_STEPS = 30

# Multiplies columns of a design by the Hessian of half the deviance. For each sample it gives one
# number a column or, where eta is wider, width × columns × width of them, flattened.
Curvature: TypeAlias = Callable[[Floats], Floats]


class Listener(Protocol):
    def info(self, text: str) -> None: ...

    def warn(self, text: str) -> None: ...


@dataclass(frozen=True)
class RawResponse:
    """A response as the user has it, without gaps."""

    values: pd.Series  # floats, or a categorical of text whose order breaks ties between labels
    title: str  # "the response 'age'"
    listener: Listener
    positive: str | None = None
    event: pd.Series | None = None  # in the same form as `values`
    keeps_numbers: bool = False  # two numbers other than 0 and 1 are not two classes

    @property
    def is_text(self) -> bool:
        return isinstance(self.values.dtype, pd.CategoricalDtype)


@dataclass(frozen=True, eq=False)
class Family(ABC):
    """A coded response, and all that depends on its kind."""

    y: Floats
    labels: tuple[str, ...] = ()  # of the codes 0, 1, ..., if y is classes
    event: Floats | None = None

    name: ClassVar[str]
    metric: ClassVar[str]  # as summary.json has it
    metric_title: ClassVar[str]
    # The deviance is a sum of squares in y's own units, so it needs a variance and no iteration.
    is_least_squares: ClassVar[bool] = False

    # Coding

    @classmethod
    @abstractmethod
    def read(cls, raw: RawResponse) -> Self | None:
        """Code the response, or return None if it is of another kind."""

    def subset(self, rows: Ints) -> Self:
        return replace(self, y=self.y[rows], event=None if self.event is None else self.event[rows])

    @property
    def strata(self) -> Floats | None:
        """A label for each sample. Each fold gets an equal share of each label."""
        return None

    def summary(self) -> dict[str, Any]:
        """Its entries in summary.json."""
        return {"family": self.name, "classes": None}

    # The screen

    def screened(self, adjusters: Floats) -> Floats:
        """The response as the first round screens it, before the `adjusters` are regressed out of
        it.
        """
        return self.y

    @property
    def takes_transform(self) -> bool:
        """Whether `response_transform` applies."""
        return False

    # The fit

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the linear predictor: samples, or samples × classes."""
        return self.y.shape

    @staticmethod
    @abstractmethod
    def mean(eta: Floats) -> Floats:
        """The prediction: the inverse of the link."""

    def residual(self, eta: Floats) -> Floats:
        """Minus the gradient of half the deviance. Later rounds screen against it."""
        return self.y - self.mean(eta)

    @abstractmethod
    def deviance(self, eta: Floats) -> float: ...

    @abstractmethod
    def curvature(self, eta: Floats) -> Curvature: ...

    def newton_aim(self, eta: Floats) -> Floats:
        """Hη + score: the right side of a Newton step from η, where H is the Hessian."""
        curved = self.curvature(eta)(eta.reshape(len(eta), -1))
        return curved.reshape(eta.shape) + self.residual(eta)

    def products(self, eta: Floats) -> Callable[[Floats, Floats], Floats]:
        """A function that gives AᵀHB for two sets of the design's columns."""
        curved = self.curvature(eta)
        return lambda left, right: left.T @ curved(right)

    def normal_equations(self, design: Floats, eta: Floats) -> tuple[Floats, Floats]:
        """XᵀHX and Xᵀ(Hη + score), which give a Newton step from `eta`."""
        return self.products(eta)(design, design), (design.T @ self.newton_aim(eta)).ravel()

    def fit(
        self,
        design: Floats,
        penalties: Floats,
        start: Floats | None = None,
        offset: Floats | None = None,
    ) -> Floats:
        """The coefficients that minimise the deviance plus Σ penalty · coefficient²."""
        best = np.zeros((design.shape[1], *self.shape[1:])) if start is None else start
        given = np.zeros(self.shape) if offset is None else offset
        each = penalties.reshape(-1, *[1] * (best.ndim - 1))

        def cost(coefficients: Floats) -> float:
            charge = np.sum(each * coefficients**2)
            return self.deviance(given + design @ coefficients) + float(charge)

        least = cost(best)
        for _ in range(_NEWTON_STEPS if best.size else 0):
            eta = given + design @ best
            slope = design.T @ self.residual(eta) - each * best
            step = self._newton_step(design, eta, penalties, slope)
            while not (now := cost(best + step)) <= least + 1e-9 and np.abs(step).max() > 1e-12:
                step /= 2
            best, gain, least = best + step, least - now, now
            if gain < 1e-7:
                break
        return best

    def _newton_step(self, design: Floats, eta: Floats, penalties: Floats, slope: Floats) -> Floats:
        ridge = np.diag(np.repeat(penalties, slope.size // len(slope)))
        system = self.products(eta)(design, design) + ridge
        return np.asarray(np.linalg.solve(system, slope.ravel()), float).reshape(slope.shape)

    # Predictions

    @abstractmethod
    def score(self, rows: Ints, predicted: Floats) -> float:
        """The metric on these samples, or NaN if they cannot show it."""

    @property
    def chance(self) -> float:
        """The metric of a prediction that knows nothing of the samples."""
        return 0.5

    @staticmethod
    def in_one_number(predicted: Floats) -> Floats:
        return predicted

    @staticmethod
    def as_returned(predicted: Floats, labels: tuple[str, ...], samples: Any) -> Any:
        """What the library's `predict` gives."""
        return predicted

    @staticmethod
    def as_columns(predicted: Floats, labels: tuple[str, ...]) -> dict[str, np.ndarray]:
        """What `elscreen predict` writes."""
        return {"prediction": predicted}

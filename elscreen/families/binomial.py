"""Two classes, coded 0 and 1."""

import re
from typing import Any, Self

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.errors import InputError
from elscreen.core.guesses import Guess
from elscreen.core.linear import mid_ranks
from elscreen.families.base import Curvature, Family, RawResponse
from elscreen.families.labels import control_among, label_of, matches_typed

_AMOUNT = re.compile(
    r"(day|week|month|zt)?[ _]?(-?\d+(?:\.\d+)?)[ _]?"
    r"(h|hrs?|hours?|min|d|days?|[dh]pi|wks?|weeks?|months?|y|years?|[mµμunp][mg](?:/\w+)?|gy)?",
    re.IGNORECASE,
)


class Binomial(Family):
    name, metric, metric_title = "binomial", "auc", "AUC"

    @classmethod
    def read(cls, raw: RawResponse) -> Self | None:
        if raw.values.nunique() != 2:
            return None
        if raw.is_text:
            levels = list(raw.values.cat.categories)
            if raw.positive is None and not raw.values.cat.ordered:
                levels = _control_first(levels, raw)
        else:
            levels = sorted(raw.values.unique())
            if raw.keeps_numbers and levels != [0, 1] and raw.positive is None:
                return None
        if raw.positive is not None and _place_of(raw.positive, levels) == 0:
            levels = levels[::-1]
        y, (negative, positive) = (raw.values == levels[1]).to_numpy(float), map(label_of, levels)
        raw.listener.info(
            f"{raw.title} has two levels: {positive!r} is positive (1; {y.sum():,.0f} samples) "
            f"and {negative!r} is negative (0; {len(y) - y.sum():,.0f} samples)."
        )
        return cls(y, (negative, positive))

    @property
    def strata(self) -> Floats:
        return self.y

    def summary(self) -> dict[str, Any]:
        classes = dict(zip(("negative", "positive"), self.labels, strict=True))
        return super().summary() | {"classes": classes}

    @staticmethod
    def mean(eta: Floats) -> Floats:
        return 0.5 + 0.5 * np.tanh(eta / 2)

    def deviance(self, eta: Floats) -> float:
        return float(2 * np.sum(np.logaddexp(0, eta) - self.y * eta))

    def curvature(self, eta: Floats) -> Curvature:
        chance = self.mean(eta)[:, None]
        weights = np.maximum(chance * (1 - chance), 1e-8)
        return lambda columns: weights * columns

    def score(self, rows: Ints, predicted: Floats) -> float:
        is_positive, u = self.y[rows] == 1, mid_ranks(predicted)
        if is_positive.all() or not is_positive.any():
            return np.nan
        return float(0.5 + u[is_positive].mean() - u[~is_positive].mean())

    @staticmethod
    def as_columns(predicted: Floats, labels: tuple[str, ...]) -> dict[str, np.ndarray]:
        return {"prediction": predicted, "class": np.where(predicted > 0.5, labels[1], labels[0])}


def _control_first(labels: list[str], raw: RawResponse) -> list[str]:
    """By their words, by their amounts, by an order that was given, or else by the alphabet."""
    control = control_among(labels) or _smaller_amount(labels)
    if control is not None:
        Guess.CONTROL.tell(raw.listener, f"{control!r} reads as the control.")
        return sorted(labels, key=lambda label: label != control)
    if labels in (sorted(labels), sorted(labels, key=str.casefold)):
        Guess.ALPHABET.tell(
            raw.listener,
            f"only the alphabet made {labels[1]!r} the case in {raw.title}: a positive effect "
            f"means higher in {labels[1]!r} than in {labels[0]!r}.",
        )
    return labels


def _smaller_amount(labels: list[str]) -> str | None:
    """Of two numbers, or of two times or doses in one unit: 6 h and 24 h, day 7 and day 14."""
    first, second = (_AMOUNT.fullmatch(label) for label in labels)
    if not first or not second or first.group(1, 3) != second.group(1, 3):
        return None
    amounts = [float(first[2]), float(second[2])]
    return labels[amounts.index(min(amounts))] if amounts[0] != amounts[1] else None


def _place_of(positive: str, levels: list[Any]) -> int:
    labels = [label_of(level) for level in levels]
    for place, label in enumerate(labels):
        if label == positive or (positive not in labels and matches_typed(positive, label)):
            return place
    raise InputError(
        f"`positive` is {positive!r}, but the response's levels are {labels[0]!r} and "
        f"{labels[1]!r}. Set it to one of them."
    )

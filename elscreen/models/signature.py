"""A few features with a weight each, which imitate a blend of the lasso and the ridge."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats, Ints
from elscreen.core.linear import as_columns, spreads
from elscreen.core.sources import take_samples
from elscreen.families import Family
from elscreen.models.linear import Split, TunedLinear

# The correlations between features count at this share. At 1 the signature would copy the blend's
# fit to the study's own noise; at 0 it would take the largest slopes, however redundant.
_CORRELATION_SHARE = 0.25
_POOL = 500  # the features with the largest slopes, among which it chooses
_SLIGHT_PENALTY = 0.01  # keeps the slope of a covariate that parts the classes finite
_SMALL_MODELS = ("alone", "with_covariates", "covariates_only")


@dataclass(frozen=True)
class Signature:
    """The score Σ weight · (value − centre), and the three small models that are judged with it.

    Each of these has an intercept, and then perhaps a slope for each covariate.
    """

    features: Ints
    weights: Floats  # features, with a last axis for several classes
    centres: Floats  # of the same shape
    alone: Floats
    with_covariates: Floats
    covariates_only: Floats

    def score(self, values: Floats) -> Floats:
        """`values` is samples × its features. One that is missing counts at its centre."""
        given = values.reshape(*values.shape, *[1] * (self.weights.ndim - 1))
        return np.sum(
            np.nan_to_num(given - self.centres, posinf=0, neginf=0) * self.weights, axis=1
        )

    def etas(self, values: Floats, adjusters: Floats) -> dict[str, Floats]:
        """The three models' linear predictors, by their names in the summaries."""
        score, columns = self.score(values), np.column_stack([np.ones(len(values)), adjusters])
        return {
            "signature": self.alone[0] + score,
            "signature_with_covariates": columns @ self.with_covariates + score,
            "covariates_only": columns @ self.covariates_only,
        }

    def table(self, names: pd.DataFrame, labels: Sequence[str]) -> pd.DataFrame:
        """As signature.tsv. `names` has the `feature` and `symbol` of every position."""
        width = as_columns(self.weights).shape[1]
        table = names.iloc[np.repeat(self.features, width)].reset_index(drop=True)
        table = table.assign(weight=self.weights.ravel(), centre=self.centres.ravel())
        if width > 1:
            table["class"] = np.tile(np.array(labels, object), len(self.features))
        return table.assign(position=np.repeat(self.features, width))

    @property
    def coefficients(self) -> dict[str, Any]:
        """What `table` lacks, as the summary keeps it."""
        return {name: getattr(self, name).tolist() for name in _SMALL_MODELS}

    @classmethod
    def from_stored(cls, table: pd.DataFrame, coefficients: dict[str, Any]) -> Self:
        models = {name: np.array(coefficients[name]) for name in _SMALL_MODELS}
        shape = (-1, *models["alone"].shape[1:])
        weights, centres = (table[name].to_numpy().reshape(shape) for name in ("weight", "centre"))
        return cls(table["position"].unique(), weights, centres, **models)


def no_signature() -> pd.DataFrame:
    names, numbers = np.empty(0, object), np.empty(0)
    return pd.DataFrame({"feature": names, "symbol": names, "weight": numbers, "centre": numbers})


def fit_signatures(linear: TunedLinear, sizes: Sequence[int]) -> list[Signature]:
    """One for each of the rising sizes. Each holds the features of the one before.

    The inner folds choose features too, and the weights are scaled to fit their held-out samples.
    """
    data, share, most = linear.data, linear.lasso_share, sizes[-1]
    adjusters, response = data.design.adjusters, data.design.response
    # The mean over the folds' lassos is steadier than one, and shares among correlated features.
    lasso = np.mean([split.lasso for split in (linear.whole, *linear.inner)], axis=0)
    whole = _Imitation(linear.whole, share * lasso + (1 - share) * linear.whole.ridge, most)
    inner = {s: _Imitation(s, share * s.lasso + (1 - share) * s.ridge, most) for s in linear.inner}

    def scaled(size: int) -> tuple[Floats, Floats]:
        held_out = linear.held_out(lambda split: inner[split].held_out(size))
        # A signature that predicts nothing keeps its direction, with weights near 0.
        slope = max(np.sum(held_out * linear.target) / (np.sum(held_out**2) or 1.0), 0.01)
        return slope * whole.slopes(size), slope * held_out

    factor, found = linear.on_the_link(scaled(most)[1])[0], []
    values = take_samples(data.source, data.features[whole.chosen], data.samples).T
    plain = _fit_beside(response, adjusters, np.zeros(response.shape))
    for size in sizes:
        chosen, tail = whole.chosen[:size], response.shape[1:]
        weights = (factor * scaled(size)[0] / data.units[chosen, None]).reshape(len(chosen), *tail)
        centres = np.multiply.outer(data.centres[chosen], np.ones(tail))
        signature = Signature(data.features[chosen], weights, centres, plain, plain, plain)
        if tail and len(chosen):
            # Each class's intercept goes into its centres, so the highest score names the class.
            intercept = _fit_beside(response, adjusters[:, :0], signature.score(values[:, :size]))
            leverage = weights * data.units[chosen, None] ** 2
            reach = np.maximum(np.sum(leverage * weights, axis=0), 1e-12)
            signature = replace(signature, centres=centres - leverage * intercept / reach)
        score = signature.score(values[:, :size])
        alone, both = (_fit_beside(response, a, score) for a in (adjusters[:, :0], adjusters))
        found.append(replace(signature, alone=alone, with_covariates=both))
    return found


class _Imitation:
    """Forward selection of the features whose sum comes closest to the one with `slopes`.

    The distance is the variance of their difference, with the features' correlations shrunk.
    """

    def __init__(self, split: Split, slopes: Floats, most: int) -> None:
        pool = np.argsort(-np.sum(slopes**2, axis=1), kind="stable")[: _POOL + most]
        values, share = split.values(pool), _CORRELATION_SHARE / len(split.target)
        self._split, self._fitted = split, split.sums(slopes)[split.kept]
        left = share * (values @ self._fitted) + (1 - _CORRELATION_SHARE) * slopes[pool]
        own = share * np.einsum("ij,ij->i", values, values, dtype=float) + 1 - _CORRELATION_SHARE
        # The columns of a Cholesky factor, and the aim's coordinates along them.
        factor, along, chosen = np.zeros((min(most, len(values)), len(values))), [], list[int]()
        for k in range(len(factor)):
            gains = np.sum(left**2, axis=1) / own
            gains[chosen] = 0.0
            if gains[best := int(gains.argmax())] <= 0:
                break
            column = share * (values @ values[best]) - factor[:k, best] @ factor[:k]
            column[best] = own[best]
            factor[k] = column / np.sqrt(own[best])
            along.append(left[best] / np.sqrt(own[best]))
            left -= np.outer(factor[k], along[-1])
            own = np.maximum(own - factor[k] ** 2, 1e-9)
            chosen.append(best)
        self.chosen, self._values = pool[chosen], values[chosen]
        self._factor = np.triu(factor[: len(chosen), chosen])
        self._along = np.reshape(along, (-1, slopes.shape[1]))

    def slopes(self, size: int) -> Floats:
        """Of the first so many, scaled to make up for the features that were left out."""
        slopes = np.linalg.solve(self._factor[:size, :size], self._along[:size])
        fitted = self._values[:size].T @ slopes
        return slopes * np.sum(fitted * self._fitted) / (np.sum(fitted**2) or 1.0)

    def held_out(self, size: int) -> Floats:
        return self._split.predict(self.slopes(size), self.chosen[:size])


def _fit_beside(response: Family, adjusters: Floats, score: Floats) -> Floats:
    """The intercept and the adjusters' slopes that fit best beside a score of fixed scale."""
    means, units = adjusters.mean(axis=0), spreads(adjusters)
    columns = np.column_stack([np.ones(len(score)), (adjusters - means) / units])
    penalty = 1e-9 if response.is_least_squares else _SLIGHT_PENALTY
    fitted = response.fit(columns, np.full(columns.shape[1], penalty), offset=score)
    fitted[1:] = (fitted[1:].T / units).T
    fitted[0] -= means @ fitted[1:]
    return fitted

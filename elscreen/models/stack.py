"""The additive fit and the ridges, joined into one predictor."""

from dataclasses import dataclass, replace

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.linear import as_columns
from elscreen.core.sources import take_samples
from elscreen.design.design import Design
from elscreen.models.additive import AdditiveModel
from elscreen.models.adjusted import FEATURES_PER_STEP, MOST_VALUES, Adjusted
from elscreen.models.blend import Blend, charged_gain
from elscreen.models.predictor import Predictor, Take
from elscreen.models.ridges import RIDGE_NAMES, fit_ridges

MEMBER_NAMES = ("additive", *RIDGE_NAMES)
_ALWAYS_KEPT = 100


@dataclass(frozen=True)
class Stack(Predictor):
    """An additive model, plus Σ slope · (x − centre) over many more features."""

    curved: AdditiveModel
    linear_features: Ints
    centres: Floats
    slopes: Floats  # features, with a last axis if eta has columns
    sizes: Floats  # each linear term's standard deviation
    curve_sizes: Floats  # and each curve's
    shares: Floats  # of the members of MEMBER_NAMES

    @property
    def features(self) -> Ints:
        return np.append(self.curved.features, self.linear_features)

    @property
    def family(self) -> str:
        return self.curved.family

    def eta(self, take: Take, index: Floats | None, covariates: Floats) -> Floats:
        linear = linear_terms(take, self.linear_features, self.centres, self.slopes)
        return self.curved.eta(take, index, covariates) + linear


def linear_terms(take: Take, features: Ints, centres: Floats, slopes: Floats) -> Floats:
    """Σ slope · (value − centre) for each sample. A missing value counts at its centre."""
    total = np.zeros((len(take(features[:0])), *slopes.shape[1:]))
    step = min(FEATURES_PER_STEP, max(MOST_VALUES // 8 // max(len(total), 1), 1))
    for start in range(0, len(features), step):
        run = slice(start, start + step)
        total += np.tensordot(
            np.nan_to_num(take(features[run]) - centres[run], posinf=0, neginf=0), slopes[run], 1
        )
    return total


class Members:
    """The models that the stack blends: the additive fit and the ridge regressions.

    All are fitted to the same samples, and each predicts a departure from the model without genes.
    """

    def __init__(self, data: Adjusted, additive: AdditiveModel) -> None:
        self._additive, self._plain, design = additive, data.plain, data.design
        selected = take_samples(data.source, additive.features, data.samples).T
        self._curve_sizes = _sizes(additive.components(selected, design.index).std(axis=0))
        self._means = design.adjusters.mean(axis=0)
        eta = additive.linear_predictor(selected, design.index, design.covariates)
        self.own_gain = charged_gain(
            design.response, data.plain_eta, eta, len(additive.features), data.source.n_features
        )
        # In the matrix's order, in which they are quickest to read.
        self._ranks = order = np.argsort(data.features)
        self._features, self._centres = data.features[order], data.centres[order]
        self._standard = fit_ridges(data.values, data.target)[order]
        self._slopes = self._standard / data.units[order, None, None]
        self._adjusting = -np.tensordot(data.explained[order].T, self._slopes, 1)

    def predict(self, take: Take, new: Design) -> tuple[Floats, Floats]:
        """The linear predictor without genes, and each model's departure from it.

        The departures are samples × columns of the linear predictor × models.
        """
        plain = self._plain.eta(take, new.index, new.covariates)
        additive = as_columns(self._additive.eta(take, new.index, new.covariates) - plain)
        linear = linear_terms(take, self._features, self._centres, self._slopes)
        linear += np.tensordot(new.adjusters - self._means, self._adjusting, 1)
        return plain, np.concatenate([additive[:, :, None], linear], axis=2)

    def joined(self, blend: Blend) -> Stack:
        (own, *others), plain, additive = blend.weights, self._plain, self._additive

        def weighted(by_ridge: Floats) -> Floats:
            return (by_ridge @ others).reshape(len(by_ridge), *np.shape(plain.intercept))

        def mixed(name: str) -> Floats:
            return (1 - own) * getattr(plain, name) + own * getattr(additive, name)

        adjusting, baseline = weighted(self._adjusting), mixed("baseline")
        if additive.varying:
            baseline = baseline + np.multiply.outer(plain.baseline_grid, adjusting[-1])
        curved = replace(
            additive,
            curves=own * additive.curves,
            intercept=mixed("intercept") + blend.shift - self._means @ adjusting,
            slopes=mixed("slopes") + adjusting[: len(plain.slopes)],
            baseline=baseline,
        )
        sizes = _sizes(weighted(self._standard))
        # The best stay even at no weight, by which a matrix of the selected alone is told apart.
        used = (sizes > 0) | (self._ranks < _ALWAYS_KEPT)
        return Stack(
            curved,
            self._features[used],
            self._centres[used],
            weighted(self._slopes)[used],
            sizes[used],
            own * self._curve_sizes,
            blend.shares,
        )


def _sizes(by_feature: Floats) -> Floats:
    return np.linalg.norm(as_columns(by_feature), axis=1)

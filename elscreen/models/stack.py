"""The additive fit and the ridges, joined into one predictor."""

from dataclasses import dataclass, replace

import numpy as np

from elscreen.core.arrays import FeatureSource, Floats, Ints
from elscreen.core.linear import as_columns, centred, row_means, spreads
from elscreen.core.sources import take_samples
from elscreen.design.design import Design
from elscreen.models.additive import AdditiveModel
from elscreen.models.blend import Blend, charged_gain
from elscreen.models.cosso.fitting import fit_cosso
from elscreen.models.predictor import Predictor, Take
from elscreen.models.ridges import RIDGE_NAMES, fit_ridges

MEMBER_NAMES = ("additive", *RIDGE_NAMES)

# The ridges see the best features of the screen, as many as fit in 200 MB.
_MOST_VALUES, _MOST_FEATURES, _MOST_SAMPLES = 25_000_000, 50_000, 10_000
_FEATURES_PER_STEP, _ALWAYS_KEPT = 1000, 100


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
        linear = _linear_terms(take, self.linear_features, self.centres, self.slopes)
        return self.curved.eta(take, index, covariates) + linear


def _linear_terms(take: Take, features: Ints, centres: Floats, slopes: Floats) -> Floats:
    total = np.zeros((len(take(features[:0])), *slopes.shape[1:]))
    step = min(_FEATURES_PER_STEP, max(_MOST_VALUES // 8 // max(len(total), 1), 1))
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

    def __init__(
        self, source: FeatureSource, design: Design, best_first: Ints, additive: AdditiveModel
    ) -> None:
        self._additive = additive
        self._plain = fit_cosso(np.empty((len(design), 0)), design, n_screened=1, most_features=1)
        samples = design.evenly_spaced(_MOST_SAMPLES)
        design, n = design.subset(samples), len(samples)
        features = best_first[: min(_MOST_VALUES // n, _MOST_FEATURES)]
        values = take_samples(source, features, samples)
        selected = take_samples(source, additive.features, samples).T
        self._curve_sizes = _sizes(additive.components(selected, design.index).std(axis=0))

        self._means = design.adjusters.mean(axis=0)
        adjusters = design.adjusters - self._means
        solver = np.linalg.pinv(adjusters / spreads(adjusters), 1e-8).T / spreads(adjusters)
        centres, units, explained = (
            row_means(values),
            np.empty(len(values)),
            np.empty((len(values), len(self._means))),
        )
        for start in range(0, len(values), _FEATURES_PER_STEP):
            run = slice(start, start + _FEATURES_PER_STEP)
            block = centred(values[run])
            least = 1e-6 * block.std(axis=1)
            explained[run] = block @ solver
            block -= explained[run] @ adjusters.T
            units[run] = np.where((left := block.std(axis=1)) > least, left, np.inf)
            values[run] = block / units[run, None]

        plain_eta = self._plain.linear_predictor(np.empty((n, 0)), design.index, design.covariates)
        eta = additive.linear_predictor(selected, design.index, design.covariates)
        self.own_gain = charged_gain(
            design.response, plain_eta, eta, len(additive.features), source.n_features
        )
        target = as_columns(design.response.residual(plain_eta))
        standard = fit_ridges(values, target - target.mean(axis=0))
        # In the matrix's order, in which they are quickest to read.
        self._ranks = order = np.argsort(features)
        self._features, self._centres, self._standard = (
            features[order],
            centres[order],
            standard[order],
        )
        self._slopes = self._standard / units[order, None, None]
        self._adjusting = -np.tensordot(explained[order].T, self._slopes, 1)

    def predict(self, take: Take, new: Design) -> tuple[Floats, Floats]:
        """The linear predictor without genes, and each model's departure from it.

        The departures are samples × columns of the linear predictor × models.
        """
        plain = self._plain.eta(take, new.index, new.covariates)
        additive = as_columns(self._additive.eta(take, new.index, new.covariates) - plain)
        linear = _linear_terms(take, self._features, self._centres, self._slopes)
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

"""A fitted model with the names of what it reads: the one way to predict new samples."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats, Ints
from elscreen.core.errors import InputError, warn_caller
from elscreen.design.covariates import Coding
from elscreen.families import FAMILIES, Family
from elscreen.models.additive import AdditiveModel
from elscreen.models.predictor import Predictor, Take
from elscreen.models.stack import Stack

_MOST_LOST = 0.75  # of the weight of the genes that were not selected
_WORTH_SAYING = 0.001
_FEATURES_PER_LOOK = 500


@dataclass(frozen=True)
class NamedModel:
    model: AdditiveModel | None
    features: pd.Index  # all that were screened
    is_labelled: bool
    coding: Coding
    labels: tuple[str, ...] = ()
    stack: Stack | None = None

    @property
    def additive(self) -> AdditiveModel:
        if self.model is None:
            raise InputError(
                "This analysis screens only, so there is nothing to predict with. That is so for a "
                "time course, an interaction, a contrast among several classes, and a small study."
            )
        return self.model

    @property
    def family(self) -> type[Family]:
        return FAMILIES[self.additive.family]

    @property
    def wanted(self) -> Ints:
        """The positions of all features that a prediction may read."""
        return self.additive.features if self.stack is None else pd.unique(self.stack.features)

    def predict(self, take: Take, index: Floats | None, covariates: Floats, title: str) -> Floats:
        """Predict new samples.

        `take` returns their values for given features, with NaN for a feature that they lack.
        `title` names them in warnings.
        """
        if self.additive.varying != (index is not None):
            wanted = "needs the index of each sample" if index is None else "takes no index"
            raise InputError(f"This model {wanted}.")
        return self._best_for(take, title).mean(take, index, covariates)

    def _best_for(self, take: Take, title: str) -> Predictor:
        if (stack := self.stack) is None:
            return self.additive
        runs = np.array_split(stack.features, len(stack.features) // _FEATURES_PER_LOOK + 1)
        is_absent = np.concatenate([np.isnan(take(run)).all(axis=0) for run in runs])
        is_other = ~np.isin(stack.features, self.additive.features)
        if not is_absent.any():
            return stack
        if is_other.any() and is_absent[is_other].all():
            return self.additive
        sizes = np.append(stack.curve_sizes, stack.sizes) + 1e-300
        has_selected = not is_other.all() and not is_absent[~is_other].any()
        falls_back = has_selected and sizes[is_absent].sum() > _MOST_LOST * sizes[is_other].sum()
        if (lost := sizes[is_absent].sum() / sizes.sum()) >= _WORTH_SAYING:
            outcome = "Each counts at its average, which draws predictions to the middle."
            warn_caller(
                f"{title} lacks {len(np.unique(stack.features[is_absent])):,} of the model's "
                f"{len(self.wanted):,} genes, which carry {lost:.1%} of its weight. "
                + ("The selected genes' additive fit predicts instead." if falls_back else outcome)
            )
        return self.additive if falls_back else stack

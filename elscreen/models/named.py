"""A fitted model with the names of what it reads: the one way to predict new samples."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from elscreen.core.arrays import Floats, Ints
from elscreen.core.errors import InputError
from elscreen.design.covariates import Coding
from elscreen.families import FAMILIES, Family
from elscreen.models.additive import AdditiveModel


@dataclass(frozen=True)
class NamedModel:
    model: AdditiveModel | None
    features: pd.Index  # all that were screened
    is_labelled: bool
    coding: Coding
    labels: tuple[str, ...] = ()

    @property
    def additive(self) -> AdditiveModel:
        if self.model is None:
            raise InputError("Model 'trend' screens only, so there is nothing to predict with.")
        return self.model

    @property
    def family(self) -> type[Family]:
        return FAMILIES[self.additive.family]

    @property
    def wanted(self) -> Ints:
        """The positions of all features that a prediction may read."""
        return self.additive.features

    def predict(
        self, take: Callable[[Ints], Floats], index: Floats | None, covariates: Floats
    ) -> Floats:
        """`take` gives samples × features for positions among those screened."""
        if self.additive.varying != (index is not None):
            wanted = "needs the index of each sample" if index is None else "takes no index"
            raise InputError(f"This model {wanted}.")
        return self.additive.predict(take(self.additive.features), index, covariates)

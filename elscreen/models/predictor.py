"""What every fitted model answers."""

from abc import ABC, abstractmethod

from elscreen.core.arrays import FeatureSource, Floats, Ints
from elscreen.families import FAMILIES


class Predictor(ABC):
    features: Ints  # positions in the matrix that it was fitted to
    family: str

    @abstractmethod
    def linear_predictor(self, values: Floats, index: Floats | None, covariates: Floats) -> Floats:
        """`values` is samples × the model's features. NaN counts at a feature's average effect."""

    def predict(self, values: Floats, index: Floats | None, covariates: Floats) -> Floats:
        return FAMILIES[self.family].mean(self.linear_predictor(values, index, covariates))

    def predict_from(
        self, source: FeatureSource, index: Floats | None, covariates: Floats
    ) -> Floats:
        """For a matrix that has the features where they were."""
        return self.predict(source.take(self.features).T, index, covariates)

"""A study that is ready to screen."""

from dataclasses import dataclass

import pandas as pd

from elscreen.core.arrays import FeatureSource
from elscreen.design.design import Design
from elscreen.prepare.recipe import Recipe


@dataclass(frozen=True)
class Study:
    matrix: FeatureSource  # after preprocessing, in memory or on disk
    design: Design
    samples: pd.DataFrame  # sample, then the columns of `Profiles.table`
    covariates: pd.DataFrame  # as read, before coding
    features: pd.DataFrame  # feature, symbol
    dropped: pd.DataFrame  # kind, name, reason
    notes: pd.DataFrame  # level, text
    decisions: pd.DataFrame  # title, text
    recipe: Recipe

    @property
    def decided(self) -> dict[str, str]:
        return dict(self.decisions.itertuples(index=False, name=None))

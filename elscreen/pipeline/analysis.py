"""A prepared study and earlier jobs' files, as the objects that the library works on."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from elscreen.core.blocks import Columns, concatenate
from elscreen.design.covariates import Coding
from elscreen.design.design import Outcome
from elscreen.models.additive import AdditiveModel
from elscreen.pipeline.settings import Settings
from elscreen.screening.screener import Screener
from elscreen.selection.resampling import Procedure
from elscreen.selection.rounds import Round, next_screener
from elscreen.store.arrays import load
from elscreen.store.study import Study, open_study


class Analysis:
    def __init__(self, study: Study, settings: Settings) -> None:
        self.study, self.settings = study, settings
        self.covariates = study.covariates
        if self.covariates is None:
            self.covariates = pd.DataFrame(index=range(len(study.response)))
        self.coding = Coding.learn(self.covariates)
        coded = self.coding.encode(self.covariates)
        self.outcome = Outcome(study.response, study.index, coded, self.coding.owners)

    def screener(self, last: list[Path]) -> Screener:
        """For the first round, or for the one after the round in `last`."""
        model = load_round(last[0]).model if last else None
        options, rescreen = self.settings.screening, self.settings.rescreen
        return next_screener(self.study.matrix, self.outcome, options, rescreen, model)

    @property
    def procedure(self) -> Procedure:
        settings = self.settings
        return Procedure(self.study.matrix, self.outcome, settings.screening, settings.selection)


@contextmanager
def open_analysis(path: Path, settings: Settings) -> Iterator[Analysis]:
    with open_study(path) as study:
        yield Analysis(study, settings)


def load_parts(paths: list[Path]) -> Columns:
    return concatenate([load(path) for path in paths])


def load_round(path: Path) -> Round:
    stored = load(path)
    model = AdditiveModel(**stored["model"]) if "model" in stored else None
    return Round(stored["recruited"], stored["selected"], model)

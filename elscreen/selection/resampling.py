"""The whole procedure again on part of the samples: cross-validation and half-samples."""

from dataclasses import dataclass, replace

import numpy as np

from elscreen.core.arrays import FeatureSource, Ints
from elscreen.core.blocks import Columns
from elscreen.core.sources import SampleSubset
from elscreen.design.design import Design
from elscreen.screening.options import ScreenOptions
from elscreen.selection.baselines import covariates_alone, linear_baseline
from elscreen.selection.options import SelectOptions
from elscreen.selection.rounds import Round, run_rounds

_FOLDS, _HALVES = range(2)


@dataclass(frozen=True)
class Procedure:
    """The analysis to repeat. A part too small for it raises InputError, as the whole would."""

    source: FeatureSource
    design: Design
    screening: ScreenOptions
    selection: SelectOptions

    def _rounds(self, rows: Ints) -> list[Round]:
        design, screening = self.design.subset(rows), self.screening
        design.check()
        if self.selection.cutoff.q_value is None:
            screening = replace(screening, permutations=0)
        return run_rounds(SampleSubset(self.source, rows), design, screening, self.selection, 1)[1]

    def fold(self, number: int, folds: int) -> Columns:
        """Each predictor's values for one fold's samples, learnt from the other folds alone."""
        held_out = self.design.folds(folds, (_FOLDS, self.screening.seed)) == number
        train, test = np.flatnonzero(~held_out), np.flatnonzero(held_out)
        if len(test) == 0:  # there are fewer subjects than folds
            return {"sample": test}
        model = self._rounds(train)[-1].model
        assert model is not None
        known, new = self.design.subset(train), self.design.subset(test)
        unseen = SampleSubset(self.source, test)
        return {
            "sample": test,
            "elscreen": model.predict_from(unseen, new.index, new.covariates),
            "linear": linear_baseline(
                self.source, self.design, train, test, self.selection.cutoff.count
            ),
            "covariates": covariates_alone(known, new),
        }

    def half(self, number: int) -> tuple[Ints, Ints]:
        """What a half-sample's first screen recruits, and what it selects in the end.

        Halves 2k and 2k + 1 are each other's complement.
        """
        side = self.design.folds(2, (_HALVES, self.screening.seed, number // 2))
        rounds = self._rounds(np.flatnonzero(side == number % 2))
        return rounds[0].recruited, rounds[-1].selected

"""The whole procedure again on part of the samples: cross-validation and half-samples."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from elscreen.core.arrays import FeatureSource, Ints
from elscreen.core.blas import one_blas_thread
from elscreen.core.blocks import Columns
from elscreen.core.errors import InputError
from elscreen.core.sources import SampleSubset
from elscreen.design.design import Design
from elscreen.design.refusals import check_design
from elscreen.models.adjusted import Adjusted
from elscreen.models.linear import TunedLinear
from elscreen.models.predictor import taker
from elscreen.models.signature import fit_signatures
from elscreen.models.stack import Members
from elscreen.screening.cutoff import best_first
from elscreen.screening.options import ScreenOptions
from elscreen.selection.options import SelectOptions
from elscreen.selection.rounds import Round, run_rounds

Part: TypeAlias = dict[str, Any]

_FOLDS, _HALVES = range(2)


@dataclass(frozen=True)
class Procedure:
    """The whole analysis, to be repeated on folds and half-samples.

    If such a part has too few samples, its result has the reason under "refused".
    """

    source: FeatureSource
    design: Design
    screening: ScreenOptions
    selection: SelectOptions
    threads: int = 1  # of the screens

    def _rounds(self, rows: Ints, *, ranks_all: bool) -> tuple[Columns, list[Round]]:
        design, screening = self.design.subset(rows), self.screening
        check_design(design)
        if design.why_no_refit:
            raise InputError(design.why_no_refit)
        if self.selection.cutoff.q_value is None:
            screening = replace(screening, permutations=0)
        source = SampleSubset(self.source, rows)
        return run_rounds(
            source, design, screening, self.selection, self.threads, ranks_all=ranks_all
        )[:2]

    def fold(self, number: int, folds: int, *, baselines: bool = True) -> Part:
        """Each predictor's values for one fold's samples, learnt from the other folds alone."""
        held_out = self.design.folds(folds, (_FOLDS, self.screening.seed)) == number
        train, test = np.flatnonzero(~held_out), np.flatnonzero(held_out)
        if len(test) == 0:  # there are fewer subjects than folds
            return {"sample": test}
        try:
            ranking, rounds = self._rounds(train, ranks_all=True)
        except InputError as error:
            return {"refused": str(error)}
        model, take = rounds[-1].model, taker(self.source, test)
        assert model is not None
        known, new = self.design.subset(train), self.design.subset(test)
        found: Part = {"sample": test, "additive": model.mean(take, new.index, new.covariates)}
        with one_blas_thread():
            data = Adjusted(SampleSubset(self.source, train), known, best_first(ranking))
            if self.selection.stacks(self.screening.question):
                members = Members(data, model)
                found["plain"], found["members"] = members.predict(take, new)
                found["own_gain"] = members.own_gain
            if baselines:
                linear = TunedLinear(data)
                found["linear"] = linear.baseline(take, new)
                signatures = fit_signatures(linear, self.selection.signature_sizes)
                values = take(signatures[-1].features)
                etas = [s.etas(values[:, : len(s.features)], new.adjusters) for s in signatures]
                found["etas"], found["score"] = etas[-1], signatures[-1].score(values)
                found["by_size"] = np.array([each["signature_with_covariates"] for each in etas])
                found["covariates"] = new.response.mean(etas[-1]["covariates_only"])
        return found

    def half(self, number: int) -> Part:
        """Analyse one half-sample. Return the genes that its first screen "recruited", and those
        "selected".

        Halves 2k and 2k + 1 are each other's complement.
        """
        side = self.design.folds(2, (_HALVES, self.screening.seed, number // 2))
        try:
            rounds = self._rounds(np.flatnonzero(side == number % 2), ranks_all=False)[1]
        except InputError as error:
            return {"refused": str(error)}
        return {"recruited": rounds[0].recruited, "selected": rounds[-1].selected}


def refusal(title: str, parts: Sequence[Part]) -> str | None:
    refusals = (part["refused"] for part in parts if "refused" in part)
    return next((f"{title} is too small for this analysis. {text}" for text in refusals), None)

"""`elscreen.select`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from elscreen.api.inputs import as_matrix, as_outcome, as_table, as_vector
from elscreen.api.screen import ranking_table
from elscreen.core.arrays import Floats
from elscreen.core.blocks import thread_count
from elscreen.core.errors import InputError
from elscreen.design.covariates import Coding
from elscreen.models.additive import AdditiveModel
from elscreen.screening.cutoff import Cutoff
from elscreen.screening.options import ScreenOptions
from elscreen.selection.options import SelectOptions
from elscreen.selection.record import final_features, rounds_table
from elscreen.selection.rounds import run_rounds


@dataclass(frozen=True)
class Predictor:
    """A fitted model with the names of what it reads."""

    model: AdditiveModel | None
    features: pd.Index  # all that were screened
    is_labelled: bool
    coding: Coding

    def predict(self, X: Any, index: Any, covariates: Any) -> Floats:
        if self.model is None:
            raise InputError("Model 'trend' screens only, so there is nothing to predict with.")
        if self.model.varying != (index is not None):
            wanted = "needs the index of each sample" if self.model.varying else "takes no index"
            raise InputError(f"This model {wanted}.")
        matrix, positions = as_matrix(X), self.model.features
        if self.is_labelled and matrix.is_labelled and not matrix.features.equals(self.features):
            positions = self._find(self.features[positions], matrix.features)
        elif matrix.n_features != len(self.features):
            raise InputError(
                f"X has {matrix.n_features} features, and the model was fitted on "
                f"{len(self.features)}. Give the same columns, or name them in a DataFrame."
            )
        z = None if index is None else as_vector(matrix, index, "index")
        coded = self.coding.encode(as_table(matrix, covariates))
        return self.model.predict(matrix.take(positions).T, z, coded)

    @staticmethod
    def _find(wanted: pd.Index, present: pd.Index) -> np.ndarray:
        if len(absent := wanted.difference(present)):
            raise InputError(
                f"X lacks the selected features {absent.tolist()}. Add them; "
                "a column of NaN stands for a feature's average effect."
            )
        positions = present.get_indexer_for(wanted)
        if len(positions) != len(wanted) or not wanted.is_unique:
            raise InputError("Column names repeat. Give X the columns it was fitted on, in order.")
        return positions


@dataclass(frozen=True)
class Selection:
    """What `select` found.

    Attributes:
        selected: Column labels, or positions for an array, largest share of the fit first.
        ranking: The first round's screen, as `elscreen.screen` returns it.
        rounds: One row a round: what was recruited, entered, left and selected.
        stop_reason: Why the rounds ended.
    """

    selected: list[Any]
    ranking: pd.DataFrame = field(repr=False)
    rounds: pd.DataFrame = field(repr=False)
    stop_reason: str
    _predictor: Predictor = field(repr=False)

    def predict(self, X: Any, *, index: Any = None, covariates: Any = None) -> Floats:
        """The mean response of new samples, or for a binary one the probability of class 1."""
        return self._predictor.predict(X, index, covariates)


def select(
    X: Any,
    y: Any,
    *,
    model: str = "marginal",
    index: Any = None,
    covariates: Any = None,
    method: str = "el",
    bandwidth: float | str | Sequence[float] | None = None,
    permutations: int | str = "auto",
    response_transform: str = "clip",
    period: float | None = None,
    count: int | None = None,
    threshold: float | None = None,
    q_value: float | None = None,
    max_rounds: int = 6,
    max_selected: int = 30,
    rescreen: str = "residual",
    seed: int = 0,
    threads: int | None = None,
) -> Selection:
    """Screen, refit by COSSO, and screen what is left, until the selected set repeats.

    Takes the arguments of `elscreen.screen`, and:

    Args:
        count: How many features a screen passes to the refit. By default n/log n, at most 30.
        threshold: Instead, pass those whose statistic is at least this.
        q_value: Instead, pass those with a q-value up to this, and as many in later rounds.
        max_rounds: Stop after this many rounds.
        max_selected: Stop once this many features are selected.
        rescreen: Later rounds screen against the fit's "residual", or as in the "paper" against
            the response itself.

    Raises:
        InputError: With the cause and the remedy.
    """
    screening = ScreenOptions(
        model, method, bandwidth, permutations, response_transform, period, seed
    )
    options = SelectOptions(Cutoff(count, threshold, q_value), max_rounds, max_selected, rescreen)
    options.check(screening)
    matrix = as_matrix(X)
    outcome, coding = as_outcome(matrix, y, index, covariates)
    outcome.check(model)
    ranking, rounds, reason = run_rounds(matrix, outcome, screening, options, thread_count(threads))
    return Selection(
        selected=matrix.features[final_features(rounds)["position"].to_numpy()].tolist(),
        ranking=ranking_table(ranking, matrix.features),
        rounds=rounds_table(rounds, matrix.features),
        stop_reason=reason,
        _predictor=Predictor(rounds[-1].model, matrix.features, matrix.is_labelled, coding),
    )

"""`elscreen.select`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from elscreen.api.inputs import (
    Matrix,
    as_matrix,
    as_study,
    as_table,
    as_vector,
)
from elscreen.core import defaults
from elscreen.core.arrays import Ints
from elscreen.core.blocks import thread_count
from elscreen.core.errors import InputError
from elscreen.models.named import NamedModel
from elscreen.screening.options import ScreenOptions
from elscreen.screening.table import ranking_table
from elscreen.selection.options import SelectOptions
from elscreen.selection.record import final_features, rounds_table
from elscreen.selection.rounds import run_rounds

Predictor = NamedModel  # its name in older pickles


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
    _predictor: NamedModel = field(repr=False)

    def predict(self, X: Any, *, index: Any = None, covariates: Any = None) -> Any:
        """Predict new samples, each on its own.

        It gives the value of a number, the probability of the positive class, a DataFrame of
        probabilities for more classes, or a log relative hazard.
        """
        named, matrix = self._predictor, as_matrix(X)
        columns = _columns_of(named, matrix)
        predicted = named.predict(
            lambda positions: matrix.take(columns[positions]).T,
            None if index is None else as_vector(matrix, index, "index"),
            named.coding.encode(as_table(matrix, covariates)),
        )
        return named.family.as_returned(predicted, named.labels, matrix.samples)


def _columns_of(named: NamedModel, matrix: Matrix) -> Ints:
    """Where in the new matrix each screened feature is, or −1."""
    wanted, present = named.features[named.wanted], matrix.features
    if not (named.is_labelled and matrix.is_labelled) or present.equals(named.features):
        if matrix.n_features != len(named.features):
            raise InputError(
                f"X has {matrix.n_features} features, and the model was fitted on "
                f"{len(named.features)}. Give the same columns, or name them in a DataFrame."
            )
        return np.arange(matrix.n_features)
    if len(absent := wanted.difference(present)):
        raise InputError(
            f"X lacks the selected features {absent.tolist()}. Add them; "
            "a column of NaN stands for a feature's average effect."
        )
    found = present.get_indexer_for(wanted)
    if len(found) != len(wanted) or not wanted.is_unique:
        raise InputError("Column names repeat. Give X the columns it was fitted on, in order.")
    columns = np.full(len(named.features), -1)
    columns[named.wanted] = found
    return columns


def select(
    X: Any,
    y: Any,
    *,
    model: str = defaults.MODEL,
    index: Any = None,
    covariates: Any = None,
    subject: Any = None,
    event: Any = None,
    method: str = defaults.METHOD,
    bandwidth: float | str | Sequence[float] | None = None,
    permutations: int | str = defaults.PERMUTATIONS,
    response_transform: str = defaults.RESPONSE_TRANSFORM,
    period: float | None = None,
    count: int | None = None,
    threshold: float | None = None,
    q_value: float | None = None,
    max_rounds: int = defaults.MAX_ROUNDS,
    max_selected: int = defaults.MAX_SELECTED,
    rescreen: str = defaults.RESCREEN,
    shapes: str = defaults.SHAPES,
    positive: Any = None,
    seed: int = defaults.SEED,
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
    arguments = dict(locals())
    screening, options = (
        ScreenOptions.from_settings(arguments),
        SelectOptions.from_settings(arguments),
    )
    options.check(screening)
    matrix, design = as_study(X, y, screening, arguments)
    ranking, rounds, reason = run_rounds(matrix, design, screening, options, thread_count(threads))
    return Selection(
        selected=matrix.features[final_features(rounds)["position"].to_numpy()].tolist(),
        ranking=ranking_table(ranking, matrix.features, design.response),
        rounds=rounds_table(rounds, matrix.features),
        stop_reason=reason,
        _predictor=NamedModel(
            rounds[-1].model,
            matrix.features,
            matrix.is_labelled,
            design.coding,
            design.response.labels,
        ),
    )

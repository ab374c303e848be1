"""`elscreen.select`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from elscreen.api.inputs import (
    Matrix,
    Warner,
    as_matrix,
    as_new_covariates,
    as_study,
    as_vector,
)
from elscreen.core import defaults
from elscreen.core.arrays import Floats, Ints
from elscreen.core.blocks import in_parallel, thread_count
from elscreen.core.errors import InputError
from elscreen.design.repeats import with_repeats
from elscreen.findings.per_gene import described
from elscreen.models.named import NamedModel
from elscreen.models.signature import no_signature
from elscreen.screening.options import ScreenOptions
from elscreen.screening.table import ranking_table
from elscreen.selection.options import SelectOptions
from elscreen.selection.record import final_features, rounds_table
from elscreen.selection.resampling import Procedure
from elscreen.selection.rounds import run_rounds
from elscreen.selection.sets import find_sets
from elscreen.selection.stacking import fit_predictors, usable

Predictor = NamedModel  # its name in older pickles


@dataclass(frozen=True)
class Selection:
    """What `select` found.

    Attributes:
        selected: Column labels, or positions for an array, largest share of the fit first.
        ranking: The first round's screen, as `elscreen.screen` returns it, and each feature's
            `probability` of being in the joint model.
        rounds: One row a round: what was recruited, entered, left and selected.
        stop_reason: Why the rounds ended.
        sets: Credible sets, one row a member: `set`, `feature`, `probability`.
        signature: A few features with a `weight` and a `centre` each, as in signature.tsv. A
            sample's score is Σ weight × (value − centre).
    """

    selected: list[Any]
    ranking: pd.DataFrame = field(repr=False)
    rounds: pd.DataFrame = field(repr=False)
    stop_reason: str
    _predictor: NamedModel = field(repr=False)
    sets: pd.DataFrame = field(repr=False)
    _units: dict[str, str] | None = field(default=None, repr=False)
    signature: pd.DataFrame = field(default_factory=no_signature, repr=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        sets = pd.DataFrame(columns=["set", "feature", "probability"])
        vars(self).update({"sets": sets, "signature": no_signature()} | state)

    def predict(self, X: Any, *, index: Any = None, covariates: Any = None) -> Any:
        """Predict new samples, each on its own.

        It gives the value of a number, the probability of the positive class, a DataFrame of
        probabilities for more classes, or a log relative hazard. Given only the selected features,
        it uses the additive fit.
        """
        named, matrix = self._predictor, replace(as_matrix(X), units=self._units or {})
        columns = _columns_of(named, matrix)

        def take(positions: Ints) -> Floats:
            values = matrix.take(columns[positions]).T
            return np.where(columns[positions] >= 0, values, np.nan)

        predicted = named.predict(
            take,
            None if index is None else as_vector(matrix, index, "index"),
            named.coding.encode(as_new_covariates(matrix, covariates, matrix.units)),
            "X",
        )
        return named.family.as_returned(predicted, named.labels, matrix.samples)


def _columns_of(named: NamedModel, matrix: Matrix) -> Ints:
    """Where in the new matrix each screened feature is, or −1."""
    selected, present = named.features[named.additive.features], matrix.features
    if not (named.is_labelled and matrix.is_labelled) or present.equals(named.features):
        if matrix.n_features != len(named.features):
            raise InputError(
                f"X has {matrix.n_features} features, and the model was fitted on "
                f"{len(named.features)}. Give the same columns, or name them in a DataFrame."
            )
        return np.arange(matrix.n_features)
    is_single = ~present.duplicated(keep=False)
    columns = np.append(np.flatnonzero(is_single), -1)[
        present[is_single].get_indexer(named.features)
    ]
    columns[named.features.duplicated(keep=False)] = -1
    absent = selected.difference(present)
    # A stack can do without a selected feature if it has most of the others.
    if len(absent) and (named.stack is None or np.mean(columns[named.wanted] >= 0) < 0.5):
        raise InputError(
            f"X lacks the selected features {absent.tolist()}. Add them; "
            "a column of NaN stands for a feature's average effect."
        )
    if np.sum(columns[named.additive.features] < 0) > len(absent):
        raise InputError("Column names repeat. Give X the columns it was fitted on, in order.")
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
    predictor: str = defaults.PREDICTOR,
    shapes: str = defaults.SHAPES,
    positive: Any = None,
    seed: int = defaults.SEED,
    threads: int | None = None,
    group: Any = None,
    moderated: bool = defaults.MODERATED,
    adjustment: str = defaults.ADJUSTMENT,
    fdr: float = defaults.LEVEL,
    signature_size: int = defaults.SIGNATURE_SIZE,
    curves: str = defaults.CURVES,
) -> Selection:
    """Screen, refit by COSSO, and screen what is left, until the selected set repeats.

    Takes the arguments of `elscreen.screen`, except `hidden_factors` and those that name
    classes or groups to compare, and:

    Args:
        count: How many features a screen passes to the refit. By default n/log n, at most 30.
        threshold: Instead, pass those whose statistic is at least this.
        q_value: Instead, pass those with a q-value up to this, and as many in later rounds.
        max_rounds: Stop after this many rounds.
        max_selected: Stop once this many features are selected.
        rescreen: Later rounds screen against the fit's "residual", or as in the "paper" against
            the response itself.
        predictor: "stack" joins the additive fit with ridges on all features, by five folds that
            repeat the selection. "additive" is the selected features alone, and is quicker.
        fdr: The expected share of credible sets that hold no effect is kept within this.
        signature_size: The most features in the signature.

    Raises:
        InputError: With the cause and the remedy.
    """
    arguments = dict(locals())
    screening, options = (
        ScreenOptions.from_settings(arguments),
        SelectOptions.from_settings(arguments),
    )
    options.check(screening)
    if not (isinstance(fdr, Real) and 0 < float(fdr) < 1):
        raise InputError(f"fdr is {fdr!r}. Give a number between 0 and 1, such as 0.05.")
    matrix, design = as_study(X, y, screening, arguments)
    names = range(len(design)) if matrix.samples is None else matrix.samples
    design = with_repeats(design, matrix, list(names), Warner())
    ranking, rounds, reason = run_rounds(matrix, design, screening, options, thread_count(threads))
    folds = []
    if options.stacks(screening.question) and not design.why_no_refit:
        fold = partial(
            Procedure(matrix, design, screening, options).fold,
            folds=defaults.FOLDS,
            baselines=False,
        )
        folds = usable(list(in_parallel(fold, range(defaults.FOLDS), thread_count(threads))))
    additive, labels = rounds[-1].model, design.response.labels
    stack, signature = fit_predictors(matrix, design, ranking, additive, folds, signature_size)
    probability, sets = find_sets(matrix, design, ranking, rounds, screening, fdr)
    sets.insert(1, "feature", matrix.features[sets.pop("position").to_numpy()])
    table = ranking_table(ranking, matrix.features, design.response)
    table, newer = described(table, ranking, matrix, design, screening, thread_count(threads), fdr)
    genes = pd.DataFrame({"feature": matrix.features, "symbol": ""})
    weights = no_signature() if signature is None else signature.table(genes, labels)
    return Selection(
        selected=matrix.features[final_features(rounds)["position"].to_numpy()].tolist(),
        ranking=table.assign(**newer, probability=probability),
        rounds=rounds_table(rounds, matrix.features),
        stop_reason=reason,
        sets=sets,
        signature=weights.drop(columns="position", errors="ignore"),
        _units=dict(matrix.units),
        _predictor=NamedModel(
            additive, matrix.features, matrix.is_labelled, design.coding, labels, stack
        ),
    )

"""One round of the paper's section 4.

`elscreen.select` and the workflow both call these functions, so they cannot differ.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from elscreen.core.arrays import FeatureSource, Ints
from elscreen.core.blocks import Columns
from elscreen.design.design import Outcome
from elscreen.models.additive import AdditiveModel
from elscreen.screening.cutoff import Cutoff
from elscreen.screening.options import ScreenOptions
from elscreen.screening.reasons import SCREENED
from elscreen.screening.screener import Retained, Screener, make_screener
from elscreen.selection.options import MOST_CANDIDATES, SelectOptions


@dataclass(frozen=True)
class Round:
    recruited: Ints  # what this round's screen passed on
    selected: Ints
    model: AdditiveModel | None  # its features are positions in the whole matrix


def next_screener(
    source: FeatureSource,
    outcome: Outcome,
    options: ScreenOptions,
    rescreen: str,
    last: AdditiveModel | None,
) -> Screener:
    """The screener for the round after the one that fitted `last`."""
    # One BLAS thread, here and in the refit, makes the result the same on any number of cores.
    with threadpool_limits(1):
        if last is None:
            return make_screener(outcome, options)
        values = source.take(last.features).T
        fitted = last.predict(values, outcome.index, outcome.covariates)
        filled = np.where(np.isnan(values), last.centres, values)
        return make_screener(
            outcome, options, Retained(filled, fitted if rescreen == "residual" else None)
        )


def finish_round(
    source: FeatureSource,
    outcome: Outcome,
    ranking: Columns,
    earlier: Sequence[Round],
    model_name: str,
    options: SelectOptions,
) -> Round:
    """Refit on what was retained and what `ranking` recruits."""
    from elscreen.models.cosso.fitting import fit_cosso

    if model_name == "trend":
        by_default = options.cutoff == Cutoff() and not np.isnan(ranking["q_value"]).all()
        passed = (Cutoff(q_value=0.05) if by_default else options.cutoff).apply(
            ranking, source.n_samples
        )
        return Round(passed, passed, None)

    retained = earlier[-1].selected if earlier else np.arange(0)
    cutoff = options.cutoff
    if earlier and cutoff.q_value is not None:
        cutoff = Cutoff(count=len(earlier[0].recruited))  # later rounds have no valid q-values
    reason = ranking["reason"].copy()
    reason[retained] = -1
    recruited = cutoff.apply({**ranking, "reason": reason}, source.n_samples)[:MOST_CANDIDATES]

    candidates = np.union1d(retained, recruited)
    with threadpool_limits(1):
        model = fit_cosso(
            source.take(candidates).T,
            outcome.y,
            index=outcome.index,
            covariates=outcome.covariates,
            logistic=outcome.is_zero_one,
            n_screened=int(np.sum(ranking["reason"] == SCREENED)) + len(retained),
            most_features=options.max_selected,
        )
    model = replace(model, features=candidates[model.features])
    return Round(recruited, model.features, model)


def run_rounds(
    source: FeatureSource,
    outcome: Outcome,
    screen_options: ScreenOptions,
    options: SelectOptions,
    threads: int,
) -> tuple[Columns, list[Round], str]:
    """The whole procedure in one process: the first ranking, every round, and why they ended."""
    rounds: list[Round] = []
    while True:
        last = rounds[-1].model if rounds else None
        screener = next_screener(source, outcome, screen_options, options.rescreen, last)
        ranking = screener.run(source, threads)
        if not rounds:
            first = ranking
        rounds.append(finish_round(source, outcome, ranking, rounds, screen_options.model, options))
        if reason := options.stop_reason(screen_options.model, [past.selected for past in rounds]):
            return first, rounds, reason

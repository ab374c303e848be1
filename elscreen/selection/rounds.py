"""One round of the paper's section 4.

`elscreen.select` and the workflow both call these functions, so they cannot differ.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from elscreen.core.arrays import FeatureSource, Ints
from elscreen.core.blas import one_blas_thread
from elscreen.core.blocks import Columns
from elscreen.design.design import Design
from elscreen.models.additive import AdditiveModel
from elscreen.screening.choice import make_screener
from elscreen.screening.cutoff import Cutoff
from elscreen.screening.options import ScreenOptions
from elscreen.screening.reasons import SCREENED
from elscreen.screening.screener import Screener
from elscreen.screening.target import Retained
from elscreen.selection.options import MOST_CANDIDATES, SelectOptions


@dataclass(frozen=True)
class Round:
    recruited: Ints  # what this round's screen passed on
    selected: Ints
    model: AdditiveModel | None  # its features are positions in the whole matrix

    @classmethod
    def from_stored(cls, parts: dict[str, Any]) -> "Round":
        model = AdditiveModel.from_stored(parts["model"]) if "model" in parts else None
        return cls(parts["recruited"], parts["selected"], model)


def next_screener(
    source: FeatureSource,
    design: Design,
    options: ScreenOptions,
    rescreen: str,
    last: AdditiveModel | None,
) -> Screener:
    """The screener for the round after the one that fitted `last`."""
    # One BLAS thread, here and in the refit, makes the result the same on any number of cores.
    with one_blas_thread():
        if last is None:
            return make_screener(source, design, options)
        values = source.take(last.features).T
        eta = last.linear_predictor(values, design.index, design.covariates)
        left = design.response.residual(eta) if rescreen == "residual" else None
        filled = np.where(np.isnan(values), last.centres, values)
        return make_screener(source, design, options, Retained(filled, left))


def finish_round(
    source: FeatureSource,
    design: Design,
    ranking: Columns,
    earlier: Sequence[Round],
    options: SelectOptions,
) -> Round:
    """Refit on what was retained and what `ranking` recruits."""
    from elscreen.models.cosso.fitting import fit_cosso

    if design.why_no_refit:
        by_default = options.cutoff == Cutoff() and not np.isnan(ranking["q_value"]).all()
        passed = (Cutoff(q_value=options.fdr) if by_default else options.cutoff).apply(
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
    with one_blas_thread():
        model = fit_cosso(
            source.take(candidates).T,
            design,
            n_screened=int(np.sum(ranking["reason"] == SCREENED)) + len(retained),
            most_features=options.max_selected,
        )
    model = replace(model, features=candidates[model.features])
    return Round(recruited, model.features, model)


def all_rounds(
    source: FeatureSource,
    design: Design,
    screen_options: ScreenOptions,
    options: SelectOptions,
    rank: Callable[[Screener, Sequence[Round]], Columns],
) -> list[Round]:
    """Screen and refit until the stopping rule holds.

    `rank` is given a round's screener and the earlier rounds, and returns that round's ranking.
    """
    rounds: list[Round] = []
    question = screen_options.question
    while not rounds or not options.stop_reason(question, [past.selected for past in rounds]):
        last = rounds[-1].model if rounds else None
        ranking = rank(
            next_screener(source, design, screen_options, options.rescreen, last), rounds
        )
        rounds.append(finish_round(source, design, ranking, rounds, options))
        if design.why_no_refit:
            break
    return rounds


def run_rounds(
    source: FeatureSource,
    design: Design,
    screen_options: ScreenOptions,
    options: SelectOptions,
    threads: int,
    *,
    ranks_all: bool = True,
) -> tuple[Columns, list[Round], str]:
    """The whole procedure in one process: the first ranking, every round, and why they ended.

    Without `ranks_all`, that ranking is right only as far as the round recruits.
    """
    places, rankings = options.cutoff.places(len(design)), list[Columns]()

    def rank(screener: Screener, earlier: Sequence[Round]) -> Columns:
        if places is None or (ranks_all and not earlier):
            rankings.append(screener.run(threads))
        else:
            retained = len(earlier[-1].selected) if earlier else 0
            rankings.append(screener.leaders(places + retained, threads))
        return rankings[-1]

    rounds = all_rounds(source, design, screen_options, options, rank)
    reason = options.stop_reason(screen_options.question, [past.selected for past in rounds])
    return rankings[0], rounds, "screen_only" if design.why_no_refit else str(reason)

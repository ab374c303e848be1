"""The part of a run's results that is about genes together: selection and prediction."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats, Ints
from elscreen.core.blocks import Columns
from elscreen.design.design import Design
from elscreen.findings.performance import signature_figures
from elscreen.findings.score_curves import score_curves
from elscreen.models.predictor import Predictor, taker
from elscreen.models.signature import Signature, no_signature
from elscreen.models.stack import MEMBER_NAMES, Stack
from elscreen.pipeline.plan import Sizes
from elscreen.pipeline.settings import Settings
from elscreen.prepare.prepared import Study
from elscreen.selection.record import final_features, rounds_table
from elscreen.selection.resampling import Part, refusal
from elscreen.selection.rounds import Round
from elscreen.selection.sets import find_sets
from elscreen.selection.stability import frequencies, stand_ins
from elscreen.selection.stacking import fit_predictors, held_out_predictions, usable
from elscreen.selection.validation import not_validated, score_folds


@dataclass(frozen=True)
class JointResults:
    fields: dict[str, Any]  # of `Results`
    summary: dict[str, Any]  # keys of summary.json
    ranking_columns: Columns  # by position
    sample_columns: Columns
    shown: Ints  # the positions of the genes that the report draws for this part


def joint_results(
    study: Study,
    settings: Settings,
    ranking: pd.DataFrame,
    screens: list[Columns],
    rounds: list[Round],
    folds: list[Part],
    halves: list[Part],
) -> JointResults:
    """Put the rounds, folds and half-samples together. It serves a run without a refit too.

    `ranking` is in the order of the positions, with `rank`, `p_value` and `q_value`. `screens` has
    each round's ranking.
    """
    matrix, design, names, model = study.matrix, study.design, study.features, rounds[-1].model
    sizes, first = Sizes.of(matrix, design), screens[0]

    not_stable = sizes.why_not_resampled(settings, "stability") or refusal("A half-sample", halves)
    not_valid = sizes.why_not_resampled(settings, "validation") or refusal("A fold", folds)
    halves, folds = [] if not_stable else halves, usable(folds)
    stack, signature = fit_predictors(matrix, design, first, model, folds, settings.signature_size)
    predictions = [] if not_valid else held_out_predictions(design, folds)
    folds = [fold | {"elscreen": made} for fold, made in zip(folds, predictions, strict=False)]
    half_selections = [half["selected"] for half in halves]
    columns = {
        "stability": frequencies(half_selections, len(names)),
        "screen_stability": frequencies([half["recruited"] for half in halves], len(names)),
    }

    probability, sets = find_sets(matrix, design, first, rounds, settings.screening, settings.fdr)
    sets = sets.join(names, on="position")[["set", "feature", "probability", "symbol", "position"]]
    final = final_features(rounds)
    fitted_positions = final["position"].to_numpy()[: 0 if model is None else None]
    substitutes, either = stand_ins(matrix, fitted_positions, half_selections)
    genes = names.assign(
        **ranking[["rank", "p_value", "q_value"]].reset_index(drop=True), **columns
    )
    genes["stability_of_gene"] = _by_symbol(names, half_selections)
    selected = _selected_table(final, genes, either, substitutes)
    held_out, score = (_held_out(design, folds, name) for name in ("elscreen", "score"))
    validation = not_validated(not_valid) if not_valid else score_folds(design, folds)
    about, curves = _about_signature(
        signature, design, folds if validation["metric"] else [], settings
    )
    weights = (
        no_signature() if signature is None else signature.table(names, design.response.labels)
    )
    history = rounds_table(rounds, pd.Index(names["feature"])).drop(columns="recruited")
    return JointResults(
        fields={
            "selected": selected,
            "sets": sets,
            "rounds": _round_events(rounds, names),
            "round_statistics": _round_statistics(screens),
            "stand_ins": _named_stand_ins(substitutes, names),
            "model": model,
            "stack": stack,
            "held_out": held_out,
            "signature": weights,
            "signature_curves": curves,
        },
        summary={
            "selected": selected["feature"].tolist(),
            "selected_symbols": selected["symbol"].tolist(),
            "predictor": None if model is None else _stack_weights(stack),
            "rounds": len(rounds),
            "stop_reason": "screen_only"
            if model is None
            else settings.stop_reason([done.selected for done in rounds]),
            "history": history.to_dict("records"),
            "validation": validation,
            "signature": about,
            "stability": {"half_samples": len(halves)}
            | ({"skipped": not_stable} if not_stable else {}),
        },
        ranking_columns=columns | {"probability": probability},
        sample_columns={
            "fitted": design.response.in_one_number(_fitted(study, stack or model)),
            "held_out": design.response.in_one_number(held_out),
            "held_out_signature": design.response.in_one_number(score),
        },
        shown=np.concatenate([fitted_positions, sets["position"], weights.get("position", [])]),
    )


def _stack_weights(stack: Stack | None) -> dict[str, float]:
    if stack is None:
        return {MEMBER_NAMES[0]: 1.0}
    return dict(zip(MEMBER_NAMES, stack.shares.round(4).tolist(), strict=True))


def _selected_table(
    final: pd.DataFrame, genes: pd.DataFrame, either: np.ndarray, substitutes: pd.DataFrame
) -> pd.DataFrame:
    table = _named(final["position"], genes).join(final)
    table["stability_with_stand_ins"] = pd.Series(either)
    ids = genes["feature"].iloc[substitutes["stand_in"]]
    listed = ids.groupby(substitutes["position"].to_numpy()).agg(", ".join)
    table["stand_ins"] = [listed.get(position, "") for position in table["position"]]
    columns = ["feature", "round", "share", "symbol", "rank", "p_value", "q_value", "stability"]
    return table[
        [*columns, "stability_with_stand_ins", "stand_ins", "stability_of_gene", "position"]
    ]


def _by_symbol(names: pd.DataFrame, halves: list[Ints]) -> Floats:
    """For each feature, the share of half-samples that select any probe of its gene."""
    genes = pd.factorize(names["symbol"].where(names["symbol"] != "", names["feature"]))[0]
    return frequencies([np.unique(genes[chosen]) for chosen in halves], len(genes))[genes]


def _about_signature(
    signature: Signature | None, design: Design, folds: list[Part], settings: Settings
) -> tuple[dict[str, Any] | None, pd.DataFrame | None]:
    """summary.json's `signature`, and its curves. All that is judged is of held-out samples."""
    if signature is None:
        return None, None
    about: dict[str, Any] = {
        "n_genes": len(signature.features),
        "coefficients": signature.coefficients,
    }
    if not folds:
        return about, None
    response, fold = design.response, np.empty(len(design), np.int64)
    for number, part in enumerate(folds):
        fold[part["sample"]] = number
    parts = [part | part["etas"] for part in folds]
    etas = {name: _held_out(design, parts, name) for name in sorted(folds[0]["etas"])}
    units = design.subjects if design.fold_units is None else design.fold_units
    figures = signature_figures(response, etas, fold, units)
    curves, groups = score_curves(response, _held_out(design, folds, "score"), fold)
    scores = [[response.score(f["sample"], response.mean(e)) for e in f["by_size"]] for f in folds]
    each = zip(settings.selection.signature_sizes, np.nanmean(scores, axis=0), strict=True)
    by_size = [{"size": size, "value": float(value)} for size, value in each]
    by_size = by_size[: 1 + sum(row["size"] < about["n_genes"] for row in by_size)]
    by_size[-1]["size"] = about["n_genes"]  # there may be fewer genes than `signature_size`
    return about | figures | {"by_size": by_size, "risk_groups": groups}, curves


def _held_out(design: Design, folds: list[Part], name: str) -> Floats:
    predicted = np.full(design.response.shape, np.nan)
    for fold in folds:
        predicted[fold["sample"]] = fold[name]
    return predicted


def _fitted(study: Study, model: Predictor | None) -> Floats:
    design = study.design
    if model is None:
        return np.full(design.response.shape, np.nan)
    return model.mean(taker(study.matrix, np.arange(len(design))), design.index, design.covariates)


def _named(positions: Ints, names: pd.DataFrame) -> pd.DataFrame:
    return names.iloc[positions].reset_index(drop=True)


def _named_stand_ins(substitutes: pd.DataFrame, names: pd.DataFrame) -> pd.DataFrame:
    others = _named(substitutes["stand_in"], names).set_axis(
        ["stand_in", "stand_in_symbol"], axis=1
    )
    measures = substitutes[["correlation", "chosen_instead"]]
    return pd.concat([_named(substitutes["position"], names), others, measures], axis=1)


def _round_events(rounds: list[Round], names: pd.DataFrame) -> pd.DataFrame:
    """One row for each feature that a round's refit considered."""
    tables = []
    before: Ints = np.arange(0)
    for number, done in enumerate(rounds, start=1):
        considered = np.append(before, done.recruited)
        was, now = np.isin(considered, before), np.isin(considered, done.selected)
        table = _named(considered, names)
        table.insert(0, "round", number)
        table["event"] = np.array(["rejected", "entered", "left", "stayed"])[2 * was + now]
        tables.append(table)
        before = done.selected
    return pd.concat(tables, ignore_index=True)


def _round_statistics(rankings: list[Columns]) -> pd.DataFrame:
    numbered = enumerate(rankings, start=1)
    return pd.DataFrame({f"{c}_{k}": r[c] for k, r in numbered for c in ("statistic", "rank")})

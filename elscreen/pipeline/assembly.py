"""All jobs' outputs, put together as a `Results`."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from elscreen.core import defaults
from elscreen.core.arrays import Floats, Ints
from elscreen.core.blocks import Columns
from elscreen.core.notes import Note, Notes
from elscreen.core.sources import take_samples
from elscreen.design.design import Design
from elscreen.findings.cautions import cautions
from elscreen.findings.gene_sets.collection import Collection
from elscreen.findings.gene_sets.testing import gene_set_table
from elscreen.findings.per_gene import PerGene
from elscreen.findings.sheet import look_through_sheet
from elscreen.findings.specific import specific_columns
from elscreen.models.predictor import Predictor, taker
from elscreen.models.stack import MEMBER_NAMES, Stack
from elscreen.pipeline.analysis import Analysis, merged
from elscreen.pipeline.plan import Sizes
from elscreen.pipeline.provenance import versions
from elscreen.pipeline.settings import Settings, with_absolute_paths
from elscreen.prepare.checks.shifts import one_way_warnings, shifts_first
from elscreen.prepare.normalisation.scaling import MOSTLY_MISSING
from elscreen.prepare.prepared import Study
from elscreen.prepare.whole_samples.hidden_factors import why_not_estimated
from elscreen.screening.description import describe_screen, learned_shapes
from elscreen.screening.local import NO_POWER
from elscreen.screening.monotone import missed_by_monotone, monotone_test
from elscreen.screening.table import ranking_table
from elscreen.selection.record import final_features, rounds_table
from elscreen.selection.resampling import refusal
from elscreen.selection.rounds import Round
from elscreen.selection.sets import find_sets
from elscreen.selection.stability import frequencies, stand_ins
from elscreen.selection.stacking import fit_stack, held_out_predictions, usable
from elscreen.selection.validation import not_validated, score_folds
from elscreen.store.results import Results

SHOWN_FEATURES, SHOWN_MISSED, SHOWN_SPECIFIC = 200, 100, 20


def assemble(
    study: Study,
    settings: Settings,
    inputs: list[dict[str, str]],
    screens: list[dict[str, Any]],
    rounds: list[Round],
    folds: list[dict[str, Any]],
    halves: list[dict[str, Any]],
    findings: dict[str, Columns],
    collection: Collection | None,
    threads: int,
) -> Results:
    matrix, names, model = study.matrix, study.features, rounds[-1].model
    sizes, design, first = Sizes.of(matrix), study.design, screens[0]["ranking"]

    not_stable = sizes.why_not_resampled(settings, "stability") or refusal("A half-sample", halves)
    not_valid = sizes.why_not_resampled(settings, "validation") or refusal("A fold", folds)
    halves, folds = [] if not_stable else halves, usable(folds)
    stack = fit_stack(matrix, design, first, model, folds)
    predictions = [] if not_valid else held_out_predictions(design, folds)
    folds = [fold | {"elscreen": made} for fold, made in zip(folds, predictions, strict=False)]
    half_selections = [half["selected"] for half in halves]

    ranking = ranking_table(first, pd.Index(names["feature"]), design.response).reset_index()
    ranking.insert(1, "rank", ranking.pop("rank"))
    ranking.insert(5, "symbol", names["symbol"])
    ranking["stability"] = frequencies(half_selections, len(names))
    ranking["screen_stability"] = frequencies([half["recruited"] for half in halves], len(names))
    screen = describe_screen(design, settings.screening)
    if "class" in ranking:
        ranking["class"] = ranking.pop("class")
    ranking = ranking.assign(**monotone_test(first, ranking["reason"] == "", screen))
    per_gene = PerGene(matrix, design, settings.screening)
    n_dropped = int(study.dropped["reason"].str.startswith(MOSTLY_MISSING).sum())
    ranking = per_gene.added_to(ranking, findings["per_gene"], threads, n_dropped)
    ranking = ranking.assign(
        **specific_columns(
            matrix, design, first, _specific(study, settings, findings, threads), threads
        )
    )
    ranking["position"] = np.arange(len(names))
    sets = find_sets(matrix, design, first, rounds, settings.response_transform)
    sets = sets.join(names, on="position")[["set", "feature", "probability", "symbol", "position"]]

    final = final_features(rounds)
    fitted_positions = final["position"].to_numpy()[: 0 if model is None else None]
    substitutes, either = stand_ins(matrix, fitted_positions, half_selections)
    selected = _selected_table(final, ranking, either, substitutes)
    ranking = ranking.sort_values("rank", ignore_index=True)
    shown, drawn = _shown(ranking, fitted_positions), design.evenly_spaced(defaults.SHOWN_SAMPLES)
    sheet = look_through_sheet(
        study.unused, matrix, design, settings.screening, ranking, shown, settings.response
    )

    held_out = _held_out(study.design, folds)
    history = rounds_table(rounds, pd.Index(names["feature"])).drop(columns="recruited")
    summary = {
        "n_samples": sizes.n_samples,
        "n_features": sizes.n_features,
        "model": settings.model,
        "method": settings.method,
        "response": settings.response,
        **study.design.response.summary(),
        "n_significant": int((ranking["q_value"] < defaults.LEVEL).sum())
        if settings.screening.has_p_values
        else None,
        "n_specific": int((ranking["specific_q"] < defaults.LEVEL).sum())
        if ranking["specific_q"].notna().any()
        else None,
        "hidden_factors": _about_factors(study, settings),
        "sample_effects": [name for name in ("depth", "spread") if name in study.samples],
        "sheet": sheet.summary,
        "n_subjects": design.n_subjects,
        **({"groups": list(design.group_labels)} if design.group_labels else {}),
        "shapes": learned_shapes(settings.screening, len(design), screens[0]["weights"]),
        "selected": selected["feature"].tolist(),
        "selected_symbols": selected["symbol"].tolist(),
        "predictor": None if model is None else _stack_weights(stack),
        "rounds": len(rounds),
        "stop_reason": settings.stop_reason([r.selected for r in rounds]),
        "history": history.to_dict("records"),
        "validation": not_validated(not_valid) if not_valid else score_folds(study.design, folds),
        "stability": {"half_samples": len(halves)}
        | ({"skipped": not_stable} if not_stable else {}),
    }
    notes = _notes(study, settings, ranking, json.loads(screens[0]["warnings"]))
    if sheet.warning is not None:
        notes.insert(0, ("warning", sheet.warning))
    gene_sets = None
    if collection is not None:
        gene_sets = gene_set_table(collection, findings["gene_sets"], design, settings.screening)
        summary["gene_sets"] = collection.counts | {
            "n_significant": int((gene_sets["q_value"] < defaults.LEVEL).sum()),
            "permutations": findings["gene_sets"]["total_overall"].shape[-1] - 1,
        }
        notes += collection.notes
    warnings = [text for level, text in notes if level == "warning"]
    summary = {"warnings": warnings, **summary, "decisions": study.decided}
    return Results(
        summary=summary,
        config=with_absolute_paths(settings.model_dump(mode="json", exclude={"outdir"}), Path()),
        versions=versions(),
        covariate_levels=study.design.coding.levels,
        covariate_knots=dict(design.coding.knots) or None,
        inputs=pd.DataFrame(inputs),
        ranking=ranking,
        selected=selected,
        rounds=_round_events(rounds, names),
        round_statistics=_round_statistics([screen["ranking"] for screen in screens]),
        stand_ins=_named_stand_ins(substitutes, names),
        samples=_sample_table(study, stack or model, held_out),
        covariates=study.covariates,
        dropped=study.dropped,
        notes=pd.DataFrame(notes, columns=["level", "text"]),
        shown_positions=shown,
        shown_values=take_samples(matrix, shown, drawn),
        shown_samples=drawn if len(drawn) < len(design) else None,
        model=model,
        recipe=study.recipe,
        response=study.design.response,
        screen=screen,
        sets=sets,
        gene_sets=gene_sets,
        stack=stack,
        held_out=held_out,
        gene_levels=findings["per_gene"]["levels"],
        sheet=sheet.columns,
        accounted=sheet.accounted,
        curves=findings["per_gene"].get("curve"),
        curve_times=None if per_gene.effects.curves is None else per_gene.effects.curves.grid,
    )


def _shown(ranking: pd.DataFrame, fitted: Ints) -> Ints:
    """The genes whose values are kept for the report's pictures."""
    significant = ranking[ranking["q_value"] < defaults.LEVEL][: defaults.SHOWN_SIGNIFICANT]
    specific = ranking[ranking["specific_q"] < defaults.LEVEL].sort_values(
        "specific_p", kind="stable"
    )
    missed = missed_by_monotone(ranking)
    missed = missed.iloc[
        np.argsort(missed["specific_q"].to_numpy() >= defaults.LEVEL, kind="stable")
    ]
    tables = [
        ranking[:SHOWN_FEATURES],
        significant,
        specific[:SHOWN_SPECIFIC],
        missed[:SHOWN_MISSED],
    ]
    return pd.unique(np.concatenate([*(table["position"] for table in tables), fitted]))


def _specific(
    study: Study, settings: Settings, findings: dict[str, Columns], threads: int
) -> Columns | None:
    """The second screen's ranking, or None if there was none."""
    screener = Analysis(study.matrix, study.design, settings).specific_screener()
    if screener is None:
        return None
    scan = findings["specific"]
    return merged(screener, scan, screener.draw_null(scan, threads))["ranking"]


def _about_factors(study: Study, settings: Settings) -> dict[str, Any]:
    factors = study.design.factors
    if not settings.screening.has_p_values:
        return {"count": None, "skipped": "This screen gives no p-values."}
    if factors is not None:
        return {"count": factors.shape[1]}
    reason = why_not_estimated(study.matrix.n_features, study.design, settings.hidden_factors)
    return {"count": None, "skipped": reason}


def _notes(
    study: Study, settings: Settings, ranking: pd.DataFrame, of_the_screen: list[str]
) -> list[tuple[str, str]]:
    """Every note and warning. summary.json, the log, `analyse` and the report all show these."""
    notes = Notes(map(Note._make, study.notes.itertuples(index=False, name=None)))
    of_the_result = cautions(
        study.design.response,
        settings.response,
        study.samples["sample"].tolist(),
        ranking.loc[ranking["reason"] == "", "p_value"].to_numpy(),
        transform=settings.response_transform if settings.method == defaults.METHOD else None,
        is_time=settings.screening.question.response_is_time,
        is_powerless=any(text.startswith(NO_POWER) for text in of_the_screen),
    )
    for text in [*of_the_screen, *one_way_warnings(ranking, study.recipe), *of_the_result]:
        notes.warn(text)
    return shifts_first(notes)


def _stack_weights(stack: Stack | None) -> dict[str, float]:
    if stack is None:
        return {MEMBER_NAMES[0]: 1.0}
    return dict(zip(MEMBER_NAMES, stack.shares.round(4).tolist(), strict=True))


def _selected_table(
    final: pd.DataFrame, ranking: pd.DataFrame, either: np.ndarray, substitutes: pd.DataFrame
) -> pd.DataFrame:
    table = ranking.iloc[final["position"]].reset_index(drop=True)
    table["round"], table["share"] = final["round"], final["share"]
    table["stability_with_stand_ins"] = pd.Series(either)
    ids = ranking["feature"].iloc[substitutes["stand_in"]]
    listed = ids.groupby(substitutes["position"].to_numpy()).agg(", ".join)
    table["stand_ins"] = [listed.get(position, "") for position in table["position"]]
    columns = ["feature", "round", "share", "symbol", "rank", "p_value", "q_value", "stability"]
    return table[[*columns, "stability_with_stand_ins", "stand_ins", "position"]]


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


def _held_out(design: Design, folds: list[Columns]) -> Floats:
    predicted = np.full(design.response.shape, np.nan)
    for fold in folds:
        predicted[fold["sample"]] = fold["elscreen"]
    return predicted


def _sample_table(study: Study, model: Predictor | None, held_out: Floats) -> pd.DataFrame:
    design, response = study.design, study.design.response
    fitted = np.full(response.shape, np.nan)
    if model is not None:
        fitted = model.mean(
            taker(study.matrix, np.arange(len(design))), design.index, design.covariates
        )
    table = {
        "sample": study.samples["sample"],
        "response": response.y,
        "index": np.nan if design.index is None else design.index,
        "fitted": response.in_one_number(fitted),
        "held_out": response.in_one_number(held_out),
    }
    if response.event is not None:
        table["event"] = response.event
    if design.group is not None:
        table["group"] = np.array(design.group_labels, dtype=object)[design.group]
    return pd.DataFrame(table).join(study.samples.drop(columns="sample"))

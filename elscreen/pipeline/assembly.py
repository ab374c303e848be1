"""All jobs' outputs, put together as a `Results`."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from elscreen.core import defaults
from elscreen.core.blocks import Columns
from elscreen.core.guesses import guesses_among
from elscreen.core.notes import Note, Notes
from elscreen.findings.cautions import cautions
from elscreen.findings.gene_sets.collection import Collection
from elscreen.findings.gene_sets.testing import gene_set_table
from elscreen.findings.per_gene import PerGene
from elscreen.findings.sheet import look_through_sheet
from elscreen.findings.specific import specific_columns
from elscreen.pipeline.analysis import Analysis, merged
from elscreen.pipeline.joint import joint_results
from elscreen.pipeline.provenance import versions
from elscreen.pipeline.settings import Settings, with_absolute_paths
from elscreen.prepare.checks.shifts import one_way_warnings, shifts_first
from elscreen.prepare.normalisation.scaling import MOSTLY_MISSING
from elscreen.prepare.prepared import Study
from elscreen.prepare.whole_samples.hidden_factors import why_not_estimated
from elscreen.screening.description import describe_screen, learned_shapes
from elscreen.screening.local import NO_POWER
from elscreen.screening.monotone import monotone_test
from elscreen.screening.table import ranking_table
from elscreen.selection.rounds import Round
from elscreen.store.results import Results
from elscreen.store.shown import shown_parts

_STABILITY = ("stability", "screen_stability")
_LEADING = 300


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
    matrix, names, design = study.matrix, study.features, study.design
    first = screens[0]["ranking"]
    ranking = ranking_table(first, pd.Index(names["feature"]), design.response).reset_index()
    ranking.insert(1, "rank", ranking.pop("rank"))
    ranking.insert(5, "symbol", names["symbol"])
    rankings = [screen["ranking"] for screen in screens]
    joint = joint_results(study, settings, ranking, rankings, rounds, folds, halves)
    later = dict(joint.ranking_columns)
    ranking = ranking.assign(**{name: later.pop(name) for name in _STABILITY})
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
    ranking = ranking.assign(**later).sort_values("rank", ignore_index=True)
    leading = ranking["position"][:_LEADING].to_numpy()
    sheet = look_through_sheet(
        study.unused, matrix, design, settings.screening, ranking, leading, settings.response
    )

    summary = {
        "n_samples": matrix.n_samples,
        "n_features": matrix.n_features,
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
        **joint.summary,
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
    summary["guesses"] = guesses_among(study.notes["text"])
    return Results(
        summary=summary,
        config=with_absolute_paths(settings.model_dump(mode="json", exclude={"outdir"}), Path()),
        versions=versions(),
        covariate_levels=study.design.coding.levels,
        covariate_knots=dict(design.coding.knots) or None,
        inputs=pd.DataFrame(inputs),
        ranking=ranking,
        samples=_sample_table(study, joint.sample_columns),
        covariates=study.covariates,
        dropped=study.dropped,
        notes=pd.DataFrame(notes, columns=["level", "text"]),
        **joint.fields,
        **shown_parts(
            matrix,
            design,
            screen,
            ranking,
            joint.shown,
            fdr=settings.fdr,
            is_time=design.is_time,
            has_windows=True,
            collection=collection,
            gene_sets=gene_sets,
        ),
        recipe=study.recipe,
        response=study.design.response,
        screen=screen,
        gene_sets=gene_sets,
        gene_levels=findings["per_gene"]["levels"],
        sheet=sheet.columns,
        accounted=sheet.accounted,
        curves=findings["per_gene"].get("curve"),
        curve_times=None if per_gene.effects.curves is None else per_gene.effects.curves.grid,
    )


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


def _sample_table(study: Study, predictions: Columns) -> pd.DataFrame:
    design, response, later = study.design, study.design.response, dict(predictions)
    table = {
        "sample": study.samples["sample"],
        "response": response.y,
        "index": np.nan if design.index is None else design.index,
        "fitted": later.pop("fitted"),
        "held_out": later.pop("held_out"),
    }
    if response.event is not None:
        table["event"] = response.event
    if design.group is not None:
        table["group"] = np.array(design.group_labels, dtype=object)[design.group]
    return pd.DataFrame(table).join(study.samples.drop(columns="sample")).assign(**later)

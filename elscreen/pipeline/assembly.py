"""All jobs' outputs, put together as a `Results`."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from elscreen.core import defaults
from elscreen.core.arrays import Floats
from elscreen.core.blocks import Columns
from elscreen.core.guesses import guesses_among
from elscreen.core.notes import Note, Notes
from elscreen.design.design import Design
from elscreen.design.hypothesis import Hypothesis
from elscreen.findings.cautions import few_samples, hidden_batch, outlying_response
from elscreen.findings.clusters import cluster_profiles
from elscreen.findings.gene_sets.collection import Collection
from elscreen.findings.gene_sets.testing import gene_set_table, sets_of_clusters
from elscreen.findings.per_gene import PerGene
from elscreen.findings.sheet import look_through_sheet
from elscreen.findings.specific import specific_columns
from elscreen.inference.multiplicity import q_values
from elscreen.pipeline.analysis import Analysis, merged
from elscreen.pipeline.joint import joint_results
from elscreen.pipeline.provenance import versions
from elscreen.pipeline.settings import Settings, with_absolute_paths
from elscreen.prepare.checks.shifts import one_way_warnings, shifts_first
from elscreen.prepare.normalisation.scaling import MOSTLY_MISSING
from elscreen.prepare.prepared import Study
from elscreen.prepare.whole_samples.hidden_factors import why_not_estimated
from elscreen.screening.description import describe_screen, learned_shapes
from elscreen.screening.reasons import SCREENED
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
    screen, fdr = describe_screen(design, settings.screening), settings.fdr
    if "class" in ranking:
        ranking["class"] = ranking.pop("class")
    ranking = ranking.assign(
        monotone_p=first["monotone_p"], monotone_q=q_values(first["monotone_p"])
    )
    per_gene = PerGene(matrix, design, settings.screening)
    n_dropped = int(study.dropped["reason"].str.startswith(MOSTLY_MISSING).sum())
    ranking, newer = per_gene.added_to(
        ranking, first, findings["per_gene"], threads, fdr, n_dropped
    )
    second = _specific(study, settings, findings, threads)
    ranking = ranking.assign(**specific_columns(matrix, design, first, second, threads))
    ranking["position"] = np.arange(len(names))
    ranking = ranking.assign(**newer, **later).sort_values("rank", ignore_index=True)
    leading = ranking["position"][:_LEADING].to_numpy()
    sheet = look_through_sheet(
        study.unused, matrix, design, settings.screening, ranking, leading, settings.response, fdr
    )

    summary = {
        "n_samples": matrix.n_samples,
        "n_features": matrix.n_features,
        "model": settings.model,
        "method": settings.method,
        "response": settings.response,
        **study.design.response.summary(),
        "n_significant": _count(ranking["q_value"], fdr),
        "n_specific": _count(ranking["specific_q"], fdr),
        "hidden_factors": _about_factors(study, settings),
        "sample_effects": [name for name in ("depth", "spread") if name in study.samples],
        "sheet": sheet.summary,
        "n_subjects": design.n_subjects,
        **({"groups": list(design.group_labels)} if design.group_labels else {}),
        "shapes": learned_shapes(settings.screening, len(design), screens[0]["weights"]),
        **joint.summary,
        **_about_the_question(study, settings, ranking),
    }
    notes = _notes(study, settings, ranking, json.loads(screens[0]["warnings"]))
    if sheet.warning is not None:
        notes.insert(0, ("warning", sheet.warning))
    gene_sets = None
    if collection is not None:
        gene_sets = gene_set_table(collection, findings["gene_sets"], design, settings.screening)
        summary["gene_sets"] = collection.counts | {
            "n_significant": int((gene_sets["q_value"] < fdr).sum()),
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
            has_windows="windows" in summary["tests"] or settings.method != defaults.METHOD,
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
        **_profiles(first, newer["cluster"], per_gene.hypothesis, design, collection),
    )


def _count(q_values: pd.Series, fdr: float) -> int | None:
    return int((q_values < fdr).sum()) if q_values.notna().any() else None


def _about_the_question(study: Study, settings: Settings, ranking: pd.DataFrame) -> dict[str, Any]:
    design, factors = study.design, _about_factors(study, settings)
    parts = {"windows": "el_p", "f_test": "f_test_p"}
    is_default = settings.method == defaults.METHOD and settings.moderated
    left_out = {
        "windows": design.why_no_windows if is_default else None,
        **dict.fromkeys(("selection", "validation"), design.why_no_refit),
        "hidden_factors": factors.get("skipped"),
    }
    suspects = study.samples.loc[study.samples["suspect"] != "", ["sample", "suspect"]].to_numpy()
    sizes = ranking["cluster"].value_counts().sort_index()
    has_contrast = design.classes is not None or settings.contrast is not None
    return {
        "fdr": settings.fdr,
        "contrast": list(design.response.labels[::-1]) if has_contrast else None,
        "group_reference": (design.group_labels or [None])[design.group_reference],
        "counts": None if design.depths is None else "cells" if design.are_cells else "bulk",
        "tests": [name for name, column in parts.items() if ranking[column].notna().any()],
        "left_out": {name: why for name, why in left_out.items() if why},
        "remarks": list(filter(None, [few_samples(design.response)])),
        "n_nonlinear": _count(ranking["nonlinear_q"], settings.fdr),
        "suspect_samples": [{"sample": name, "reason": why} for name, why in suspects],
        "clusters": [{"cluster": int(k), "size": int(size)} for k, size in sizes.items()],
    }


def _profiles(
    first: Columns,
    clusters: Floats,
    hypothesis: Hypothesis,
    design: Design,
    sets: Collection | None,
) -> dict[str, Any]:
    """The fields of `Results` with the genes' curves, and with what their clusters share."""
    fields: dict[str, Any] = {}
    if hypothesis.profile is not None and not design.response.labels:
        grid, at_grid = hypothesis.profile
        if (curves := first.get("curve")) is None:
            curves = np.einsum(
                "gk,mtk->gmt", first["coefficients"], at_grid, dtype=np.float32, casting="same_kind"
            )
            curves += first["mean"][:, None, None]
        fields |= {"curves": curves, "curve_times": grid}
    if not np.isnan(clusters).all():
        profiles = cluster_profiles(clusters, first["coefficients"], hypothesis, design)
        fields["cluster_profiles"] = profiles
        if sets is not None:
            fields["cluster_gene_sets"] = sets_of_clusters(
                sets, clusters, first["reason"] == SCREENED
            )
    return fields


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
    design, names = study.design, study.samples["sample"].tolist()
    transform = settings.response_transform if settings.method == defaults.METHOD else None
    of_the_result = [
        *one_way_warnings(ranking, study.recipe, settings.fdr),
        not design.is_time
        and outlying_response(design.response, settings.response, names, transform),
        hidden_batch(design, ranking, settings.fdr),
    ]
    for text in filter(None, [*of_the_screen, *of_the_result]):
        notes.warn(str(text))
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
    if design.classes is not None:
        later["class"] = np.array(design.class_labels, dtype=object)[design.classes]
    return pd.DataFrame(table).join(study.samples.drop(columns="sample")).assign(**later)

"""The rows of the page's smaller tables."""

from collections.abc import Callable
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from elscreen.core.defaults import LEVEL
from elscreen.core.wording import (
    MISSING,
    decimal,
    gene_name,
    listed,
    percent,
    probability,
    shorten,
    significant,
)
from elscreen.findings.shapes import STEADY
from elscreen.prepare.settings import INPUT_KEYS
from elscreen.report.questions.base import GeneView, Viewer
from elscreen.report.run import Run

_MOST_ROWS, _MOST_SELECTED, _FEWEST_GENE_SETS = 50, 100, 10


class Column(NamedTuple):
    """Of the table of genes. A column of numbers is sorted by its `field` of the ranking."""

    title: str
    hint: str
    field: str
    text: Callable[[Any], str] | None = None  # for a number, from a row of the ranking
    first: str = "ascending"


def gene_columns(run: Run) -> list[Column]:
    """Those that follow the rank and the name."""
    columns = [
        Column(
            "Statistic",
            "The screener’s own",
            "statistic",
            lambda row: significant(row.statistic),
            "descending",
        )
    ]
    if run.has_p_values:
        columns = [
            Column("q-value", "Benjamini-Hochberg", "q_value", lambda row: probability(row.q_value))
        ]
    columns.append(Column("Shape", "The form of the effect", "shape"))
    if "class" in run.screened:
        columns.append(Column("Sets apart", "The class that stands out most", "set_apart"))
    if "effect" in run.screened:
        columns.append(
            Column("Effect (95% interval)", run.effect_title, "effect", _effect, "descending")
        )
    if "peak" in run.screened and not run.group_labels:
        columns.append(
            Column("Peak", "The time of the maximum", "peak", lambda row: run.time_text(row.peak))
        )
    if run.n_factors:
        hint = "The q-value given the hidden factors"
        columns.append(
            Column("Given the factors", hint, "specific_q", lambda row: probability(row.specific_q))
        )
    if run.summary["stability"]["half_samples"]:
        hint = "The share of half-samples that select the gene"
        columns.append(
            Column("Stability", hint, "stability", lambda row: percent(row.stability), "descending")
        )
    return columns


def _effect(row: Any) -> str:
    if np.isnan(row.effect):
        return MISSING
    width = row.effect_high - row.effect_low
    places = int(np.clip(1 - np.floor(np.log10(width)), 0, 6)) if width > 0 else 2
    low, high = (decimal(end, places) for end in (row.effect_low, row.effect_high))
    return f"{decimal(row.effect, places)} ({low} to {high})"


def is_beyond_one_number(run: Run, shape: str) -> bool:
    """Whether the effect, which is a slope or a difference of means, fails to describe a shape."""
    steady = STEADY if run.index is None else ("constant",)
    return not run.model.response_is_time and shape not in steady


def gene_facts(viewer: Viewer, gene: GeneView) -> str:
    """What an opened row says of its gene."""
    run, row, facts = viewer.run, gene.row, []
    if gene.where:
        facts.append(f"{viewer.where_heading} {gene.where}")
    if run.has_p_values:
        facts.append(f"p = {probability(row.p_value)}")
    if run.screener == "EL":
        facts.append(f"ℓ = {significant(row.statistic)} in the best window")
    if run.compares_with_ranks:
        facts.append(f"Spearman’s ρ = {decimal(row.spearman)}, p = {probability(row.monotone_p)}")
    if "mean" in run.screened:
        facts.append(f"mean {significant(row.mean)}")
    if run.summary["stability"]["half_samples"]:
        facts.append(f"passed to the model in {percent(row.screen_stability)} of half-samples")
    return " · ".join(facts)


def other_rows(run: Run, views: dict[int, GeneView]) -> list[list[str]]:
    """Each significant gene that has no picture: its rank, name, id and the other cells."""
    genes, columns = run.against_spearman, gene_columns(run)
    q_values = genes.filter(items=["q_value", "specific_q", "detection_q"])
    genes = genes[(q_values < LEVEL).any(axis=1) & ~genes["position"].isin(views)]
    return [
        [
            str(row.rank),
            gene_name(row.feature, row.symbol),
            shorten(row.feature) if row.symbol else "",
            *(c.text(row) if c.text else shorten(getattr(row, c.field, "")) for c in columns),
        ]
        for row in genes.itertuples()
    ]


def group_rows(run: Run) -> list[dict[str, Any]]:
    """The heatmap's groups, each with its best genes first."""
    genes = run.grouped[0].sort_values("rank")
    return [
        {
            "number": number,
            "size": len(members),
            "names": listed(members["name"].unique().tolist(), 16),
        }
        for number, members in genes[genes["group"] > 0].groupby("group")
    ]


def gene_set_rows(run: Run) -> pd.DataFrame:
    sets = run.results.gene_sets
    assert sets is not None
    return sets[: int(np.clip((sets["q_value"] < LEVEL).sum(), _FEWEST_GENE_SETS, _MOST_ROWS))]


def detection_rows(run: Run) -> list[dict[str, Any]]:
    """The genes whose being measured goes with the response, and where they were measured."""
    rows = run.detected[run.detected["position"].isin(run.results.shown_positions)]
    rows, (groups, names) = rows[:_MOST_ROWS].to_dict("records"), run.sample_groups
    for row in rows:
        measured = np.bincount(groups, ~np.isnan(run.values_of(row["position"])), len(names))
        each = zip(measured, np.bincount(groups, minlength=len(names)), names, strict=True)
        row["measured"] = ", ".join(
            f"{seen:,.0f} of {size:,} in {name}" for seen, size, name in each
        )
        row["name"] = gene_name(row["feature"], row["symbol"])
    return rows


def selected_rows(run: Run) -> list[dict[str, Any]]:
    stand_ins = run.results.stand_ins
    rows = run.results.selected[:_MOST_SELECTED].to_dict("records")
    for row in rows:
        row["name"] = gene_name(row["feature"], row["symbol"])
        row["stand_ins"] = [
            f"{gene_name(other.stand_in, other.stand_in_symbol)} ({decimal(other.correlation)})"
            for other in stand_ins[stand_ins["feature"] == row["feature"]].itertuples()
        ]
    return rows


def set_rows(run: Run) -> list[list[tuple[str, float]]]:
    """Each credible set's members, with their probabilities."""
    sets = run.results.sets
    # Probes of one gene share its symbol.
    is_shared = sets["symbol"].duplicated(keep=False) & (sets["symbol"] != "")
    names = [
        gene_name(feature, f"{symbol} ({feature})" if shared else symbol)
        for feature, symbol, shared in zip(sets["feature"], sets["symbol"], is_shared, strict=True)
    ]
    return [
        list(zip(members["name"], members["probability"], strict=True))
        for _, members in sets.assign(name=names).groupby("set")
    ]


def round_rows(run: Run) -> list[dict[str, Any]]:
    def names(events: pd.DataFrame, event: str) -> str:
        genes = events[events["event"] == event]
        return listed(list(map(gene_name, genes["feature"], genes["symbol"])), 12) or MISSING

    return [
        {
            "number": number,
            "candidates": len(events),
            "entered": names(events, "entered"),
            "left": names(events, "left"),
            "kept": int(events["event"].isin(["entered", "stayed"]).sum()),
        }
        for number, events in run.results.rounds.groupby("round")
    ][:_MOST_ROWS]


def left_out_rows(run: Run) -> list[dict[str, Any]]:
    """Samples and genes that were dropped or could not be screened, by reason."""
    ranking = run.results.ranking
    unscreened = ranking.loc[ranking["reason"] != "", ["feature", "reason"]]
    groups = [(*key, part["name"]) for key, part in run.results.dropped.groupby(["kind", "reason"])]
    groups += [
        ("gene", f"not screened: {reason}", part["feature"])
        for reason, part in unscreened.groupby("reason")
    ]
    return [
        {
            "kind": kind,
            "reason": shorten(reason, 300),
            "count": len(names),
            "names": ", ".join(map(shorten, names[:4])) + (", …" if len(names) > 4 else ""),
        }
        for kind, reason, names in groups[:_MOST_ROWS]
    ]


def note_texts(run: Run) -> list[str]:
    notes = run.results.notes
    return [shorten(text, 1000) for text in notes["text"][notes["level"] != "warning"][:_MOST_ROWS]]


def provenance_rows(run: Run) -> list[tuple[str, str]]:
    """Files go by name and checksum, since a report is passed on and paths are private."""
    files = [
        (shorten(PurePath(row.path).name), f"SHA-256 {row.sha256}")
        if row.sha256
        else (row.setting, "given in memory")
        for row in run.results.inputs.itertuples()
    ]
    settings = [
        (key, shorten(", ".join(map(str, value)) if isinstance(value, list) else value, 300))
        for key, value in run.config.items()
        if key not in INPUT_KEYS and value not in (None, [], {})
    ]
    return [*files, *settings, *run.results.versions.items()]

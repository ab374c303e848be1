"""The rows of the page's smaller tables."""

from pathlib import PurePath
from typing import Any

import pandas as pd

from elscreen.core.wording import MISSING, decimal, gene_name, listed, shorten
from elscreen.prepare.settings import INPUT_KEYS
from elscreen.report.questions.base import MOST_SELECTED
from elscreen.report.run import Run

_MOST_ROWS = 50


def selected_rows(run: Run) -> list[dict[str, Any]]:
    stand_ins = run.results.stand_ins
    rows = run.results.selected[:MOST_SELECTED].to_dict("records")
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

"""The rows of the section's tables."""

from typing import Any

import pandas as pd

from elscreen.core.wording import MISSING, gene_name, listed
from elscreen.report.run import Run
from elscreen.selection import stability

_MOST_ROWS = 100
STAND_IN_CORRELATION = stability.STAND_IN_CORRELATION
STOP_REASONS = {
    "converged": "the last round kept the same genes as the one before",
    "cycle": "the last round returned to the genes of an earlier round",
    "nothing_selected": "no candidate explained enough of the response to be kept",
    "max_selected": "the limit on selected genes was reached",
    "max_rounds": "the limit on rounds was reached",
}


def named(run: Run, genes: pd.DataFrame) -> list[dict[str, Any]]:
    """The first rows, each with a `name` that tells the probes of one gene apart."""
    symbols = run.results.ranking["symbol"]
    is_shared = genes["symbol"].isin(symbols[symbols.duplicated() & (symbols != "")])
    symbol = genes["symbol"].mask(is_shared, genes["symbol"] + " (" + genes["feature"] + ")")
    genes = genes.assign(name=list(map(gene_name, genes["feature"], symbol)))
    return genes[:_MOST_ROWS].to_dict("records")


def sets(run: Run) -> list[list[dict[str, Any]]]:
    return [named(run, members) for _, members in run.results.sets.groupby("set")]


def selected(run: Run) -> list[dict[str, Any]]:
    rows, stand_ins = named(run, run.results.selected), run.results.stand_ins
    for row in rows:
        own = stand_ins[stand_ins["feature"] == row["feature"]]
        own = own.assign(feature=own["stand_in"], symbol=own["stand_in_symbol"])
        row["stand_ins"] = listed([other["name"] for other in named(run, own)]) or MISSING
    return rows


def rounds(run: Run) -> list[dict[str, Any]]:
    def names(genes: pd.DataFrame) -> str:
        return listed([gene["name"] for gene in named(run, genes)], 12) or MISSING

    return [
        {"number": number, "candidates": len(events)}
        | {event: names(events[events["event"] == event]) for event in ("entered", "left")}
        for number, events in run.results.rounds.groupby("round")
    ]

"""The rows of the page's smaller tables."""

from pathlib import PurePath
from typing import Any

import numpy as np

from elscreen.core.wording import shorten
from elscreen.prepare.settings import INPUT_KEYS
from elscreen.report.run import Run
from elscreen.report.text.phrases import phrases_of
from elscreen.report.text.story import named
from elscreen.store.shown import LISTED_SETS

_MOST_ROWS, _FEWEST_GENE_SETS, _SETS_OF_A_CLUSTER = 50, 10, 3
_DIRECTIONS = {
    "both ways": "some up, some down",
    "not monotone": "curved",
    "in phase": "peak together",
    "mixed phases": "peak at different times",
    "not sinusoidal": "cycle with several or brief peaks",
}


def gene_set_rows(run: Run) -> list[dict[str, Any]]:
    """The significant sets or at least the first few, each with its genes' positions."""
    sets, members, said = run.results.gene_sets, run.results.gene_set_members, phrases_of(run)
    if sets is None:
        return []
    count = np.clip((sets["q_value"] < run.fdr).sum(), _FEWEST_GENE_SETS, LISTED_SETS)
    rows, words = sets[:count].to_dict("records"), _DIRECTIONS | {"up": said.up, "down": said.down}
    of_set = {} if members is None else dict(iter(members.groupby("gene_set")["position"]))
    for row in rows:
        row["direction"] = words.get(row["direction"]) or row["direction"]
        row["leading"] = row["leading_genes"].split(", ")
        row["members"] = list(of_set.get(row["gene_set"], _positions_of(run, row["leading"])))
    return rows


def _positions_of(run: Run, names: list[str]) -> list[int]:
    return run.genes["position"][run.genes["name"].isin(names)].tolist()


def cluster_rows(run: Run) -> list[dict[str, Any]]:
    if not run.has("cluster"):
        return []
    sets, rows = run.results.cluster_gene_sets, []
    for number, genes in run.genes.groupby("cluster"):
        own = []
        if sets is not None:
            own = sets[(sets["cluster"] == number) & (sets["q_value"] < run.fdr)].to_dict("records")
        for each in (own := own[:_SETS_OF_A_CLUSTER]):
            is_member = genes["name"].isin([name.strip() for name in each["genes"].split(",")])
            each["members"] = genes["position"][is_member].tolist()
        rows.append({"number": int(number), "size": len(genes), "top": named(genes), "sets": own})
    return rows


def detection_rows(run: Run) -> list[dict[str, Any]]:
    """The genes whose being detected goes with the response, and where they were detected."""
    genes, results = run.passing("detection_q"), run.results
    rows = run.with_values(genes)[:_MOST_ROWS].to_dict("records")
    codes, names = run.sample_kinds
    codes = codes[run.stored]
    for row in rows:
        values = results.shown_values[results.shown_positions == row["position"]][0]
        seen, sizes = (np.bincount(codes, w, len(names)) for w in (~np.isnan(values), None))
        each = zip(seen, sizes, map(shorten, names), strict=True)
        row["detected"] = ", ".join(f"{k:,.0f} of {n:,} in {name}" for k, n, name in each)
    return rows


def left_out_rows(run: Run) -> list[dict[str, Any]]:
    """Samples and genes that were dropped or could not be screened, by reason."""
    ranking = run.results.ranking
    unscreened = ranking.loc[ranking["reason"] != "", ["feature", "reason"]]
    groups = [(*key, part["name"]) for key, part in run.results.dropped.groupby(["kind", "reason"])]
    groups += [
        ("gene", f"not tested: {reason}", part["feature"])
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


def guess_rows(run: Run) -> list[dict[str, str]]:
    """The doubtful guesses are not repeated, since they are among the warnings."""
    guesses = run.summary.get("guesses", [])
    return [each for each in guesses if each["text"] not in run.summary["warnings"]]


def note_texts(run: Run) -> list[str]:
    """The notes that have no other place in the page."""
    summary, notes = run.summary, run.results.notes["text"]
    said = [*summary["warnings"], *summary.get("remarks", []), *run.left_out.values()]
    said += [each["text"] for each in guess_rows(run)]
    return [shorten(text, 1000) for text in notes[~notes.isin(said)][:_MOST_ROWS]]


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

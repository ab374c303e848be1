"""The table and the page that compare several analyses: contrasts, responses or levels of `by`."""

from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from elscreen.report.figures.chart import rounded
from elscreen.report.page import SHARED_SCRIPTS
from elscreen.report.run import Run
from elscreen.report.templates import packed, render
from elscreen.report.text import story
from elscreen.report.text.phrases import phrases_of
from elscreen.store.results import Results
from elscreen.store.text import text_file, write_tsv

_COLUMNS = [
    *("response", "by", "folder", "n_samples", "n_significant", "metric", "value", "reason"),
    *("contrast", "n_up", "n_down"),
]
_MOST_PAIRED, _TOP_GENES = 12, 5


def outcome_of(results: Results) -> dict[str, Any]:
    """What the overview needs of one analysis."""
    run, scores = Run(results), results.summary["validation"]
    found = run.significant.reindex(columns=["feature", "symbol", "effect", "q_value", "sign"])
    has_directions = run.has_p_values and phrases_of(run).up
    return {
        "n_samples": len(run.samples),
        "n_significant": len(found) if run.has_p_values else None,
        "n_up": len(run.up) if has_directions else None,
        "n_down": len(run.down) if has_directions else None,
        "up": phrases_of(run).up,
        "fdr": run.fdr,
        "metric": scores["metric"],
        "metric_title": results.response.metric_title,
        "value": scores["value"],
        "warnings": results.summary["warnings"],
        "top": [name for _, name in story.named(run.significant, _TOP_GENES)],
        "genes": {name: found[name].tolist() for name in ("feature", "symbol")}
        | {name: rounded(found[name], run.fdr) for name in ("effect", "q_value", "sign")},
    }


def overview_table(outcomes: list[dict[str, Any]]) -> pd.DataFrame:
    """overview.tsv."""
    table = pd.DataFrame(outcomes, columns=_COLUMNS)
    table = table.fillna(dict.fromkeys(["by", "folder", "metric", "reason", "contrast"], ""))
    counts = dict.fromkeys(["n_samples", "n_significant", "n_up", "n_down"], "Int64")
    return table.astype(counts | {"value": "float64"})


def write_overview(outcomes: list[dict[str, Any]], by: str | None, folder: Path) -> None:
    """Each outcome has a "response", "by" and "title", and a "reason" or else a "folder"."""
    with text_file(folder / "overview.tsv") as stream:
        write_tsv(overview_table(outcomes), stream)
    done = [each for each in outcomes if "folder" in each]
    responses = {each["response"] for each in outcomes}
    if len(responses) == 1:  # it is then in the page's title
        done = [each | {"title": _short_title(each)} for each in done]
    found = [set(each["genes"]["feature"]) for each in done]
    times = Counter(gene for genes in found for gene in genes)
    largest = sorted(range(len(done)), key=lambda k: -len(found[k]))[:_MOST_PAIRED]
    analyses = [{key: each[key] for key in ("title", "folder", "genes")} for each in done]
    page = render(
        "overview.html.j2",
        (*SHARED_SCRIPTS, "overview"),
        by=by,
        response=responses.pop() if len(responses) == 1 else None,
        done=done,
        refused=[each for each in outcomes if "reason" in each],
        counts=list(times.values()),
        specific=[sum(times[gene] == 1 for gene in genes) for genes in found],
        paired=sorted(k for k in largest if found[k]),
        shared=lambda one, other: len(found[one] & found[other]),
        data=packed({"analyses": analyses}),
    )
    with text_file(folder / "report.html") as stream:
        stream.write(page)


def _short_title(outcome: dict[str, Any]) -> str:
    return " in ".join(filter(None, [outcome.get("contrast"), outcome["by"]])) or outcome["title"]

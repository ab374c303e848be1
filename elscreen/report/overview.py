"""The table and the page that compare the analyses of a run with several responses or `by`."""

from collections import Counter
from importlib.resources import files
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from elscreen.core import wording
from elscreen.core.defaults import LEVEL
from elscreen.store.results import Results
from elscreen.store.text import text_file, write_tsv

_COLUMNS = [
    "response",
    "by",
    "folder",
    "n_samples",
    "n_significant",
    "metric",
    "value",
    "reason",
    "contrast",
]
_MOST_COMPARED, _MOST_SHARED_GENES, _TOP_GENES = 30, 30, 5


def outcome_of(results: Results) -> dict[str, Any]:
    """What the overview needs of one analysis."""
    summary, found = results.summary, results.ranking[results.ranking["q_value"] < LEVEL]
    names = list(map(wording.gene_name, found["feature"], found["symbol"]))
    return {
        "n_samples": summary["n_samples"],
        "n_significant": summary["n_significant"],
        "metric": summary["validation"]["metric"],
        "metric_title": results.response.metric_title,
        "value": summary["validation"]["value"],
        "warnings": summary["warnings"],
        "top": list(dict.fromkeys(names))[:_TOP_GENES],
        "significant": {
            feature: [name, q]
            for feature, name, q in zip(found["feature"], names, found["q_value"], strict=True)
        },
    }


def overview_table(outcomes: list[dict[str, Any]]) -> pd.DataFrame:
    """overview.tsv."""
    table = pd.DataFrame(outcomes, columns=_COLUMNS)
    table = table.fillna(dict.fromkeys(["by", "folder", "metric", "reason", "contrast"], ""))
    return table.astype({"n_samples": "Int64", "n_significant": "Int64", "value": "float64"})


def write_overview(outcomes: list[dict[str, Any]], by: str | None, folder: Path) -> None:
    """Each outcome has a "response", "by" and "title", and a "reason" or else a "folder"."""
    with text_file(folder / "overview.tsv") as stream:
        write_tsv(overview_table(outcomes), stream)

    done = [each for each in outcomes if "folder" in each]
    done = [each | {"number": number} for number, each in enumerate(done, start=1)]
    with_genes = [each for each in done if each["significant"]]
    most = sorted(with_genes, key=lambda each: -len(each["significant"]))[:_MOST_COMPARED]
    compared = [each for each in with_genes if each in most]
    times = Counter(gene for each in compared for gene in each["significant"])
    found = {gene: hit for each in compared for gene, hit in each["significant"].items()}
    recurring = sorted((g for g in times if times[g] > 1), key=lambda g: (-times[g], found[g][1]))
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    for name in ("counted", "decimal", "probability", "shorten"):
        environment.filters[name] = getattr(wording, name)
    assets = files(__package__).joinpath("assets")
    page = environment.from_string(assets.joinpath("overview.html.j2").read_text("utf-8")).render(
        by=by,
        done=done,
        refused=[each for each in outcomes if "reason" in each],
        compared=compared,
        n_with_genes=len(with_genes),
        shared=lambda one, other: len(one["significant"].keys() & other["significant"].keys()),
        n_recurring=len(recurring),
        recurring=[(gene, found[gene][0]) for gene in recurring[:_MOST_SHARED_GENES]],
        style=Markup(assets.joinpath("report.css").read_text("utf-8")),
        LEVEL=LEVEL,
    )
    with text_file(folder / "report.html") as stream:
        stream.write(page)

"""A run's text files, which are safe to open in a spreadsheet."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd

from elscreen.store.atomic import atomic
from elscreen.store.results import Results

_FORMULA_STARTS = ("=", "+", "-", "@")
_TIE_BREAK = 1e-3
_TABLES = ("ranking", "selected", "sets", "signature", "dropped", "gene_sets", "cluster_gene_sets")


def as_text_cell(name: str) -> str:
    """Put an apostrophe before what a spreadsheet would take for a formula."""
    return f"'{name}" if name.lstrip().startswith(_FORMULA_STARTS) else name


def write_tsv(table: pd.DataFrame, stream: TextIO, header: bool = True) -> None:
    texts = {
        name: column.map(as_text_cell, na_action="ignore")
        for name, column in table.items()
        if not pd.api.types.is_numeric_dtype(column)
    }
    table.assign(**texts).to_csv(stream, sep="\t", index=False, header=header, lineterminator="\n")


def gsea_ranking(ranking: pd.DataFrame) -> pd.DataFrame:
    """The two columns of a .rnk file: a unique name, and −log₁₀ p signed as the effect.

    The range of a curve has no sign, and then that of Spearman's ρ is taken.
    """
    screened = ranking[ranking["reason"] == ""]
    p = screened["p_value"].fillna(screened["rank"] / len(ranking))
    names = screened["symbol"].where(screened["symbol"] != "", screened["feature"])
    # GSEA orders equal scores at random, so the rank adds a little.
    sizes = -np.log10(np.maximum(p, 1e-300)) + _TIE_BREAK * (
        1 - screened["rank"] / (len(ranking) + 1)
    )
    signs = screened["spearman"]
    if "effect" in screened and "peak" not in screened:
        signs = screened["effect"].fillna(signs)
    scores = np.where(signs < 0, -1, 1) * sizes
    table = pd.DataFrame({"name": names.str.replace(r"[\t\r\n]", " ", regex=True), "score": scores})
    return table.drop_duplicates("name").sort_values("score", ascending=False, kind="stable")


@contextmanager
def text_file(path: Path) -> Iterator[TextIO]:
    with atomic(path) as partial, partial.open("w", encoding="utf-8", newline="") as stream:
        yield stream


def write_text_files(results: Results, folder: Path) -> None:
    for name in _TABLES:
        if (table := getattr(results, name)) is not None:
            with text_file(folder / f"{name}.tsv") as stream:
                write_tsv(table.drop(columns="position", errors="ignore"), stream)
    with text_file(folder / "ranking.rnk") as stream:
        write_tsv(gsea_ranking(results.ranking), stream, header=False)
    with text_file(folder / "summary.json") as stream:
        print(json.dumps(results.summary, indent=2, allow_nan=False), file=stream)

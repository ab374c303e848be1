"""The end of every run: its analyses' files, with the overview of several, are put in place."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from elscreen.core.errors import InputError
from elscreen.pipeline import layout
from elscreen.pipeline.project import Question, has_overview, titles
from elscreen.pipeline.publishing import files_in, publish_files

if TYPE_CHECKING:
    import pandas as pd

    from elscreen.store.results import Results

_GENE_COLUMNS = ["feature", "symbol", "effect", "effect_low", "effect_high", "p_value", "q_value"]
_PRINTED = ("title", "reason", "n_significant", "warnings")


class Outcome(NamedTuple):
    question: Question
    reason: str | None  # why it could not be done
    staged: Path  # the folder of its files, if it could


def publish_all(
    outcomes: Sequence[Outcome], by: str | None, staged: Path, outdir: Path
) -> dict[str, Any]:
    """Return the files' checksums, and what the command prints of each of several analyses.

    The overview is first written to the folder `staged`.
    """
    check_some_were_done({outcome.question: outcome.reason for outcome in outcomes})
    if not has_overview([outcome.question for outcome in outcomes]):
        return {"files": publish_files(files_in(outcomes[0].staged), outdir), "analyses": []}

    from elscreen.report.overview import write_overview
    from elscreen.store.results import open_results
    from elscreen.store.text import text_file, write_tsv

    files: dict[str, Path] = {}
    rows, named = [], titles([outcome.question for outcome in outcomes])
    with text_file(staged / layout.ALL_RESULTS_FILE) as stream:
        for question, reason, folder in outcomes:  # one result in memory at a time
            results = None if reason else open_results(folder)
            rows.append(overview_row(question, named[question], reason or results))
            if results is not None:
                write_tsv(gene_rows(rows[-1], results), stream, header=not files)
                files |= files_in(folder, under=rows[-1]["folder"])
    write_overview(rows, by, staged)
    printed = [{key: row[key] for key in _PRINTED if key in row} for row in rows]
    return {"files": publish_files(files | files_in(staged), outdir), "analyses": printed}


def check_some_were_done(reasons: Mapping[Question, str | None]) -> None:
    if None in reasons.values():
        return
    if not has_overview([*reasons]):
        raise InputError(*reasons.values())
    firsts = {reasons[question]: title for question, title in reversed(titles([*reasons]).items())}
    listed = [f"{title}: {reason}" for reason, title in reversed(firsts.items())]
    raise InputError(f"No analysis could be done. {' '.join(listed[:3])}")


def overview_row(question: Question, title: str, found: "Results | str | None") -> dict[str, Any]:
    """What report/overview.py is given of an analysis, from its results or its refusal."""
    from elscreen.report.overview import outcome_of

    response, level, contrast = question
    row = {"response": response, "by": level, "contrast": contrast, "title": title}
    if found is None or isinstance(found, str):
        return row | {"reason": found}
    if found.config["reference"] is not None and (classes := found.summary["classes"]):
        row["contrast"] = f"{classes['positive']} vs {classes['negative']}"
    return outcome_of(found) | row | {"folder": f"{layout.ANALYSES_FOLDER}/{question.name}"}


def gene_rows(row: Mapping[str, Any], results: "Results") -> "pd.DataFrame":
    """An analysis's part of all_results.tsv. `row` is its `overview_row`."""
    about = {key: row[key] or "" for key in ("response", "by", "contrast")}
    table = results.ranking.reindex(columns=_GENE_COLUMNS).assign(**about)
    return table[[*about, *_GENE_COLUMNS]]

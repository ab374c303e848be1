"""The steps that only a run with several responses, or with `by`, has."""

import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from elscreen.core.errors import InputError
from elscreen.core.notes import first_few
from elscreen.pipeline.plan import OVERVIEW_FILES
from elscreen.pipeline.project import Question
from elscreen.pipeline.settings import Settings
from elscreen.prepare.matching.subset import has_one_of
from elscreen.prepare.reading import open_inputs
from elscreen.readers.formats.detection import read_grid
from elscreen.readers.grid import Grid
from elscreen.readers.source import Source

MOST_LEVELS = 200


def levels_of(
    settings: Settings,
    read: Callable[[Source], Grid] = read_grid,
    scratch: Path | None = None,
    threads: int = 1,
) -> list[str | None]:
    """[None] without `by`. A fault in the files, which every analysis would meet, is raised."""
    without_response = settings.model_copy(update={"response": ""})
    with open_inputs(
        without_response, scratch_folder=scratch, read=read, threads=threads
    ) as inputs:
        sheet = inputs.sheet
    if settings.by is None:
        return [None]
    name = sheet.find(settings.by, "`by` column")
    labels = sheet.labels(name).dropna()
    if not 0 < labels.nunique() <= MOST_LEVELS:
        raise sheet.source.error(
            f"`by` is {name!r}, which has {labels.nunique():,} different values "
            f"({first_few(labels.unique().tolist())}). Choose a column with up to "
            f"{MOST_LEVELS} groups."
        )
    levels: list[str] = []
    while len(
        labels
    ):  # spellings that `subset` takes for one are one level, named by the commonest
        levels.append(labels.value_counts().index[0])
        is_level = has_one_of(sheet, name, levels[-1:])[labels.index] | (labels == levels[-1])
        labels = labels[~is_level]
    return [*sorted(levels, key=_in_natural_order)]


def _in_natural_order(level: str) -> list[Any]:
    return [
        int(part) if k % 2 else part for k, part in enumerate(re.split(r"(\d+)", level.casefold()))
    ]


def gather(outcomes: list[Path], by: str | None, staged: Path, outdir: Path) -> None:
    """Write the overview of the analyses' outcomes, and put it in place."""
    from elscreen.pipeline.publishing import copy_together
    from elscreen.report.overview import write_overview

    rows = [json.loads(path.read_text()) for path in outcomes]
    for row in rows:
        row["title"] = str(Question(row["response"], row["by"]))
    done = [row for row in rows if "folder" in row]
    if not done:
        reasons = {row["reason"]: f"{row['title']}: {row['reason']}" for row in reversed(rows)}
        raise InputError(f"No analysis could be done. {' '.join([*reasons.values()][::-1][:3])}")
    for number, row in enumerate(done, start=1):
        row["number"] = number
    write_overview(rows, by, staged)
    copy_together({outdir / name: staged / name for name in OVERVIEW_FILES})

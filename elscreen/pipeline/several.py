"""Finding in the data which analyses a run has: the levels of `by`, and the contrasts."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from elscreen.core.errors import InputError
from elscreen.core.notes import first_few
from elscreen.design.comparisons import contrasts_asked
from elscreen.pipeline.dependencies import QUESTION_KEYS
from elscreen.pipeline.project import Project, Question
from elscreen.pipeline.settings import Settings
from elscreen.prepare.matching.subset import has_one_of
from elscreen.prepare.reading import open_inputs
from elscreen.prepare.variables.samples import complete_variables
from elscreen.readers.grid import Grid
from elscreen.readers.source import Source
from elscreen.store.grid import store_grid, stored_grid

MOST_LEVELS = 200


def reading_once(kept: Path) -> Callable[[Source], Grid]:
    """A reader that keeps the matrix in the file `kept`, and from then on takes it from there."""
    return lambda source: stored_grid(kept, source) if kept.exists() else store_grid(kept, source)


def levels_of(settings: Settings, **reading: Any) -> Sequence[str | None]:
    """[None] without `by`. A fault in the files, which every analysis would meet, is raised.

    `reading` is for `open_inputs`, here and below.
    """
    with open_inputs(_asking(settings, ""), **reading) as inputs:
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
    # Spellings that `subset` takes for one are one level, named by the commonest.
    while len(labels):
        levels.append(labels.value_counts().index[0])
        is_level = has_one_of(sheet, name, levels[-1:])[labels.index] | (labels == levels[-1])
        labels = labels[~is_level]
    return sorted(levels, key=_in_natural_order)


def _in_natural_order(level: str) -> list[Any]:
    return [
        int(part) if k % 2 else part for k, part in enumerate(re.split(r"(\d+)", level.casefold()))
    ]


def questions_of(project: Project, levels: Sequence[str | None], **reading: Any) -> list[Question]:
    contrasts = {name: _contrasts_of(project, name, reading) for name in project.responses}
    return [
        Question(name, level, c) for name in contrasts for level in levels for c in contrasts[name]
    ]


def _contrasts_of(project: Project, response: str, reading: dict[str, Any]) -> Sequence[str | None]:
    if not project.compares_classes:
        return [None]
    settings = _asking(project.settings, response)
    settings = settings.model_copy(update={"categorical": [*settings.categorical, response]})
    with open_inputs(settings, **reading) as (_, sheet, gene, dropped):
        if gene is not None:
            raise InputError(
                f"The response {response!r} is a gene, which has no classes to compare. "
                "Leave out `contrast` and `reference`, or choose a column of labels."
            )
        found = complete_variables(sheet, settings, dropped, None, is_time=False).response
    classes = sorted(map(str, found.unique()), key=_in_natural_order)
    contrasts = contrasts_asked(classes, project.contrasts, project.settings.reference)
    # With two classes a reference only fixes the sign.
    return contrasts if project.contrasts or len(classes) > 2 else [None]


def _asking(settings: Settings, response: str) -> Settings:
    return settings.model_copy(update=dict.fromkeys(QUESTION_KEYS) | {"response": response})

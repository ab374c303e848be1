"""What `elscreen inspect` prints for a matrix with its sheet: all that a run would decide."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from elscreen.core.errors import InputError
from elscreen.pipeline.project import check_project, has_overview, titles
from elscreen.pipeline.settings import Settings, check_inputs_exist, check_settings
from elscreen.pipeline.several import levels_of, questions_of
from elscreen.prepare import decisions
from elscreen.prepare.normalisation.scaling import fit_normaliser
from elscreen.prepare.reading import open_inputs
from elscreen.prepare.study import prepare_study
from elscreen.readers.frames import column_lines
from elscreen.store.study import open_study, write_study


def describe_project(config: dict[str, Any], source: str) -> str:
    """With several responses, contrasts or `by`, each analysis in turn."""
    if not config.get("response"):
        return describe_study(check_settings(config, source, needs_response=False))
    project = check_project(config, source)
    check_inputs_exist(project.settings)
    levels = [None] if project.may_be_single else levels_of(project.settings)
    if not has_overview(questions := questions_of(project, levels)):
        return describe_study(project.settings)
    parts = []
    for question, title in titles(questions).items():
        try:
            parts.append(f"# {title}\n{describe_study(project.settings_for(question))}")
        except InputError as error:
            parts.append(f"# {title}\nIt cannot be analysed. {error}")
    return "\n\n".join(parts)


def describe_study(settings: Settings) -> str:
    check_inputs_exist(settings)
    lines = _prepared(settings) if settings.response else _without_a_response(settings)
    return "\n".join(f"{'Warning: ' * (level == 'warning')}{text}" for level, text in lines)


def _prepared(settings: Settings) -> list[tuple[str, str]]:
    is_time = settings.screening.question.response_is_time
    # On disk, since the matrix need not fit in memory.
    with tempfile.TemporaryDirectory(prefix="elscreen-") as folder:
        path = Path(folder) / "study.h5"
        write_study(path, partial(prepare_study, settings, is_time=is_time))
        with open_study(path) as study:
            return decisions.as_lines(study.decided, study.notes)


def _without_a_response(settings: Settings) -> list[tuple[str, str]]:
    with open_inputs(settings) as (measured, sheet, _, dropped):
        decided = decisions.about_the_matrix(measured, fit_normaliser(measured, settings).recipe)
    decided |= decisions.about_the_left_out(dropped)
    advice = "Give --response, and any --covariates, to see how they would be coded."
    return [
        *decisions.as_lines(decided, pd.DataFrame(sheet.source.notes)),
        *(("info", line) for line in [*column_lines(sheet, list(sheet.cells)), advice]),
    ]

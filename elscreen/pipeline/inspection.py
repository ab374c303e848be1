"""What `elscreen inspect` prints for a matrix with its sheet: all that a run would decide."""

import tempfile
from functools import partial
from pathlib import Path

import pandas as pd

from elscreen.pipeline.settings import Settings, check_inputs_exist
from elscreen.prepare import decisions
from elscreen.prepare.normalisation.scaling import fit_normaliser
from elscreen.prepare.reading import open_inputs
from elscreen.prepare.study import prepare_study
from elscreen.readers.frames import column_lines
from elscreen.store.study import open_study, write_study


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

"""Notice a column of the sheet that shows that samples share a subject, and is not used."""

import re
import shlex
from dataclasses import replace

import pandas as pd

from elscreen.design.columns.names import names_specimens, names_subjects
from elscreen.design.roles import Variables
from elscreen.readers.sample_sheet import SampleSheet

_SUBJECT_ID = re.compile(
    r"(patient|pat|pt|donor|subject|subj|sub|participant|individual|ind|mouse|animal)[-_ #]?\d+"
    r"|tcga-\w\w-\w{4}|gtex-\w+",
    re.IGNORECASE,
)
_FEWEST_SUBJECTS = 3
_LOOKED_AT = 100
# One sample in fifty that repeats a subject does no harm.
_LEAST_SHARE_REPEATED = 0.05


def warn_of_unused_subject(sheet: SampleSheet, variables: Variables) -> None:
    if variables.subject is not None:
        return
    found = []
    for name, cells in sheet.cells.loc[variables.response.index].items():
        distinct = replace(sheet, cells=cells.drop_duplicates()[:_LOOKED_AT].to_frame())
        if not (strength := _likeness(name, distinct.labels(name).dropna().tolist())):
            continue
        labels = replace(sheet, cells=cells.to_frame()).labels(name).dropna()
        if _repeats(labels.nunique(), len(labels)) and not _is_used(labels, variables):
            found.append((strength, name, labels))
    if found:
        _, name, labels = max(found, key=lambda candidate: candidate[0])
        sheet.source.warn(
            f"column {name!r} looks like the subject that each sample came from, with "
            f"{labels.nunique():,} values for {len(labels):,} samples, but is not used. Samples "
            "from one subject are not independent, so the p-values may be far too small. Give "
            f"`--subject {shlex.quote(name)}`."
        )


def _repeats(n_labels: int, n_samples: int) -> bool:
    return _FEWEST_SUBJECTS <= n_labels <= (1 - _LEAST_SHARE_REPEATED) * n_samples


def _likeness(name: str, distinct: list[str]) -> int:
    """0 for a column that is something else."""
    if any(re.fullmatch(r"-?\d*\.\d*[1-9]\d*", label) for label in distinct):
        return 0
    if names_subjects(name):
        return 3
    if all(map(_SUBJECT_ID.fullmatch, distinct)):
        return 2
    return int(names_specimens(name) and all(re.search(r"\d", label) for label in distinct))


def _is_used(labels: pd.Series, variables: Variables) -> bool:
    """Whether a categorical covariate, or the classes themselves, tell these subjects apart."""
    columns = [variables.response, *(column for _, column in variables.covariates.items())]
    return any(
        column.dtype.kind != "f"
        and labels.groupby(column[labels.index], observed=True).nunique().max() == 1
        for column in columns
    )

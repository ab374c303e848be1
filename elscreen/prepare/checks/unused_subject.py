"""Notice samples that are not independent: an unused column of subjects, lanes or replicates."""

import re
import shlex
from dataclasses import replace

import pandas as pd

from elscreen.core.guesses import Guess
from elscreen.core.names import words
from elscreen.core.notes import first_few
from elscreen.core.numbers import MISSING
from elscreen.design.columns.names import names_specimens, names_subjects
from elscreen.design.design import FEWEST_TO_RANK
from elscreen.design.roles import Variables
from elscreen.readers.sample_sheet import SampleSheet

_SUBJECT_ID = re.compile(
    r"(patient|pat|pt|donor|subject|subj|sub|participant|individual|ind|mouse|animal)[-_ #]?\d+"
    r"|tcga-\w\w-\w{4}|gtex-\w+",
    re.IGNORECASE,
)
_FILE_ENDING = r"(?:[._-]R[12])?(?:_001)?(?:\.[a-z]\w*)*"
_LANE = re.compile(rf"[._ -](?:L00\d|(?i:lane)[._ -]?\d+)(?={_FILE_ENDING}$)")
_TECHNICAL = re.compile(
    r"[._ -](?:(?:tech(?:nical)?[._ -]?(?:rep(?:licate)?)?|tr|run|inj(?:ection)?)[._ -]?\d+"
    r"|dup(?:licate)?\d?|re-?(?:run|seq)|repeat|top-?up)$",
    re.IGNORECASE,
)
# These endings number biological replicates just as often: WT_rep1, WT_rep2.
_NUMBERED = re.compile(
    r"(?:[._ -]?(?:rep(?:licate)?|r|l)[._ -]?\d\d?|[._ -][1-4a-d]|(?<=\d)[a-d])$", re.IGNORECASE
)
_FEWEST_STEMS, _MOST_REPLICATES = 5, 4
_FEWEST_SUBJECTS = 3
_LOOKED_AT = 100
# One sample in fifty that repeats a subject does no harm.
_LEAST_SHARE_REPEATED = 0.05


def warn_of_unused_subject(sheet: SampleSheet, variables: Variables, is_time: bool) -> None:
    if variables.subject is not None:
        return
    found = []
    for name, cells in sheet.cells.loc[variables.response.index].items():
        distinct = (str(cell) for cell in cells.dropna().unique()[:_LOOKED_AT])
        if not (strength := _likeness(name, [t for t in distinct if t.casefold() not in MISSING])):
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
    else:
        _warn_of_replicates(sheet, variables, is_time)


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


def with_lanes_as_subjects(sheet: SampleSheet, variables: Variables) -> Variables:
    """Make the lanes of one library a subject, so that they are pooled into one sample."""
    stems = _stems(variables, _LANE)
    if stems is None or stems.nunique() < FEWEST_TO_RANK[0]:
        return variables
    # A covariate that tells the lanes apart shows that the user has chosen to keep them.
    if any(c.groupby(stems).nunique().max() > 1 for _, c in variables.covariates.items()):
        return variables
    Guess.LANES.tell(
        sheet.source,
        f"ids such as {_example(stems)} look like sequencing lanes of one sample, so the "
        f"{len(stems):,} lanes were pooled into {stems.nunique():,} samples.",
    )
    return replace(variables, subject=stems.rename("sample without its lane"))


def _warn_of_replicates(sheet: SampleSheet, variables: Variables, is_time: bool) -> None:
    for ending in (_LANE, _TECHNICAL, _NUMBERED):
        stems = _stems(variables, ending)
        if stems is None or (ending is _NUMBERED and (is_time or _name_conditions(stems, sheet))):
            continue
        sheet.source.warn(
            f"ids such as {_example(stems)} differ only in their ending, as lanes or technical "
            f"replicates do. If they are, there are {stems.nunique():,} independent samples, not "
            f"{len(stems):,}, and the p-values are far too small. Then add a column that names "
            "each one's sample, and give it as `subject`."
        )
        return


def _stems(variables: Variables, ending: re.Pattern[str]) -> pd.Series | None:
    """The ids without the ending, if enough of them then repeat and agree on the response."""
    if variables.subject is not None:
        return None
    ids = variables.response.index
    stems = pd.Series([ending.sub("", name) for name in ids], ids, dtype=object)
    if not 1 < stems.nunique() <= (1 - _LEAST_SHARE_REPEATED) * len(stems):
        return None
    columns = variables.by_role().values()
    return stems if all(c.groupby(stems).nunique().max() == 1 for c in columns) else None


def _name_conditions(stems: pd.Series, sheet: SampleSheet) -> bool:
    """Whether the stems are experimental conditions, such as WT or KO_6h, and not specimens."""
    if stems.nunique() < _FEWEST_STEMS or stems.value_counts().max() > _MOST_REPLICATES:
        return True
    if not stems.str.contains(r"\d").all():
        return True
    # A condition's numbers, such as the 6 of KO_6h, are in the sheet. A specimen's is not.
    numbers = stems.map(lambda stem: _numbers_in(stem)[-1])
    for name in sheet.cells:
        texts = pd.Series(sheet.texts(name), sheet.cells.index)[stems.index]
        if texts.nunique() < stems.nunique() or not any(map(str.isalpha, "".join(texts))):
            held = [n in _numbers_in(text) for n, text in zip(numbers, texts, strict=True)]
            if all(held):
                return True
    return len({tuple(words(re.sub(r"\d", "", stem))) for stem in stems}) > stems.nunique() / 2


def _numbers_in(text: str) -> list[float]:
    return [float(number) for number in re.findall(r"\d+(?:\.\d+)?", text)]


def _example(stems: pd.Series) -> str:
    repeated = stems[stems.duplicated()].iloc[0]
    return first_few(stems.index[stems == repeated][:2].tolist()).replace("', '", "' and '")

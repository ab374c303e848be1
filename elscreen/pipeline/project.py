"""All that one run is asked for: an analysis for each response, level of `by` and contrast."""

import hashlib
import json
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from elscreen.core.errors import InputError
from elscreen.core.names import find_name
from elscreen.pipeline.layout import ANALYSES_FOLDER, QUESTIONS_FILE, WORK_FOLDER
from elscreen.pipeline.provenance import file_times
from elscreen.pipeline.settings import PATH_KEYS, Settings, check_settings

_LONGEST_NAME = 60
ALL_CLASSES = ""  # in the place of a contrast


class Question(NamedTuple):
    response: str
    level: str | None = None  # of `by`
    contrast: str | None = None

    @property
    def name(self) -> str:
        """Its folder's name. It depends on no other question, so adding one moves nothing."""
        contrast = self.contrast or None
        if contrast and "_vs_" not in contrast:
            contrast = contrast.replace(" vs ", "_vs_")
        parts = (self.response, self.level, contrast)
        return ".".join(_as_folder(part) for part in parts if part is not None)


def studies_of(questions: Sequence[Question]) -> dict[Question, Question]:
    """What is prepared for each. Several contrasts share one study of all classes."""
    counts = Counter(question[:2] for question in questions)
    return {q: q._replace(contrast=ALL_CLASSES) if counts[q[:2]] > 1 else q for q in questions}


def titles(questions: Sequence[Question]) -> dict[Question, str]:
    """Such as "treated vs control in B cells". A contrast names its response among several."""
    names_response = len({question.response for question in questions}) > 1
    named = {}
    for question in questions:
        response, level, contrast = question
        text = f"{response}: {contrast}" if contrast and names_response else contrast or response
        named[question] = text if level is None else f"{text} in {level}"
    return named


def _as_folder(text: str) -> str:
    """A plain name stays. Any other is cut to letters and digits, with a hash to tell it apart."""
    in_ascii = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    plain = re.sub(r"\W+", "_", in_ascii).strip("_")[:_LONGEST_NAME] or "_"
    if plain == text:
        return text
    return f"{plain}-{hashlib.sha256(text.encode(errors='surrogatepass')).hexdigest()[:8]}"


def has_overview(questions: Sequence[Question]) -> bool:
    """If not, the one analysis fills the output folder itself."""
    return len(questions) > 1 or questions[0].level is not None


@dataclass(frozen=True)
class Project:
    settings: Settings  # with the first response and the first contrast
    responses: list[str]
    contrasts: list[str] = field(default_factory=list)

    @property
    def is_single(self) -> bool:
        """Whether the settings alone show that there is one analysis. It is then named ""."""
        return self.may_be_single and self.settings.reference is None

    @property
    def may_be_single(self) -> bool:
        """A `reference` gives one analysis if the response turns out to have two classes."""
        return len(self.responses) == 1 and len(self.contrasts) <= 1 and self.settings.by is None

    @property
    def compares_classes(self) -> bool:
        return bool(self.contrasts) or self.settings.reference is not None

    @property
    def config(self) -> dict[str, Any]:
        lists = {"response": self.responses, "contrast": self.contrasts or None}
        return self.settings.model_dump(mode="json") | lists

    @property
    def folder(self) -> Path:
        return Path(self.settings.outdir)

    def work(self, name: str = "") -> Path:
        return Path(self.folder, WORK_FOLDER, *[ANALYSES_FOLDER, name] * bool(name))

    def questions(self) -> Mapping[str, Question]:
        """By name. Unless it is single, they are known once the step `list_analyses` has run."""
        if self.is_single:
            return {"": Question(self.responses[0], None, self.settings.contrast)}
        return self._listed().questions

    def studies(self) -> Mapping[str, Question]:
        return self.questions() if self.is_single else self._listed().studies

    def study_name(self, analysis: str) -> str:
        return analysis and self._listed().study_names[analysis]

    def _listed(self) -> "_Listed":
        path = self.work() / QUESTIONS_FILE
        return _read_questions(path.absolute(), *file_times(path))

    def has_overview(self) -> bool:
        return not self.may_be_single or has_overview([*self.questions().values()])

    def moved(self, place: Callable[[str], str]) -> "Project":
        """With each of its paths where `place` puts it."""
        paths = {key: place(path) for key in PATH_KEYS if (path := getattr(self.settings, key))}
        return replace(self, settings=self.settings.model_copy(update=paths))

    def settings_of(self, name: str) -> Settings:
        """Those of the analysis or the study of this name, and for "" the whole run's."""
        if not name:
            return self.settings
        return self.settings_for(self.questions().get(name) or self.studies()[name])

    def settings_for(self, question: Question) -> Settings:
        """Those of the single run that gives the same result."""
        subset, by = self.settings.subset, self.settings.by
        if by is not None and question.level is not None:
            subset = subset | {find_name(by, list(subset)) or by: [question.level]}
        changes: dict[str, Any] = {
            "response": question.response,
            "subset": subset,
            "by": None,
            "contrast": question.contrast or None,
            "reference": self.settings.reference if question.contrast is None else None,
        }
        if question.contrast == ALL_CLASSES:  # as under a contrast, numbers are then labels
            changes["categorical"] = [*self.settings.categorical, question.response]
        return self.settings.model_copy(update=changes)


class _Listed(NamedTuple):
    questions: Mapping[str, Question]
    studies: Mapping[str, Question]
    study_names: Mapping[str, str]  # by the analyses' names


@lru_cache(maxsize=4)  # the rules ask for each job, whenever Snakemake revises its plan
def _read_questions(path: Path, *times: int) -> _Listed:
    studies = studies_of([Question(*row) for row in json.loads(path.read_text())])
    return _Listed(
        {question.name: question for question in studies},
        {study.name: study for study in studies.values()},
        {question.name: study.name for question, study in studies.items()},
    )


def check_project(config: Mapping[str, Any], source: str = "the config") -> Project:
    def listed(key: str) -> list[Any]:
        given = config.get(key)
        return (list(given) if isinstance(given, list | tuple) else [given]) or [None]

    first = {**config, "response": listed("response")[0], "contrast": listed("contrast")[0]}

    def checked(key: str) -> list[str]:
        each = (getattr(check_settings(first | {key: one}, source), key) for one in listed(key))
        return list(dict.fromkeys(filter(None, each)))

    responses, contrasts = checked("response"), checked("contrast")
    settings = check_settings(first | {"contrast": next(iter(contrasts), None)}, source)
    if settings.by in responses:
        raise InputError(
            f"{settings.by!r} is both a response and `by`, so it would not vary within an "
            "analysis. Leave out one of the two."
        )
    return Project(settings, responses, contrasts)

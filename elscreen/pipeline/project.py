"""All that one run is asked for: an analysis for each response and each level of `by`."""

import hashlib
import json
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from elscreen.core.errors import InputError
from elscreen.core.names import find_name
from elscreen.pipeline.plan import WORK_FOLDER
from elscreen.pipeline.settings import Settings, check_settings

ANALYSES_FOLDER, LEVELS_FILE = "analyses", "levels.json"
_LONGEST_NAME = 60


class Question(NamedTuple):
    response: str
    level: str | None  # of `by`

    @property
    def name(self) -> str:
        """Its folder's name. It depends on no other question, so adding one moves nothing."""
        return ".".join(_as_folder(part) for part in self if part is not None)

    def __str__(self) -> str:
        return self.response if self.level is None else f"{self.response} in {self.level}"


def _as_folder(text: str) -> str:
    """A plain name stays. Any other is cut to letters and digits, with a hash to tell it apart."""
    in_ascii = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    plain = re.sub(r"\W+", "_", in_ascii).strip("_")[:_LONGEST_NAME] or "_"
    if plain == text:
        return text
    return f"{plain}-{hashlib.sha256(text.encode(errors='surrogatepass')).hexdigest()[:8]}"


@dataclass(frozen=True)
class Project:
    """With one response and no `by`, the only analysis is named "" and fills `outdir` itself."""

    settings: Settings  # with the first response
    responses: list[str]

    @property
    def is_single(self) -> bool:
        return len(self.responses) == 1 and self.settings.by is None

    @property
    def config(self) -> dict[str, Any]:
        return self.settings.model_dump(mode="json") | {"response": self.responses}

    def folder(self, name: str = "") -> Path:
        return Path(self.settings.outdir, *[ANALYSES_FOLDER, name] * bool(name))

    def work(self, name: str = "") -> Path:
        return self.folder(name) / WORK_FOLDER

    def questions(self) -> dict[str, Question]:
        """By name. The levels of `by` are known once the step `read` has run."""
        if self.is_single:
            return {"": Question(self.responses[0], None)}
        levels = json.loads((self.work() / LEVELS_FILE).read_text())
        asked = (Question(response, level) for response in self.responses for level in levels)
        return {question.name: question for question in asked}

    def settings_for(self, question: Question) -> Settings:
        """Those of the single run that gives the same result."""
        subset, by = self.settings.subset, self.settings.by
        if by is not None and question.level is not None:
            subset = subset | {find_name(by, list(subset)) or by: [question.level]}
        changes = {"response": question.response, "subset": subset, "by": None}
        return self.settings.model_copy(update=changes)


def check_project(config: Mapping[str, Any], source: str = "the config") -> Project:
    given = config.get("response")
    listed = list(given) if isinstance(given, list | tuple) else [given]
    each = [check_settings({**config, "response": name}, source) for name in listed or [None]]
    responses = list(dict.fromkeys(settings.response for settings in each))
    if each[0].by in responses:
        raise InputError(
            f"{each[0].by!r} is both a response and `by`, so it would not vary within an "
            "analysis. Leave out one of the two."
        )
    return Project(each[0], responses)

"""Stamps, which tie each job's output to the settings, code and data that made it.

Snakemake keeps such records too, but a user may delete them or turn its rerun triggers off. So
each job has a stamp file among its inputs, and writes its key there when it has succeeded. While
the key is the one asked for, the stamp is `ancient`. Otherwise the stamp is made newer than the
job's output, and Snakemake runs the job again.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from elscreen.pipeline import layout
from elscreen.pipeline.dependencies import STEPS, step_code, step_settings
from elscreen.pipeline.project import Project
from elscreen.pipeline.provenance import data_files, file_checksum, file_times
from elscreen.store.atomic import atomic

_VARIABLE = "ELSCREEN_STAMP"


class Stamps:
    """A job is known by its step and its wildcards, of which "analysis" names its folder."""

    def __init__(self, project: Project) -> None:
        self.project = project
        self._recipes: dict[tuple[str, str], str] = {}
        self._inputs = project.work() / layout.INPUTS_FILE
        self.first_step = "prepare" if project.is_single else "read"

    def settings(self, step: str, analysis: str) -> str:
        """The settings that the step reads, as JSON."""
        return step_settings(self.project.settings_of(analysis), step)

    def assignment(self, step: str, wildcards: Mapping[str, str]) -> str:
        """The word for `env` that makes a job write its stamp."""
        recipe = self._recipe(step, wildcards.get("analysis", ""))
        order = [str(self.path(step, wildcards)), recipe, self._data_of(step)]
        return f"{_VARIABLE}={json.dumps(order)}"

    def path(self, step: str, wildcards: Mapping[str, str]) -> Path:
        numbers = [value for key, value in sorted(wildcards.items()) if key != "analysis"]
        work = self.project.work(wildcards.get("analysis", ""))
        return work / layout.STAMPS_FOLDER / "-".join([step, *numbers])

    def holds(self, step: str, wildcards: Mapping[str, str]) -> bool:
        """Whether the job has been done as it is now asked for."""
        analysis = wildcards.get("analysis", "")
        if _key_in(self.path(step, wildcards)) != self._key(step, analysis):
            return False
        if step == "prepare" and not (self.project.work(analysis) / layout.SIZES_FILE).exists():
            return False  # the rules read it, whether or not a job needs it
        if step == self.first_step:
            return self._inputs_are_unchanged()
        return step != "publish" or self._is_published()

    def outdate(self, step: str, wildcards: Mapping[str, str]) -> None:
        """The key stays, so that a dry run with other settings costs no rerun.

        The content must change too, since Snakemake ignores a newer file with the same checksum.
        """
        path = self.path(step, wildcards)
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a") as stamp:
            stamp.write("\n")

    def count_done(self, step: str, analysis: str) -> int:
        stamps = (self.project.work(analysis) / layout.STAMPS_FOLDER).glob(f"{step}*")
        return list(map(_key_in, stamps)).count(self._key(step, analysis))

    def all_hold(self) -> bool:
        """Whether the folder holds all that was asked for, whatever Snakemake made of the plan."""
        return self.holds(self.first_step, {}) and self.holds("publish", {})

    def _key(self, step: str, analysis: str) -> str:
        return _key(self._recipe(step, analysis), self._data_of(step))

    def _data_of(self, step: str) -> str | None:
        return None if step == "paper" else str(self._inputs)

    def _recipe(self, step: str, analysis: str) -> str:
        """A digest of the settings and the code of this step and of all that it follows."""
        if (step, analysis) not in self._recipes:
            parts: list[Any] = [self.settings(step, analysis), step_code(step)]
            parts += [self._recipe(earlier, analysis) for earlier in STEPS[step].follows]
            sets = self.project.settings.gene_sets
            if step == "findings" and sets and Path(sets).is_file():
                parts.append(_checksum(Path(sets)))
            if step in ("list_analyses", "publish"):
                parts += [self.project.responses, self.project.contrasts]
            self._recipes[step, analysis] = _digest(parts)
        return self._recipes[step, analysis]

    def _inputs_are_unchanged(self) -> bool:
        recorded = _read_json(self._inputs)
        files = [path for _, path in data_files(self.project.settings)]
        # Under `module`, an input may be temporary, or yet to be made.
        if not all(path.exists() for path in files):
            return True
        return len(files) == len(recorded) and all(map(_is_unchanged, files, recorded))

    def _is_published(self) -> bool:
        """Something else may have removed a final file, or written over it."""
        published = _read_json(self.project.work() / layout.PUBLISHED_FILE)
        return bool(published) and all(
            (path := self.project.folder / name).is_file() and _checksum(path) == checksum
            for name, checksum in published["files"].items()
        )


def _is_unchanged(path: Path, recorded: dict[str, Any]) -> bool:
    """A file's name counts too: in a folder of samples it is the sample's id.

    A chmod changes only the ctime, but so does `cp -p` of another file of the same size.
    """
    now, then = file_times(path), recorded["times"]
    if str(path.absolute()) != recorded["path"] or now[:2] != then[:2]:
        return False
    return now == then or _checksum(path) == recorded["sha256"]


def _checksum(path: Path) -> str:
    return _checksum_at(path, *file_times(path))


@cache
def _checksum_at(path: Path, *times: int) -> str:
    return file_checksum(path)


@contextmanager
def stamping() -> Iterator[None]:
    """Wraps a job, and writes its stamp if it succeeds."""
    if _VARIABLE not in os.environ:
        yield
        return
    path, recipe, inputs = json.loads(os.environ[_VARIABLE])
    Path(path).write_text("")  # first, so that a kill cannot leave a new file with the old key
    yield
    with atomic(Path(path)) as partial:
        partial.write_text(_key(recipe, inputs))


def _key(recipe: str, inputs: str | None) -> str:
    rows = [] if inputs is None else _read_json(Path(inputs))
    return _digest([recipe, *([row["path"], row["sha256"]] for row in rows)])


def _key_in(stamp: Path) -> str:
    try:
        return stamp.read_text(errors="replace").strip()
    except FileNotFoundError:
        return ""


def _read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_text())
    except (FileNotFoundError, ValueError):
        return []


def _digest(parts: Iterable[Any]) -> str:
    return hashlib.sha256(json.dumps(list(parts)).encode()).hexdigest()[:24]

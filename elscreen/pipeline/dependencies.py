"""The settings, code and earlier steps on which each step depends.

A change to any of them runs the step again. A job that reads any other setting fails, since its
output would outlive a change to that setting.
"""

import copy
import hashlib
import json
import re
from dataclasses import fields, is_dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple, TypeVar

import elscreen
from elscreen.pipeline.layout import PACKAGE
from elscreen.pipeline.settings import Settings
from elscreen.prepare.settings import InputSettings
from elscreen.screening.options import ScreenOptions
from elscreen.selection.options import SelectOptions

# Docstrings and the settings' descriptions, on which no result depends.
_HELP_TEXT = re.compile(
    rb'(?:\A|:\n) *""".*?"""|description=(?:\s*(?:"[^"\n]*"|\'[^\'\n]*\'))+', re.S
)


class Step(NamedTuple):
    settings: list[str]  # beside those of the steps that it follows
    code: list[str]  # subpackages; those that no step names belong to all
    follows: list[str]


_INPUT_KEYS = [*InputSettings.model_fields, "model"]  # a time is never recoded as two classes
QUESTION_KEYS = ("response", "contrast", "reference")  # in which analyses of one matrix differ
_READING_KEYS = [key for key in _INPUT_KEYS if key not in QUESTION_KEYS]
_SCREEN_KEYS = [*(entry.name for entry in fields(ScreenOptions)), "rescreen"]
_SCAN_KEYS = [key for key in _SCREEN_KEYS if key != "seed"]
_REFIT_KEYS = ["count", "threshold", "q_value", "max_selected"]
_PROCEDURE_KEYS = [*_SCREEN_KEYS, *_REFIT_KEYS, "max_rounds"]
_FOLD_KEYS = [*_PROCEDURE_KEYS, "folds", "predictor", "validation", "signature_size"]
_ALL_KEYS = [key for key in Settings.model_fields if key != "outdir"]
_FITTING_CODE = ["screening", "models", "selection"]

STEPS = {
    "read": Step([*_READING_KEYS, "by"], ["readers", "prepare"], []),
    "list_analyses": Step(["reference"], [], ["read"]),
    "prepare": Step(_INPUT_KEYS, ["readers", "prepare"], []),
    "screen": Step(_SCAN_KEYS, ["screening"], ["prepare"]),
    "null": Step(_SCREEN_KEYS, [], ["screen"]),
    "refit": Step([*_REFIT_KEYS, "fdr"], _FITTING_CODE, ["null"]),
    "rescreen": Step([], [], ["refit"]),
    "later_refit": Step([], [], ["rescreen"]),
    "decide": Step(["max_rounds"], [], ["later_refit"]),
    "findings": Step([*_SCREEN_KEYS, "gene_sets"], ["screening", "findings"], ["prepare"]),
    "fold": Step(_FOLD_KEYS, _FITTING_CODE, ["prepare"]),
    "halves": Step([*_PROCEDURE_KEYS, "half_samples"], _FITTING_CODE, ["prepare"]),
    "results": Step(_ALL_KEYS, [], ["decide", "findings"]),
    "report": Step([], ["report"], ["results"]),
    "whole": Step([], [], ["report"]),  # it does the work of all those
    "publish": Step([], [], ["report"]),
    "paper": Step(["paper_repetitions", "seed"], [*_FITTING_CODE, "api", "simulation"], []),
}


@cache
def _declared(step: str) -> frozenset[str]:
    return frozenset(STEPS[step].settings).union(*map(_declared, STEPS[step].follows))


def step_settings(settings: Settings, step: str) -> str:
    """As JSON, from which the job makes its `declared_settings`."""
    return json.dumps(
        settings.model_dump(mode="json", include=set(_declared(step))), sort_keys=True
    )


def step_code(step: str) -> str:
    return source_hash(*STEPS[step].code)


def source_hash(*subpackages: str) -> str:
    named = {name for step in STEPS.values() for name in step.code}
    shared = {path.parent.name for path in PACKAGE.glob("*/__init__.py")} - named
    hashes = map(_hash_of, sorted({*subpackages, *shared}))
    return hashlib.sha256(" ".join([elscreen.__version__, *hashes]).encode()).hexdigest()[:16]


@cache
def _hash_of(name: str) -> str:
    digest = hashlib.sha256()
    for path in sorted((PACKAGE / name).rglob("*")):
        if path.is_file() and "__pycache__" not in path.parts:
            content = path.read_bytes()
            digest.update(_HELP_TEXT.sub(b"", content) if path.suffix == ".py" else content)
    return digest.hexdigest()


class UndeclaredSettingError(RuntimeError):
    """A fault in elscreen. It is no AttributeError, which `getattr` with a default would hide."""


_WITHHELD = object()


class _Guarded:
    def __getattribute__(self, name: str) -> Any:
        if (value := super().__getattribute__(name)) is _WITHHELD:
            raise UndeclaredSettingError(f"The step reads {name!r}, which STEPS does not give it.")
        return value


class _StepSettings(_Guarded, Settings):
    @cached_property
    def screening(self) -> ScreenOptions:
        return _withholding(self._with_defaults().screening, self._withheld())

    @cached_property
    def selection(self) -> SelectOptions:
        return _withholding(self._with_defaults().selection, self._withheld())

    def _withheld(self) -> set[str]:
        return {key for key, value in vars(self).items() if value is _WITHHELD}

    def _with_defaults(self) -> Settings:
        given = Settings.model_fields.keys() - self._withheld()
        return Settings.model_construct(**{key: getattr(self, key) for key in given})


Options = TypeVar("Options")


def _withholding(options: Options, keys: set[str]) -> Options:
    """A copy of a dataclass of options, in which reading any of `keys` fails."""
    made = copy.copy(options)
    for name, value in vars(options).items():
        if name in keys or is_dataclass(value):
            vars(made)[name] = _WITHHELD if name in keys else _withholding(value, keys)
    if keys & vars(options).keys():
        guarded = type(type(options).__name__, (_Guarded, type(options)), {})
        object.__setattr__(made, "__class__", guarded)
    return made


def declared_settings(text: str) -> Settings:
    """The settings of `step_settings`. Reading any other raises UndeclaredSettingError."""
    settings = _StepSettings.model_validate_json(text)
    vars(settings).update(dict.fromkeys(set(_ALL_KEYS) - json.loads(text).keys(), _WITHHELD))
    return settings

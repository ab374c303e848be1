"""Among several analyses, one that cannot be done must not stop the others.

The job that finds this out writes the reason in the place of each of its outputs, and succeeds.
Each later job of that analysis finds the reason among its inputs, and passes it on.
"""

import json
import logging
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from elscreen.core.errors import InputError
from elscreen.store.atomic import atomic

AMONG_SEVERAL = "ELSCREEN_AMONG_SEVERAL"  # set in the environment of such an analysis's jobs
_OUTPUTS = ("out", "sizes")  # what steps.py calls a job's own files
_START = b'{"refusal": '


def refusal_in(paths: Iterable[Path]) -> str | None:
    """The reason that the first refused one of these files holds."""
    for path in filter(Path.is_file, paths):
        with path.open("rb") as file:
            if file.read(len(_START)) == _START:
                return json.loads(_START + file.read())["refusal"]
    return None


def passing_on_refusals(step: Callable[..., None], arguments: dict[str, Any]) -> None:
    if AMONG_SEVERAL not in os.environ:
        return step(**arguments)
    given = (value for name, value in arguments.items() if name not in _OUTPUTS)
    values = (each for value in given for each in (value if isinstance(value, list) else [value]))
    if (reason := refusal_in(each for each in values if isinstance(each, Path))) is None:
        try:
            return step(**arguments)
        except InputError as error:
            logging.getLogger("elscreen").warning(reason := str(error))
    for name in arguments.keys() & _OUTPUTS:
        with atomic(arguments[name]) as unfinished:
            unfinished.write_text(json.dumps({"refusal": reason}))
    return None

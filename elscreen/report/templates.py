"""Filling in a page, which holds its own style, script and data, and may load nothing else."""

import base64
import gzip
import hashlib
import json
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined
from markupsafe import Markup, escape

from elscreen.core import wording

_FILTERS = ("counted", "decimal", "listed", "percent", "probability", "shorten", "significant")


def render(template: str, scripts: Sequence[str] = (), **context: Any) -> str:
    """`scripts` name files of assets/scripts/, which are joined into the page's one script."""
    script = "\n".join(['"use strict";', *(_asset(f"scripts/{name}.js") for name in scripts)])
    checksum = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    own = {"style": Markup(_asset("report.css")), "script": Markup(script), "checksum": checksum}
    return environment().get_template(template).render(own | context)


def packed(content: bytes | dict[str, Any]) -> str:
    """Compressed, as text. scripts/unpack.js undoes it."""
    if isinstance(content, dict):
        content = json.dumps(content, separators=(",", ":"), allow_nan=False).encode()
    return base64.b64encode(gzip.compress(content, 4, mtime=0)).decode()


@cache
def environment() -> Environment:
    made = Environment(
        loader=FunctionLoader(_asset),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    made.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    made.filters |= {name: getattr(wording, name) for name in _FILTERS}
    made.filters |= {"with_code": _with_code, "thousands": "{:,}".format}
    return made


def _asset(name: str) -> str:
    return files(__package__).joinpath("assets", name).read_text(encoding="utf-8")


def _with_code(text: str) -> Markup:
    """Escape a sentence, and set what it has between backticks as code."""
    parts = text.split("`")
    if len(parts) % 2 == 0:
        return escape(text)
    code = Markup("<code>{}</code>")
    return Markup().join(code.format(part) if k % 2 else part for k, part in enumerate(parts))

"""The config of a plain `snakemake` call."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from elscreen.core import defaults
from elscreen.core.errors import InputError
from elscreen.pipeline.processes import ERROR_PREFIX
from elscreen.pipeline.settings import (
    check_inputs_exist,
    check_settings,
    read_config,
    with_absolute_paths,
)


@contextmanager
def one_message() -> Iterator[None]:
    """Snakemake would wrap an exception in a traceback."""
    try:
        yield
    except InputError as error:
        print(f"{ERROR_PREFIX}{error}", file=sys.stderr)
        raise SystemExit(1) from None


def as_typed(given: Mapping[str, Any], workflow: Any) -> dict[str, Any]:
    """Snakemake reads 2024_01_15 and 010 as numbers, and `no` as false. Go back to the text."""
    typed: dict[str, Any] = {}
    for path in workflow.config_settings.configfiles:
        try:
            typed |= read_config(path)
        except InputError:  # Snakemake allows more, and this file may override any key
            typed.clear()
    if "__use_yte__" in typed:  # a template, whose text is not its value
        typed.clear()
    for assignment in workflow.config_settings.config_args or ():
        key, _, text = assignment.partition("=")
        typed[key] = given[key] if isinstance(given.get(key), list) else text
    was_parsed = [key for key in typed if not isinstance(given.get(key), str | dict | None)]
    return {**given, **{key: typed[key] for key in was_parsed}}


def snakemake_config(given: Mapping[str, Any], checkout: Path) -> dict[str, Any]:
    """config.yaml, overridden by what was given to Snakemake, with absolute paths."""
    with one_message():
        standing = with_absolute_paths(read_config(checkout / "config.yaml"), Path(), checkout)
        if "expression" in given:
            for key in ("samples", "gene_names"):  # they belong to another matrix
                standing.pop(key, None)
        config = with_absolute_paths({"outdir": defaults.OUTDIR, **standing, **given}, Path())
        check_inputs_exist(check_settings(config))
    return config

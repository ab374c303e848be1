"""What the Snakefile does before any job: reading its config, and starting its helpers."""

import atexit
import os
import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from elscreen.core import defaults
from elscreen.core.errors import InputError
from elscreen.pipeline import layout
from elscreen.pipeline.forkserver.client import SERVER_VARIABLE
from elscreen.pipeline.forkserver.server import fork_server
from elscreen.pipeline.locking import FOLDER_IS_HELD, hold_folder
from elscreen.pipeline.processes import ERROR_PREFIX, MESSAGE_PREFIX
from elscreen.pipeline.project import check_project
from elscreen.pipeline.settings import (
    check_inputs_exist,
    read_config,
    with_absolute_paths,
)
from elscreen.pipeline.snakemake import internals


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
    files, assignments = internals.config_as_given(workflow)
    for path in files:
        try:
            typed |= read_config(path)
        except InputError:  # Snakemake allows more, and this file may override any key
            typed.clear()
    if "__use_yte__" in typed:  # a template, whose text is not its value
        typed.clear()
    for assignment in assignments:
        key, _, text = assignment.partition("=")
        typed[key] = given[key] if isinstance(given.get(key), list) else text
    was_parsed = [key for key in typed if not isinstance(given.get(key), str | dict | None)]
    return {**given, **{key: typed[key] for key in was_parsed}}


def snakemake_config(given: Mapping[str, Any], checkout: Path) -> dict[str, Any]:
    """config.yaml, overridden by what was given to Snakemake, with absolute paths."""
    with one_message():
        standing = with_absolute_paths(read_config(checkout / "config.yaml"), Path(), checkout)
        if "expression" in given:
            for key in ("samples", "gene_names", "gene_sets"):  # they belong to another matrix
                standing.pop(key, None)
        if any(key in given for key in ("expression", "samples", "response")):
            standing.pop("covariates", None)  # they were chosen for another question
        config = with_absolute_paths({"outdir": defaults.OUTDIR, **standing, **given}, Path())
        check_inputs_exist(check_project(config).settings)
    return config


def start_helpers(workflow: Any, work: Path) -> None:
    """Hold the folder and start the fork server, unless `elscreen run` has done so."""
    if internals.submits_to_slurm(workflow) and shutil.which("sacct"):
        # Our sacct and squeue go before SLURM's, for the plugin that would wait for ever.
        os.environ["PATH"] = os.pathsep.join([str(layout.WORKFLOW / "slurm"), os.environ["PATH"]])
    until_exit = ExitStack()
    atexit.register(until_exit.close)
    if FOLDER_IS_HELD not in os.environ:
        with one_message():
            until_exit.enter_context(hold_folder(work))
    can_fork = internals.runs_jobs_locally(workflow) and not internals.uses_conda(workflow)
    if can_fork and SERVER_VARIABLE not in os.environ:
        os.environ.update(until_exit.enter_context(fork_server(work)))


def spare_our_report(outdir: Path) -> None:
    """A bare `--report` writes report.html in the output folder. Move it, and put ours back."""
    page = (outdir / "report.html").absolute()
    is_asked = any(word.partition("=")[0] == "--report" for word in sys.argv)
    if not is_asked or "--report-after-run" in sys.argv or not page.is_file():
        return
    ours = page.read_bytes()

    @atexit.register
    def put_back() -> None:
        if page.read_bytes() != ours:
            moved = page.replace(page.with_name("snakemake-report.html"))
            page.write_bytes(ours)
            note = f"report.html holds the results, so this report goes to {moved}."
            print(MESSAGE_PREFIX + note, file=sys.stderr)

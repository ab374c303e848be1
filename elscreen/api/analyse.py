"""`elscreen.analyse` and `elscreen.analyse_each`."""

import os
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

import pandas as pd

from elscreen.core.blocks import thread_count
from elscreen.core.errors import ElscreenWarning, InputError
from elscreen.pipeline import gathering, layout
from elscreen.pipeline.in_process import analyse_study, efforts_in_process, stage
from elscreen.pipeline.progress import Progress, error_console
from elscreen.pipeline.project import (
    Project,
    Question,
    check_project,
    has_overview,
    studies_of,
    titles,
)
from elscreen.pipeline.provenance import input_checksums
from elscreen.pipeline.settings import check_inputs_exist, with_absolute_paths
from elscreen.pipeline.several import levels_of, questions_of, reading_once
from elscreen.prepare.settings import IN_MEMORY, INPUT_KEYS
from elscreen.prepare.study import prepare_study
from elscreen.readers.formats.memory import is_path
from elscreen.store.results import Results


@dataclass(frozen=True, eq=False, repr=False)
class Analyses:
    """What `analyse_each` returns.

    Attributes:
        overview: A row for each analysis, as in overview.tsv. One that could not be done has its
            `reason`.
        table: A row for each analysis and gene, as in all_results.tsv.
        results: What `analyse` returns, for each analysis that was done, by its title: the
            response or the contrast, and "in LEVEL" with `by`, as in "drug vs control in liver".
    """

    overview: pd.DataFrame
    table: pd.DataFrame
    results: dict[str, Results]

    def __repr__(self) -> str:
        shown = self.overview[["response", "by", "contrast", "n_samples", "n_significant"]]
        return f"{len(self.results)} of {len(shown)} analyses done\n{shown}"


def analyse(
    expression: Any,
    samples: Any = None,
    *,
    response: Any,
    outdir: str | os.PathLike[str] | None = None,
    progress: bool = True,
    **settings: Any,
) -> Results:
    """The whole analysis in this process, raw counts included. It gives what the workflow gives.

    Args:
        expression: A matrix file, a DataFrame of samples × genes, or an AnnData.
        samples: A file, or a DataFrame with the sample ids in its index or in a column. An
            AnnData has its own.
        response: The column, or the gene, to explain.
        outdir: Where to write the results and the report. Without it, no file is written.
        progress: Whether to show the stages on standard error: a bar on a terminal, else lines.
        **settings: Any of docs/config.md. `threads` is by default all cores. `gene_names` may
            be a DataFrame, a Series or a dict.

    Returns:
        What `open_results` returns.

    Raises:
        InputError: With the cause and the remedy.
    """
    given = {"expression": expression, "samples": samples, "response": response, "outdir": outdir}
    (results,) = _analysed(given | settings, progress, only_one=True).values()
    assert isinstance(results, Results)
    for text in results.summary["warnings"]:
        warnings.warn(text, ElscreenWarning, stacklevel=2)
    return results


def analyse_each(
    expression: Any,
    samples: Any = None,
    *,
    response: Any,
    outdir: str | os.PathLike[str] | None = None,
    progress: bool = True,
    **settings: Any,
) -> Analyses:
    """`analyse` for several responses, contrasts or levels of `by`, as `elscreen run` does them.

    It takes the arguments of `analyse`. `response` and `contrast` may be lists, `reference` sets
    every other class against one, and `by` names a column whose levels are analysed apart. The
    matrix is read once, and a response's contrasts share one normalisation.

    Raises:
        InputError: If no analysis can be done. Otherwise a refused one is a warning.
    """
    from elscreen.report.overview import overview_table

    given = {"expression": expression, "samples": samples, "response": response, "outdir": outdir}
    found = _analysed(given | settings, progress, only_one=False)
    rows, tables, done = [], [], {}
    for question, title in titles([*found]).items():
        rows.append(gathering.overview_row(question, title, outcome := found[question]))
        if outdir is None or not has_overview([*found]):
            rows[-1].pop("folder", None)
        if isinstance(outcome, Results):
            tables.append(gathering.gene_rows(rows[-1], outcome))
            done[title] = outcome
        for text in rows[-1]["warnings"] if title in done else [f"not analysed. {outcome}"]:
            warnings.warn(f"{title}: {text}", ElscreenWarning, stacklevel=2)
    return Analyses(overview_table(rows), pd.concat(tables, ignore_index=True), done)


def _analysed(
    given: dict[str, Any], progress: bool, only_one: bool
) -> dict[Question, Results | str]:
    """Each analysis's results, or the reason why it could not be done."""
    inputs = {key: given[key] for key in INPUT_KEYS if given.get(key) is not None}
    objects = {key: value for key, value in inputs.items() if not is_path(value)}
    config = with_absolute_paths(given | dict.fromkeys(objects, IN_MEMORY), Path())
    project = check_project(config, "the arguments")
    check_inputs_exist(project.settings.model_copy(update=dict.fromkeys(objects)))
    threads = thread_count(given.get("threads") and project.settings.threads)
    reading: dict[str, Any] = {"objects": objects, "threads": min(threads, 2)}
    with Progress(error_console() if progress else None) as shown, ExitStack() as scratch:
        questions = [*project.questions().values()] if project.is_single else []
        if not questions and (project.may_be_single or not only_one):
            shown.stage("Reading the matrix")
            if "expression" not in objects:
                reading["read"] = reading_once(scratch.enter_context(_scratch(None)) / "matrix")
            questions = questions_of(project, levels_of(project.settings, **reading), **reading)
        if only_one and len(questions) != 1:
            raise InputError(
                "`analyse` does one analysis: one response, one contrast, and no `by`. For "
                "several, use `analyse_each` or `elscreen run`."
            )
        writes = given["outdir"] is not None
        found = dict(_in_turn(project, questions, reading, threads, shown, writes))
        reasons = {asked: each if isinstance(each, str) else None for asked, each in found.items()}
        gathering.check_some_were_done(reasons)
        if writes:
            shown.stage("Drawing the report")
            _write(project, found, scratch.enter_context(_scratch(project.folder)))
    return found


def _in_turn(
    project: Project,
    questions: list[Question],
    reading: dict[str, Any],
    threads: int,
    shown: Progress,
    writes: bool,
) -> Iterator[tuple[Question, Results | str]]:
    checksums = input_checksums(project.settings)
    for of_study, sharing in groupby(questions, studies_of(questions).__getitem__):
        shown.stage("Reading and preparing the study")
        settings = project.settings_for(of_study)
        try:
            study = prepare_study(settings, is_time=settings.response_is_time, **reading)
        except InputError as error:
            yield from dict.fromkeys(sharing, str(error)).items()
            continue
        for question in sharing:
            settings = project.settings_for(question)
            try:
                shown.expect(efforts_in_process(study, settings, writes), threads)
                yield question, analyse_study(study, settings, checksums, threads, shown)
            except InputError as error:
                yield question, str(error)


def _write(project: Project, found: dict[Question, Results | str], scratch: Path) -> None:
    outcomes, link = [], layout.OVERVIEW_LINK if has_overview([*found]) else None
    for number, (question, each) in enumerate(found.items()):
        reason = each if isinstance(each, str) else None
        outcomes.append(gathering.Outcome(question, reason, scratch / str(number)))
        if isinstance(each, Results):
            stage(each, outcomes[-1].staged, link)
    staged = scratch / layout.OVERVIEW_FOLDER
    gathering.publish_all(outcomes, project.settings.by, staged, project.folder)


@contextmanager
def _scratch(inside: Path | None) -> Iterator[Path]:
    if inside is not None:
        inside.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".elscreen-", dir=inside) as folder:
        yield Path(folder)

"""`elscreen.analyse`."""

import os
import warnings
from pathlib import Path
from typing import Any

from elscreen.core.blocks import thread_count
from elscreen.core.errors import ElscreenWarning, InputError
from elscreen.pipeline.in_process import analyse_study, efforts_in_process, write_outputs
from elscreen.pipeline.progress import Progress, error_console
from elscreen.pipeline.provenance import input_checksums
from elscreen.pipeline.settings import check_inputs_exist, check_settings, with_absolute_paths
from elscreen.prepare.settings import IN_MEMORY, INPUT_KEYS
from elscreen.prepare.study import prepare_study
from elscreen.readers.formats.memory import is_path
from elscreen.store.results import Results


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
    given |= settings
    inputs = {key: given[key] for key in INPUT_KEYS if given.get(key) is not None}
    objects = {key: value for key, value in inputs.items() if not is_path(value)}
    given |= dict.fromkeys(objects, IN_MEMORY)
    checked = check_settings(with_absolute_paths(given, Path()), "the arguments")
    if checked.by is not None:
        raise InputError(
            "`analyse` does one analysis. Give it a `subset` for each level, or use "
            "`elscreen run --by`."
        )
    check_inputs_exist(checked.model_copy(update=dict.fromkeys(objects)))
    is_time = checked.screening.question.response_is_time
    threads = thread_count(settings.get("threads") and checked.threads)
    with Progress(error_console() if progress else None) as shown:
        shown.stage("Reading and preparing the study")
        study = prepare_study(checked, is_time=is_time, objects=objects, threads=min(threads, 2))
        shown.expect(efforts_in_process(study, checked, writes=outdir is not None), threads)
        results = analyse_study(study, checked, input_checksums(checked), threads, shown)
        if outdir is not None:
            shown.stage("Drawing the report")
            write_outputs(results, Path(checked.outdir))
    for text in results.notes.loc[results.notes["level"] == "warning", "text"]:
        warnings.warn(text, ElscreenWarning, stacklevel=2)
    return results

"""Where the workflow reaches into Snakemake's objects, for want of a directive."""

import os
import shutil
import sys
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from elscreen.pipeline import plan
from elscreen.pipeline.forkserver.server import fork_server
from elscreen.pipeline.processes import MESSAGE_PREFIX
from elscreen.pipeline.settings import Settings
from elscreen.pipeline.staleness import stale_files

SNAKEMAKE_REPORT = "snakemake-report.html"


def force_stale_files(workflow: Any, rules: Iterable[Any], settings: Settings) -> None:
    """As `--forcerun` would, so that a dry run shows the jobs and changes nothing."""
    work = Path(settings.outdir) / plan.WORK_FOLDER
    checked: list[Any] = []

    # An input function is the first code of ours to run once there is a DAG.
    def no_input(wildcards: Any) -> list[str]:
        if workflow.is_main_process and workflow.dag not in checked:
            checked.append(workflow.dag)
            for name in stale_files(settings):
                outside = name.removeprefix(os.pardir + os.sep)
                path = work / name if outside == name else work.parent / outside
                workflow.dag.forcefiles.add(str(path))
        return []

    for rule in rules:
        if rule.output:
            rule.set_input(no_input)


def spare_our_report(workflow: Any, outdir: Path) -> None:
    """A bare `--report` writes report.html, and does so in the output folder."""
    create_report = workflow.create_report

    def create_beside_ours(*arguments: Any, **named: Any) -> None:
        for options in (*arguments, *named.values()):
            path = getattr(options, "path", None)
            if path is not None and Path(path).resolve() == (outdir / "report.html").resolve():
                options.path = (outdir / SNAKEMAKE_REPORT).absolute()
                note = f"report.html holds the results, so this report goes to {options.path}."
                print(MESSAGE_PREFIX + note, file=sys.stderr)
        create_report(*arguments, **named)

    workflow.create_report = create_beside_ours


def local_fork_server(settings: Settings) -> AbstractContextManager[dict[str, str]]:
    work = Path(settings.outdir) / plan.WORK_FOLDER
    return fork_server(plan.python_command(in_conda=False), work, settings.model, settings.method)


def settle_slurm_states(workflow: Any, wrappers: Path) -> None:
    """Put our `sacct` and `squeue` before SLURM's, for the plugin that would wait for ever."""
    executor = type(workflow.executor_settings).__module__
    if executor == "snakemake_executor_plugin_slurm" and shutil.which("sacct"):
        os.environ["PATH"] = os.pathsep.join([str(wrappers), os.environ["PATH"]])

# The settings, and the functions that connect the rules. The sums behind them are in plan.py.

import atexit
import os
from contextlib import ExitStack
from pathlib import Path

from snakemake.settings.types import DeploymentMethod

from elscreen.pipeline import plan, staleness
from elscreen.pipeline.snakemake import internals as hooks
from elscreen.pipeline.forkserver.client import SERVER_VARIABLE
from elscreen.pipeline.locking import FOLDER_IS_HELD, hold_folder
from elscreen.pipeline.settings import check_settings
from elscreen.pipeline.snakemake.config import as_typed, one_message

IS_MODULE = not workflow.modifier.is_main_snakefile()
IMPORTERS_RULES = set(workflow.rules)

with one_message():
    settings = check_settings(config if IS_MODULE else as_typed(config, workflow))
    DATA_FILES = [path for _, path in plan.data_files(settings)]

OUT = Path(settings.outdir)
WORK = OUT / plan.WORK_FOLDER
STUDY = f"{WORK}/study.h5"
SIZES = f"{WORK}/{plan.SIZES_FILE}"
STAGED = WORK / staleness.STAGED_FOLDER
PUBLISHED = WORK / staleness.PUBLISHED_MARK
FINAL_FILES = plan.final_files(bool(settings.gene_sets))
GENE_SETS = [
    path
    for _, path in plan.data_files(settings, ["gene_sets"])
    if not {"{", "}"} & set(str(path))
]
CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
# Each step of the rounds waits for the one before. Then the longest jobs, so that cores end together.
ROUNDS_FIRST, HALVES_NEXT = 2, 1

hooks.spare_our_report(workflow, OUT)


wildcard_constraints:
    round=r"\d+",
    shard=r"\d+",
    shards=r"\d+",


onstart:
    hooks.settle_slurm_states(workflow, plan.WORKFLOW / "slurm")
    until_exit = ExitStack()
    atexit.register(until_exit.close)
    if FOLDER_IS_HELD not in os.environ:
        with one_message():
            until_exit.enter_context(hold_folder(WORK))
    if workflow.local_exec and not CONDA and SERVER_VARIABLE not in os.environ:
        os.environ.update(
            until_exit.enter_context(hooks.local_fork_server(settings))
        )


def job(step, later_step=None):
    """A rule's params. In rounds after the first it reads what `later_step` does.

    Start the job with `python`, and name its inputs in the command: its receipts come from these.
    """

    def which(wildcards):
        return later_step if later_step and wildcards.round != "1" else step

    def python(wildcards, output):
        order = staleness.order_for(settings, which(wildcards))
        receipts = order.assignment(WORK, list(map(str, output)))
        return ["env", receipts, *plan.python_command(CONDA)]

    return {
        "python": python,
        "settings": lambda wildcards: plan.step_settings(settings, which(wildcards)),
    }


def memory(step):
    return lambda wildcards, input, attempt: attempt * (
        plan.Sizes.read(input.sizes).memory_mb(settings, step)
    )


def minutes(step):
    return lambda wildcards, input, attempt: attempt * (
        plan.Sizes.read(input.sizes).minutes(settings, step)
    )


def screening_threads(wildcards, input):
    return plan.Sizes.read(input.sizes).threads(settings)


def fold_threads(wildcards, input):
    return plan.Sizes.read(input.sizes).fold_threads(settings)


def sizes():
    return plan.Sizes.read(checkpoints.prepare.get().output.sizes)


def parts(stem, count):
    return [f"{WORK}/{stem}-{shard}-of-{count}.h5" for shard in range(1, count + 1)]


def per_round(name, last):
    return [f"{WORK}/round-{number}/{name}" for number in range(1, last + 1)]


def earlier_fits(wildcards):
    return per_round("fit.h5", int(wildcards.round) - 1)


def last_fit(wildcards):
    return earlier_fits(wildcards)[-1:]


def fits_so_far(wildcards):
    return per_round("fit.h5", int(wildcards.round))


def scan_parts(wildcards):
    number = wildcards.get("round", 1)
    return parts(f"round-{number}/scan", sizes().shards(settings))


def null_parts(wildcards):
    count = sizes().null_shards(settings) if wildcards.round == "1" else 0
    return parts("round-1/null", count)


def findings_parts(wildcards):
    return parts("findings/genes", sizes().shards(settings))


def fold_parts(wildcards):
    return parts("resampling/fold", sizes().folds(settings))


def half_parts(wildcards):
    return parts("resampling/halves", sizes().half_jobs(settings))


def every_round(name):
    """Follows the decisions: folders of a longer, earlier run may still be there."""

    def files(wildcards):
        last = 1
        while not Path(checkpoints.decide.get(round=last).output[0]).read_text():
            last += 1
        return per_round(name, last)

    return files

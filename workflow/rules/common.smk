# The settings, and the functions that connect the rules. The sums behind them are in plan.py.

import json
from functools import cache
from pathlib import Path

from elscreen.pipeline import plan
from elscreen.pipeline.project import LEVELS_FILE, check_project
from elscreen.pipeline.snakemake import internals, startup
from elscreen.pipeline.stamps import (
    INPUTS_FILE,
    OVERVIEW_FOLDER,
    PUBLISHED_MARK,
    STAGED_FOLDER,
    WHOLE_FOLDER,
    Stamps,
)

IS_MODULE = internals.is_module(workflow)
CONDA = internals.uses_conda(workflow)

with startup.one_message():
    project = check_project(config if IS_MODULE else startup.as_typed(config, workflow))
    settings, stamps = project.settings, Stamps(project)
    DATA_FILES = [path for _, path in plan.data_files(settings)]

# TOP is the work folder of the run, and WORK that of an analysis. With one analysis they are one.
IS_SINGLE = project.is_single
OUT, TOP = project.folder(), project.work()
WORK = project.work("" if IS_SINGLE else "{analysis}")
MATRIX = f"{TOP}/matrix.pickle"
CHECKSUMS = f"{TOP}/{INPUTS_FILE}"
STUDY = f"{WORK}/study.h5"
SIZES = f"{WORK}/{plan.SIZES_FILE}"
STAGED = WORK / STAGED_FOLDER
PUBLISHED = WORK / PUBLISHED_MARK
LAST = PUBLISHED if IS_SINGLE else TOP / OVERVIEW_FOLDER / PUBLISHED_MARK
FINAL_FILES = plan.final_files(bool(settings.gene_sets))
# Each step of the rounds waits for the one before. Then the longest jobs, so that cores end together.
ROUNDS_FIRST, HALVES_NEXT = 2, 1
# Nothing runs beside the last steps of a single analysis.
LAST_STEPS_THREADS = min(settings.threads, 2) if IS_SINGLE else 1

startup.spare_our_report(OUT)


wildcard_constraints:
    analysis=r"[\w.-]+",
    round=r"\d+",
    shard=r"\d+",
    shards=r"\d+",


onstart:
    startup.start_helpers(workflow, settings)


def step_of(wildcards, step, later_step):
    """Rounds after the first read other settings, which are listed as those of `later_step`."""
    return later_step if later_step and wildcards.round != "1" else step


def stamp(step, later_step=None):
    """The input that reruns a job whose settings, code or data have changed. See stamps.py."""

    def file(wildcards):
        this = step_of(wildcards, step, later_step), dict(wildcards.items())
        if stamps.holds(*this):
            return ancient(str(stamps.path(*this)))
        stamps.outdate(*this)
        return str(stamps.path(*this))

    return file


def job(step, later_step=None):
    """A rule's params. A job that is started with `python` writes its stamp."""

    def python(wildcards):
        this = step_of(wildcards, step, later_step), dict(wildcards.items())
        return ["env", stamps.assignment(*this), *plan.python_command(CONDA)]

    def own_settings(wildcards):
        this = step_of(wildcards, step, later_step)
        return stamps.settings(this, wildcards.get("analysis", ""))

    return {"python": python, "settings": own_settings}


def watched(paths):
    """Snakemake takes braces for wildcards. The stamps follow such a file all the same."""
    return [path for path in paths if not {"{", "}"} & set(str(path))]


def memory_to_read(wildcards, attempt):
    return attempt * plan.memory_to_prepare(DATA_FILES)


def minutes_to_read(wildcards, attempt):
    return attempt * plan.minutes_to_prepare(DATA_FILES)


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


def analysis_of(wildcards):
    return {} if IS_SINGLE else {"analysis": wildcards.analysis}


def work(wildcards):
    return project.work(wildcards.get("analysis", ""))


@cache
def was_done(step, analysis, number):
    """As it stood when first asked, which is before this run could have started that job."""
    return stamps.holds(
        step, {"analysis": analysis} | ({"round": str(number)} if number else {})
    )


def after_checkpoint(step, path, wildcards, number=None):
    """`path`, once the checkpoint has written it.

    Among several analyses, jobs join the plan only after `read`. Snakemake then misses the
    checkpoints that an earlier run has finished, and would start those jobs without their inputs.
    """
    if IS_SINGLE or not (was_done(step, wildcards.analysis, number) and path.exists()):
        named = analysis_of(wildcards) | ({"round": number} if number else {})
        getattr(checkpoints, step).get(**named)
    return path


def sizes_file(wildcards):
    return after_checkpoint("prepare", work(wildcards) / plan.SIZES_FILE, wildcards)


def sizes(wildcards):
    return plan.Sizes.read(sizes_file(wildcards))


def parts(wildcards, stem, count):
    return [f"{work(wildcards)}/{stem}-{k}-of-{count}.h5" for k in range(1, count + 1)]


def per_round(wildcards, name, last):
    return [f"{work(wildcards)}/round-{k}/{name}" for k in range(1, last + 1)]


def earlier_fits(wildcards):
    return per_round(wildcards, "fit.h5", int(wildcards.round) - 1)


def last_fit(wildcards):
    return earlier_fits(wildcards)[-1:]


def fits_so_far(wildcards):
    return per_round(wildcards, "fit.h5", int(wildcards.round))


def scan_parts(wildcards):
    stem = f"round-{wildcards.get('round', 1)}/scan"
    return parts(wildcards, stem, sizes(wildcards).shards(settings))


def null_parts(wildcards):
    count = sizes(wildcards).null_shards(settings) if wildcards.round == "1" else 0
    return parts(wildcards, "round-1/null", count)


def findings_parts(wildcards):
    return parts(wildcards, "findings/genes", sizes(wildcards).shards(settings))


def fold_parts(wildcards):
    return parts(wildcards, "resampling/fold", sizes(wildcards).folds(settings))


def half_parts(wildcards):
    return parts(wildcards, "resampling/halves", sizes(wildcards).half_jobs(settings))


def every_round(name):
    """Follows the decisions: folders of a longer, earlier run may still be there."""

    def stops(wildcards, number):
        decision = work(wildcards) / f"round-{number}" / "stop.txt"
        return after_checkpoint("decide", decision, wildcards, number).read_text()

    def files(wildcards):
        last = 1
        while not stops(wildcards, last):
            last += 1
        return per_round(wildcards, name, last)

    return files


def published_unless_refused(wildcards):
    if plan.refusal_in(sizes_file(wildcards)):
        return []
    # An importing workflow may ask for an analysis's files, which `publish` declares.
    is_whole = sizes(wildcards).fits_one_job(settings) and not IS_MODULE
    return f"{work(wildcards)}/{WHOLE_FOLDER if is_whole else PUBLISHED_MARK}"


def every_outcome(wildcards):
    checkpoints.read.get()
    return [f"{project.work(name)}/outcome.json" for name in project.questions()]

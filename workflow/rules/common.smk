# The settings, and the functions that connect the rules. The sums behind them are in plan.py.

import json
import os
import re
from functools import cache, partial
from pathlib import Path

from elscreen.pipeline import layout, plan, processes
from elscreen.pipeline.project import check_project
from elscreen.pipeline.provenance import data_files
from elscreen.pipeline.refusals import AMONG_SEVERAL, refusal_in
from elscreen.pipeline.snakemake import internals, startup
from elscreen.pipeline.stamps import Stamps

IS_MODULE = internals.is_module(workflow)

# Snakemake is told the paths of `named`. A module's `prefix` moves them to those of `project`.
with startup.one_message():
    named = check_project(config if IS_MODULE else startup.as_typed(config, workflow))
    project = named.moved(partial(internals.placed, workflow))
    settings, stamps = project.settings, Stamps(project)
    DATA_FILES = data_files(settings)

PYTHON = (
    processes.conda_python_command(project.work())
    if internals.uses_conda(workflow)
    else processes.python_command()
)

# TOP is the work folder of the run, and WORK that of an analysis. With one analysis they are one.
IS_SINGLE = project.is_single
OUT, TOP = named.folder, named.work()
WORK = named.work("" if IS_SINGLE else "{analysis}")
MATRIX = f"{TOP}/matrix.pickle"
CHECKSUMS = f"{TOP}/{layout.INPUTS_FILE}"
QUESTIONS = f"{TOP}/{layout.QUESTIONS_FILE}"
STAGED = WORK / layout.STAGED_FOLDER
PUBLISHED = f"{TOP}/{layout.PUBLISHED_FILE}"
FINAL_FILES = [layout.RESULTS_FILE, layout.REPORT_FILE, *layout.TEXT_FILES]
FINAL_FILES += ["signature.tsv", *["gene_sets.tsv"] * bool(settings.gene_sets)]
FINAL_FILES += [] if IS_SINGLE else layout.OVERVIEW_FILES
PUBLISHED_NAMES = rf"(?:{layout.ANALYSES_FOLDER}/[\w.-]+/)?(?:{'|'.join(map(re.escape, FINAL_FILES))})"
# Each step of the rounds waits for the one before. Then the longest jobs, so that cores end together.
ROUNDS_FIRST, HALVES_NEXT = 2, 1
# Nothing runs beside the last steps of a single analysis.
LAST_STEPS_THREADS = min(settings.threads, 2) if IS_SINGLE else 1

startup.spare_our_report(project.folder)


wildcard_constraints:
    analysis=r"[\w.-]+",
    round=r"\d+",
    shard=r"\d+",
    shards=r"\d+",


onstart:
    startup.start_helpers(workflow, project.work())


def step_of(wildcards, step, later_step):
    """Rounds after the first read other settings, which are listed as those of `later_step`."""
    return later_step if later_step and wildcards.round != "1" else step


def stamp(step, later_step=None):
    """The input that reruns a job whose settings, code or data have changed. See stamps.py."""

    def file(wildcards):
        this = step_of(wildcards, step, later_step), dict(wildcards.items())
        path = as_named(stamps.path(*this), "outdir")
        if stamps.holds(*this):
            return ancient(path)
        stamps.outdate(*this)
        return path

    return file


def job(step, later_step=None):
    """A rule's params. A job that is started with `python` writes its stamp."""

    def python(wildcards, resources):
        this = step_of(wildcards, step, later_step), dict(wildcards.items())
        among_several = [f"{AMONG_SEVERAL}=1"] if "analysis" in this[1] else []
        asked = f"{processes.MEMORY_ASKED}={resources.get('mem_mb')}"
        return ["env", stamps.assignment(*this), *among_several, asked, *PYTHON]

    def own_settings(wildcards):
        this = step_of(wildcards, step, later_step)
        return stamps.settings(this, wildcards.get("analysis", ""))

    return {"python": python, "settings": own_settings}


def as_named(path, key):
    """A path in or beside the one that the setting `key` gives, without a module's prefix."""
    given, placed = getattr(named.settings, key), getattr(settings, key)
    if given == placed:
        return str(path)
    return os.path.normpath(Path(given, os.path.relpath(path, placed)))


def watched(files):
    """Snakemake takes braces for wildcards. The stamps follow such a file all the same."""
    return [as_named(path, key) for key, path in files if not {"{", "}"} & {*str(path)}]


def memory_to_read(wildcards, attempt):
    return attempt * plan.memory_to_prepare([path for _, path in DATA_FILES])


def minutes_to_read(wildcards, attempt):
    return attempt * plan.minutes_to_prepare([path for _, path in DATA_FILES])


def threads_to_read(wildcards):
    return plan.threads_to_prepare([path for _, path in DATA_FILES], settings)


def memory(step):
    return lambda wildcards, attempt: attempt * (
        known_sizes(wildcards).memory_mb(own(wildcards), step)
    )


def minutes(step):
    return lambda wildcards, attempt: attempt * (
        known_sizes(wildcards).minutes(own(wildcards), step)
    )


def screening_threads(wildcards):
    return known_sizes(wildcards).threads(own(wildcards))


def fold_threads(wildcards):
    return known_sizes(wildcards).fold_threads(own(wildcards))


def overview_link(wildcards):
    return layout.OVERVIEW_LINK if project.has_overview() else ""


def work(wildcards):
    return named.work(wildcards.get("analysis", ""))


def own(wildcards):
    return project.settings_of(wildcards.get("analysis", ""))


def study(wildcards):
    return f"{named.work(project.study_name(wildcards.get('analysis', '')))}/study.h5"


def sizes_file(analysis):
    return project.work(project.study_name(analysis)) / layout.SIZES_FILE


def known_sizes(wildcards):
    """A dry run asks before there are any. Snakemake asks again when it starts the job."""
    path = sizes_file(wildcards.get("analysis", ""))
    return plan.Sizes.read(path) if path.exists() else plan.Sizes(1, 1, 1)


def sizes(wildcards):
    checkpoints.prepared.get()
    return known_sizes(wildcards)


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
    return parts(wildcards, stem, sizes(wildcards).shards(own(wildcards)))


def null_parts(wildcards):
    count = (
        sizes(wildcards).null_shards(own(wildcards)) if wildcards.round == "1" else 0
    )
    return parts(wildcards, "round-1/null", count)


def findings_parts(wildcards):
    return parts(wildcards, "findings/genes", sizes(wildcards).shards(own(wildcards)))


def fold_parts(wildcards):
    return parts(wildcards, "resampling/fold", sizes(wildcards).folds(own(wildcards)))


def half_parts(wildcards):
    return parts(
        wildcards, "resampling/halves", sizes(wildcards).half_jobs(own(wildcards))
    )


@cache
def was_decided(analysis, number):
    """As it stood when first asked, which is before this run could have started that job."""
    return stamps.holds("decide", {"analysis": analysis, "round": str(number)})


def stops(wildcards, number):
    """Whether the rounds end with this one.

    Among several analyses, jobs join the plan only after `prepared`. Snakemake then misses the
    checkpoints that an earlier run has finished, and would start those jobs without their inputs.
    """
    analysis = wildcards.get("analysis", "")
    decision = project.work(analysis) / f"round-{number}" / "stop.txt"
    if IS_SINGLE or not (was_decided(analysis, number) and decision.exists()):
        checkpoints.decide.get(round=number, analysis=analysis)
    return bool(decision.read_text())


def every_round(name):
    """Follows the decisions: folders of a longer, earlier run may still be there."""

    def files(wildcards):
        last = 1
        while not stops(wildcards, last):
            last += 1
        return per_round(wildcards, name, last)

    return files


def every_study(wildcards):
    if not IS_SINGLE:
        checkpoints.list_analyses.get()
    return [f"{named.work(name)}/{layout.SIZES_FILE}" for name in project.studies()]


def every_end(wildcards):
    """Each analysis's staged report, or else the file that says why its study was refused."""
    if IS_SINGLE:
        return [f"{STAGED}/{layout.REPORT_FILE}"]
    checkpoints.list_analyses.get()
    checkpoints.prepared.get()
    return [end_of(name) for name in project.questions()]


def end_of(analysis):
    if refusal_in([path := sizes_file(analysis)]):
        return as_named(path, "outdir")
    is_whole = plan.Sizes.read(path).fits_one_job(project.settings_of(analysis))
    folder = layout.WHOLE_FOLDER if is_whole else layout.STAGED_FOLDER
    return f"{named.work(analysis)}/{folder}/{layout.REPORT_FILE}"

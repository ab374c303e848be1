"""`elscreen run`: Snakemake in a child process, with its output boiled down to what matters."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from collections import Counter
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from elscreen.core.blocks import thread_count
from elscreen.core.errors import InputError
from elscreen.pipeline.locking import FOLDER_IS_HELD, hold_folder
from elscreen.pipeline.plan import SIZES_FILE, WORK_FOLDER, WORKFLOW, Effort, Sizes, python_command
from elscreen.pipeline.processes import ERROR_PREFIX, MESSAGE_PREFIX
from elscreen.pipeline.progress import Progress
from elscreen.pipeline.settings import Settings, check_inputs_exist
from elscreen.pipeline.snakemake.failures import cause
from elscreen.pipeline.snakemake.internals import local_fork_server
from elscreen.pipeline.staleness import PUBLISHED_MARK, stale_files
from elscreen.store.atomic import atomic
from elscreen.store.receipts import read_receipts

_JOB_STARTS = re.compile(r"Job \d+: (.*)")
_JOB_ENDS = re.compile(r"Finished jobid: \d+ \(Rule: (\w+)\)")
_STEP_OF_RULE = {"draw_null": "null", "merge": "null", "write_report": "report"}
_UNQUOTED_BY_EXECUTORS = re.compile(r'[$"{}`\\]')
_PROFILE_FILE = re.compile(r"(profile|config)(\.v\d+\+)?\.yaml")


@dataclass(frozen=True)
class Execution:
    """Where the jobs run. No result depends on it."""

    cores: int | None = None
    profile: str | None = None

    def arguments(self) -> list[str]:
        words = []
        if self.cores is not None or self.profile is None:
            words += ["--cores", str(self.cores or "all")]
        if self.cores is not None and self.profile is not None:
            # A SLURM job is not told --cores, and would start more threads than it has CPUs.
            words += ["--max-threads", str(self.cores)]
        if profile := self.chosen_profile:
            words += ["--profile", _find_profile(profile)]
        else:
            words += ["--scheduler", "greedy"]  # the default starts a solver for each choice
        return words

    @property
    def chosen_profile(self) -> str | None:
        return self.profile or os.environ.get("SNAKEMAKE_PROFILE") or None


def _find_profile(name: str) -> str:
    """Snakemake starts in the output folder, so a relative path would mean another place to it."""
    for place in (Path(name).expanduser(), WORKFLOW / "profiles" / name):
        files = [entry.name for entry in place.iterdir()] if place.is_dir() else []
        if any(map(_PROFILE_FILE.fullmatch, files)) or (
            place.is_file() and place.suffix in (".yaml", ".yml")
        ):
            return str(place.absolute())
    return name  # one of the user's or the site's, which Snakemake knows where to find


def run_workflow(settings: Settings, execution: Execution, progress: Progress) -> bool:
    """Bring `settings.outdir` up to date, and return whether any job ran. Paths are absolute."""
    if find_spec("fcntl") is None:
        raise InputError(
            "`elscreen run` needs Linux or macOS. On Windows, run it in WSL "
            "(`wsl --install`), or use the Python library, which works as it is."
        )
    check_inputs_exist(settings)
    outdir = Path(settings.outdir)
    if execution.profile and (odd := _UNQUOTED_BY_EXECUTORS.search(str(outdir.resolve()))):
        raise InputError(
            f"Snakemake cannot submit cluster jobs from {outdir.resolve()}, "
            f"since the path has a {odd[0]} in it. Choose another outdir."
        )
    with hold_folder(outdir / WORK_FOLDER) as lock, ExitStack() as helpers:
        shutil.rmtree(outdir / ".snakemake" / "locks", ignore_errors=True)
        with atomic(outdir / WORK_FOLDER / "config.json") as partial:
            partial.write_text(json.dumps(settings.model_dump(mode="json") | {"outdir": "."}))
        environment = {FOLDER_IS_HELD: "1"}
        if execution.chosen_profile is None:  # now, so that it loads while Snakemake does
            environment |= helpers.enter_context(local_fork_server(settings))
        worked = _run_snakemake(settings, execution, lock, environment, progress)
        if PUBLISHED_MARK in stale_files(settings):
            raise InputError(
                f"Snakemake ended, but {outdir} does not hold the results that were asked for. "
                "If an input or elscreen itself changed during the run, run again. Otherwise "
                "look in the profile for a key such as config, dry-run, touch or until."
            )
    return worked


def _run_snakemake(
    settings: Settings,
    execution: Execution,
    lock: int,
    environment: dict[str, str],
    progress: Progress,
) -> bool:
    outdir, on_cluster = Path(settings.outdir), execution.chosen_profile is not None
    command = [
        *python_command(in_conda=False), "-m", "elscreen.pipeline.snakemake",
        "cluster" if on_cluster else "local",
        "--snakefile", str(WORKFLOW / "Snakefile"),
        "--configfile", f"{WORK_FOLDER}/config.json",
        "--rerun-incomplete", "--nocolor",
        *execution.arguments(),
    ]  # fmt: skip
    # The status command of a profile, and the jobs of a cluster, find their tools on the path.
    path = os.pathsep.join([os.environ.get("PATH", ""), str(Path(sys.executable).parent)])
    started, transcript, worked = time.time(), [], False
    cores = thread_count(execution.cores)
    with subprocess.Popen(
        command,
        cwd=outdir,
        env={**os.environ, **environment, "PATH": path},
        pass_fds=(lock,),
        start_new_session=on_cluster,  # it must outlive a signal to us, to cancel the jobs
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    ) as snakemake:
        assert snakemake.stdout is not None
        for line in snakemake.stdout:
            transcript.append(line := line.rstrip())
            if job := _JOB_STARTS.match(line):
                if not worked and (left := _efforts_left(settings)):
                    progress.expect(left, cores)
                progress.stage(job[1])
                worked = True
            elif job := _JOB_ENDS.match(line):
                if job[1] == "prepare":
                    progress.expect(_efforts_left(settings), cores)
                progress.finish(_STEP_OF_RULE.get(job[1], job[1]))
            elif line.startswith(MESSAGE_PREFIX) and not line.startswith(ERROR_PREFIX):
                progress.note(line.removeprefix(MESSAGE_PREFIX))

    log = outdir / WORK_FOLDER / "snakemake.log"
    with suppress(OSError):  # a full disk is reported below
        log.write_text("\n".join(transcript) + "\n", encoding="utf-8")
    if snakemake.returncode != 0:
        raise InputError(cause(transcript, _job_messages(log.parent, started), log))
    if on_cluster:
        for line in _job_messages(log.parent, started):
            if line.startswith(MESSAGE_PREFIX) and line not in transcript:
                progress.note(line.removeprefix(MESSAGE_PREFIX))
    return worked


def _efforts_left(settings: Settings) -> dict[str, Effort]:
    """Without the jobs that an earlier run did. Empty until the study has been read."""
    work, stale = Path(settings.outdir) / WORK_FOLDER, stale_files(settings)
    fresh = {name: each for name, each in read_receipts(work).items() if name not in stale}
    if SIZES_FILE not in fresh or not (work / SIZES_FILE).exists():
        return {}
    done = Counter(each.order.step.replace("rescreen", "screen") for each in fresh.values())
    efforts = Sizes.read(work / SIZES_FILE).efforts(settings)
    return {step: effort.without(done[step]) for step, effort in efforts.items()}


def _job_messages(work: Path, started: float) -> list[str]:
    """A cluster job's messages are only in its log."""
    lines = []
    for job_log in sorted((work / "logs").glob("*.log")):
        if job_log.stat().st_mtime >= started:
            lines += job_log.read_text(encoding="utf-8", errors="replace").splitlines()
    return lines

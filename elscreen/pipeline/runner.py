"""`elscreen run`: Snakemake in a child process, with its output boiled down to what matters."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from elscreen.core.blocks import thread_count
from elscreen.core.errors import InputError
from elscreen.core.wording import shorten
from elscreen.pipeline.forkserver.server import fork_server
from elscreen.pipeline.layout import ANALYSES_FOLDER, SIZES_FILE, WORK_FOLDER, WORKFLOW
from elscreen.pipeline.locking import FOLDER_IS_HELD, hold_folder
from elscreen.pipeline.plan import Effort, Sizes
from elscreen.pipeline.processes import ERROR_PREFIX, EVENT_PREFIX, MESSAGE_PREFIX, python_command
from elscreen.pipeline.progress import Progress
from elscreen.pipeline.project import Project, titles
from elscreen.pipeline.refusals import refusal_in
from elscreen.pipeline.settings import check_inputs_exist
from elscreen.pipeline.snakemake.failures import cause
from elscreen.pipeline.stamps import Stamps
from elscreen.store.atomic import atomic

_STEP_OF_RULE = {"draw_null": "null", "merge": "null", "write_report": "report"}
_IN_LATER_ROUNDS = {"screen": ["rescreen"], "refit": ["later_refit"]}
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


def run_workflow(project: Project, execution: Execution, progress: Progress) -> bool:
    """Bring the output folder up to date, and return whether any job ran. Paths are absolute."""
    if find_spec("fcntl") is None:
        raise InputError(
            "`elscreen run` needs Linux or macOS. On Windows, run it in WSL "
            "(`wsl --install`), or use the Python library, which works as it is."
        )
    settings = project.settings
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
            partial.write_text(json.dumps(project.config | {"outdir": "."}))
        environment = {FOLDER_IS_HELD: "1"}
        if execution.chosen_profile is None:  # now, so that it loads while Snakemake does
            environment |= helpers.enter_context(fork_server(project.work()))
        worked = _run_snakemake(project, execution, lock, environment, progress)
        if not Stamps(project).all_hold():
            raise InputError(
                f"Snakemake ended, but {outdir} does not hold the results that were asked for. "
                "If an input or elscreen itself changed during the run, run again. Otherwise "
                "look in the profile for a key such as config, dry-run, touch or until."
            )
    return worked


def _run_snakemake(
    project: Project,
    execution: Execution,
    lock: int,
    environment: dict[str, str],
    progress: Progress,
) -> bool:
    outdir, on_cluster = project.folder, execution.chosen_profile is not None
    command = [
        *python_command(), "-m", "elscreen.pipeline.snakemake",
        "cluster" if on_cluster else "local",
        "--snakefile", str(WORKFLOW / "Snakefile"),
        "--configfile", f"{WORK_FOLDER}/config.json",
        "--rerun-incomplete", "--nocolor", "--logger", "elscreen",
        *execution.arguments(),
    ]  # fmt: skip
    # The status command of a profile, and the jobs of a cluster, find their tools on the path.
    path = os.pathsep.join([os.environ.get("PATH", ""), str(Path(sys.executable).parent)])
    started, transcript = time.time(), []
    follower = _Follower(project, progress, thread_count(execution.cores))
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
            text, is_event, event = line.rstrip().partition(EVENT_PREFIX)
            if is_event:
                follower.follow(json.loads(event))
            if text or not is_event:
                transcript.append(text)
                follower.relay(text)

    log = outdir / WORK_FOLDER / "snakemake.log"
    with suppress(OSError):  # a full disk is reported below
        log.write_text("\n".join(transcript) + "\n", encoding="utf-8")
    if snakemake.returncode != 0:
        raise InputError(cause(follower.events, transcript + _job_messages(outdir, started), log))
    for line in _job_messages(outdir, started) if on_cluster else []:
        follower.relay(line)
    return bool(follower.jobs)


class _Follower:
    """Turns Snakemake's events, and the jobs' own messages, into the progress that is shown."""

    def __init__(self, project: Project, progress: Progress, cores: int) -> None:
        self._project, self._progress, self._cores = project, progress, cores
        self._stamps = Stamps(project)
        self._is_planned = False
        self.events: list[dict[str, Any]] = []
        self.jobs: dict[int, dict[str, Any]] = {}

    def relay(self, line: str) -> None:
        """Among several analyses the notes would be too many, and stay in the logs."""
        is_note = line.startswith(MESSAGE_PREFIX) and not line.startswith(ERROR_PREFIX)
        if is_note and self._project.is_single:
            self._progress.note(line.removeprefix(MESSAGE_PREFIX))

    def follow(self, event: dict[str, Any]) -> None:
        self.events.append(event)
        if event["kind"] == "started":
            self.jobs[event["id"]], name = event, event["analysis"]
            if not self._is_planned and event["rule"] not in ("read", "list_analyses", "prepare"):
                self._plan()
            if event["text"]:
                self._progress.stage((name and f"{self._titles[name]}: ") + event["text"])
        elif event["kind"] == "finished" and (job := self.jobs.get(event["id"])):
            self._progress.finish(job["analysis"] + _STEP_OF_RULE.get(job["rule"], job["rule"]))

    @cached_property
    def _titles(self) -> dict[str, str]:
        named = {**self._project.studies(), **self._project.questions()}
        found = titles([*named.values()])
        return {name: shorten(found[question]) for name, question in named.items()}

    def _plan(self) -> None:
        """Expect the jobs, but for those of an earlier run, once the studies are prepared."""
        project, self._is_planned = self._project, True
        for name in project.questions():
            sizes = project.work(project.study_name(name)) / SIZES_FILE
            if not sizes.exists() or refusal_in([sizes]):
                continue
            found, settings = Sizes.read(sizes), project.settings_of(name)
            efforts = found.efforts(settings)
            if not project.is_single and found.fits_one_job(settings):
                efforts = {"whole": Effort(1, found.seconds(settings))}
            for step, effort in efforts.items():
                steps = [step, *_IN_LATER_ROUNDS.get(step, [])]
                done = sum(self._stamps.count_done(each, name) for each in steps)
                self._progress.expect({name + step: effort.without(done)}, self._cores)


def _job_messages(outdir: Path, started: float) -> list[str]:
    """A cluster job's messages are only in its log."""
    lines = []
    for folder in (".", f"{ANALYSES_FOLDER}/*"):
        for job_log in sorted(outdir.glob(f"{WORK_FOLDER}/{folder}/logs/*.log")):
            if job_log.stat().st_mtime >= started:
                lines += job_log.read_text(encoding="utf-8", errors="replace").splitlines()
    return lines

"""The jobs that Snakemake plans for a folder whose checkpoints have run."""

from dataclasses import dataclass
from pathlib import Path

from snakemake.api import SnakemakeApi
from snakemake.settings import types

from elscreen.pipeline.runner import WORKFLOW


@dataclass(frozen=True)
class Planned:
    rule: str
    wildcards: dict
    request: tuple[int, int, int]  # CPUs, MB and minutes, at the first attempt


def planned_jobs(outdir: Path, **changes) -> list[Planned]:
    """Those for the scheduler: local rules are left out."""
    with SnakemakeApi(types.OutputSettings(quiet={types.Quietness.ALL})) as api:
        loaded = api.workflow(
            resource_settings=types.ResourceSettings(cores=64),
            config_settings=types.ConfigSettings(changes, [outdir / "work/config.json"]),
            snakefile=WORKFLOW / "Snakefile",
            workdir=outdir,
        )
        loaded.dag()
        workflow = loaded._workflow
        workflow._prepare_dag(forceall=False, ignore_incomplete=True, lock_warn_only=True)
        workflow._build_dag()
        return [
            Planned(
                job.rule.name,
                job.wildcards_dict,
                (job.threads, job.resources["mem_mb"], job.resources["runtime"]),
            )
            for job in workflow.dag.jobs
            if job.is_shell and job.rule.name not in workflow._localrules
        ]

"""SLURM's own record of the jobs."""

import re
import socket
import subprocess
from dataclasses import dataclass
from pathlib import Path

NODES = ["node1", "node2", "node3"]


@dataclass(frozen=True)
class Job:
    id: str
    rule: str
    state: str
    node: str
    request: tuple[int, int, int]  # CPUs, MB and minutes


def slurm(*command) -> str:
    return subprocess.check_output(command, text=True)


def require_loopback_only():
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        raise SystemExit("error: Start this through run.sh.")


def jobs_of(outdir: Path) -> list[Job]:
    """In the order of submission."""
    fields = "--format=%i|%j|%k|%T|%N|%C|%m|%l|%Z"
    listing = slurm("squeue", "--noheader", "--noconvert", "--states=all", "--sort=i", fields)
    jobs = []
    for line in listing.splitlines():
        number, name, comment, state, node, cpus, memory, limit, folder = line.split("|", 8)
        if Path(folder) == outdir:
            # The SLURM plugin names all jobs after the run, and puts the rule in the comment.
            commented = re.fullmatch(r"rule_(.+?)(_wildcards_.*)?", comment)
            rule = commented[1] if commented else name
            request = int(cpus), int(memory.removesuffix("M")), _minutes(limit)
            jobs.append(Job(number, rule, state, node, request))
    return jobs


def _minutes(limit: str) -> int:
    hours, minutes = ["0", *limit.split(":")][-3:-1]
    return 60 * int(hours) + int(minutes)

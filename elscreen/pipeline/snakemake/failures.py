"""The one message for a Snakemake that failed."""

import re
from pathlib import Path

from elscreen.pipeline.processes import ERROR_PREFIX

_MISSING_EXECUTOR = re.compile(r"argument --executor\S*: invalid choice: '([\w-]+)'")
_EXTRA_OF_EXECUTOR = {"slurm": "slurm", "cluster-generic": "cluster"}
# In order of how much they say. A generic submit command's own errors are lines of their own.
_REFUSALS = [
    re.compile(r"SLURM sbatch failed\. The error message was '(.*?)'\.\s*sbatch call", re.S),
    re.compile(r"[Jj]ob submission failed(?: with exception:|\.) (.*:\n.*|.*)"),
    re.compile(r"^(.*\b(?:sbatch|qsub|bsub): .*)\n(?s:.*)Error submitting jobscript", re.M),
    re.compile(r"(Error submitting jobscript .*\n.*)"),
]
_AGAIN = "Give the same command again to go on from the last finished step."


def cause(transcript: list[str], job_messages: list[str], log: Path) -> str:
    lines, text = [*transcript, *job_messages], "\n".join(transcript)
    for line in lines:
        if line.startswith(ERROR_PREFIX):
            return line.removeprefix(ERROR_PREFIX)
    if missing := _MISSING_EXECUTOR.search(text):
        extra = _EXTRA_OF_EXECUTOR.get(missing[1])
        package = f"snakemake-executor-plugin-{missing[1]}"
        return (
            f"The profile needs Snakemake's {missing[1]} plugin. Install it beside elscreen: "
            f"pip install {package}" + (f", or in the checkout '.[{extra}]'." if extra else "")
        )
    if any("No space left on device" in line for line in lines):
        return f"There is no room left on the disk of {log.parents[1]}. Free some. {_AGAIN}"
    for pattern in _REFUSALS:
        if refusal := pattern.search(text):
            said = refusal[1].partition("For further error details")[0]  # Snakemake's addition
            return (
                f"A job could not be submitted ({' '.join(said.split())[:500]}). "
                f"Check the profile's account, partition and limits; see {log}."
            )
    for line in reversed(transcript):  # the earlier ones may have passed at their next attempt
        if line.startswith("Error in rule "):
            rule = line.split()[-1][:-1]
            return f"A job of rule {rule} failed or was killed; see {log}. {_AGAIN}"
    last = next((line.strip() for line in reversed(transcript) if line.strip()), "no message")
    if last.startswith(("snakemake: error:", "Error: profile")):
        return f"Snakemake does not accept the profile ({last[:300]}). Correct it."
    return f"Snakemake stopped ({last[:300]}); see {log}. {_AGAIN}"

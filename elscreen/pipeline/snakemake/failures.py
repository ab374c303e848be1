"""The one message for a Snakemake that failed."""

import re
from pathlib import Path
from typing import Any

from elscreen.pipeline.processes import ERROR_PREFIX

_MISSING_EXECUTOR = re.compile(r"argument --executor\S*: invalid choice: '([\w-]+)'")
_EXTRA_OF_EXECUTOR = {"slurm": "slurm", "cluster-generic": "cluster"}
_SCHEDULER_SAYS = re.compile(r"\b(?:sbatch|qsub|bsub): .*")
_AGAIN = "Give the same command again to go on from the last finished step."


def cause(events: list[dict[str, Any]], printed: list[str], log: Path) -> str:
    """`events` are those of events.py. `printed` is all else that the processes and jobs wrote."""
    text = "\n".join(printed)
    for line in printed:
        if line.startswith(ERROR_PREFIX):
            return line.removeprefix(ERROR_PREFIX)
    if missing := _MISSING_EXECUTOR.search(text):
        extra = _EXTRA_OF_EXECUTOR.get(missing[1])
        package = f"snakemake-executor-plugin-{missing[1]}"
        return (
            f"The profile needs Snakemake's {missing[1]} plugin. Install it beside elscreen: "
            f"pip install {package}" + (f", or in the checkout '.[{extra}]'." if extra else "")
        )
    if "No space left on device" in text:
        return f"There is no room left on the disk of {log.parents[1]}. Free some. {_AGAIN}"
    # The earlier failures may have passed at their next attempt.
    faults = [event for event in reversed(events) if event["kind"] in ("failed", "error")]
    for fault in faults:
        if re.search("submission failed|error submitting|sbatch failed", fault["text"], re.I):
            quoted = _SCHEDULER_SAYS.findall(text)
            said = " ".join(dict.fromkeys(quoted)) or fault["text"].partition("For further")[0]
            return (
                f"A job could not be submitted ({' '.join(said.split())[:500]}). "
                f"Check the profile's account, partition and limits; see {log}."
            )
    for fault in faults:
        if fault["kind"] == "failed":
            return f"A job of rule {fault['rule']} failed or was killed; see {log}. {_AGAIN}"
    last = next((line.strip() for line in reversed(printed) if line.strip()), "no message")
    if last.startswith(("snakemake: error:", "Error: profile")):
        return f"Snakemake does not accept the profile ({last[:300]}). Correct it."
    said = " ".join(faults[0]["text"].split()) if faults else last
    return f"Snakemake stopped ({said[:300]}); see {log}. {_AGAIN}"

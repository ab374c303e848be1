#!/usr/bin/env bash
# final_states.sh sacct|squeue ARGUMENT...: runs SLURM's command, and mends its `ID|STATE` lines.
# Snakemake's plugin waits for ever on `CANCELLED by 123` and `PREEMPTED`, and on `NODE_FAIL` it
# submits a second copy of a job that SLURM has queued again.
set -euo pipefail

here=$(dirname "$0")
IFS=: read -ra folders <<<"$PATH"
PATH=$(for folder in "${folders[@]}"; do [[ $folder -ef $here ]] || printf %s: "$folder"; done)
PATH=${PATH%:}

# A busy controller says nothing about the job, so the question is left for the next check.
may_run_again() {
    local answer
    if answer=$(squeue --noheader --states=all --format=%T --jobs="$1" 2>&1); then
        grep -qEx 'PENDING|CONFIGURING|RUNNING|COMPLETING|SUSPENDED|REQUEUE.*' <<<"$answer"
    else
        [[ $answer != *"Invalid job id"* ]]
    fi
}

"$@" | while IFS= read -r line || [[ -n $line ]]; do
    if [[ $line =~ ^([0-9_]+)\|(CANCELLED\ by\ [0-9]+|PREEMPTED|NODE_FAIL)$ ]]; then
        job=${BASH_REMATCH[1]} state=${BASH_REMATCH[2]}
        if [[ $state != CANCELLED* ]] && may_run_again "$job" </dev/null; then
            line="$job|PENDING"
        elif [[ $state != NODE_FAIL ]]; then
            line="$job|CANCELLED"
        fi
    fi
    printf '%s\n' "$line"
done

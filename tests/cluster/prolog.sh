#!/usr/bin/env bash
# SLURM runs this before each task, and files in the output folder steer it. `fail-once` fails the
# next job. While `hold` names a rule, its jobs wait here for a file `go-JOBID`.
set -euo pipefail
cd "$SLURM_SUBMIT_DIR"

# Of jobs that start together, only one can remove the file.
if rm fail-once 2>/dev/null; then
    exit 1
fi

rule=$(cat hold 2>/dev/null) || exit 0
label=$(/usr/bin/squeue --noheader --format='%j %k' --jobs="$SLURM_JOB_ID")
if [[ $label == "$rule "* || $label == *" rule_${rule}_wildcards_"* ]]; then
    while [[ -e hold && ! -e go-$SLURM_JOB_ID ]]; do
        sleep 0.5
    done
fi

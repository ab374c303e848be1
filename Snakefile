# The workflow, run from a checkout. The rules are in workflow/rules.
import os
import sys
from pathlib import Path

sys.path.insert(0, workflow.basedir)

from elscreen.pipeline.snakemake.startup import as_typed, snakemake_config

config.update(snakemake_config(as_typed(config, workflow), Path(workflow.basedir)))


# Snakemake keeps its records in the output folder, where `elscreen run` has them too.
workdir: config["outdir"]


config["outdir"] = os.path.relpath(config["outdir"])


include: "workflow/Snakefile"


rule analysis:
    default_target: True
    input:
        rules.all.input,

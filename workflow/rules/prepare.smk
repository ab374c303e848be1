# A checkpoint, since the data's size decides how the later steps are split.
checkpoint prepare:
    input:
        # Snakemake takes braces for wildcards. The receipts watch such a file all the same.
        [path for path in DATA_FILES if not {"{", "}"} & set(str(path))],
    output:
        study=STUDY,
        sizes=SIZES,
        checksums=f"{WORK}/inputs.json",
    log:
        f"{WORK}/logs/prepare.log",
    conda:
        "../../envs/elscreen.yaml"
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: attempt * plan.memory_to_prepare(DATA_FILES),
        runtime=lambda wildcards, attempt: attempt * plan.minutes_to_prepare(DATA_FILES),
    params:
        **job("prepare"),
    message:
        "Reading and preparing the study"
    shell:
        "exec {params.python:q} -m elscreen.pipeline prepare --settings {params.settings:q}"
        " --study {output.study:q} --sizes {output.sizes:q} --inputs {output.checksums:q}"
        " --log {log:q}"

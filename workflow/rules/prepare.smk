# Among several analyses it starts from what `read` has kept, and not from the user's files.
rule prepare:
    input:
        watched(DATA_FILES) if IS_SINGLE else [],
        matrix=[] if IS_SINGLE else [MATRIX],
        stamp=stamp("prepare"),
    output:
        study=f"{WORK}/study.h5",
        sizes=f"{WORK}/{layout.SIZES_FILE}",
        checksums=[CHECKSUMS] if IS_SINGLE else [],
    log:
        f"{WORK}/logs/prepare.log",
    conda:
        "../../envs/elscreen.yaml"
    threads: threads_to_read
    resources:
        mem_mb=memory_to_read,
        runtime=minutes_to_read,
    params:
        **job("prepare"),
    message:
        "Reading and preparing the study" if IS_SINGLE else "Preparing the study"
    shell:
        "exec {params.python:q} -m elscreen.pipeline prepare --settings {params.settings:q}"
        " --matrix {input.matrix:q} --out {output.study:q} --sizes {output.sizes:q}"
        " --inputs {output.checksums:q} --threads {threads} --log {log:q}"


# The data's size decides how the later steps are split. One checkpoint serves all studies, since
# Snakemake goes through its whole plan after each.
checkpoint prepared:
    input:
        every_study,
    output:
        touch(f"{TOP}/prepared"),
    localrule: True

# A checkpoint, since the data's size decides how the later steps are split.
# Among several analyses it starts from what `read` has kept, and not from the user's files.
checkpoint prepare:
    input:
        watched(DATA_FILES) if IS_SINGLE else [],
        matrix=[] if IS_SINGLE else [MATRIX],
        stamp=stamp("prepare"),
    output:
        study=STUDY,
        sizes=SIZES,
        checksums=[CHECKSUMS] if IS_SINGLE else [],
    log:
        f"{WORK}/logs/prepare.log",
    conda:
        "../../envs/elscreen.yaml"
    threads: plan.threads_to_prepare(DATA_FILES, settings)
    resources:
        mem_mb=memory_to_read,
        runtime=minutes_to_read,
    params:
        **job("prepare"),
    message:
        "Reading and preparing the study" if IS_SINGLE else "Preparing the study"
    shell:
        "exec {params.python:q} -m elscreen.pipeline prepare --settings {params.settings:q}"
        " --matrix {input.matrix:q} --study {output.study:q} --sizes {output.sizes:q}"
        " --inputs {output.checksums:q} --threads {threads} --log {log:q}"

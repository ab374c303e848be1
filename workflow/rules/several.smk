# Only with several responses or contrasts, `reference` or `by`.
# Every other rule then has the wildcard {analysis}.


rule read:
    input:
        watched(DATA_FILES),
        stamp=stamp("read"),
    output:
        matrix=MATRIX,
        levels=f"{TOP}/levels.json",
        checksums=CHECKSUMS,
    log:
        f"{TOP}/logs/read.log",
    conda:
        "../../envs/elscreen.yaml"
    threads: threads_to_read
    resources:
        mem_mb=memory_to_read,
        runtime=minutes_to_read,
    params:
        **job("read"),
    message:
        "Reading the matrix"
    shell:
        "exec {params.python:q} -m elscreen.pipeline read --settings {params.settings:q}"
        " --matrix {output.matrix:q} --levels {output.levels:q} --inputs {output.checksums:q}"
        " --threads {threads} --log {log:q}"


# A checkpoint, since the levels of `by` and a response's classes are in the data.
checkpoint list_analyses:
    input:
        matrix=MATRIX,
        levels=f"{TOP}/levels.json",
        stamp=stamp("list_analyses"),
    output:
        QUESTIONS,
    log:
        f"{TOP}/logs/list_analyses.log",
    localrule: not project.compares_classes
    conda:
        "../../envs/elscreen.yaml"
    threads: 1
    resources:
        mem_mb=memory_to_read,
        runtime=minutes_to_read,
    params:
        **job("list_analyses"),
        asked=lambda wildcards: json.dumps([project.responses, project.contrasts]),
    shell:
        "exec {params.python:q} -m elscreen.pipeline list_analyses"
        " --settings {params.settings:q} --asked {params.asked:q} --matrix {input.matrix:q}"
        " --levels {input.levels:q} --out {output:q} --log {log:q}"


# The analyses keep the cores or nodes busy, so a small one need not pay for twenty jobs.
rule whole:
    input:
        study=study,
        checksums=CHECKSUMS,
        gene_sets=watched(data_files(settings, ["gene_sets"])),
        stamp=stamp("whole"),
    output:
        WORK / layout.WHOLE_FOLDER / layout.REPORT_FILE,
    log:
        f"{WORK}/logs/whole.log",
    conda:
        "../../envs/elscreen.yaml"
    threads: 1
    resources:
        mem_mb=memory("whole"),
        runtime=minutes("whole"),
    params:
        **job("whole"),
        overview=overview_link,
    message:
        "Screening, selecting and reporting"
    shell:
        "exec {params.python:q} -m elscreen.pipeline whole --settings {params.settings:q}"
        " --study {input.study:q} --inputs {input.checksums:q} --overview={params.overview:q}"
        " --out {output:q} --log {log:q}"

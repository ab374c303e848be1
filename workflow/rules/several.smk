# Only with several responses, or with `by`. Every other rule then has the wildcard {analysis}.


localrules:
    outcome,
    overview,


# A checkpoint, since the levels of `by` are in the data.
checkpoint read:
    input:
        watched(DATA_FILES),
        stamp=stamp("read"),
    output:
        matrix=MATRIX,
        levels=f"{TOP}/{LEVELS_FILE}",
        checksums=CHECKSUMS,
    log:
        f"{TOP}/logs/read.log",
    conda:
        "../../envs/elscreen.yaml"
    threads: plan.threads_to_prepare(DATA_FILES, settings)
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


# The analyses keep the cores or nodes busy, so a small one need not pay for twenty jobs.
rule whole:
    input:
        study=STUDY,
        sizes=SIZES,
        checksums=CHECKSUMS,
        stamp=stamp("whole"),
    output:
        directory(WORK / WHOLE_FOLDER),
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
    message:
        "Screening, selecting and reporting"
    shell:
        "exec {params.python:q} -m elscreen.pipeline whole --settings {params.settings:q}"
        " --study {input.study:q} --inputs {input.checksums:q} --out {output:q} --log {log:q}"


# An analysis's figures for the overview, or the reason why it could not be done.
rule outcome:
    input:
        sizes=SIZES,
        published=published_unless_refused,
        stamp=stamp("outcome"),
    output:
        f"{WORK}/outcome.json",
    log:
        f"{WORK}/logs/outcome.log",
    conda:
        "../../envs/elscreen.yaml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        **job("outcome"),
        question=lambda wildcards: json.dumps(project.questions()[wildcards.analysis]),
    shell:
        "exec {params.python:q} -m elscreen.pipeline outcome --sizes {input.sizes:q}"
        " --question {params.question:q} --out {output:q} --log {log:q}"


rule overview:
    input:
        outcomes=every_outcome,
        stamp=stamp("overview"),
    output:
        mark=LAST,
        page=report(f"{TOP}/{OVERVIEW_FOLDER}/report.html", category="Results"),
        table=report(f"{TOP}/{OVERVIEW_FOLDER}/overview.tsv", category="Tables"),
        files=[update(str(OUT / name)) for name in plan.OVERVIEW_FILES if IS_MODULE],
    log:
        f"{TOP}/logs/overview.log",
    conda:
        "../../envs/elscreen.yaml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        **job("overview"),
    message:
        "Comparing the analyses"
    shell:
        "exec {params.python:q} -m elscreen.pipeline overview --settings {params.settings:q}"
        " --outcomes {input.outcomes:q} --out {output.mark:q} --log {log:q}"

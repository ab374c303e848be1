# What is worked out gene by gene beside the screen. It needs no ranking, so nothing delays it.
rule findings:
    input:
        study=study,
        gene_sets=watched(data_files(settings, ["gene_sets"])),
        stamp=stamp("findings"),
    output:
        f"{WORK}/findings/genes-{{shard}}-of-{{shards}}.h5",
    log:
        f"{WORK}/logs/findings-{{shard}}-of-{{shards}}.log",
    conda:
        "../../envs/elscreen.yaml"
    threads: screening_threads
    resources:
        mem_mb=memory("findings"),
        runtime=minutes("findings"),
    params:
        **job("findings"),
    message:
        "Describing the genes, shard {wildcards.shard} of {wildcards.shards}"
    shell:
        "exec {params.python:q} -m elscreen.pipeline findings"
        " --settings {params.settings:q} --study {input.study:q}"
        " --shard {wildcards.shard} --shards {wildcards.shards} --threads {threads}"
        " --out {output:q} --log {log:q}"


rule results:
    input:
        study=study,
        checksums=CHECKSUMS,
        rankings=every_round("ranking.h5"),
        fits=every_round("fit.h5"),
        folds=fold_parts,
        halves=half_parts,
        findings=findings_parts,
        stamp=stamp("results"),
    output:
        results=STAGED / "results.h5",
        texts=[
            report(str(STAGED / name), category="Tables")
            for name in layout.TEXT_FILES
            if IS_SINGLE
        ],
    log:
        f"{WORK}/logs/results.log",
    conda:
        "../../envs/elscreen.yaml"
    threads: LAST_STEPS_THREADS
    resources:
        mem_mb=memory("results"),
        runtime=minutes("results"),
    params:
        **job("results"),
    message:
        "Gathering the results"
    shell:
        "exec {params.python:q} -m elscreen.pipeline results"
        " --settings {params.settings:q} --study {input.study:q}"
        " --inputs {input.checksums:q} --rankings {input.rankings:q} --rounds {input.fits:q}"
        " --folds {input.folds:q} --halves {input.halves:q} --findings {input.findings:q}"
        " --threads {threads} --out {output.results:q} --log {log:q}"


rule write_report:
    input:
        results=STAGED / "results.h5",
        stamp=stamp("report"),
    output:
        page=report(str(STAGED / "report.html"), category="Results"),
    log:
        f"{WORK}/logs/report.log",
    conda:
        "../../envs/elscreen.yaml"
    threads: LAST_STEPS_THREADS
    resources:
        mem_mb=memory("report"),
        runtime=minutes("report"),
    params:
        **job("report"),
        overview=overview_link,
    message:
        "Drawing the report"
    shell:
        "exec {params.python:q} -m elscreen.pipeline report"
        " --results {input.results:q} --overview={params.overview:q}"
        " --threads {threads} --out {output.page:q} --log {log:q}"


# Snakemake removes a job's outputs before it runs, and its backups are not safe on a full disk.
# So that the last good results outlive a failed rerun, it is told only of the list of them.
rule publish:
    input:
        ends=every_end,
        questions=[] if IS_SINGLE else [QUESTIONS],
        stamp=stamp("publish"),
    output:
        listed=PUBLISHED,
        overview=[
            report(f"{TOP}/{layout.OVERVIEW_FOLDER}/{name}", category="Results")
            for name in layout.OVERVIEW_FILES
            if not project.may_be_single
        ],
    log:
        f"{TOP}/logs/publish.log",
    localrule: True
    conda:
        "../../envs/elscreen.yaml"
    threads: 1
    resources:
        mem_mb=1500,
        runtime=30,
    params:
        **job("publish"),
    message:
        "Putting the results in place"
    shell:
        "exec {params.python:q} -m elscreen.pipeline publish --settings {params.settings:q}"
        " --questions {input.questions:q} --ends {input.ends:q}"
        " --out {output.listed:q} --log {log:q}"


if IS_MODULE:

    # Lets an importing workflow depend on a file that `publish` has put in place.
    rule published_file:
        input:
            PUBLISHED,
        output:
            update(str(OUT / "{published}")),
        log:
            f"{TOP}/logs/published/{{published}}.log",
        wildcard_constraints:
            published=PUBLISHED_NAMES,
        localrule: True
        shell:
            "ls {output:q} > {log:q}"

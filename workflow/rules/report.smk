localrules:
    publish,


# What is worked out gene by gene beside the screen. It needs no ranking, so nothing delays it.
rule findings:
    input:
        study=STUDY,
        sizes=SIZES,
        gene_sets=watched(path for _, path in plan.data_files(settings, ["gene_sets"])),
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
        study=STUDY,
        sizes=SIZES,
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
            report(str(STAGED / name), category="Tables") for name in FINAL_FILES[2:]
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
        sizes=SIZES,
        results=STAGED / "results.h5",
        stamp=stamp("report"),
    output:
        page=report(str(STAGED / "report.html"), category="Results"),
        figures=directory(STAGED / "figures"),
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
    message:
        "Drawing the report"
    shell:
        "exec {params.python:q} -m elscreen.pipeline report"
        " --results {input.results:q} --figures {output.figures:q}"
        " --threads {threads} --out {output.page:q} --log {log:q}"


# Snakemake removes a job's outputs before it runs, and its backups are not safe on a full disk.
# So that the last good results outlive a failed rerun, it is told only of a mark. An importing
# workflow needs the files themselves as outputs, to depend on them.
rule publish:
    input:
        sizes=SIZES,
        files=[STAGED / name for name in FINAL_FILES],
        figures=STAGED / "figures",
        stamp=stamp("publish"),
    output:
        mark=PUBLISHED,
        files=[update(str(WORK.parent / name)) for name in FINAL_FILES if IS_MODULE],
    log:
        f"{WORK}/logs/publish.log",
    conda:
        "../../envs/elscreen.yaml"
    threads: 1
    resources:
        mem_mb=memory("publish"),
        runtime=minutes("publish"),
    params:
        **job("publish"),
        outdir=lambda wildcards, output: str(Path(output.mark).parents[1]),
    message:
        "Putting the results in place"
    shell:
        "exec {params.python:q} -m elscreen.pipeline publish"
        " --files {input.files:q} --figures {input.figures:q} --outdir {params.outdir:q}"
        " --out {output.mark:q} --log {log:q}"

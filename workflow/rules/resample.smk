# Each job redoes the whole procedure on part of the samples. Nothing upstream reads them.


rule fold:
    input:
        study=study,
        stamp=stamp("fold"),
    output:
        f"{WORK}/resampling/fold-{{shard}}-of-{{shards}}.h5",
    log:
        f"{WORK}/logs/fold-{{shard}}-of-{{shards}}.log",
    conda:
        "../../envs/elscreen.yaml"
    threads: fold_threads
    resources:
        mem_mb=memory("fold"),
        runtime=minutes("fold"),
    params:
        **job("fold"),
    message:
        "Cross-validating, fold {wildcards.shard} of {wildcards.shards}"
    shell:
        "exec {params.python:q} -m elscreen.pipeline fold"
        " --settings {params.settings:q} --study {input.study:q}"
        " --shard {wildcards.shard} --shards {wildcards.shards} --threads {threads}"
        " --out {output:q} --log {log:q}"


rule halves:
    input:
        study=study,
        stamp=stamp("halves"),
    output:
        f"{WORK}/resampling/halves-{{shard}}-of-{{shards}}.h5",
    log:
        f"{WORK}/logs/halves-{{shard}}-of-{{shards}}.log",
    priority: HALVES_NEXT
    conda:
        "../../envs/elscreen.yaml"
    threads: 1
    resources:
        mem_mb=memory("halves"),
        runtime=minutes("halves"),
    params:
        **job("halves"),
    message:
        "Selecting on half-samples, batch {wildcards.shard} of {wildcards.shards}"
    shell:
        "exec {params.python:q} -m elscreen.pipeline halves"
        " --settings {params.settings:q} --study {input.study:q}"
        " --shard {wildcards.shard} --shards {wildcards.shards} --out {output:q} --log {log:q}"

rule screen:
    input:
        study=study,
        last=last_fit,
        stamp=stamp("screen", "rescreen"),
    output:
        f"{WORK}/round-{{round}}/scan-{{shard}}-of-{{shards}}.h5",
    log:
        f"{WORK}/logs/round-{{round}}-screen-{{shard}}-of-{{shards}}.log",
    priority: ROUNDS_FIRST
    conda:
        "../../envs/elscreen.yaml"
    threads: screening_threads
    resources:
        mem_mb=memory("screen"),
        runtime=minutes("screen"),
    params:
        **job("screen", "rescreen"),
    message:
        "Round {wildcards.round}: screening, shard {wildcards.shard} of {wildcards.shards}"
    shell:
        "exec {params.python:q} -m elscreen.pipeline screen"
        " --settings {params.settings:q} --study {input.study:q}"
        " --last {input.last:q} --shard {wildcards.shard} --shards {wildcards.shards}"
        " --threads {threads} --out {output:q} --log {log:q}"


# Only when the draws are many. Otherwise the merge makes them.
rule draw_null:
    input:
        study=study,
        scans=scan_parts,
        stamp=stamp("null"),
    output:
        f"{WORK}/round-1/null-{{shard}}-of-{{shards}}.h5",
    log:
        f"{WORK}/logs/null-{{shard}}-of-{{shards}}.log",
    priority: ROUNDS_FIRST
    conda:
        "../../envs/elscreen.yaml"
    threads: screening_threads
    resources:
        mem_mb=memory("null"),
        runtime=minutes("null"),
    params:
        **job("null"),
    message:
        "Round 1: drawing the null, shard {wildcards.shard} of {wildcards.shards}"
    shell:
        "exec {params.python:q} -m elscreen.pipeline null"
        " --settings {params.settings:q} --study {input.study:q}"
        " --scans {input.scans:q} --shard {wildcards.shard} --shards {wildcards.shards}"
        " --threads {threads} --out {output:q} --log {log:q}"


rule merge:
    input:
        study=study,
        last=last_fit,
        scans=scan_parts,
        nulls=null_parts,
        stamp=stamp("null", "rescreen"),
    output:
        f"{WORK}/round-{{round}}/ranking.h5",
    log:
        f"{WORK}/logs/round-{{round}}-merge.log",
    priority: ROUNDS_FIRST
    conda:
        "../../envs/elscreen.yaml"
    threads: screening_threads
    resources:
        mem_mb=memory("null"),
        runtime=minutes("null"),
    params:
        **job("null", "rescreen"),
    message:
        "Round {wildcards.round}: calibrating and ranking"
    shell:
        "exec {params.python:q} -m elscreen.pipeline merge"
        " --settings {params.settings:q} --study {input.study:q}"
        " --last {input.last:q} --scans {input.scans:q} --nulls {input.nulls:q}"
        " --threads {threads} --out {output:q} --log {log:q}"

rule refit:
    input:
        study=study,
        ranking=f"{WORK}/round-{{round}}/ranking.h5",
        earlier=earlier_fits,
        stamp=stamp("refit", "later_refit"),
    output:
        f"{WORK}/round-{{round}}/fit.h5",
    log:
        f"{WORK}/logs/round-{{round}}-refit.log",
    priority: ROUNDS_FIRST
    conda:
        "../../envs/elscreen.yaml"
    threads: 1
    resources:
        mem_mb=memory("refit"),
        runtime=minutes("refit"),
    params:
        **job("refit", "later_refit"),
    message:
        "Round {wildcards.round}: selecting"
    shell:
        "exec {params.python:q} -m elscreen.pipeline refit"
        " --settings {params.settings:q} --study {input.study:q}"
        " --ranking {input.ranking:q} --earlier {input.earlier:q}"
        " --out {output:q} --log {log:q}"


# Its file holds the reason to stop, or nothing if another round is to follow.
checkpoint decide:
    input:
        fits=fits_so_far,
        stamp=stamp("decide"),
    output:
        f"{WORK}/round-{{round}}/stop.txt",
    log:
        f"{WORK}/logs/round-{{round}}-decide.log",
    priority: ROUNDS_FIRST
    localrule: True
    conda:
        "../../envs/elscreen.yaml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        **job("decide"),
    message:
        "Round {wildcards.round}: deciding whether to go on"
    shell:
        "exec {params.python:q} -m elscreen.pipeline decide"
        " --settings {params.settings:q} --rounds {input.fits:q}"
        " --out {output:q} --log {log:q}"

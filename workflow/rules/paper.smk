# `snakemake paper`: the paper's five tables and our own designs, with every method.

# About 25 repetitions of every setting to a job, and enough jobs for two cores.
PAPER_SHARDS = max(2, settings.paper_repetitions // 25)


rule paper:
    input:
        multiext(str(OUT / "paper/tables"), ".tsv", ".md", ".png"),
    localrule: True


rule paper_trials:
    input:
        stamp=stamp("paper"),
    output:
        f"{TOP}/paper/trials-{{shard}}.tsv",
    log:
        f"{TOP}/logs/paper_trials-{{shard}}.log",
    conda:
        "../../envs/elscreen.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        **job("paper"),
        shards=PAPER_SHARDS,
        repetitions=settings.paper_repetitions,
        seed=settings.seed,
    shell:
        "{params.python:q} -m elscreen.simulation trials {output:q}"
        " --shard {wildcards.shard:q} --shards {params.shards:q}"
        " --repetitions {params.repetitions:q} --seed {params.seed:q} > {log:q} 2>&1"


rule paper_tables:
    input:
        trials=[f"{TOP}/paper/trials-{shard}.tsv" for shard in range(PAPER_SHARDS)],
        stamp=stamp("paper"),
    output:
        tsv=OUT / "paper/tables.tsv",
        markdown=OUT / "paper/tables.md",
        plot=OUT / "paper/tables.png",
    log:
        f"{TOP}/logs/paper_tables.log",
    localrule: True
    conda:
        "../../envs/elscreen.yaml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **job("paper"),
    shell:
        "{params.python:q} -m elscreen.simulation tables {input.trials:q} --tsv {output.tsv:q}"
        " --markdown {output.markdown:q} --plot {output.plot:q} > {log:q} 2>&1"

"""The two jobs of `snakemake paper`: run a shard of the trials, and make the tables."""

from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from elscreen.pipeline.stamps import stamping
from elscreen.store.atomic import atomic

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
def trials(
    output: Path,
    shard: Annotated[int, typer.Option(min=0)] = 0,
    shards: Annotated[int, typer.Option(min=1)] = 1,
    repetitions: Annotated[int, typer.Option(min=1)] = 100,
    seed: Annotated[int, typer.Option(min=0)] = 0,
) -> None:
    """Run one shard of the trials."""
    from elscreen.simulation.trials import run_shard

    with atomic(output) as partial:
        outcomes = run_shard(shard, shards, repetitions=repetitions, seed=seed)
        outcomes.to_csv(partial, sep="\t", index=False)


@app.command()
def tables(
    shards: list[Path],
    tsv: Annotated[Path, typer.Option()],
    markdown: Annotated[Path, typer.Option()],
    plot: Annotated[Path, typer.Option()],
) -> None:
    """Put the trials of all shards beside the paper's figures."""
    from elscreen.simulation.markdown import render_markdown
    from elscreen.simulation.plot import save_plot
    from elscreen.simulation.summary import summarise

    read = (pd.read_csv(shard, sep="\t") for shard in shards)
    outcomes = pd.concat(shard for shard in read if len(shard))
    summary = summarise(outcomes)
    with atomic(tsv) as partial:
        summary.to_csv(partial, sep="\t", index=False, na_rep="NA", float_format="%.6g")
    with atomic(markdown) as partial:
        partial.write_text(render_markdown(summary), "utf-8")
    with atomic(plot) as partial:
        save_plot(summary, partial)
    # Timings go to the log, so that a seed always gives the same tables.
    print(outcomes.groupby("method")[["cpu_seconds"]].sum().round(1))


if __name__ == "__main__":
    with stamping():
        app(standalone_mode=False)

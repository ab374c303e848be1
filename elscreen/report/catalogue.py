"""Which figures a run has, under the names of their files."""

from collections.abc import Callable
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from elscreen.core.wording import probability, shorten
from elscreen.report import prediction
from elscreen.report.figures import study
from elscreen.report.figures.chart import Chart, as_figure
from elscreen.report.figures.genes import Pictures, pictures_of
from elscreen.report.figures.heatmap import heatmap_figure
from elscreen.report.run import Run
from elscreen.store.shown import LEADING_GENES

_MOST_SAMPLES, _FEWEST_IN_A_HEATMAP = 600, 3


def charts_of(run: Run) -> dict[str, list[Chart]]:
    """The figures that the page draws too."""
    results, pictures = run.results, pictures_of(run, _MOST_SAMPLES)
    applies = {
        study.volcano: run.has_p_values and run.has("effect"),
        study.clusters: run.has("cluster") and results.cluster_profiles is not None,
        study.phases: run.period and run.has("peak") and len(run.significant),
        study.samples: "pc1" in run.samples,
        study.p_values: run.has_p_values,
        study.profiles: results.profiles is not None and run.config["method"] == "el",
    }
    charts = {make.__name__: make(run) for make, is_there in applies.items() if is_there}
    for name, genes, q in (("genes", run.genes, "q_value"), ("curves", run.curved, "nonlinear_q")):
        best = run.with_values(genes).drop_duplicates("name")[:LEADING_GENES]
        charts[name] = titled_charts(pictures, best, q)[: 2 * LEADING_GENES]
    return {name: each for name, each in charts.items() if each}


def titled_charts(pictures: Pictures, genes: pd.DataFrame, q: str = "q_value") -> list[Chart]:
    """These genes' pictures, each with its name, and its q-value from that column."""
    charts = []
    for gene, own in zip(genes.to_dict("records"), pictures.charts(genes), strict=True):
        remark = f"q = {probability(gene[q])}" * pd.notna(gene[q])
        for chart in own:
            title = ", ".join(filter(None, [shorten(gene["name"]), chart.title]))
            charts.append(chart._replace(title=title, remark=remark, gene=gene["position"]))
    return charts


def figures_of(run: Run, charts: dict[str, list[Chart]]) -> dict[str, Callable[[], Figure]]:
    figures: dict[str, Callable[[], Figure]] = {
        name: partial(as_figure, each, is_wide=name == "volcano") for name, each in charts.items()
    }
    if len(run.with_values(run.significant)) >= _FEWEST_IN_A_HEATMAP:
        figures["heatmap"] = partial(heatmap_figure, pictures_of(run, _MOST_SAMPLES))
    return figures | prediction.figures(run)

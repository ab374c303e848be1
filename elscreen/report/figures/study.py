"""Figures of the study as a whole: the samples, the p-values and validation."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from elscreen.core.arrays import Floats
from elscreen.core.wording import decimal, gene_name, shorten
from elscreen.report.figures.canvas import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PALE,
    THIRDS,
    WIDTH,
    colours_of,
    dots,
    evidence,
    panels,
)
from elscreen.report.figures.genes import by_class, jittered, label_classes
from elscreen.report.questions.base import Viewer
from elscreen.report.run import Run

_MOST_NAMED = 5


def spearman_figure(run: Run) -> Figure:
    genes = run.against_spearman
    figure = Figure(figsize=(WIDTH, 3.3))
    axes = figure.add_axes((0.086, 0.14, 0.64, 0.83))
    x, y = evidence(genes["monotone_p"].to_numpy()), evidence(genes["p_value"].to_numpy())
    neither = ~(genes["both"] | genes["only_screen"] | genes["only_spearman"])
    for members, colour, label in (
        (neither, PALE, "neither"),
        (genes["both"], GREY, "both"),
        (genes["only_spearman"], BLUE, "only the rank test"),
        (genes["only_screen"], ORANGE, f"only {run.screener}"),
    ):
        size = 4.5 if members.sum() <= 30 else 2.6
        label = f"{label} ({members.sum():,})"
        dots(axes, x[members], y[members], colour, label=label, alpha=0.8, markersize=size)
    diagonal = [0, min(x.max(), y.max())]
    axes.plot(diagonal, diagonal, color=INK, linewidth=0.6, linestyle="--")
    axes.set(xlabel=f"{run.words.rank_test}, −log₁₀ p", ylabel=f"{run.screener}, −log₁₀ p")
    axes.margins(y=0.08)
    legend = figure.legend(
        loc="center left", bbox_to_anchor=(0.735, 0.55), title="Found at q < 0.05 by"
    )
    for handle in legend.get_lines():
        handle.set_markersize(5)

    only = np.flatnonzero(genes["only_screen"])
    named = only[np.argsort((x - y)[only], kind="stable")][:_MOST_NAMED]
    _name_points(axes, genes.iloc[named], x[named], y[named])
    return figure


def _name_points(axes: Axes, genes: pd.DataFrame, x: Floats, y: Floats) -> None:
    """The names go in a margin opened on the left, where no point can lie."""
    if genes.empty:
        return
    (_, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    axes.set_xticks([tick for tick in axes.get_xticks() if 0 <= tick <= right])
    names = [shorten(name, 18) for name in map(gene_name, genes["feature"], genes["symbol"])]
    axes.set_xlim(-(0.07 + 0.021 * max(map(len, names))) * right, right)
    height = np.inf
    for k in np.argsort(-y, kind="stable"):
        height = min(y[k], height - 0.055 * (top - bottom))
        axes.text(
            -0.05 * right, height, names[k], ha="right", va="center", fontsize=7, color=ORANGE
        )
        axes.plot([-0.04 * right, x[k]], [height, y[k]], color=ORANGE, linewidth=0.4)


def p_value_figure(run: Run) -> Figure:
    p = np.sort(run.screened["p_value"].dropna().to_numpy())
    figure, (histogram, quantiles) = panels(2, height=2.5)
    counts, edges = np.histogram(p, bins=20, range=(0, 1))
    histogram.bar(edges[:-1], counts, 0.046, align="edge", color=PALE)
    histogram.axhline(len(p) / 20, color=INK, linewidth=0.8, linestyle="--")
    histogram.set(xlabel="p-value", ylabel="genes", title="Histogram")

    # The bulk overlaps itself, so ranks spaced evenly in the logarithm draw the same picture.
    ranks = np.unique(np.geomspace(1, len(p), 500).round().astype(int))
    expected = evidence((ranks - 0.5) / len(p))
    quantiles.plot([0, expected[0]], [0, expected[0]], color=INK, linewidth=0.8, linestyle="--")
    dots(quantiles, expected, evidence(p[ranks - 1]), BLUE, alpha=0.8)
    quantiles.set(xlabel="expected −log₁₀ p", ylabel="observed −log₁₀ p", title="Quantiles")
    return figure


def validation_figure(viewer: Viewer) -> Figure:
    run, (figure, (folds, predictions)) = viewer.run, panels(2, height=2.5)
    _draw_folds(run, folds)

    def scatter(predicted: Floats) -> None:
        dots(predictions, predicted[run.drawn], jittered(viewer, run.y), GREY)
        label_classes(predictions, viewer)
        predictions.set_ylabel(shorten(run.response, 28))

    predictions.set_title("Held-out samples")
    predictions.set_prop_cycle(color=THIRDS)
    run.family.draw_held_out(predictions, run.results.held_out, scatter)
    return figure


def _draw_folds(run: Run, axes: Axes) -> None:
    scores = run.summary["validation"]
    predictors = {
        "this\nmodel": scores,
        **({} if run.results.stack is None else {"selected\ngenes": scores["additive"]}),
        "linear\nmodel": scores["linear_baseline"],
        "no\ngenes": scores["covariates_only"],
    }
    for k, score in enumerate(predictors.values()):
        colour, values = ORANGE if k == 0 else GREY, np.array(score["folds"])
        dots(axes, k + np.linspace(-0.12, 0.12, len(values)), values, colour, markersize=4)
        axes.plot([k - 0.2, k + 0.2], [score["value"]] * 2, color=colour)
        axes.text(k + 0.24, score["value"], decimal(score["value"]), va="center", fontsize=7.5)
    axes.set_xticks(range(len(predictors)), list(predictors))
    axes.set(
        xlim=(-0.4, len(predictors) - 0.2),
        ylabel=run.family.metric_title,
        title="Each fold, and the mean",
    )


_MOST_BARS, _MOST_DOTS = 150, 3000


def samples_figure(run: Run) -> Figure:
    figure, (bars, components) = panels(2, height=2.5, top=0.55)
    samples, (group, names) = run.samples, run.sample_groups
    colours = colours_of(len(names))
    order = np.lexsort((run.picture.points, group))
    barred, dotted = (
        order[np.linspace(0, len(order) - 1, min(len(order), most)).astype(int)]
        for most in (_MOST_BARS, _MOST_DOTS)
    )
    for k, colour in enumerate(colours):
        at = np.flatnonzero(group[barred] == k)
        rows = samples.iloc[barred[at]]
        bars.vlines(at, rows["low"], rows["high"], color=colour, linewidth=0.3)
        width = min(120 / len(barred), 4)
        bars.vlines(
            at, rows["lower_quartile"], rows["upper_quartile"], color=colour, linewidth=width
        )
        bars.plot(at, rows["median"], "_", color="black", markersize=width, markeredgewidth=0.8)
        rows = samples.iloc[dotted[group[dotted] == k]]
        dots(components, rows["pc1"].to_numpy(), rows["pc2"].to_numpy(), colour)
    bars.set(title="Each sample’s values", xlabel="samples", ylabel="expression", xticks=[])
    components.set(title="Principal components", xlabel="first", ylabel="second")
    keys = [Line2D([], [], color=colour, linewidth=4) for colour in colours]
    figure.legend(keys, names, loc="upper left", ncols=6)
    return figure


def whole_samples_figure(viewer: Viewer) -> Figure:
    """Each sample's depth or spread against the response."""
    run = viewer.run
    figure, grid = panels(len(run.sample_effects), height=2.3)
    for axes, name in zip(grid, run.sample_effects, strict=True):
        values = run.samples[name].to_numpy(float)
        if run.family.labels:
            by_class(axes, run, values)
        else:
            dots(axes, run.y if run.model.response_is_time else run.picture.points, values, GREY)
            axes.set_xlabel(shorten(run.picture.title, 30))
        unit = "counts" if name == "depth" else "relative to the usual"
        axes.set(title=f"Each sample’s {name}", ylabel=unit)
    return figure

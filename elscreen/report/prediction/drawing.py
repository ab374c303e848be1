"""The figures of the signature, of the cross-validation and of the selected genes' curves."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from elscreen.core.linear import as_columns
from elscreen.core.wording import decimal, percent, shorten
from elscreen.report.figures.canvas import BLUE, GREY, ORANGE, colours_of, dots, panels
from elscreen.report.figures.chart import Chart, Mark, as_figure
from elscreen.report.prediction.sentences import adjusters, judged
from elscreen.report.prediction.tables import named
from elscreen.report.run import Run

_MOST_CURVES = 12
_GUIDE: dict[str, Any] = {"color": GREY, "linewidth": 0.8, "linestyle": "--"}


def figures(run: Run) -> dict[str, Callable[[], Figure]]:
    has_curves = run.results.model is not None and len(run.results.selected) > 0
    wanted = {
        "signature": (_signature, judged(run)),
        "validation": (_validation, run.summary["validation"]["metric"]),
        "components": (_components, has_curves),
    }
    return {name: partial(draw, run) for name, (draw, applies) in wanted.items() if applies}


def draw_curves(axes: Axes, curves: pd.DataFrame) -> None:
    """ROC curves, or Kaplan-Meier curves with the numbers at risk, as `score_curves` gives them."""
    each = list(curves.groupby("curve", sort=False))
    colours = colours_of(len(each))
    if "at_risk" not in curves:
        for (name, curve), colour in zip(each, colours, strict=True):
            axes.plot(curve["x"], curve["y"], color=colour, label=shorten(str(name), 16))
        axes.axline((0, 0), (1, 1), **_GUIDE)
        axes.set(title="ROC curve", xlabel="1 − specificity", ylabel="sensitivity")
    else:
        times = axes.xaxis.get_major_locator().tick_values(0, curves["x"].max())[:-1]
        for k, ((name, curve), colour) in enumerate(zip(each, colours, strict=True)):
            axes.step(curve["x"], curve["y"], where="post", color=colour, label=name)
            counts = np.append(curve["at_risk"], 0)[np.searchsorted(curve["x"], times)]
            for time, count in zip(times, counts, strict=True):
                axes.text(time, -0.1 - 0.08 * k, f"{count:,}", color=colour, ha="center", size=7)
        axes.set(title="Kaplan-Meier, and numbers at risk", xlabel="time", ylabel="event-free")
        axes.set(xticks=times, yticks=[0, 0.5, 1], ylim=(-0.22, 1.03))
    if 1 < len(each) <= _MOST_CURVES:
        axes.legend(loc="best", handlelength=1)


def _signature(run: Run) -> Figure:
    about, response = judged(run), run.results.response
    figure, (samples, sizes) = panels(2, height=2.7)
    if (curves := run.results.signature_curves) is not None:
        draw_curves(samples, curves)
    else:
        dots(samples, run.samples["held_out_signature"], response.y, BLUE)
        samples.set(title="Held-out samples", xlabel="score", ylabel=shorten(run.response, 28))
    points, names = pd.DataFrame(about["by_size"]), adjusters(run)
    sizes.plot(points["size"], points["value"], "-s", color=ORANGE, markersize=3)
    whole = about["signature_with_covariates"]
    sizes.vlines(points["size"].max(), whole["low"], whole["high"], ORANGE, linewidth=0.8)
    floor = about["covariates_only"]["value"] if names else about["chance"]
    sizes.axhline(floor, **_GUIDE)
    label = "covariates alone" if names else "chance"
    sizes.annotate(label, (0, floor), (4, 3), textcoords="offset points", color=GREY)
    title = "By its size" + ", with the covariates" * bool(names)
    sizes.set(title=title, xlabel="genes", ylabel=response.metric_title, xlim=(0, None))
    sizes.locator_params("x", integer=True)
    return figure


def _validation(run: Run) -> Figure:
    scores, response, predicted = (
        run.summary["validation"],
        run.results.response,
        run.results.held_out,
    )
    figure, (folds, *samples) = panels(1 if run.is_survival else 2, height=2.5)
    models = {
        "full\nmodel": scores,
        **({} if run.results.stack is None else {"selected\ngenes": scores["additive"]}),
        "linear\nmodel": scores["linear_baseline"],
        "no\ngenes": scores["covariates_only"],
    }
    for k, score in enumerate(models.values()):
        colour, values = GREY if k else ORANGE, np.array(score["folds"])
        dots(folds, k + np.linspace(-0.12, 0.12, len(values)), values, colour, markersize=4)
        folds.plot([k - 0.2, k + 0.2], [score["value"]] * 2, color=colour)
        folds.text(k + 0.24, score["value"], decimal(score["value"]), va="center", size=7.5)
    folds.set_xticks(range(len(models)), list(models))
    folds.set(title="Each fold, and the mean", ylabel=response.metric_title)
    folds.set_xlim(-0.4, len(models) - 0.2)
    for axes in samples:
        axes.set(title="The full model’s held-out samples", xlabel="predicted", ylabel="observed")
        if response.labels:
            named_class = predicted.argmax(axis=1) if predicted.ndim > 1 else predicted > 0.5
            _draw_confusion(axes, response.y, named_class, response.labels)
        else:
            dots(axes, predicted, response.y, GREY)
            axes.axline((response.y.mean(),) * 2, slope=1, **_GUIDE)
    return figure


def _draw_confusion(
    axes: Axes, true: np.ndarray, predicted: np.ndarray, labels: tuple[str, ...]
) -> None:
    places, size, one_hot = range(len(labels)), min(8, 50 / len(labels)), np.eye(len(labels))
    counts = one_hot[true.astype(int)].T @ one_hot[predicted.astype(int)]
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    axes.pcolormesh(places, places, shares, cmap="Blues", vmin=0, vmax=1.6)
    for (row, column), count in np.ndenumerate(counts):
        axes.text(column, row, f"{count:.0f}", ha="center", va="center", size=size)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(places, [shorten(label, 8) for label in labels], size=0.8 * size)
    axes.invert_yaxis()


def _components(run: Run) -> Figure:
    model, labels, charts = run.results.model, run.results.response.labels, []
    assert model is not None
    titles = (run.index, "effect of one unit") if model.varying else ("expression", "fitted effect")
    for gene in named(run, run.results.selected[:_MOST_CURVES]):
        j = int(np.flatnonzero(model.features == gene["position"])[0])
        curves = as_columns(model.curves[j]).T
        each = zip(
            curves, colours_of(len(curves)), labels if len(curves) > 1 else [""], strict=True
        )
        marks = [
            Mark("line", model.grids[j], curve, colour, label) for curve, colour, label in each
        ]
        charts.append(
            Chart(gene["name"], *titles, marks, remark=f"{percent(gene['share'])} of the fit")
        )
    return as_figure(charts)

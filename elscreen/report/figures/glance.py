"""The significant genes at a glance: the volcano plot, the heatmaps and the phases."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from elscreen.core.arrays import Floats
from elscreen.core.defaults import LEVEL
from elscreen.core.linear import mid_ranks
from elscreen.core.wording import gene_name, shorten, significant
from elscreen.findings.gene_groups import standardised
from elscreen.report.figures.canvas import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PALE,
    WIDTH,
    colours_of,
    dots,
    evidence,
    panels,
)
from elscreen.report.run import Run

_LOW_TO_HIGH = LinearSegmentedColormap.from_list("", ["#123f5e", BLUE, "white", ORANGE, "#85340d"])
_MOST_COLUMNS, _MOST_ROWS, _MOST_NAMED_ROWS, _MOST_STRIPS = 300, 1000, 30, 4
_NAMED_LEADERS, _NAMED_MISSED = 6, 4
_BACKING = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.6}
_REACH = 2.5  # standard deviations, at the ends of the colour scale


def volcano_figure(run: Run) -> Figure:
    genes = run.against_spearman.dropna(subset="effect")
    figure = Figure(figsize=(WIDTH, 3.3))
    axes = figure.add_axes((0.086, 0.14, 0.64, 0.83))
    x, y = genes["effect"].to_numpy(), evidence(genes["p_value"].to_numpy())
    for members, colour, label in (
        (genes["q_value"] >= LEVEL, PALE, "not significant"),
        (genes["both"], BLUE, f"q < {LEVEL}"),
        (genes["only_screen"], ORANGE, f"q < {LEVEL}, only {run.screener}"),
    ):
        size = 4.5 if members.sum() <= 30 else 2.6
        label = f"{label} ({members.sum():,})"
        if members.any():
            dots(axes, x[members], y[members], colour, label=label, alpha=0.8, markersize=size)
    axes.set(xlabel=shorten(run.effect_title, 70), ylabel="−log₁₀ p")
    axes.margins(0.08)
    for handle in figure.legend(loc="center left", bbox_to_anchor=(0.735, 0.55)).get_lines():
        handle.set_markersize(5)
    named = [
        run.significant[:3],
        run.leaders[:_NAMED_LEADERS],
        run.missed[run.missed["holds"]][:_NAMED_MISSED],
    ]
    _name_points(axes, pd.concat(named).dropna(subset="effect").drop_duplicates("position"))
    return figure


def _name_points(axes: Axes, genes: pd.DataFrame) -> None:
    """Write each name beside its point, unless it would cover an earlier one."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    taken: list[tuple[float, float, float]] = []
    for gene in genes[genes["q_value"] < LEVEL].itertuples():
        name = shorten(gene_name(gene.feature, gene.symbol), 16)
        across = (gene.effect - left) / (right - left)
        up, width = float(evidence(gene.p_value) - bottom) / (top - bottom), 0.0135 * len(name)
        for start in (across + 0.012, across - 0.012 - width):
            is_free = all(abs(up - y) > 0.04 or start > b or start + width < a for a, b, y in taken)
            if is_free and 0 < start < 1.02 - width:
                taken.append((start, start + width, up))
                at, side = (start, "left") if start > across else (start + width, "right")
                axes.text(
                    at,
                    up,
                    name,
                    transform=axes.transAxes,
                    ha=side,
                    va="center",
                    fontsize=7,
                    bbox=_BACKING,
                )
                break


def heatmap_figure(run: Run) -> Figure:
    genes, values = run.grouped
    strips = _strips(run)
    # Within a class, samples are in the order of the sheet's columns.
    order = np.lexsort([_codes(column)[0] for column in reversed(strips.values())])
    bins = np.array_split(order, min(len(order), _MOST_COLUMNS))
    standard = standardised(values)
    cells = np.column_stack([standard[:, each].mean(axis=1) for each in bins])

    height, band = float(np.clip(0.13 * len(genes), 0.8, 3.6)), 0.17
    total = height + band * len(strips) + 0.55
    figure = Figure(figsize=(WIDTH, total))

    def box(bottom: float, tall: float) -> Axes:
        return figure.add_axes((0.14, bottom / total, 0.6, tall / total), xticks=[])

    main = box(0.42, height)
    _draw_cells(figure, main, cells, (0.14, 0.2 / total, 0.2, 0.07 / total))
    sizes = genes.groupby("group", sort=False).size()
    edges = np.append(0, sizes.cumsum()) - 0.5
    main.hlines(edges[1:-1], -0.5, len(bins) - 0.5, color=INK, linewidth=0.6)
    if len(genes) <= _MOST_NAMED_ROWS:
        main.set_yticks(range(len(genes)), [shorten(name, 14) for name in genes["name"]])
    else:
        is_tall = sizes.to_numpy() > len(genes) / 40
        names = np.array([f"group {k}" if k else "others" for k in sizes.index])
        main.set_yticks(((edges[1:] + edges[:-1]) / 2)[is_tall], names[is_tall])

    keys: list[Any] = []
    for k, (name, column) in enumerate(strips.items()):
        strip = box(total - 0.08 - band * (k + 1), 0.8 * band)
        colours, legend = _strip_colours(column, k)
        strip.imshow([[colours[each].mean(axis=0) for each in bins]], **_AS_CELLS)
        strip.set_yticks([0], [shorten(name, 16)])
        strip.tick_params(length=0)
        strip.spines[:].set_visible(False)
        keys += [Patch(color="none", label=shorten(name, 20)), *legend]
    figure.legend(handles=keys[: int(total / 0.15)], loc="upper left", bbox_to_anchor=(0.75, 1.0),
                  fontsize=7, labelspacing=0.25, handlelength=1)  # fmt: skip
    return figure


_AS_CELLS: dict[str, Any] = {"aspect": "auto", "interpolation": "none"}


def _draw_cells(figure: Figure, axes: Axes, cells: Floats, key: tuple[float, ...] | None) -> None:
    image = axes.imshow(cells, cmap=_LOW_TO_HIGH, vmin=-_REACH, vmax=_REACH, **_AS_CELLS)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    if key is not None:
        left, bottom, width, height = key
        bar = figure.add_axes((left, bottom, width, height))
        figure.colorbar(image, bar, orientation="horizontal", ticks=[-2, 0, 2])
        bar.text(1.05, 0.5, "standard deviations from the gene’s mean", transform=bar.transAxes,
                 va="center", fontsize=7)  # fmt: skip


def _strips(run: Run) -> dict[str, pd.Series]:
    """The response, then the sheet's telling columns."""
    picture = run.picture
    response: Any = picture.points
    if run.family.labels:
        response = pd.Categorical.from_codes(run.y.astype(np.int64), run.results.response.labels)
    strips = {picture.title: pd.Series(response)}
    if run.index is not None:
        strips[run.index_name] = pd.Series(run.index)
    sheet = {} if run.results.sheet is None else dict(run.results.sheet.items())
    return dict([*(strips | sheet | strips).items()][: _MOST_STRIPS + 1])


def _codes(column: pd.Series) -> tuple[Floats, list[str]]:
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(float), []
    labels = pd.Categorical(column.where(column != ""))
    return np.where(labels.codes < 0, np.nan, labels.codes), list(labels.categories)


def _strip_colours(column: pd.Series, place: int) -> tuple[Floats, list[Patch]]:
    """Samples × RGB, which is white where missing; and the legend's entries."""
    values, labels = _codes(column)
    is_seen, colours = ~np.isnan(values), np.ones((len(values), 3))
    if labels:
        palette = colours_of(len(labels), place)
        colours[is_seen] = np.array([to_rgb(each) for each in palette])[values[is_seen].astype(int)]
        keys = list(zip(palette, labels, strict=True))[:12]
    else:
        light, dark = np.array(to_rgb("#e4e7eb")), np.array(to_rgb(INK))
        colours[is_seen] = light + mid_ranks(values[is_seen])[:, None] * (dark - light)
        keys = [("#e4e7eb", significant(np.nanmin(values))), (INK, significant(np.nanmax(values)))]
    return colours, [Patch(color=colour, label=shorten(label, 20)) for colour, label in keys]


def peaks_figure(run: Run) -> Figure:
    """The significant genes' fitted curves, in the order of their peaks. Each group has a panel."""
    curves, times = _significant_curves(run), run.results.curve_times
    assert times is not None
    curves = curves[:: -(-len(curves) // _MOST_ROWS)]
    curves = curves - curves.mean(axis=2, keepdims=True)
    curves /= np.maximum(curves.std(axis=(1, 2), keepdims=True), 1e-12)
    first = curves[:, 0]
    # Among genes with one peak, those that lean to earlier times come first.
    lean = np.maximum(first, 0) @ np.arange(len(times)) / np.maximum(first, 1e-9).sum(axis=1)
    curves = curves[np.lexsort((lean, first.argmax(axis=1)))]

    height = float(np.clip(0.12 * len(curves), 0.8, 3.2))
    figure, width = Figure(figsize=(WIDTH, height + 1.15)), 0.84 / curves.shape[1]
    unit, ticks = 1 / figure.get_figheight(), np.arange(0, len(times), -(-len(times) // 6))
    for k, label in enumerate(run.group_labels or [""]):
        axes = figure.add_axes((0.086 + k * width, 0.88 * unit, 0.95 * width, height * unit))
        key = None if k else (0.086, 0.2 * unit, 0.2, 0.07 * unit)
        _draw_cells(figure, axes, curves[:, k], key)
        axes.set_xticks(ticks, [significant(time) for time in times[ticks]])
        axes.set(xlabel=shorten(run.response, 30), yticks=[], title=shorten(label, 24))
        axes.set_ylabel("" if k else "genes")
    return figure


def phases_figure(run: Run) -> Figure:
    period, genes = run.config["period"], run.significant
    figure, (axes,) = panels(1, height=2.3, top=0.55 if run.group_labels else 0.3)
    edges = np.linspace(0, period, 25 if len(genes) > 100 else 13)
    colours = colours_of(len(run.group_labels))
    for label, colour in zip(run.results.group_labels, colours, strict=True):
        counts = np.histogram(genes[f"peak_{label}"].dropna(), edges)[0]
        axes.stairs(counts, edges, color=colour, linewidth=1.6, label=shorten(label, 14))
    if run.group_labels:
        figure.legend(loc="upper left", ncols=4)
    else:
        counts = np.histogram(genes["peak"].dropna(), edges)[0]
        axes.bar(edges[:-1], counts, 0.92 * edges[1], align="edge", color=GREY)
    axes.set(xlabel=f"peak, in {shorten(run.response, 30)}", ylabel="genes", xlim=(0, period))
    axes.set_xticks(np.linspace(0, period, 5))
    return figure


def _significant_curves(run: Run) -> Floats:
    assert run.results.curves is not None
    curves = run.results.curves[run.significant["position"].to_numpy()].astype(float)
    return np.nan_to_num(curves)

"""The heatmap's order and its strips of samples, for the page too, and the heatmap as a file."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap, to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from elscreen.core.arrays import Ints
from elscreen.core.linear import centred, mid_ranks, spreads
from elscreen.core.wording import shorten, significant
from elscreen.report.figures.canvas import BLUE, INK, ORANGE, WIDTH, colours_of
from elscreen.report.figures.genes import Pictures
from elscreen.report.run import Run

LOW_TO_HIGH = LinearSegmentedColormap.from_list("", ["#123f5e", BLUE, "white", ORANGE, "#85340d"])
REACH = 2.5  # standard deviations, at the ends of the colour scale
_MOST_ROWS, _MOST_NAMED_ROWS, _MOST_STRIPS, _MOST_KEYS = 300, 30, 4, 12
_AS_CELLS: dict[str, Any] = {"aspect": "auto", "interpolation": "none"}
_GREYS = LinearSegmentedColormap.from_list("", ["#e4e7eb", INK])


class Strip(NamedTuple):
    title: str
    colours: list[str]  # of the heatmap's columns
    keys: list[tuple[str, str]]  # label and colour


def row_order(run: Run, genes: pd.DataFrame) -> Ints:
    """By cluster, then by the time of the peak or by class and direction, then by rank."""
    keys = genes.reindex(columns=["cluster", "peak", "class", "sign"]).reset_index(drop=True)
    if run.period and run.groups:
        keys["peak"] = genes[f"peak_{run.groups[0]}"].to_numpy()
    return keys.sort_values(list(keys), ascending=[True, True, True, False]).index.to_numpy()


def columns_of(pictures: Pictures) -> tuple[Ints, list[Strip]]:
    """The order of the drawn samples, and the strips above them."""
    run, y = pictures.run, pictures.y % (pictures.run.period or np.inf)
    variables = {run.response: pd.Series(y if run.period else pictures.y)}
    if run.classes[1]:
        variables[run.response] = pd.Categorical.from_codes(pictures.classes, run.classes[1])
    if run.is_survival:
        variables["outcome"] = np.array(run.sample_kinds[1])[run.sample_kinds[0][run.stored]]
    if run.groups or run.index:
        name, column = (run.index, "index") if run.index else (run.config["group"], "group")
        variables = {name: pictures.samples[column]} | variables
    sheet = {} if run.results.sheet is None else dict(run.results.sheet.items())
    table = pd.DataFrame({name: pd.Series(v).array for name, v in (variables | sheet).items()})
    table = table.iloc[pictures.drawn, :_MOST_STRIPS].reset_index(drop=True)
    ordered = table.sort_values(list(table), kind="stable")
    strips = [_strip(name, each, k) for k, (name, each) in enumerate(ordered.items())]
    return ordered.index.to_numpy(), strips


def _strip(title: str, column: pd.Series, place: int) -> Strip:
    if pd.api.types.is_numeric_dtype(column):
        shades = _GREYS(mid_ranks(column.fillna(column.median()).to_numpy(float)))
        colours = np.where(column.isna(), "#ffffff", [to_hex(each) for each in shades])
        keys = [(significant(column.min()), to_hex(_GREYS(0))), (significant(column.max()), INK)]
    else:
        labels = pd.Categorical(column.where(column != ""))
        palette = colours_of(len(labels.categories), place)
        colours = np.array([*palette, "#ffffff"])[labels.codes]
        keys = list(zip(map(shorten, labels.categories), palette, strict=True))[:_MOST_KEYS]
    return Strip(shorten(title, 40), colours.tolist(), keys)


def heatmap_figure(pictures: Pictures) -> Figure:
    genes = pictures.run.with_values(pictures.run.significant)[:_MOST_ROWS]
    genes = genes.iloc[row_order(pictures.run, genes)]
    order, strips = columns_of(pictures)
    cells = centred(pictures.values(genes)[:, pictures.drawn[order]])
    cells /= spreads(cells.T)[:, None]

    height, band = float(np.clip(0.13 * len(genes), 0.8, 3.6)), 0.17
    total = height + band * len(strips) + 0.55
    figure, keys = Figure(figsize=(WIDTH, total)), []
    main = figure.add_axes((0.14, 0.42 / total, 0.6, height / total), xticks=[], yticks=[])
    image = main.imshow(cells, LOW_TO_HIGH, vmin=-REACH, vmax=REACH, **_AS_CELLS)
    if len(genes) <= _MOST_NAMED_ROWS:
        main.set_yticks(range(len(genes)), [shorten(name, 14) for name in genes["name"]])
    elif pictures.run.has("cluster"):
        sizes = genes.groupby("cluster").size()
        main.set_yticks(sizes.cumsum() - (sizes + 1) / 2, [f"cluster {k:.0f}" for k in sizes.index])
        main.hlines(sizes.cumsum().iloc[:-1] - 0.5, -0.5, len(order) - 0.5, INK, linewidth=0.6)
    for k, strip in enumerate(strips):
        axes = figure.add_axes((0.14, 1 - (0.08 + band * (k + 1)) / total, 0.6, 0.8 * band / total))
        axes.imshow([[to_rgb(each) for each in strip.colours]], **_AS_CELLS)
        axes.set(xticks=[], yticks=[0], yticklabels=[shorten(strip.title, 16)])
        entries = [(strip.title, "none"), *strip.keys]
        keys += [Patch(color=colour, label=shorten(label, 20)) for label, colour in entries]
    for axes in figure.axes:
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    bar = figure.add_axes((0.14, 0.2 / total, 0.2, 0.07 / total))
    figure.colorbar(image, bar, orientation="horizontal", ticks=[-2, 0, 2])
    figure.text(0.35, 0.2 / total, "standard deviations from the gene’s mean", fontsize=7)
    place: dict[str, Any] = {"bbox_to_anchor": (0.75, 1.0), "labelspacing": 0.25, "handlelength": 1}
    figure.legend(handles=keys[: int(total / 0.15)], loc="upper left", fontsize=7, **place)
    return figure

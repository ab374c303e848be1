"""A chart as plain data. Matplotlib draws it for the files, and assets/chart.js for the page."""

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from elscreen.core.wording import shorten
from elscreen.report.figures.canvas import GREY, WIDTH, dots, panels

_LETTERS_AN_INCH = 15


class Mark(NamedTuple):
    """NaN breaks a line. An area is a closed outline. Names are written beside their points."""

    kind: Literal["dots", "line", "area", "names"]
    x: Any
    y: Any
    colour: str
    label: str = ""  # in the legend
    names: Sequence[str] = ()  # of the points
    width: float = 1.6


class Chart(NamedTuple):
    title: str
    x_title: str
    y_title: str
    marks: list[Mark]
    ticks: Sequence[tuple[float, str]] = ()  # named places on the x axis
    remark: str = ""
    gene: int | None = None  # the position of the gene that it shows


def as_data(chart: Chart) -> dict[str, Any]:
    marks = [mark._replace(x=rounded(mark.x), y=rounded(mark.y))._asdict() for mark in chart.marks]
    return chart._asdict() | {"marks": marks}


def rounded(values: Any, level: float = np.inf) -> list[Any]:
    """For JSON, which has no NaN: to six digits, unless that would lift a number to `level`."""
    numbers = pd.Series(values).to_numpy(float, na_value=np.nan).tolist()
    short = [float(f"{each:.6g}") if math.isfinite(each) else None for each in numbers]
    return [
        v if s is not None and v < level <= s else s for v, s in zip(numbers, short, strict=True)
    ]


def as_figure(charts: list[Chart], is_wide: bool = False) -> Figure:
    keys = {mark.label: mark.colour for chart in charts for mark in chart.marks if mark.label}
    labels = [shorten(label, 50) for label in keys]
    room = _LETTERS_AN_INCH * WIDTH * (1 if is_wide or len(charts) > 1 else 0.5)
    columns = max(int(room / (6 + max(map(len, labels), default=0))), 1)
    top = 0.3 + 0.2 * -(-len(keys) // columns)
    if is_wide:
        figure = Figure(figsize=(WIDTH, 3.3 + top))
        grid = [figure.add_axes((0.086, 0.5 / (3.3 + top), 0.89, 2.9 / (3.3 + top)))]
    else:
        figure, grid = panels(len(charts), height=2.3, top=top + 0.1)
    for axes, chart in zip(grid, charts, strict=True):
        _draw(axes, chart)
    if keys:
        handles = [Line2D([], [], color=colour, linewidth=4) for colour in keys.values()]
        figure.legend(handles, labels, loc="upper left", ncols=columns, handlelength=1)
    return figure


def _draw(axes: Axes, chart: Chart) -> None:
    is_few = sum(len(mark.x) for mark in chart.marks if mark.kind == "dots") <= 40
    style = {"markersize": 4.5, "alpha": 0.85} if is_few else {}
    for mark in chart.marks:
        if mark.kind == "dots":
            dots(axes, mark.x, mark.y, mark.colour, **style)
        elif mark.kind == "line":
            axes.plot(mark.x, mark.y, color=mark.colour, linewidth=mark.width)
        elif mark.kind == "area":
            axes.fill(mark.x, mark.y, color=mark.colour, alpha=0.35, linewidth=0)
    room = int(_LETTERS_AN_INCH * axes.bbox.width / axes.figure.dpi)
    if chart.ticks:
        places, labels = zip(*chart.ticks, strict=True)
        is_turned = room // len(labels) < min(max(map(len, labels)), 6)
        most = 7 if is_turned else room // len(labels)
        axes.set_xticks(places, [shorten(text, most) for text in labels], rotation=45 * is_turned)
    # Ids often differ in their last digits, so the type size gives way before the name does.
    title = shorten(chart.title, int(1.3 * room))
    size = 8.5 * min(1.0, 0.8 * room / max(len(title), 1))
    axes.set_title(title, fontweight="bold", fontsize=size, pad=13)
    if chart.remark:
        remark = shorten(chart.remark, int(1.3 * room))
        axes.text(0, 1.03, remark, transform=axes.transAxes, color=GREY, fontsize=7)
    axes.set(xlabel=shorten(chart.x_title, room + 8), ylabel=shorten(chart.y_title, 30))
    _write_names(axes, [mark for mark in chart.marks if mark.kind == "names"], 0.9 / room)


def _write_names(axes: Axes, marks: list[Mark], letter: float) -> None:
    """Write each name beside its point, unless it would cover an earlier one."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    taken: list[tuple[float, float, float]] = []
    line = 0.11 * axes.figure.dpi / axes.bbox.height
    for mark in marks:
        for x, y, name in zip(mark.x, mark.y, mark.names, strict=True):
            name = shorten(name, 16)
            across, up, width = (x - left) / (right - left), (y - bottom) / (top - bottom), letter
            width *= len(name)
            for start, side in ((across + letter, "left"), (across - letter - width, "right")):
                beside = [(a, b) for a, b, height in taken if abs(up - height) <= line]
                is_free = all(start > b or start + width < a for a, b in beside)
                if is_free and 0 < start < 1.02 - width:
                    taken.append((start, start + width, up))
                    style = {"ha": side, "va": "center", "fontsize": 7, "color": mark.colour}
                    at = start + width * (side == "right")
                    axes.text(at, up, name, style, transform=axes.transAxes)
                    break

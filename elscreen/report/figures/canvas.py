"""The figures' look, and their way into files and into the page."""

import base64
import io
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from elscreen.core.arrays import Floats
from elscreen.report.figures.fonts import FAMILY, family_for

INK, GREY, PALE, BLUE, ORANGE = "#1f2933", "#7b8794", "#b8c1cc", "#1f6391", "#c8551b"
THIRDS = (BLUE, GREY, ORANGE)
WIDTH = 7.2  # inches: a journal's two columns

_MOST_VECTOR_POINTS = 1500  # in one figure
_PRINT_DPI, _LEAST_DPI = 300, 90
_MOST_PAGE_BYTES = 150_000  # beyond this, a figure's rasterised points are coarser in the page

_STYLE = {
    "font.size": 8,
    "font.sans-serif": [FAMILY, "Helvetica", "Arial"],
    "text.parse_math": False,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "lines.linewidth": 1.6,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "elscreen",
    **{f"{axis}tick.color": GREY for axis in "xy"},
    **{f"{axis}tick.labelcolor": "#52606d" for axis in "xy"},
    **{f"{axis}tick.labelsize": 7 for axis in "xy"},
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
}


@contextmanager
def figure_style() -> Iterator[None]:
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # The SVG keeps such a character as text, for the viewer's fonts to draw.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support .* natively")
        yield


def panels(count: int, height: float = 2.1, top: float = 0.3) -> tuple[Figure, list[Axes]]:
    """A grid with margins fixed in inches, which is several times quicker than a fitted one."""
    columns = count if count <= 3 else 2 if count == 4 else 3 if count <= 9 else 4
    rows, height = math.ceil(count / columns), height * (0.8 if columns == 4 else 1.0)
    width = WIDTH / max(columns, 2)
    full_width, full_height = width * columns, height * rows + top - 0.3
    figure, axes = Figure(figsize=(full_width, full_height)), []
    for k in range(count):
        left, bottom = k % columns * width + 0.62, (rows - 1 - k // columns) * height + 0.45
        box = left / full_width, bottom / full_height
        axes.append(
            figure.add_axes((*box, (width - 0.74) / full_width, (height - 0.75) / full_height))
        )
        axes[-1].locator_params(nbins=4)
    return figure, axes


def dots(axes: Axes, x: Floats, y: Floats, colour: str, **style: Any) -> None:
    crowding = min(1.0, (150 / max(len(x), 1)) ** 0.25)
    usual: dict[str, Any] = {
        "markersize": 3.4 * max(crowding, 0.45),
        "alpha": 0.6 * max(crowding, 0.4),
    }
    axes.plot(x, y, "o", color=colour, markeredgewidth=0, **(usual | style))


def sample_figure() -> Figure:
    """One with the usual kinds of text and marks."""
    figure, (axes,) = panels(1)
    many = np.ones(_MOST_VECTOR_POINTS + 1)
    dots(axes, many, many, BLUE, label="a")
    axes.set_title("b", fontweight="bold")
    axes.legend(loc="upper left")
    return figure


def colours_of(count: int, place: int = 0) -> list[str]:
    """Colours for so many classes. `place` tells apart the variables that share a figure."""
    if place == 0 and count <= 3:
        return list(THIRDS) if count == 3 else [BLUE, ORANGE][:count]
    palette = colormaps["tab20" if count > 10 else "Set2" if place else "tab10"]
    return [to_hex(palette((2 * max(place - 1, 0) + k) % palette.N)) for k in range(count)]


def evidence(p: Any) -> Any:
    return -np.log10(np.maximum(p, 1e-300))


def save_figure(figure: Figure, stem: Path) -> str:
    """Write the PDF and the SVG, and return a data URL of bounded size for the page."""
    clouds = [line for axes in figure.axes for line in axes.lines if line.get_marker() == "o"]
    is_crowded = sum(np.size(cloud.get_xdata()) for cloud in clouds) > _MOST_VECTOR_POINTS
    if is_crowded:
        _rasterise_together(figure, clouds)
    svg = as_svg(figure)
    stem.with_suffix(".svg").write_bytes(svg.encode())
    with matplotlib.rc_context({"font.sans-serif": [family_for(svg)]}):
        figure.savefig(stem.with_suffix(".pdf"), dpi=_PRINT_DPI, metadata={"CreationDate": None})
    if is_crowded and len(svg) > _MOST_PAGE_BYTES:
        svg = as_svg(figure, max(_PRINT_DPI * _MOST_PAGE_BYTES // len(svg), _LEAST_DPI))
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()


def _rasterise_together(figure: Figure, clouds: list[Line2D]) -> None:
    """Move the points into one layer behind all panels. Each layer costs a whole page's pixels."""
    for axes in figure.axes:
        axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim(), facecolor="none")
    for cloud in clouds:
        cloud.remove()
        figure.add_artist(cloud).set(zorder=-1, rasterized=True)


def as_svg(figure: Figure, dpi: int = _PRINT_DPI) -> str:
    buffer = io.StringIO()
    figure.savefig(buffer, format="svg", dpi=dpi, metadata={"Date": None})
    return buffer.getvalue()

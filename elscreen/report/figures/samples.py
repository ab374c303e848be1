"""Each sample's distribution, and the first two principal components, by the response."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from elscreen.core.linear import mid_ranks
from elscreen.core.wording import shorten
from elscreen.report.figures.canvas import BLUE, ORANGE, THIRDS, dots, panels
from elscreen.report.run import Run

_MOST_BARS, _MOST_DOTS = 150, 3000


def samples_figure(run: Run) -> Figure:
    figure, (bars, components) = panels(2, height=2.5, top=0.55)
    samples, (group, names) = run.samples, _groups(run)
    colours = {2: [BLUE, ORANGE], 3: list(THIRDS)}.get(len(names)) or [
        to_hex(colormaps["tab10" if len(names) <= 10 else "tab20"](k % 20))
        for k in range(len(names))
    ]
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


def _groups(run: Run) -> tuple[np.ndarray, list[str]]:
    """The classes, or else the thirds of the response."""
    picture = run.picture
    if picture.ticks:
        return picture.points.astype(int), [shorten(label, 14) for _, label in picture.ticks]
    names = [f"{part} {shorten(picture.title, 20)}" for part in ("low", "middle", "high")]
    return (3 * mid_ranks(picture.points)).astype(int), names

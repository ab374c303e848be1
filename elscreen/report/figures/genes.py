"""Figures with one panel a gene: the data, the COSSO components and the EL profiles."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from elscreen.core.arrays import Floats, Ints
from elscreen.core.wording import percent, shorten
from elscreen.report.figures.canvas import BLUE, GREY, INK, ORANGE, PALE, colours_of, dots, panels
from elscreen.report.questions.base import GeneView, Viewer
from elscreen.report.run import Run

MOST_PANELS = 40
_LEADING_GENES = 6
MOST_POINTS = 400  # in the page's own charts
_LONGEST_PATH = 12  # a line through more of a subject's samples only hides them


def leading_genes(run: Run, views: dict[int, GeneView]) -> list[GeneView]:
    return [views[position] for position in run.leaders["position"] if position in views][
        :_LEADING_GENES
    ]


def model_genes(run: Run, views: dict[int, GeneView]) -> list[GeneView]:
    positions = run.results.selected["position"][: MOST_PANELS * run.has_model]
    return [views[position] for position in positions if position in views]


def jittered(viewer: Viewer, y: Floats) -> Floats:
    """Classes, spread a little so that their points can be told apart."""
    if not viewer.ticks:
        return y
    return y + np.random.default_rng(0).uniform(-0.06, 0.06, len(y))


def subject_path(run: Run) -> Ints | None:
    """The samples in an order that joins each subject's, with −1 between subjects."""
    subjects = run.results.screen.subjects
    if (
        subjects is None
        or len(subjects) > MOST_POINTS
        or np.bincount(subjects).max() > _LONGEST_PATH
    ):
        return None
    order = np.lexsort((run.y, subjects))
    return np.insert(order, np.flatnonzero(np.diff(subjects[order])) + 1, -1)


def label_classes(axes: Axes, viewer: Viewer) -> None:
    if not viewer.ticks:
        return
    labels = [shorten(label, max(20 // len(viewer.ticks), 3)) for _, label in viewer.ticks]
    turn = 90 if max(map(len, labels)) > 3 else 0
    axes.set_yticks([at for at, _ in viewer.ticks], labels, rotation=turn, va="center")


def by_class(axes: Axes, run: Run, values: Floats) -> None:
    """Each class's values, with a box from quartile to quartile and a bar at the median."""
    labels = run.family.labels
    places = run.y + np.random.default_rng(0).uniform(-0.2, 0.2, len(run.y))
    _join_subjects(axes, run, places, values)
    boxes, medians = np.full((2, len(labels), 6), np.nan), np.full((2, len(labels), 3), np.nan)
    for k, colour in enumerate(colours_of(len(labels))):
        members = (run.y == k) & ~np.isnan(values)
        if members.any():
            dots(axes, places[members], values[members], colour)
            low, middle, high = np.quantile(values[members], [0.25, 0.5, 0.75])
            left, right = k - 0.3, k + 0.3
            boxes[:, k, :5] = [left, right, right, left, left], [low, low, high, high, low]
            medians[:, k, :2] = [left, right], [middle, middle]
    axes.plot(*boxes.reshape(2, -1), color=INK, linewidth=0.5)
    axes.plot(*medians.reshape(2, -1), color=INK, linewidth=1.4)
    room = int(15 * axes.bbox.width / axes.figure.dpi / len(labels))  # characters
    is_turned = room < min(max(map(len, labels)), 6)
    names = [shorten(label, 7 if is_turned else room) for label in labels]
    axes.set_xticks(range(len(labels)), names, rotation=45 * is_turned)
    axes.set_xlim(-0.6, len(labels) - 0.4)


def _join_subjects(axes: Axes, run: Run, x: Floats, y: Floats) -> None:
    if (path := subject_path(run)) is not None:
        axes.plot(*(np.append(each, np.nan)[path] for each in (x, y)), color=PALE, linewidth=0.5)


def data_figure(viewer: Viewer, genes: list[GeneView]) -> Figure:
    run, strata = viewer.run, viewer.strata
    figure, grid = panels(len(genes), top=0.3 if strata is None else 0.55)
    for axes, gene in zip(grid, genes, strict=True):
        remark = "" if run.index is not None else viewer.remark(gene)
        if viewer.is_by_class:
            by_class(axes, run, gene.x)
            _label(axes, gene.name, remark, "", viewer.expression)
            continue
        y = jittered(viewer, gene.y)
        _join_subjects(axes, run, gene.x, y)
        if strata is None:
            dots(axes, gene.x, y, GREY)
            for curve in gene.curves:
                axes.plot(*curve, color=BLUE)
        else:
            codes, names = strata
            for k, colour in enumerate(colours_of(len(names))):
                dots(axes, gene.x[codes == k], y[codes == k], colour, alpha=0.4)
                axes.plot(*gene.curves[k], color=colour, label=names[k])
        label_classes(axes, viewer)
        _label(axes, gene.name, remark, *viewer.axis_titles)
    if strata is not None:
        figure.legend(*grid[0].get_legend_handles_labels(), loc="upper left", ncols=5)
    return figure


def components_figure(run: Run, genes: list[GeneView]) -> Figure:
    model = run.results.model
    assert model is not None
    figure, grid = panels(len(genes), top=0.3 if model.curves.ndim == 2 else 0.55)
    unit = shorten(run.words.unit, 13)
    left_over = run.y - run.samples["fitted"].to_numpy(float)
    for axes, gene in zip(grid, genes, strict=True):
        j = int(np.flatnonzero(model.features == gene.row.position)[0])
        x = run.values_of(gene.row.position) if run.index is None else run.index
        axes.axhline(0, color=PALE, linewidth=0.6)
        if not run.family.is_least_squares or model.varying:
            rug = np.quantile(x[~np.isnan(x)], np.linspace(0, 1, min(len(x), 60)), method="nearest")
            axes.plot(rug, np.full(len(rug), 0.02), "|", color=GREY, markersize=4,
                      markeredgewidth=0.5, transform=axes.get_xaxis_transform())  # fmt: skip
            axes.margins(y=0.1)
        else:
            dots(axes, x, np.interp(x, model.grids[j], model.curves[j]) + left_over, GREY)
        if model.curves.ndim == 2:
            axes.plot(model.grids[j], model.curves[j], color=ORANGE)
        else:
            axes.plot(
                model.grids[j], model.curves[j], label=[shorten(k, 14) for k in run.family.labels]
            )
        titles = ("expression", f"effect on {unit}")
        if model.varying:
            titles = (run.index_name, "coefficient β")
        _label(axes, gene.name, percent(model.shares[j]), *titles)
    if model.curves.ndim > 2:
        figure.legend(*grid[0].get_legend_handles_labels(), loc="upper left", ncols=6)
    return figure


def profiles_figure(viewer: Viewer, genes: list[GeneView]) -> Figure:
    figure, grid = panels(len(genes), height=1.8, top=0.55)
    for axes, gene in zip(grid, genes, strict=True):
        profile = gene.profile
        assert profile is not None
        axes.axhline(0, color=PALE, linewidth=0.6)
        for ratios, colour, width, label in (
            (profile.wide, BLUE, 1.6, "wide window"),
            (profile.narrow, ORANGE, 1.0, "narrow window"),
        ):
            drawn, infinite = profile.capped(ratios), np.isinf(ratios)
            axes.plot(profile.places, drawn, color=colour, linewidth=width, label=label)
            axes.plot(profile.places[infinite], drawn[infinite], "D", color=colour, markersize=2.5)
        _label(axes, gene.name, "", viewer.profile_title, "signed ℓ")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="upper left", ncols=2)
    return figure


def _label(axes: Axes, name: str, remark: str, x_title: str, y_title: str) -> None:
    room = int(13 * axes.bbox.width / axes.figure.dpi)  # characters
    # Ids often differ in their last digits, so the remark and the type size give way first.
    name = shorten(name, int(1.5 * room))
    if remark and len(name) + len(remark) > room + 2:
        x_title, remark = f"{shorten(x_title, room)} ({remark})" if x_title else remark, ""
    size = 8.5 * min(1.0, 0.9 * room / max(len(name), 1))
    axes.set_title(name, fontweight="bold", fontsize=size)
    axes.set_title(remark, loc="right", color=GREY, fontsize=7.5)
    axes.set_xlabel(shorten(x_title, room + 12))
    axes.set_ylabel(shorten(y_title, 24))

"""Writing the page, and its figures as files."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeAlias

from matplotlib.figure import Figure

from elscreen.core.blas import one_blas_thread
from elscreen.report import prediction
from elscreen.report.catalogue import charts_of, figures_of
from elscreen.report.explorer import Explorer
from elscreen.report.figures.canvas import WIDTH, figure_style, sample_figure, save_figure
from elscreen.report.figures.fonts import load_small_fonts
from elscreen.report.run import Run
from elscreen.report.templates import environment, render
from elscreen.report.text import story, tables
from elscreen.report.text.methods import methods_paragraph, references
from elscreen.report.text.phrases import phrases_of
from elscreen.store.results import Results
from elscreen.store.text import text_file

Drawn: TypeAlias = dict[str, str]
DoAll: TypeAlias = Callable[[list[Callable[[], Drawn]]], list[Drawn]]

SHARED_SCRIPTS = ("dom", "numbers", "unpack", "saving", "search", "table")
_SCRIPTS = (*SHARED_SCRIPTS, "chart", "study", "filters", "volcano", "heatmap", "gene", "report")


def _in_turn(tasks: list[Callable[[], Drawn]]) -> list[Drawn]:
    return [task() for task in tasks]


def write_report(
    results: Results,
    page: Path,
    figures: Path,
    do_all: DoAll = _in_turn,
    overview: str | None = None,
) -> None:
    """Write the page, and each of its figures into the folder `figures` as PDF and SVG.

    `do_all` may draw them side by side, in processes: Matplotlib is not safe in threads.
    `overview` is the address of the page of all analyses, if this is one of several.
    """
    figures.mkdir(parents=True, exist_ok=True)
    load_small_fonts()  # before any fork
    # One BLAS thread gives the same bytes on any number of cores.
    with one_blas_thread():
        run = Run(results)
        charts, explorer = charts_of(run), Explorer(run)
        data, makers = explorer.data(charts), figures_of(run, charts)
        drawn = do_all([partial(_draw, make, figures / name) for name, make in makers.items()])
    methods = methods_paragraph(run, prediction.methods(run))
    html = render(
        "report.html.j2",
        _SCRIPTS,
        run=run,
        overview=overview,
        said=phrases_of(run),
        story=story,
        tables=tables,
        explorer=explorer,
        data=data,
        charts=charts,
        figures=dict(zip(makers, drawn, strict=True)),
        predicts=prediction.first_screen(run),
        prediction=prediction.context(run),
        methods=methods,
        references=references(methods, prediction.REFERENCES),
    )
    with text_file(page) as stream:
        stream.write(html)


def warm_up() -> None:
    """Load what every report needs, so that processes forked afterwards need not each do it."""
    environment().get_template("report.html.j2")
    with tempfile.TemporaryDirectory() as folder:
        _draw(sample_figure, Path(folder, "sample"))


def _draw(make: Callable[[], Figure], stem: Path) -> Drawn:
    with figure_style():
        figure = make()
        return {"url": save_figure(figure, stem), "width": f"{figure.get_figwidth() / WIDTH:.0%}"}

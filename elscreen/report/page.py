"""Drawing the figures and filling in the page."""

import base64
import hashlib
import tempfile
from collections.abc import Callable
from functools import cache, partial
from importlib.resources import files
from pathlib import Path
from typing import TypeAlias

from jinja2 import Environment, StrictUndefined, Template
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from elscreen.core import wording
from elscreen.core.blas import one_blas_thread
from elscreen.core.defaults import LEVEL
from elscreen.models.credible_sets import COVERAGE
from elscreen.report.figures import genes as gene_figures
from elscreen.report.figures import glance
from elscreen.report.figures import study as run_figures
from elscreen.report.figures.canvas import WIDTH, figure_style, sample_figure, save_figure
from elscreen.report.figures.chart_data import MOST_POINTS, chart_data
from elscreen.report.figures.fonts import load_small_fonts
from elscreen.report.questions import viewer_of
from elscreen.report.questions.base import GeneView, Viewer
from elscreen.report.run import Run
from elscreen.report.text import tables
from elscreen.report.text.methods import methods_paragraph, references
from elscreen.report.text.story import findings, headline
from elscreen.selection.options import STOP_REASONS
from elscreen.selection.stability import STAND_IN_CORRELATION
from elscreen.store.atomic import atomic
from elscreen.store.results import Results

_MOST_MISSED, _MISSED_PANELS, _FEWEST_IN_A_HEATMAP = 100, 6, 3

Drawn: TypeAlias = dict[str, str]
DoAll: TypeAlias = Callable[[list[Callable[[], Drawn]]], list[Drawn]]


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
    """
    # One BLAS thread gives the same bytes on any number of cores.
    with one_blas_thread():
        run = Run(results)
        viewer = viewer_of(run)
        views = viewer.view_genes()
    leaders, fitted = gene_figures.leading_genes(run, views), gene_figures.model_genes(run, views)
    missed = [views[position] for position in run.missed["position"] if position in views][
        :_MOST_MISSED
    ]
    methods, script = methods_paragraph(viewer), _asset("report.js")
    html = _template().render(
        run=run,
        overview=overview,
        viewer=viewer,
        headline=headline(viewer),
        findings=findings(viewer, views),
        warnings=run.summary["warnings"],
        genes=list(views.values()),
        leaders=leaders,
        fitted=fitted,
        missed=missed,
        figures=_draw_figures(viewer, leaders, fitted, missed, figures, do_all),
        tables=tables,
        methods=methods,
        references=references(methods),
        selected_positions=set(results.selected["position"]),
        chart_data=chart_data(viewer, views),
        style=Markup(_asset("report.css")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    with atomic(page) as unfinished:
        unfinished.write_bytes(html.encode())


def warm_up() -> None:
    """Load what every report needs, so that processes forked afterwards need not each do it."""
    _template()
    with tempfile.TemporaryDirectory() as folder:
        _draw(sample_figure, Path(folder, "sample"))


def _draw_figures(
    viewer: Viewer,
    leaders: list[GeneView],
    fitted: list[GeneView],
    missed: list[GeneView],
    folder: Path,
    do_all: DoAll,
) -> dict[str, Drawn]:
    run = viewer.run
    folder.mkdir(parents=True, exist_ok=True)
    makers: dict[str, Callable[[], Figure]] = {}
    if run.has_p_values and "effect" in run.screened and run.screened["effect"].notna().any():
        makers["volcano"] = partial(glance.volcano_figure, run)
    if leaders:
        makers["genes"] = partial(gene_figures.data_figure, viewer, leaders)
    if leaders and leaders[0].profile is not None:
        makers["profiles"] = partial(gene_figures.profiles_figure, viewer, leaders)
    if len(run.significant) >= _FEWEST_IN_A_HEATMAP and run.results.curves is not None:
        makers["heatmap"] = partial(glance.peaks_figure, run)
        if run.config["period"]:
            makers["phases"] = partial(glance.phases_figure, run)
    elif len(run.grouped[0]) >= _FEWEST_IN_A_HEATMAP:
        makers["heatmap"] = partial(glance.heatmap_figure, run)
    if run.sample_effects:
        makers["whole_samples"] = partial(run_figures.whole_samples_figure, viewer)
    if fitted:
        makers["components"] = partial(gene_figures.components_figure, run, fitted)
    if missed:
        clearest = [gene for gene in missed if gene.row.holds] or missed
        makers["only_screen"] = partial(gene_figures.data_figure, viewer, clearest[:_MISSED_PANELS])
    if "pc1" in run.results.samples:
        makers["samples"] = partial(run_figures.samples_figure, run)
    if run.compares_with_ranks:
        makers["spearman"] = partial(run_figures.spearman_figure, run)
    if run.has_p_values:
        makers["p_values"] = partial(run_figures.p_value_figure, run)
    if run.summary["validation"]["metric"]:
        makers["validation"] = partial(run_figures.validation_figure, viewer)
    load_small_fonts()  # before any fork
    tasks = [partial(_draw, make, folder / name) for name, make in makers.items()]
    return dict(zip(makers, do_all([*tasks]), strict=True))


def _draw(make: Callable[[], Figure], stem: Path) -> Drawn:
    with figure_style():
        figure = make()
        return {"url": save_figure(figure, stem), "width": f"{figure.get_figwidth() / WIDTH:.0%}"}


def _asset(name: str) -> str:
    return files(__package__).joinpath("assets", name).read_text(encoding="utf-8")


def _with_code(text: str) -> Markup:
    """Escape a sentence, and set what it has between backticks as code."""
    parts = text.split("`")
    if len(parts) % 2 == 0:
        return escape(text)
    code = Markup("<code>{}</code>")
    return Markup().join(code.format(part) if k % 2 else part for k, part in enumerate(parts))


@cache
def _template() -> Template:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    for name in (
        "counted",
        "decimal",
        "listed",
        "percent",
        "probability",
        "shorten",
        "significant",
    ):
        environment.filters[name] = getattr(wording, name)
    environment.filters["with_code"] = _with_code
    environment.globals.update(
        COVERAGE=COVERAGE,
        LEVEL=LEVEL,
        MOST_POINTS=MOST_POINTS,
        STAND_IN_CORRELATION=STAND_IN_CORRELATION,
        STOP_REASONS=STOP_REASONS,
    )
    return environment.from_string(_asset("report.html.j2"))

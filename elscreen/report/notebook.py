"""A result at the prompt and in a notebook: its summary and its figures."""

from functools import partial

from matplotlib.figure import Figure

from elscreen.core.errors import InputError
from elscreen.core.wording import listed
from elscreen.report.catalogue import charts_of, figures_of, titled_charts
from elscreen.report.figures.canvas import as_svg, figure_style
from elscreen.report.figures.chart import as_figure
from elscreen.report.figures.genes import pictures_of
from elscreen.report.run import Run
from elscreen.report.templates import render
from elscreen.report.text import story
from elscreen.store.results import Results


def as_text(results: Results) -> str:
    return "\n  ".join(_lines(Run(results)))


def as_html(results: Results) -> str:
    run = Run(results)
    return render("notebook.html.j2", lines=_lines(run), genes=run.genes[:5].to_dict("records"))


def _lines(run: Run) -> list[str]:
    lines = [f"Results: {story.headline(run)}", story.samples(run)]
    for top in story.top_genes(run):
        lines.append(": ".join(filter(None, [top.title, ", ".join(n for _, n in top.genes[:5])])))
    count = len(run.summary["warnings"])
    return lines + [f"Warnings: {count}, in .summary['warnings']"] * bool(count)


def named_figure(results: Results, name: str) -> Figure:
    run = Run(results)
    makers = figures_of(run, charts_of(run))
    if name not in makers:
        names = listed(sorted(makers), len(makers))
        raise InputError(f"This run has no figure {name!r}. It has {names}.")
    with figure_style():
        return _for_notebooks(makers[name]())


def gene_figure(results: Results, position: int) -> Figure:
    run = Run(results)
    gene = run.named[run.named["position"] == position]
    with figure_style():
        return _for_notebooks(as_figure(titled_charts(pictures_of(run), gene)))


def _for_notebooks(figure: Figure) -> Figure:
    """A notebook shows a plain Figure only once pyplot has been used."""
    vars(figure)["_repr_svg_"] = partial(as_svg, figure)
    return figure

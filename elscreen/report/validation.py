"""The short page and the tables of a validation in a second cohort."""

import json
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

from elscreen.core import wording
from elscreen.core.defaults import LEVEL
from elscreen.report.figures.canvas import BLUE, GREY, WIDTH, figure_style, save_figure
from elscreen.store.text import text_file, write_tsv
from elscreen.store.validation import Validation

_MOST_GENES = 100


def findings(validation: Validation) -> dict[str, str]:
    """The result in a few sentences, by topic. The command prints them too."""
    summary, response, said = validation.summary, validation.response, {}

    def interval(value: float, low: float, high: float) -> str:
        value_, low_, high_ = map(wording.decimal, (value, low, high))
        return f"{value_} (95% interval {low_} to {high_})"

    if summary["metric"]:
        figure = interval(summary["value"], summary["low"], summary["high"])
        scale = response.words(summary["response"]).metric_scale
        said["Model"] = f"Its {response.metric_title} is {figure}; {scale}."
        if (before := summary["cross_validated"]) is not None:
            said["Model"] += f" Cross-validation in the study gave {wording.decimal(before)}."
        parts, fit = [], summary["calibration"]
        if fit["slope"] is not None:
            slope = interval(fit["slope"], fit["slope_low"], fit["slope_high"])
            parts.append(f"The slope is {slope}. At 1 the predictions are as bold as they should ")
            parts.append("be; below 1 they are too extreme, and above 1 too cautious. ")
        if "mean_observed" in fit:
            predicted, observed = (fit[f"mean_{part}"] for part in ("predicted", "observed"))
            parts.append(f"The mean prediction is {wording.significant(predicted)}, and the mean ")
            parts.append(f"outcome {wording.significant(observed)}.")
        said["Calibration"] = "".join(parts).strip() or "The model predicts the same for all."
    if not summary["n_genes"]:
        return said | {"Genes": "The study found none, so there are none to test."}
    said["Genes"] = (
        f"Of the study's {wording.counted(summary['n_genes'], 'gene')}, {summary['n_tested']:,} "
        f"could be tested. {summary['n_same_direction']:,} go the same way (half would by "
        f"chance), and {summary['n_replicated']:,} replicate at q < {LEVEL}."
    )
    return said


def write_validation(validation: Validation, folder: Path) -> Path:
    """Write the page, the summary and the tables, and return the page's path."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in ("genes", "samples"):
        with text_file(folder / f"validation_{name}.tsv") as stream:
            write_tsv(getattr(validation, name), stream)
    with text_file(folder / "validation.json") as stream:
        print(json.dumps(validation.summary, indent=2, allow_nan=False), file=stream)
    picture = None
    if validation.summary["metric"]:
        with figure_style():
            picture = save_figure(_figure(validation), folder / "validation")
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    for name in ("counted", "decimal", "probability", "shorten"):
        environment.filters[name] = getattr(wording, name)
    assets = files(__package__).joinpath("assets")
    page = environment.from_string(assets.joinpath("validation.html.j2").read_text("utf-8")).render(
        summary=validation.summary,
        findings=findings(validation),
        picture=picture,
        is_survival=validation.response.event is not None,
        has_many_classes=len(validation.response.labels) > 2,
        genes=validation.genes[:_MOST_GENES].to_dict("records"),
        style=Markup(assets.joinpath("report.css").read_text("utf-8")),
    )
    with text_file(folder / "validation.html") as stream:
        stream.write(page)
    return folder / "validation.html"


def _figure(validation: Validation) -> Figure:
    figure, bins = Figure(figsize=(WIDTH * 0.6, 2.8), layout="constrained"), validation.calibration
    axes, response = figure.subplots(), validation.response
    if response.event is not None:
        predicted = validation.samples["prediction"].to_numpy()
        response.draw_held_out(axes, predicted, lambda _: None)
        axes.set(title="Kaplan-Meier, by predicted risk")
        return figure
    ends = (
        [0, 1] if response.labels else bins[["predicted", "observed"]].stack().agg(["min", "max"])
    )
    axes.plot(ends, ends, color=GREY, linewidth=0.8, linestyle="--")
    axes.plot(bins["predicted"], bins["observed"], "-s", color=BLUE, markersize=4, clip_on=False)
    axes.set(title="Calibration", xlabel="predicted", ylabel="observed")
    return figure

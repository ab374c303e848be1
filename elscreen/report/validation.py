"""The short page and the tables of a validation in a second cohort."""

import json
from pathlib import Path

from matplotlib.figure import Figure

from elscreen.core import wording
from elscreen.report.figures.canvas import BLUE, GREY, figure_style, panels, save_figure
from elscreen.report.prediction.drawing import draw_curves
from elscreen.report.prediction.sentences import interval, risk_groups, scale, verdict
from elscreen.report.templates import render
from elscreen.store.text import text_file, write_tsv
from elscreen.store.validation import Validation

_MOST_GENES = 100


def findings(validation: Validation) -> dict[str, str]:
    """The result in a few sentences, by topic. The command prints them too."""
    summary, response, said = validation.summary, validation.response, {}
    if not summary["is_independent"]:
        said["No validation"] = "These samples are also in the study, so the figures prove nothing."
    if summary["signature"]:
        covariates = [wording.shorten(name) for name in summary["covariates"]]
        groups = risk_groups(summary["risk_groups"])
        said["Signature"] = f"{verdict(summary, response, covariates)} {groups}".strip()
    if summary["metric"]:
        said["Model"] = f"Its {response.metric_title} is {interval(summary)}; {scale(response)}."
        if (before := summary["cross_validated"]) is not None:
            said["Model"] += f" Cross-validation in the study gave {wording.decimal(before)}."
        parts, fit = [], summary["calibration"]
        if fit["slope"] is not None:
            slope = interval(
                {"value": fit["slope"], "low": fit["slope_low"], "high": fit["slope_high"]}
            )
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
        f"chance), and {summary['n_replicated']:,} replicate at q < {summary['fdr']}."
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
    page = render(
        "validation.html.j2",
        summary=validation.summary,
        findings=findings(validation),
        picture=picture,
        has_curves=validation.signature_curves is not None,
        is_survival=validation.response.event is not None,
        has_many_classes=len(validation.response.labels) > 2,
        genes=validation.genes[:_MOST_GENES].to_dict("records"),
    )
    with text_file(folder / "validation.html") as stream:
        stream.write(page)
    return folder / "validation.html"


def _figure(validation: Validation) -> Figure:
    bins, response, curves = (
        validation.calibration,
        validation.response,
        validation.signature_curves,
    )
    figure, (axes, *others) = panels(1 + (curves is not None), height=2.7)
    if curves is not None:
        draw_curves(others[0], curves)
    ends = (
        [0, 1] if response.labels else bins[["predicted", "observed"]].stack().agg(["min", "max"])
    )
    if response.event is None:
        axes.plot(ends, ends, color=GREY, linewidth=0.8, linestyle="--")
    axes.plot(bins["predicted"], bins["observed"], "-s", color=BLUE, markersize=4, clip_on=False)
    axes.set(title="The model’s calibration", xlabel="predicted", ylabel="observed")
    return figure

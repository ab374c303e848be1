"""The report's part about the joint model and its prediction."""

from collections.abc import Callable
from typing import Any

from matplotlib.figure import Figure

from elscreen.core.wording import counted, decimal, listed
from elscreen.report.run import Run

REFERENCES = {
    "Lin and Zhang (2006)": "Component selection and smoothing in multivariate nonparametric "
    "regression. Ann. Statist. 34, 2272–2297.",
}


def figures(run: Run) -> dict[str, Callable[[], Figure]]:
    return {}


def first_screen(run: Run) -> str:
    scores = run.summary["validation"]
    if scores["metric"] is None:
        return ""
    text = (
        f"In held-out samples, {run.results.response.metric_title} is {decimal(scores['value'])}."
    )
    if run.covariates:
        alone = decimal(scores["covariates_only"]["value"])
        text += f" With {listed(run.covariates)} alone it is {alone}."
    return text


def methods(run: Run) -> str:
    if run.results.model is None:
        return ""
    kept = counted(len(run.results.selected), "gene")
    return f"A joint model, fitted by the COSSO of Lin and Zhang (2006), kept {kept}."


def context(run: Run) -> dict[str, Any]:
    is_selected = run.genes["position"].isin(run.results.selected["position"])
    return {"selected": run.genes[is_selected].to_dict("records")}

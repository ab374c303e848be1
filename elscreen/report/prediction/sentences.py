"""What the report and `validate` say of the joint model, the signature and prediction."""

from typing import Any

import numpy as np
import pandas as pd

from elscreen.core.wording import counted, decimal, gene_name, listed, percent, probability
from elscreen.families import Family
from elscreen.report.run import Run

REFERENCES = {
    "Lin and Zhang (2006)": "Component selection and smoothing in multivariate nonparametric "
    "regression. Ann. Statist. 34, 2272–2297.",
    "Tibshirani (1996)": "Regression shrinkage and selection via the lasso. "
    "J. R. Stat. Soc. B 58, 267–288.",
}
_NAMED, _SMALL_GAIN = 3, 0.05


def interval(figure: dict[str, Any]) -> str:
    value, low, high = (decimal(figure[end]) for end in ("value", "low", "high"))
    return f"{value} (95% interval {low} to {high})"


def scale(response: Family) -> str:
    return f"chance gives {decimal(response.chance)}, and 1 is perfect"


def verdict(
    about: dict[str, Any], response: Family, covariates: list[str], name: str = "signature"
) -> str:
    """How the signature predicts, from `signature_figures`. If it does not, that comes first."""
    alone, gain = about["signature"], about["gain"]
    figure = f"{response.metric_title} {interval(alone)}; {scale(response)}."
    text = f"The {name} reaches {figure}"
    if alone["low"] <= response.chance:
        opening = "On its own, the" if covariates and gain["low"] > 0 else "The"
        text = f"{opening} {name} predicts no better than chance: it reaches {figure}"
    if not covariates:
        return text
    without, both = (about[k]["value"] for k in ("covariates_only", "signature_with_covariates"))
    names, gives = listed(covariates), "gives" if len(covariates) == 1 else "give"
    text += (
        f" {names[0].upper()}{names[1:]} alone {gives} {decimal(without)}; with the signature it "
        f"is {decimal(both)}, a gain of {interval(gain)}."
    )
    if gain["low"] <= 0:
        return f"{text} So the genes are not shown to add anything."
    return text + " So the genes add little." * (gain["high"] < _SMALL_GAIN)


def risk_groups(groups: dict[str, Any] | None) -> str:
    if groups is None or groups["log_rank_p"] is None:
        return ""
    test = f"log-rank p = {probability(groups['log_rank_p'])}"
    if groups["hazard_ratio"] is None:
        return f"One risk group has no events, so there is no hazard ratio; {test}."
    return f"The hazard ratio of high to low risk is {interval(groups['hazard_ratio'])}; {test}."


def adjusters(run: Run) -> list[str]:
    return [*run.covariates, *filter(None, [run.index])]


def judged(run: Run) -> dict[str, Any]:
    """The signature's held-out figures. Empty in older results, and without cross-validation."""
    about = run.summary.get("signature") or {}
    return about if "gain" in about else {}


def first_screen(run: Run) -> str:
    scores, response = run.summary["validation"], run.results.response
    if scores["metric"] is None:
        return ""
    if not (about := judged(run)):
        return f"In held-out samples, {response.metric_title} is {decimal(scores['value'])}."
    text = verdict(about, response, adjusters(run), f"{about['n_genes']:,}-gene signature")
    return f"{text} This was measured by cross-validation."


def sets(run: Run) -> str:
    each = [_one_of(members) for _, members in run.results.sets.groupby("set")]
    if not each:
        return (
            "No effect can be pinned on a few genes. That is so where effects are weak, and also "
            "where many genes read out one process."
        )
    more = f"; and {len(each) - _NAMED} more" * (len(each) > _NAMED)
    effects = counted(len(each), "separate effect")
    return f"The data point to {effects}: {'; '.join(each[:_NAMED])}{more}."


def _one_of(members: pd.DataFrame) -> str:
    names = list(dict.fromkeys(map(gene_name, members["feature"], members["symbol"])))
    chance = f"probability {decimal(min(members['probability'].sum(), 1.0))}"
    if len(names) > 1:
        return f"one of {listed(names, 4)} ({chance})"
    return f"{names[0]} ({f'{len(members)} probes, ' * (len(members) > 1)}{chance})"


def selection(run: Run) -> str:
    """The selected genes, each counted in the half-samples through any of its probes."""
    selected, halves = run.results.selected, run.summary["stability"]["half_samples"]
    if selected.empty:
        return "It kept no gene."
    genes = selected.assign(name=list(map(gene_name, selected["feature"], selected["symbol"])))
    genes = genes.drop_duplicates("name")
    said = [f"It kept {listed(list(genes['name']))}."]
    for gene in genes[: _NAMED * bool(halves)].to_dict("records"):
        share, name = gene.get("stability_of_gene", gene["stability"]), gene["name"]
        probes = run.results.ranking["stability"][run.results.ranking["symbol"] == name] > 0
        through = f", through one of {probes.sum()} probes" * int(probes.sum() > 1)
        if through and "stability_of_gene" not in gene:  # Older results count each probe alone.
            name, through = f"The probe {gene['feature']} of {name}", ""
        said.append(
            f"{name} is selected in {share * halves:.0f} of {halves} half-samples{through}."
        )
    return " ".join(said)


def full_model(run: Run) -> str:
    scores, stack = run.summary["validation"], run.results.stack
    text = "`elscreen predict` uses the selected genes’ curves"
    if stack is not None:
        text += f" together with ridge fits to {counted(len(stack.linear_features), 'gene')}"
    if scores["metric"] is None:
        return f"{text}."
    linear = scores["linear_baseline"]
    gaps = np.subtract(scores["folds"], linear["folds"])
    is_clear = abs(gaps.mean()) > max(2 * gaps.std(ddof=1) / np.sqrt(len(gaps)), 0.01)
    does = ("worse" if gaps.mean() > 0 else "better") if is_clear else "about as well"
    rival = (
        "A tuned lasso or ridge on all genes" if judged(run) else "A linear model of the best genes"
    )
    return (
        f"{text}. On held-out samples, its {run.results.response.metric_title} is "
        f"{decimal(scores['value'])}. {rival} does {does} on the same folds, at "
        f"{decimal(linear['value'])}."
    )


def methods(run: Run) -> str:
    if run.results.model is None:
        return ""
    summary, kept = run.summary, counted(len(run.results.selected), "gene")
    said = [
        f"Screening and a sparse additive fit, by the COSSO of Lin and Zhang (2006), alternated "
        f"for {counted(summary['rounds'], 'round')} and kept {kept}."
    ]
    if halves := summary["stability"]["half_samples"]:
        said.append(f"That selection was repeated on {halves} half-samples.")
    if about := summary.get("signature"):
        said.append(
            "Genes’ probabilities came from Gibbs sampling of an additive model with a "
            "spike-and-slab prior, and credible sets were kept while their mean probability of "
            f"error was within {percent(run.fdr)}. A signature of "
            f"{counted(about['n_genes'], 'gene')} was chosen stepwise to imitate a blend of a "
            "ridge and the lasso of Tibshirani (1996)."
        )
    if summary["validation"]["metric"]:
        said.append(
            f"Prediction was assessed by {run.config['folds']}-fold cross-validation, with "
            "screening, selection and tuning repeated in each fold."
        )
    if judged(run):
        said.append(
            "The signature’s intervals and tests take twice the variance of independent samples, "
            "since the folds share their training data."
        )
    return " ".join(said)

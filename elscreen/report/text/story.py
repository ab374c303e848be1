"""The story at the top: how many genes, what may explain them, and which stand on their own."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from elscreen.core.defaults import LEVEL
from elscreen.core.wording import (
    counted,
    decimal,
    gene_name,
    listed,
    percent,
    probability,
    shorten,
)
from elscreen.models.credible_sets import COVERAGE
from elscreen.report.questions.base import GeneView, Viewer
from elscreen.report.run import Run
from elscreen.report.text.tables import set_rows

STABLE = 0.5  # the share of half-samples
_NAMED, _LARGEST_SET = 3, 10


class Finding(NamedTuple):
    topic: str
    section: str  # the id of the part of the page that has the detail
    text: str


def headline(viewer: Viewer) -> str:
    run = viewer.run
    found, total = run.summary["n_significant"], len(run.screened)
    if not run.has_p_values:
        return f"{counted(total, 'gene')} ranked against {run.response}"
    if found:
        return f"{found:,} of {total:,} genes {viewer.relation(found)}"
    if len(run.detected):
        return f"For {counted(len(run.detected), 'gene')}, being measured goes with {run.response}"
    if run.is_powerless:
        return f"This study is too small for any gene to be significant for {run.response}"
    if run.has_model and any(_recurs(run)):
        return f"No gene stands out alone, but a model of {run.response} keeps " + counted(
            len(run.selected_names), "gene"
        )
    return f"Nothing was found for {run.response}"


def findings(viewer: Viewer, views: dict[int, GeneView]) -> list[Finding]:
    run = viewer.run
    every = [
        Finding("How many", "genes", _how_many(viewer, list(views.values()))),
        Finding("What may explain them", "explanations", _explanations(run)),
        Finding("On their own", "explanations", _on_their_own(viewer, views)),
        Finding("Being measured", "detection", _detection(run)),
        Finding("Beyond correlation", "spearman", _beyond_correlation(viewer, views)),
        Finding("Gene sets", "gene-sets", _gene_sets(run)),
        Finding("The model", "selected", f"{_selection(run)} {_sets(run)}".strip()),
        Finding("New samples", "validation", _prediction(run)),
    ]
    return [finding for finding in every if finding.text]


def _names(genes: pd.DataFrame) -> list[str]:
    """Each name once, since probes of one gene share its symbol."""
    return list(dict.fromkeys(map(gene_name, genes["feature"], genes["symbol"])))


def _described(viewer: Viewer, genes: list[GeneView], most: int = _NAMED) -> str:
    def remark(gene: GeneView) -> str:
        if viewer.run.config["period"] and not viewer.run.group_labels:
            return gene.where
        if gene.set_apart and viewer.remark(gene) == gene.set_apart:
            return f"sets “{gene.set_apart}” apart"
        if viewer.is_by_class:
            return viewer.remark(gene)
        return f"{'U-shaped' if gene.shape == 'U' else gene.shape}{viewer.shape_suffix}"

    by_name: dict[str, GeneView] = {}
    for gene in genes:
        by_name.setdefault(gene.name, gene)
    return listed([f"{name} ({remark(gene)})" for name, gene in by_name.items()][:most])


def _how_many(viewer: Viewer, views: list[GeneView]) -> str:
    run = viewer.run
    found, top = run.summary["n_significant"], [gene for gene in views if gene.is_significant]
    if not views:
        return "No gene could be screened: each is constant or has too few values."
    if not run.has_p_values:
        return (
            f"{listed([gene.name for gene in views[:_NAMED]])} rank highest. This run has no "
            "p-values, so it cannot say whether any gene stands out from chance."
        )
    if not found and run.is_powerless:
        return (
            f"No gene could have passed a false discovery rate of {percent(LEVEL)}, however large "
            "its effect, so finding none says nothing about the biology. The ranking is still of "
            f"use: {listed(_names(run.screened[:_NAMED]))} lead it."
        )
    if not found:
        best = next(run.screened.nsmallest(1, "p_value").itertuples())
        return (
            f"None of the {len(run.screened):,} genes passes a false discovery rate of "
            f"{percent(LEVEL)}; the best, {gene_name(best.feature, best.symbol)}, has q = "
            f"{decimal(best.q_value)}. That does not rule out effects too weak to see in "
            f"{run.n_samples:,} samples."
        )
    text = f"{counted(found, 'gene')} {'passes' if found == 1 else 'pass'}"
    text += f" a false discovery rate of {percent(LEVEL)}"
    # If some stand on their own, those are the ones to name.
    if run.n_factors and run.summary["n_specific"]:
        return f"{text}."
    return f"{text}{':' if found <= _NAMED else ', led by'} {_described(viewer, top)}."


def _explanations(run: Run) -> str:
    found, said = run.summary["n_significant"], []
    for suspect in run.suspects[:1]:
        said.append(
            f"In {suspect['n_accounted']:,} of them, {run.response} cannot be told apart from the "
            f"sheet’s column “{shorten(suspect['column'])}”."
        )
    if found and not run.suspects and run.summary.get("sheet", {}).get("n_columns"):
        said.append("No unused column of the sheet accounts for them.")
    if run.sample_effects:
        was = "was kept out of" if run.config["sample_effects"] == "remove" else "is still in"
        said.append(
            f"The {listed(run.sample_effects)} of whole samples goes with {run.response}. That is "
            f"one finding, and it {was} each gene’s evidence."
        )
    if found and run.n_factors:
        followed = [f"{shorten(name)} ({percent(r2)})" for name, r2 in run.factors_explain.items()]
        moves = "moves" if run.n_factors == 1 else "move"
        said.append(
            f"{counted(run.n_factors, 'hidden factor')} {moves} many genes at once"
            + f", and can reproduce much of the sheet’s {listed(followed, 4)}" * bool(followed)
            + "."
        )
    return " ".join(said)


def _on_their_own(viewer: Viewer, views: dict[int, GeneView]) -> str:
    run = viewer.run
    if not run.n_factors:
        return ""
    specific = run.screened[run.screened["specific_q"] < LEVEL].sort_values("specific_p")
    if specific.empty:
        return bool(run.summary["n_significant"]) * (
            "Given the hidden factors, no gene is significant. The genes move as a whole, which a "
            "batch can cause, and so can a real response that moves a whole programme of genes."
        )
    best = _described(viewer, [views[k] for k in specific["position"][:20] if k in views])
    new, is_one = int((specific["q_value"] >= LEVEL).sum()), len(specific) == 1
    return (
        f"Given the hidden factors, {counted(len(specific), 'gene')} {'is' if is_one else 'are'} "
        f"significant{':' if len(specific) <= _NAMED else ', led by'} {best}."
        + f" The factors’ noise had hidden {new:,} of them."
        * bool(new)
    )


def _detection(run: Run) -> str:
    if run.detected.empty:
        return ""
    return (
        f"For {counted(len(run.detected), 'gene')}, whether it was measured at all goes with "
        f"{run.response}: {listed(_names(run.detected), _NAMED + 1)}."
    )


def _beyond_correlation(viewer: Viewer, views: dict[int, GeneView]) -> str:
    run = viewer.run
    if not run.compares_with_ranks:
        return ""
    genes, test, only = run.against_spearman, run.words.rank_test, run.missed
    found, others = run.summary["n_significant"], int(genes["only_spearman"].sum())
    text, every = "", "that gene" if found == 1 else "all of the significant genes"
    if len(only):
        missed = f"{len(only):,} of the {found:,}" if genes["both"].any() else every
        holding = only[only["holds"]]
        names = _described(viewer, [views[k] for k in holding["position"] if k in views], 2)
        text = f"{test}, at the same rate, misses {missed}"
        if len(holding) < len(only):
            count = f"{len(holding):,}" if len(holding) else "none"
            text += f". Of these, {count} {'hold' if len(holding) > 1 else 'holds'} given "
            text += run.other_explanations
        text += f"{':' if len(holding) <= 2 else ', such as'} {names}." if names else "."
    elif found:
        text = f"{test}, at the same rate, finds {every} too."
    if others:
        subject = " That test" if text else f"{test}, at the same rate,"
        text += f"{subject} finds {counted(others, 'gene')} that this screen does not."
    return text


def _gene_sets(run: Run) -> str:
    sets = run.results.gene_sets
    if sets is None or sets.empty:
        return ""
    found: Any = sets[sets["q_value"] < LEVEL]
    if found.empty:
        return (
            f"None of the {counted(len(sets), 'gene set')} passes; the best, "
            f"{shorten(sets['gene_set'][0])}, has q = {probability(sets['q_value'][0])}."
        )
    best = [f"{shorten(row.gene_set)} ({shorten(row.direction)})" for row in found.itertuples()]
    return (
        f"{len(found):,} of {counted(len(sets), 'gene set')} "
        f"{'passes' if len(found) == 1 else 'pass'}{':' if len(found) <= _NAMED else ', led by'} "
        f"{listed(best[:_NAMED])}."
    )


def _sets(run: Run) -> str:
    """The small credible sets, less any whose genes no half-sample selects."""
    table, shares = run.results.sets, run.results.ranking.set_index("position")["stability"]
    recurs = (table["position"].map(shares) != 0).groupby(table["set"]).any()
    each = zip(set_rows(run), recurs, strict=True)
    sets = [members for members, again in each if again and len(members) <= _LARGEST_SET]
    if not sets:
        return ""
    said = [
        names[0] if len(names) == 1 else f"one of {listed(names, 4).replace(' and ', ' or ')}"
        for names in ([name for name, _ in members] for members in sets[:_NAMED])
    ]
    more = f"; and {len(sets) - _NAMED} more" if len(sets) > _NAMED else ""
    return (
        f"The data point to {counted(len(sets), 'separate effect')}, {'each ' * (len(sets) > 1)}"
        f"with {percent(COVERAGE)} probability in its set: {'; '.join(said)}{more}."
    )


def _recurs(run: Run) -> np.ndarray:
    """For each selected gene, false only if half-samples were drawn and none selected it."""
    return run.results.selected["stability"].to_numpy() != 0


def _selection(run: Run) -> str:
    if not run.model.has_refit:
        return ""
    if not run.selected_names:
        return f"No gene explains enough of {run.response} to be kept in a joint model."
    names, shares = np.array(run.selected_names), run.results.selected["stability"].to_numpy()
    text = f"Fitted together, the candidates come down to {counted(len(names), 'gene')}"
    if not run.has_model or "skipped" in run.summary["stability"]:
        return f"{text}: {listed(list(names))}. {run.summary['stability'].get('skipped', '')}"
    repeats = f"{run.summary['stability']['half_samples']} reruns on half of the samples"
    if not _recurs(run).any():
        return (
            f"{text}, but none of {repeats} selects {'it' if len(names) == 1 else 'any of them'}. "
            "Half a study has less power, and similar genes take turns: this is one of many "
            "selections that would fit."
        )
    order = [k for k in np.argsort(-shares, kind="stable") if shares[k] > 0]
    said = listed([f"{names[k]} ({percent(shares[k])})" for k in order])
    text += f". {repeats.capitalize()} also select {said}."
    if shares[order[-1]] < STABLE:
        text += f" Treat a gene under {percent(STABLE)} as tentative."
    if never := len(names) - len(order):
        others = "the other gene" if never == 1 else f"the other {never}"
        text += f" None selects {others}, for which many would do as well."
    return text


def _prediction(run: Run) -> str:
    scores = run.summary["validation"]
    if not run.model.has_refit:
        return ""
    if scores["metric"] is None:
        return str(scores["skipped"])
    linear, plain = scores["linear_baseline"], scores["covariates_only"]
    text = (
        f"On samples held out from the whole analysis, {run.family.metric_title} is "
        f"{decimal(scores['value'])} ({run.words.metric_scale})."
    )
    if run.results.stack is not None:
        text += f" The selected genes alone reach {decimal(scores['additive']['value'])}."
    if run.covariate_names or run.index is not None:
        text += f" Without any gene it is {decimal(plain['value'])}."
    if _lead(scores["folds"], plain["folds"]) <= 0:
        text += " The folds show no consistent gain from the genes."
    verdict = {1: "does worse", 0: "does about as well", -1: "does better"}
    lead = _lead(scores["folds"], linear["folds"])
    return f"{text} A linear model {verdict[lead]}, at {decimal(linear['value'])}."


def _lead(ours: list[float], theirs: list[float]) -> int:
    """The sign of the mean difference over folds, or 0 if it is within two standard errors."""
    gaps = np.subtract(ours, theirs)
    margin = max(2 * gaps.std(ddof=1) / np.sqrt(len(gaps)), 0.01)
    return int(np.sign(gaps.mean())) if abs(gaps.mean()) > margin else 0

"""The findings in plain sentences."""

from typing import NamedTuple

import numpy as np

from elscreen.core.defaults import LEVEL
from elscreen.core.wording import counted, decimal, listed, percent
from elscreen.models.credible_sets import COVERAGE
from elscreen.report.questions.base import GeneView, Viewer
from elscreen.report.run import Run
from elscreen.report.text.tables import set_rows

STABLE = 0.5  # the share of half-samples
_SETS_NAMED = 3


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
    if run.has_model:
        return f"No gene stands out alone, but a model of {run.response} keeps " + counted(
            len(run.selected_names), "gene"
        )
    return f"Nothing was found for {run.response}"


def findings(viewer: Viewer, views: dict[int, GeneView]) -> list[Finding]:
    run = viewer.run
    every = [
        Finding("The screen", "genes", _screen(viewer, list(views.values()))),
        Finding("Beyond correlation", "spearman", _beyond_correlation(viewer, views)),
        Finding("The shapes", "methods", _shapes(run)),
        Finding("The model", "selected", _selection(run)),
        Finding("Which gene it is", "sets", _sets(run)),
        Finding("How sure", "selected", _stability(run)),
        Finding("New samples", "validation", _prediction(run)),
    ]
    return [finding for finding in every if finding.text]


def _described(viewer: Viewer, gene: GeneView) -> str:
    if viewer.run.config["period"]:
        return f"{gene.name} ({gene.where})"
    if gene.set_apart:
        return f"{gene.name} (sets “{gene.set_apart}” apart)"
    shape = "U-shaped" if gene.shape == "U" else gene.shape
    return f"{gene.name} ({shape}{viewer.shape_suffix})"


def _screen(viewer: Viewer, top: list[GeneView]) -> str:
    run = viewer.run
    found = run.summary["n_significant"]
    if not top:
        return "No gene could be screened: each is constant or has too few values."
    if not run.has_p_values:
        return (
            f"{listed([gene.name for gene in top[:3]])} rank highest. This run has no p-values, "
            "so it cannot say whether any gene stands out from chance."
        )
    if not found:
        return (
            f"None of the {len(run.screened):,} genes passes a false discovery rate of "
            f"{percent(LEVEL)}; the best, {top[0].name}, has q = {decimal(top[0].row.q_value)}. "
            f"That does not rule out effects too weak to see in {run.n_samples:,} samples."
        )
    best = listed([_described(viewer, gene) for gene in top[: min(found, 3)]])
    passing = f"{counted(found, 'gene')} {'passes' if found == 1 else 'pass'}"
    lead = ":" if found <= 3 else ", led by"
    return f"{passing} a false discovery rate of {percent(LEVEL)}{lead} {best}."


def _beyond_correlation(viewer: Viewer, views: dict[int, GeneView]) -> str:
    run = viewer.run
    genes, test = run.against_spearman, run.words.rank_test
    only, others = genes[genes["only_screen"]], int(genes["only_spearman"].sum())
    if not run.has_p_values or not (run.summary["n_significant"] or others):
        return ""
    text, every = "", "that gene" if run.summary["n_significant"] == 1 else "all of them"
    if len(only):
        missed = f"{len(only):,} of them" if genes["both"].any() else every
        text = f"{test}, at the same rate, misses {missed}"
        clearest = run.missed["position"]
        examples = [views[position] for position in clearest if position in views][:2]
        names = listed([_described(viewer, gene) for gene in examples])
        text += f"{':' if len(examples) == len(only) else ', such as'} {names}." if names else "."
    elif run.summary["n_significant"]:
        text = f"{test}, at the same rate, finds {every} too."
    if others:
        subject = " It" if text else f"{test}, at the same rate,"
        text += f"{subject} finds {counted(others, 'gene')} that this screen does not."
    return text


def _shapes(run: Run) -> str:
    if not run.summary["shapes"] or not run.summary["n_significant"]:
        return ""
    shapes = run.summary["shapes"]
    parts = [f"{shape} {percent(weight)}" for shape, weight in shapes.items() if weight >= 0.01]
    first = next(iter(shapes))
    lead = f"Mostly {first}" if shapes[first] > 0.5 else "Mixed"
    return f"{lead}. The weights that the screen learned from this study: {', '.join(parts)}."


def _sets(run: Run) -> str:
    if not run.model.has_refit or not (sets := set_rows(run)):
        return ""
    said = [
        names[0] if len(names) == 1 else f"one of {listed(names, 4).replace(' and ', ' or ')}"
        for names in ([name for name, _ in members] for members in sets[:_SETS_NAMED])
    ]
    more = f"; and {len(sets) - _SETS_NAMED} more" if len(sets) > _SETS_NAMED else ""
    return (
        f"The data point to {counted(len(sets), 'separate effect')}, {'each ' * (len(sets) > 1)}"
        f"with {percent(COVERAGE)} probability in its set: {'; '.join(said)}{more}."
    )


def _selection(run: Run) -> str:
    names = run.selected_names
    if not run.model.has_refit:
        return ""
    if not names:
        return f"No gene explains enough of {run.response} to be kept in a joint model."
    text = f"Fitted together, the candidates come down to {counted(len(names), 'gene')}: "
    text += f"{listed(names)}."
    if later := int((run.results.selected["round"] > 1).sum()):
        text += f" {later} of them entered only once others were accounted for."
    return text


def _stability(run: Run) -> str:
    if not run.has_model:
        return ""
    if skipped := run.summary["stability"].get("skipped"):
        return str(skipped)
    shares = run.results.selected["stability"].to_numpy()
    steady = [name for name, s in zip(run.selected_names, shares, strict=True) if s >= STABLE]
    repeats = f"{run.summary['stability']['half_samples']} reruns on half of the samples"
    if len(steady) == len(shares):
        how_often = "all" if shares.min() == 1 else f"at least {percent(shares.min())} of"
        return f"Each selected gene comes back in {how_often} {repeats}."
    if steady:
        return (
            f"{listed(steady)} {'comes' if len(steady) == 1 else 'come'} back in at least half "
            f"of {repeats}. Treat the rest as tentative."
        )
    how_often = f"more than {percent(shares.max())}" if shares.max() else "any"
    return (
        f"No selected gene comes back in {how_often} of {repeats}. Half a study has less power, "
        "and similar genes take turns: treat the selection as one of several that would fit."
    )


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

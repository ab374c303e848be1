"""The report's sentences. Every count in them is `Run`'s, which reads the stored results."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from elscreen.core.guesses import Guess
from elscreen.core.wording import counted, decimal, listed, percent, shorten, significant
from elscreen.design.columns.quantities import DAYS
from elscreen.report.run import Run
from elscreen.report.text.phrases import BENT, patterns, phrases_of

_TOP_GENES, _MOST_LISTED = 8, 8
# Warnings that limit nothing: which class is the case, which the page says; and a few lost samples.
_NO_LIMIT = rf"{re.escape(Guess.ALPHABET.remedy)}$| left out \((?!.*may be biased)"


class TopGenes(NamedTuple):
    title: str  # "120 higher in A"
    genes: list[tuple[int, str]]  # position and name


def headline(run: Run) -> str:
    said, found, total = phrases_of(run), len(run.significant), len(run.genes)
    if not run.has_p_values:
        return f"{counted(total, 'gene').capitalize()} ranked against {run.response}"
    if found:
        return f"{found:,} of {total:,} genes {said.relation(found)}"
    if detected := len(run.passing("detection_q")):
        return f"For {counted(detected, 'gene')}, being detected at all goes with {run.response}"
    if run.is_powerless:
        return f"This study is too small to show which genes {said.relation(2)}"
    return f"No gene clearly {said.relation(1)}"


def question(run: Run) -> str:
    text = f"Which genes {phrases_of(run).relation(2)}"
    if run.covariates:
        text += f", after adjusting for {listed(run.covariates)}"
    subset = run.config.get("subset") or {}
    limits = [f"{shorten(key)} is {_either(wanted)}" for key, wanted in subset.items()]
    return text + (f", in the samples where {listed(limits)}?" if limits else "?")


def _either(wanted: object) -> str:
    return shorten(" or ".join(map(str, wanted)) if isinstance(wanted, list) else str(wanted))


def samples(run: Run) -> str:
    (codes, labels), y = run.classes, run.samples["response"]
    text = counted(len(y), "sample")
    if len(labels) > _MOST_LISTED and not run.n_aside:
        text += f" in {len(labels)} classes, the smallest with {np.bincount(codes).min():,}."
    elif labels:
        sizes = np.bincount(codes, minlength=len(labels))
        each = [f"{n:,} in {run.class_name(k)}" for n, k in zip(sizes, labels, strict=True)]
        text += f": {listed(each[1::-1] if run.n_aside or len(each) == 2 else each, _MOST_LISTED)}."
        if run.n_aside:
            text += f" The other {run.n_aside:,} help to estimate each gene’s variance."
    elif run.is_survival:
        text += f", of which {run.summary['n_events']:,} had the event."
    else:
        ends = list(map(significant, y.agg(["min", "max"])))
        if run.results.recipe.units.get(run.summary["response"]) == DAYS:
            ends = list(pd.to_datetime(y.agg(["min", "max"]), unit="D").dt.date.astype(str))
        text += f", with {run.response} from {ends[0]} to {ends[1]}."
    if run.groups:
        sizes = np.bincount(run.strata[0])
        each = [f"{n:,} in {shorten(name)}" for n, name in zip(sizes, run.groups, strict=True)]
        text += f" By {shorten(run.config['group'])}: {listed(each, _MOST_LISTED)}."
    if run.results.screen.subjects is not None:
        text += f" They come from {counted(run.summary['n_subjects'], 'subject')}"
        text += ", and the test allows for that."
    elif run.summary.get("n_subjects") or run.results.recipe.pooling != "none":
        text += " Each pools the samples or cells of one subject."
    return text


def certainty(run: Run) -> str:
    """How sure the list is, or what having none means."""
    found, rate = len(run.significant), f"a false discovery rate of {100 * run.fdr:g}%"
    if run.genes.empty:
        return "No gene could be tested: each is constant or has too few values."
    if not run.has_p_values:
        return "This run has no p-values, so it cannot say whether any gene stands out from chance."
    if found:
        wrong = f"about {found * run.fdr:,.0f}" if found * run.fdr >= 1 else "fewer than one"
        return (
            f"{counted(found, 'gene')} {'is' if found == 1 else 'are'} significant at {rate} "
            f"(q < {run.fdr:g}). In a list this long, expect {wrong} by chance."
        )
    if run.is_powerless:
        return f"No gene could have passed {rate}, so finding none says nothing about the biology."
    return (
        f"None of the {len(run.genes):,} genes passes {rate}; the smallest q-value is "
        f"{decimal(run.genes['q_value'].min())}. Effects too weak to see in "
        f"{counted(len(run.samples), 'sample')} may still exist."
    )


def top_genes(run: Run) -> list[TopGenes]:
    """The significant genes' counts by direction, each with its best genes."""
    said, found = phrases_of(run), run.significant
    if found.empty:
        title = "Closest, but not significant" if run.has_p_values else "Ranked highest"
        return [TopGenes(title, named(run.genes))] if len(run.genes) else []
    if not said.up:
        return [TopGenes("The strongest", named(found))]
    is_risk = run.is_survival and not run.groups
    up, down = ("for higher risk", "for lower risk") if is_risk else ("up", "down")
    sides = ((up, said.up, run.up), (down, said.down, run.down))
    return [TopGenes(f"{len(own):,} {side} ({words})", named(own)) for side, words, own in sides]


def beyond_up_and_down(run: Run) -> str:
    """A U has a sign too, which should not be taken for a steady rise or fall."""
    shapes = run.significant.reindex(columns=["shape"])["shape"].astype(str)
    count = int((shapes.isin(BENT) | shapes.str.startswith("more variable")).sum())
    if run.is_time or run.index or not count:
        return ""
    return (
        f"For {count:,} of the {len(shapes):,} the direction says little, since the pattern is "
        "more than a rise or a fall."
    )


def named(genes: pd.DataFrame, most: int = _TOP_GENES) -> list[tuple[int, str]]:
    """The first genes, each name once, since probes of one gene share its symbol."""
    first = genes.drop_duplicates("name")[:most]
    return list(zip(first["position"], (shorten(name) for name in first["name"]), strict=True))


def main_limit(run: Run) -> str:
    """The one thing that most limits the finding."""
    found, specific = len(run.significant), run.passing("specific_q")
    if given := [text for text in run.summary["warnings"] if not re.search(_NO_LIMIT, text)]:
        return given[0]
    if run.n_factors and 2 * int((specific["q_value"] < run.fdr).sum()) < found:
        return f"Much of this list may have a shared cause. {hidden_factors(run)}"
    if remarks := run.summary.get("remarks"):
        return str(remarks[0])
    if not found:
        return "More samples, or adjusting for a known source of noise, might reveal genes."
    return "This is one study. Confirm the genes that matter to you in independent samples."


def hidden_factors(run: Run) -> str:
    specific, found = run.passing("specific_q"), len(run.significant)
    text = (
        f"After adjusting for {counted(run.n_factors, 'hidden factor')} (patterns that many genes "
        f"share, such as a batch or a mix of cells), {counted(len(specific), 'gene')} "
        f"{'is' if len(specific) == 1 else 'are'} significant"
    )
    if not (found and len(specific)):
        return f"{text}."
    kept = int((specific["q_value"] < run.fdr).sum())
    return f"{text}; {kept:,} of them {'is' if kept == 1 else 'are'} among the {found:,}."


def steps_left_out(run: Run) -> list[str]:
    """Why, for each. That the window test was left out is said on the first screen."""
    factors = {"hidden_factors": run.summary.get("hidden_factors", {}).get("skipped")}
    reasons = [text for step, text in (factors | run.left_out).items() if step != "windows"]
    return list(dict.fromkeys(filter(None, reasons)))


def found_by(run: Run) -> str:
    counts = run.found_by.value_counts()
    return listed([f"{count:,} by {tests}" for tests, count in counts.items()])


def curves(run: Run) -> str:
    """The claim about curves, which rests on `nonlinear_q` alone."""
    count, level = len(run.curved), f"q < {run.fdr:g} in a separate test"
    if run.classes[1]:
        beyond = "by more than a shift in level, such as being more variable in one class"
        if not count:
            return f"No gene clearly differs {beyond}."
        return f"{counted(count, 'gene')} differ{'s' * (count == 1)} {beyond} ({level})."
    along = "the risk" if run.is_survival else run.response
    if not count:
        return f"No gene’s relation with {along} is clearly curved. Straight lines fit these data."
    return (
        f"{counted(count, 'gene')} {'has' if count == 1 else 'have'} a curved relation with "
        f"{along} ({level}), which one number does not describe."
    )


def commonest_patterns(run: Run) -> str:
    """Among several classes, or between groups' curves, where up and down say little."""
    counts = patterns(run, run.significant).value_counts().drop("", errors="ignore")
    return "; ".join(f"{words} ({counted(n, 'gene')})" for words, n in counts.head(10).items())


def between_curves(run: Run) -> list[str]:
    """How two groups' curves differ in amplitude, timing and level."""
    (group, reference), genes, said = run.compared_groups, run.significant, []
    unit = "log₂ units" if run.results.recipe.log else "units of expression"
    for column, middle, title, (less, more), typical in (
        ("amplitude_ratio", 1, "Amplitude", ("swing less", "swing more"), "ratio is {}"),
        ("peak_shift", 0, "Timing", ("peak earlier", "peak later"), f"shift in {run.response} is"),
        ("level_difference", 0, "Level", ("are lower", "are higher"), "difference is {} " + unit),
    ):
        if run.has(column) and len(values := genes[column].dropna()):
            median = significant(values.median())
            typical = f"{typical} {median}" if column == "peak_shift" else typical.format(median)
            said.append(
                f"{title}: of the significant genes, {(values < middle).sum():,} {less} in {group} "
                f"than in {reference}, and {(values > middle).sum():,} {more}. "
                f"The median {typical}."
            )
    return said


def gene_sets(run: Run) -> str:
    sets = run.results.gene_sets
    assert sets is not None
    found = int((sets["q_value"] < run.fdr).sum())
    return (
        f"{f'{found:,}' if found else 'None'} of the {counted(len(sets), 'gene set')} "
        f"{'are' if found > 1 else 'is'} more strongly linked to {run.response} than the other "
        f"genes are (q < {run.fdr:g})."
    )


def explained_by_factors(run: Run) -> str:
    shares = run.sheet.get("factors_explain", {})
    return listed([f"{shorten(name)} ({percent(share)})" for name, share in shares.items()])

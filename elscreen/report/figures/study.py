"""The charts of the study as a whole."""

import numpy as np
import pandas as pd

from elscreen.core.wording import counted, shorten
from elscreen.report.figures.canvas import BLUE, GREY, INK, ORANGE, PALE, colours_of, evidence
from elscreen.report.figures.chart import Chart, Mark
from elscreen.report.run import Run
from elscreen.report.text.phrases import phrases_of

_NAMED_GENES, _MOST_BARS, _MOST_DOTS = 12, 150, 2000


def volcano(run: Run) -> list[Chart]:
    genes, said = run.genes.dropna(subset=["effect", "p_value"]), phrases_of(run)
    is_found = genes["q_value"] < run.fdr
    kinds = [("not significant", PALE, ~is_found), ("significant", BLUE, is_found)]
    if said.up:
        is_up = genes["sign"] > 0
        kinds[1:] = [(said.down, BLUE, is_found & ~is_up), (said.up, ORANGE, is_found & is_up)]
    x, y = genes["effect"], evidence(genes["p_value"])
    marks = [Mark("dots", x[own], y[own], colour, label) for label, colour, own in kinds]
    best = genes[is_found].drop_duplicates("name")[:_NAMED_GENES].index
    marks.append(Mark("names", x[best], y[best], INK, names=genes["name"][best].tolist()))
    return [Chart("", said.effect, "−log₁₀ p-value", marks)]


def p_values(run: Run) -> list[Chart]:
    p = run.genes["p_value"].dropna()
    bars = _bars(*np.histogram(p, bins=20, range=(0, 1)), GREY)
    return [Chart("", "p-value", "genes", [bars, Mark("line", [0, 1], [len(p) / 20] * 2, INK)])]


def phases(run: Run) -> list[Chart]:
    edges = np.linspace(0, run.period, 25 if len(run.significant) > 100 else 13)
    columns = [f"peak_{label}" for label in run.groups] or ["peak"]
    marks = [
        _bars(*np.histogram(run.significant[column].dropna(), edges), colour, name)
        for column, name, colour in zip(
            columns, run.strata[1], colours_of(len(columns)), strict=True
        )
    ]
    marks = [mark._replace(kind="line") for mark in marks] if run.groups else marks
    return [Chart("", f"{run.response} of the peak", "genes", marks)]


def _bars(counts: np.ndarray, edges: np.ndarray, colour: str, label: str = "") -> Mark:
    return Mark("area", np.repeat(edges, 2), np.r_[0, np.repeat(counts, 2), 0], colour, label)


def clusters(run: Run) -> list[Chart]:
    assert run.results.cluster_profiles is not None
    sizes, charts = run.genes["cluster"].value_counts(), []
    for number, profile in run.results.cluster_profiles.groupby("cluster"):
        # A label names either a place on the axis, as a class does, or one of several curves.
        has_curves, marks = profile["x"].duplicated().any(), []
        curves = list(profile.groupby("label", sort=False)) if has_curves else [("", profile)]
        for (label, own), colour in zip(curves, colours_of(len(curves)), strict=True):
            band = np.r_[own["x"], own["x"][::-1]], np.r_[own["low"], own["high"][::-1]]
            marks += [
                Mark("area", *band, colour),
                Mark("line", own["x"], own["mean"], colour, label),
            ]
        places = profile[(profile["label"] != "") & (not has_curves)]
        ticks = list(zip(places["x"], places["label"], strict=True))
        title = f"Cluster {number:.0f}: {counted(sizes[number], 'gene')}"
        charts.append(Chart(title, run.response, "standard deviations", marks, ticks))
    return charts


def samples(run: Run) -> list[Chart]:
    """The principal components, the range of each sample's values, and its weight."""
    codes, names = run.sample_kinds
    table = run.samples.assign(code=codes).sort_values(["code", "response"], kind="stable")
    table["place"] = np.arange(1, len(table) + 1)
    is_suspect = table["sample"].isin([each["sample"] for each in run.suspects])
    suspects, colours = table[is_suspect], colours_of(len(names))

    def parts(most: int) -> list[tuple[pd.DataFrame, str, str]]:
        drawn = table[is_suspect | (table["place"] % -(-len(table) // most) == 0)]
        return [(drawn[drawn["code"] == k], colours[k], name) for k, name in enumerate(names)]

    def points(x: str, y: str, most: int = _MOST_DOTS) -> list[Mark]:
        marks = [Mark("dots", p[x], p[y], hue, k, [*p["sample"]]) for p, hue, k in parts(most)]
        return [*marks, Mark("names", suspects[x], suspects[y], INK, "", [*suspects["sample"]])]

    bars = []
    for own, colour, _ in parts(_MOST_BARS):
        ends = own.reindex(columns=["lower_quartile", "upper_quartile", "gap"]).to_numpy()
        bars.append(Mark("line", np.repeat(own["place"], 3), ends.ravel(), colour, width=0.7))
    bars += points("place", "median", _MOST_BARS)
    axes = "first principal component", "second principal component"
    charts = [
        Chart("How alike they are", *axes, points("pc1", "pc2")),
        Chart("Their values", "sample", "median and middle half", bars),
    ]
    columns = {"weight": "weight in the test", "depth": "counts", "spread": "spread (usual is 1)"}
    return charts + [
        Chart(f"Their {column}", "sample", title, points("place", column))
        for column, title in columns.items()
        if column in table and table[column].nunique() > 1
    ]


def profiles(run: Run) -> list[Chart]:
    """The window test's statistic as its windows slide along."""
    assert run.results.profiles is not None
    names, charts = run.genes.set_index("position")["name"], []
    along = run.response if run.is_time else run.index or "percentile of the gene"
    for position, own in run.results.profiles.groupby("position", sort=False):
        sizes = own[["wide", "narrow"]].abs().to_numpy()
        most = 1.15 * sizes[np.isfinite(sizes)].max(initial=10.0)  # in place of infinity
        marks = [
            Mark("line", own["places"], own[width].clip(-most, most), colour, f"{width} window")
            for width, colour in (("wide", BLUE), ("narrow", ORANGE))
        ]
        charts.append(Chart(shorten(names[position]), along, "evidence", marks, gene=position))
    return charts

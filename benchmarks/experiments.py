"""The parts of `make bench-truth` on experiments of few replicates, beside voom and edgeR."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.peers import Trial, by_r, read, screened
from benchmarks.running import FIRST_SEED, on_all_cores
from elscreen.core.defaults import LEVEL

Rows = Iterator[list[object]]
_SPLITS, _DRAWS = 100, 10

# Each is a study, its response, a contrast, and any other settings.
_CONTRASTS: list[tuple[str, str, str, dict[str, Any]]] = [
    ("brooks_pasilla", "condition", "treated vs untreated", {"covariates": ["type"]}),
    ("sheridan_mammary", "cell_type", "Basal vs LP", {"covariates": ["lane"]}),
    ("sheridan_mammary", "cell_type", "LP vs ML", {"covariates": ["lane"]}),
    ("fu_mammary", "both", "basal pregnant vs basal virgin", {}),
    ("fu_mammary", "both", "luminal lactate vs luminal pregnant", {}),
    ("fu_mammary", "status", "lactate vs pregnant", {"group": "cell_type"}),
    ("alasoo_macrophage", "condition", "IFNg vs naive", {"subject": "line"}),
    ("alasoo_macrophage", "condition", "IFNg_SL1344 vs SL1344", {"subject": "line"}),
    ("alasoo_macrophage", "ifng", "1 vs 0", {"subject": "line", "group": "salmonella"}),
    ("seqc_mixtures", "mixture", "A vs B", {}),
    ("seqc_mixtures", "mixture", "C vs D", {}),
]


def _study(folder: Path, name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    counts, samples = read(folder / name)
    if name == "fu_mammary":
        samples = samples.assign(both=samples["cell_type"] + " " + samples["status"])
    return counts, samples.astype(str)


def _as_limma_would(samples: pd.DataFrame, response: str, contrast: str, others: Any) -> Any:
    """The design matrix without its intercept, and with the tested column first."""
    first, second = contrast.split(" vs ")
    classes = [first, *sorted(set(samples[response]) - {first, second})]
    columns = [samples[response] == label for label in classes]
    if "group" in others:
        is_later = samples[others["group"]] == samples[others["group"]].max()
        columns = [*(column & is_later for column in columns), *columns, is_later]
    for name in [*others.get("covariates", []), *filter(None, [others.get("subject")])]:
        columns += [samples[name] == level for level in samples[name].unique()[1:]]
    return pd.DataFrame(1 * np.array(columns).T).add_prefix("x")


def _tables(folder: Path, case: tuple[str, str, str, dict[str, Any]]) -> list[pd.DataFrame]:
    """Ours, voom's and edgeR's."""
    name, response, contrast, others = case
    counts, samples = _study(folder, name)
    ours = screened(counts, samples, response=response, contrast=contrast, **others)
    trial = Trial(counts.to_numpy(), _as_limma_would(samples, response, contrast, others))
    found = (by_r(peer, [trial])[0].reshape(2, -1).T for peer in ("voom_table", "edger_table"))
    return [ours, *(pd.DataFrame(each, counts.columns, ["q_value", "effect"]) for each in found)]


def contrasts(folder: Path) -> Rows:
    truth = pd.read_csv(folder / "seqc_mixtures" / "truth.tsv", sep="\t", dtype={"gene": str})
    for case in _CONTRASTS:
        ours, voom, _ = tables = _tables(folder, case)
        is_found = [table["q_value"] < LEVEL for table in tables]
        both = is_found[0] & voom["effect"].notna()
        ratios = (ours["effect"] / voom["effect"])[both].groupby(pd.qcut(ours["mean"][both], 3))
        errors = ""
        if case[0] == "seqc_mixtures":
            known = truth.set_index("gene")[f"log2_{case[2].replace(' vs ', '_over_')}"].dropna()
            missed = pd.DataFrame([table["effect"] - known for table in tables]).dropna(axis=1)
            errors = " / ".join(f"{error:.3f}" for error in (missed**2).mean(axis=1) ** 0.5)
        yield [
            case[0],
            case[2] + f", by {case[3].get('group')}" * ("group" in case[3]),
            " / ".join(f"{found.sum():,}" for found in is_found),
            f"{is_found[0][is_found[1]].mean():.0%}",
            " / ".join(f"{ratio:.2f}" for ratio in ratios.median()),
            errors,
        ]


def _yeast_trial(folder: Path, size: int, strains: tuple[int, int], seed: int) -> Trial:
    """Of the replicates that the authors found good."""
    (counts, samples), rng = read(folder / "schurch_yeast"), np.random.default_rng([seed, size])
    strain = np.where(samples["quality"] == "good", pd.factorize(samples["strain"])[0], -1)
    orders = [rng.permutation(np.flatnonzero(strain == (k + seed) % 2)) for k in (0, 1)]
    rows = np.append(orders[strains[0]][:size], orders[strains[1]][-size:])
    return Trial(counts.to_numpy()[rows], pd.DataFrame({"y": np.arange(2 * size) // size}))


def _q_and_suspects(trial: Trial) -> tuple[np.ndarray, bool]:
    ranking = screened(trial.values, trial.sheet)
    return ranking["q_value"].to_numpy(), bool(ranking.attrs["suspects"])


def replicates(folder: Path) -> Rows:
    """A gene is true if voom finds it in all 96 samples."""
    counts, samples = read(folder / "schurch_yeast")
    whole = Trial(counts.to_numpy(), pd.DataFrame({"y": pd.factorize(samples["strain"])[0]}))
    is_true = by_r("voom_table", [whole])[0][: counts.shape[1]] < LEVEL
    for size in (2, 3, 4, 6):
        row: list[object] = [f"{size} against {size}"]
        for strains, runs in (((0, 1), _DRAWS), ((0, 0), _SPLITS)):
            seeds = range(FIRST_SEED, FIRST_SEED + runs)
            trials = list(map(partial(_yeast_trial, folder, size, strains), seeds))
            ours, named = zip(*on_all_cores(_q_and_suspects, trials), strict=True)
            for q in (ours, np.array(by_r("voom_table", trials))[:, : len(is_true)]):
                found = np.less(q, LEVEL)
                true, false = (np.sum(found & kind) / runs for kind in (is_true, ~is_true))
                is_null = strains == (0, 0)
                row.append(
                    f"{found.any(axis=1).mean():.0%}" if is_null else f"{true:,.0f} / {false:.0f}"
                )
        yield [*row, f"{np.mean(named):.0%}"]


def cells(folder: Path) -> Rows:
    """Fold changes in single cells: planted ones, and a real one beside edgeR on the sums."""
    for depth in (500, 5000):
        rng, y = np.random.default_rng(FIRST_SEED), np.arange(2000) % 2
        shares = rng.lognormal(0, 1.5, 5000)
        shares[:50] = np.geomspace(0.02, 0.2, 50) * shares.sum() / depth
        means = np.outer(rng.lognormal(0, 0.4, len(y)), shares / shares.sum() * depth)
        means[y == 1, :10] *= 8
        counts = rng.poisson(means * rng.gamma(2, 0.5, means.shape))
        effects = screened(counts, pd.DataFrame({"y": y}))["effect"][:10]
        yield [f"planted in sparse genes, {depth:,} reads a cell", f"{effects.median():.2f}", "3"]
    counts, samples = read(folder / "kang_pbmc_ifn")
    samples = samples[samples["cell_type"].str.startswith("CD4")]
    sums = counts.loc[samples.index].groupby([samples["donor"], samples["condition"]]).sum()
    sheet = pd.DataFrame({"y": [0, 1, 0, 1], "donor": [0, 0, 1, 1]})
    theirs = by_r("edger_table", [Trial(sums.to_numpy(), sheet)])[0][counts.shape[1] :]
    ours = screened(counts.loc[samples.index], samples, response="condition", subject="donor")
    is_found, gene = (ours["q_value"] < LEVEL) & ~np.isnan(theirs), ours.index == "CXCL10"
    yield [
        "CXCL10 in the CD4 cells of kang_pbmc_ifn",
        *(f"{e[gene].item():.1f}" for e in (ours["effect"], theirs)),
    ]
    yield [
        "their significant genes, over edgeR's",
        f"{(ours['effect'] / theirs)[is_found].median():.2f}",
        "1",
    ]

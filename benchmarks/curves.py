"""The parts of the benchmarks on curves, beside the F tests of a line and of a natural spline."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import elscreen
from benchmarks.peers import read, screened
from benchmarks.running import repeat
from elscreen.core.arrays import Floats
from elscreen.core.defaults import LEVEL
from elscreen.design.curves import spline_bends
from elscreen.simulation.designs import simulate

Rows = Iterator[list[object]]
Study = tuple[pd.DataFrame, pd.DataFrame]
_COVARIATES = {"lehallier_plasma_age": ["sex", "cohort"]}
_STUDIES = ("lehallier_plasma_age", "chen_cortex_age_clock", "kang_brain_age")
_MATRICES = ("all_leukemia", "singh_prostate", "rosenwald_dlbcl", "chen_cortex_age_clock")
_RUNS, _SAMPLES, _GENES, _PLANTED = 60, 100, 2000, 200


def _study(folder: Path, name: str) -> Study:
    values, samples = read(folder / name)
    if name == "kang_brain_age":  # one value a donor, from the neocortex
        donors = samples.loc[samples["neocortex"] == 1, "donor"]
        values, samples = values.groupby(donors).mean(), samples.groupby(donors).first()
    return values, samples[["age", *_COVARIATES.get(name, []), *samples.filter(["half"])]]


def _columns(samples: pd.DataFrame, knots: Floats | None = None) -> list[Floats]:
    """The covariates; those and the line; and all with the bends of a spline of three degrees."""
    age = samples["age"].to_numpy(float)
    others = [pd.get_dummies(samples[name]).iloc[:, 1:] for name in _covariates(samples)]
    given = np.column_stack([np.ones(len(age)), *others])
    knots = np.quantile(age, np.linspace(0, 1, 4)) if knots is None else knots
    line = np.column_stack([given, age])
    return [given, line, np.column_stack([line, spline_bends(age, knots)])]


def _left(values: Floats, columns: Floats) -> Floats:
    return values - columns @ np.linalg.lstsq(columns, values)[0]


def _found_by_f(values: Floats, smaller: Floats, larger: Floats) -> np.ndarray:
    before, after = (np.sum(_left(values, each) ** 2, axis=0) for each in (smaller, larger))
    spent, free = larger.shape[1] - smaller.shape[1], len(values) - np.linalg.matrix_rank(larger)
    p = stats.f.sf((before - after) / spent / (after / free), spent, free)
    return stats.false_discovery_control(p) < LEVEL


def _covariates(samples: pd.DataFrame) -> list[str]:
    return [name for name in samples if name not in ("age", "half")]


def _ours(study: Study) -> pd.DataFrame:
    return screened(*study, response="age", covariates=_covariates(study[1]))


def found_by_default(folder: Path) -> Rows:
    for name in _STUDIES:
        values, samples = study = _study(folder, name)
        given, line, spline = _columns(samples)
        straight, curved = (_found_by_f(values.to_numpy(), given, c) for c in (line, spline))
        is_found = (_ours(study)["q_value"] < LEVEL).to_numpy()
        sets = (curved & ~straight, straight)
        yield [name, *(f"{is_found[each].mean():.0%} of {each.sum():,}" for each in sets)]


def _replication(first: Study, second: Study) -> Floats:
    """By our test and the spline's: the curved genes of `first`, and those that recur."""
    genes = first[0].columns.intersection(second[0].columns)
    values, again = (study[0][genes].to_numpy() for study in (first, second))
    knots = np.quantile(first[1]["age"], np.linspace(0, 1, 4))
    (_, line, spline), (_, new_line, new_spline) = (_columns(s[1], knots) for s in (first, second))
    bends = _left(new_spline[:, -2:] @ np.linalg.lstsq(spline, values)[0][-2:], new_line)
    left, free = _left(again, new_line), len(again) - np.linalg.matrix_rank(new_line) - 1
    r = np.sum(bends * left, axis=0) / np.linalg.norm(bends, axis=0) / np.linalg.norm(left, axis=0)
    recurs = stats.t.sf(r * np.sqrt(free / (1 - r**2)), free) < LEVEL
    ours = (_ours((first[0][genes], first[1]))["nonlinear_q"] < LEVEL).to_numpy()
    return np.array([[f.sum(), recurs[f].sum()] for f in (ours, _found_by_f(values, line, spline))])


def replicated(folder: Path) -> Rows:
    """Each half, or cohort, is used to find and then to check."""
    pairs = {}
    for name in _STUDIES:
        values, samples = _study(folder, name)
        pairs[f"halves of {name}"] = [(values.loc[s.index], s) for _, s in samples.groupby("half")]
    cohorts = ("kang_brain_age", "somel_brain_age")
    pairs[" and ".join(cohorts)] = [_study(folder, name) for name in cohorts]
    totals = {title: _replication(a, b) + _replication(b, a) for title, (a, b) in pairs.items()}
    for title, counts in (totals | {"all": sum(totals.values())}).items():
        yield [title, *(f"{k:,} of {n:,} ({k / max(n, 1):.0%})" for n, k in np.array(counts))]


def _straight_trial(folder: Path, kind: str, seed: int) -> list[object]:
    rng, n = np.random.default_rng(seed), _SAMPLES
    y: Any = rng.lognormal(size=n) if "skewed" in kind else rng.normal(size=n)
    y = y + 4 * (rng.random(n) < 0.4) * (kind == "two-humped")
    y = 1.0 * (y > 0.3) if "classes" in kind else y
    name = "thurman_pig_cells" if "counts" in kind else _MATRICES[seed % len(_MATRICES)]
    values = read(folder / name)[0].to_numpy()
    values = values[rng.permutation(len(values))[:n]][:, rng.permutation(values.shape[1])[:_GENES]]
    slopes = np.where(np.arange(values.shape[1]) < _PLANTED, rng.normal(0, 0.7, values.shape[1]), 0)
    changes, sheet = np.outer(stats.zscore(y), slopes), pd.DataFrame({"y": y})
    if "counts" in kind:  # by thinning, so that the mean's logarithm is straight
        kept = np.exp2(changes - changes.max(axis=0))
        values = rng.binomial(values.astype(np.int64), kept)
    else:
        values = values + changes * values.std(axis=0)
    if kind == "survival":
        time, end = rng.exponential(np.exp(-y)), rng.exponential(2, n)
        sheet = pd.DataFrame({"y": np.minimum(time, end), "event": 1 * (time < end)})
    ranking = screened(values, sheet, event="event" if "event" in sheet else None)
    return [np.any(ranking["nonlinear_q"] < LEVEL), np.sum(ranking["q_value"] < LEVEL)]


def _finds_the_u(n: int, seed: int) -> list[bool]:
    data = simulate("example2", n=n, p=1000, noise=1.0, seed=seed)
    sheet = pd.DataFrame({"age": data.y})
    theirs = _found_by_f(data.X, *_columns(sheet)[1:])[1]
    return [elscreen.screen(data.X, data.y, threads=1)["nonlinear_q"][1] < LEVEL, theirs]


def straight_effects(folder: Path) -> Rows:
    kinds = ("normal", "skewed", "two-humped", "two classes", "survival")
    for kind in (*kinds, "counts, normal", "counts, two classes"):
        with_any, found = repeat(partial(_straight_trial, folder, kind), _RUNS).mean(axis=0)
        yield [kind, f"{found:.0f}", f"{with_any:.0%}"]


def the_papers_u(_: Path) -> Rows:
    for n in (200, 400, 800):
        yield [n, *(f"{share:.0%}" for share in repeat(partial(_finds_the_u, n), 20).mean(axis=0))]


def the_readmes_curve(folder: Path) -> Rows:
    """Of the proteins that are curved in one half, draws the clearest in the other."""
    from matplotlib.figure import Figure

    values, samples = _study(folder, "lehallier_plasma_age")
    halves = [(values.loc[part.index], part) for _, part in samples.groupby("half")]
    tests = [_ours(half)["nonlinear_p"] for half in halves]
    protein, figure = (
        tests[1][tests[0] < 0.001].idxmin(),
        Figure(figsize=(7, 2.6), layout="constrained"),
    )
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, (own, sheet), p, verb in zip(
        panels, halves, tests, ("Found", "Checked"), strict=True
    ):
        columns, age = _columns(sheet)[2], sheet["age"].to_numpy()
        parts = columns * np.linalg.lstsq(columns, own[protein])[0]
        others = parts[:, :-3].sum(axis=1) - parts[:, :-3].sum(axis=1).mean()
        axes.scatter(age, own[protein] - others, s=9, color="0.45")
        axes.plot(np.sort(age), (parts.sum(axis=1) - others)[np.argsort(age)], color="#c2570c")
        axes.set(xlabel="age", title=f"{verb}: nonlinear_p = {p[protein]:.0e}")
        axes.spines[["top", "right"]].set_visible(False)
        yield [protein, verb, f"{p[protein]:.0e}"]
    panels[0].set_ylabel(protein.split(".")[0])
    figure.savefig(Path(__file__).parents[1] / "docs" / "curve.png", dpi=110)

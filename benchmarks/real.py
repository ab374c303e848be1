"""`make bench-real STUDIES=folder`: published studies, beside R's figures in its peers.tsv."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import elscreen
from benchmarks import curves, time_courses
from benchmarks.gene_sets import shuffled_gene_sets
from benchmarks.peers import read, screened
from benchmarks.printing import print_table
from benchmarks.running import on_all_cores, parser_of, repeat
from elscreen.api.inputs import as_study
from elscreen.screening.options import ScreenOptions

Rows = Iterator[list[object]]
_SHUFFLES = 40

_SUBJECT_DESIGNS: list[tuple[str, dict[str, str]]] = [
    ("thakar_flu_pairs", {"response": "day", "subject": "subject"}),
    ("thakar_flu_pairs", {"response": "responder", "subject": "subject"}),
    ("vac18_blocks", {"response": "stimulation", "subject": "subject"}),
    ("calvano_endotoxin", {"response": "hours", "subject": "subject", "model": "trend"}),
    ("thurman_pig_cells", {"response": "cell_type", "subject": "pig"}),
    ("thurman_pig_cells", {"response": "genotype", "subject": "pig"}),
]


@dataclass(frozen=True)
class Study:
    """A row of peers.tsv."""

    folder: Path
    peers: dict[str, Any]

    def data(self, rows: Any = slice(None), shuffled: int | None = None) -> dict[str, Any]:
        """The arguments of `screen`. A shuffle keeps each time with its event."""
        X, samples = read(self.folder)
        samples = samples.dropna(subset=self.peers["response"]).loc[rows]
        X = X.loc[samples.index]
        if shuffled is not None:
            samples = samples.sample(frac=1, random_state=shuffled).set_axis(samples.index)
        return {
            "X": X,
            "y": samples[self.peers["response"]],
            "event": samples.get(self.peers["event"]),
        }

    def score(self, rows: pd.Index, predicted: Any) -> float:
        data = self.data()
        response = as_study(data["X"], data["y"], ScreenOptions(), data)[1].response
        return response.score(data["X"].index.get_indexer(rows), np.asarray(predicted))


def studies(folder: Path) -> list[Study]:
    peers = pd.read_csv(folder / "peers.tsv", sep="\t").to_dict("records")
    return [Study(folder / row["study"], row) for row in peers]


def _n_discovered(study: Study) -> list[int]:
    (X, samples), event = read(study.folder), study.peers["event"]
    roles = {"response": study.peers["response"], "event": event if event in samples else None}
    ranking = screened(X, samples, hidden_factors="auto", **roles)
    return [np.sum(ranking[name] < 0.05) for name in ("q_value", "specific_q")]


def discoveries(folder: Path) -> Rows:
    for study, counts in zip(
        studies(folder), on_all_cores(_n_discovered, studies(folder)), strict=True
    ):
        peers = [study.peers["rank_test"], study.peers["model_test"]]
        yield [study.folder.name, *counts, *peers, f"{(counts[0] + 20) / (peers[1] + 20):.2f}"]


def fold_trial(job: tuple[Study, pd.Index, pd.Index]) -> list[float]:
    study, train, test = job
    found, X = (
        elscreen.select(**study.data(train), permutations=0, threads=1),
        study.data(test)["X"],
    )
    alone = X[found.selected] if found.selected else X * np.nan
    return [study.score(test, found.predict(given)) for given in (X, alone)]


def prediction(folder: Path) -> Rows:
    folds, rows = pd.read_csv(folder / "folds.tsv", sep="\t", dtype=str, index_col="sample"), []
    for study in studies(folder):
        ours = folds[folds["study"] == study.folder.name].drop(columns="study")
        jobs = [
            (study, f.index[f != k], f.index[f == k]) for _, f in ours.items() for k in f.unique()
        ]
        scores = [
            *np.mean(on_all_cores(fold_trial, jobs), axis=0),
            study.peers["lasso"],
            study.peers["ridge"],
        ]
        rows.append([study.peers["kind"], *scores])
        yield [study.folder.name, *(f"{score:.3f}" for score in scores)]
    for kind, means in pd.DataFrame(rows).groupby(0, sort=False).mean().iterrows():
        yield [f"mean, {kind}", *(f"{score:.3f}" for score in means)]


def second_cohort(folder: Path) -> Rows:
    study = next(study for study in studies(folder) if study.folder.name == "lenz_chop")
    roles = {name: study.peers[name] for name in ("response", "event")}
    results = elscreen.analyse(*read(study.folder), stability=False, progress=False, **roles)
    X, samples = read(folder / "lenz_rchop")
    found = results.validate(X, samples).summary
    yield ["Harrell's C", "{value:.3f} ({low:.3f} to {high:.3f})".format(**found)]
    yield ["genes that replicate", "{n_replicated} of {n_tested}".format(**found)]
    shuffled = [
        results.validate(X, samples.sample(frac=1, random_state=seed).set_axis(samples.index)).genes
        for seed in range(_SHUFFLES)
    ]
    yield ["shuffled: p ≤ 0.05", f"{np.mean([g['p_value'] <= 0.05 for g in shuffled]):.1%}"]
    yield ["shuffled: runs with any", f"{np.mean([g['replicated'].any() for g in shuffled]):.1%}"]


def shuffle_trial(study: Study, seed: int) -> list[float]:
    ranking = elscreen.screen(**study.data(shuffled=seed), seed=seed, threads=1)
    return [ranking["q_value"].min() < 0.05, np.mean(ranking["p_value"] <= 0.05)]


def shuffles(folder: Path) -> Rows:
    for study in studies(folder):
        trials = repeat(partial(shuffle_trial, study), _SHUFFLES)
        yield [study.folder.name, int(trials[:, 0].sum()), f"{trials[:, 1].mean():.1%}"]


def subject_trial(folder: Path, settings: dict[str, str], seed: int | None) -> list[int]:
    (X, samples), response = read(folder), settings["response"]
    groups = samples.groupby(settings["subject"])[response]
    if seed is not None and groups.nunique().max() > 1:
        samples = samples.assign(
            **{response: groups.transform(np.random.default_rng(seed).permutation)}
        )
    elif seed is not None:
        labels = groups.first().sample(frac=1, random_state=seed).set_axis(groups.first().index)
        samples = samples.assign(**{response: samples[settings["subject"]].map(labels)})
    quick = {
        "validation": False,
        "stability": False,
        "predictor": "additive",
        "max_rounds": 1,
        "count": 1,
    }
    summary = elscreen.analyse(X, samples, threads=1, progress=False, **settings, **quick).summary
    return [summary["n_samples"], summary["n_significant"]]


def subjects(folder: Path) -> Rows:
    for name, settings in _SUBJECT_DESIGNS:
        real, *shuffled = on_all_cores(
            partial(subject_trial, folder / name, settings), [None, *range(20)]
        )
        yield [name, settings["response"], *real, sum(found > 0 for _, found in shuffled)]


PARTS = {
    "gene_sets": (
        shuffled_gene_sets,
        "Hallmark sets",
        ["study", "sets", "at q < 0.05", "the first", "its q", "shuffles", "with any", "p ≤ 0.05"],
    ),
    "discoveries": (
        discoveries,
        "Genes at q < 0.05",
        ["study", "q_value", "specific_q", "rank test", "limma or Cox", "ratio"],
    ),
    "prediction": (prediction, "Cross-validated", ["study", "stack", "additive", "lasso", "ridge"]),
    "cohort": (second_cohort, "lenz_chop, validated on lenz_rchop", ["what", "found"]),
    "shuffles": (
        shuffles,
        f"{_SHUFFLES} shuffles",
        ["study", "runs with a gene at q < 0.05", "p ≤ 0.05"],
    ),
    "time": (
        time_courses.beside_limma,
        "Time courses",
        ["study", "design", "elscreen", "limma", "ratio", "shuffles with any gene"],
    ),
    "curves": (
        curves.found_by_default,
        "Genes that the default finds",
        ["study", "of those that a spline finds and a line misses", "of those that a line finds"],
    ),
    "picture": (curves.the_readmes_curve, "The README's curve", ["protein", "half", "p"]),
    "replicated": (
        curves.replicated,
        "Curved genes whose bend recurs in other samples",
        ["found and checked in", "nonlinear_q", "a spline's F test"],
    ),
    "halves": (time_courses.halves, "Two halves of the liver's cycle", ["what", "share"]),
    "subjects": (
        subjects,
        "Subjects",
        ["study", "response", "counted as", "genes", "of 20 shuffles, with any"],
    ),
}

if __name__ == "__main__":
    parser = parser_of(PARTS, __doc__)
    parser.add_argument("studies", type=Path, help="the folder with peers.tsv and folds.tsv")
    arguments = parser.parse_args()
    for rows, title, header in map(PARTS.__getitem__, arguments.only):
        print_table(title, header, rows(arguments.studies))

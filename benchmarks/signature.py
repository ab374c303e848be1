"""Part of `make bench-real`: the signature, applied by hand from its table, beside cv.glmnet."""

import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import elscreen
from benchmarks.peers import read
from benchmarks.real import Study, studies
from benchmarks.running import on_all_cores, print_parts, repeat
from elscreen.api.inputs import as_study
from elscreen.design.design import Design
from elscreen.models.adjusted import Adjusted
from elscreen.models.linear import TunedLinear
from elscreen.models.signature import fit_signatures
from elscreen.report.prediction.sentences import interval
from elscreen.screening.options import ScreenOptions

Rows = Iterator[list[object]]
_SIZES, _SHUFFLES = (10, 20), 20
# None of these changes the signature.
_QUICK: dict[str, Any] = {"predictor": "additive", "permutations": 0, "max_rounds": 1, "threads": 1}
# Studies that peers.tsv lacks, for which R is run. No choice of the method was made on them.
_FURTHER = {
    "dyrskjot_bladder_batch": "tumour",
    "gdsc_drug_response": "RDEA119",
    "metabric_breast": "npi",
    "somel_brain_age": "age",
}


def _design(data: dict[str, Any]) -> Design:
    return as_study(data["X"], data["y"], ScreenOptions(), data)[1]


def by_hand(table: pd.DataFrame, X: pd.DataFrame) -> pd.Series:
    return (X[table["feature"]] - table["centre"].to_numpy()) @ table["weight"].to_numpy()


def _signature(data: dict[str, Any], size: int) -> pd.DataFrame:
    """`select(...).signature`, without the time that the selection and the sets take."""
    matrix, design = as_study(data["X"], data["y"], ScreenOptions(), data)
    linear = TunedLinear(Adjusted(matrix, design, np.arange(matrix.n_features)))
    names = pd.DataFrame({"feature": matrix.features})
    return fit_signatures(linear, [size])[0].table(names, design.response.labels)


def _fold_trial(study: Study, held_out: pd.Series) -> list[float]:
    known, new, scores = study.data(held_out.index[~held_out]), held_out.index[held_out], []
    for size in _SIZES:
        table, X = _signature(known, size), study.data(new)["X"]
        if "class" in table:
            each = {name: by_hand(rows, X) for name, rows in table.groupby("class")}
            score = pd.DataFrame(each)[list(_design(study.data()).response.labels)]
        else:  # Only R² needs the intercept, which is the mean response.
            is_number = _design(known).response.is_least_squares
            score = by_hand(table, X) + (known["y"].mean() if is_number else 0.0)
        scores.append(study.score(new, score))
    return scores


def _by_glmnet(study: Study) -> tuple[pd.DataFrame, float]:
    """Five folds, and the lasso's mean figure on them."""
    data = study.data()
    fold, response = _design(data).folds(5, (1,)), _design(data).response
    with tempfile.TemporaryDirectory() as scratch:
        stem = Path(scratch, "study")
        pd.DataFrame({"y": response.y, "fold": fold}).to_csv(f"{stem}.tsv", sep="\t", index=False)
        data["X"].to_numpy(float).T.tofile(f"{stem}.values")
        script = str(Path(__file__).with_suffix(".R"))
        subprocess.run(["Rscript", script, str(stem), response.name], check=True)
        predicted = np.fromfile(f"{stem}.predicted")
    scores = [response.score(np.flatnonzero(fold == k), predicted[fold == k]) for k in range(5)]
    return pd.DataFrame({"fold": fold}, data["X"].index), float(np.mean(scores))


def beside_the_lasso(folder: Path) -> Rows:
    shared = pd.read_csv(folder / "folds.tsv", sep="\t", dtype=str, index_col="sample")
    further = [Study(folder / name, {"response": y, "event": "-"}) for name, y in _FURTHER.items()]
    for title, some in (("mean of peers.tsv", studies(folder)), ("mean of the further", further)):
        rows = []
        for study in some:
            folds = shared[shared["study"] == study.folder.name].drop(columns="study")
            folds, lasso = _by_glmnet(study) if some is further else (folds, study.peers["lasso"])
            parts = [fold == k for _, fold in folds.items() for k in fold.unique()]
            rows.append([*np.mean(on_all_cores(partial(_fold_trial, study), parts), axis=0), lasso])
            yield [study.folder.name, *(f"{score:.3f}" for score in rows[-1])]
        yield [title, *(f"{score:.3f}" for score in np.mean(rows, axis=0))]


def _analysed(study: Study, seed: int | None = None) -> Any:
    data = study.data(shuffled=seed)
    sheet = pd.DataFrame({"y": data["y"], "event": data["event"]}).dropna(axis=1)
    event = "event" if "event" in sheet else None
    given = {"stability": False, "hidden_factors": 0, "progress": False, **_QUICK}
    return elscreen.analyse(data["X"], sheet, response="y", event=event, **given)


def _covers(summary: dict[str, Any]) -> list[float]:
    figure, groups = summary["signature"], summary["risk_groups"] or {}
    is_low = (groups.get("log_rank_p") or 1.0) <= 0.05
    return [
        figure["low"] <= summary["chance"] <= figure["high"],
        figure["low"] > summary["chance"],
        is_low,
    ]


def _shuffle_trial(study: Study, seed: int) -> list[float]:
    return _covers(_analysed(study, seed).summary["signature"])


def shuffles(folder: Path) -> Rows:
    chosen = {study.folder.name: study for study in studies(folder)}
    for name in ("alon_colon", "bushel_liver", "khan_srbct", "lenz_chop"):
        yield [
            name,
            *repeat(partial(_shuffle_trial, chosen[name]), _SHUFFLES).sum(axis=0, dtype=int),
        ]
    results, (X, sheet) = _analysed(chosen["lenz_chop"]), read(folder / "lenz_rchop")
    drawn = (sheet.sample(frac=1, random_state=k).set_axis(sheet.index) for k in range(_SHUFFLES))
    found = [results.validate(X, each, response="years", event="dead").summary for each in drawn]
    yield ["lenz_rchop, by validate", *np.sum([_covers(each) for each in found], axis=0)]


def clinical(folder: Path) -> Rows:
    given: dict[str, Any] = {"stability": False, "progress": False, "threads": 1}
    results = elscreen.analyse(*read(folder / "lenz_chop"), response="years", event="dead", **given)
    found = results.validate(*read(folder / "lenz_rchop")).summary
    yield ["lenz_chop in lenz_rchop", "C", interval(found["signature"])]
    yield [
        "lenz_chop in lenz_rchop",
        "hazard ratio",
        interval(found["risk_groups"]["hazard_ratio"]),
    ]
    X, sheet = read(folder / "metabric_breast")
    given |= {"response": "months", "event": "died", "covariates": ["age", "npi"]}
    about = elscreen.analyse(X, sheet.assign(died=sheet["cause"] == 1), **given).summary[
        "signature"
    ]
    for name in ("covariates_only", "signature", "signature_with_covariates", "gain"):
        yield ["metabric_breast, given age and npi", name, interval(about[name])]


PARTS = {
    "lasso": (beside_the_lasso, "Cross-validated", ["study", "10 genes", "20 genes", "lasso"]),
    "shuffles": (
        shuffles,
        f"{_SHUFFLES} shuffles of the outcome",
        ["study", "the interval covers chance", "lies above it", "log-rank p ≤ 0.05"],
    ),
    "clinical": (clinical, "Survival", ["study", "what", "found"]),
}

if __name__ == "__main__":
    print_parts(PARTS, __doc__)

"""Records a release: `python record.py FOLDER`, with the released commit on PYTHONPATH.

The tests beside it call `surface` and `numbers` on today's code, and compare. The folder of
297ef12 has only the first five runs, since that release had no other designs.
"""

import inspect
import json
import pickle
import re
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import typer

import elscreen
from elscreen.cli import app
from elscreen.pipeline.settings import Settings
from elscreen.simulation.designs import simulate

CHECKOUT = Path(elscreen.__file__).parents[1]
RUNS = {
    "number": ["--response", "y"],
    "classes": ["--response", "group"],
    "counts": ["--response", "y", "--covariates", "batch,age"],
    "varying": ["--response", "y", "--model", "varying", "--index", "age"],
    "trend": ["--response", "age", "--model", "trend"],
    "survival": ["--response", "months", "--event", "died", "--covariates", "batch"],
    "three_classes": ["--response", "stage"],
    "pairs": ["--response", "visit", "--subject", "patient"],
    "pooled": ["--response", "arm", "--subject", "patient"],
}
DESIGNS = ["example1", "example2", "example2_heterogeneous", "example3", "example4", "example5"]


def matrix_of(run):
    return "counts.tsv" if run == "counts" else "logged.tsv"


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, repr(p.default)] for p in parameters if p.name != "self"]


def surface(selection, results):
    """Every public name, with its arguments."""
    public = {name: getattr(elscreen, name) for name in elscreen.__all__}
    errors = (elscreen.InputError, elscreen.ElscreenWarning)
    callables = {
        name: each for name, each in public.items() if callable(each) and each not in errors
    }
    callables |= {
        "Cosso.fit": elscreen.Cosso.fit,
        "Cosso.predict": elscreen.Cosso.predict,
        "ELScreen.fit": elscreen.ELScreen.fit,
        "selection.predict": selection.predict,
        "results.predict": results.predict,
    }
    commands = typer.main.get_command(app).commands
    return {
        "names": sorted(elscreen.__all__),
        "signatures": {name: signature(each) for name, each in callables.items()},
        "flags": {n: [o for p in c.params for o in p.opts] for n, c in commands.items()},
        "settings": {key: field.default for key, field in Settings.model_fields.items()},
        "selection": [f.name for f in fields(selection) if not f.name.startswith("_")],
        "results": [*(f.name for f in fields(results)), "model_features"],
    }


def numbers(**options):
    """The head of each ranking, with a checksum of all ranks and of all p-values."""

    def digest(ranking):
        weights = np.sqrt(np.arange(len(ranking)))
        head = ranking.nsmallest(20, "rank")
        return {
            "top": head.index.tolist(),
            "p_values": [*head["p_value"], ranking["p_value"].to_numpy() @ weights],
            "ranks": ranking["rank"].to_numpy() @ weights,
        }

    found = {}
    for name in DESIGNS:
        data = simulate(name, seed=0)
        ranking = elscreen.screen(data.X, data.y, model=data.model, index=data.index, **options)
        found[name] = digest(ranking)
    example = CHECKOUT / "examples" / "all_leukemia"
    y = elscreen.read_samples(example / "samples.tsv")["bcr_abl"].dropna()
    X = elscreen.read_expression(example / "expression.tsv.gz").loc[y.index]
    selection = elscreen.select(X, y, **options)
    return found | {"leukaemia": digest(selection.ranking) | {"selected": selection.selected}}


def write_study(folder):
    rng, n = np.random.default_rng(0), 64
    level, age, batch = rng.normal(size=(n, 40)), rng.uniform(20, 80, n).round(1), np.arange(n) % 2
    level[:, 2] += 2 * np.sin(age / 10)
    y = 2 * level[:, 0] + 1.5 * level[:, 1] ** 2 + batch + 0.4 * rng.normal(size=n)
    group = np.where(level[:, 0] + 0.4 * rng.normal(size=n) > 0, "case", "control")
    ids, genes = pd.Index([f"s{k}" for k in range(n)], name="sample"), [f"g{k}" for k in range(40)]
    counts = rng.poisson(500 * np.exp(0.7 * level) * rng.uniform(0.5, 2, (n, 1)))
    for name, values in {"logged": level.round(3), "counts": counts}.items():
        table = pd.DataFrame(values, ids, genes).T
        table.to_csv(folder / f"{name}.tsv", sep="\t", index_label="gene")
    sheet = {"y": y.round(3), "group": group, "age": age, "batch": np.array(["a", "b"])[batch]}
    sheet |= {
        "months": (0.1 + rng.exponential(20 * np.exp(-1.2 * level[:, 0]))).round(1),
        "died": 1 * (rng.random(n) < 0.8),
        "stage": pd.qcut(level[:, 0] + 0.3 * rng.normal(size=n), 3, ["early", "mid", "late"]),
        "patient": [f"p{k // 2}" for k in range(n)],
    }
    pairs = level[:, 0].reshape(-1, 2)
    is_higher, sums = (pairs == pairs.max(axis=1, keepdims=True)).ravel(), pairs.sum(axis=1)
    sheet["visit"] = np.where(is_higher, "post", "pre")
    sheet["arm"] = np.where(sums > np.median(sums), "treated", "control").repeat(2)
    pd.DataFrame(sheet, ids).to_csv(folder / "samples.tsv", sep="\t")


def write_run(folder, name):
    """Keeps results.h5, with the folder taken out of its paths, and what it predicts."""
    files = ["--expression", matrix_of(name), "--samples", "samples.tsv", "--outdir", name]
    quick = ["--set", "folds=3", "--set", "half_samples=4"]
    command = [sys.executable, "-m", "elscreen", "run", *files, *RUNS[name], *quick]
    subprocess.run(command, cwd=folder, check=True)
    with (
        h5py.File(folder / name / "results.h5") as made,
        h5py.File(folder / f"{name}.h5", "w") as kept,
    ):
        kept.attrs.update(made.attrs)
        for part in made.keys() - {"config", "inputs"}:
            made.copy(part, kept)
        kept["config"] = made["config"][()].decode().replace(f"{folder}/", "")
        inputs = kept.create_group("inputs")
        inputs.attrs.update(made["inputs"].attrs)
        for column, values in made["inputs"].items():
            texts = [text.replace(f"{folder}/".encode(), b"") for text in values[()]]
            inputs[column] = np.array(texts, values.dtype)
    texts = {path.name: path.read_text() for path in (folder / name).glob("*.tsv")}
    record = {"columns": {n: text.splitlines()[0].split("\t") for n, text in texts.items()}}
    record["files"] = sorted(path.name for path in (folder / name).iterdir() if path.is_file())
    if name != "trend":
        results = elscreen.open_results(folder / f"{name}.h5")
        table = results.predict(folder / matrix_of(name), samples=folder / "samples.tsv")
        record["predicted"] = table.to_dict("list")
    return record


def write_pickles(folder):
    X = elscreen.read_expression(folder / "logged.tsv")
    sheet = elscreen.read_samples(folder / "samples.tsv")
    y, batch, is_case = sheet["y"], sheet[["batch"]], 1.0 * (sheet["group"] == "case")
    X.index, X.columns = X.index.astype(object), X.columns.astype(object)
    fitted = {
        "cosso": elscreen.Cosso().fit(X.to_numpy()[:, :5], y),
        "logistic": elscreen.Cosso().fit(X.to_numpy()[:, :5], is_case),
        "classifier": elscreen.CossoClassifier().fit(X.to_numpy()[:, :5], sheet["stage"].tolist()),
        "survival": elscreen.select(X, sheet["months"], event=sheet["died"]),
        "selector": elscreen.ELScreen(3).fit(X.to_numpy(), y),
        "selection": elscreen.select(X, y, covariates=batch),
    }
    (folder / "fitted.pickle").write_bytes(pickle.dumps(fitted, protocol=4))
    return fitted["selection"], {
        "cosso": fitted["cosso"].predict(X.to_numpy()[:, :5]).tolist(),
        "logistic": fitted["logistic"].predict(X.to_numpy()[:, :5]).tolist(),
        "classifier": fitted["classifier"].predict_proba(X.to_numpy()[:, :5]).tolist(),
        "survival": fitted["survival"].predict(X).tolist(),
        "selector": fitted["selector"].transform(X.to_numpy()).tolist(),
        "selection": fitted["selection"].predict(X, covariates=batch).tolist(),
    }


def write_programs(folder):
    for page, language, name in [
        ("api", "python", "api.txt"),
        ("workflow", "snakemake", "module.txt"),
    ]:
        text = (CHECKOUT / "docs" / f"{page}.md").read_text()
        blocks = re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S)
        (folder / name).write_text("".join(blocks))


if __name__ == "__main__":
    folder = Path(sys.argv[1]).absolute()
    write_study(folder)
    write_programs(folder)
    selection, pickled = write_pickles(folder)
    record = {"runs": {name: write_run(folder, name) for name in RUNS}, "pickled": pickled}
    record["surface"] = surface(selection, elscreen.open_results(folder / "number.h5"))
    record["numbers"] = numbers()
    (folder / "record.json").write_text(json.dumps(record) + "\n")

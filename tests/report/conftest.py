import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest

import elscreen
from elscreen.report import write_report

MARKUP = "</script><img src=x onerror=alert(1)>\"'&$\\frac{$ 基因🧬"


def write_study(folder, kind):
    """120 genes in 150 samples. The first two carry the effects. Returns the config."""
    rng = np.random.default_rng(0)
    x, z, noise = rng.normal(size=(150, 120)), rng.uniform(0, 24, 150), rng.normal(size=150)
    genes, response = [f"gene{k}" for k in range(120)], "y"
    y = 2 * x[:, 0] + 3 * np.minimum(x[:, 1] ** 2, 2) + noise / 2
    config = {"validation": False, "stability": False, "count": 6}
    sheet = {}
    if kind == "continuous":
        config |= {"validation": True, "folds": 2, "stability": True, "half_samples": 2}
    elif kind == "markup":
        genes[0], response = MARKUP, f"y {MARKUP}"
        y = np.where(y > np.median(y), f"b {MARKUP}", f"a {MARKUP}")
        x[:5, 0], x[:, -1] = np.nan, 1.0
        config |= {"validation": True, "folds": 2, "covariates": [f"z {MARKUP}"]}
    elif kind == "varying":
        y = 2 * x[:, 0] + x[:, 1] * (z - 12) / 3 + noise / 2
        config |= {"model": "varying", "index": f"z {MARKUP}"}
    elif kind == "trend":
        y = z
        x[:, 0] += 3 * np.cos((z - 6) * np.pi / 12)
        config |= {"model": "trend", "period": 24, "count": None}
    elif kind == "groups":
        y, group = z, np.where(np.arange(150) % 2, f"b {MARKUP}", "a")
        x[:, :4] += 3 * (np.cos((z - 6) * np.pi / 12) * (group == "a"))[:, None]
        sheet["group"] = group
        config |= {"model": "trend", "period": 24, "count": None, "group": "group"}
    elif kind == "confounded":
        # Most genes only follow a batch, which has more of the cases and is noisier.
        x, genes = rng.normal(size=(150, 700)), [f"gene{k}" for k in range(700)]
        batch = np.arange(150) < 75
        y = np.where(rng.random(150) < np.where(batch, 0.8, 0.2), "case", "control")
        x[y == "case"] *= 1.4
        x[:, 2:420] += 3 * batch[:, None] * rng.choice([-1, 1], 418)
        x[y == "case", 0] += 3
        x[y == "control", 1] = np.nan
        sheet[f"batch {MARKUP}"] = np.where(batch, MARKUP, "second")
        sets = folder / "sets.gmt"
        members = [genes[start : start + 40] for start in range(0, 680, 40)]
        sets.write_text("".join(f"<i>set{k}\t\t{chr(9).join(m)}\n" for k, m in enumerate(members)))
        config |= {"gene_sets": sets, "predictor": "additive", "max_rounds": 1}
    elif kind == "nothing":
        y = noise
    elif kind == "no_p_values":
        config |= {"method": "sirs"}
    samples = [MARKUP, *(f"s{k}" for k in range(1, 150))]
    expression, sheet_file = folder / "<b>expression.tsv", folder / "samples.tsv"
    pd.DataFrame(x.T, genes, samples).to_csv(expression, sep="\t", index_label="gene")
    columns = {response: y, f"z {MARKUP}": z, **sheet}
    pd.DataFrame(columns, samples).to_csv(sheet_file, sep="\t", index_label="sample")
    return {"expression": expression, "samples": sheet_file, "response": response, **config}


@pytest.fixture(scope="session")
def markup():
    return MARKUP


@pytest.fixture(scope="session")
def results_of(tmp_path_factory):
    @cache
    def results(kind):
        folder = tmp_path_factory.mktemp(kind)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", elscreen.ElscreenWarning)
            return elscreen.analyse(**write_study(folder, kind), threads=1)

    return results


@pytest.fixture(scope="session")
def report_of(results_of, tmp_path_factory):
    @cache
    def report(kind):
        folder = tmp_path_factory.mktemp(f"{kind}_report")
        write_report(results_of(kind), folder / "report.html", folder / "figures")
        return folder / "report.html"

    return report

import os
import shutil
import warnings
from contextlib import contextmanager
from functools import cache

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import elscreen
from elscreen.report import write_report

MARKUP = "=</script><img src=x onerror=alert(1)>\"'&$\\frac{$ 基因🧬"


def write_study(folder, kind):
    """120 genes in 150 samples. The first two carry the effects. Returns the config."""
    rng = np.random.default_rng(0)
    x, z, noise = rng.normal(size=(150, 120)), rng.uniform(0, 24, 150), rng.normal(size=150)
    genes, response = [f"gene{k}" for k in range(120)], "y"
    y = 2 * x[:, 0] + 3 * np.minimum(x[:, 1] ** 2, 2) + noise / 2
    config = {"validation": False, "stability": False, "count": 6, "predictor": "additive"}
    sheet = {}
    if kind == "continuous":
        x[:, 2:30] += np.outer(y, np.linspace(-0.4, 0.4, 28))
        x[:, -1] = 1.0
        symbols = folder / "symbols.tsv"
        symbols.write_text("id\tsymbol\ngene0\tAbc1\ngene2\tAbc1\ngene1\tU1\ngene90\t@SUM(1)\n")
        config |= {"gene_names": symbols, "fdr": 0.1, "max_rounds": 1}
    elif kind == "survival":
        x[:, 1:3] = x[:, :1] * [-1, 1] + rng.normal(size=(150, 2)) / 2
        y, sheet["dead"] = rng.exponential(np.exp(-x[:, 0])), 1 * (rng.random(150) < 0.8)
        config |= {"event": "dead", "max_rounds": 1}
    elif kind == "pairs":
        y, sheet["donor"] = np.tile(["before", "after"], 75), np.repeat(np.arange(75), 2)
        x += np.repeat(3 * rng.normal(size=(75, 120)), 2, axis=0)
        x[y == "after", :4] += [2, 2, 2, -2]
        config |= {"subject": "donor", "max_rounds": 1}
    elif kind == "classes":
        y = np.resize(["control", "drug A", "drug B"], 150)
        x[y == "drug A", :10] += 3
        x[y == "drug B", 5:20] -= 2
        config |= {"max_rounds": 1}
    elif kind == "markup":
        genes[0], response = MARKUP, f"y {MARKUP}"
        y = np.where(y > np.median(y), f"b {MARKUP}", f"a {MARKUP}")
        x[:5, 0], x[:, -1] = np.nan, 1.0
        config |= {"covariates": [f"z {MARKUP}"], "max_rounds": 1}
    elif kind == "small":
        # Three classes of four samples, of which one is noise.
        y = np.resize(["control", "drug A", "drug B"], 12)
        x, genes = rng.normal(size=(12, 700)) / 4, [f"gene{k}" for k in range(700)]
        x += 3 * rng.normal(size=700)
        x[y == "drug B", :20] += np.linspace(-6, 6, 20).round() + 0.5
        x[4] += 3 * rng.normal(size=700)
        z, config = z[:12], {"contrast": "drug B vs control"}
    elif kind == "interaction":
        y, sheet["strain"] = np.tile(["control", "treated"], 75), np.repeat(["mutant", "WT"], 75)
        x[(y == "treated") & (sheet["strain"] == "mutant"), :3] += [3, 3, -3]
        config |= {"group": "strain", "count": None}
    elif kind == "courses":
        y = np.resize([0, 1, 2, 4, 8, 16], 150)
        x[:, :25] += 4 * (y == 2)[:, None]
        x[:, 25:40] -= y[:, None] / 4
        (sets := folder / "sets.gmt").write_text(
            "".join(f"set{k}\t\t{chr(9).join(genes[k : k + 20])}\n" for k in range(0, 120, 20))
        )
        config |= {"model": "trend", "count": None, "gene_sets": sets}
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
        config |= {"gene_sets": sets, "max_rounds": 1}
    elif kind == "nothing":
        y = noise
    elif kind == "no_p_values":
        config |= {"method": "sirs"}
    samples = [MARKUP, *(f"s{k}" for k in range(1, len(x)))]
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


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture(scope="module")
def opened(browser):
    @contextmanager
    def open_page(report, **options):
        """The page, which must cause no error, dialog or request to the network."""
        page, trouble = browser.new_page(offline=True, **options), []
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda happening: trouble.append(str(happening)))
        page.on("request", lambda request: trouble.append(request.url))
        page.goto(report.as_uri())
        if options.get("java_script_enabled", True):
            page.wait_for_selector("body.ready")
        yield page
        page.close()
        assert [
            entry
            for entry in trouble
            if not entry.startswith(("data:", "blob:")) and not entry.endswith("/report.html")
        ] == []

    return open_page


@pytest.fixture(scope="session")
def downloaded():
    def table(page):
        """The page's download, read as a program would read ranking.tsv."""
        with page.expect_download() as started:
            page.click("#download")
        return pd.read_csv(started.value.path(), sep="\t", keep_default_na=False, na_values=[""])

    return table

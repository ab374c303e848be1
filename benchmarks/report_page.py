"""The size and speed of the report in Chromium: the example's, and that of a large study.

python benchmarks/report_page.py FOLDER
"""

import shutil
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import Browser, sync_playwright

import elscreen

EXAMPLE = Path(__file__).parents[1] / "examples" / "all_leukemia"

# The milliseconds from a change of a field until the table is laid out again.
ANSWER = """([id, value]) => {
    const field = document.getElementById(id), start = performance.now();
    field.value = value;
    field.dispatchEvent(new Event("input", { bubbles: true }));
    document.getElementById("table").offsetHeight;
    return performance.now() - start;
}"""
# How many genes a search by id puts first, with a q-value and a picture.
COMPLETE = """() => Study.load().then((study) => {
    const search = new GeneSearch(study.feature, study.symbol);
    const hasPoints = (row) => study.picture(row)[0].marks.some((mark) => mark.y.some(isKnown));
    return study.rows.filter((row) => search.named(study.feature[row]).includes(row) &&
        isKnown(study.value("q_value", row)) && study.hasPicture(row) && hasPoints(row)).length;
})"""


def example(folder: Path) -> None:
    files = EXAMPLE / "expression.tsv.gz", EXAMPLE / "samples.tsv"
    symbols = EXAMPLE / "symbols.tsv"
    elscreen.analyse(
        *files, gene_names=symbols, response="fusion", covariates="lineage", outdir=folder
    )


def large(folder: Path) -> None:
    """60,000 genes × 1,000 samples, of which 10,000 genes have an effect."""
    rng = np.random.default_rng(0)
    values, y = rng.standard_normal((1000, 60_000), dtype=np.float32), rng.normal(size=1000)
    values[:, :10_000] += np.outer(y, rng.normal(0, 0.25, 10_000))
    matrix = pd.DataFrame(8 + values, columns=[f"ENSG{7 * k:011d}" for k in range(60_000)])
    symbols = ["".join(each) for each in rng.choice(list("ABCDEFGHKLMNPRSTZ"), (60_000, 6))]
    folder.mkdir(parents=True, exist_ok=True)
    pd.DataFrame({"id": matrix.columns, "symbol": symbols}).to_csv(
        folder / "names.csv", index=False
    )
    elscreen.analyse(
        matrix,
        pd.DataFrame({"y": y}),
        response="y",
        gene_names=folder / "names.csv",
        validation=False,
        stability=False,
        outdir=folder,
    )


def measure(browser: Browser, report: Path) -> str:
    page, loads = browser.new_page(offline=True), []
    for _ in range(3):
        page.goto("about:blank")
        start = time.perf_counter()
        page.goto(report.as_uri())
        page.wait_for_selector("#figure-heatmap svg")
        loads.append(time.perf_counter() - start)
    changes = [("filter-q", "0.05"), ("filter-direction", "1"), ("filter-effect", "0.3")]
    changes += [(field, "") for field, _ in changes] + [("search", "a"), ("search", "abl")]
    answers = [page.evaluate(ANSWER, change) for change in changes]
    return (
        f"{report.stat().st_size / 1e6:.1f} MB; usable in {np.median(loads):.1f} s; a filter "
        f"answers in {np.median(answers):.0f} ms, at most {max(answers):.0f}; "
        f"{page.evaluate(COMPLETE):,} genes are found with a q-value and a picture"
    )


def main(folder: Path) -> None:
    for make in (example, large):
        if not (folder / make.__name__ / "report.html").exists():
            make(folder / make.__name__)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name in ("example", "large"):
            print(f"{name}: {measure(browser, folder / name / 'report.html')}")


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())

"""The page of several analyses, in Chromium."""

import shutil

import pandas as pd
import pytest

from elscreen.report import write_report
from elscreen.report.overview import outcome_of, write_overview

KINDS = ["continuous", "classes", "confounded"]


@pytest.fixture(scope="module")
def folder(results_of, report_of, markup, tmp_path_factory):
    folder, outcomes = tmp_path_factory.mktemp("overview"), []
    for kind in KINDS:
        about = {"response": "y", "by": f"{markup} {kind}", "title": kind, "folder": kind}
        outcomes.append(outcome_of(results_of(kind)) | about)
        shutil.copytree(report_of(kind).parent, folder / kind)
    page = folder / "classes" / "report.html"
    write_report(results_of("classes"), page, page.parent / "figures", overview="../report.html")
    outcomes.append({"response": "y", "by": "rare", "title": "rare", "reason": "Too few samples."})
    write_overview(outcomes, "cell type", folder)
    return folder


@pytest.fixture(scope="module")
def found(results_of):
    results = map(results_of, KINDS)
    return [each.ranking[each.ranking["q_value"] < each.config["fdr"]] for each in results]


def test_each_count_opens_its_full_list(opened, downloaded, folder, found):
    a, b, c = (set(each["feature"]) for each in found)
    down = set(found[2].query("effect < 0")["feature"])
    lists = {
        "#said-shared button": a & b & c,
        "#analyses [data-among='2'][data-alone='1']": c - a - b,
        "#analyses [data-among='2'][data-sign='down']": down,
        "#pairs [data-among='2 0']": a & c,
    }
    with opened(folder / "report.html") as page:
        assert set(downloaded(page)["feature"]) == a | b | c
        for button, genes in lists.items():
            page.click(button)
            assert page.inner_text(button) == str(len(genes))
            assert set(downloaded(page)["feature"]) == genes
        assert "Too few samples." in page.inner_text("#analyses")
    table = pd.read_csv(folder / "overview.tsv", sep="\t")
    assert table["n_down"][2] == len(down) == table["n_significant"][2] - table["n_up"][2]


def test_a_gene_leads_to_its_picture_and_back(opened, downloaded, folder, found, markup):
    gene = found[1].iloc[8]
    with opened(folder / "report.html", viewport={"width": 400, "height": 800}) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == 400
        assert page.locator("img").count() == 0
        row = downloaded(page).set_index("feature").loc[gene["feature"]]
        assert row[f"effect: {markup} classes"] == pytest.approx(gene["effect"], rel=1e-5)
        page.fill("#search", gene["feature"].upper())
        page.click("#table tbody tr:first-child a[href^=classes]")
        page.wait_for_selector("#figure-gene svg")
        assert page.inner_text("#gene-name") == gene["feature"]
        page.click("text=All analyses")
        assert page.inner_text("h1") == "3 analyses of y, by cell type"

import html
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from elscreen.report import write_report
from elscreen.report.questions import viewer_of
from elscreen.report.run import Run
from elscreen.report.text.methods import methods_paragraph, references
from elscreen.report.text.story import findings
from elscreen.screening.methods import load_method, method_names

ALWAYS = {"genes", "profiles", "samples"}
P_VALUES = {"spearman", "p_values", "volcano"}


def text_of(page):
    visible = re.sub(r"<(script|style)\b.*?</\1>", "", page.read_text("utf-8"), flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", visible)).split())


@pytest.mark.parametrize(
    ("kind", "figures", "phrases"),
    [
        (
            "continuous",
            ALWAYS | P_VALUES | {"components", "validation", "only_screen"},
            [
                "gene0 (rising)",
                "gene1 (U-shaped)",
                "A linear model does worse",
                "first round only",
                "2 separate effects",
                "Each of them, with its picture",
            ],
        ),
        (
            "varying",
            ALWAYS | P_VALUES | {"components", "only_screen"},
            [
                "gene0 (constant slope)",
                "gene1 (rising slope)",
                "Validation is off",
                "Stability is off",
            ],
        ),
        ("trend", ALWAYS | P_VALUES, ["with y", "gene0 (highest near 6", "period 24"]),
        (
            "groups",
            {"genes", "samples", "p_values", "volcano", "heatmap", "phases"},
            ["change with y differently by group", "(changes more in a)"],
        ),
        (
            "confounded",
            ALWAYS | P_VALUES | {"components", "heatmap", "whole_samples", "only_screen"},
            [
                "y cannot be told apart from the sheet’s column “batch",
                "The spread of whole samples goes with y",
                "gene0 (higher in case)",
                "whether it was measured at all goes with y: gene1.",
                "Does it do so beyond the",
                "<i>set",
            ],
        ),
        ("nothing", ALWAYS | P_VALUES, ["Nothing was found for y", "None of these is significant"]),
        ("no_p_values", ALWAYS | {"components"}, ["This run has no p-values", "SIRS"]),
    ],
)
def test_each_kind_of_run_gets_its_findings_and_figures(report_of, kind, figures, phrases):
    page = report_of(kind)
    text = text_of(page)
    assert [phrase for phrase in phrases if phrase not in text] == []
    assert not re.search(r"\b(nan|inf)\b", text)
    written = {path.name for path in (page.parent / "figures").iterdir()}
    assert written == {f"{name}.{suffix}" for name in figures for suffix in ("pdf", "svg")}


def test_a_selected_gene_that_no_half_sample_selects_is_not_in_the_story(results_of):
    results = results_of("continuous")

    def story(stability):
        changed = replace(
            results,
            **{
                name: table.assign(stability=table["feature"].map(stability).fillna(0.0))
                for name, table in (("selected", results.selected), ("ranking", results.ranking))
            },
        )
        viewer = viewer_of(Run(changed))
        return next(f.text for f in findings(viewer, viewer.view_genes()) if f.topic == "The model")

    assert "gene1" in story({"gene0": 1.0, "gene1": 0.5})
    assert "gene0" in story({"gene0": 1.0})
    assert "gene1" not in story({"gene0": 1.0})
    assert not re.search(r"gene\d", story({"gene9": 1.0}))


def test_a_run_without_p_values_claims_no_count_of_significant_genes(results_of):
    assert results_of("no_p_values").summary["n_significant"] is None
    assert results_of("nothing").summary["n_significant"] == 0


def test_the_same_results_give_the_same_bytes(results_of, report_of, tmp_path):
    first = report_of("no_p_values").parent
    write_report(results_of("no_p_values"), tmp_path / "report.html", tmp_path / "figures")
    for path in [first / "report.html", *(first / "figures").iterdir()]:
        assert (tmp_path / path.relative_to(first)).read_bytes() == path.read_bytes()


def test_names_stay_text_and_paths_stay_private(results_of, report_of, markup):
    page = report_of("markup")
    source = page.read_text("utf-8")
    assert "<img src=x" not in source
    assert "<b>expression" not in source
    assert source.count("</script>") == 2
    assert markup in text_of(page)
    assert results_of("markup").config["samples"].removesuffix("samples.tsv") not in source
    drawn = "".join(ElementTree.parse(page.parent / "figures" / "genes.svg").getroot().itertext())
    assert markup[:20] in drawn


def test_the_methods_cite_only_what_the_run_used(results_of):
    def authors(kind):
        cited = references(methods_paragraph(viewer_of(Run(results_of(kind)))))
        return {re.split("[ ,]", entry)[0] for entry in cited}

    assert authors("continuous") == {
        "Benjamini",
        "Chang",
        "Lin",
        "Fan",
        "Smyth",
        "Tibshirani",
        "Wang",
    }
    assert authors("trend") == {"Benjamini", "Chang", "Smyth", "Wang"}  # for hidden factors
    assert authors("no_p_values") == {"Zhu", "Lin", "Wang"}


@pytest.mark.parametrize("method", method_names())
def test_every_screener_has_a_reference(method):
    assert len(references(load_method(method).citation)) == 1


@pytest.mark.slow
def test_a_large_study_gives_a_small_page(results_of, tmp_path):
    small, rng = results_of("continuous"), np.random.default_rng(0)
    samples = pd.concat([small.samples] * 10, ignore_index=True)
    ranking = pd.concat([small.ranking] * 400, ignore_index=True)
    ranking["position"] += np.arange(len(ranking)) // 120 * 120
    ranking["spearman"] = rng.normal(scale=0.03, size=len(ranking))
    ranking["p_value"] = rng.uniform(size=len(ranking))
    shown = ranking["position"][:200].to_numpy()
    values = rng.normal(size=(200, len(samples)))
    rows = np.tile(np.arange(150), 10)
    screen = replace(
        small.screen, basis=small.screen.basis[rows], response=small.screen.response[rows]
    )
    large = replace(
        small, samples=samples, ranking=ranking, shown_positions=shown, shown_values=values,
        response=small.response.subset(rows), screen=screen, held_out=small.held_out[rows],
    )  # fmt: skip
    write_report(large, tmp_path / "report.html", tmp_path / "figures")
    assert (tmp_path / "report.html").stat().st_size < 2_500_000
    assert (tmp_path / "figures" / "spearman.pdf").stat().st_size < 1_000_000

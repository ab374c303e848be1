"""What the page says, against the stored results."""

import html
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

import elscreen
from elscreen.report import write_report
from elscreen.report.run import Run
from elscreen.report.text import story
from elscreen.report.text.methods import methods_paragraph, references
from elscreen.report.text.phrases import BENT, patterns
from elscreen.screening.methods import load_method, method_names

# By kind: the headline's end, and what is said of a gene that goes up.
SAID = {
    "continuous": ("change with y", "up (higher at higher y)"),
    "survival": (
        "correlate with survival",
        "for higher risk (higher expression goes with shorter survival)",
    ),
    "pairs": ("differ between after and before", "up (higher in after)"),
    "classes": ("differ among the 3 classes of y", "up (higher in the class that stands out)"),
    "varying": ("change with y, overall or at some values of z", "up (higher at higher y)"),
    "trend": ("with y (in a cycle of 24)", None),
    "groups": ("change with y (in a cycle of 24) differently in ", None),
    "interaction": (
        "respond to y differently in mutant than in WT",
        "up (fold change higher in mutant than in WT)",
    ),
    "confounded": ("differ between case and control", "up (higher in case)"),
}
OUR_OWN_TERMS = r"only EL|marginal|holds? given|COSSO|stand-in|screened|ℓ|\b(nan|inf|None[.,])"


def text_of(page, part=None):
    source = re.sub(r"<(script|style)\b.*?</\1>", "", page.read_text("utf-8"), flags=re.S)
    if part:
        source = re.search(rf'<(\w+) id="{part}"[^>]*>(.*?)</\1>', source, re.S)[2]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", source)).split())


@pytest.mark.parametrize("kind", SAID)
def test_the_first_screen_gives_the_stored_counts_in_plain_words(results_of, report_of, kind):
    results, page, (relation, up) = results_of(kind), report_of(kind), SAID[kind]
    ranking, fdr = results.ranking, results.config["fdr"]
    found, tested = ranking[ranking["q_value"] < fdr], (ranking["reason"] == "").sum()
    assert re.search(f"{len(found)} of {tested} genes.*{re.escape(relation)}", text_of(page)[:300])
    genes = text_of(page, "said-genes")
    assert f"false discovery rate of {fdr:.0%} (q < {fdr})" in genes
    assert (found["symbol"].iloc[0] or found["feature"].iloc[0]) in genes.split()
    if up:
        assert f" {(found['effect'] > 0).sum()} {up}" in genes
        assert re.search(f" {(found['effect'] < 0).sum()} (down|for lower risk) ", genes)
    assert text_of(page, "said-samples").startswith("150 samples")
    assert f"{len(found)} gene{'s' * (len(found) > 1)} had q < {fdr}" in text_of(
        page, "methods-text"
    )
    assert f"elscreen {results.versions['elscreen']}" in text_of(page, "methods-text")
    assert re.findall(OUR_OWN_TERMS, text_of(page, "findings") + text_of(page, "genes")) == []
    assert not re.search(r"\b(nan|inf)\b", text_of(page))


def test_the_samples_are_counted_as_stored(results_of, report_of):
    cases = int(results_of("confounded").samples["response"].sum())
    events = int(results_of("survival").samples["event"].sum())
    for kind, words in {
        "confounded": f"{cases} in case and {150 - cases} in control",
        "survival": f"{events} had the event",
        "pairs": "75 subjects",
        "classes": "50 in control, 50 in drug A and 50 in drug B",
    }.items():
        assert words in text_of(report_of(kind), "said-samples")


def test_a_survival_gene_is_described_by_what_it_means_for_survival(results_of):
    run = Run(results_of("survival"))
    genes = run.genes.set_index("feature").loc[["gene0", "gene1"]]
    said = patterns(run, genes.assign(shape=["rising", "falling"]))
    assert [text.split()[-2] for text in said] == ["shorter", "longer"]


def test_the_gravest_warning_is_the_main_limit_and_none_is_lost(results_of, report_of):
    results, page = results_of("confounded"), report_of("confounded")
    warnings = [" ".join(text.replace("`", "").split()) for text in results.summary["warnings"]]
    assert text_of(page, "said-limit") == warnings[0] and "batch" in warnings[0]
    assert [text_of(page).count(text) for text in warnings] == [1] * len(warnings)


@pytest.mark.parametrize(("n_lost", "is_the_limit"), [(2, False), (70, True)])
def test_lost_samples_are_the_main_limit_only_if_many(results_of, n_lost, is_the_limit):
    config = results_of("trend").config
    sheet = elscreen.read_samples(config["samples"])
    sheet.loc[sheet.index[-n_lost:], "y"] = np.nan
    with pytest.warns(elscreen.ElscreenWarning) as caught:
        results = elscreen.analyse(**config | {"samples": sheet})
    assert any(f"{n_lost} of the 150 samples" in str(each.message) for each in caught)
    assert ("left out" in story.main_limit(Run(results))) == is_the_limit


def test_the_count_after_hidden_factors_is_the_stored_one(results_of):
    results = results_of("confounded")
    specific = np.where(np.arange(700) % 10 == 0, 0.01, 0.5)
    run = Run(replace(results, ranking=results.ranking.assign(specific_q=specific, reason="")))
    found = results.ranking["q_value"] < 0.05
    both = (found & (specific < 0.05)).sum()
    said = f"70 genes are significant; {both} of them are among the {found.sum()}."
    assert story.hidden_factors(run).endswith(said)


def test_pathways_detection_and_guesses_are_as_stored(results_of, report_of):
    results, page = results_of("confounded"), report_of("confounded")
    found = (results.gene_sets["q_value"] < 0.05).sum()
    assert text_of(page, "said-sets").startswith(f"{found or 'None'} of the 17 gene sets")
    cases = int(results.samples["response"].sum())
    seen = f"0 of {150 - cases} in control, {cases} of {cases} in case"
    assert re.search(f"gene1 ?\\S+ ?{seen}", text_of(page, "detection"))
    assert "'control' reads as the control" in text_of(page, "guesses")


def test_a_small_contrast_says_what_was_compared_left_out_and_suspect(results_of, report_of):
    results, page = results_of("small"), report_of("small")
    assert "differ between drug B and control" in text_of(page, "findings")
    said = "12 samples: 4 in drug B and 4 in control. The other 4 help"
    assert text_of(page, "said-samples").startswith(said)
    left_out = results.summary["left_out"]
    assert text_of(page, "said-method").startswith(left_out["windows"])
    assert left_out["selection"].replace("`", "") in text_of(page, "left-out")
    assert "empirical likelihood" not in text_of(page, "methods-text")
    assert text_of(page, "suspect-samples").startswith("s4 ")
    assert "s4" in [text.get_text() for text in results.plot("samples").axes[0].texts]
    for remark in results.summary["remarks"]:
        assert text_of(page).count(remark.replace("`", "")) == 1


def test_the_claim_about_curves_rests_on_their_own_test(results_of, report_of):
    results = results_of("continuous")
    curved = results.ranking.query("nonlinear_q < 0.1")
    assert text_of(report_of("continuous"), "said-curves").startswith(f"{len(curved)} gene")
    assert results.plot("curves").axes[0].get_title("left") == "U1"
    bent = results.ranking.query("q_value < 0.1")["shape"].isin(BENT)
    said = f"For {bent.sum()} of the {len(bent)} the direction says little"
    assert said in text_of(report_of("continuous"), "said-genes")
    straight = replace(results, ranking=results.ranking.assign(nonlinear_q=0.2))
    assert story.curves(Run(straight)).startswith("No gene’s relation with y is clearly curved")
    with pytest.raises(elscreen.InputError, match="no figure 'curves'"):
        straight.plot("curves")


def test_each_gene_is_credited_to_the_test_that_found_it(results_of):
    results = results_of("continuous")
    genes = results.ranking[:4].assign(
        p_value=1e-4, q_value=0.01, el_p=[1e-9, 1e-9, 0.5, 0.5], f_test_p=[1e-9, 0.5, 1e-9, 1e-9]
    )
    run = Run(replace(results, ranking=genes))
    assert run.found_by.tolist()[:3] == ["both tests", "the window test only", "the F test only"]
    assert story.found_by(run).startswith("2 by the F test only, 1 by")


def test_how_two_groups_curves_differ_is_counted_from_the_ranking(results_of, report_of):
    found = results_of("groups").ranking.query("q_value < 0.05")
    said, ratios = text_of(report_of("groups"), "said-between"), found["amplitude_ratio"]
    assert re.search(rf"{(ratios < 1).sum()} swing less .* {(ratios > 1).sum()} ", said)
    assert f"median ratio is {ratios.median():.3g}" in said
    assert "Timing" in said and "Level" in said


def test_having_no_findings_is_said_plainly(report_of):
    assert "No gene clearly changes with y" in text_of(report_of("nothing"))
    assert "None of these is significant" in text_of(report_of("nothing"), "leading")
    assert "This run has no p-values" in text_of(report_of("no_p_values"), "findings")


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
        cited = references(methods_paragraph(Run(results_of(kind))), {})
        return {re.split("[ ,]", entry)[0] for entry in cited} - {"Wang"}  # for hidden factors

    assert {"Benjamini", "Chang", "Smyth"} <= authors("continuous")
    assert authors("no_p_values") == {"Zhu"}


@pytest.mark.parametrize("method", method_names())
def test_every_screener_has_a_reference(method):
    assert len(references(load_method(method).citation, {})) == 1

"""The page in Chromium, used as a reader would."""

import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from elscreen.report import explorer, write_report
from elscreen.store.text import write_text_files

KINDS = ["continuous", "survival", "small", "courses", "varying", "groups", "confounded"]
PICTURE = "#figure-gene svg"


def names(page):
    return page.locator("#table tbody th button").all_text_contents()


def centre(locator):
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def chosen(page):
    """The gene in the card, and the one that the table marks."""
    return page.inner_text("#gene-name"), page.inner_text("#table .chosen th")


@pytest.mark.parametrize("kind", ["continuous", "markup", "groups"])
def test_the_download_is_the_ranking(opened, downloaded, results_of, report_of, tmp_path, kind):
    write_text_files(results_of(kind), tmp_path)
    ranking = pd.read_csv(tmp_path / "ranking.tsv", sep="\t")
    ranking = ranking[ranking["reason"].isna()].reset_index(drop=True)
    with opened(report_of(kind)) as page:
        table = downloaded(page).drop(columns="pattern")
    assert {"feature", "symbol", "rank", "effect", "effect_low", "p_value", "q_value"} < set(table)
    pd.testing.assert_frame_equal(table, ranking[list(table)], rtol=1e-5, atol=0, check_dtype=False)


def test_filters_combine_and_the_download_follows_them(opened, downloaded, results_of, report_of):
    ranking = results_of("continuous").ranking
    steps = [
        ("#filter-q", "0.1", ranking["q_value"] < 0.1),
        ("#filter-direction", "-1", ranking["effect"] < 0),
        ("#filter-effect", "0.5", ranking["effect"].abs() >= 0.5),
    ]
    with opened(report_of("continuous")) as page:
        passes = ranking["reason"] == ""
        for field, value, condition in steps:
            (page.fill if "effect" in field else page.select_option)(field, value)
            assert 0 < (passes & condition).sum() < passes.sum()
            passes &= condition
            assert downloaded(page)["feature"].tolist() == ranking["feature"][passes].tolist()
            assert page.inner_text("#count").startswith(f"{passes.sum()} of 119 genes")
        page.context.grant_permissions(["clipboard-read", "clipboard-write"])
        page.click("#copy")
        copied = page.evaluate("navigator.clipboard.readText()").splitlines()[1:]
        assert [line.split("\t")[0] for line in copied] == ranking["feature"][passes].tolist()

        page.click("#clear")
        for is_ascending in (False, True):
            page.click("#table thead >> text=Effect")
            effects = downloaded(page)["effect"].tolist()
            assert effects == sorted(effects, reverse=not is_ascending)


def test_the_pages_of_the_table_hold_every_significant_gene(opened, results_of, report_of):
    found = results_of("confounded").ranking.query("q_value < 0.05")["feature"].tolist()
    with opened(report_of("confounded")) as page:
        page.select_option("#filter-q", "0.05")
        page.select_option("#rows", "100")
        listed = names(page)
        while page.is_enabled("#next"):
            page.click("#next")
            listed += names(page)
    assert listed == found and len(found) > 300


def test_search_takes_any_case_a_part_of_a_name_or_a_pasted_list(opened, results_of, report_of):
    last = results_of("continuous").ranking.query("reason == ''").iloc[-1]
    with opened(report_of("continuous")) as page:
        page.fill("#search", "aBC1")
        assert names(page) == ["Abc1", "Abc1"]
        page.fill("#search", "GENE11")
        assert names(page)[0] == "gene11" and len(names(page)) == 10

        page.fill("#search", last["feature"])
        assert page.locator(f"{PICTURE} circle").count() == 150
        assert f"{last['q_value']:#.2g} (not significant)" in page.inner_text("#gene-facts")

        page.context.grant_permissions(["clipboard-read", "clipboard-write"])
        page.evaluate("navigator.clipboard.writeText('u1\\r\\nGENE7\\r\\ngene119\\r\\nTP53\\r\\n')")
        page.fill("#search", "")
        page.press("#search", "ControlOrMeta+v")
        assert sorted(names(page)) == ["U1", "gene7"]
        assert re.fullmatch(
            r"Not tested \(.+\): gene119. Not found: TP53.", page.inner_text("#unmatched")
        )


def test_pointing_names_a_gene_and_choosing_it_shows_it_everywhere(opened, results_of, report_of):
    genes = results_of("continuous").ranking.set_index("feature")
    with opened(report_of("continuous"), viewport={"width": 1300, "height": 900}) as page:
        lowest = genes["effect"].idxmin()
        points = page.locator("#figure-volcano circle:not(.ring)")
        point = points.nth(np.argmin(points.evaluate_all("p => p.map(c => c.cx.baseVal.value)")))
        page.mouse.move(*centre(point))
        assert lowest in page.inner_text("#tip")
        page.mouse.click(*centre(point))
        assert all(lowest in text for text in chosen(page))
        assert centre(page.locator("#figure-volcano .ring")) == pytest.approx(centre(point), abs=1)

        x, y = centre(page.locator("#figure-heatmap .ring"))
        page.mouse.move(x, y)
        assert lowest in page.inner_text("#tip")
        page.mouse.click(x, y - 13)
        other = page.inner_text("#tip").split()[0]
        assert other != lowest and all(other in text for text in chosen(page))

        # A gene that the filters leave out still shows.
        page.select_option("#filter-direction", "-1")
        page.click("#findings .gene >> text=Abc1")
        assert "outside the filter" in chosen(page)[1] and "Abc1" in chosen(page)[0]


@pytest.mark.parametrize("kind", ["continuous", "survival", "interaction", "courses"])
def test_the_page_draws_a_gene_as_python_does(opened, results_of, report_of, kind):
    with opened(report_of(kind)) as page:
        for gene in ("gene1", "gene77"):
            marks = page.evaluate(
                "g => Study.load().then(s => s.picture(s.feature.indexOf(g))[0].marks)", gene
            )
            lines = results_of(kind).plot_gene(gene).axes[0].lines
            for mark, line in zip(marks, lines, strict=True):
                drawn = np.array([mark["x"], mark["y"]], float).T
                np.testing.assert_allclose(drawn, line.get_xydata(), atol=0.03)


def test_a_pathway_opens_its_genes(opened, downloaded, report_of):
    with opened(report_of("confounded")) as page:
        button = page.locator("#gene-sets [data-members]").first
        start = 40 * int(button.inner_text().removeprefix("<i>set"))
        button.click()
        assert set(downloaded(page)["feature"]) == {f"gene{start + k}" for k in range(40)}


def test_a_cluster_opens_its_genes_and_orders_the_heatmap(
    opened, downloaded, results_of, report_of
):
    genes = results_of("courses").ranking
    first = set(genes.query("cluster == 1")["feature"])
    with opened(report_of("courses")) as page:
        assert f"Cluster 1: {len(first)} genes" in page.text_content("#figure-clusters svg")
        page.select_option("#heatmap-rows", "40")
        rows = page.locator("#figure-heatmap svg > text", has_text="gene").all_text_contents()
        clusters = genes.set_index("feature")["cluster"][rows]
        assert clusters.is_monotonic_increasing and clusters.nunique() > 1

        page.click("#clusters >> text=Cluster 1 >> nth=-1")
        assert set(downloaded(page)["feature"]) == first
        page.click("#clusters [data-members] >> text=set0")
        assert set(downloaded(page)["feature"]) == first & {f"gene{k}" for k in range(20)}
        page.click("#curves >> text=List them")
        assert set(downloaded(page)["feature"]) == set(genes.query("nonlinear_q < 0.05")["feature"])


def test_markup_and_formulas_stay_text(opened, downloaded, report_of, markup):
    with opened(report_of("markup")) as page:
        page.fill("#search", "<IMG")
        assert names(page) == [markup] == [page.text_content("#gene-name")]
        assert downloaded(page)["feature"].tolist() == [f"'{markup}"]
        page.context.grant_permissions(["clipboard-read", "clipboard-write"])
        page.click("#copy-names")
        assert page.evaluate("navigator.clipboard.readText()").startswith("\"'=</script>")
        page.mouse.move(*centre(page.locator("#figure-volcano .ring")))
        assert page.text_content("#tip").startswith(markup)
        assert page.locator("img:not(figure > img), td b").count() == 0


def test_each_figure_is_saved_as_vectors(opened, report_of, markup):
    with opened(report_of("markup")) as page:
        saved = {}
        for button in page.locator("[data-save]:visible").all():
            with page.expect_download() as started:
                button.click()
            saved[started.value.suggested_filename] = ElementTree.parse(started.value.path())
    assert {"volcano.svg", "heatmap.svg", "gene.svg", "genes.svg", "samples.svg"} <= set(saved)
    for drawing in saved.values():
        tags = {node.tag.removeprefix("{http://www.w3.org/2000/svg}") for node in drawing.iter()}
        assert {"svg", "path", "text"} <= tags and not tags & {"image", "script", "img"}
    assert markup[:12] in "".join(saved["volcano.svg"].getroot().itertext())


CUT_OFF = """() => [...document.querySelectorAll("main *")].filter((node) => {
    const box = node.getBoundingClientRect(), width = document.documentElement.clientWidth;
    const frame = node.ownerSVGElement?.getBoundingClientRect() ?? { left: 0, right: width };
    const isOutside = box.left < frame.left - 1 || box.right > frame.right + 1;
    return box.width && (isOutside || node.matches(".scroll") && node.scrollWidth > box.width + 1);
}).map((node) => node.outerHTML.slice(0, 150))"""


@pytest.mark.parametrize("kind", [*KINDS, "markup"])
def test_nothing_is_cut_off_on_a_phone_or_hidden_in_print(opened, report_of, kind):
    with opened(report_of(kind), viewport={"width": 400, "height": 800}) as page:
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert page.evaluate(CUT_OFF) == []
        page.click("#table tbody tr:last-child")
        box = page.locator(PICTURE).bounding_box()
        assert box["y"] >= 0 and box["y"] + box["height"] <= 800

        page.emulate_media(media="print")
        page.set_viewport_size({"width": 680, "height": 960})
        assert page.evaluate(CUT_OFF) == []
        assert page.locator("main :is(h2, h3, table:has(td), svg):not(:visible)").count() == 0


def test_a_gene_is_found_and_chosen_by_keyboard(opened, report_of):
    with opened(report_of("continuous")) as page:

        def tab_to(selector):
            for _ in range(60):
                page.keyboard.press("Tab")
                if page.evaluate("s => document.activeElement.matches(s)", selector):
                    return
            pytest.fail(f"Tab does not reach {selector}")

        tab_to("#search")
        page.keyboard.type("abc")
        tab_to("#table tr:nth-child(2) th button")
        page.keyboard.press("Enter")
        assert chosen(page)[0].split() == ["Abc1", page.inner_text(":focus + .id")]
        tab_to("#rows")


def test_without_javascript_the_findings_and_main_figures_show(opened, results_of, report_of):
    with opened(report_of("confounded"), java_script_enabled=False) as page:
        assert results_of("confounded").ranking["feature"][0] in page.inner_text("#findings")
        assert page.locator("#genes img:visible, #leading img:visible").count() == 2
        assert not page.is_visible("#search")


@pytest.mark.parametrize("kind", ["nothing", "no_p_values"])
def test_a_run_without_findings_can_still_be_explored(opened, report_of, kind):
    with opened(report_of(kind)) as page:
        page.fill("#search", "gene100")
        assert page.locator(f"{PICTURE} circle").count() == 150
        assert page.locator("#figure-heatmap .ring").count() == 1


def test_a_study_too_large_for_the_page_says_what_is_left_out(
    opened, downloaded, results_of, monkeypatch, tmp_path
):
    results = results_of("confounded")
    found = results.ranking.query("q_value < 0.05")["feature"].tolist()
    monkeypatch.setattr(explorer, "MOST_ROWS", 250)
    monkeypatch.setattr(explorer, "MOST_PICTURE_BYTES", 22_000)
    write_report(results, tmp_path / "report.html", tmp_path / "figures")
    with opened(tmp_path / "report.html") as page:
        table, note = downloaded(page), page.inner_text("#said-table")
        pictured = page.evaluate("Study.load().then(s => s.pictured.length)")
        assert set(found) <= set(table["feature"])
        assert f"leaves out {700 - len(table)} genes, none of them significant" in note
        assert f"pictures of {pictured} genes" in note
        assert f"The other {len(table) - pictured}, of which" in note
        page.fill("#search", found[-1])
        assert "no room" in page.inner_text("#gene") and "(significant)" in page.inner_text("#gene")

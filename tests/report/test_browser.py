import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

ROWS = "#top tr[data-gene]"


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@contextmanager
def opened(browser, report, **options):
    """The page, which must cause no error, dialog or request while it is in use."""
    page, trouble = browser.new_page(**options), []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda happening: trouble.append(str(happening)))
    page.on("request", lambda request: trouble.append(request.url))
    page.goto(report.as_uri())
    yield page
    page.close()
    assert [entry for entry in trouble if not entry.startswith("data:")] == [report.as_uri()]


def column(page, number):
    return page.locator(f"{ROWS} > :nth-child({number})").all_inner_texts()


def test_the_table_sorts_searches_and_opens_a_gene(browser, report_of):
    with opened(browser, report_of("continuous")) as page:
        page.click("#more")
        assert column(page, 1) == [str(rank) for rank in range(1, 121)]

        for descending in (True, False):
            page.get_by_role("button", name="Effect (95% interval)").click()
            texts = [text.lstrip("† ").split()[0].replace("−", "-") for text in column(page, 5)]
            effects = list(map(float, texts))
            assert effects == sorted(effects, reverse=descending)

        page.fill("#search", "GENE11")
        assert set(column(page, 2)) == {"gene11", *(f"gene11{k}" for k in range(10))}
        page.fill("#search", "only EL")
        assert column(page, 4) == ["U"]

        page.click(ROWS)
        assert page.locator(".detail circle").count() == 150
        assert page.locator(".detail polyline").count() == 3
        page.locator(f"{ROWS} button").press("Enter")
        assert page.locator(".detail").count() == 0


def test_what_only_the_screen_finds_opens_with_its_picture(browser, report_of):
    with opened(browser, report_of("continuous")) as page:
        page.click("#gallery summary")
        page.wait_for_selector("#gallery svg")
        assert page.locator("#gallery circle").count() == 150
        assert page.locator("#gallery li span").inner_text().startswith("gene1 · U")


@pytest.mark.parametrize(
    ("kind", "charts"), [("varying", 3), ("trend", 2), ("markup", 2), ("groups", 1)]
)
def test_genes_open_under_every_model(browser, report_of, kind, charts):
    with opened(browser, report_of(kind)) as page:
        page.locator(ROWS).evaluate_all("rows => rows.forEach(row => row.click())")
        assert page.locator(".detail svg").count() == charts * 15


def test_markup_in_a_name_is_shown_as_it_is(browser, report_of, markup):
    with opened(browser, report_of("markup")) as page:
        page.click("#more")
        page.fill("#search", "<img")
        assert page.locator(f"{ROWS} button").all_text_contents().count(markup) == 1
        page.click(ROWS)
        assert page.locator("img:not(figure > img)").count() == 0


def test_a_gene_among_classes_opens_with_its_values_by_class(browser, report_of):
    with opened(browser, report_of("confounded")) as page:
        page.fill("#search", "gene0")
        page.click(ROWS)
        chart = page.locator(".detail svg").first
        heights = [
            chart.locator(f"circle[fill='{colour}']").evaluate_all(
                "dots => dots.reduce((sum, dot) => sum + dot.cy.baseVal.value / dots.length, 0)"
            )
            for colour in ("#1f6391", "#c8551b")
        ]
        assert chart.locator("circle").count() == 150
        assert heights[1] < heights[0] - 30  # the cases are drawn higher


def test_every_significant_gene_is_found_by_name(browser, results_of, report_of):
    results = results_of("confounded")
    ranking = results.ranking
    last = ranking[(ranking["q_value"] < 0.05) & ~ranking["position"].isin(results.shown_positions)]
    assert len(last) > 10
    with opened(browser, report_of("confounded")) as page:
        for gene in last[-10:].itertuples():
            page.fill("#search", gene.feature.upper())
            cells = page.locator("#top tbody tr").first.locator("> *").all_inner_texts()
            assert (cells[0], cells[1].strip(), cells[3]) == (
                str(gene.rank),
                gene.feature,
                gene.shape,
            )
        page.fill("#search", "no such gene")
        assert "ranking.tsv" in page.inner_text("#count")


@pytest.mark.parametrize("kind", ["continuous", "confounded", "groups"])
def test_each_topic_of_the_story_leads_to_its_section_even_if_folded(browser, report_of, kind):
    with opened(browser, report_of(kind)) as page:
        assert not page.locator("#methods").is_visible()
        for link in page.locator("#findings a").all():
            link.click()
            assert page.locator(link.get_attribute("href")).is_visible()
        assert page.locator("img:not(figure > img), i").count() == 0


def test_the_pictures_show_without_javascript(browser, report_of):
    with opened(browser, report_of("confounded"), java_script_enabled=False) as page:
        page.click(".fold summary")
        images = page.locator("#genes img, #together img, #explanations img, #selected img").all()
        assert len(images) == 5
        assert min(image.bounding_box()["height"] for image in images) > 100
        assert page.locator(ROWS).count() >= 300

"""Every kind of page, in a real browser with no network. All tests on the pages' one site are in this file."""

import json
import re
import shutil
from contextlib import contextmanager
from datetime import datetime

import openpyxl
import pandas as pd
import plotly.graph_objects
import pytest
from playwright.sync_api import expect, sync_playwright

REPORT = "fleet/monitor/monitor.html"
PAGES = [
    REPORT,
    "fleet/fleet.html",
    "fleet/turbines/T1/report.html",
    "month/monitor.html",
    "data.html",
    "run/report.html",
    "evaluation/report.html",
    "comparison/comparison.html",
    "curve/curve.html",
    "energy/aep.html",
    "uplift/uplift.html",
]
# Where a point of a trace lies in the window, by plotly's own axes.
POINT_POSITION = """(figure, [trace, point]) => {
    const { x, y } = figure.calcdata[trace][point], { xaxis, yaxis } = figure._fullLayout;
    const box = figure.getBoundingClientRect();
    return [box.x + xaxis._offset + xaxis.c2p(x), box.y + yaxis._offset + yaxis.c2p(y) + 1];
}"""


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium")
    if not program:
        pytest.skip("Chromium is not installed; on Debian, apt-get install chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@contextmanager
def open_page(browser, path, **options):
    """Leaving the block checks that nothing went wrong, and that nothing was asked of the network."""
    context = browser.new_context(offline=True, timezone_id="Asia/Tokyo", **options)
    errors = []
    page = context.new_page()
    page.on("console", lambda message: message.type in ("error", "warning") and errors.append(message.text))
    page.on("pageerror", errors.append)
    page.on("dialog", errors.append)
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or errors.append(request.url))
    page.goto(path.as_uri())
    yield page
    context.close()
    assert errors == []


def wait_until_drawn(figure):
    figure.evaluate("figure => figure.scrollIntoView({ block: 'center' })")
    expect(figure.locator(".main-svg").first).to_be_visible(timeout=60_000)
    return figure


def x_range(figure):
    return figure.evaluate("figure => figure._fullLayout.xaxis.range")


def drag_across(page, figure):
    box = wait_until_drawn(figure).locator(".nsewdrag").first.bounding_box()
    page.mouse.move(box["x"] + 0.3 * box["width"], box["y"] + 0.3 * box["height"])
    page.mouse.down()
    page.mouse.move(box["x"] + 0.6 * box["width"], box["y"] + 0.7 * box["height"], steps=4)
    page.mouse.up()


def figures_of(path):
    texts = re.findall(r'<script type="application/json">(.*?)</script>', path.read_text("utf-8"))
    return [json.loads(text) for text in texts]


@pytest.mark.parametrize("name", PAGES)
def test_figures_are_valid_for_plotly(results_folder, name):
    figures = figures_of(results_folder / name)
    assert figures and all(plotly.graph_objects.Figure(figure).data for figure in figures)


@pytest.mark.parametrize("name", PAGES)
def test_every_page_draws_hovers_zooms_and_switches(browser, results_folder, name):
    with open_page(browser, results_folder / name) as page:
        for figure in page.locator(".figure:visible").all():
            wait_until_drawn(figure)
        figure = wait_until_drawn(page.locator(".figure:visible:has(.legend)").first)
        trace = figure.evaluate("figure => figure._fullData.findIndex(each => each.showlegend)")
        middle_point = figure.evaluate("(figure, trace) => figure.calcdata[trace].length >> 1", trace)
        page.mouse.move(*figure.evaluate(POINT_POSITION, [trace, middle_point]))
        expect(figure.locator(".hovertext").first).to_contain_text(re.compile(r"\d"))
        whole = x_range(figure)
        drag_across(page, figure)
        assert x_range(figure) != whole
        figure.locator(".legendtoggle").first.click()
        expect(figure.locator(".legend .traces").first).to_have_css("opacity", "0.5")
        assert figure.evaluate("figure => figure.data.some(each => each.visible === 'legendonly')")


def test_a_points_hover_label_has_its_time_values_and_flag(browser, results_folder, farm):
    with open_page(browser, results_folder / "evaluation/report.html") as page:
        figure = wait_until_drawn(page.locator(".figure").first)
        trace = figure.evaluate("figure => figure.data.findIndex(each => each.name.startsWith('stopped'))")
        page.mouse.move(*figure.evaluate(POINT_POSITION, [trace, 0]))
        expect(figure.locator(".hovertext")).to_contain_text("stopped")
        text = figure.locator(".hovertext").text_content()
    time, speed = re.search(r"(2020-05-17 \d\d:\d0) UTC([\d.]+) m/s0.0 kW", text).groups()
    assert farm[0].set_index(["turbine_id", "time"]).wind_speed["T1"][time] == pytest.approx(float(speed), abs=0.01)


def test_time_charts_zoom_together_and_go_back_together(browser, results_folder):
    with open_page(browser, results_folder / REPORT) as page:
        charts = page.locator(".figure[data-time]")
        whole = x_range(wait_until_drawn(charts.first))
        drag_across(page, charts.first)
        zoomed = x_range(charts.first)
        assert whole[0] < zoomed[0] < zoomed[1] < whole[1]
        assert [x_range(wait_until_drawn(chart)) for chart in charts.all()] == 5 * [zoomed]
        charts.last.get_by_role("button", name="Reset axes").click()
        expect(charts.first.locator(".xtick", has_text="Mar 1").first).to_be_visible()
        assert [x_range(chart) for chart in charts.all()] == 5 * [whole]


def test_users_text_stays_text_in_tables_legends_and_hover_labels(browser, results_folder, markup_name):
    with open_page(browser, results_folder / REPORT) as page:
        assert f'The log says "{markup_name}"' in page.inner_text("body") and not page.locator("img, b").count()
        figure = wait_until_drawn(page.locator(".figure[data-time]").first)
        expect(figure.locator(".legendtext").first).to_have_text(markup_name)
        page.mouse.move(*figure.evaluate(POINT_POSITION, [0, 0]))
        expect(figure.locator(".hovertext")).to_contain_text(markup_name)


def test_words_and_tables_show_without_scripts(browser, results_folder):
    with open_page(browser, results_folder / REPORT, java_script_enabled=False) as page:
        text = page.inner_text("body")
    order = [
        "2020-03-01 to 2020-05-31",
        "Data coverage",
        "What to look at first",
        "Check next",
        "Where the energy went",
    ]
    order += ["budget\t5,700", "Turbines by month", "By reason", "\nSensors\n", "curve and chart", "its limits"]
    assert sorted(order, key=text.index) == order


def test_printing_draws_every_figure_within_the_paper(browser, results_folder):
    with open_page(browser, results_folder / REPORT) as page:
        pdf = page.pdf(prefer_css_page_size=True)
        assert page.locator(".figure:has(.main-svg)").count() == page.locator(".figure").count() == 12
        page.emulate_media(media="print")
        assert page.evaluate("[...document.querySelectorAll('table, .figure')].every(e => e.offsetWidth <= 960)")
    assert re.search(rb"/MediaBox \[0 0 59[45]\S* 84[12]", pdf)


def test_the_fleet_and_uplift_pages_state_their_dates(results_folder):
    assert "2020-03-01 to 2020-05-31" in (results_folder / "fleet/fleet.html").read_text("utf-8")
    uplift = (results_folder / "uplift/uplift.html").read_text("utf-8")
    assert "Before: 2020-01-01 to 2020-01-31. After: 2020-02-01 to 2020-02-29." in uplift


def test_only_the_turbines_pages_share_a_script(results_folder):
    assert (
        (results_folder / "fleet/turbines/T1/report.html").stat().st_size
        < 1e6
        < (results_folder / REPORT).stat().st_size
        < 10e6
    )


@pytest.fixture(scope="module")
def sheets(results_folder):
    return pd.read_excel(results_folder / "fleet/monitor/monitor.xlsx", sheet_name=None, engine="calamine")


def test_the_findings_are_the_faults_that_were_put_in(sheets, farm, markup_name):
    found = sheets["Findings"]
    _, lost = farm
    kinds = {"lasting": "T2 made .* less", "logged": "stood still for 72 hours", "grid": "All 4 turbines stood still"}
    assert len(found) == 3 and found["lost [MWh]"].is_monotonic_decreasing
    for fault, words in kinds.items():
        (row,) = found[found.finding.str.contains(words)].to_dict("records")
        assert row["lost [MWh]"] == pytest.approx(lost[fault], rel=0.2 if fault == "lasting" else 0.05)
        assert row["value [EUR]"] == pytest.approx(80 * row["lost [MWh]"])
    assert found.evidence.str.contains("neighbours' power confirms").sum() == 1
    assert found["check next"].str.contains("grid connection").sum() == 1


def test_the_waterfall_adds_up_from_the_budget_to_the_meter(sheets, farm):
    steps = sheets["Waterfall"].set_index("step")["energy [MWh]"]
    data, lost = farm
    metered = data.power[data.time >= "2020-03-01"].sum() / 6000
    assert (steps["budget"], steps["produced"]) == pytest.approx((5700, metered))
    assert steps[:"wind"].sum() == pytest.approx(steps["potential"])
    assert steps["potential":].drop("produced").sum() == pytest.approx(metered)
    assert steps["potential"] == pytest.approx(metered + sum(lost.values()), rel=0.015)


def test_the_workbook_has_real_dates_and_numbers_and_no_formula(results_folder, markup_name):
    book = openpyxl.load_workbook(results_folder / "fleet/monitor/monitor.xlsx")
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f" or cell.hyperlink]
    stop = next(row for row in book["Stops"].values if row[0] == markup_name and row[7] == markup_name)
    assert stop[1:4] == (datetime(2020, 3, 10), datetime(2020, 3, 13), pytest.approx(72))

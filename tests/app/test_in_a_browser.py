"""`annpc app` in a real browser, from dropped files to a report."""

import json
import re
import shutil

import openpyxl
import pandas as pd
import pytest
import yaml
from playwright.sync_api import expect, sync_playwright

from annpc.datasets.site_simulator import simulate_site
from tests.support.exports import during

pytestmark = pytest.mark.slow
#: Milliseconds. The machine may be busy with other tests.
PATIENCE = 300_000
TOP_POWER = "figure => Math.max(...figure.data.flatMap(trace => trace.y))"


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium")
    if not program:
        pytest.skip("Chromium is not installed; on Debian, apt-get install chromium")
    expect.set_options(timeout=PATIENCE / 5)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)
    expect.set_options(timeout=None)


@pytest.fixture
def page(browser, url):
    """A page that has no error in its scripts, and asks nothing of any other address."""
    faults = []
    with browser.new_context() as context:
        page = context.new_page()
        page.set_default_timeout(PATIENCE)
        page.on("pageerror", lambda error: faults.append(error))
        own = url.partition("?")[0]
        page.on("request", lambda each: each.url.startswith((own, "data:", "blob:")) or faults.append(each.url))
        page.goto(url)
        yield page
    assert not faults


@pytest.fixture(scope="module")
def rows():
    """Three turbines of 2000 kW for two months. T2 stands for two days in February."""
    data = simulate_site(3, 60)[["time", "turbine_id", "wind_speed", "wind_direction", "power"]]
    return data.assign(power=data.power.mask((data.turbine_id == "T2") & during(data, "2020-02-10", "2020-02-12"), 0))


def drop(page, label, *paths):
    with page.expect_navigation():
        page.get_by_label(label).set_input_files(paths)


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name).or_(page.get_by_role("link", name=name)).click()


def field(page, *keys):
    return page.locator(f"[data-choice='{json.dumps(keys)}']")


def choose(page, keys, value):
    with page.expect_response("**/check"):
        field(page, *keys).locator("select").select_option(json.dumps(value))
    expect(page.get_by_role("status")).to_be_empty()


def learn(page):
    press(page, re.compile("Learn the curves|Learn again"))
    page.get_by_role("link", name="Go to the report").wait_for()


def report(page, month):
    press(page, "Go to the report")
    page.get_by_label("Report on").select_option(month)
    press(page, "Make the report")
    page.locator("iframe").wait_for()
    return page.frame_locator("iframe")


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_unit_is_corrected_and_a_second_month_asks_nothing(page, site, rows, tmp_path, cli):
    """The export has each period's kWh under a header that says kW, and each month's file has the same name."""
    export = rows.assign(power=rows.power / 6, time=rows.time.dt.tz_localize(None)).rename(columns={"power": "P [kW]"})
    for month in (1, 2):
        (tmp_path / str(month)).mkdir()
        export[export.time.dt.month == month].to_csv(tmp_path / f"{month}/export.csv", index=False)

    drop(page, "SCADA exports", tmp_path / "1/export.csv")
    press(page, "Check what annpc made of them")
    assert page.locator(".figure").evaluate(TOP_POWER) < 400
    choose(page, ("read", "units", "power"), "kWh")
    assert 1950 < page.locator(".figure").evaluate(TOP_POWER) < 2300
    page.reload()
    expect(field(page, "read", "units", "power").locator("select")).to_have_value('"kWh"')
    press(page, "This is right")
    learn(page)
    expect(report(page, "2020-01").get_by_text("2020-01-01 to 2020-01-31").first).to_be_visible()

    press(page, "1. Files")
    drop(page, "SCADA exports", tmp_path / "2/export.csv")
    february = report(page, "2020-02")
    expect(february.get_by_role("heading", name="T2 stood still")).to_be_visible()
    february.locator(".figure").first.scroll_into_view_if_needed()
    expect(february.locator(".main-svg").first).to_be_attached()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download its workbook").click()
    summary = list(openpyxl.load_workbook(shutil.copy(download.value.path(), tmp_path / "a.xlsx"))["Summary"].values)
    assert summary[1][3] == pytest.approx(rows.power[rows.time >= "2020-02"].sum() / 6000, rel=0.001)
    press(page, "2. Check")
    expect(page.locator(".doubtful")).to_have_count(0)

    period = ["--start", "2020-02-01", "--end", "2020-03-01"]
    assert cli("monitor", site / "fleet", site / "site.yaml", *period, "--out", "by_hand").status == 0
    assert (tmp_path / "by_hand/daily.csv").read_bytes() == (site / "reports/2020-02/daily.csv").read_bytes()


def test_an_operators_files_as_they_come(page, site, real_data):
    drop(page, "SCADA exports", *sorted((real_data / "operator").rglob("*.*")))
    expect(page.locator("#logs li")).to_have_count(2)
    press(page, "Check what annpc made of them")
    expect(page.locator(".doubtful")).to_contain_text("The times name no zone")
    choose(page, ("read", "stamp"), "end")
    choose(page, ("read", "time_zone"), "Europe/Rome")
    choose(page, ("time_zone",), "Europe/Rome")
    expect(page.locator("#preview td").first).to_have_text("2021-01-01 00:00")
    press(page, "This is right")
    expect(page.get_by_label("Learn from")).to_have_value("2021-03-01")
    learn(page)
    expect(report(page, "2021-02").get_by_role("heading", name="WTG11 makes")).to_be_visible()
    stops = pd.read_csv(site / "reports/2021-02/stops.csv")
    assert stops.turbine_id.nunique() == 14 and stops.reason.notna().any()


def test_bad_input_is_said_beside_its_field_and_users_text_stays_text(page, site, rows, tmp_path):
    (tmp_path / "notes.docx").write_text("words")
    (tmp_path / "budget.csv").write_text("a,b,c\n1,2,3\n")
    (tmp_path / "empty.csv").write_text("nothing,of,use\n")
    markup = "<img src=x onerror=alert(1)>"
    export = rows[rows.time < "2020-01-10"].rename(columns={"power": f"Power {markup}"}).replace({"T1": markup})
    export.to_csv(tmp_path / "good.csv", index=False)

    drop(page, "SCADA exports", tmp_path / "notes.docx", tmp_path / "empty.csv")
    expect(page.locator("#exports .error")).to_contain_text('"notes.docx" is no data file')
    drop(page, "Budget", tmp_path / "budget.csv")
    expect(page.locator("#budget .error")).to_contain_text('budget.csv has the columns "a", "b", "c"')
    press(page, "Check what annpc made of them")
    expect(page.get_by_role("alert")).to_contain_text("empty.csv has a header but no rows")
    press(page, "Change the files")
    press(page, "Remove exports/empty.csv")
    drop(page, "SCADA exports", tmp_path / "good.csv")
    press(page, "Check what annpc made of them")
    expect(field(page, "read", "columns", "power").get_by_role("alert")).to_contain_text("no column is recognised")
    choose(page, ("read", "columns", "power"), f"Power {markup}")
    expect(page.locator("[name=turbine]")).to_contain_text(markup)
    expect(page.locator("img")).to_have_count(0)

    rating = field(page, "turbine", "rated_power")
    rating.locator("[name=value]").fill("200")
    page.keyboard.press("Enter")
    expect(rating.get_by_role("alert")).to_contain_text("200")
    choose(page, ("read", "columns", "wind_speed"), None)
    expect(field(page, "read", "columns", "wind_speed").get_by_role("alert")).to_be_visible()
    assert "budget" not in yaml.safe_load((site / "site.yaml").read_text("utf-8"))


def test_a_stopped_job_leaves_the_earlier_results_whole(page, site, rows, tmp_path):
    rows.to_csv(tmp_path / "export.csv", index=False)
    drop(page, "SCADA exports", tmp_path / "export.csv")
    press(page, "3. Learn")
    learn(page)
    before = files_in(site / "fleet")

    page.get_by_label("Learn from").select_option("2020-02-01")
    press(page, "Learn again")
    page.reload()
    page.get_by_text(": trained").first.wait_for()
    press(page, "Stop")
    expect(page.get_by_text("That was stopped")).to_be_visible()
    assert files_in(site / "fleet") == before and not (site / ".app/next-fleet").exists()
    expect(report(page, "2020-02").get_by_role("heading", name="T2 stood still")).to_be_visible()


def tab_to(page, name):
    for _ in range(80):
        page.keyboard.press("Tab")
        if name in page.evaluate("(document.activeElement.labels?.[0] ?? document.activeElement).textContent"):
            return
    raise AssertionError(f"The keyboard does not reach {name}.")


def test_the_example_and_a_schedule_by_keyboard_alone(page, site):
    def enter(name):
        tab_to(page, name)
        with page.expect_navigation():
            page.keyboard.press("Enter")

    enter("Try La Haute Borne")
    tab_to(page, "The site's clock")
    page.keyboard.type("Europe/Par")
    expect(page.locator("#preview th").first).to_contain_text("Europe/Paris")
    tab_to(page, "Add a schedule")
    page.keyboard.press("Enter")
    tab_to(page, "Name")
    page.keyboard.type("Bats")
    enter("Add this schedule")
    expect(page.locator("#schedules .error")).to_contain_text("Say when it applies")
    tab_to(page, "Jul")
    page.keyboard.press("Space")
    enter("Add this schedule")
    expect(page.locator("#schedules li")).to_contain_text("Bats: all turbines, in Jul")
    enter("This is right")
    enter("Learn the curves")
    enter("Stop")
    config = yaml.safe_load((site / "site.yaml").read_text("utf-8"))
    assert (config["time_zone"], config["clean"]) == ("Europe/Paris", {"schedules": [{"name": "Bats", "months": [7]}]})


def test_files_dragged_onto_the_page_are_taken_and_a_logs_message_gets_its_meaning(page, site, rows):
    log = "turbine,start,end,status,message\nT2,2020-02-10 00:00,2020-02-12 00:00,Stop,Pause by v1.2 remote\n"
    files = {"export.csv": rows[rows.time >= "2020-02"].to_csv(index=False), "log.csv": log}
    dragged = page.evaluate_handle(
        """files => { const dragged = new DataTransfer();
        for (const [name, text] of Object.entries(files)) dragged.items.add(new File([text], name));
        return dragged; }""",
        files,
    )
    with page.expect_navigation():
        page.dispatch_event("h1", "drop", {"dataTransfer": dragged})
    press(page, "Check what annpc made of them")
    with page.expect_response("**/check"):
        page.get_by_label("Pause by").select_option("order")
    expect(page.get_by_text("now taken as a curtailment")).to_be_visible()
    assert list(
        yaml.safe_load((site / "site.yaml").read_text("utf-8"))["clean"]["status_log"]["meanings"].values()
    ) == ["order"]

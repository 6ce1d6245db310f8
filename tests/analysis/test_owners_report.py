"""Findings and the waterfall, against faults and budgets of known size."""

from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import annpc
from annpc import AnnpcError, AnnpcWarning
from annpc.analysis.owners_report import CommercialTerms, OwnersReport
from annpc.documents.budget import Budget
from annpc.report.monitoring.headlines import without_temperature


def make_report(model, rows, budget=None):
    """`budget` gives the MWh of each calendar month, by its number."""
    plan = budget and Budget("plan", {("", 0, month): mwh for month, mwh in budget.items()})
    return OwnersReport.of(annpc.monitor(model, rows), CommercialTerms(plan))


def steps_in_microseconds(report):
    return {step.name: step.mwh for step in report.waterfall}


@pytest.fixture(scope="module")
def spring():
    return annpc.datasets.simulate_scada(61, seed=11, start="2021-03-01")


@pytest.mark.parametrize("seed", range(20, 24))
def test_a_healthy_turbine_has_no_finding(network, seed):
    assert make_report(network, annpc.datasets.simulate_scada(90, seed=seed, start="2021-01-01")).findings == []


def test_one_short_stop_counts_as_a_loss_but_is_no_finding(network, spring):
    report = make_report(network, spring.assign(power=spring.power.mask(spring.index == spring.power.idxmax(), 0)))
    assert steps_in_microseconds(report)["stops"] == pytest.approx(-2 / 6, abs=0.01) and report.findings == []


def test_a_derate_is_one_finding_and_its_curtailment_is_not_another(network, spring):
    capped = spring.power.mask(spring.time.between("2021-03-10", "2021-04-20"), spring.power.clip(upper=1400))
    (finding,) = make_report(network, spring.assign(power=capped)).findings
    assert finding.is_derate and finding.lost_mwh == pytest.approx((spring.power - capped).sum() / 6000, rel=0.15)


def test_a_stop_in_frost_is_marked(network, spring):
    during = spring.time.between("2021-03-10", "2021-03-13")
    rows = spring.assign(power=spring.power.mask(during, 0), temperature=spring.temperature.mask(during, -4))
    assert [(each.kind, each.in_frost) for each in make_report(network, rows).findings] == [("stop", True)]


def test_a_stop_in_a_gale_is_marked_and_a_minor_stop_does_not_extend_its_dates(network, spring):
    during = spring.time.between("2021-03-10 06:00", "2021-03-10 18:00", "left")
    minor_stop = spring.time == "2021-03-11 09:00"
    rows = spring.assign(wind_speed=spring.wind_speed.mask(during, 19 + spring.index % 7 / 10).mask(minor_stop, 9.0))
    (finding,) = make_report(network, rows.assign(power=spring.power.mask(during | minor_stop, 0))).findings
    assert (finding.gale, finding.hours, finding.lost_mwh) == pytest.approx((19.6, 12, 24), rel=0.02)
    assert finding.end == pd.Timestamp("2021-03-10 18:00Z")


def test_a_report_lists_the_turbines_with_no_temperature_to_detect_icing(network, spring):
    assert len(without_temperature(make_report(network, spring))) == 0
    assert len(without_temperature(make_report(network, spring.drop(columns="temperature")))) == 1


def test_part_of_a_month_gets_its_share_of_the_budget(network, spring):
    report = make_report(network, spring[spring.time < "2021-04-11"], {3: 620, 4: 600})
    assert steps_in_microseconds(report)["budget"] == pytest.approx(620 + 200)


def test_a_gap_in_the_data_is_not_counted_as_lack_of_wind(network, spring):
    rows = spring[~spring.time.between("2021-03-11", "2021-03-21", inclusive="left")]
    steps = steps_in_microseconds(make_report(network, rows, {3: 620, 4: 600}))
    assert steps["time with no estimate"] == pytest.approx(-200)
    assert steps["wind"] == pytest.approx(rows.power.sum() / 6000 - 1020, abs=15)


def test_a_budget_that_lacks_a_month_or_has_another_unit(network, spring):
    with pytest.raises(AnnpcError, match="no budget for 2021-04"):
        make_report(network, spring, {3: 620})
    with pytest.warns(AnnpcWarning, match="Check that it is in MWh"):
        make_report(network, spring, {3: 620_000, 4: 600_000})


def test_a_workbook_that_the_user_has_saved_is_not_overwritten(cli, run_folder, export_file):
    assert [cli("monitor", run_folder, export_file, "--out", "m").status for _ in range(2)] == [0, 0]
    workbook = openpyxl.load_workbook("m/monitor.xlsx")
    workbook["Findings"]["K2"] = "ask the service team"
    workbook.save("m/monitor.xlsx")
    assert cli("monitor", run_folder, export_file, "--out", "m").refused("monitor.xlsx", "would be lost")
    assert "ask the service team" in pd.read_excel("m/monitor.xlsx", "Findings", engine="calamine").to_string()


def test_a_bad_price_or_budget_is_refused_before_the_work(cli, export_file):
    assert cli("fleet", export_file, "--price", "80,5", "--out", "f").refused("80.5")
    assert cli("fleet", export_file, "--budget", "none.csv", "--out", "f").refused("none.csv")
    assert not Path("f").exists()

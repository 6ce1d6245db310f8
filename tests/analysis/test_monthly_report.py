"""The monthly routine: the site's clock and turbines, schedules, categories, history and findings."""

import json

import numpy as np
import pandas as pd
import pytest

import annpc
from annpc import AnnpcError, AnnpcWarning
from tests.support.exports import during, healthy, standing, straight_curve

MODEL = straight_curve()
SITE = dict.fromkeys(("T1", "T2", "T3", "T4"), MODEL)
DATA = healthy(30)
NIGHTS = {"name": "Bats", "hours": ["20:00", "05:00"]}
AT_NIGHT = (DATA.time.dt.hour >= 20) | (DATA.time.dt.hour < 5)


def mwh(power):
    return power.sum() / 6000


def farm(days=30, start="2021-01-01"):
    return pd.concat([healthy(days, start).assign(turbine_id=name) for name in SITE], ignore_index=True)


def weakened(data, factor, start, end="2100-01-01", turbine=None):
    rows = during(data, start, end) & (data.turbine_id == turbine if turbine else True)
    return data.assign(power=data.power.mask(rows, factor * data.power))


@pytest.fixture
def log(write):
    return lambda *rows: write("\n".join(["start,end,status,message,IEC category", *rows, ""]), "log.csv")


@pytest.mark.parametrize(
    ("zone", "month", "hours"),
    [("Asia/Kolkata", 3, 744), ("Europe/Rome", 3, 743), ("Europe/Rome", 10, 745), ("America/Santiago", 9, 719)],
)
def test_a_month_is_that_of_the_sites_clock(zone, month, hours):
    data = healthy(45, f"2021-{month - 1:02}-22")
    result = annpc.monitor(MODEL, data, start=f"2021-{month:02}-01", end=f"2021-{month + 1:02}-01", time_zone=zone)
    local = data.time.dt.tz_convert(zone)
    by_day = data.power[local.dt.month == month].groupby(local.dt.day).sum() / 6000
    np.testing.assert_allclose(result.daily.produced_mwh, by_day)
    assert result.daily.date.dt.day.tolist() == by_day.index.tolist()
    assert result.monthly.hours.tolist() == pytest.approx([hours])


def test_the_sites_zone_reads_its_files_and_is_remembered(cli, write, tmp_path):
    data = standing(healthy(50), "2021-02-03 16:00", "2021-02-04 04:00")
    local = data.time.dt.tz_convert("Asia/Shanghai")
    path = write(data.assign(time=local.dt.tz_localize(None)).to_csv(index=False))
    settings = ("--set", "time_zone=Asia/Shanghai", "--end", "2021-02-01", "--model", "iec-bins")
    assert cli("train", path, *settings, "--out", "run").status == 0
    assert cli("monitor", "run", path, "--start", "2021-02-01", "--out", "out").status == 0
    produced = json.loads((tmp_path / "out/monitor.json").read_text())["produced_mwh"]
    assert produced == pytest.approx(mwh(data.power[local.dt.month == 2]))
    assert pd.read_csv("out/findings.csv").start.tolist() == ["2021-02-04 00:00:00+08:00"]
    assert "start [Asia/Shanghai]" in (tmp_path / "out/monitor.html").read_text("utf-8")


def test_a_missing_turbine_is_a_finding_unless_it_has_retired():
    data = farm().query("turbine_id != 'T2'")
    with pytest.warns(AnnpcWarning, match='"T2": missing from the export'):
        result = annpc.monitor(SITE, data)
    assert result.findings[["kind", "turbines"]].to_numpy().tolist() == [["missing_data", "T2"]]
    assert result.totals.turbine_id.tolist() == ["T1", "T3", "T4"]
    assert annpc.monitor(SITE, data, turbines={"T2": {"retired": "2020-12-01"}}).findings.empty


def test_time_out_of_service_is_not_counted():
    data = farm()
    data = data.assign(power=data.power.mask((data.turbine_id == "T1") & during(data, "2021-01-01", "2021-01-11"), 0))
    data = data[~((data.turbine_id == "T2") & during(data, "2021-01-21", "2021-02-01"))]
    dates = {"T1": {"commissioned": "2021-01-11"}, "T2": {"retired": "2021-01-21"}}
    totals = annpc.monitor(SITE, data, turbines=dates).totals
    assert totals.hours.tolist() == pytest.approx([480, 480, 720, 720])
    assert (totals.unknown_hours.sum(), totals.time_availability.min()) == (0, 1)


@pytest.mark.parametrize("factor", [1.3, 1.8])
def test_power_above_the_rating_is_kept_with_a_warning(factor):
    with pytest.warns(AnnpcWarning) as heard:
        totals = annpc.monitor(MODEL, DATA.assign(power=factor * DATA.power)).totals
    assert any("above the rated power" in str(each.message) for each in heard)
    assert totals.produced_mwh[0] == pytest.approx(factor * mwh(DATA.power))


@pytest.mark.parametrize("share_left", [0, 0.85])
def test_a_schedule_is_curtailment_and_is_not_learnt_from(share_left):
    held = DATA.assign(power=DATA.power.mask(AT_NIGHT, share_left * DATA.power))
    result = annpc.monitor(MODEL, held, schedules=[NIGHTS])
    assert result.totals.curtailment_mwh[0] == pytest.approx(mwh(DATA.power - held.power), rel=0.01)
    assert result.totals.time_availability[0] == 1
    assert set(zip(result.stops.reason, result.stops.category, strict=True)) == {("Bats", "environment")}
    assert not (annpc.clean(held, schedules=[NIGHTS]).flag[AT_NIGHT] == "ok").any()


def test_a_schedule_needs_all_its_conditions_and_follows_the_sites_clock():
    data = DATA.assign(wind_direction=np.arange(len(DATA)) % 360.0)
    schedule = NIGHTS | {"months": [1], "wind_speed": [None, 9], "wind_direction": [300, 40]}
    flagged = annpc.clean(data, schedules=[schedule], time_zone="+03:00", curtailment=False).flag == "curtailment"
    hour = (data.time.dt.hour + 3) % 24
    assert flagged.equals(((hour >= 20) | (hour < 5)) & (data.wind_speed < 9) & ~data.wind_direction.between(41, 299))
    with pytest.raises(AnnpcError, match="needs the temperature"):
        annpc.clean(data, schedules=[NIGHTS | {"temperature": [10, None]}])


def test_a_fault_within_a_schedule_is_still_a_fault(log):
    held = standing(DATA.assign(power=DATA.power.mask(AT_NIGHT, 0)), "2021-01-05 05:00", "2021-01-05 12:00")
    path = log("2021-01-10 21:00,2021-01-10 23:00,Stop,Pitch error,", "2021-01-12 20:00,2021-01-13 05:00,Stop,Pause,")
    stops = annpc.monitor(MODEL, held, schedules=[NIGHTS], status_log=path).stops.query("cause == 'stop'")
    assert stops.hours.tolist() == pytest.approx([16, 2])  # from 20:00 to 12:00, and the logged error


@pytest.mark.parametrize(("usual", "cause"), [(2000, "curtailment"), (0, "stop")])
def test_a_set_point_of_zero_is_curtailment_unless_it_is_always_zero(usual, cause):
    held = standing(DATA, "2021-01-05", "2021-01-07")
    stops = annpc.monitor(MODEL, held.assign(power_setpoint=np.where(held.power == 0, 0.0, usual))).stops
    assert list(zip(stops.cause, stops.hours.round(), strict=True)) == [(cause, 48)]


@pytest.mark.parametrize(
    ("words", "meanings", "cause", "category"),
    [
        ("Gearbox fault,", {}, "stop", "fault"),
        ("Grid fault,Forced outage", {}, "stop", "grid"),
        ("Ice sensor error,", {}, "stop", "fault"),
        ("Icing (anemometer),Out of Environmental Specification", {}, "stop", "icing"),
        ("Code 12,Scheduled Maintenance", {}, "stop", "maintenance"),
        ("Code 12,Requested Shutdown", {}, "stop", "unknown"),
        ("Battery test,", {}, "stop", "standby"),
        ("Bat protection,", {}, "curtailment", "environment"),
        ("Stopped by grid operator,", {}, "curtailment", "order"),
        ("[309] Pause over RCS,", {"pause": "standby", "Pause over RCS": "order"}, "curtailment", "order"),
        ("[309] Pause,", {30: "order", 309: "grid"}, "stop", "grid"),
    ],
)
def test_a_stops_category(log, words, meanings, cause, category):
    settings = {"path": str(log(f"2021-01-05,2021-01-06,Stop,{words}")), "meanings": meanings}
    stops = annpc.monitor(MODEL, standing(DATA, "2021-01-05", "2021-01-06"), status_log=settings).stops
    assert stops[["cause", "category"]].to_numpy().tolist() == [[cause, category]]


def test_a_contract_excuses_a_grid_outage_with_the_alarms_that_it_causes(log):
    data = standing(standing(DATA, "2021-01-05", "2021-01-08"), "2021-01-20", "2021-01-21")
    path = log(
        "2021-01-05 00:00,2021-01-07 23:00,Stop,Grid loss,",
        "2021-01-05 00:01,2021-01-08 00:00,Stop,Converter error,",
        "2021-01-20 00:00,2021-01-21 00:00,Stop,Gearbox fault,",
    )
    totals = annpc.monitor(MODEL, data, status_log=path, contract={"excused": ["grid"]}).totals
    assert [totals.time_availability[0], totals.contractual_availability[0]] == pytest.approx([26 / 30, 29 / 30])


def test_a_stop_that_cannot_be_valued_comes_first_and_blanks_the_energy_availability(log):
    data = standing(DATA, "2021-01-20", "2021-01-21")
    data = data[~during(data, "2021-01-05", "2021-01-08")]
    result = annpc.monitor(MODEL, data, status_log=log("2021-01-05,2021-01-08,Stop,Grid loss,"))
    first = result.findings.iloc[0]
    assert "Grid loss" in first.evidence and "cannot be valued" in first.evidence
    assert first.lost_mwh == pytest.approx(3 / 30 * mwh(DATA.power), rel=0.05)
    assert result.totals.energy_availability.isna().all()


def test_a_storm_is_one_finding_and_a_later_stop_is_another():
    spans = {
        "T1": ("2021-01-05 10:00", "2021-01-06 02:00"),
        "T2": ("2021-01-05 10:10", "2021-01-08 00:00"),
        "T3": ("2021-01-05 11:00", "2021-01-07 20:00"),
        "T4": ("2021-01-05 19:00", "2021-01-06 09:00"),
    }
    data = pd.concat(standing(DATA, *span).assign(turbine_id=name) for name, span in spans.items())
    data = data.assign(power=data.power.mask((data.turbine_id == "T1") & during(data, "2021-01-15", "2021-01-16"), 0))
    result = annpc.monitor(SITE, data)
    assert result.findings.turbines.tolist() == ["T1, T2, T3, T4", "T1"]
    assert result.findings.lost_mwh.sum() == pytest.approx(result.totals.stops_mwh.sum())


def test_a_loss_is_measured_from_the_level_before_and_does_not_become_normal():
    better = weakened(farm(210), 1.02, "2021-01-01", turbine="T1")
    weak = weakened(better, 0.95, "2021-04-01", turbine="T1")
    result = annpc.monitor(SITE, weak, start="2021-07-01")
    (event,) = result.events.itertuples()
    in_july = during(weak, "2021-07-01", "2021-08-01")
    assert (event.turbine_id, event.start, event.ongoing) == ("T1", pd.Timestamp("2021-04-01", tz="UTC"), True)
    assert event.lost_mwh == pytest.approx(mwh((better.power - weak.power)[in_july]), rel=0.1)
    assert result.findings.lost_mwh.tolist() == [event.lost_mwh]
    assert result.totals.produced_mwh.sum() == pytest.approx(mwh(weak.power[in_july]))


def test_a_stop_across_the_start_counts_from_there():
    result = annpc.monitor(MODEL, standing(DATA, "2021-01-09", "2021-01-12"), start="2021-01-11")
    assert (result.stops.start.tolist(), result.stops.hours.sum()) == ([result.daily.date[0]], pytest.approx(24))


def test_a_loss_that_all_share_is_one_finding_of_the_site():
    data = farm(90)
    weak = weakened(data, 0.92, "2021-03-01")
    result = annpc.monitor(SITE, weak, start="2021-03-01")
    assert result.events.empty and result.findings.kind.tolist() == ["site_wide"]
    assert result.findings.lost_mwh[0] == pytest.approx(mwh(data.power - weak.power), rel=0.05)


@pytest.fixture(scope="module")
def la_haute_borne():
    data = annpc.datasets.load_la_haute_borne()
    return annpc.train_fleet(data, end="2015-01-01", workers=1), data


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::annpc.AnnpcWarning")
def test_a_real_turbines_loss_is_found_in_the_first_month_with_no_earlier_rows(la_haute_borne):
    site, data = la_haute_borne
    january = data[during(data, "2015-01-01", "2015-02-01")]
    weak = weakened(january, 0.95, "2015-01-01", turbine="R80721")
    events = annpc.monitor(site, weak).events.query("turbine_id == 'R80721'")
    assert events.lost_mwh.sum() == pytest.approx(mwh(january.power - weak.power), rel=0.35)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::annpc.AnnpcWarning")
def test_uplift_owes_nothing_to_a_standing_reference_or_to_the_own_anemometer_in_the_cold(la_haute_borne):
    site, data = la_haute_borne
    data = data[during(data, "2014-11-01", "2015-03-01")]
    after = during(data, "2015-01-01", "2015-03-01")
    data = data.assign(temperature=data.temperature.mask(after, -1 + data.temperature / 10))

    def uplift(rows, *references):
        periods = ("2014-11-01", "2015-01-01"), ("2015-01-01", "2015-03-01")
        return annpc.uplift(site, rows, *periods, turbine_id="R80736", references=references).uplift_percent

    plain = uplift(data, "R80711")
    reads_high = data.wind_speed.mask(after & (data.turbine_id == "R80736"), 1.1 * data.wind_speed)
    assert uplift(data.assign(wind_speed=reads_high), "R80711") == pytest.approx(plain, abs=0.3)
    assert uplift(weakened(data, 0, "2015-01-01", turbine="R80721"), "R80711", "R80721") == pytest.approx(
        plain, abs=0.3
    )

"""Status logs give each turbine's losses their causes, reasons and durations."""

import zipfile

import numpy as np
import pandas as pd
import pytest

import annpc
from annpc import AnnpcError, AnnpcWarning

TIME = pd.date_range("2021-01-01", periods=1440, freq="10min", tz="UTC")
WIND = pd.DataFrame({"time": TIME, "wind_speed": 3.5 + 12 * np.random.default_rng(0).random(1440)})
HEALTHY = WIND.assign(power=np.interp(WIND.wind_speed, [3, 13], [0, 1800]))
MODEL = annpc.make_model("lm1", turbine=annpc.Turbine(1800, 3, 13, 25)).fit(HEALTHY, HEALTHY.power)
HEADER = "Timestamp start,Timestamp end,Status,Message,IEC category\n"
ROW_AT_10AM = TIME.get_loc("2021-01-02 10:00")


def log_text(*events, turbine=None):
    """Return a log of events on 2 January, each given as "10:00,11:00,Stop,message,category". An end may be "-"."""
    text = f"# Turbine: {turbine}\n#\n" if turbine else ""
    text += HEADER
    for event in events:
        start, end, other_cells = event.split(",", 2)
        end_cell = "-" if end == "-" else f"2021-01-02 {end}"
        text += f"2021-01-02 {start},{end_cell},{other_cells}\n"
    return text


def with_powers_from_10am(*powers):
    """Return the data with these powers from 10:00 on 2 January, in wind enough for 1800 kW, or 0.3 MWh a period."""
    rows = ROW_AT_10AM + np.arange(len(powers))
    data = HEALTHY.copy()
    data.loc[rows, "wind_speed"] = 14 + np.arange(len(powers)) / 100  # varied, so as not to look frozen
    data.loc[rows, "power"] = np.array(powers, float)
    return data


def test_overlaps_are_merged_and_part_periods_shared_out(write):
    events = (
        "10:05,10:20,Stop,Grid loss,Out of Electrical Specification",
        "10:15,10:32,Stop,Converter,Forced outage",
        "10:34,10:40,Stop,Reset,",
        "10:35,11:00,Curtailment,Grid operator,Partial Performance",
        "09:00,12:00,Warning,Brake pads worn,",
    )
    result = annpc.monitor(MODEL, with_powers_from_10am(900, 0, 0, 360, 600, 600), status_log=write(log_text(*events)))
    stops = result.stops
    assert stops.reason.tolist() == [
        "Grid loss (Out of Electrical Specification); Converter (Forced outage)",
        "Reset",
        "Grid operator (Partial Performance)",
    ]
    assert stops.cause.tolist() == ["stop", "stop", "curtailment"]
    assert (60 * stops.hours).tolist() == pytest.approx([27, 6, 20])
    assert stops.lost_mwh.tolist() == pytest.approx([0.75 + 0.24 * 2 / 8, 0.24 * 6 / 8, 0.4])
    assert result.totals.time_availability[0] == pytest.approx(1 - 33 / 14400)


def test_a_logged_stop_keeps_its_hours_without_power_and_has_a_loss_only_with_wind_data(write):
    path = write(log_text("10:00,10:25,Stop,Service,"))
    blank = with_powers_from_10am(np.nan, np.nan, np.nan)
    total = annpc.monitor(MODEL, blank, status_log=path).totals.iloc[0]
    assert [total.stops_mwh, total.unknown_mwh, 60 * total.unknown_hours] == pytest.approx([0.75, 0.15, 5])
    (stop,) = annpc.monitor(MODEL, blank.dropna(), status_log=path).stops.itertuples()
    assert (round(60 * stop.hours), stop.estimated_from) == (25, "none")
    assert np.isnan(stop.lost_mwh)


def test_a_stop_with_no_end_lasts_until_the_turbine_produces(write):
    path = write(log_text("10:00,-,Stop,Gearbox,", "08:00,-,Informational,System OK,"))
    (stop,) = annpc.monitor(MODEL, with_powers_from_10am(0, 0, np.nan), status_log=path).stops.itertuples()
    assert (stop.reason, stop.hours, stop.lost_mwh) == ("Gearbox", pytest.approx(0.5), pytest.approx(0.9))


@pytest.mark.parametrize(
    ("columns", "words", "cause"),
    [
        ("Status", "Curtailment", "curtailment"),
        ("Reason", "Grid curtailment", "curtailment"),
        ("IEC 61400-26 category", "Partial Performance", "curtailment"),
        ("Status,Message", "Stop,Curtailed to zero by the grid", "curtailment"),
        ("Status,Message", "Stop,Limit switch error", "stop"),
        ("Status,Message", "Stop,Low wind sensor heating", "stop"),
        ("IEC category", "Forced Outage", "stop"),
        ("State", "Blade inspection", "stop"),
        ("IEC category", "Full Performance", None),
        ("Status,Message", "Stop,High wind", None),
    ],
)
def test_the_cause_of_an_event_comes_from_its_words(write, columns, words, cause):
    path = write(f"start,end,{columns}\n2021-01-02 10:00,2021-01-02 10:20,{words}\n")
    stops = annpc.monitor(MODEL, with_powers_from_10am(900, 1000), status_log=path).stops
    assert stops.cause.tolist() == ([cause] if cause else [])
    assert all(reason == words.split(",")[-1] for reason in stops.reason)


def test_data_cleaned_with_a_log_keeps_its_causes_and_reasons(write):
    flagged = annpc.clean(with_powers_from_10am(900, 1000), status_log=write(log_text("10:00,10:20,Curtailment,Bats,")))
    assert annpc.monitor(MODEL, flagged).stops[["cause", "reason"]].to_numpy().tolist() == [["curtailment", "Bats"]]


def test_a_log_in_the_wrong_time_zone_gives_a_warning(write):
    with pytest.warns(AnnpcWarning, match="time zone"):
        annpc.monitor(MODEL, HEALTHY, status_log=write(log_text("01:00,23:00,Stop,Service,")))


FIRST_STOP = "10:00,10:10,Stop,first,"
SECOND_STOP = "10:10,10:30,Stop,second,"
# Sets of log files that name their turbines in different ways.
LOG_FILES = {
    "above the header": {
        "a.csv": log_text(FIRST_STOP, turbine="T1"),
        "b.csv": log_text(SECOND_STOP, turbine="T2"),
        "c.csv": log_text(turbine="T10"),
    },
    "other spelling": {
        "a.csv": log_text(FIRST_STOP, turbine="WTG 01"),
        "b.csv": log_text(SECOND_STOP, turbine="WTG 02"),
    },
    "file names": {"status_t1.csv": log_text(FIRST_STOP), "T2 2021.csv": log_text(SECOND_STOP), "T10.csv": log_text()},
    "folders": {"T1/log.csv": log_text(FIRST_STOP), "T2/log.csv": log_text(SECOND_STOP)},
    "column": {
        "a.csv": "turbine,start,end,status,message\nT1,2021-01-02 10:00,2021-01-02 10:10,Stop,first\n"
        "T2,2021-01-02 10:10,2021-01-02 10:30,Stop,second\n"
    },
}


@pytest.mark.parametrize("naming", LOG_FILES)
@pytest.mark.parametrize("zipped", [False, True])
def test_each_event_stays_with_its_own_turbine(write, tmp_path, naming, zipped):
    with zipfile.ZipFile(tmp_path / "logs.zip", "w") as archive:
        for name, text in LOG_FILES[naming].items():
            archive.write(write(text, f"logs/{name}"), name)
    path = tmp_path / ("logs.zip" if zipped else "logs")
    farm = pd.concat(HEALTHY.assign(turbine_id=name) for name in ("T1", "T2", "T10"))
    cases = [
        (farm, {"T1": "first", "T2": "second"}),
        (farm[farm.turbine_id == "T2"], {"T2": "second"}),
        (farm[farm.turbine_id == "T10"], {}),
    ]
    for data, expected in cases:
        stops = annpc.monitor(MODEL, data, status_log=path).stops
        assert list(zip(stops.turbine_id, stops.reason, strict=True)) == list(expected.items())


def test_logs_with_unmatched_turbines_or_missing_columns_are_reported(write):
    logs = [
        write(log_text(FIRST_STOP, turbine="North"), "a.csv"),
        write(log_text(SECOND_STOP, turbine="South"), "b.csv"),
    ]
    with pytest.raises(AnnpcError, match="Say which the data is of"):
        annpc.monitor(MODEL, HEALTHY, status_log=logs)
    with pytest.warns(AnnpcWarning, match='none as "T1"'):
        assert annpc.monitor(MODEL, HEALTHY.assign(turbine_id="T1"), status_log=logs).stops.empty
    assert len(annpc.monitor(MODEL, HEALTHY.assign(turbine_id="T1"), status_log=logs[0]).stops) == 1
    for text in ("start,duration\n2021-01-02 10:00,5\n", "start,finished at\n"):
        with pytest.raises(AnnpcError, match='needs columns named "start" and "end"'):
            annpc.monitor(MODEL, HEALTHY, status_log=[logs[0], write(text)])


def test_a_zip_of_signals_and_logs_serves_as_both(cli):
    with zipfile.ZipFile("site.zip", "w") as archive:
        for name, events in (("Hill 1", [FIRST_STOP]), ("Hill 2", [SECOND_STOP]), ("Hill 3", [])):
            archive.writestr(
                f"Turbine_Data_{name}.csv",
                f"# Turbine: {name}\n#\n" + with_powers_from_10am(0, 0, 0).to_csv(index=False),
            )
            archive.writestr(f"Status_{name}.csv", log_text(*events, turbine=name))
    inputs = ["site.zip", "--status-log", "site.zip"]
    assert cli("fleet", *inputs, "--model", "iec-bins", "--workers", 1, "--monitor", "--out", "fleet").status == 0
    assert cli("monitor", "fleet", *inputs, "--out", "again").status == 0
    stops = pd.read_csv("fleet/monitor/stops.csv")
    again = pd.read_csv("again/stops.csv")
    assert stops.dropna()[["turbine_id", "reason"]].to_numpy().tolist() == [["Hill 1", "first"], ["Hill 2", "second"]]
    pd.testing.assert_frame_equal(stops, again)


def test_every_stop_in_kelmarshs_log_is_listed_with_its_hours(real_data):
    path = real_data / "exports/kelmarsh_1_2021_status.csv"
    data = annpc.read_scada(real_data / "exports/kelmarsh_1_2021.csv")
    model = annpc.train(data, model="iec-bins").model
    stops = annpc.monitor(model, data, status_log=path).stops
    # One flag a second, so that overlapping events count once.
    is_stopped = pd.Series(False, pd.date_range("2021-01-01", "2021-06-30 23:59:59", freq="s", tz="UTC"))
    events = pd.read_csv(path, comment="#").query("Status == 'Stop'")
    for start, end, message in events[["Timestamp start", "Timestamp end", "Message"]].to_numpy():
        start = max(pd.Timestamp(start, tz="UTC"), is_stopped.index[0])
        end = pd.Timestamp(end, tz="UTC")
        is_stopped.iloc[is_stopped.index.searchsorted(start) : is_stopped.index.searchsorted(end)] = True
        assert ((stops.start <= start) & (stops.end >= end) & stops.reason.str.contains(message, regex=False)).any()
    assert len(events) == 62
    assert stops.hours[stops.reason != ""].sum() == pytest.approx(is_stopped.sum() / 3600)

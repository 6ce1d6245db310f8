"""Status logs keep their meaning in the books."""

import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import annpc
from annpc import AnnpcError, AnnpcWarning

TIME = pd.date_range("2021-01-01", periods=1440, freq="10min", tz="UTC")
WIND = pd.DataFrame({"time": TIME, "wind_speed": 3.5 + 12 * np.random.default_rng(0).random(1440)})
STEADY = WIND.assign(power=np.interp(WIND.wind_speed, [3, 13], [0, 1800]))
MODEL = annpc.make_model("lm1", turbine=annpc.Turbine(1800, 3, 13, 25)).fit(STEADY, STEADY.power)
HEADER = "Timestamp start,Timestamp end,Status,Message,IEC category\n"


def log(*events, turbine=None):
    """Events are on 2 January, as "10:00,11:00,Stop,message,category"."""
    rows = (event.split(",", 2) for event in events)
    lines = [f"2021-01-02 {start},{end if end == '-' else f'2021-01-02 {end}'},{rest}\n" for start, end, rest in rows]
    return (f"# Turbine: {turbine}\n#\n" if turbine else "") + HEADER + "".join(lines)


def from_ten(*powers):
    """From 10:00 on 2 January the wind is enough for 1800 kW, which is 0.3 MWh a period."""
    data = STEADY.copy()
    data.loc[204 : 203 + len(powers), ["wind_speed", "power"]] = np.c_[14 + np.arange(len(powers)) / 100, powers]
    return data


def test_overlaps_are_merged_and_part_periods_shared_out(write):
    events = (
        "10:05,10:20,Stop,Grid loss,Out of Electrical Specification",
        "10:15,10:32,Stop,Converter,Forced outage",
        "10:34,10:40,Stop,Reset,",
        "10:35,11:00,Curtailment,Grid operator,Partial Performance",
        "09:00,12:00,Warning,Brake pads worn,",
    )
    result = annpc.monitor(MODEL, from_ten(900, 0, 0, 360, 600, 600), status_log=write(log(*events)))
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


def test_a_logged_stop_with_blank_signals_keeps_its_hours_and_the_energy_that_can_be_told(write):
    path, blank = write(log("10:00,10:25,Stop,Service,")), from_ten(np.nan, np.nan, np.nan)
    total = annpc.monitor(MODEL, blank, status_log=path).totals.iloc[0]
    assert [total.stops_mwh, total.unknown_mwh, 60 * total.unknown_hours] == pytest.approx([0.75, 0.15, 5])
    (stop,) = annpc.monitor(MODEL, blank.dropna(), status_log=path).stops.itertuples()
    assert (round(60 * stop.hours), stop.estimated_from) == (25, "none") and np.isnan(stop.lost_mwh)


def test_a_stop_with_no_end_lasts_until_the_turbine_produces(write):
    path = write(log("10:00,-,Stop,Gearbox,", "08:00,-,Informational,System OK,"))
    (stop,) = annpc.monitor(MODEL, from_ten(0, 0, np.nan), status_log=path).stops.itertuples()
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
def test_what_an_event_means(write, columns, words, cause):
    path = write(f"start,end,{columns}\n2021-01-02 10:00,2021-01-02 10:20,{words}\n")
    stops = annpc.monitor(MODEL, from_ten(900, 1000), status_log=path).stops
    assert stops.cause.tolist() == [cause] * bool(cause)
    assert all(reason == words.split(",")[-1] for reason in stops.reason)


def test_flags_that_were_set_with_a_log_keep_its_meaning(write):
    flagged = annpc.clean(from_ten(900, 1000), status_log=write(log("10:00,10:20,Curtailment,Bats,")))
    assert annpc.monitor(MODEL, flagged).stops[["cause", "reason"]].to_numpy().tolist() == [["curtailment", "Bats"]]


def test_a_log_in_the_wrong_zone_is_noticed(write):
    with pytest.warns(AnnpcWarning, match="time zone"):
        annpc.monitor(MODEL, STEADY, status_log=write(log("01:00,23:00,Stop,Service,")))


ONE, TWO = "10:00,10:10,Stop,first,", "10:10,10:30,Stop,second,"
PACKINGS = {
    "stated": {"a.csv": log(ONE, turbine="T1"), "b.csv": log(TWO, turbine="T2"), "c.csv": log(turbine="T10")},
    "spelt otherwise": {"a.csv": log(ONE, turbine="WTG 01"), "b.csv": log(TWO, turbine="WTG 02")},
    "file names": {"status_t1.csv": log(ONE), "T2 2021.csv": log(TWO), "T10.csv": log()},
    "folders": {"T1/log.csv": log(ONE), "T2/log.csv": log(TWO)},
    "column": {
        "a.csv": "turbine,start,end,message\nT1,2021-01-02 10:00,2021-01-02 10:10,first\n"
        "T2,2021-01-02 10:10,2021-01-02 10:30,second\n"
    },
}


@pytest.mark.parametrize("packing", PACKINGS)
@pytest.mark.parametrize("zipped", [False, True])
def test_each_event_stays_with_its_own_turbine(write, tmp_path, packing, zipped):
    with zipfile.ZipFile(tmp_path / "logs.zip", "w") as archive:
        for name, text in PACKINGS[packing].items():
            archive.write(write(text, f"logs/{name}"), name)
    path = tmp_path / ("logs.zip" if zipped else "logs")
    farm = pd.concat(STEADY.assign(turbine_id=name) for name in ("T1", "T2", "T10"))
    for data, expected in (
        (farm, {"T1": "first", "T2": "second"}),
        (farm[1440:2880], {"T2": "second"}),
        (farm[2880:], {}),
    ):
        stops = annpc.monitor(MODEL, data, status_log=path).stops
        assert list(zip(stops.turbine_id, stops.reason, strict=True)) == list(expected.items())


def test_logs_that_cannot_be_placed_are_not_guessed_at(write):
    logs = [write(log(ONE, turbine="North"), "a.csv"), write(log(TWO, turbine="South"), "b.csv")]
    with pytest.raises(AnnpcError, match="Say which the data is of"):
        annpc.monitor(MODEL, STEADY, status_log=logs)
    with pytest.warns(AnnpcWarning, match='none as "T1"'):
        assert annpc.monitor(MODEL, STEADY.assign(turbine_id="T1"), status_log=logs).stops.empty
    assert len(annpc.monitor(MODEL, STEADY.assign(turbine_id="T1"), status_log=logs[0]).stops) == 1
    for text in ("start,duration\n2021-01-02 10:00,5\n", "start,finished at\n"):
        with pytest.raises(AnnpcError, match='needs columns named "start" and "end"'):
            annpc.monitor(MODEL, STEADY, status_log=[logs[0], write(text)])


def test_a_zip_of_signals_and_logs_serves_as_both(cli):
    with zipfile.ZipFile("site.zip", "w") as archive:
        for name, events in (("Hill 1", [ONE]), ("Hill 2", [TWO]), ("Hill 3", [])):
            archive.writestr(
                f"Turbine_Data_{name}.csv", f"# Turbine: {name}\n#\n" + from_ten(0, 0, 0).to_csv(index=False)
            )
            archive.writestr(f"Status_{name}.csv", log(*events, turbine=name))
    both = ["site.zip", "--status-log", "site.zip"]
    assert cli("fleet", *both, "--model", "iec-bins", "--workers", 1, "--monitor", "--out", "fleet").status == 0
    assert cli("monitor", "fleet", *both, "--out", "again").status == 0
    stops, again = (pd.read_csv(Path(folder, "stops.csv")) for folder in ("fleet/monitor", "again"))
    assert stops.dropna()[["turbine_id", "reason"]].to_numpy().tolist() == [["Hill 1", "first"], ["Hill 2", "second"]]
    pd.testing.assert_frame_equal(stops, again)


def test_every_stop_in_kelmarshs_log_is_listed_with_its_hours(real_data):
    path, data = (
        real_data / "exports/kelmarsh_1_2021_status.csv",
        annpc.read_scada(real_data / "exports/kelmarsh_1_2021.csv"),
    )
    stops = annpc.monitor(annpc.train(data, model="iec-bins").model, data, status_log=path).stops
    seconds = pd.Series(False, pd.date_range("2021-01-01", "2021-06-30 23:59:59", freq="s", tz="UTC"))
    events = pd.read_csv(path, comment="#").query("Status == 'Stop'")
    for start, end, message in events[["Timestamp start", "Timestamp end", "Message"]].to_numpy():
        start, end = max(pd.Timestamp(start, tz="UTC"), seconds.index[0]), pd.Timestamp(end, tz="UTC")
        seconds.iloc[seconds.index.searchsorted(start) : seconds.index.searchsorted(end)] = True
        assert ((stops.start <= start) & (stops.end >= end) & stops.reason.str.contains(message, regex=False)).any()
    assert len(events) == 62 and stops.hours[stops.reason != ""].sum() == pytest.approx(seconds.sum() / 3600)

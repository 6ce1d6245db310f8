"""Logs of every shape give the same stops, and their words alone never stop a producing turbine."""

import pandas as pd
import pytest

import annpc
from annpc import AnnpcError, AnnpcWarning
from tests.support.exports import during, healthy, standing, straight_curve

MODEL = straight_curve()
FROM, TO = "2021-01-15 08:00", "2021-01-15 20:00"
STOPPED = standing(healthy(), FROM, TO)
FARM = pd.concat([STOPPED.assign(turbine_id="T1"), healthy(seed=1).assign(turbine_id="T2")], ignore_index=True)

#: Each says that T1 stood for twelve hours with a gearbox fault.
SHAPES = {
    "start and end": f"Turbine,Start,End,Message\nT1,{FROM},{TO},Gearbox\n",
    "a duration as a clock time": f"Turbine,Start,Duration,Message\nT1,{FROM},12:00:00,Gearbox\n",
    "a duration in minutes": f"Turbine,Start,Duration (min),Message\nT1,{FROM},720,Gearbox\n",
    "dates and clock times": (
        "Turbine,Start date,Start time,End date,End time,Message\nT1,2021-01-15,08:00,2021-01-15,20:00,Gearbox\n"
    ),
    "changes of state": (
        f"Turbine,Time,State\nT1,2021-01-01 00:00,Running\nT2,2021-01-01 00:00,Running\nT1,{FROM},Gearbox\n"
        f"T2,2021-01-15 09:00,Running\nT1,{TO},Running\n"
    ),
    "changes of state, newest first": (
        f"Turbine,Time,State\nT1,{TO},Running\nT1,{FROM},Gearbox\nT1,2021-01-01 00:00,Running\n"
    ),
    "on and off": (
        f"Turbine,Time,Message,On/Off\nT1,{FROM},Gearbox,on\nT2,2021-01-15 09:00,Fan,on\n"
        f"T2,2021-01-15 11:00,Fan,off\nT1,{TO},Gearbox,off\n"
    ),
    "grouped under turbines": (
        f"No,Start,End,Message\nT1,,,\n1,{FROM},{TO},Gearbox\nT2,,,\n2,2021-01-03 01:00,2021-01-03 05:00,Fan\n"
    ),
    "still open": f"Turbine,Start,End,Status,Message\nT1,{FROM},,Stop,Gearbox\n",
    "open until 9999": f"Turbine,Start,End,Status,Message\nT1,{FROM},9999-12-31 23:59:59,Stop,Gearbox\n",
    "German, in a code page": (
        "Anlage;Von;Bis;Status;Meldung\nT1;15.01.2021 08:00;15.01.2021 20:00;Störung;Gearbox\n"
        "T2;03.01.2021 08:00;09.01.2021 08:00;Betrieb;Anlage in Betrieb\n"
    ).encode("cp1252"),
}


def stops_of(data, log):
    stops = annpc.monitor(MODEL, data, status_log=log).stops
    return [(stop.turbine_id, stop.reason, round(stop.hours, 2)) for stop in stops.itertuples()]


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_stop(write, shape):
    assert stops_of(FARM, write(SHAPES[shape])) == [("T1", "Gearbox", 12)]


@pytest.mark.parametrize(
    ("cell", "turbines"),
    [("All", "T1 T2 T3"), ("", "T1 T2 T3"), ('"T1, T3"', "T1 T3"), ("T2-T3", "T2 T3")],
)
def test_an_event_may_be_of_several_turbines(write, cell, turbines):
    farm = pd.concat(STOPPED.assign(turbine_id=name) for name in ("T1", "T2", "T3"))
    stops = stops_of(farm, write(f"Turbine,Start,End,Status,Message\n{cell},{FROM},{TO},Stop,Grid\n"))
    assert [turbine for turbine, reason, _ in stops if reason == "Grid"] == turbines.split()


@pytest.mark.parametrize("status", ["Drift", "Exploitatie", "7", "运行"])
def test_unknown_words_neither_stop_a_producing_turbine_nor_cost_it_training_rows(write, status):
    log = write(f"Start,End,Status\n2021-01-03 00:00,2021-01-09 00:00,{status}\n")
    assert annpc.monitor(MODEL, healthy(), status_log=log).totals.time_availability[0] == 1
    assert not (annpc.clean(healthy(), status_log=log).flag == "status_log").any()


def test_a_short_event_is_kept_out_of_training_but_is_no_stop(write):
    log = write("Start,End,Message\n2021-01-03 00:00,2021-01-03 00:30,Kabelentdrillung\n")
    assert (annpc.clean(healthy(), status_log=log).flag == "status_log").sum() == 3
    assert annpc.monitor(MODEL, healthy(), status_log=log).totals.time_availability[0] == 1


def test_an_alarm_that_outlasts_the_standstill_counts_only_while_the_turbine_stood(write):
    log = write(f"Turbine,Start,End,Message\nT1,{FROM},2021-01-19 00:00,Gearbox\n")
    assert stops_of(FARM, log) == [("T1", "Gearbox", 12)]


def test_an_open_curtailment_lasts_to_the_end_of_the_data(write):
    data = healthy()
    held = data.assign(power=data.power.mask(during(data, "2021-01-10", "2021-02-01"), 0.92 * data.power))
    totals = annpc.monitor(MODEL, held, status_log=write("Start,End,Status\n2021-01-10 00:00,,Curtailment\n")).totals
    assert totals.curtailment_mwh[0] == pytest.approx((data.power - held.power).sum() / 6000, rel=0.03)


def test_columns_that_are_not_recognised_can_be_named(write):
    path = write(f"Kone,Alku,Loppu,Syy\nT1,{FROM},{TO},Gearbox\n")
    with pytest.raises(AnnpcError, match=r"status_log\.columns"):
        stops_of(FARM, path)
    columns = {"turbine": "Kone", "start": "Alku", "end": "Loppu", "message": "Syy"}
    assert stops_of(FARM, {"path": str(path), "columns": columns}) == [("T1", "Gearbox", 12)]


def test_an_event_that_cannot_be_read_is_told_of(write):
    log = write(SHAPES["start and end"] + "T1,2021-01-17 09:00,2021-01-16 09:00,Yaw\n")
    with pytest.warns(AnnpcWarning, match="1 of 2 events are left out"):
        assert stops_of(FARM, log) == [("T1", "Gearbox", 12)]


def test_an_event_may_end_in_the_hour_that_autumn_repeats(write):
    data = standing(healthy(start="2021-10-20"), "2021-10-31 00:40", "2021-10-31 01:20").assign(turbine_id="T1")
    path = write("Start,End,Status\n2021-10-31 02:40,2021-10-31 02:20,Stop\n")
    assert stops_of(data, {"path": str(path), "time_zone": "Europe/Berlin"}) == [("T1", "Stop", 0.67)]


def test_a_real_operators_files_give_its_own_hours(real_data, tmp_path):
    """It has a workbook for each signal, and a list of stops grouped by turbine."""
    operator = real_data / "operator"
    data = annpc.read_scada(operator / "signals")
    assert data.turbine_id.nunique() == 14
    flags = annpc.clean(data, status_log=operator / "downtime").flag
    stands_in_wind = (data.power <= 0) & (data.wind_speed > 6)
    assert flags[stands_in_wind].isin(["stopped", "status_log"]).mean() > 0.95
    assert (flags[data.power > 100] == "status_log").mean() < 0.05

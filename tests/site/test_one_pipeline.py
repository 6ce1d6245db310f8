"""`fleet` and `monitor` share one way to the losses, and a rerun of a fleet gives what a fresh run gives."""

import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import annpc
from annpc.analysis.losses import periods, validated
from annpc.analysis.monitoring_result import SiteSummary
from annpc.cleaning import flagging
from annpc.datasets.site_simulator import Fault, simulate_site, with_faults
from annpc.output.scratch import Scratch
from annpc.site.site import as_site
from annpc.workflow.fleet.temporary import store_in

QUICK = ["--model", "iec-bins", "--workers", 1]
TABLES = ["daily.csv", "weekly.csv", "monthly.csv", "stops.csv", "events.csv", "sensor_events.csv", "monitor.json"]
MAY, JUNE = "2021-05-01", "2021-06-01"


def plain(turbines, days):
    return simulate_site(turbines, days)[["time", "turbine_id", "wind_speed", "wind_direction", "yaw_error", "power"]]


def rows_of(data, name, start="2000", end="2100"):
    return (data.turbine_id == name) & data.time.between(start, end, "left")


def with_every_sensor_fault(data, start):
    return with_faults(
        data,
        Fault("T1", "direction", start, "2100", 40),
        Fault("T2", "anemometer", start, "2100", 5),
        Fault("T2", "vane", start, "2100", 12),
    )


def write_exports(data):
    shutil.rmtree("in", ignore_errors=True)
    Path("in").mkdir()
    for name, rows in data.groupby("turbine_id"):
        rows.to_csv(f"in/{name}.csv", index=False)


def results_in(folder):
    """Return each file's bytes. The fleet's page and table also say which turbines this run trained."""
    files = {path.relative_to(folder): path for path in Path(folder).rglob("[!.]*") if path.is_file()}
    contents = {name: path.read_bytes() for name, path in files.items() if name.suffix != ".xlsx"}
    del contents[Path("fleet.html")]
    contents[Path("fleet.csv")] = contents[Path("fleet.csv")].replace(b",unchanged,", b",trained,")
    return contents


def assert_same_results(first, second):
    first, second = results_in(first), results_in(second)
    assert first.keys() == second.keys()
    assert [name for name in first if first[name] != second[name]] == []


@pytest.mark.parametrize("neighbours", [5, 0])
@pytest.mark.slow
def test_a_fleet_gives_the_very_figures_of_monitor(cli, neighbours):
    data = with_every_sensor_fault(plain(4, 80), "2020-02-25")
    data[~rows_of(data, "T1", "2020-03-15")].to_csv("farm.csv", index=False)
    settings = ["--end", "2020-02-10", "--set", "monitor.start=2020-02-10", "--set", f"neighbours={neighbours}"]
    assert cli("fleet", "farm.csv", "--out", "out", *settings, *QUICK).status == 0
    assert cli("monitor", "out", "farm.csv", "--start", "2020-02-10", "--out", "m").status == 0
    for name in TABLES:
        assert Path("out/monitor", name).read_text() == Path("m", name).read_text(), name
    found = pd.read_csv("m/sensor_events.csv")
    faults = {("T1", "direction"), ("T2", "vane"), *([("T2", "anemometer")] if neighbours else [])}
    assert set(zip(found.turbine_id, found.sensor, strict=True)) == faults
    assert (pd.read_csv("m/monthly.csv").unknown_mwh.sum() > 10) == bool(neighbours)


@pytest.fixture
def calls(monkeypatch):
    """Count how often the cleaning rules run, for training and for losses, and how often energy is booked."""
    counts = Counter()

    def count(module, name, label):
        original = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, **k: counts.update([label]) or original(*a, **k))

    count(flagging, "apply_rules", "cleaned to train")
    count(validated, "apply_rules", "cleaned for losses")
    count(periods, "_book", "booked")
    return counts


def test_each_turbine_is_cleaned_once_and_booked_once(site_folder, later, calls):
    result = annpc.monitor(site_folder, with_every_sensor_fault(later, MAY))
    assert set(result.sensor_events.sensor) == {"direction", "anemometer", "vane"}
    assert calls == {"cleaned for losses": 4, "booked": 4}


def test_a_fleet_cleans_once_to_train_and_once_for_the_losses(calls):
    annpc.train_fleet(plain(3, 20), model="iec-bins", workers=1, monitor=True)
    assert calls == {"cleaned to train": 3, "cleaned for losses": 3, "booked": 3}


def test_a_verdict_on_an_alarm_changes_no_sum(site_folder, later, monkeypatch):
    """With the search for steps switched off, the anemometer's error is an undecided event."""
    monkeypatch.setattr("annpc.site.anemometer.NeighbourComparison.anemometer_events", lambda *_: [])
    data = with_faults(later, Fault("T2", "anemometer", MAY, JUNE, 4))
    site = as_site(site_folder)
    result = annpc.monitor(site, data)
    assert result.events[["turbine_id", "confirmed"]].values.tolist() == [["T2", False]]
    by_its_own_anemometer = annpc.monitor(site["T2"], data[data.turbine_id == "T2"]).totals.expected_mwh[0]
    assert result.totals.expected_mwh[1] == pytest.approx(by_its_own_anemometer, rel=1e-3)


def test_an_anemometer_that_reads_high_makes_no_icing_and_no_stops(site_folder, later):
    """Cleaning sees a loss in the cold, and calms that look windy. Real icing in that time must still count."""
    cold = later.assign(temperature=later.temperature.mask(later.time.between("2021-05-08", "2021-05-22"), -5))
    iced = rows_of(cold, "T2", "2021-05-10", "2021-05-12") & (cold.power < 1900)
    real = cold.assign(power=cold.power.mask(iced, 0.4 * cold.power))
    sound, faulty = (
        annpc.monitor(site_folder, data) for data in (real, with_faults(real, Fault("T2", "anemometer", MAY, JUNE, 12)))
    )
    assert faulty.sensor_events.sensor.tolist() == ["anemometer"]
    hours, faulty_hours = (SiteSummary.of(result).hours.loc["T2"] for result in (sound, faulty))
    assert hours.iced_hours > 20 and faulty_hours.iced_hours == pytest.approx(hours.iced_hours, rel=0.3)
    assert faulty_hours.stopped_hours == pytest.approx(hours.stopped_hours, abs=2)
    assert faulty.totals.icing_mwh[1] == pytest.approx((cold.power - real.power).sum() / 6000, rel=0.2)


def test_excluded_sectors_follow_the_corrected_north(tmp_path):
    data = plain(3, 70)
    turned = with_faults(data, Fault("T1", "direction", "2020-01-01", "2020-01-25", 90))
    settings = {"model": "iec-bins", "workers": 1, "clean": {"excluded_sectors": [(200, 280)]}}
    annpc.train_fleet(turned, tmp_path, **settings)
    row = pd.read_csv(tmp_path / "fleet.csv", index_col="turbine_id").loc["T1"]
    in_sector = data.wind_direction[data.turbine_id == "T1"].between(200, 280)
    assert row.excluded_hours == pytest.approx(in_sector.sum() / 6, rel=0.03)
    assert row.clean_percent == pytest.approx(100 * (1 - in_sector.mean()), abs=2)


def late_clock(data):
    return data.assign(time=data.time.mask(data.turbine_id == "T2", data.time + pd.Timedelta("20min")))


def turned_north(data):
    return with_faults(data, Fault("T2", "direction", "2020-01-10", "2020-01-15", 60))


def constant_power(data):
    return data.assign(power=data.power.mask(data.turbine_id == "T2", 0))


def no_wind_speed_at_first(data):
    return data.assign(wind_speed=data.wind_speed.mask(rows_of(data, "T2", end="2020-01-18")))


@pytest.mark.parametrize(
    ("spoil", "turbines"),
    # With a single neighbour, a late clock changes nothing but the times of its signals.
    [(late_clock, 2), (turned_north, 3), (constant_power, 3), (no_wind_speed_at_first, 3)],
)
@pytest.mark.slow
def test_a_rerun_equals_a_fresh_run_once_a_neighbours_data_is_mended(cli, spoil, turbines):
    data = plain(turbines, 25)
    down = rows_of(data, "T1", "2020-01-20", "2020-01-21")
    data = data.assign(power=data.power.mask(down, 0), wind_speed=data.wind_speed.mask(down))
    write_exports(spoil(data))
    cli("fleet", "in", "--monitor", "--out", "again", *QUICK)
    write_exports(data)
    for out in ("again", "fresh"):
        assert cli("fleet", "in", "--monitor", "--out", out, *QUICK).status == 0
    assert pd.read_csv("again/fleet.csv", index_col="turbine_id").status["T1"] == "unchanged"
    assert_same_results("again", "fresh")


def test_a_rerun_equals_a_fresh_run_once_the_neighbours_are_gone_for_good(cli):
    data = plain(2, 20)
    write_exports(data)
    assert cli("fleet", "in", "--out", "again", *QUICK).status == 0
    assert Path("again/turbines/T1/neighbours.safetensors").exists()
    Path("in/T2.csv").unlink()
    shutil.rmtree("again/turbines/T2")
    for out in ("again", "fresh"):
        assert cli("fleet", "in", "--out", out, *QUICK).status == 0
    assert_same_results("again", "fresh")


def test_a_rerun_of_one_turbines_files_keeps_what_its_neighbours_gave(cli):
    data = with_faults(plain(3, 20), Fault("T1", "direction", "2020-01-01", "2020-01-06", 40))
    write_exports(data[~rows_of(data, "T1", "2020-01-10", "2020-01-12")])
    assert cli("fleet", "in", "--out", "out", *QUICK).status == 0
    before = results_in("out")
    assert pd.read_csv("out/fleet.csv").unknown_mwh.sum() > 5 and b"north is corrected" in before[Path("fleet.csv")]
    assert cli("fleet", "in/T1.csv", "--out", "out", *QUICK).status == 0
    assert results_in("out") == before


def test_a_damaged_neighbour_model_is_not_kept_and_an_old_report_is_named(cli):
    write_exports(plain(2, 20))
    assert cli("fleet", "in", "--monitor", "--out", "out", *QUICK).status == 0
    path = Path("out/turbines/T1/neighbours.safetensors")
    whole = path.read_bytes()
    path.write_bytes(whole[:1000])
    ended = cli("fleet", "in/T1.csv", "--out", "out", *QUICK)
    assert "that of an earlier run" in " ".join(ended.err.split())
    assert pd.read_csv("out/fleet.csv").produced_mwh.notna().all()
    assert cli("fleet", "in", "--out", "out", *QUICK).status == 0 and path.read_bytes() == whole


def test_a_reference_whose_data_is_unusable_is_named(site_folder, later):
    data = later.assign(power=later.power.mask(later.turbine_id == "T3", 1000 * later.power))
    periods = ("2021-04-01", "2021-05-15"), ("2021-05-15", "2021-07-01")
    with pytest.warns(annpc.AnnpcWarning, match="The reference T3 is left out"):
        result = annpc.uplift(site_folder, data, *periods, turbine_id="T1", references=["T2", "T3"])
    assert result.references == ["T2"]


def test_one_chosen_turbine_is_valued_by_neighbours_that_have_no_model_yet(cli):
    data = plain(3, 20)
    gone = rows_of(data, "T1", "2020-01-10", "2020-01-12")
    data[~gone].to_csv("farm.csv", index=False)
    assert cli("fleet", "farm.csv", "--turbine", "T1", "--out", "out", *QUICK).status == 0
    assert pd.read_csv("out/fleet.csv").unknown_mwh.item() == pytest.approx(data.power[gone].sum() / 6000, rel=0.1)


def test_a_temporary_file_that_someone_changed_is_not_loaded(tmp_path):
    load = store_in(Scratch(tmp_path), np.arange(3))
    assert load().tolist() == [0, 1, 2]
    load.path.write_bytes(store_in(Scratch(tmp_path), "another value").path.read_bytes())
    with pytest.raises(annpc.AnnpcError, match="was changed"):
        load()

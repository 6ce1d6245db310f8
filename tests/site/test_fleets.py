from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import annpc
from annpc import AnnpcError, AnnpcWarning
from annpc.cleaning.flagging import flag_rows
from annpc.cleaning.options import CleanOptions
from annpc.datasets.simulator import TURBINE
from annpc.datasets.site_simulator import Fault, simulate_site, site_layout, with_faults
from annpc.site.layout import Layout
from annpc.site.neighbour_selection import choose_neighbours
from annpc.site.reference_signals import hourly_means, reference_signals_of_flagged
from annpc.site.site import as_site, neighbour_models_of
from annpc.turbine import given_ratings

QUICK = {"model": "iec-bins", "workers": 1}
FLAGS = ["--out", "out", "--model", "iec-bins", "--workers", 1]


def signals_of(data):
    flagged = {
        name: flag_rows(rows, given_ratings(TURBINE), CleanOptions()) for name, rows in data.groupby("turbine_id")
    }
    return {name: reference_signals_of_flagged(each) for name, each in flagged.items()}


def chosen(data, layout=None):
    return choose_neighbours({name: hourly_means(each).power for name, each in signals_of(data).items()}, layout)


def plain(turbines, days=20):
    return simulate_site(turbines, days)[["time", "turbine_id", "wind_speed", "wind_direction", "power"]]


def statuses():
    return pd.read_csv("out/fleet.csv", index_col="turbine_id").status.sort_index().tolist()


def test_a_simulated_wake_is_jensens():
    data = simulate_site(2, 200).pivot(index="time", columns="turbine_id")
    behind = (data.wind_direction.T1 - 270).abs().lt(3) & data.wind_speed.T1.between(5, 10)
    deficit = 1 - data.wind_speed.T2[behind].sum() / data.wind_speed.T1[behind].sum()
    assert deficit == pytest.approx((1 - np.sqrt(1 - 0.75)) / (1 + 2 * 0.075 * 5) ** 2, abs=0.03)


def test_turbines_of_other_sites_are_never_neighbours():
    """The second site has the first's weather two hours later."""
    here, there = simulate_site(7, 30), simulate_site(2, 30, prefix="U")
    found = chosen(
        pd.concat(
            [here, there.assign(time=there.time + pd.Timedelta(hours=2)), simulate_site(1, 30, seed=5, prefix="V")]
        )
    )
    assert all(
        len(found[name]) == 5 and {each[0] for each in found[name]} == {"T"} for name in here.turbine_id.unique()
    )
    assert (found["U1"], found["V1"]) == (["U2"], [])


def test_the_nearest_real_turbine_is_the_most_alike(real_data):
    kelmarsh = pd.read_parquet(real_data / "farms/kelmarsh_2021_winter.parquet").query("time.dt.month == 1")
    found = chosen(kelmarsh, Layout.read(real_data / "farms/kelmarsh_layout.csv"))
    assert found["K01"][0] == "K02" and all(len(each) >= 4 for each in found.values())


def test_a_layout_narrows_the_choice(write):
    in_degrees = write("Turbine;Latitude;Longitude\nT1;52,40;-0,94\nT2;52,40;-0,93\nT3;53,40;-0,94\n")
    layout = Layout.read(in_degrees)
    assert np.linalg.norm(layout.positions["T1"] - layout.positions["T2"]) == pytest.approx(678, abs=2)
    assert chosen(simulate_site(3, 20), layout) == {"T1": ["T2"], "T2": ["T1"], "T3": []}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("turbine,height\nT1,80\n", "a layout needs"),
        ("turbine,x,y\nT1,52.4,-0.94\nT2,52.41,-0.94\n", "within 20 m"),
        ("turbine,lat,lon\nT1,4500,100\n", "no degrees"),
        ("turbine,x,y\nA,0,0\nB,400,0\n", "same names"),
    ],
)
def test_a_bad_layout_is_refused(cli, write, text, words):
    plain(2, 3).to_csv("farm.csv", index=False)
    assert cli("fleet", "farm.csv", "--layout", write(text, "layout.csv"), *FLAGS).refused(words)


def test_the_estimate_uses_nothing_of_the_turbine_and_beats_a_plain_mean(site_folder, later):
    neighbour_model, others = neighbour_models_of(as_site(site_folder))["T2"], signals_of(later)
    own = others.pop("T2").power
    assert sorted(neighbour_model.neighbours) == sorted(others)
    mean = pd.concat([each.power for each in others.values()], axis=1).mean(axis=1)
    assert (own - neighbour_model.estimate(others, own.index).power).abs().mean() < 0.9 * (own - mean).abs().mean()
    for name in others:
        alone = neighbour_model.estimate({name: others[name]}, own.index).power
        assert np.nansum(alone * own.notna()) == pytest.approx(own[np.isfinite(alone)].sum(), rel=0.04)


def test_a_stored_neighbour_model_is_no_turbines_model(site_folder):
    with pytest.raises(AnnpcError, match="from its neighbours"):
        annpc.load(site_folder / "turbines/T1/neighbours.safetensors")


@pytest.mark.slow
def test_north_is_corrected_before_training():
    data = simulate_site(3, 70)
    turned = with_faults(data, Fault("T1", "direction", "2020-01-01", "2020-02-01", 180))
    sites = [annpc.train_fleet(each, workers=1, model="multistage", layout=site_layout(3)) for each in (data, turned)]
    first, second = (np.ptp(site["T1"].curve([8, 8], wind_direction=[60, 240])) for site in sites)
    assert first > 40 and second == pytest.approx(first, rel=0.15)


@pytest.mark.slow
def test_a_changed_neighbour_renews_the_losses_but_not_the_model(cli):
    data = plain(3)
    data.to_csv("farm.csv", index=False)
    assert cli("fleet", "farm.csv", *FLAGS).status == 0
    model, neighbours = (Path(f"out/turbines/T1/{name}.safetensors") for name in ("model", "neighbours"))
    before = model.read_bytes(), neighbours.read_bytes()
    assert cli("fleet", "farm.csv", "--turbine", "T1", *FLAGS).status == 0 and statuses() == ["unchanged"] * 3

    data[data.turbine_id == "T1"].to_csv("one.csv", index=False)
    assert cli("fleet", "one.csv", *FLAGS).status == 0 and neighbours.read_bytes() == before[1]
    assert cli("fleet", "farm.csv", *FLAGS).status == 0

    with_faults(data, Fault("T3", "loss", "2020", "2021", 5)).to_csv("farm.csv", index=False)
    assert cli("fleet", "farm.csv", *FLAGS).status == 0 and statuses() == ["unchanged", "unchanged", "trained"]
    assert model.read_bytes() == before[0] and neighbours.read_bytes() != before[1]
    assert cli("fleet", "farm.csv", "--set", "neighbours=false", *FLAGS).status == 0 and not neighbours.exists()


def test_each_turbine_is_read_with_its_own_settings(cli, write):
    data = plain(3)
    for name, rows in data.groupby("turbine_id"):
        if name == "T2":
            rows = rows.assign(time=rows.time + pd.Timedelta(hours=3)).rename(columns={"power": "Kanal 7"})
        write(
            rows.assign(time=rows.time.dt.tz_localize(None)).drop(columns="turbine_id").to_csv(index=False),
            f"in/{name}.csv",
        )
    config = write("data: in\nturbines:\n  T2: {read: {time_zone: '+03:00', columns: {power: Kanal 7}}}\n", "c.yaml")
    assert cli("fleet", config, *FLAGS).status == 0 and cli("monitor", "out", "in", "--out", "m").status == 0
    daily = pd.read_csv("m/daily.csv").groupby("turbine_id").produced_mwh
    assert daily.size().tolist() == [20] * 3
    assert daily.sum().tolist() == pytest.approx((data.groupby("turbine_id").power.sum() / 6000).tolist())


def test_a_table_is_converted_once():
    data = plain(2, 5)
    with pytest.warns(AnnpcWarning, match="No turbine has neighbours"):
        site = annpc.train_fleet(data.assign(power=data.power / 1000), read={"units": {"power": "MW"}}, **QUICK)
    assert 1500 < site["T1"].turbine_.rated_power < 2100


def test_train_fleet_leaves_out_a_turbine_that_fails(tmp_path):
    data = plain(3)
    with pytest.warns(AnnpcWarning, match="T3 failed.*constant"):
        site = annpc.train_fleet(data.assign(power=data.power.mask(data.turbine_id == "T3", 0)), **QUICK)
    assert list(site) == ["T1", "T2"] and site["T1"].curve(15)[0] > 1500
    with pytest.raises(AnnpcError, match="names no turbine"):
        annpc.train_fleet(data[:500].drop(columns="turbine_id"), **QUICK)

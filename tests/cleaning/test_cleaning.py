"""`annpc.clean` as a whole: its flags on simulated faults, its options and its estimated ratings."""

import numpy as np
import pandas as pd
import pytest

from annpc import AnnpcError, Turbine, clean
from annpc.cleaning.counting import count_flags
from annpc.datasets import simulate_scada
from annpc.datasets.simulator import TURBINE
from annpc.turbine import estimate_turbine


@pytest.fixture
def month():
    return simulate_scada(30, seed=3)


@pytest.mark.parametrize(("seed", "method"), [(0, "tukey"), (1, "tukey"), (2, "least-median")])
@pytest.mark.parametrize("dropped_columns", [[], ["pitch", "temperature", "air_density"]])
def test_simulated_faults_are_found_and_healthy_rows_kept(seed, method, dropped_columns):
    data = clean(simulate_scada(seed=seed, faults=True).drop(columns=dropped_columns), outlier={"method": method})
    healthy = data.fault == "ok"
    flagged = data.flag != "ok"
    assert flagged[~healthy].mean() >= 0.95
    assert flagged[healthy].mean() <= 0.02
    bins = (2 * data.wind_speed).round()
    assert set(bins[healthy]) == set(bins[~flagged])
    assert count_flags(data).drop(columns="wind_speed").sum().to_dict() == data.flag.value_counts().to_dict()
    if not dropped_columns:
        assert (data.flag == data.fault)[~healthy].groupby(data.fault).mean().min() > 0.8


def test_rows_order_and_input_are_kept(month):
    shuffled = month.sample(frac=1, random_state=0).set_axis(len(month) * ["same"])
    flagged = clean(shuffled, TURBINE)
    assert "flag" not in shuffled
    pd.testing.assert_frame_equal(flagged.drop(columns="flag"), shuffled)
    assert flagged.sort_values("time").flag.tolist() == clean(month, TURBINE).flag.tolist()


def test_each_row_gets_its_first_reason(month):
    month.loc[0, ["power", "wind_speed"]] = np.nan, 99
    month.loc[1, "power"] = 99999
    month.loc[3, "time"] = month.time[2]
    assert clean(month).flag[:4].tolist() == ["missing", "out_of_range", "ok", "repeated"]
    assert clean(month, repeated=False).flag[3] == "ok"


def test_a_calm_night_and_a_day_at_rated_are_not_stuck(month):
    month.loc[100:160, ["wind_speed", "power", "wind_direction"]] = 0, 0, 180
    month.loc[300:444, "wind_speed"] = np.random.default_rng(0).uniform(16, 20, 145)
    month.loc[300:444, "power"] = 2000
    flags = clean(month, TURBINE).flag
    assert set(flags[100:161]) == set(flags[300:445]) == {"ok"}


def test_a_coarse_anemometer_is_not_stuck(month):
    assert (clean(month.round({"wind_speed": 0})).flag == "stuck_sensor").mean() < 0.005


def test_ratings_are_estimated_robustly_and_with_a_note(year):
    speed = year.wind_speed.to_numpy()
    power = year.power.to_numpy()
    turbine = estimate_turbine(speed, power)
    assert turbine.rated_power == 2000
    assert turbine.speeds == pytest.approx(TURBINE.speeds, abs=1)
    assert estimate_turbine(np.r_[speed, 15], np.r_[power, 99999]) == turbine
    assert "estimated from the data: rated_power 2000" in clean(year).attrs["notes"][0]


def test_a_rating_in_the_wrong_unit_is_refused(month):
    with pytest.raises(AnnpcError, match="rated power is 2,"):
        clean(month, Turbine(2))
    with pytest.raises(AnnpcError, match="must rise"):
        Turbine(2000, cut_in=14, rated_speed=3)


def test_periods_and_logs(month, write):
    log = write("Start;End;Reason\n20.01.2020 10:05;20.01.2020 10:30;Service\n", "log.csv")
    flags = clean(month, TURBINE, status_log=log, excluded_periods=[("2020-01-02", "2020-01-03")]).flag
    assert month.time[flags == "status_log"].dt.strftime("%d %H:%M").tolist() == ["20 10:00", "20 10:10", "20 10:20"]
    assert flags.index[flags == "excluded_period"].tolist() == list(range(144, 288))


def test_sectors_given_and_from_the_layout(month):
    off_north = np.abs((month.wind_direction + 180) % 360 - 180)
    assert ((clean(month, TURBINE, excluded_sectors=[(340, 20)]).flag == "excluded_sector") == (off_north <= 20)).all()
    waked = clean(month, TURBINE, layout={"simulated": (0, 0), "next": (0, 450)}).flag == "excluded_sector"
    assert waked.any()
    assert (waked == (off_north <= 26.4655)).all()


def test_each_turbine_is_cleaned_separately(month):
    small = month.assign(turbine_id="small", power=month.power / 2)
    flags = clean(pd.concat([month, small])).flag
    assert flags[: len(month)].tolist() == flags[len(month) :].tolist()
    assert (flags == "ok").mean() > 0.98


def test_a_misspelt_option_gets_a_suggestion(month):
    with pytest.raises(AnnpcError, match='Did you mean "factor"'):
        clean(month, outlier={"facter": 2})

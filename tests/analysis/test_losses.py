"""Every hour and every MWh. The turbine follows a known ramp exactly, so each right answer is a plain sum."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import annpc
from annpc import AnnpcError, AnnpcWarning
from annpc.analysis.monitoring_result import SiteSummary
from annpc.datasets import load_la_haute_borne, simulate_scada


def ramp(speed):
    return np.interp(speed, [3, 13], [0, 2000]) * (np.asarray(speed) <= 25)


def on_the_ramp(days, seed, start="2021-01-01"):
    rows = simulate_scada(days, seed=seed, start=start)[["time", "wind_speed", "wind_direction"]]
    return rows.assign(power=ramp(rows.wind_speed), temperature=15.0)


YEAR = on_the_ramp(365, 1, "2020-01-01")
MODEL = annpc.make_model("lm1", turbine=annpc.Turbine(2000, 3, 13, 25)).fit(YEAR, YEAR.power)
MONTH = on_the_ramp(30, 2)
WEEK = MONTH.time.between("2021-01-05", "2021-01-12", inclusive="left")
WORTH = MONTH.power[WEEK].sum() / 6000


def at(text):
    return pd.Timestamp(f"2021-01-{text}", tz="UTC")


def during_the_week(**values):
    return MONTH.assign(**{name: MONTH[name].mask(WEEK, value) for name, value in values.items()})


def totals(data, model=MODEL, **options):
    return annpc.monitor(model, data, **options).totals.iloc[0]


FAULTS = [
    {"power": np.nan},
    {"power": 0.0},
    {"wind_speed": np.nan},
    {"wind_speed": -99.0},
    {"wind_speed": 7.77},
    {"wind_speed": np.nan, "power": np.nan},
    {"temperature": -273.2},
    {"wind_direction": 999.0},
    {"time": pd.NaT, "power": np.nan},
]
spans = st.tuples(st.integers(1, 1400), st.integers(1, 400))


@given(
    st.lists(st.tuples(spans, st.sampled_from(FAULTS)), max_size=6),
    st.floats(0, 0.6),
    spans,
    st.lists(spans, max_size=4),
)
@pytest.mark.filterwarnings("ignore::annpc.AnnpcWarning")
def test_the_hours_add_up_to_the_calendar_and_the_energy_to_the_meter(
    tmp_path_factory, faults, dropped, excluded, logged
):
    data = MONTH[:1440].copy()
    for (first, count), values in faults:
        data.loc[first : min(first + count, 1438), list(values)] = list(values.values())
    data = data[(np.random.default_rng(0).random(1440) > dropped) | data.index.isin([0, 1439])]

    def times(span, seconds=0):
        return tuple(at("01") + pd.Timedelta(seconds=600 * row + seconds) for row in (span[0], sum(span)))

    log = tmp_path_factory.mktemp("log") / "log.csv"
    events = [(*times(span, 137 * i), ("Stop", "Curtailment")[i % 2]) for i, span in enumerate(logged)]
    pd.DataFrame(events, columns=["start", "end", "status"]).to_csv(log, index=False)
    result = annpc.monitor(MODEL, pd.concat([data, data[:9]]), excluded_periods=[times(excluded)], status_log=log)
    total, stops, site_summary = result.totals.iloc[0], result.stops, SiteSummary.of(result)

    assert total.hours + total.unknown_hours + total.excluded_hours == pytest.approx(240)
    assert site_summary.hours.sum(axis=1).iloc[0] == pytest.approx(240)
    assert site_summary.gaps.hours.sum() == pytest.approx(total.unknown_hours)
    assert total.produced_mwh == pytest.approx(data.power[data.time.notna()].sum() / 6000)
    assert total[["stops_mwh", "curtailment_mwh", "icing_mwh", "unexplained_mwh"]].sum() == pytest.approx(
        total.lost_mwh
    )
    assert stops.lost_mwh.sum() == pytest.approx(total.stops_mwh + total.curtailment_mwh, abs=1e-6)
    if total.hours:
        assert stops.hours[stops.cause == "stop"].sum() == pytest.approx(
            total.hours * (1 - total.time_availability), abs=1e-6
        )
    for table in (result.daily, result.weekly, result.monthly):
        assert table[["produced_mwh", "unknown_hours"]].sum().tolist() == pytest.approx(
            [total.produced_mwh, total.unknown_hours]
        )


@pytest.mark.parametrize("broken", [{}, {"temperature": -273.2}, {"wind_direction": 999.0}])
@pytest.mark.parametrize("flagged", [False, True])
def test_a_bad_signal_hides_no_stop_and_no_curtailment(broken, flagged):
    def monitored(data):
        return annpc.monitor(MODEL, annpc.clean(data, MODEL.turbine_) if flagged else data)

    result = monitored(during_the_week(power=0.0, **broken))
    total, stop = result.totals.iloc[0], result.stops.loc[result.stops.hours.idxmax()]
    assert total.stops_mwh == pytest.approx(WORTH, rel=0.001)
    assert (stop.start, stop.end, stop.hours, stop.cause) == (at("05"), at("12"), pytest.approx(168), "stop")
    assert total.time_availability == pytest.approx(1 - 7 / 30)
    assert total.energy_availability == pytest.approx(1 - WORTH / (MONTH.power.sum() / 6000), rel=0.001)
    held = during_the_week(power=MONTH.power.clip(upper=600), **broken)
    assert monitored(held).totals.curtailment_mwh[0] == pytest.approx((MONTH.power - held.power).sum() / 6000, rel=0.03)


def test_running_performance_is_not_netted_against_a_stop(cli):
    data = during_the_week(power=0.0)
    data.assign(power=data.power * np.where(data.power < 1500, 1.1, 1)).to_csv("a.csv", index=False)
    MODEL.save("m.safetensors")
    gain = 0.1 * data.power[data.power < 1500].sum() / 6000
    out = cli("monitor", "m.safetensors", "a.csv").out
    assert f"Lost {WORTH:.1f} MWh" in out and f"While running: {gain:.1f} MWh above" in out


def test_unknown_time_is_listed_and_valued_apart():
    for data, reason, worth in (
        (MONTH[~WEEK], "no row", np.nan),
        (during_the_week(power=np.nan), "no usable power", WORTH),
        (during_the_week(power=99999.0), "no usable power", WORTH),
        (during_the_week(wind_speed=np.nan), "no usable wind speed", 0),
    ):
        result = annpc.monitor(MODEL, data)
        total, (gap,) = result.totals.iloc[0], SiteSummary.of(result).gaps.itertuples()
        assert (gap.start, gap.end, gap.reason) == (at("05"), at("12"), reason)
        assert [gap.hours, gap.unknown_mwh] == pytest.approx([168, worth], nan_ok=True)
        assert [total.unknown_hours, total.unknown_mwh, total.lost_mwh] == pytest.approx(
            [168, np.nan_to_num(worth), 0], abs=1e-6
        )
        by_energy = np.nan if np.isnan(worth) else 1  # a week that cannot be valued leaves it open
        assert [total.time_availability, total.energy_availability] == pytest.approx([1, by_energy], nan_ok=True)


def test_power_in_another_unit_is_refused():
    with pytest.raises(AnnpcError, match="tops out at 2e"):
        totals(MONTH.assign(power=1000 * MONTH.power))


def test_a_mast_values_gaps_and_the_stops_of_a_turbine_with_no_anemometer(tmp_path):
    scatter = np.random.default_rng(0).normal(0, 0.8, len(MONTH))
    MONTH[["time"]].assign(wind_speed=(1.15 * MONTH.wind_speed + scatter).clip(lower=0)).to_csv(tmp_path / "mast.csv")

    def monitored(data):
        return annpc.monitor(MODEL, annpc.read_scada(data, join=tmp_path / "mast.csv"))

    assert monitored(MONTH[~WEEK]).totals.unknown_mwh[0] == pytest.approx(WORTH, rel=0.03)
    no_anemometer = monitored(during_the_week(power=0.0, wind_speed=np.nan))
    assert no_anemometer.totals.stops_mwh[0] == pytest.approx(WORTH, rel=0.03)
    assert set(no_anemometer.stops.estimated_from) == {"mast"}


def test_a_turbine_that_falls_silent_before_the_others_has_unknown_time():
    farm = pd.concat(
        [MONTH.assign(turbine_id="A"), MONTH[100:-200].assign(turbine_id="B"), YEAR[:144].assign(turbine_id="C")]
    )
    total = annpc.monitor(MODEL, farm).totals
    assert total.unknown_hours.tolist() == pytest.approx([0, 50, 0])
    assert (total.hours + total.unknown_hours).tolist() == pytest.approx([720, 720, 24])


def test_a_turbine_with_no_signal_at_all_is_unknown():
    with pytest.warns(AnnpcWarning, match="No period has a usable"):
        total = totals(MONTH.assign(power=np.nan, wind_speed=np.nan))
    assert total.unknown_hours == pytest.approx(720) and np.isnan(total.time_availability)


def test_a_jittering_clock_makes_no_gaps_and_a_mistyped_year_is_named():
    jitter = pd.to_timedelta(np.random.default_rng(0).integers(-20, 20, len(MONTH)), unit="s")
    assert totals(MONTH.assign(time=MONTH.time + jitter)).unknown_hours == 0
    with pytest.warns(AnnpcWarning, match="gap of over a year after 1970-01-01"):
        assert totals(pd.concat([MONTH[:1].assign(time=pd.Timestamp(0, tz="UTC")), MONTH])).hours == pytest.approx(
            720 + 1 / 6
        )


def test_exclusions_hold_for_stops_and_gaps_however_they_are_given():
    week, stopped = [("2021-01-05", "2021-01-12")], during_the_week(power=-2.0)
    for total in (
        totals(stopped, excluded_periods=week),
        totals(MONTH[~WEEK], excluded_periods=week),
        totals(annpc.clean(stopped), excluded_periods=week),
        totals(annpc.clean(stopped, excluded_periods=week)),
        totals(stopped.assign(flag=np.where(WEEK, "blade repair", "ok"))),
    ):
        assert [total.excluded_hours, total.unknown_hours, total.stops_mwh] == pytest.approx([168, 0, 0])


def test_given_flags_stand_unless_their_rule_is_given_options():
    flagged = annpc.clean(during_the_week(power=0.0))
    assert totals(flagged.assign(flag="ok")).stops_mwh == 0
    assert totals(flagged, stopped=False).stops_mwh == 0
    assert totals(flagged.assign(flag="ok"), stopped={"power": 0.01}).stops_mwh == pytest.approx(WORTH, rel=0.001)
    with pytest.raises(AnnpcError, match='Did you mean "icing"'):
        totals(flagged, iceing=False)


def stormy(seed):
    """A turbine that stops above 20 m/s, and starts again a period after the wind has fallen below 17."""
    data = on_the_ramp(365, seed)
    data["wind_speed"] *= 1.2
    shut = pd.Series(np.select([data.wind_speed > 20, data.wind_speed.shift() < 17], [1, 0], np.nan)).ffill() == 1
    return data.assign(power=ramp(data.wind_speed) * ~shut)


def test_cut_out_is_learnt_and_the_wait_to_restart_is_no_fault():
    good = annpc.clean(stormy(1)).query("flag == 'ok'")
    models = annpc.train(stormy(1), model="iec-bins").model, annpc.make_model("iec-bins").fit(good, good.power)
    assert [model.turbine_.cut_out for model in models] == pytest.approx([20, 20], abs=0.5)
    later = stormy(2)
    assert (ramp(later.wind_speed) - later.power)[later.wind_speed < 20].sum() / 6000 > 150
    total = totals(later, models[0])
    assert total.stops_mwh < 1 and total.time_availability > 0.9999 and abs(total.unexplained_mwh) < 10


def test_a_model_that_saw_no_storm_learns_cut_out_later_unless_it_was_given():
    calm = YEAR[YEAR.wind_speed < 17]
    unsure, given = (annpc.train(calm, model="iec-bins", turbine=ratings).model for ratings in ({}, {"cut_out": 25}))
    with pytest.warns(AnnpcWarning, match="stops in winds above 20 m/s"):
        assert totals(stormy(2), unsure).stops_mwh < 1
    assert totals(stormy(2), given).stops_mwh > 200


def test_one_outage_through_every_storm_is_no_cut_out():
    data = YEAR[YEAR.wind_speed < 18].copy()
    data.loc[data.index[5000:5100], ["wind_speed", "power"]] = np.c_[np.linspace(8, 23, 100), np.zeros(100)]
    assert annpc.train(data, model="iec-bins").model.turbine_.cut_out == 25


def test_a_turbine_that_fails_to_restart_after_a_storm_is_stopped():
    data = MONTH.copy()
    data.loc[1000:1029, "wind_speed"] = [*np.linspace(26, 27, 6), *np.linspace(24, 21, 6), *np.linspace(15, 14, 18)]
    data.loc[1000:1029, "power"] = 0.0
    (stop,) = annpc.monitor(MODEL, data).stops.itertuples()
    assert [stop.hours, stop.lost_mwh] == pytest.approx([15 / 6, 15 / 6 * 2])  # all but the storm and half an hour


def test_a_real_event_costs_what_was_taken_out(real):
    model, year = real
    spring = year.time.between("2015-03-01", "2015-05-01")
    result = annpc.monitor(model, year.assign(power=year.power * np.where(spring, 0.92, 1)))
    (event,) = result.events.itertuples()
    assert event.lost_mwh == pytest.approx(0.08 * year.power[spring].sum() / 6000, rel=0.15)


@pytest.mark.slow
def test_the_noise_of_running_performance_covers_healthy_months(network):
    """Simulated turbines do not drift, so they try the scatter of the days. Real months try the whole."""
    scores = []
    for seed in range(25):
        result = annpc.monitor(network, simulate_scada(30, seed=200 + seed))
        (losses,) = SiteSummary.of(result).losses.values()
        half_width = losses.noise.half_width_of_total(losses.daily.running_expected_mwh.to_numpy(), losses.rated_power)
        scores.append(result.totals.unexplained_mwh[0] / (half_width / 1.96))
    assert 0.4 < np.sqrt(np.mean(np.square(scores))) < 1.4


@pytest.mark.filterwarnings("ignore:Missing inputs")
def test_real_stops_agree_with_the_neighbours_power(real):
    """A second way: what the running neighbours made while this turbine stood, scaled to its usual share."""
    model, year = real
    power = load_la_haute_borne().loc[lambda rows: rows.time >= "2015"].pivot_table("power", "time", "turbine_id")
    own, others = power.pop("R80736"), power.where(power > 0).mean(axis=1)
    running = (own > 0) & others.notna()
    stops = annpc.monitor(model, year).stops.query("cause == 'stop'")
    stood = pd.IntervalIndex.from_arrays(stops.start, stops.end, "left").get_indexer(own.index) >= 0
    lost = (others * own[running].sum() / others[running].sum() - own)[stood].sum() / 6000
    assert lost > 20 and stops.lost_mwh.sum() == pytest.approx(lost, rel=0.2)


def test_the_noise_of_running_performance_covers_a_real_turbines_months(real):
    model, year = real
    months = pd.concat(annpc.monitor(model, rows).totals for _, rows in year.groupby(year.time.dt.month))
    assert (months.unexplained_mwh.abs() <= months.noise_mwh).sum() >= 11
    assert (months.noise_mwh / months.expected_mwh).median() < 0.04

"""A whole farm's curve and long-term energy, on a farm whose true curve is known, and on real ones."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import annpc
from annpc import AnnpcError, AnnpcWarning
from annpc.analysis.wind_source import BUILTIN_WIND
from annpc.documents.budget import Budget
from tests.support.exports import during

pytestmark = [
    pytest.mark.filterwarnings("ignore:The .* record is short"),
    pytest.mark.filterwarnings("ignore:.*Missing inputs"),
]
TURBINE = annpc.Turbine(2000, 3, 13, 25)


def true_power(speed):
    return 2000 * np.clip((speed - 3) / 10, 0, 1) ** 2


def red_noise(count, memory, seed):
    kept = np.exp(-1 / memory)
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], np.random.default_rng(seed).normal(size=count))


@pytest.fixture(scope="module")
def weather():
    """Five years by the hour. The site has 90% of the outside wind, with an error. The last year is a windy one."""
    time = pd.date_range("2016-01-01", "2021-01-01", freq="h", inclusive="left", tz="UTC")
    speed = 6 * np.hypot(red_noise(len(time), 30, 1), red_noise(len(time), 30, 2)) * np.where(time.year == 2020, 1.1, 1)
    at_site = np.abs(0.9 * speed + 0.7 * red_noise(len(time), 2, 3))
    direction = (240 + 60 * red_noise(len(time), 30, 4)) % 360
    return pd.DataFrame({"time": time, "wind_speed": speed, "wind_direction": direction, "at_site": at_site})


@pytest.fixture(scope="module")
def wind(weather):
    return weather.drop(columns="at_site")


@pytest.fixture(scope="module")
def scada(weather):
    """Two turbines in 2020."""
    hourly = weather.set_index("time").at_site["2020":]
    tables = []
    for seed, name in enumerate(["T1", "T2"]):
        speed = hourly.resample("10min").ffill()
        noise = np.random.default_rng(seed).normal(0, 1, (2, len(speed)))
        speed = np.abs(speed + 0.2 * noise[0]).clip(upper=24)
        power = true_power(speed) * (1 + 0.02 * noise[1])
        tables.append(pd.DataFrame({"turbine_id": name, "wind_speed": speed, "power": power}).reset_index())
    return pd.concat(tables, ignore_index=True)


@pytest.fixture(scope="module")
def table(weather, wind):
    return wind.assign(power=2 * true_power(weather.at_site))


def yearly_mwh(table):
    return table.power.mean() * 8766 / 1000


def run(rows, **settings):
    return annpc.train_farm_curve(rows, workers=1, **settings)


@pytest.fixture(scope="module")
def plain(scada, wind):
    with pytest.warns(AnnpcWarning, match="The wind's record is short"):
        return run(scada, wind=wind, turbine=TURBINE)


def test_a_windy_year_gives_the_true_long_term(plain, table):
    energy = plain.long_term
    assert yearly_mwh(table[table.time >= "2020"]) > 1.1 * yearly_mwh(table)
    assert energy.gross_mwh == pytest.approx(yearly_mwh(table), rel=0.02)
    by_year = table.groupby(table.time.dt.year).power.mean()
    assert energy.years.windiness_percent.to_numpy() == pytest.approx(100 * by_year / by_year.mean(), abs=1.5)
    assert energy.months.p50_mwh.sum() == pytest.approx(energy.p50_mwh)


def test_each_p90_is_that_of_a_normal_distribution_of_the_parts(plain):
    energy = plain.long_term
    for p90, column in ((energy.p90_mwh, "long_term_percent"), (energy.p90_one_year_mwh, "one_year_percent")):
        deviation = np.linalg.norm(energy.uncertainty[column]) / 100
        assert p90 == pytest.approx(energy.p50_mwh * (1 - 1.2816 * deviation), rel=1e-4)
    assert energy.p90_one_year_mwh < energy.p90_mwh < energy.p50_mwh


def test_a_stop_lowers_the_p50_by_its_energy_and_a_silence_lowers_nothing(plain, scada, wind):
    rows = (scada.turbine_id == "T2") & during(scada, "2020-02-01", "2020-05-01")
    stood = run(scada.assign(power=scada.power.mask(rows, 0.0)), wind=wind, turbine=TURBINE).long_term
    assert stood.gross_mwh == pytest.approx(plain.long_term.gross_mwh, rel=0.01)
    assert 1 - stood.p50_mwh / stood.gross_mwh == pytest.approx(scada.power[rows].sum() / scada.power.sum(), rel=0.05)
    silent = run(scada[~rows], wind=wind, turbine=TURBINE).long_term
    assert silent.p50_mwh == pytest.approx(plain.long_term.p50_mwh, rel=0.01)


def test_a_short_record_widens_the_uncertainty_and_says_so(plain, scada, wind):
    def width(energy):
        return 1 - energy.p90_mwh / energy.p50_mwh

    with pytest.warns(AnnpcWarning, match="farm's record is short.*3 of a year's months"):
        assert width(run(scada, wind=wind, end="2020-04-01").long_term) > 1.4 * width(plain.long_term)
    three_years = run(scada, wind=wind[wind.time >= "2018"], turbine=TURBINE).long_term
    assert len(three_years.years) == 3 and width(three_years) > width(plain.long_term)
    assert run(scada, wind=wind[wind.time >= "2018-06"], turbine=TURBINE).long_term is None


@pytest.mark.parametrize("rule", ["10min", "D", "MS"])
def test_a_meter_gives_the_electrical_loss(plain, scada, wind, rule):
    meter = (0.975 * scada.set_index("time").power.resample(rule).sum() / 6).rename("energy [kWh]").reset_index()
    energy = run(scada, wind=wind, meter=meter, turbine=TURBINE).long_term
    assert energy.electrical_loss_percent == pytest.approx(2.5, abs=0.05)
    assert energy.p50_mwh == pytest.approx(0.975 * plain.long_term.p50_mwh, rel=0.001)


def test_a_meter_of_other_turbines_is_refused(scada, wind):
    meter = (3 * scada.set_index("time").power.resample("D").sum() / 6).rename("kWh").reset_index()
    with pytest.raises(AnnpcError, match="meters just these turbines"):
        run(scada, wind=wind, meter=meter, end="2020-03-01")


@pytest.mark.parametrize(("hours", "words"), [(5, "5 hours ahead of"), (-8, "8 hours behind")])
def test_a_clock_that_is_off_is_reported_and_costs_no_accuracy(table, hours, words):
    rows = table[table.time < "2017-07"]
    wrong = rows.assign(wind_speed=rows.wind_speed.shift(hours), wind_direction=rows.wind_direction.shift(hours))
    with pytest.warns(AnnpcWarning, match=words):
        model = run(wrong, end="2017-01-01").model
    error = (model.predict(wrong) - rows.power)[rows.time >= "2017"].abs().mean()
    best_error = (2 * true_power(0.9 * rows.wind_speed) - rows.power).abs().mean()
    assert error < 1.15 * best_error


@pytest.mark.filterwarnings("ignore::annpc.AnnpcWarning")
def test_a_wind_of_another_place_or_time_is_refused(scada, wind):
    with pytest.raises(AnnpcError, match="does not go with the site's"):
        run(scada, wind=wind.assign(wind_speed=wind.wind_speed[::-1].to_numpy()))
    with pytest.raises(AnnpcError, match="same period"):
        run(scada, wind=wind[wind.time < "2019"], end="2020-03-01")
    with pytest.raises(AnnpcError, match="--wind"):
        run(scada)


def test_a_farms_own_power_may_come_in_one_file_and_the_wind_in_another(table, wind):
    energy = run(table[table.time >= "2020"][["time", "power"]], wind=wind).long_term
    assert energy.p50_mwh == energy.gross_mwh == pytest.approx(yearly_mwh(table), rel=0.02)


def test_power_in_long_steps_is_refused(table, wind):
    with pytest.raises(AnnpcError, match="every 3 hours"):
        run(table[::3][["time", "power"]], wind=wind)


@pytest.mark.parametrize("start", [None, "2020-02-01"])
def test_a_retired_turbine_is_no_part_of_the_farm(plain, scada, wind, start):
    rows = scada[(scada.turbine_id == "T1") | (scada.time < "2020-01-20")]
    with pytest.warns(AnnpcWarning, match="T2 is retired"):
        energy = run(rows, wind=wind, turbines={"T2": {"retired": "2020-01-20"}}, start=start).long_term
    assert energy.gross_mwh == pytest.approx(plain.long_term.gross_mwh / 2, rel=0.02)


def test_no_cut_out_applies(table):
    assert run(table[:9000]).model.curve([26, 35]) == pytest.approx(4000, rel=0.02)


def test_the_commands_give_a_page_a_budget_and_a_forecast(cli, table, tmp_path):
    named = table.rename(columns={"power": "Power [kW]", "wind_speed": "ws100", "wind_direction": "wd100"})
    named[:35064].to_csv("past.csv", index=False)
    named[35064:].drop(columns="Power [kW]").to_csv("forecast.csv", index=False)
    assert "P90" in cli("farm-curve", "past.csv", "--out", "farm").out
    assert "Uncertainty" in pd.read_excel("farm/farm_curve.xlsx", sheet_name=None, engine="calamine")
    assert sum(Budget.read(tmp_path / "farm/budget.csv").mwh.values()) == pytest.approx(
        yearly_mwh(table[:35064]), rel=0.02
    )

    cli("predict", "farm", "forecast.csv", "--out", "power.csv")
    found, truth = pd.read_csv("power.csv"), table.power[35064:].to_numpy()
    assert found.expected_power.to_numpy() == pytest.approx(annpc.load("farm").predict(table[35064:]), abs=0.01)
    on_slope = found.expected_power.between(200, 3500)
    assert (
        0.86 < ((found.expected_power_lower <= truth) & (truth <= found.expected_power_upper))[on_slope].mean() < 0.94
    )

    named[35064:].rename(columns={"ws100": "ws10"}).to_csv("low.csv", index=False)
    assert cli("predict", "farm", "low.csv", "--out", "low_power.csv").refused("100 m", "10 m")
    assert cli("monitor", "farm", "past.csv").refused("whole farm")


class TestInTheMonthlyReport:
    @pytest.fixture(scope="class")
    @classmethod
    def model(cls, scada):
        past = scada[(scada.turbine_id == "T1") & (scada.time < "2020-09")]
        return annpc.make_model("iec-bins", turbine=TURBINE).fit(past, past.power)

    @pytest.fixture
    def october(self, scada):
        return scada[during(scada, "2020-10-01", "2020-11-01")]

    @pytest.mark.parametrize("first_dark_day", ["2020-10-20", "2020-10-03"])  # the second leaves too few rows to match
    def test_a_dark_outage_is_valued(self, model, october, wind, write, first_dark_day):
        dark = during(october, first_dark_day, "2020-10-30")
        log = write(f"start,end,status,message\n{first_dark_day} 00:00,2020-10-30 00:00,Stop,Grid loss\n", "log.csv")
        stops = annpc.monitor(model, october[~dark], wind=wind, status_log=log).stops.query("reason == 'Grid loss'")
        assert stops.lost_mwh.sum() == pytest.approx(october.power[dark].sum() / 6000, rel=0.15)
        assert set(stops.estimated_from) == {"outside wind"}

    def test_a_frozen_site_is_no_calm_and_a_healthy_one_is_unchanged(self, model, october, wind):
        week = during(october, "2020-10-20", "2020-10-27")
        frozen = october.assign(power=october.power.mask(week, -3), wind_speed=october.wind_speed * (1 - 0.8 * week))
        lost = annpc.monitor(model, frozen, wind=wind).totals.stops_mwh.sum()
        assert lost == pytest.approx(october.power[week].sum() / 6000, rel=0.1)
        assert annpc.monitor(model, october, wind=wind).daily.equals(annpc.monitor(model, october).daily)

    def test_the_months_windiness_is_against_the_same_days_of_all_years(self, model, october, wind, table):
        octobers = table[table.time.dt.month == 10]
        truth = 100 * octobers.power[octobers.time >= "2020"].mean() / octobers.power.mean()
        assert annpc.monitor(model, october, wind=wind).totals.windiness_percent[0] == pytest.approx(truth, abs=4)
        assert annpc.monitor(model, october, wind=wind[wind.time >= "2020"]).totals.windiness_percent.isna().all()

    def test_monitor_and_fleet_take_it_by_a_flag(self, cli, october, wind, tmp_path):
        october[~during(october, "2020-10-20", "2020-10-27")].to_csv("farm.csv", index=False)
        wind.to_csv("wind.csv", index=False)
        cli(
            "fleet",
            "farm.csv",
            "--model",
            "iec-bins",
            "--wind",
            "wind.csv",
            "--monitor",
            "--out",
            "site",
            "--workers",
            1,
        )
        cli("monitor", "site", "farm.csv", "--wind", "wind.csv", "--out", "report")
        for folder in ("site/monitor", "report"):
            assert "of the energy that is usual for these days" in (tmp_path / folder / "monitor.html").read_text(
                "utf-8"
            )
            assert pd.read_csv(f"{folder}/findings.csv").evidence.str.contains("from the outside wind").any()


@pytest.mark.slow
def test_la_haute_borne_is_near_what_openoa_publishes():
    """OpenOA's examples give an ideal energy of 12.9 to 13.6 GWh, and a deviation of 9.6% for one year."""
    with pytest.warns(AnnpcWarning, match="2 hours ahead"):
        energy = run("builtin:la-haute-borne", wind=BUILTIN_WIND).long_term
    assert 12_900 < energy.gross_mwh < 13_600
    assert np.linalg.norm(energy.uncertainty.one_year_percent) == pytest.approx(9.6, abs=1)

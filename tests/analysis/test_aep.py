"""Annual energy, against closed forms, windpowerlib and the sums of real turbines' rows."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import erf
from scipy.stats import weibull_min
from windpowerlib.power_output import power_curve

import annpc
from annpc import AnnpcError, AnnpcWarning

SPEED = np.arange(0, 25.1, 0.5)
RAMP = pd.DataFrame({"wind_speed": SPEED, "power": np.interp(SPEED, [3, 13], [0, 2000])})


@pytest.fixture(scope="module")
def ramp():
    """A model whose power rises in a straight line from cut-in to rated speed."""
    return annpc.make_model("lm1", turbine=annpc.Turbine(2000, 3, 13, 25)).fit(RAMP, RAMP.power)


def exact_ramp_mwh(mean):
    """The energy of a straight ramp in a Rayleigh wind."""
    scale = 2 * mean / np.sqrt(np.pi)
    return 8.76 * 2000 * (mean * (erf(13 / scale) - erf(3 / scale)) / 10 - np.exp(-((25 / scale) ** 2)))


def test_against_the_closed_form(ramp):
    result = annpc.aep(ramp, mean_speed=7)
    assert result.aep_mwh == pytest.approx(exact_ramp_mwh(7), rel=1e-4)
    assert result.capacity_factor == pytest.approx(exact_ramp_mwh(7) / 17520, rel=1e-4)
    assert annpc.aep(ramp, weibull=(14 / np.sqrt(np.pi), 2)).aep_mwh == pytest.approx(exact_ramp_mwh(7), rel=1e-4)
    assert result.iec_table.extrapolated_mwh.to_numpy() == pytest.approx(exact_ramp_mwh(np.arange(4, 12)), rel=0.005)


def test_a_series_agrees_with_windpowerlib(ramp, year):
    expected = power_curve(year.wind_speed, RAMP.wind_speed, RAMP.power).mean() * 8.76
    assert annpc.aep(ramp, series=year).aep_mwh == pytest.approx(expected)
    assert annpc.aep(ramp, series=year, fit_weibull=True).aep_mwh == pytest.approx(expected, rel=0.02)
    with pytest.warns(AnnpcWarning, match="0 of the 12 months.*January, February"):
        annpc.aep(ramp, series=year[:1000])
    with pytest.raises(AnnpcError, match="one way only"):
        annpc.aep(ramp, series=year, mean_speed=7)


def test_a_stated_density_replaces_that_of_the_series(network, year):
    true = annpc.datasets.simulator.true_power(year.assign(air_density=1.0)).mean() * 8.76
    assert annpc.aep(network, series=year, at={"air_density": 1.0}).aep_mwh == pytest.approx(true, rel=0.02)


def test_measured_energy_ends_with_the_data():
    model = annpc.make_model("iec-bins", turbine=annpc.Turbine(2000)).fit(RAMP[:31], RAMP.power[:31])
    row = annpc.aep(model, mean_speed=7).iec_table.iloc[-1]
    beyond = np.exp(-np.pi / 4 * (15 / 11) ** 2) - np.exp(-np.pi / 4 * (25 / 11) ** 2)
    assert row.extrapolated_mwh - row.measured_mwh == pytest.approx(17520 * beyond)
    assert not row.complete


def test_a_distribution_counts_the_sites_yaw_error_and_terrain(network, year):
    """The reference curve has the best direction and no yaw error, so alone it would read high."""
    centres = (year.wind_speed * 4).round() / 4
    true = year.true_power.groupby(centres).mean()
    share = np.diff(1 - np.exp(-((np.r_[0, true.index + 0.125] / 7) ** 2.5)))
    assert annpc.aep(network, weibull=(7, 2.5)).aep_mwh == pytest.approx(8.76 * share @ true, rel=0.006)


def test_the_gap_to_a_warranted_curve(year):
    normalised_speed = year.wind_speed * np.cbrt(year.air_density / 1.225)
    model = annpc.make_model("iec-bins").fit(year, 0.97 * np.interp(normalised_speed, RAMP.wind_speed, RAMP.power))
    usual = annpc.aep(model, mean_speed=7, warranted=RAMP, wind_uncertainty=0.02).warranty
    exact_anemometer = annpc.aep(model, mean_speed=7, warranted=RAMP, wind_uncertainty=0).warranty
    assert usual.gap_percent == pytest.approx(-3, abs=0.1)
    assert usual.gap_mwh == pytest.approx(-0.03 * exact_ramp_mwh(7), rel=0.03)
    assert exact_anemometer.uncertainty_percent < 0.1
    assert usual.uncertainty_mwh == pytest.approx(
        1.96 * 0.97 * (exact_ramp_mwh(7.14) - exact_ramp_mwh(6.86)) / 2, rel=0.03
    )


def test_the_gaps_uncertainty_counts_the_scatter_of_days(year):
    """Independent daily errors of 10% leave a year's mean uncertain by about 10% / √365."""
    daily_sweep = np.tile(np.linspace(3, 16, 144), 365)
    daily_factors = np.repeat(np.random.default_rng(0).normal(1, 0.1, 365), 144)
    rows = year[["time"]].assign(wind_speed=daily_sweep, air_density=1.225)
    model = annpc.make_model("iec-bins").fit(rows, np.interp(daily_sweep, RAMP.wind_speed, RAMP.power) * daily_factors)
    gap = annpc.aep(model, mean_speed=7, warranted=RAMP, wind_uncertainty=0).warranty
    assert gap.uncertainty_percent == pytest.approx(1.96 * 10 / np.sqrt(365), rel=0.2)


def test_a_stall_turbines_energy_follows_the_density(year):
    model = annpc.make_model("iec-bins", turbine=annpc.Turbine(2000, regulation="stall")).fit(year, year.power)
    thin, thinner = (annpc.aep(model, mean_speed=7, at={"air_density": density}).aep_mwh for density in (1.0, 0.9))
    assert thinner / thin == pytest.approx(0.9)


def ramp_power(rows):
    return np.interp(rows.wind_speed, RAMP.wind_speed, RAMP.power, right=0)


REAL_TURBINES = [
    *(("builtin:la-haute-borne", name) for name in ("R80711", "R80721", "R80736", "R80790")),
    *(("kelmarsh", name) for name in ("K02", "K03", "K06")),
]


@pytest.mark.parametrize(("source", "name"), REAL_TURBINES)
@pytest.mark.filterwarnings("ignore:Missing inputs")
@pytest.mark.slow
def test_a_real_turbines_default_is_the_sum_of_its_rows(request, source, name):
    shipped = source.startswith("builtin")
    source = source if shipped else request.getfixturevalue("real_data") / "farms/kelmarsh_2020.parquet"
    run = annpc.train(source, turbine_id=name, end="2015-01-01" if shipped else None, model="multistage")
    by_rows = 8.76 * np.nanmean(run.model.predict(run.data))
    fitted = annpc.aep(run.model, series=run.data, fit_weibull=True)
    assert annpc.aep(run.model).aep_mwh == pytest.approx(by_rows, rel=0.01)
    assert fitted.aep_mwh == pytest.approx(by_rows, rel=0.02)
    assert fitted.weibull.mean == pytest.approx(run.data.wind_speed.mean(), rel=0.04)


@pytest.mark.parametrize("name", ["iec-bins", "gradient-boosting"])
def test_a_model_fitted_in_python_records_its_wind_and_the_density_at_each_speed(year, name):
    rows = year[["time", "wind_speed"]].assign(air_density=1.1 + 0.015 * year.wind_speed.clip(upper=15))
    power = ramp_power(rows.assign(wind_speed=rows.wind_speed * np.cbrt(rows.air_density / 1.225)))
    model = annpc.make_model(name).fit(rows, power)
    assert annpc.aep(model).aep_mwh == pytest.approx(power.sum() / 6000, rel=0.003)


def test_each_season_counts_once(ramp):
    time = pd.date_range("2020-10-01", "2022-04-01", freq="h", tz="UTC", inclusive="left")  # two winters
    winter = (time.month < 4) | (time.month > 9)
    rows = pd.DataFrame(
        {"time": time, "wind_speed": np.where(winter, 11, 5) + np.resize(np.linspace(-2, 2, 24), len(time))}
    )
    true = (182 * 1600 + 183 * 400) * 24 / 1000
    assert annpc.aep(ramp, series=rows).aep_mwh == pytest.approx(true)
    model = annpc.make_model("lm1", turbine=ramp.turbine_).fit(rows, ramp_power(rows))
    assert annpc.aep(model).aep_mwh == pytest.approx(true)
    with pytest.warns(AnnpcWarning, match=r"10 of the 12 months.*: June, July\.$"):
        annpc.aep(ramp, series=rows[~time.month.isin([6, 7])])


def test_part_of_a_year_names_the_missing_months_even_from_a_checkpoint(year, tmp_path):
    annpc.train(year, tmp_path, model="iec-bins", end="2020-10-20")
    with pytest.warns(AnnpcWarning, match=r": October, November, December\.$"):
        annpc.aep(tmp_path)


def test_a_model_with_no_record_of_its_wind_says_what_it_falls_back_on(ramp):
    with pytest.warns(AnnpcWarning, match="falls back on a mean of 7.5"):
        assert annpc.aep(ramp).aep_mwh == pytest.approx(exact_ramp_mwh(7.5), rel=1e-4)
    with pytest.warns(AnnpcWarning, match="older checkpoint.*falls back on a Weibull"):
        annpc.aep(Path(__file__).parents[1] / "frozen/v1/multistage-plus.safetensors")


def test_a_fitted_weibull_keeps_the_calms_and_the_energy(ramp):
    speed = 8 * np.random.default_rng(0).weibull(2.2, 50_000)
    without_calms = annpc.aep(ramp, series=pd.DataFrame({"wind_speed": speed}), fit_weibull=True).weibull
    assert (without_calms.scale, without_calms.shape) == pytest.approx((8, 2.2), rel=0.02)
    calm = pd.DataFrame({"wind_speed": np.r_[speed, np.zeros(4000)]})
    fitted = annpc.aep(ramp, series=calm, fit_weibull=True)
    assert fitted.aep_mwh == pytest.approx(8.76 * ramp_power(calm).mean(), rel=0.002)
    cube = weibull_min(fitted.weibull.shape, scale=fitted.weibull.scale).moment(3)
    assert cube == pytest.approx((calm.wind_speed**3).mean())


def iec_row_at_6_ms(model_name, rows):
    """Fit the model to the ramp at these rows' speeds, and return its IEC table's row for a mean of 6 m/s."""
    model = annpc.make_model(model_name, turbine=annpc.Turbine(2000, 3, 13, 25))
    model.fit(rows[["wind_speed"]], ramp_power(rows))
    row = annpc.aep(model, mean_speed=6).iec_table.iloc[2]
    if model_name == "iec-bins":
        assert row.complete == model.completeness_["complete"]
    return row


def rated_energy_between(low, high):
    """Return the MWh at rated power between these speeds, in a Rayleigh wind with a mean of 6 m/s."""
    return 17520 * (np.exp(-np.pi / 4 * (low / 6) ** 2) - np.exp(-np.pi / 4 * (high / 6) ** 2))


@pytest.mark.parametrize("name", ["iec-bins", "pchip"])
def test_measured_energy_counts_complete_bins_only(year, name):
    speed = year.wind_speed
    whole = iec_row_at_6_ms(name, year)
    assert whole.complete
    assert whole.measured_mwh == pytest.approx(exact_ramp_mwh(6), rel=0.005)

    two_storm_rows = iec_row_at_6_ms(name, pd.concat([year[speed < 14.25], year[speed > 22][:2]]))
    assert not two_storm_rows.complete
    unmeasured_mwh = two_storm_rows.extrapolated_mwh - two_storm_rows.measured_mwh
    assert unmeasured_mwh == pytest.approx(rated_energy_between(14, 25), rel=0.01)

    one_empty_bin = iec_row_at_6_ms(name, year[~speed.between(14.25, 14.75)])
    assert not one_empty_bin.complete
    assert one_empty_bin.measured_mwh == pytest.approx(whole.measured_mwh, rel=1e-3)

    two_empty_bins = iec_row_at_6_ms(name, year[~speed.between(14.25, 15.25)])
    assert whole.measured_mwh - two_empty_bins.measured_mwh == pytest.approx(rated_energy_between(14, 15), rel=0.02)


def test_the_nacelle_method_answers_in_free_wind(year, tmp_path):
    rows = year[["time"]].assign(
        mast_wind_speed=year.wind_speed, wind_speed=0.9 * year.wind_speed - 0.1, air_density=1.225
    )
    rows = rows.assign(power=ramp_power(year)).query("wind_speed > 0")
    model = annpc.make_model("iec-nacelle", turbine=annpc.Turbine(2000, 3, 13, 25)).fit(rows, rows.power)
    assert annpc.aep(model, mean_speed=7.5, warranted=RAMP).warranty.gap_percent == pytest.approx(0, abs=0.2)
    for wind in (
        {},
        {"series": rows},
        {"series": year[["wind_speed", "air_density"]]},
        {"series": rows, "fit_weibull": True},
    ):
        assert annpc.aep(model, **wind).aep_mwh == pytest.approx(rows.power.mean() * 8.76, rel=0.003)
    annpc.export_model(model, tmp_path / "c.csv")
    assert pd.read_csv(tmp_path / "c.csv", index_col=0).power[[5, 8, 12]].tolist() == pytest.approx(
        [400, 1000, 1800], abs=2
    )

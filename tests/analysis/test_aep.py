import numpy as np
import pandas as pd
import pytest
from scipy.special import erf
from windpowerlib.power_output import power_curve

import annpc
from annpc import AnnpcError, AnnpcWarning

SPEED = np.arange(0, 25.1, 0.5)
RAMP = pd.DataFrame({"wind_speed": SPEED, "power": np.interp(SPEED, [3, 13], [0, 2000])})


@pytest.fixture(scope="module")
def ramp():
    return annpc.make_model("lm1", turbine=annpc.Turbine(2000, 3, 13, 25)).fit(RAMP, RAMP.power)


def closed_form(mean):
    """The energy of a straight ramp in a Rayleigh wind."""
    scale = 2 * mean / np.sqrt(np.pi)
    return 8.76 * 2000 * (mean * (erf(13 / scale) - erf(3 / scale)) / 10 - np.exp(-((25 / scale) ** 2)))


def test_against_the_closed_form(ramp):
    result = annpc.aep(ramp, mean_speed=7)
    assert result.aep_mwh == pytest.approx(closed_form(7), rel=1e-4)
    assert result.capacity_factor == pytest.approx(closed_form(7) / 17520, rel=1e-4)
    assert annpc.aep(ramp, weibull=(14 / np.sqrt(np.pi), 2)).aep_mwh == pytest.approx(closed_form(7), rel=1e-4)
    assert result.iec_table.extrapolated_mwh.to_numpy() == pytest.approx(closed_form(np.arange(4, 12)), rel=0.005)


def test_a_series_agrees_with_windpowerlib(ramp, year):
    expected = power_curve(year.wind_speed, RAMP.wind_speed, RAMP.power).mean() * 8.76
    assert annpc.aep(ramp, series=year).aep_mwh == pytest.approx(expected)
    assert annpc.aep(ramp, series=year, fit_weibull=True).aep_mwh == pytest.approx(expected, rel=0.02)
    with pytest.warns(AnnpcWarning, match="1 of the 12 months"):
        annpc.aep(ramp, series=year[:1000])
    with pytest.raises(AnnpcError, match="one way only"):
        annpc.aep(ramp, series=year, mean_speed=7)


def test_a_series_can_be_moved_to_thin_air(network, year):
    true = annpc.datasets.simulator.true_power(year.assign(air_density=1.0)).mean() * 8.76
    assert annpc.aep(network, series=year, at={"air_density": 1.0}).aep_mwh == pytest.approx(true, rel=0.02)


def test_measured_energy_ends_with_the_data():
    model = annpc.make_model("iec-bins", turbine=annpc.Turbine(2000)).fit(RAMP[:31], RAMP.power[:31])
    row = annpc.aep(model).iec_table.iloc[-1]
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
    model = annpc.make_model("iec-bins").fit(
        year, 0.97 * np.interp(year.wind_speed * np.cbrt(year.air_density / 1.225), RAMP.wind_speed, RAMP.power)
    )
    sure, usual = (annpc.aep(model, mean_speed=7, warranted=RAMP, wind_uncertainty=u).warranty for u in (0, 0.02))
    assert usual.gap_percent == pytest.approx(-3, abs=0.1)
    assert usual.gap_mwh == pytest.approx(-0.03 * closed_form(7), rel=0.03)
    assert sure.uncertainty_percent < 0.1
    assert usual.uncertainty_mwh == pytest.approx(1.96 * 0.97 * (closed_form(7.14) - closed_form(6.86)) / 2, rel=0.03)


def test_the_gaps_uncertainty_counts_the_scatter_of_days(year):
    """Days that stray by 10% on their own leave a year's mean uncertain by about 10% / √365."""
    steady = np.tile(np.linspace(3, 16, 144), 365)
    strays = np.repeat(np.random.default_rng(0).normal(1, 0.1, 365), 144)
    rows = year[["time"]].assign(wind_speed=steady, air_density=1.225)
    model = annpc.make_model("iec-bins").fit(rows, np.interp(steady, RAMP.wind_speed, RAMP.power) * strays)
    gap = annpc.aep(model, mean_speed=7, warranted=RAMP, wind_uncertainty=0).warranty
    assert gap.uncertainty_percent == pytest.approx(1.96 * 10 / np.sqrt(365), rel=0.2)


def test_a_stall_turbines_energy_follows_the_density(year):
    model = annpc.make_model("iec-bins", turbine=annpc.Turbine(2000, regulation="stall")).fit(year, year.power)
    thin, thinner = (annpc.aep(model, mean_speed=7, at={"air_density": density}).aep_mwh for density in (1.0, 0.9))
    assert thinner / thin == pytest.approx(0.9)

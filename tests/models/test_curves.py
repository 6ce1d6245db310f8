"""Tests of the models that are one curve of wind speed, on curves whose true shape is known."""

from typing import get_args

import numpy as np
import pandas as pd
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import softmax

import annpc
from annpc import Turbine
from annpc.datasets.simulator import true_power
from annpc.models.parametric.definitions import DEFINITIONS
from annpc.models.parametric.fitted import CurveModule
from annpc.models.parametric.solving import Optimiser, default_starts, solve
from annpc.models.review.fuzzy_clusters import fuzzy_c_means
from annpc.optim.problem import Loss
from tests.support.curves import manufacturer_ramps, numpy_6plez, public_curves, scipy_error

TURBINE = Turbine(2000, 3, 13, 25)
SPEED = np.arange(0, 25.1, 0.5)
SIGMOID = 2000 / (1 + np.exp(-0.9 * (SPEED - 8)))


def fit(name, power=SIGMOID, speed=SPEED, **options):
    return annpc.make_model(name, **{"turbine": TURBINE, **options}).fit(speed, power)


@pytest.mark.parametrize(
    ("name", "at_8"),
    {
        "lm1": 1000,
        "qm1": 2000 * (64 - 9) / (169 - 9),
        "qm2": 2000 * (8 / 13) ** 3,
        "cm1": 2000 * (512 - 27) / (2197 - 27),
        "cm2": 2000 * 512 / 2197,
        "quadratic": 500,
    }.items(),
)
def test_closed_forms(name, at_8):
    assert fit(name).curve([2.9, 8, 13, 20]) == pytest.approx([0, at_8, 2000, 2000])


def test_qm2_has_the_coefficients_of_equations_7_to_9():
    cube = (16 / 26) ** 3
    expected = np.array([3 * 16 - 4 * 39 * cube, 4 * 16 * cube - 9 - 13, 2 - 4 * cube]) / 100
    assert list(fit("qm2").parameters_.values()) == pytest.approx(2000 * expected)


@pytest.mark.parametrize("name", ["3ple", "4plee"])
def test_parameters_from_the_inflection_point(name):
    found = fit(name, optimiser="closed-form").parameters_
    assert [found["b0"], found["b1"], found["b2"], found.get("b6", 0)] == pytest.approx([8, 0.9, 2000, 0], abs=0.02)


@pytest.mark.parametrize("name", DEFINITIONS)
def test_the_printed_formula_is_the_curve(name):
    model = fit(name)
    v = np.arange(4.0, 12)
    formula = model.formula.replace("·", "*").replace("^", "**")
    names = model.parameters_ | {"v": v, "exp": np.exp, "P_r": 2000, "v_c": 3, "v_r": 13}
    assert model.curve(v) == pytest.approx(eval(formula, names).clip(0, 2000))


@pytest.mark.parametrize("optimiser", get_args(Optimiser))
def test_every_optimiser_finds_a_known_curve(optimiser):
    model = fit("3ple", optimiser=optimiser)
    assert list(model.parameters_.values()) == pytest.approx([8, 0.9, 2000], rel=0.01)


def test_runs_give_the_error_of_the_best_start():
    zigzag = 40 * (-1.0) ** np.arange(len(SPEED))  # no smooth curve can follow it, so it is the least error
    assert fit("3ple", SIGMOID + zigzag).runs_["best"] == pytest.approx(40 / 2000, rel=0.01)
    runs = fit("ahtan", optimiser="isa").runs_  # with nine parameters, its runs end far apart
    assert runs["worst"] > 1.5 * runs["best"] and 0 < runs["deviation"] <= (runs["worst"] - runs["best"]) / 2


def test_anfis_moves_its_sets_to_a_sharp_bend():
    speed = np.linspace(0, 20, 2000)
    true = np.interp(speed, [8.5, 10.5], [0, 2000])
    x = (speed - speed.mean()) / speed.std()
    centres = np.linspace(*np.quantile(x, [0.02, 0.995]), 6)
    memberships = softmax(-0.5 * ((x[:, None] - centres) / (0.5 * np.diff(centres)[0])) ** 2, axis=1)
    design = np.hstack([memberships, memberships * x[:, None]])
    best_with_even_sets = (design @ np.linalg.lstsq(design, true)[0]).clip(0, 2000)
    assert np.std(fit("anfis", true, speed).predict(speed) - true) < 0.5 * np.std(best_with_even_sets - true)


def test_c_means_finds_the_centres_of_known_clusters():
    centres = np.array([[0.0, 0], [1, 2], [3, 1]])
    points = np.repeat(centres, [300, 200, 100], axis=0) + np.random.default_rng(0).normal(0, 0.15, (600, 2))
    found = fuzzy_c_means(points, np.ones(600), 3)
    assert found[np.argsort(found[:, 0])] == pytest.approx(centres, abs=0.04)


@pytest.mark.parametrize("optimiser", ["projected", "stir"])
def test_robust_and_quantile_losses(optimiser):
    random = np.random.default_rng(0)
    speed = random.uniform(5, 11, 4000)
    power = 2000 / (1 + np.exp(-0.9 * (speed - 8))) + random.normal(0, 30, 4000)
    options = {"speed": speed, "optimiser": optimiser, "starts": 2}
    with_stops = np.where(np.arange(4000) % 10 == 0, 0, power)
    assert fit("3ple", with_stops, **options).curve(8) == pytest.approx(900, abs=20)
    assert fit("3ple", with_stops, loss="huber", **options).curve(8) == pytest.approx(1000, abs=12)
    upper_curve = fit("3ple", power, loss="quantile", quantile=0.9, **options)
    assert (power < upper_curve.predict(speed)).mean() == pytest.approx(0.9, abs=0.03)


within_6plez_bounds = given(st.lists(st.floats(0, 1), min_size=6, max_size=6))


def parameters_of_6plez(shares):
    """Return the parameters that lie these shares of the way from their lower to their upper bounds."""
    ranges = DEFINITIONS["6plez"].ranges(3, 13).values()
    low = np.array([bounds.low for bounds in ranges])
    high = np.array([bounds.high for bounds in ranges])
    return low + np.array(shares) * (high - low)


@within_6plez_bounds
def test_6plez_rises_and_is_differentiable_anywhere_within_its_bounds(shares):
    module = CurveModule(DEFINITIONS["6plez"], parameters_of_6plez(shares), TURBINE)
    speed = torch.linspace(3, 25, 200).double().requires_grad_()
    module(speed).sum().backward()
    assert speed.grad.min() >= -1e-9
    assert module.theta.grad.isfinite().all()


@within_6plez_bounds
def test_the_slopes_of_6plez_agree_with_autograd(shares):
    definition = DEFINITIONS["6plez"]
    theta = torch.tensor(parameters_of_6plez(shares))
    speed = torch.linspace(3, 13, 8).double()

    def curve(parameters):
        return definition.function(speed, (3, 13), *parameters)

    power, slopes = definition.function_and_slopes(speed, (3, 13), *theta)
    torch.testing.assert_close(power, curve(theta))
    torch.testing.assert_close(torch.stack(slopes, dim=1), torch.autograd.functional.jacobian(curve, theta))


@pytest.mark.parametrize(
    ("turbine", "a", "b", "c", "d", "g", "zeta"),
    [
        ("E-92/2350", 2361, 0.3550, 10.08, -14.94, 0.3588, -6.829),
        ("E-82/2000", 2096, 0.4879, 10.18, -17.17, 0.3736, -5.488),
        ("E-53/800", 811.2, 0.4786, 10.29, -6.623, 0.2568, -8.688),
        ("V100/1800", 1799, 1.833, 9.354, -343.6, 0.1394, -1.672),
    ],
)
def test_aldaoudeyehs_table_4_matches_the_public_curves(turbine, a, b, c, d, g, zeta):
    public = public_curves()[turbine].loc[4:13] / 1000
    module = CurveModule(DEFINITIONS["6plez"], np.array([a, b, c, d, g, 3 * b - zeta]), Turbine(1, 3, 13, 25))
    error = module(torch.tensor(public.index.to_numpy())).detach().numpy() - public
    assert np.sqrt(np.mean(error**2)) < 0.007 * public.max()


@pytest.mark.slow
def test_6plez_on_the_manufacturers_curves_is_as_good_as_scipy():
    ramps = list(manufacturer_ramps().values())
    fits = solve(DEFINITIONS["6plez"], ramps, "projected", Loss(), starts=default_starts("projected"), seed=0)
    residuals = [numpy_6plez(best, points) - points.power for best, points in zip(fits[:, 0], ramps, strict=True)]
    errors = np.sqrt([np.mean(residual**2) for residual in residuals])
    assert len(errors) == 67 and errors.mean() <= 0.0028
    assert max(errors[::3] - [scipy_error(points) for points in ramps[::3]]) <= 1e-4


@pytest.mark.parametrize("optimiser", ["projected", "isa"])
def test_6ple_on_the_raw_turkish_file(real_data, optimiser):
    data = annpc.read_scada(real_data / "exports" / "turkey_nordex_2018.csv")
    model = annpc.make_model("6ple", turbine=Turbine(3600, 3, 13, 25), optimiser=optimiser).fit(data, data.power)
    assert annpc.evaluate(model, data, data.power).nrmse <= 0.1107


def test_splines_pass_through_the_points_and_pchip_never_falls():
    kinked = np.interp(SPEED, [3, 11], [0, 2000])
    assert fit("sp1", kinked).predict(SPEED) == pytest.approx(kinked, abs=1e-5)
    assert np.diff(fit("pchip", kinked).curve(np.arange(0, 25, 0.01))).min() > -1e-6


def test_bins_table_and_completeness():
    model = fit("iec-bins", [100, 110, 120, 300, 320, 340, 2000], [5, 5, 5, 6, 6, 6, 13])
    assert model.bins_.power[:3].tolist() == pytest.approx([110, 215, 320])
    assert model.bins_.uncertainty[0] == pytest.approx(10 / np.sqrt(3))
    assert model.bins_.complete[:3].tolist() == [True, False, True]
    assert not model.completeness_["complete"] and 5.5 in model.completeness_["incomplete_bins"]


def test_a_year_is_complete(year):
    assert fit("iec-bins", year.power, year).completeness_["complete"]


@pytest.mark.parametrize("regulation", ["pitch", "stall"])
def test_bins_normalise_speed_or_power(year, regulation):
    def true(speed, density):
        if regulation == "pitch":
            return np.interp(speed * np.cbrt(density / 1.2), [3, 13], [0, 1800])
        return density / 1.2 * np.interp(speed, [3, 13], [0, 1800])

    model = fit("iec-bins", true(year.wind_speed, year.air_density), year, turbine=Turbine(2000, regulation=regulation))
    assert model.curve([7, 9], air_density=1.3) == pytest.approx(true(np.array([7, 9]), 1.3), abs=0.5)


def test_the_nacelle_transfer_function(year):
    model = fit("iec-nacelle", year.power, year.assign(mast_wind_speed=1.1 * year.wind_speed + 0.2))
    transfer = model.transfer_function_
    assert transfer.free_stream_speed.to_numpy() == pytest.approx(1.1 * transfer.nacelle_speed + 0.2)
    assert np.interp(9, model.bins_.wind_speed, model.bins_.power) == pytest.approx(model.curve(8)[0], rel=1e-3)


def test_turbulence_normalisation_follows_the_simulated_physics(year):
    model = fit("turbulence-normalised", year.power, year)
    rows = year.iloc[[0, 0]].assign(wind_speed=[7, 11])
    smooth = rows.assign(turbulence_intensity=0.06)
    turbulent = rows.assign(turbulence_intensity=0.2)
    true_effect = np.subtract(true_power(turbulent), true_power(smooth))
    assert model.predict(turbulent) - model.predict(smooth) == pytest.approx(true_effect, rel=0.25)


def test_langevin_finds_the_fixed_points_that_bin_means_miss():
    def steady(speed):
        return np.interp(speed, [3, 13], [0, 2000])

    random = np.random.default_rng(0)
    count = 100_000
    speed = np.full(count, 8.0)
    power = np.full(count, 1000.0)
    for i, (speed_noise, power_noise) in enumerate(random.normal(size=(count - 1, 2))):
        speed[i + 1] = speed[i] + 0.05 * (8 - speed[i]) + 0.6 * speed_noise
        power[i + 1] = power[i] + 0.1 * (steady(speed[i]) - power[i]) + 10 * power_noise
    rows = pd.DataFrame({"time": pd.date_range("2021", periods=count, freq="s"), "wind_speed": speed})
    grid = np.array([5.0, 7, 9, 11])
    assert fit("langevin", power, rows).curve(grid) == pytest.approx(steady(grid), abs=15)
    assert np.abs(fit("iec-bins", power, rows).curve(grid) - steady(grid)).max() > 100


def test_the_fitted_module_gives_the_curve_and_its_slope():
    speed = torch.tensor([8.0], dtype=torch.float64, requires_grad=True)
    power = fit("3ple").module_(speed)
    power.backward()
    assert (power.item(), speed.grad.item()) == pytest.approx((1000, 2000 * 0.9 / 4), rel=1e-3)

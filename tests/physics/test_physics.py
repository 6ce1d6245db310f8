"""The physical formulas, against known values, SciPy and the Power Curve Working Group's results."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import weibull_min

from annpc.physics import air, angles, shear
from annpc.physics.turbulence import SPEEDS, gaussian_average, turbulence_effect, zero_turbulence_curve
from annpc.physics.weibull import Weibull


def test_density_of_the_standard_atmosphere():
    assert air.air_density(15, 1013.25, [0, 50]) == pytest.approx([1.22501, 1.22123], abs=1e-5)
    assert air.standard_pressure(1000) == pytest.approx(898.75, abs=0.05)
    assert air.standard_altitude(898.75) == pytest.approx(1000, abs=0.5)


def test_cp_and_thrust_at_the_betz_limit():
    power = 16 / 27 * 0.5 * 1.225 * np.pi * 50**2 * 8**3 / 1000
    assert air.power_coefficient(power, 8, 1.225, 100) == pytest.approx(16 / 27)
    assert air.thrust_coefficient([0, 4 * 0.2 * 0.8**2, 16 / 27]) == pytest.approx([0, 4 * 0.2 * 0.8, 8 / 9])


@given(st.floats(-0.3, 0.8), st.floats(1, 25))
def test_shear_recovers_a_power_law_despite_a_gap(exponent, speed):
    heights = np.array([40.0, 60, 80, 100])
    speeds = speed * (heights[None] / 80) ** exponent
    speeds[0, 1] = np.nan
    assert shear.shear_exponent(speeds, heights) == pytest.approx([exponent], abs=1e-9)


def test_shear_gradient():
    assert shear.shear_gradient(np.array([[6.0, 8.0]]), np.array([40.0, 80])) == pytest.approx([0.05])


def test_sectors_wrap_through_north():
    assert angles.in_sector([349, 350, 0, 360, 20, 21], 350, 20).tolist() == [0, 1, 1, 1, 1, 0]
    assert angles.signed_angle(5 - 355) == 10
    # Five diameters away: 1.3·atan(0.65) + 10 = 52.93° wide.
    assert angles.wake_sector(0, 500, 100) == pytest.approx((333.53, 26.47), abs=0.01)
    assert angles.wake_sector(0, 2100, 100) is None


def test_weibull_fit_agrees_with_scipy():
    speed = 8 * np.random.default_rng(0).weibull(2.3, 2000)
    shape, _, scale = weibull_min.fit(speed, floc=0)
    fitted = Weibull.fit([*speed, 0, np.nan, 9999])
    assert (fitted.scale, fitted.shape) == pytest.approx((scale, shape), rel=1e-4)
    assert Weibull.rayleigh(7).cdf(7) == pytest.approx(1 - np.exp(-np.pi / 4))


def test_turbulence_raises_a_cube_by_three_times_its_square():
    assert gaussian_average(SPEEDS**3, [8.0], 0.15) == pytest.approx([8**3 * (1 + 3 * 0.15**2)], rel=1e-6)


@pytest.mark.parametrize(
    ("number", "turbulence_gain", "rotor_equivalent_gain"),
    [(1, 0.000072, 0.005083), (2, 0.005831, -0.002431), (3, -0.012374, -0.003406)],
)
def test_power_curve_working_group_consensus(real_data, number, turbulence_gain, rotor_equivalent_gain):
    data = pd.read_csv(real_data / "reference" / f"pcwg_{number}.dat", sep="\t")
    speed = data.filter(regex=r"Mast.*96(\.0)?m.*Mean").iloc[:, 0].to_numpy()
    intensity = data.filter(regex="Turbulence").iloc[:, 0].to_numpy()
    lidar = data.filter(regex=r"(?i)lidar.*wind ?speed")
    heights = np.array([float(re.search(r"([\d.]+)m", name)[1]) for name in lidar])
    curve_speed = np.arange(3.0, 26)
    curve_power = np.array([0, 91, 200, 362, 588, 889, 1256, 1637, 1904, 1988, 1999] + 12 * [2000.0])
    uncorrected = np.interp(speed, curve_speed, curve_power, left=0, right=0)

    wind_power = 0.5 * 1.225 * np.pi * 45**2 / 1000
    steady = zero_turbulence_curve(curve_speed, curve_power, 0.1, wind_power)
    corrected = np.clip(uncorrected + turbulence_effect(steady, speed, intensity, 0.1), 0, 2000)
    assert corrected.sum() / uncorrected.sum() - 1 == pytest.approx(turbulence_gain, abs=1e-4)

    equivalent_speed = speed * shear.rotor_equivalent_ratio(lidar.to_numpy(), heights, 96, 90)
    equivalent_power = np.interp(equivalent_speed, curve_speed, curve_power, left=0, right=0)
    assert equivalent_power.sum() / uncorrected.sum() - 1 == pytest.approx(rotor_equivalent_gain, abs=1e-4)

"""The CUSUM chart and the daily noise that sets its limit, on simulated days."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.signal import lfilter

from annpc.analysis.control_chart import control_limit, run_chart
from annpc.analysis.noise import DailyNoise, day_weights, long_run_variance
from annpc.models.records import HeldOutDays

ROWS_PER_DAY = 144
WHOLE_YEAR = np.arange(365)
#: The test days of the default split: one block of three days in five.
BLOCKED_SPLIT = WHOLE_YEAR[WHOLE_YEAR // 3 % 5 == 2]


def simulate_healthy_days(n_days, deviation, autocorrelation, random):
    """Return episode day's expected power, as a share of rated, and its relative error."""
    expected_power = random.beta(1.5, 3, n_days)
    shocks = random.normal(0, deviation * np.sqrt(1 - autocorrelation**2), n_days)
    return expected_power, lfilter([1], [1, -autocorrelation], shocks)


def measure_noise(expected_power, error, held_out):
    """Return the `DailyNoise` of a model that held out these days."""
    expected = ROWS_PER_DAY * expected_power[held_out]
    days = HeldOutDays(
        day=held_out.astype(float),
        rows=np.full(len(held_out), float(ROWS_PER_DAY)),
        expected=expected,
        measured=expected * (1 + error[held_out]),
    )
    return DailyNoise.of(SimpleNamespace(records_=SimpleNamespace(days=days)))


@pytest.mark.parametrize(
    ("deviation", "autocorrelation", "held_out"),
    [
        pytest.param(0.04, 0, WHOLE_YEAR, id="independent days"),
        pytest.param(0.03, 0.5, WHOLE_YEAR, id="persistent errors"),
        pytest.param(0.04, 0, BLOCKED_SPLIT, id="few held-out days"),
    ],
)
def test_healthy_turbines_keep_to_the_stated_false_alarms(deviation, autocorrelation, held_out):
    """The limit is set for at most about one in four years.

    Each turbine gets its limit from a year of its own, and is then charted for four years.
    """
    random = np.random.default_rng(0)
    alarms_in_four_years = []
    for _ in range(300):
        expected_power, error = simulate_healthy_days(365, deviation, autocorrelation, random)
        noise = measure_noise(expected_power, error, held_out)
        expected_power, error = simulate_healthy_days(4 * 365, deviation, autocorrelation, random)
        weights = day_weights(expected_power, noise.usual_power)
        _, episodes = run_chart(-error, weights, control_limit(noise.variance))
        alarms_in_four_years.append(len(episodes))
    # Far fewer alarms would mean a limit so high that real losses are found late.
    assert 0.25 < np.mean(alarms_in_four_years) <= 1


def test_days_of_known_variance_raise_an_alarm_at_most_once_in_four_years():
    shortfall = np.random.default_rng(0).normal(0, 0.04, 400_000)
    _, episodes = run_chart(shortfall, np.ones(len(shortfall)), control_limit(0.04**2))
    # By Siegmund, the chart overshoots its limit by 1.166 deviations, which lengthens the 1,500 days by this factor.
    assert len(shortfall) / len(episodes) == pytest.approx(1500 * np.exp(2 * 0.02 * 1.166 / 0.04), rel=0.3)


def test_an_episode_ends_with_its_loss_so_that_the_next_loss_is_a_new_one():
    shortfall = np.zeros(200)
    shortfall[20:80] = 0.2
    shortfall[100:110] = 0.1
    shortfall[190:] = 0.1
    chart, episodes = run_chart(shortfall, np.ones(200), 0.1)
    assert chart.max() == pytest.approx(0.2)  # twice the limit, which the page's axis relies on
    assert [(episode.start, episode.end, episode.ongoing) for episode in episodes] == [
        (20, 79, False),
        (100, 109, False),
        (190, 199, True),
    ]


def test_long_run_variance_of_a_known_process():
    """Unit shocks that halve episode day have a long-run variance of 1 / (1 - 0.5)² = 4."""
    errors = lfilter([1], [1, -0.5], np.random.default_rng(0).normal(size=20000))
    days = np.arange(20000)
    assert long_run_variance(days, errors) == pytest.approx(4, rel=0.1)
    in_short_blocks = days % 15 < 3
    assert long_run_variance(days[in_short_blocks], errors[in_short_blocks]) == pytest.approx(4, rel=0.15)


def test_a_days_weight_is_capped():
    assert day_weights(np.array([0.03, 0.3, 0.6, 1.0]), 0.3) == pytest.approx([0.1, 1, 1.5, 1.5])

import numpy as np
import pytest

from annpc.analysis.control_chart import control_limit, run_chart
from annpc.analysis.noise import day_weights


def test_healthy_days_raise_an_alarm_at_most_once_in_four_years():
    shortfall = np.random.default_rng(0).normal(0, 0.04, 60_000)
    _, episodes = run_chart(shortfall, np.ones(len(shortfall)), control_limit(0.04**2))
    assert 1500 < len(shortfall) / len(episodes) < 4500


def test_an_event_ends_with_its_loss_so_that_the_next_is_its_own():
    shortfall = np.zeros(200)
    shortfall[20:80], shortfall[100:110], shortfall[190:] = 0.2, 0.1, 0.1
    chart, episodes = run_chart(shortfall, np.ones(200), 0.1)
    assert chart.max() == pytest.approx(0.2)  # twice the limit, which the page's axis relies on
    assert [(each.start, each.end, each.ongoing) for each in episodes] == [
        (20, 79, False),
        (100, 109, False),
        (190, 199, True),
    ]


def test_a_storm_counts_for_no_more_than_a_windy_day():
    assert day_weights(np.array([0.03, 0.3, 0.6, 1.0]), 0.3) == pytest.approx([0.1, 1, 1.5, 1.5])

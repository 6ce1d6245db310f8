"""Downsampling for figures, and the gaps in a signal."""

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from annpc.analysis.inspection import SignalCoverage
from annpc.analysis.thinning import downsample_rows, peaks


@given(st.lists(st.integers(1, 900), min_size=1, max_size=8), st.integers(100, 600))
def test_no_flag_is_lost_and_a_rare_one_stays_whole(counts, max_rows):
    flags = np.repeat(np.arange(len(counts)).astype(str), counts)
    speed, power = np.random.default_rng(0).random((2, len(flags)))
    kept = downsample_rows(pd.DataFrame({"wind_speed": speed, "power": power, "flag": flags}), max_rows)
    assert len(kept) == min(max_rows, sum(counts)) and kept.index.is_unique
    for flag, count in enumerate(counts):
        assert (kept.flag == str(flag)).sum() >= min(count, max_rows // 2 // len(counts))


def test_an_isolated_row_is_kept(year):
    rows = year.assign(flag="ok")
    rows.loc[12345, ["wind_speed", "power"]] = 4.0, 1900.0
    assert 12345 in downsample_rows(rows, 1000).index


def test_a_long_series_keeps_its_spikes():
    values = np.sin(np.arange(50_000) / 300)
    values[[777, 30_000, 40_000]] = 9, -9, np.nan
    positions = set(peaks(values, 200))
    assert len(positions) <= 200 and {777, 30_000} <= positions and 40_000 not in positions


def test_gaps_are_missing_rows_blanks_and_impossible_values(year):
    rows = year[:100].assign(temperature=5.0).drop(index=range(10, 20))
    rows.loc[[0, 50], "temperature"] = np.nan, -273.0
    series = SignalCoverage.of(rows, "temperature")
    assert series.gaps.to_numpy().tolist() == [year.time[list(gap)].tolist() for gap in ((0, 1), (10, 20), (50, 51))]
    assert round(series.coverage, 6) == 0.88

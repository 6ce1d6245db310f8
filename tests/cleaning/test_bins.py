"""The hand-written quantiles by wind speed bin, against pandas."""

import numpy as np
import pandas as pd
import pytest

from annpc.healthy_curve import BinnedValues, SpeedBins
from annpc.schema import BIN_WIDTH, bin_index


@pytest.mark.parametrize("quantile", [0.25, 0.5, 0.75, 0.8, 0.95])
@pytest.mark.parametrize("highest_speed", [30, 1e6])
def test_quantiles_agree_with_pandas(quantile, highest_speed):
    random = np.random.default_rng(0)
    speed = np.append(8 * random.weibull(2, 3000), highest_speed)
    values = random.normal(size=len(speed))
    values[::7] = np.nan
    values[np.abs(speed - 5) < 0.3] = np.nan  # a whole bin
    groups = pd.Series(values).groupby(bin_index(speed) * BIN_WIDTH)
    binned = BinnedValues(SpeedBins(speed), values)

    expected = groups.quantile(quantile, interpolation="lower")[groups.size() >= 5]
    curve = binned.quantile_curve(quantile)
    np.testing.assert_array_equal(curve.speed, expected.index)
    np.testing.assert_array_equal(curve.values, expected)
    np.testing.assert_allclose(binned.interpolated_quantile(quantile), groups.quantile(quantile), atol=1e-14)


def test_a_datasheet_with_one_row_for_each_speed_keeps_every_bin():
    speed = np.arange(3.0, 12)
    curve = BinnedValues(SpeedBins(speed), speed**3).quantile_curve(0.5)
    np.testing.assert_array_equal(curve.values, speed**3)

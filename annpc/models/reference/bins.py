"""The method of bins, known from IEC 61400-12-1: the mean wind speed and power of each 0.5 m/s bin."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from annpc.models.base import Weights
from annpc.models.completeness import COMPLETE_PERIODS, Completeness
from annpc.models.records import BinCoverage
from annpc.models.sample import Sample
from annpc.models.speed_curve import SpeedCurve, binned
from annpc.schema import BIN_WIDTH, FloatArray, bin_index

#: Share of the bins. If fewer are complete, as on a datasheet, the curve goes through the incomplete ones too.
MIN_COMPLETE_SHARE = 0.5


class MethodOfBins(SpeedCurve):
    """`iec-bins`: the mean power of each 0.5 m/s bin of density-normalised data, joined by straight lines.

    Parameters
    ----------
    turbine, inputs, random_state
        The ratings, the columns to use besides wind speed, and the seed: see `make_model`.

    Attributes
    ----------
    turbine_
        The ratings, with estimates filled in.
    feature_names_in_
        The inputs that it uses, wind speed first.
    bins_
        The curve [m/s, kW], with counts and category A uncertainty.
    completeness_
        Whether there are 180 hours in all, and 30 minutes in each required bin.

    Notes
    -----
    Follows IEC 61400-12-1.

    Examples
    --------
    >>> data = annpc.datasets.simulate_scada(days=30)
    >>> model = annpc.make_model("iec-bins").fit(data, data.power)
    >>> annpc.evaluate(model, data, data.power).r2 > 0.95
    True
    """

    usual_inputs = ("air_density",)

    def _fit_curve(self, sample: Sample) -> Weights:
        _, speed, power = binned(sample)
        power_by_bin = pd.Series(sample.power).groupby(bin_index(sample.speed))
        count = power_by_bin.size()
        return {
            "bin": count.index.to_numpy(),
            "speed": speed,
            "power": power,
            "count": count.to_numpy(),
            "periods": BinCoverage.of(sample.speed, sample.time).periods,
            "deviation": power_by_bin.std().to_numpy(),
        }

    def _curve(self, speed: FloatArray) -> FloatArray:
        bin_speed, bin_power = self._points()
        return np.interp(speed, bin_speed, bin_power)

    def _points(self) -> tuple[FloatArray, FloatArray]:
        """Return the mean speed and power of the bins through which the curve goes."""
        speed = self.weights_["speed"]
        power = self.weights_["power"]
        complete = self.weights_["periods"] >= COMPLETE_PERIODS
        if complete.mean() < MIN_COMPLETE_SHARE:
            return speed, power
        return speed[complete], power[complete]

    @property
    def bins_(self) -> pd.DataFrame:
        """The curve at the reference density, with category A uncertainty. An empty inner bin is interpolated."""
        stored = self.weights_
        rated = self.turbine_.rated_power
        # Overlapping windows are not independent, so they count only for the 10-minute periods that they cover.
        independent_rows = np.minimum(stored["periods"], stored["count"])
        filled_bins = pd.DataFrame(
            {
                "wind_speed": stored["speed"],
                "power": rated * stored["power"],
                "count": stored["count"],
                "uncertainty": rated * stored["deviation"] / np.sqrt(independent_rows),
                "complete": stored["periods"] >= COMPLETE_PERIODS,
            },
            index=stored["bin"],
        )
        table = filled_bins.reindex(range(stored["bin"][0], stored["bin"][-1] + 1))
        table.insert(0, "bin", table.index * BIN_WIDTH)
        table["wind_speed"] = table["wind_speed"].fillna(table["bin"])
        table["power"] = rated * np.interp(table["wind_speed"], stored["speed"], stored["power"])
        table["count"] = table["count"].fillna(0).astype(int)
        table["complete"] = table["complete"].eq(True)  # False in the empty bins
        return table.reset_index(drop=True)

    @property
    def completeness_(self) -> dict[str, object]:
        """Whether there are 180 hours in all, and 30 minutes in each bin of the required range."""
        speed, power = self._points()
        return asdict(Completeness.of(self.bin_coverage(), speed, power, self.turbine_))

    def bin_coverage(self) -> BinCoverage:
        """Return the coverage of the model's own bins, which are of the normalised wind speed."""
        return BinCoverage(bin=self.weights_["bin"].astype(float), periods=self.weights_["periods"])

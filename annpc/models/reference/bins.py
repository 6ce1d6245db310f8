"""The method of bins, following IEC 61400-12-1."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from annpc.models.base import Weights
from annpc.models.completeness import COMPLETE_PERIODS, Completeness
from annpc.models.records import BinCoverage
from annpc.models.sample import Sample
from annpc.models.speed_curve import SpeedCurve, binned
from annpc.schema import BIN_WIDTH, FloatArray, bin_index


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
        rows = pd.Series(sample.power).groupby(bin_index(sample.speed))
        count = rows.size()
        return {
            "bin": count.index.to_numpy(),
            "speed": speed,
            "power": power,
            "count": count.to_numpy(),
            "periods": BinCoverage.of(sample.speed, sample.time).periods,
            "deviation": rows.std().to_numpy(),
        }

    def _curve(self, speed: FloatArray) -> FloatArray:
        return np.interp(speed, *self._points())

    def _points(self) -> tuple[FloatArray, FloatArray]:
        """Return the complete bins, or all of them where most are not, as on a datasheet."""
        use = self.weights_["periods"] >= COMPLETE_PERIODS
        use |= use.mean() < 0.5
        return self.weights_["speed"][use], self.weights_["power"][use]

    @property
    def bins_(self) -> pd.DataFrame:
        """The curve at the reference density, with category A uncertainty. An empty inner bin is interpolated."""
        stored, rated = self.weights_, self.turbine_.rated_power
        table = pd.DataFrame(
            {
                "wind_speed": stored["speed"],
                "power": rated * stored["power"],
                "count": stored["count"],
                "uncertainty": rated * stored["deviation"] / np.sqrt(np.minimum(stored["periods"], stored["count"])),
                "complete": stored["periods"] >= COMPLETE_PERIODS,
            },
            index=stored["bin"],
        ).reindex(range(stored["bin"][0], stored["bin"][-1] + 1))
        table.insert(0, "bin", table.index * BIN_WIDTH)
        table["wind_speed"] = table["wind_speed"].fillna(table["bin"])
        table["power"] = rated * np.interp(table["wind_speed"], stored["speed"], stored["power"])
        table["count"] = table["count"].fillna(0).astype(int)
        return table.assign(complete=table["complete"].eq(True)).reset_index(drop=True)

    @property
    def completeness_(self) -> dict[str, object]:
        """Whether there are 180 hours in all, and 30 minutes in each bin of the required range."""
        return asdict(Completeness.of(self.bin_coverage(), *self._points(), self.turbine_))

    def bin_coverage(self) -> BinCoverage:
        return BinCoverage(self.weights_["bin"].astype(float), self.weights_["periods"])

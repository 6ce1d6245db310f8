"""The nacelle method, known from IEC 61400-12-2: bins of the free-stream speed that the nacelle's anemometer implies.

The transfer function from nacelle speed to free-stream speed is learnt from a mast's readings in the training rows.
"""

import numpy as np
import pandas as pd

from annpc.models.base import Weights
from annpc.models.reference.bins import MethodOfBins
from annpc.models.sample import Sample
from annpc.models.speed_curve import group_means
from annpc.schema import MAST_SPEED, FloatArray, bin_index

#: Rows with a mast reading. The mean of a bin with fewer is too noisy for the transfer function.
MIN_ROWS_PER_BIN = 3
#: Bins. With fewer there is no line to draw, and the two speeds are taken to be equal.
MIN_BINS = 2
#: m/s. Nacelle speeds, then free-stream speeds, of the transfer function that changes nothing.
IDENTITY_TRANSFER = ((0.0, 25.0), (0.0, 25.0))


class NacelleMethod(MethodOfBins):
    """`iec-nacelle`: maps nacelle speed to free-stream speed, then bins that. Predicting needs no mast.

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
    transfer_function_
        Nacelle and free-stream speeds [m/s], from the training rows' `mast_wind_speed`. Without that column the two are
        the same.
    bins_, completeness_
        As for `iec-bins`.

    Notes
    -----
    Follows IEC 61400-12-2.

    Examples
    --------
    >>> data = annpc.datasets.simulate_scada(days=30)
    >>> model = annpc.make_model("iec-nacelle").fit(data, data.power)
    >>> annpc.evaluate(model, data, data.power).r2 > 0.95
    True
    """

    helpers = (MAST_SPEED,)

    @property
    def transfer_function_(self) -> pd.DataFrame:
        return pd.DataFrame(self.weights_["transfer"].T, columns=["nacelle_speed", "free_stream_speed"])

    def _fit(self, sample: Sample) -> Weights:
        transfer = {"transfer": _transfer_function(sample)}
        self.weights_ = transfer  # the bins are of `free_speed`, which reads it
        return super()._fit(sample) | transfer

    def _normalised(self, inputs: FloatArray) -> tuple[FloatArray, FloatArray | float]:
        in_free_stream = np.column_stack([self.free_speed(inputs[:, 0]), inputs[:, 1:]])
        return super()._normalised(in_free_stream)

    def free_speed(self, own_speed: FloatArray) -> FloatArray:
        """Convert nacelle speed to free-stream speed. Beyond the transfer function's ends, the offset is constant."""
        nacelle, free = self.weights_["transfer"]
        return own_speed + np.interp(own_speed, nacelle, free - nacelle)

    def own_speed(self, free_speed: FloatArray) -> FloatArray:
        """Convert free-stream speed to nacelle speed."""
        nacelle, free = self.weights_["transfer"]
        return np.maximum(free_speed + np.interp(free_speed, free, nacelle - free), 0)


def _transfer_function(sample: Sample) -> FloatArray:
    """Return two rows: the mean nacelle speed in each of its bins, and the mean mast speed, made non-decreasing."""
    mast_speed = sample.helpers.get(MAST_SPEED, np.full(len(sample), np.nan))
    has_mast = mast_speed >= 0
    if not has_mast.any():
        return np.array(IDENTITY_TRANSFER)
    nacelle_speed = sample.speed[has_mast]
    bins = bin_index(nacelle_speed)
    _, nacelle_means, mast_means = group_means(bins, sample.weight[has_mast], nacelle_speed, mast_speed[has_mast])
    _, counts = np.unique(bins, return_counts=True)
    filled = counts >= MIN_ROWS_PER_BIN
    if filled.sum() < MIN_BINS:
        return np.array(IDENTITY_TRANSFER)
    return np.array([nacelle_means[filled], np.maximum.accumulate(mast_means[filled])])

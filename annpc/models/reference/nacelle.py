"""The nacelle method, following IEC 61400-12-2."""

import numpy as np
import pandas as pd

from annpc.models.base import Weights
from annpc.models.reference.bins import MethodOfBins
from annpc.models.sample import Sample
from annpc.models.speed_curve import group_means
from annpc.schema import MAST_SPEED, FloatArray, bin_index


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
        mast = sample.helpers.get(MAST_SPEED, np.full(len(sample), np.nan))
        both = mast >= 0
        transfer = np.array([[0.0, 25.0], [0.0, 25.0]])
        if both.any():
            groups = bin_index(sample.speed[both])
            _, nacelle, free = group_means(groups, sample.weight[both], sample.speed[both], mast[both])
            filled = np.unique(groups, return_counts=True)[1] >= 3
            if filled.sum() >= 2:
                transfer = np.array([nacelle[filled], np.maximum.accumulate(free[filled])])
        self.weights_ = {"transfer": transfer}
        return super()._fit(sample) | self.weights_

    def _normalised(self, inputs: FloatArray) -> tuple[FloatArray, FloatArray | float]:
        return super()._normalised(np.column_stack([self.free_speed(inputs[:, 0]), inputs[:, 1:]]))

    def free_speed(self, own_speed: FloatArray) -> FloatArray:
        nacelle, free = self.weights_["transfer"]
        return own_speed + np.interp(own_speed, nacelle, free - nacelle)

    def own_speed(self, free_speed: FloatArray) -> FloatArray:
        nacelle, free = self.weights_["transfer"]
        return np.maximum(free_speed + np.interp(free_speed, free, nacelle - free), 0)

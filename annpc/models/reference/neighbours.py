"""k nearest neighbours in wind speed."""

from collections.abc import Sequence

import numpy as np
from pydantic import PositiveInt
from sklearn.neighbors import NearestNeighbors

from annpc.models.base import Weights
from annpc.models.sample import Sample
from annpc.models.speed_curve import TabulatedCurve
from annpc.turbine import Turbine


class NearestNeighbours(TabulatedCurve):
    """`knn`: the mean power of the rows nearest in speed, tabulated every 0.01 m/s so that no rows are kept.

    Parameters
    ----------
    turbine, inputs, random_state
        The ratings, the columns to use besides wind speed, and the seed: see `make_model`.
    neighbours
        How many rows make a mean; at most a twentieth of all.

    Attributes
    ----------
    turbine_
        The ratings, with estimates filled in.
    feature_names_in_
        The inputs that it uses, wind speed first.

    Examples
    --------
    >>> data = annpc.datasets.simulate_scada(days=30)
    >>> model = annpc.make_model("knn").fit(data, data.power)
    >>> annpc.evaluate(model, data, data.power).r2 > 0.95
    True
    """

    def __init__(
        self,
        turbine: Turbine | None = None,
        inputs: Sequence[str] | None = None,
        random_state: int | None = 0,
        neighbours: PositiveInt = 100,
    ) -> None:
        super().__init__(turbine, inputs, random_state)
        self.neighbours = neighbours

    def _fit_curve(self, sample: Sample) -> Weights:
        speed = np.arange(sample.speed.min(), sample.speed.max() + 0.01, 0.01)
        count = min(self.neighbours, len(sample) // 20 + 1)
        # Logged speeds tie; without a shuffle the neighbours would all come from the same days.
        sample = sample[np.random.default_rng(self._seed()).permutation(len(sample))]
        rows = NearestNeighbors(n_neighbors=count).fit(sample.speed[:, None]).kneighbors(speed[:, None])[1]
        return {"speed": speed, "power": np.average(sample.power[rows], axis=1, weights=sample.weight[rows])}

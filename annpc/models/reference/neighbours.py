"""A power curve from the k training rows that are nearest in wind speed."""

from collections.abc import Sequence

import numpy as np
from pydantic import PositiveInt
from sklearn.neighbors import NearestNeighbors

from annpc.models.base import Weights
from annpc.models.sample import Sample
from annpc.models.speed_curve import TabulatedCurve
from annpc.turbine import Turbine

#: m/s. The curve is stored at this spacing, so that a checkpoint need not hold the training rows.
TABLE_STEP = 0.01
#: At most about one row in this many is a neighbour. On little data, more would flatten the curve.
MIN_ROWS_PER_NEIGHBOUR = 20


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
        table_speed = np.arange(sample.speed.min(), sample.speed.max() + TABLE_STEP, TABLE_STEP)
        count = min(self.neighbours, len(sample) // MIN_ROWS_PER_NEIGHBOUR + 1)
        # Logged speeds are rounded, so many are equal. Unshuffled, the neighbours would all come from the same days.
        shuffled = sample[np.random.default_rng(self._seed()).permutation(len(sample))]
        search = NearestNeighbors(n_neighbors=count).fit(shuffled.speed[:, None])
        _, nearest = search.kneighbors(table_speed[:, None])
        table_power = np.average(shuffled.power[nearest], axis=1, weights=shuffled.weight[nearest])
        return {"speed": table_speed, "power": table_power}

"""A plain network of one stage, on all inputs at once."""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPRegressor

from annpc.models.base import PowerCurveModel, Weights
from annpc.models.inputs import standardised
from annpc.models.sample import Sample
from annpc.schema import FloatArray


class PlainNetwork(PowerCurveModel):
    """`mlp`: one hidden layer of 16 tanh nodes on all inputs, trained by L-BFGS.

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

    Notes
    -----
    One of the families in the review of Sohoni, Gupta and Nema (2016).

    Examples
    --------
    >>> data = annpc.datasets.simulate_scada(days=30)
    >>> model = annpc.make_model("mlp").fit(data, data.power)
    >>> annpc.evaluate(model, data, data.power).r2 > 0.95
    True
    """

    def _fit(self, sample: Sample) -> Weights:
        network = MLPRegressor(
            hidden_layer_sizes=[16],
            activation="tanh",
            solver="lbfgs",
            max_iter=300,
            tol=1e-6,
            random_state=self._seed(),
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # the limit on iterations is the early stop
            network.fit(standardised(sample.inputs, self.inputs_), sample.power, sample_weight=sample.weight)
        layers = (*network.coefs_, *network.intercepts_)
        return dict(zip(("hidden", "output", "hidden_bias", "output_bias"), layers, strict=True))

    def _predict(self, inputs: FloatArray) -> FloatArray:
        w = self.weights_
        hidden = np.tanh(standardised(inputs, self.inputs_) @ w["hidden"] + w["hidden_bias"])
        return (hidden @ w["output"] + w["output_bias"]).ravel()

"""A multilayer perceptron on all the inputs at once: the plain network that the multi-stage ones are compared with."""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPRegressor

from annpc.models.base import PowerCurveModel, Weights
from annpc.models.inputs import standardised
from annpc.models.sample import Sample
from annpc.schema import FloatArray

#: Nodes of the one hidden layer.
HIDDEN_NODES = 16
#: Steps of L-BFGS. This limit serves as early stopping, so reaching it is no cause for a warning.
MAX_ITERATIONS = 300
#: The tolerance of L-BFGS. Squared errors in shares of rated power are small, so it is small too.
TOLERANCE = 1e-6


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
            hidden_layer_sizes=[HIDDEN_NODES],
            activation="tanh",
            solver="lbfgs",
            max_iter=MAX_ITERATIONS,
            tol=TOLERANCE,
            random_state=self._seed(),
        )
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            network.fit(standardised(sample.inputs, self.inputs_), sample.power, sample_weight=sample.weight)
        hidden, output = network.coefs_
        hidden_bias, output_bias = network.intercepts_
        return {"hidden": hidden, "output": output, "hidden_bias": hidden_bias, "output_bias": output_bias}

    def _predict(self, inputs: FloatArray) -> FloatArray:
        features = standardised(inputs, self.inputs_)
        hidden = np.tanh(features @ self.weights_["hidden"] + self.weights_["hidden_bias"])
        return (hidden @ self.weights_["output"] + self.weights_["output_bias"]).ravel()

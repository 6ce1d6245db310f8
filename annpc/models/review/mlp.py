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
    """One hidden layer of 16 tanh nodes, trained by L-BFGS."""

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

"""The multi-stage network as published by Pelletier, Masson and Tahan (2016)."""

from collections.abc import Sequence
from copy import copy
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from pydantic import PositiveInt

from annpc.errors import AnnpcError, quoted
from annpc.models.base import PowerCurveModel, Weights
from annpc.models.chunks import in_chunks
from annpc.models.inputs import Input, as_frame, training_values
from annpc.models.neural import stage
from annpc.models.neural.arrays import Array, by_input, like
from annpc.models.sample import Sample, usable_rows
from annpc.models.splits import split
from annpc.schema import BoolArray, FloatArray
from annpc.turbine import Turbine

if TYPE_CHECKING:
    from annpc.models.neural.trainer import Runner


class MultistageNetwork(PowerCurveModel):
    """`multistage`: one small network for each input, fitted with the earlier inputs' effects taken out.

    Parameters
    ----------
    turbine, inputs, random_state
        The ratings, the columns to use besides wind speed, and the seed: see `make_model`.
    nodes
        The tanh nodes of each stage.
    max_iterations, patience
        The most Levenberg-Marquardt steps of a stage, and how many may pass with no better validation loss.
    device
        A torch device to train on.
    verbose, log_dir
        Whether to show a progress bar, and a folder for the losses as CSV.

    Attributes
    ----------
    turbine_
        The ratings, with estimates filled in.
    feature_names_in_
        The inputs that it uses, wind speed first.

    Notes
    -----
    This is the recipe of Pelletier, Masson and Tahan (2016). `effects` gives each stage's share.

    Examples
    --------
    >>> data = annpc.datasets.simulate_scada(days=30)
    >>> model = annpc.make_model("multistage").fit(data, data.power)
    >>> annpc.evaluate(model, data, data.power).r2 > 0.95
    True
    """

    def __init__(
        self,
        turbine: Turbine | None = None,
        inputs: Sequence[str] | None = None,
        random_state: int | None = 0,
        nodes: PositiveInt = 4,
        max_iterations: PositiveInt = 1000,
        patience: PositiveInt = 20,
        device: str = "cpu",
        verbose: bool = False,
        log_dir: str | None = None,
    ) -> None:
        super().__init__(turbine, inputs, random_state)
        self.nodes = nodes
        self.max_iterations = max_iterations
        self.patience = patience
        self.device = device
        self.verbose = verbose
        self.log_dir = log_dir

    def effects(self, X: Any) -> pd.DataFrame:
        """Split each prediction into the reference curve and what each input adds to it.

        Parameters
        ----------
        X
            A table with `wind_speed` [m/s] and any other inputs, under their canonical names; or bare wind speeds.

        Returns
        -------
        DataFrame
            `reference`, and a column for each input [kW]. `multistage-plus` adds `weather` and `interactions`. Each row
            sums to the prediction.

        Examples
        --------
        >>> data = annpc.datasets.simulate_scada(days=30)
        >>> model = annpc.make_model("multistage", inputs=["air_density"]).fit(data, data.power)
        >>> list(model.effects(data))
        ['reference', 'air_density']
        """
        speed, inputs = self._prepare(X)
        parts = in_chunks(lambda rows: self._parts(by_input(rows)).T, inputs)
        totals = self.turbine_.rated_power * self.envelope_.apply(speed[:, None], parts.cumsum(axis=1))
        return pd.DataFrame(np.diff(totals, prepend=0), as_frame(X).index, self._part_names())

    def add_stage(self, X: Any, y: Any, name: str, sample_weight: Any = None) -> Self:
        """Add a stage for one more input, and leave the earlier stages as they are.

        Parameters
        ----------
        X
            A table with `wind_speed` [m/s] and any other inputs, under their canonical names; or bare wind speeds.
        y
            The measured power of each row [kW, or any one unit].
        name
            The column of `X` to add.
        sample_weight
            How much each row counts.

        Returns
        -------
        MultistageNetwork
            The model itself.

        Examples
        --------
        >>> data = annpc.datasets.simulate_scada(days=30)
        >>> model = annpc.make_model("multistage", inputs=["air_density"]).fit(data, data.power)
        >>> list(model.add_stage(data, data.power, "yaw_error").effects(data))
        ['reference', 'air_density', 'yaw_error']
        """
        self.check_fitted()
        frame, names = as_frame(X), list(self.feature_names_in_)
        if name in names:
            raise AnnpcError(f"{quoted([name])} is an input already. Name another column.")
        power, weight, _ = usable_rows(frame, y, sample_weight, self.turbine_, self.min_rows)
        rows = weight > 0
        grown = copy(self)  # so that a failure leaves this model whole
        grown.inputs = [name]
        grown._names(frame, rows)
        grown.inputs = [*names, name]
        grown.inputs_ = [*self.inputs_, Input.learn(name, training_values(frame, name)[rows])]
        sample = grown._sample(frame, power, weight, rows)
        earlier = in_chunks(lambda rows: self._predict(rows) - self._raw_curve(rows[:, 0]), sample.inputs[:, :-1])
        trained = grown._train_stage(sample, sample.power - earlier, len(names), grown._split(sample))
        grown.weights_ = self.weights_ | {f"stage{len(names)}": trained}
        grown._finish(sample, frame)
        self.__dict__.update(grown.__dict__)
        return self

    def forward(self, inputs: Array) -> Array:
        """Return the power as a share of rated, before the physical limits, for inputs with one row each."""
        return sum(self._effects(inputs, self._stages), self._curve(inputs, self._stages[-1]))

    def _parts(self, inputs: np.ndarray) -> FloatArray:
        """Return the reference curve and each effect, one row each."""
        curve, effects = self._curve(inputs, self._stages[-1]), self._effects(inputs, self._stages)
        return np.array([curve, *effects], float)

    def _part_names(self) -> list[str]:
        return ["reference", *self.feature_names_in_[1:]]

    def _predict(self, inputs: FloatArray) -> FloatArray:
        return self.forward(by_input(inputs)).astype(float)

    @property
    def _stages(self) -> list[int]:
        """The columns of the inputs that have a stage. Wind speed has one only when nothing else has."""
        return [column for column in range(len(self.inputs_)) if f"stage{column}" in self.weights_]

    def _stored(self, name: str, inputs: Array) -> Array:
        return like(inputs, self.weights_[name])

    def _curve(self, inputs: Array, column: int) -> Array:
        at_reference = stage.features(inputs, self.inputs_, column, at_reference=True)
        return stage.output(self._stored(f"stage{column}", inputs), at_reference)

    def _effects(self, inputs: Array, columns: Sequence[int]) -> list[Array]:
        return [stage.effect(self._stored(f"stage{i}", inputs), inputs, self.inputs_, i) for i in columns if i]

    def _fit(self, sample: Sample) -> Weights:
        return self._train_stages(sample, range(1, len(self.inputs_)))

    def _train_stages(self, sample: Sample, columns: Sequence[int]) -> Weights:
        inputs, target, rows, weights = by_input(sample.inputs), sample.power, self._split(sample), {}
        for column in columns or [0]:
            weights[f"stage{column}"] = trained = self._train_stage(sample, target, column, rows)
            target = target - stage.effect(trained, inputs, self.inputs_, column)  # the renormalisation
        return weights

    def _split(self, sample: Sample) -> tuple[BoolArray, BoolArray]:
        """Of the 85% that the paper does not test on, 15 points go to validation."""
        return split(sample.time, "random", self._seed(), share=15 / 85)

    def _train_stage(
        self, sample: Sample, target: FloatArray, column: int, rows: tuple[BoolArray, BoolArray]
    ) -> np.ndarray:
        from annpc.models.neural.stage_training import initial_weights, train_stage

        x = stage.features(sample.inputs.T, self.inputs_, column)
        parts = [[each[..., part] for each in (x, target, sample.weight)] for part in rows]
        start = initial_weights(len(x), self.nodes, self._seed() + column)
        name = f"stage{column}" if self.log_dir else self.inputs_[column].name
        return train_stage(start, parts, self._runner(), name, self.max_iterations, self.patience)

    def _runner(self) -> "Runner":
        from annpc.models.neural.trainer import Runner

        return Runner(self.device, self.verbose, self.log_dir)

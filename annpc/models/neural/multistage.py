"""The model `multistage`: the multi-stage network of Pelletier, Masson and Tahan (2016).

Each input besides wind speed gets a small network of its own, a stage. A stage is trained on the power from which the
earlier inputs' effects have been taken out. The prediction is the last stage's curve at the reference conditions, plus
all the effects. Source: "Wind turbine power curve modelling using artificial neural network".
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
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
from annpc.models.neural.arrays import Array, in_library_of, row_chunks, to_network_layout
from annpc.models.sample import Sample, usable_rows
from annpc.models.splits import split
from annpc.models.threads import fitting_threads
from annpc.schema import BoolArray, FloatArray
from annpc.turbine import Turbine

if TYPE_CHECKING:
    from annpc.models.neural.jacobian import WeightedRows
    from annpc.models.neural.trainer import Runner

#: Share of the rows that stop a stage's training. The paper trains on 70%, validates on 15% and tests on the rest.
VALIDATION_SHARE = 15 / 85
#: Rows whose features are computed at one time in training, which bounds the memory of the intermediate arrays.
ROWS_PER_CHUNK = 2**16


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
        parts = in_chunks(lambda chunk: self._effect_parts(to_network_layout(chunk)).T, inputs)
        # The physical limits apply to the running totals, so that the parts add up to the limited prediction.
        running_totals = self.turbine_.rated_power * self.envelope_.apply(speed[:, None], parts.cumsum(axis=1))
        return pd.DataFrame(np.diff(running_totals, prepend=0), index=as_frame(X).index, columns=self._effect_names())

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
        if self.borrowing_:
            raise AnnpcError("A borrowed curve cannot be extended. Train the turbine's own first.")
        frame = as_frame(X)
        names = list(self.feature_names_in_)
        if name in names:
            raise AnnpcError(f"{quoted([name])} is an input already. Name another column.")
        power, weight, _ = usable_rows(frame, y, sample_weight, self.turbine_, self.min_rows)
        rows = weight > 0

        extended = copy(self)  # so that a failure leaves this model unchanged
        extended.inputs = [name]
        extended._names(frame, rows)  # raises an error if the column cannot be an input
        extended.inputs = [*names, name]
        up_to_date = self.up_to_date(frame)
        extended.inputs_ = [*self.inputs_, Input.learn(name, training_values(up_to_date, name)[rows])]
        sample = extended._sample(up_to_date, power, weight, rows)

        column = len(names)
        with self._training() as runner:
            target = sample.power - in_chunks(self._total_effect, sample.inputs[:, :column])
            weights = extended._train_stage(sample, target, column, extended._validation_split(sample), runner)
            extended.weights_ = self.weights_ | {stage_name(column): weights}
            extended._recalibrate(sample, frame)
        self.__dict__.update(extended.__dict__)
        return self

    # Prediction. Here `inputs` is an array or a tensor of shape (inputs, rows), and `table` is (rows, inputs).

    def forward(self, inputs: Array) -> Array:
        """Return the power as a share of rated, before the physical limits, for inputs of shape (inputs, rows)."""
        columns = self._stage_columns
        effects = self._stage_effects(inputs, columns)
        return sum(effects, start=self._reference_curve(inputs, columns[-1]))

    def _predict(self, inputs: FloatArray) -> FloatArray:
        # A fit stores some predictions, whose rounding must not depend on the number of cores.
        with fitting_threads(blas_only=True):
            return self.forward(to_network_layout(inputs)).astype(float)

    def _total_effect(self, table: FloatArray) -> FloatArray:
        """Return what all inputs together add to the reference curve."""
        return self._predict(table) - self._raw_curve(table[:, 0])

    def _effect_parts(self, inputs: np.ndarray) -> FloatArray:
        """Return (parts, rows): the parts of the prediction that `_effect_names` lists, as shares of rated power."""
        columns = self._stage_columns
        curve = self._reference_curve(inputs, columns[-1])
        return np.array([curve, *self._stage_effects(inputs, columns)], float)

    def _effect_names(self) -> list[str]:
        return ["reference", *self.feature_names_in_[1:]]

    @property
    def _stage_columns(self) -> list[int]:
        """The columns of the inputs that have a stage. Wind speed has one only if no other input had at first."""
        return [column for column in range(len(self.inputs_)) if stage_name(column) in self.weights_]

    def _weights_for(self, inputs: Array, name: str) -> Array:
        """Return the stored weights of this name, as a tensor if `inputs` is one."""
        return in_library_of(inputs, self.weights_[name])

    def _reference_curve(self, inputs: Array, column: int) -> Array:
        """Return the power by one stage at each row's wind speed, with the stage's input at its reference."""
        x = stage.features(inputs, self.inputs_, column, at_reference=True)
        return stage.output(self._weights_for(inputs, stage_name(column)), x)

    def _stage_effects(self, inputs: Array, columns: Sequence[int]) -> list[Array]:
        """Return the effect of each of these inputs, but for wind speed, which has none."""
        return [
            stage.effect(self._weights_for(inputs, stage_name(column)), inputs, self.inputs_, column)
            for column in columns
            if column > 0
        ]

    # Training

    @contextmanager
    def _training(self) -> Iterator["Runner"]:
        """Import torch and Lightning, limit their threads, and give the runner for all networks of one fit."""
        from annpc.models.neural.trainer import Runner, lightning_messages_hidden

        with fitting_threads(), lightning_messages_hidden():
            yield Runner(device=self.device, verbose=self.verbose, log_dir=self.log_dir)

    def _fit(self, sample: Sample) -> Weights:
        with self._training() as runner:
            return self._train_stages(sample, range(1, len(self.inputs_)), runner)

    def _validation_split(self, sample: Sample) -> tuple[BoolArray, BoolArray]:
        """Mark the rows that train a stage, and those that stop its training."""
        return split(sample.time, "random", self._seed(), share=VALIDATION_SHARE)

    def _train_stages(self, sample: Sample, columns: Sequence[int], runner: "Runner") -> Weights:
        """Train a stage for each of these inputs in turn; or, if there are none, one for wind speed alone."""
        columns = columns or [0]
        validation_split = self._validation_split(sample)
        target = sample.power.copy()
        weights = {}
        for column in columns:
            trained = self._train_stage(sample, target, column, validation_split, runner)
            weights[stage_name(column)] = trained
            if column == columns[-1]:
                break
            # The paper's renormalisation: the next stage sees the power as if this input were at its reference.
            for rows in row_chunks(len(sample), ROWS_PER_CHUNK):
                target[rows] -= stage.effect(trained, to_network_layout(sample.inputs[rows]), self.inputs_, column)
        return weights

    def _train_stage(
        self,
        sample: Sample,
        target: FloatArray,
        column: int,
        validation_split: tuple[BoolArray, BoolArray],
        runner: "Runner",
    ) -> np.ndarray:
        """Return the weights of the stage for one input, trained to give `target`."""
        from annpc.models.neural.stage_training import train_stage

        is_training, is_validation = validation_split
        return train_stage(
            training=self._stage_rows(sample, target, column, is_training, runner),
            validation=self._stage_rows(sample, target, column, is_validation, runner),
            runner=runner,
            name=stage_name(column) if self.log_dir else self.inputs_[column].name,  # an input's name may be no path
            nodes=self.nodes,
            max_iterations=self.max_iterations,
            patience=self.patience,
            seed=self._seed() + column,
        )

    def _stage_rows(
        self, sample: Sample, target: FloatArray, column: int, chosen: BoolArray, runner: "Runner"
    ) -> "WeightedRows":
        """Return the chosen rows' features for one stage, with their target and weights, on the runner's device."""
        from annpc.models.neural.jacobian import WeightedRows

        def chosen_features(rows: slice) -> np.ndarray:
            x = stage.features(sample.inputs[rows].T, self.inputs_, column)
            return x[:, chosen[rows]].astype(np.float32, order="C")

        x = np.hstack([chosen_features(rows) for rows in row_chunks(len(sample), ROWS_PER_CHUNK)])
        return WeightedRows(runner.tensor(x), runner.tensor(target[chosen]), runner.tensor(sample.weight[chosen]))


def stage_name(column: int) -> str:
    """Return the name under which the weights of an input's stage are stored."""
    return f"stage{column}"

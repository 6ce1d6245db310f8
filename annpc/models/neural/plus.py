"""The model `multistage-plus`: the stages of `multistage`, then an ensemble of networks for what they miss.

A prediction is built in four steps, all as shares of rated power. docs/models.md gives the reasons.

1. The stages give a first estimate.
2. The ensemble corrects it, in units of the typical residual at the row's wind speed.
3. The result is shrunk towards the binned power curve, the more so the fewer rows there were to train on.
4. An adjustment by wind speed takes out the bias, and keeps the reference curve from falling.

Besides the networks' weights, the model stores these tables against wind speed (see `speed_tables`): `scale`, the
typical residual; `plain`, the binned curve; `adjustment`; and `reference`, the final curve at the reference conditions.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat, PositiveInt
from scipy.special import ndtri

from annpc.models.base import Weights
from annpc.models.changes.change import Change, IsTurbineChange, change_table
from annpc.models.chunks import in_chunks
from annpc.models.envelope import ceiling_of
from annpc.models.inputs import raw_floats, training_values_of
from annpc.models.intervals import LEVELS, WithIntervals, extremes_of, quantiles_at
from annpc.models.neural import interaction, speed_tables
from annpc.models.neural.arrays import Array, library_of, row_chunks, to_network_layout
from annpc.models.neural.multistage import MultistageNetwork, stage_name
from annpc.models.sample import Sample
from annpc.models.speed_curve import binned
from annpc.models.splits import SECONDS_PER_DAY, blocks, split
from annpc.models.threads import fitting_threads
from annpc.scada.time.sampling import seconds
from annpc.schema import CONDITIONS, DERIVED_INPUTS, WEATHER, BoolArray, FloatArray, IntArray
from annpc.turbine import Turbine

if TYPE_CHECKING:
    from annpc.models.neural.trainer import Runner


@dataclass(frozen=True)
class PlusSettings:
    """Tuning of `multistage-plus`. Saved models rely on the first three values, so those must stay."""

    #: Share of the stages' effects that goes into the first estimate. The ensemble learns the rest.
    stage_effect_share: float = 0.6
    #: Factor on the first estimate (a share of rated power) as a feature of the ensemble.
    first_estimate_gain: float = 3
    #: Factor on the stages' effects (in typical residuals) as a feature of the ensemble.
    stage_effect_gain: float = 0.3

    #: Rows drawn to train the stages, which need only be rough. This and the next bound the time of a fit.
    max_stage_rows: int = 5000
    #: Rows drawn to train the ensemble.
    max_ensemble_rows: int = 400_000
    #: Rows drawn to look for changes, which bounds the memory: four years of 10-minute rows.
    max_change_rows: int = 200_000
    #: Distinct time stamps. With fewer, the stages are validated on random rows and not on blocks of time.
    min_times_for_blocks: int = 15
    #: The ensemble trains for effort · steps_factor · rows^steps_exponent steps.
    steps_factor: float = 0.18
    steps_exponent: float = 0.75
    #: Rows with which the model keeps half of what it adds to the binned curve. Little data holds little weather.
    rows_for_half_effect: int = 3000
    #: Share of its mean below which the typical residual may not fall. It is a divisor, and tiny on the plateau.
    min_relative_residual: float = 0.15
    #: Share of rated power added to that floor, for data without any noise.
    min_residual: float = 1e-5
    #: Rows whose features are computed at one time in training, which bounds the memory of the intermediate arrays.
    rows_per_chunk: int = 4096

    #: Groups of wind speed that each get their own quantiles of the error.
    max_interval_groups: int = 10
    #: Rows. With fewer in a group, its outer quantiles are too noisy.
    min_rows_per_interval_group: int = 400
    #: The predicted scatter is held between exp(-this) and exp(this) typical residuals.
    max_log_scatter: float = 3
    #: Share of rated power: a standard deviation that widens every interval. On the plateau the scatter all but
    #: vanishes, yet the level itself moves a little from month to month.
    level_drift: float = 0.0005


SETTINGS = PlusSettings()
#: The stored names of the ensemble's weights, in the order that `interaction.outputs` takes them.
_ENSEMBLE_WEIGHTS = ("first", "second", "last", "last_bias")


class _StagePower(NamedTuple):
    """What the stages give for each row, as shares of rated power."""

    curve: Array  # at the reference conditions
    effect: Array  # of all their inputs together

    @property
    def first_estimate(self) -> Array:
        return self.curve + SETTINGS.stage_effect_share * self.effect


class _NetworkOutputs(NamedTuple):
    """What the stages and the ensemble give for each row."""

    first_estimate: Array  # (rows), a share of rated power
    correction: Array  # (members, rows), in typical residuals
    log_scatter: Array  # (members, rows), the logarithm of a number of typical residuals


class MultistagePlus(MultistageNetwork, WithIntervals):
    """`multistage-plus`, the default: the stages of `multistage`, then an ensemble for what they miss.

    The ensemble also sees the weather around each row, where the table has it. Each member leaves out its own blocks of
    time, so every row has a held-out prediction. Those calibrate `predict_interval`.

    If the rows have times, it finds the dates at which they change their meaning, as when an anemometer is replaced.
    It learns the turbine as it is at the end, and predicts a row from before a change as of its time.

    Parameters
    ----------
    turbine, inputs, random_state
        The ratings, the columns to use besides wind speed, and the seed: see `make_model`.
    nodes
        The tanh nodes of each stage.
    max_iterations, patience
        The most Levenberg-Marquardt steps of a stage, and how many may pass with no better validation loss.
    members
        The networks of the ensemble.
    effort
        A factor on its training steps.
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
    changes_
        A table with the `time`, `input`, `size` and `unit` of each such change.

    Examples
    --------
    >>> data = annpc.datasets.simulate_scada(days=30)
    >>> model = annpc.make_model("multistage-plus").fit(data, data.power)
    >>> list(model.effects(data))[:3]
    ['reference', 'air_density', 'turbulence_intensity']
    >>> lower, upper = model.predict_interval(data)
    >>> print(data.power.between(lower, upper).mean() > 0.85)
    True
    """

    usual_inputs = (*CONDITIONS, *WEATHER)
    cross_fitted = True

    def __init__(
        self,
        turbine: Turbine | None = None,
        inputs: Sequence[str] | None = None,
        random_state: int | None = 0,
        nodes: PositiveInt = 4,
        max_iterations: PositiveInt = 8,
        patience: PositiveInt = 5,
        members: Annotated[int, Field(ge=2, le=15)] = 3,
        effort: PositiveFloat = 1.0,
        device: str = "cpu",
        verbose: bool = False,
        log_dir: str | None = None,
    ) -> None:
        super().__init__(
            turbine=turbine,
            inputs=inputs,
            random_state=random_state,
            nodes=nodes,
            max_iterations=max_iterations,
            patience=patience,
            device=device,
            verbose=verbose,
            log_dir=log_dir,
        )
        self.members = members
        self.effort = effort

    @property
    def changes_(self) -> pd.DataFrame:
        """The changes found in the training rows. docs/models.md explains their sizes."""
        self.check_fitted()
        return change_table(self.history_)

    @property
    def _ensemble_input_count(self) -> int:
        """The number of inputs that the ensemble sees. Those that `add_stage` added later follow them."""
        return len(self.weights_["edges"])

    @property
    def _weather_columns(self) -> list[int]:
        """The columns of the weather around a row. They go to the ensemble, and have no stage."""
        return [column for column in range(1, self._ensemble_input_count) if stage_name(column) not in self.weights_]

    @property
    def _condition_columns(self) -> list[int]:
        """The columns of the inputs that have a stage, but for wind speed."""
        return [column for column in self._stage_columns if column > 0]

    # Prediction. Here `inputs` is an array or a tensor of shape (inputs, rows), and `table` is (rows, inputs).

    def forward(self, inputs: Array) -> Array:
        # At the reference conditions the stored curve is used. The networks match it only to rounding, and between
        # its points, which would show as small effects and could let the curve fall.
        speed = inputs[0]
        power = self._look_up("reference", speed)
        off_reference = self._is_off_reference(inputs)
        if not isinstance(inputs, np.ndarray) or off_reference.any():  # an exported graph must hold both cases
            adjusted = self._mean_power(inputs) + self._look_up("adjustment", speed)
            power = library_of(inputs).where(off_reference, adjusted, power)
        return sum(self._added_stage_effects(inputs), start=power)

    def _is_off_reference(self, inputs: Array) -> Array:
        """Mark the rows in which any input of the ensemble, besides wind speed, differs from its reference."""
        distance = 0 * inputs[0]
        for column in range(1, self._ensemble_input_count):
            distance = distance + abs(inputs[column] - self.inputs_[column].reference)
        return distance > 0

    def _look_up(self, name: str, speed: Array) -> Array:
        return speed_tables.look_up(self._weights_for(speed, name), speed)

    def _added_stage_effects(self, inputs: Array) -> list[Array]:
        """Return the effects of the stages that `add_stage` added."""
        return self._stage_effects(inputs, range(self._ensemble_input_count, len(self.inputs_)))

    def _stage_power(self, inputs: Array) -> _StagePower:
        """Evaluate the stages that the ensemble was trained on."""
        columns = [column for column in self._stage_columns if column < self._ensemble_input_count]
        curve = self._reference_curve(inputs, columns[-1])
        effect = sum(self._stage_effects(inputs, columns), start=library_of(inputs).zeros_like(curve))
        return _StagePower(curve, effect)

    def _ensemble_features(self, inputs: Array, stages: _StagePower) -> Array:
        stage_features = [
            SETTINGS.first_estimate_gain * stages.first_estimate,
            SETTINGS.stage_effect_gain * stages.effect / self._look_up("scale", inputs[0]),
        ]
        return interaction.features(inputs, self.inputs_, self.weights_["edges"], self._weather_columns, stage_features)

    def _run_networks(self, inputs: Array) -> _NetworkOutputs:
        stages = self._stage_power(inputs)
        layers = [self._weights_for(inputs, name) for name in _ENSEMBLE_WEIGHTS]
        outputs = interaction.outputs(self._ensemble_features(inputs, stages), *layers)
        return _NetworkOutputs(stages.first_estimate, correction=outputs[:, 0], log_scatter=outputs[:, 1])

    def _mean_power(self, inputs: Array) -> Array:
        """Return the power by the mean of all members, before the adjustment."""
        outputs = self._run_networks(inputs)
        return self._corrected_power(inputs, outputs.first_estimate, outputs.correction.mean(0))

    def _corrected_power(self, inputs: Array, first_estimate: Array, correction: Array) -> Array:
        """Apply a correction of the ensemble, and shrink the result towards the binned curve."""
        corrected = first_estimate + self._look_up("scale", inputs[0]) * correction
        binned_power = self._look_up("plain", self._normalised_speed(inputs))
        return binned_power + float(self.weights_["shrinkage"]) * (corrected - binned_power)

    def _normalised_speed(self, inputs: Array) -> Array:
        """Return the wind speed [m/s]; for a pitch-regulated turbine, normalised to the reference air density."""
        for column, description in enumerate(self.inputs_[: self._ensemble_input_count]):
            if description.name == "air_density" and self.turbine_.regulation == "pitch":
                return inputs[0] * (inputs[column] / description.reference) ** (1 / 3)
        return inputs[0]

    def _effect_parts(self, inputs: np.ndarray) -> FloatArray:
        """An input's effect is what the whole model adds when only that input differs from its reference."""
        reference = self._power_with_only(inputs, [])
        effects = [self._power_with_only(inputs, [column]) - reference for column in self._condition_columns]
        without_weather = self._power_with_only(inputs, self._condition_columns)
        parts = [reference, *effects]
        if self._weather_columns:
            parts.append(self.forward(inputs) - without_weather)
        interactions = without_weather - reference - sum(effects)
        return np.array([*parts, interactions])

    def _effect_names(self) -> list[str]:
        conditions = [self.inputs_[column].name for column in self._condition_columns]
        weather = ["weather"] if self._weather_columns else []
        return ["reference", *conditions, *weather, "interactions"]

    def _power_with_only(self, inputs: np.ndarray, columns: list[int]) -> FloatArray:
        """Return the power with wind speed and these inputs as given, and all others at their reference."""
        changed = to_network_layout(self._at_reference(inputs[0]))
        changed[columns] = inputs[columns]
        return self.forward(changed).astype(float)

    # Training. Each step stores its result in `weights_`, where the next steps read it.

    def _find_changes(
        self, frame: pd.DataFrame, power: FloatArray, rows: BoolArray, is_turbine_change: IsTurbineChange | None
    ) -> list[Change]:
        from annpc.models.changes.finding import find_changes  # it loads SciPy's filters, which predicting needs not

        if "time" not in frame or frame["time"].dtype.kind != "M":
            return []
        dated = np.flatnonzero(rows & frame["time"].notna().to_numpy())
        if len(dated) > SETTINGS.max_change_rows:
            dated = np.sort(np.random.default_rng(0).choice(dated, SETTINGS.max_change_rows, replace=False))
        columns = {}
        for name in self.feature_names_in_:
            columns[name] = training_values_of(raw_floats(frame[name], name)[dated], name)
        day = seconds(frame["time"].iloc[dated].to_frame()) // SECONDS_PER_DAY
        with fitting_threads(blas_only=True):
            return find_changes(columns, power[dated], day, self.turbine_, is_turbine_change)

    def _fit(self, sample: Sample) -> Weights:
        sample = sample.at_most(SETTINGS.max_ensemble_rows, self._seed())
        columns = [column for column in range(1, len(self.inputs_)) if self.inputs_[column].name not in DERIVED_INPUTS]
        with self._training() as runner:
            self.weights_ = self._train_stages(sample.at_most(SETTINGS.max_stage_rows, self._seed()), columns, runner)
            self.weights_["edges"] = interaction.soft_step_edges(sample.inputs)
            inputs = to_network_layout(sample.inputs)
            stages = self._stage_power(inputs)
            self.weights_["scale"] = _typical_residual(sample, stages)
            self.weights_["plain"] = _binned_curve(sample, self._normalised_speed(inputs))
            self.weights_["shrinkage"] = np.array(1 / (1 + (SETTINGS.rows_for_half_effect / len(sample)) ** 2))
            ceiling = ceiling_of(sample.speed, sample.power)
            self.weights_ |= self._train_ensemble(sample, inputs, stages, ceiling, runner)
            self.weights_ |= self._reference_and_adjustment(sample, ceiling)
        return self.weights_

    def _validation_split(self, sample: Sample) -> tuple[BoolArray, BoolArray]:
        if len(np.unique(sample.time)) < SETTINGS.min_times_for_blocks:
            return super()._validation_split(sample)
        return split(sample.time, "blocked")

    def _folds(self, sample: Sample) -> IntArray:
        """Return, for each row, the member that does not train on it. The members take blocks of time in turn."""
        block_numbers = blocks(sample.time)
        if block_numbers.max() < self.members:
            return np.arange(len(sample)) % self.members
        return block_numbers % self.members

    def _train_ensemble(
        self, sample: Sample, inputs: np.ndarray, stages: _StagePower, ceiling: float, runner: "Runner"
    ) -> Weights:
        """Return the ensemble's weights. `ceiling` is the turbine's full power, as a share of rated."""
        from annpc.models.neural.interaction_training import Residuals, train_interaction

        gains = interaction.feature_gains(self.inputs_, self._weather_columns, stage_feature_count=2)
        features = np.empty((len(sample), len(gains)), np.float32)
        for rows in row_chunks(len(sample), SETTINGS.rows_per_chunk):
            stages_of_rows = _StagePower(stages.curve[rows], stages.effect[rows])
            features[rows] = self._ensemble_features(inputs[:, rows], stages_of_rows).T

        # The weather's features are not centred, since zero must stand for no weather. Nor is the constant.
        weather_features = interaction.weather_feature_count(self._weather_columns)
        centres = np.zeros_like(gains)
        for feature in range(len(gains) - weather_features - 1):
            centres[feature] = features[:, feature].mean()
        features -= centres
        features *= gains

        first_estimate = stages.first_estimate
        scale = self._look_up("scale", inputs[0])
        residuals = Residuals(
            features=runner.tensor(features),
            target=runner.tensor((sample.power - first_estimate) / scale),
            floor=runner.tensor(-first_estimate / scale),
            ceiling=runner.tensor((ceiling - first_estimate) / scale),
            weight=runner.tensor(sample.weight * np.sqrt(scale / scale.mean())),
            fold=self._folds(sample),
            weather_features=weather_features,
        )
        steps = max(round(self.effort * SETTINGS.steps_factor * len(sample) ** SETTINGS.steps_exponent), 1)
        first, *later_layers = train_interaction(residuals, self.members, steps, runner, self._seed())

        # Move the gains and the centres into the first layer, so that prediction can use the features as they are.
        first = first * gains[:, None]
        first[:, -1] -= centres @ first
        return dict(zip(_ENSEMBLE_WEIGHTS, [first, *later_layers], strict=True))

    def _reference_and_adjustment(self, sample: Sample, ceiling: float) -> Weights:
        """Return the final reference curve, and what must be added to the networks' power to get it.

        Huber's loss does not aim at the mean, so the mean error at each wind speed is added, for unbiased energy sums.
        """

        def mean_power(table: FloatArray) -> FloatArray:
            return self._mean_power(to_network_layout(table))

        errors = sample.power - in_chunks(mean_power, sample.inputs).clip(0, ceiling)
        bias = speed_tables.tabulate_mean(sample, errors)
        speeds = speed_tables.SPEEDS.clip(sample.speed.min(), sample.speed.max())
        unadjusted = mean_power(self._at_reference(speeds))
        _, rated_speed, _ = self.turbine_.speeds
        reference = speed_tables.made_monotone(unadjusted + bias, sample.speed, rated_speed, ceiling)
        return {"reference": reference, "adjustment": reference - unadjusted}

    # Prediction intervals

    def _calibrate(self, sample: Sample) -> FloatArray:
        """Store, by wind speed, the quantiles of held-out error / predicted scatter. Return the held-out power."""
        self.weights_["extremes"] = extremes_of(sample, self.envelope_.ceiling)
        with fitting_threads(blas_only=True):
            power, scatter = sample.map_inputs(self._held_out_power_and_scatter, self._folds(sample)).T
        power = self.envelope_.apply(sample.speed, power)
        relative_errors = (sample.power - power) / scatter

        groups = speed_tables.speed_groups(
            sample.speed, SETTINGS.max_interval_groups, SETTINGS.min_rows_per_interval_group
        )
        speeds = []
        quantiles = []
        for group in np.unique(groups):
            rows = groups == group
            speeds.append(np.median(sample.speed[rows]))
            quantiles.append(np.quantile(relative_errors[rows], LEVELS))
        self.weights_["interval_speeds"] = np.array(speeds)
        self.weights_["interval_quantiles"] = np.array(quantiles)
        return power

    def _held_out_power_and_scatter(self, table: FloatArray, folds: IntArray) -> FloatArray:
        """Return (rows, 2): the power and the scatter of some rows, each by the member that did not train on it."""
        inputs = to_network_layout(table)
        speed = inputs[0]
        outputs = self._run_networks(inputs)
        own_member = (folds, np.arange(len(folds)))
        power = self._corrected_power(inputs, outputs.first_estimate, outputs.correction[own_member])
        power = power + self._look_up("adjustment", speed)
        power = sum(self._added_stage_effects(inputs), start=power)
        scatter = self._scatter(speed, outputs.log_scatter[own_member])
        return np.column_stack([power, scatter]).astype(float)

    def _scatter(self, speed: np.ndarray, log_scatter: np.ndarray) -> np.ndarray:
        """Turn the ensemble's second output into a share of rated power."""
        limit = SETTINGS.max_log_scatter
        return self._look_up("scale", speed) * np.exp(log_scatter.clip(-limit, limit))

    def _offsets(self, inputs: FloatArray, levels: tuple[float, float]) -> FloatArray:
        network_inputs = to_network_layout(inputs)
        with fitting_threads(blas_only=True):
            log_scatter = self._run_networks(network_inputs).log_scatter.mean(axis=0)
        scatter = self._scatter(network_inputs[0], log_scatter)
        quantiles = quantiles_at(
            inputs[:, 0], self.weights_["interval_speeds"], self.weights_["interval_quantiles"], levels
        )
        return scatter[:, None] * quantiles + SETTINGS.level_drift * ndtri(levels)


def _typical_residual(sample: Sample, stages: _StagePower) -> np.ndarray:
    """Tabulate the stages' mean absolute error against wind speed, as a share of rated power."""
    table = speed_tables.tabulate_mean(sample, np.abs(sample.power - stages.curve - stages.effect))
    overall = float(np.interp(sample.speed, speed_tables.SPEEDS, table).mean())
    return np.maximum(table, SETTINGS.min_relative_residual * overall + SETTINGS.min_residual)


def _binned_curve(sample: Sample, normalised_speed: np.ndarray) -> np.ndarray:
    """Tabulate the power curve by the method of bins."""
    _, speed, power = binned(replace(sample, inputs=normalised_speed.astype(float)[:, None]))
    return speed_tables.tabulate(speed, power)

"""multistage-plus: the published stages, then an ensemble for what they miss. docs/models.md gives the reasons."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt
from scipy.optimize import isotonic_regression
from scipy.special import ndtri

from annpc.models.base import Weights
from annpc.models.chunks import in_chunks
from annpc.models.envelope import ceiling_of
from annpc.models.intervals import LEVELS, WithIntervals, extremes_of, quantiles_at
from annpc.models.neural import interaction
from annpc.models.neural.arrays import Array, by_input, library
from annpc.models.neural.multistage import MultistageNetwork
from annpc.models.sample import Sample
from annpc.models.speed_curve import binned, group_means
from annpc.models.splits import blocks, split
from annpc.schema import CONDITIONS, WEATHER, BoolArray, FloatArray, IntArray
from annpc.turbine import Turbine

_A_METRE = 20  # points of the tables, a m/s
_GRID = np.arange(1201) / _A_METRE
_TOP = float(_GRID[-2])
_STAGE_ROWS = 5000
_ENSEMBLE_ROWS = 400_000
_TRUST = 0.6  # the share of the stages' effects that the ensemble starts from
_LEAST_SCATTER = 0.0005
_LAYERS = ("first", "second", "last", "last_bias")
_STEPS = 0.18  # times the number of rows to the power 0.75
_THIN = 3000  # with so few rows, effects count half


class MultistagePlus(MultistageNetwork, WithIntervals):
    """`multistage-plus`, the default: the stages of `multistage`, then an ensemble for what they miss.

    The ensemble also sees the weather around each row, where the table has it. Each member leaves out its own blocks of
    time, so every row has a held-out prediction. Those calibrate `predict_interval`.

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
        super().__init__(turbine, inputs, random_state, nodes, max_iterations, patience, device, verbose, log_dir)
        self.members = members
        self.effort = effort

    def forward(self, inputs: Array) -> Array:
        start, corrections = self._terms(inputs)
        power = self._total(inputs, start, corrections[:, 0].mean(0))
        # The tables are right only to rounding, and at the reference conditions nothing else may be left.
        away = sum((abs(inputs[i] - self.inputs_[i].reference) for i in range(1, self._seen)), 0 * inputs[0]) > 0
        power = library(inputs).where(away, self._adjusted(inputs, power), self._table("reference", inputs[0]))
        return sum(self._added_effects(inputs), power)

    def _parts(self, inputs: np.ndarray) -> FloatArray:
        """An input's effect is all that the model makes of it alone, the ensemble's share included."""

        def power_with(columns: Sequence[int]) -> FloatArray:
            some = by_input(self._at_reference(inputs[0]))
            some[columns] = inputs[columns]
            return self.forward(some).astype(float)

        conditions = [column for column in self._stages if column]
        reference, without_weather = power_with([]), power_with(conditions)
        effects = [power_with([column]) - reference for column in conditions]
        weather = [self.forward(inputs) - without_weather] if self._weather else []
        return np.array([reference, *effects, *weather, without_weather - reference - sum(effects)])

    def _part_names(self) -> list[str]:
        conditions = [self.inputs_[column].name for column in self._stages if column]
        return ["reference", *conditions, *(["weather"] if self._weather else []), "interactions"]

    @property
    def _seen(self) -> int:
        """The number of inputs that the ensemble sees. Stages that were added later are not among them."""
        return len(self.weights_["edges"])

    @property
    def _weather(self) -> list[int]:
        """The columns of the weather around a row, which have no stage."""
        return [column for column in range(1, self._seen) if f"stage{column}" not in self.weights_]

    def _added_effects(self, inputs: Array) -> list[Array]:
        return self._effects(inputs, range(self._seen, len(self.inputs_)))

    def _table(self, name: str, speed: Array) -> Array:
        xp, table, position = library(speed), self._stored(name, speed), speed.clip(0.0, _TOP) * _A_METRE
        below = xp.floor(position)
        index = xp.asarray(below, dtype=xp.int64)
        low, high = table[index], table[index + 1]
        return low + (high - low) * (position - below)

    def _staged(self, inputs: Array) -> tuple[Array, Array]:
        """Return the reference curve of the stages that the ensemble sees, and the sum of their effects."""
        columns = [column for column in self._stages if column < self._seen]
        curve = self._curve(inputs, columns[-1])
        return curve, sum(self._effects(inputs, columns), library(inputs).zeros_like(curve))

    def _features(self, inputs: Array) -> tuple[Array, Array]:
        """Return the power from which the ensemble starts, and its features."""
        curve, combined = self._staged(inputs)
        start = curve + _TRUST * combined
        hints = [3 * start, 0.3 * combined / self._table("scale", inputs[0])]
        return start, interaction.features(inputs, self.inputs_, self.weights_["edges"], self._weather, hints)

    def _terms(self, inputs: Array) -> tuple[Array, Array]:
        start, x = self._features(inputs)
        return start, interaction.outputs(x, *(self._stored(name, inputs) for name in _LAYERS))

    def _total(self, inputs: Array, start: Array, correction: Array) -> Array:
        """Return the corrected power, drawn towards the plain binned curve as far as the data is thin."""
        learnt = start + self._table("scale", inputs[0]) * correction
        plain = self._table("plain", self._normalised_speed(inputs))
        return plain + float(self.weights_["shrinkage"]) * (learnt - plain)

    def _adjusted(self, inputs: Array, power: Array) -> Array:
        return power + self._table("adjustment", inputs[0])

    def _normalised_speed(self, inputs: Array) -> Array:
        for column, known in enumerate(self.inputs_[: self._seen]):
            if known.name == "air_density" and self.turbine_.regulation == "pitch":
                return inputs[0] * (inputs[column] / known.reference) ** (1 / 3)
        return inputs[0]

    def _split(self, sample: Sample) -> tuple[BoolArray, BoolArray]:
        return split(sample.time, "blocked") if len(np.unique(sample.time)) >= 15 else super()._split(sample)

    def _folds(self, sample: Sample) -> IntArray:
        block = blocks(sample.time)
        return (block if block.max() >= self.members else np.arange(len(sample))) % self.members

    def _fit(self, sample: Sample) -> Weights:
        sample = sample.at_most(_ENSEMBLE_ROWS, self._seed())
        staged = [column for column, known in enumerate(self.inputs_) if column and known.name not in WEATHER]
        self.weights_ = self._train_stages(sample.at_most(_STAGE_ROWS, self._seed()), staged)
        self.weights_["edges"] = interaction.soft_bin_edges(sample.inputs)
        inputs = by_input(sample.inputs)
        curve, combined = self._staged(inputs)
        usual = _by_speed(sample, np.abs(sample.power - curve - combined))
        self.weights_["scale"] = np.maximum(usual, 0.15 * float(np.interp(sample.speed, _GRID, usual).mean()) + 1e-5)
        _, speed, power = binned(replace(sample, inputs=self._normalised_speed(inputs).astype(float)[:, None]))
        self.weights_["plain"] = np.interp(_GRID, speed, power).astype(np.float32)
        self.weights_["shrinkage"] = np.array(1 / (1 + (_THIN / len(sample)) ** 2))
        ceiling = ceiling_of(sample.speed, sample.power)
        self._train_ensemble(sample, inputs, ceiling)
        self._settle(sample, ceiling)
        return self.weights_

    def _train_ensemble(self, sample: Sample, inputs: np.ndarray, ceiling: float) -> None:
        from annpc.models.neural.interaction_training import Residuals, train_interaction

        (start, x), runner = self._features(inputs), self._runner()
        scale, gain = self._table("scale", inputs[0]), interaction.gains(self.inputs_, self._weather, hints=2)
        optional = interaction.weather_features(self._weather)
        centre = np.pad(x[: -1 - optional].mean(axis=1), (0, 1 + optional))
        x -= centre[:, None]
        x *= gain[:, None]
        data = Residuals(
            features=runner.tensor(x.T),
            target=runner.tensor((sample.power - start) / scale),
            floor=runner.tensor(-start / scale),
            ceiling=runner.tensor((ceiling - start) / scale),
            weight=runner.tensor(sample.weight * np.sqrt(scale / scale.mean())),
            fold=self._folds(sample),
            optional=optional,
        )
        steps = max(round(self.effort * _STEPS * len(sample) ** 0.75), 1)
        first, *others = train_interaction(data, self.members, steps, runner, self._seed())
        first = first * gain[:, None]  # fold the gains and the centring into the first layer
        first[:, -1] -= centre @ first
        self.weights_ |= dict(zip(_LAYERS, [first, *others], strict=True))

    def _settle(self, sample: Sample, ceiling: float) -> None:
        """Take out the bias that a robust loss leaves, and keep the reference curve from falling."""

        def ensemble(rows: FloatArray) -> FloatArray:
            inputs = by_input(rows)
            start, corrections = self._terms(inputs)
            return self._total(inputs, start, corrections[:, 0].mean(0))

        bias = _by_speed(sample, sample.power - in_chunks(ensemble, sample.inputs).clip(0, ceiling))
        raw = ensemble(self._at_reference(_GRID.clip(sample.speed.min(), sample.speed.max())))
        reference, rising = raw + bias, self.turbine_.speeds[1] + _GRID[1] >= _GRID
        bounded = reference[rising].clip(0, ceiling)
        evidence = np.convolve(np.histogram(sample.speed, _GRID)[0], np.ones(10), "same")[: len(bounded)]
        monotone = isotonic_regression(bounded, weights=evidence + 0.01).x
        reference[rising] = np.where(np.isclose(monotone, bounded, 0, 1e-9), reference[rising], monotone)
        self.weights_ |= {"reference": reference, "adjustment": reference - raw}

    def _calibrate(self, sample: Sample) -> FloatArray:
        """Learn the quantiles of the held-out errors, each over its predicted scatter, by wind speed."""
        self.weights_["extremes"] = extremes_of(sample, self.envelope_.ceiling)
        folded = np.column_stack([sample.inputs, self._folds(sample)])
        power, scatter = in_chunks(self._held_out, folded).T
        power = self.envelope_.apply(sample.speed, power)
        groups = _speed_groups(sample.speed, most=10, rows=400)
        ratios = (sample.power - power) / scatter
        members = [groups == group for group in np.unique(groups)]
        self.weights_["interval_speeds"] = np.array([np.median(sample.speed[rows]) for rows in members])
        self.weights_["interval_quantiles"] = np.array([np.quantile(ratios[rows], LEVELS) for rows in members])
        return power

    def _held_out(self, folded: FloatArray) -> FloatArray:
        """Return the power and the scatter of each row, by the member that never saw it."""
        inputs, member = by_input(folded[:, :-1]), folded[:, -1].astype(int)
        start, corrections = self._terms(inputs)
        own = corrections[member, :, np.arange(len(member))]
        power = sum(self._added_effects(inputs), self._adjusted(inputs, self._total(inputs, start, own[:, 0])))
        return np.column_stack([power, self._scatter(inputs[0], own[:, 1])]).astype(float)

    def _scatter(self, speed: np.ndarray, logarithm: np.ndarray) -> np.ndarray:
        return self._table("scale", speed) * np.exp(logarithm.clip(-3, 3))

    def _offsets(self, inputs: FloatArray, levels: tuple[float, float]) -> FloatArray:
        rows = by_input(inputs)
        scatter = self._scatter(rows[0], self._terms(rows)[1][:, 1].mean(axis=0))
        speeds, quantiles = self.weights_["interval_speeds"], self.weights_["interval_quantiles"]
        # On the plateau the scatter all but vanishes, yet the level itself moves a little from month to month.
        return scatter[:, None] * quantiles_at(inputs[:, 0], speeds, quantiles, levels) + _LEAST_SCATTER * ndtri(levels)


def _speed_groups(speed: FloatArray, most: int, rows: int) -> IntArray:
    """Number groups of equal size by speed. The windiest is split again, since it spans the knee and the plateau."""
    count = int(np.clip(len(speed) // rows, 1, most))
    shares = [
        *np.arange(1, count) / count,
        *(1 - share / count for share in (0.4, 0.1) if share * len(speed) / count > rows / 4),
    ]
    return np.searchsorted(np.quantile(speed, shares), speed)


def _by_speed(sample: Sample, values: FloatArray) -> np.ndarray:
    """Tabulate the mean of some values against wind speed."""
    _, speed, mean = group_means(_speed_groups(sample.speed, most=20, rows=200), sample.weight, sample.speed, values)
    return np.interp(_GRID, speed, mean).astype(np.float32)

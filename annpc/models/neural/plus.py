"""multistage-plus: the published stages, then an ensemble for what they miss. docs/models.md gives the reasons."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
import torch
from pydantic import Field, PositiveFloat, PositiveInt
from scipy.optimize import isotonic_regression
from scipy.special import ndtri
from torch import Tensor

from annpc.models.base import Weights, in_chunks
from annpc.models.envelope import ceiling_of
from annpc.models.intervals import LEVELS, WithIntervals, extremes_of, quantiles_at
from annpc.models.neural import interaction, stage
from annpc.models.neural.multistage import MultistageNetwork, as_tensor
from annpc.models.sample import Sample
from annpc.models.speed_curve import binned, group_means
from annpc.models.splits import blocks, split
from annpc.schema import BoolArray, FloatArray, IntArray
from annpc.turbine import Turbine

_GRID = np.arange(1201) / 20  # the speeds of the tables
_STAGE_ROWS = 12_000
_ENSEMBLE_ROWS = 400_000
_TRUST = 0.6  # the share of the stages' effects that the ensemble starts from
_LEAST_SCATTER = 0.0005
_LAYERS = ("first", "second", "last", "last_bias")
_STEPS = 0.4  # times the number of rows to the power 0.75
_THIN = 3000  # with so few rows, effects count half


class MultistagePlus(MultistageNetwork, WithIntervals):
    """Each of the `members` leaves out its own blocks of time, so every row has a held-out prediction.

    Those calibrate the intervals. `effort` multiplies the ensemble's training steps.
    """

    cross_fitted = True

    def __init__(
        self,
        turbine: Turbine | None = None,
        inputs: Sequence[str] | None = None,
        random_state: int | None = 0,
        nodes: PositiveInt = 4,
        max_iterations: PositiveInt = 15,
        patience: PositiveInt = 5,
        members: Annotated[int, Field(ge=2, le=15)] = 4,
        effort: PositiveFloat = 1.0,
        device: str = "cpu",
        verbose: bool = False,
        log_dir: str | None = None,
    ) -> None:
        super().__init__(turbine, inputs, random_state, nodes, max_iterations, patience, device, verbose, log_dir)
        self.members = members
        self.effort = effort

    def parts(self, inputs: Tensor) -> Tensor:
        effects, start, corrections = self._terms(inputs)
        reference = self._table("reference", inputs[0])
        total = self._total(inputs, start, corrections[:, 0].mean(dim=0)) + self._table("adjustment", inputs[0])
        effects[: self._seen - 1] = [float(self.weights_["shrinkage"]) * effect for effect in effects[: self._seen - 1]]
        # The tables are right only to rounding, and at the reference conditions nothing else may be left.
        references = torch.tensor([known.reference for known in self.inputs_[1 : self._seen]])
        away = (inputs[1 : self._seen] - references[:, None]).abs().sum(dim=0) > 0
        interactions = (total - reference - sum(effects[: self._seen - 1])) * away
        return torch.stack([reference, *effects, interactions])

    def _part_names(self) -> list[str]:
        return [*super()._part_names(), "interactions"]

    @property
    def _seen(self) -> int:
        """The number of inputs that the ensemble sees. Stages that were added later are not among them."""
        return len(self.weights_["edges"])

    def _table(self, name: str, speed: Tensor) -> Tensor:
        table, position = torch.from_numpy(self.weights_[name]), speed.clamp(0.0, _GRID[-2]) / _GRID[1]
        index = position.long()
        low, high = table.index_select(0, index), table.index_select(0, index + 1)
        return low + (high - low) * (position - index)

    def _staged(self, inputs: Tensor) -> tuple[list[Tensor], Tensor, Tensor]:
        """Return each stage's effect, the sum of those that the ensemble sees, and their reference curve."""
        last = self._seen - 1
        curve = stage.output(self._stage(last), stage.features(inputs, self.inputs_, last, at_reference=True))
        effects = [stage.effect(self._stage(i), inputs, self.inputs_, i) for i in range(1, len(self.inputs_))]
        return effects, sum(effects[:last], torch.zeros_like(curve)), curve

    def _features(self, inputs: Tensor) -> tuple[list[Tensor], Tensor, Tensor]:
        """Return the effects, the power from which the ensemble starts, and its features."""
        effects, combined, curve = self._staged(inputs)
        start = curve + _TRUST * combined
        hints = [3 * start, 0.3 * combined / self._table("scale", inputs[0])]
        edges = torch.from_numpy(self.weights_["edges"])
        return effects, start, interaction.features(inputs, self.inputs_, edges, hints)

    def _terms(self, inputs: Tensor) -> tuple[list[Tensor], Tensor, Tensor]:
        effects, start, x = self._features(inputs)
        return effects, start, interaction.outputs(x, *(torch.from_numpy(self.weights_[name]) for name in _LAYERS))

    def _total(self, inputs: Tensor, start: Tensor, correction: Tensor) -> Tensor:
        """Return the corrected power, drawn towards the plain binned curve as far as the data is thin."""
        learnt = start + self._table("scale", inputs[0]) * correction
        plain = self._table("plain", self._normalised_speed(inputs))
        return plain + float(self.weights_["shrinkage"]) * (learnt - plain)

    def _normalised_speed(self, inputs: Tensor) -> Tensor:
        for values, known in zip(inputs, self.inputs_[: self._seen], strict=False):
            if known.name == "air_density" and self.turbine_.regulation == "pitch":
                return inputs[0] * (values / known.reference) ** (1 / 3)
        return inputs[0]

    def _split(self, sample: Sample) -> tuple[BoolArray, BoolArray]:
        return split(sample.time, "blocked") if len(np.unique(sample.time)) >= 15 else super()._split(sample)

    def _folds(self, sample: Sample) -> IntArray:
        block = blocks(sample.time)
        return (block if block.max() >= self.members else np.arange(len(sample))) % self.members

    def _fit(self, sample: Sample) -> Weights:
        sample = sample.at_most(_ENSEMBLE_ROWS, self._seed())
        self.weights_ = super()._fit(sample.at_most(_STAGE_ROWS, self._seed()))
        self.weights_["edges"] = interaction.soft_bin_edges(sample.inputs)
        inputs = as_tensor(sample.inputs.T)
        _, combined, curve = self._staged(inputs)
        usual = _by_speed(sample, np.abs(sample.power - (curve + combined).numpy()))
        self.weights_["scale"] = np.maximum(usual, 0.15 * float(np.interp(sample.speed, _GRID, usual).mean()) + 1e-5)
        _, speed, power = binned(replace(sample, inputs=self._normalised_speed(inputs).double().numpy()[:, None]))
        self.weights_["plain"] = np.interp(_GRID, speed, power).astype(np.float32)
        self.weights_["shrinkage"] = np.array(1 / (1 + (_THIN / len(sample)) ** 2))
        ceiling = ceiling_of(sample.speed, sample.power)
        self._train_ensemble(sample, inputs, ceiling)
        self._settle(sample, ceiling)
        return self.weights_

    def _train_ensemble(self, sample: Sample, inputs: Tensor, ceiling: float) -> None:
        from annpc.models.neural.interaction_training import Residuals, train_interaction

        _, start, x = self._features(inputs)
        scale, gain = self._table("scale", inputs[0]), interaction.gains(self.inputs_, hints=2)
        centre = torch.cat([x[:-1].mean(dim=1), torch.zeros(1)])
        data = Residuals(
            features=x.sub_(centre[:, None]).mul_(gain[:, None]).T.contiguous(),
            target=(as_tensor(sample.power) - start) / scale,
            floor=-start / scale,
            ceiling=(ceiling - start) / scale,
            weight=as_tensor(sample.weight) * (scale / scale.mean()).sqrt(),
            fold=torch.from_numpy(self._folds(sample)),
        )
        steps = max(round(self.effort * _STEPS * len(sample) ** 0.75), 1)
        first, *others = train_interaction(data, self.members, steps, self._runner(), self._seed())
        first = first * gain[:, None]  # fold the gains and the centring into the first layer
        first[:, -1] -= centre @ first
        self.weights_ |= {name: layer.numpy() for name, layer in zip(_LAYERS, [first, *others], strict=True)}

    def _settle(self, sample: Sample, ceiling: float) -> None:
        """Take out the bias that a robust loss leaves, and keep the reference curve from falling."""

        def ensemble(rows: FloatArray) -> FloatArray:
            inputs = as_tensor(rows.T)
            _, start, corrections = self._terms(inputs)
            return self._total(inputs, start, corrections[:, 0].mean(dim=0)).numpy()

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
        inputs, member = as_tensor(folded[:, :-1].T), torch.from_numpy(folded[:, -1].astype(np.int64))
        effects, start, corrections = self._terms(inputs)
        own = corrections[member, :, torch.arange(len(member))]
        power = self._total(inputs, start, own[:, 0]) + self._table("adjustment", inputs[0])
        power = sum(effects[self._seen - 1 :], power)
        return torch.stack([power, self._scatter(inputs[0], own[:, 1])], dim=1).double().numpy()

    def _scatter(self, speed: Tensor, logarithm: Tensor) -> Tensor:
        return self._table("scale", speed) * logarithm.clamp(-3, 3).exp()

    def _offsets(self, inputs: FloatArray, levels: tuple[float, float]) -> FloatArray:
        rows = as_tensor(inputs.T)
        scatter = self._scatter(rows[0], self._terms(rows)[2][:, 1].mean(dim=0)).numpy()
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

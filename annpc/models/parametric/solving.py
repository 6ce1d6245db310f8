"""Finds the parameters of one formula for one or many sets of points, with an optimiser that is chosen by name."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from annpc.models.parametric.definitions import Definition
from annpc.models.sample import Sample
from annpc.models.speed_curve import group_means
from annpc.models.threads import fitting_threads
from annpc.optim.evolution import evolutionary_programming, genetic_algorithm
from annpc.optim.interior_search import interior_search
from annpc.optim.population import SearchSpace
from annpc.optim.problem import Loss, Problem
from annpc.optim.projected import descend, polish
from annpc.optim.scipy_solvers import differential_evolution, trust_region
from annpc.optim.swarm import particle_swarm
from annpc.schema import FloatArray, bin_index

Optimiser = Literal[
    "projected",
    "projected-unpolished",
    "stir",
    "isa",
    "differential-evolution",
    "genetic-algorithm",
    "evolutionary-programming",
    "particle-swarm",
]
_POPULATION_METHODS = {
    "isa": interior_search,
    "genetic-algorithm": genetic_algorithm,
    "evolutionary-programming": evolutionary_programming,
    "particle-swarm": particle_swarm,
}


@dataclass(frozen=True)
class SolverSettings:
    """The effort of a fit, and how finely its rows are merged."""

    #: Starts of the optimiser "projected". With 10, a few of windpowerlib's 67 curves end in a local minimum.
    projected_starts: int = 30
    #: Starts, or runs of a population, of the other optimisers.
    other_starts: int = 10
    #: Steps of gradient descent that bring a start close enough to a minimum for Gauss-Newton steps.
    descent_steps: int = 100
    #: Steps of gradient descent where none of those follow.
    unpolished_descent_steps: int = 1000

    #: m/s. For the squared loss, rows are merged in bins of this width, over which a power curve is almost straight.
    speed_bin: float = 0.05
    #: m/s. For the other losses, the bins are wider, since each is split by power too.
    coarse_speed_bin: float = 0.2
    #: Share of rated power: the height of those cells.
    power_bin: float = 0.005


SETTINGS = SolverSettings()
_CELLS_PER_SPEED_BIN = 1000  # more than there are bins of power, so that each cell has a number of its own


@dataclass(frozen=True)
class Points:
    """Weighted points to fit a curve to, with the turbine's speeds that bound its parameters."""

    weight: FloatArray
    speed: FloatArray  # m/s, as are the two speeds below
    power: FloatArray  # a share of rated
    cut_in: float
    rated_speed: float


def default_starts(optimiser: Optimiser) -> int:
    return SETTINGS.projected_starts if optimiser == "projected" else SETTINGS.other_starts


def merge_rows(sample: Sample, loss: Loss) -> list[FloatArray]:
    """Return the weight, mean speed and mean power of small groups of rows, so that more rows take no longer to fit.

    The squared loss needs only the mean power at each speed. The others need the spread of power too.
    """
    if loss.name == "squared":
        cells = bin_index(sample.speed, SETTINGS.speed_bin)
    else:
        speed_bins = bin_index(sample.speed, SETTINGS.coarse_speed_bin)
        cells = speed_bins * _CELLS_PER_SPEED_BIN + bin_index(sample.power, SETTINGS.power_bin)
    return group_means(cells, sample.weight, sample.speed, sample.power)


@fitting_threads()
def solve(
    definition: Definition, sets: Sequence[Points], optimiser: Optimiser, loss: Loss, starts: int, seed: int
) -> FloatArray:
    """Return the parameters that each start ended at, as (sets, starts, parameters), the best of each set first."""
    low, high, start_low, start_high = _parameter_ranges(definition, sets)
    problem = _problem(definition, sets, low, high, loss)
    generator = torch.Generator().manual_seed(seed)
    scale = start_high - start_low
    initial = start_low + scale * torch.rand(starts, low.shape[-1], generator=generator, dtype=torch.float64)
    match optimiser:
        case "projected":
            descended = descend(problem, initial, scale, steps=SETTINGS.descent_steps)
            found = polish(problem, descended, scale)
        case "projected-unpolished":
            found = descend(problem, initial, scale, steps=SETTINGS.unpolished_descent_steps)
        case "stir":
            found = trust_region(problem, initial, scale)
        case "differential-evolution":
            found = differential_evolution(problem, seed)
        case _:
            found = _POPULATION_METHODS[optimiser](SearchSpace(problem, generator, runs=starts))
    return problem.best(found, count=starts).numpy()


def _parameter_ranges(definition: Definition, sets: Sequence[Points]) -> tuple[Tensor, ...]:
    """Return the lower and upper bounds, and the lowest and highest starts, each as (sets, 1, parameters)."""
    table = []
    for points in sets:
        ranges = definition.ranges(points.cut_in, points.rated_speed).values()
        table.append([(each.low, each.high, *each.starts) for each in ranges])
    return torch.tensor(table, dtype=torch.float64).unsqueeze(1).unbind(-1)


def _problem(definition: Definition, sets: Sequence[Points], low: Tensor, high: Tensor, loss: Loss) -> Problem:
    """Put the sets into one batch for the optimisers."""
    cut_in = torch.tensor([points.cut_in for points in sets], dtype=torch.float64).view(-1, 1, 1)
    rated_speed = torch.tensor([points.rated_speed for points in sets], dtype=torch.float64).view(-1, 1, 1)

    def curve(speed: Tensor, parameters: list[Tensor]) -> Tensor:
        return definition.function(speed, (cut_in, rated_speed), *parameters)

    def curve_and_slopes(speed: Tensor, parameters: list[Tensor]) -> tuple[Tensor, list[Tensor]]:
        assert definition.function_and_slopes is not None
        return definition.function_and_slopes(speed, (cut_in, rated_speed), *parameters)

    weight = _padded([points.weight for points in sets])
    return Problem(
        curve=curve,
        x=_padded([points.speed for points in sets]),
        y=_padded([points.power for points in sets]),
        weight=weight / weight.sum(-1, keepdim=True),
        low=low,
        high=high,
        loss=loss,
        curve_and_slopes=curve_and_slopes if definition.function_and_slopes else None,
    )


def _padded(arrays: Sequence[FloatArray]) -> Tensor:
    """Stack one array for each set as (sets, 1, points), with zeros after the shorter ones."""
    return pad_sequence([torch.tensor(array) for array in arrays], batch_first=True).unsqueeze(1)

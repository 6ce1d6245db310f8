"""Fitting one definition to one or many sets of points, with an optimiser chosen by name."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from annpc.models.parametric.definitions import Definition
from annpc.models.sample import Sample
from annpc.models.speed_curve import group_means
from annpc.optim.evolution import evolutionary_programming, genetic_algorithm
from annpc.optim.interior_search import interior_search
from annpc.optim.population import SearchSpace
from annpc.optim.problem import Loss, Problem
from annpc.optim.projected import descend, polish
from annpc.optim.scipy_solvers import differential_evolution, trust_region
from annpc.optim.swarm import particle_swarm
from annpc.schema import FloatArray, bin_index

BATCHED_STARTS = 30  # with 10, a few of the 67 public curves end in a local minimum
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
_BY_POPULATION = {
    "isa": interior_search,
    "genetic-algorithm": genetic_algorithm,
    "evolutionary-programming": evolutionary_programming,
    "particle-swarm": particle_swarm,
}


@dataclass(frozen=True)
class Points:
    weight: FloatArray
    speed: FloatArray
    power: FloatArray  # a share of rated
    cut_in: float
    rated_speed: float


def condense(sample: Sample, loss: Loss) -> list[FloatArray]:
    """Merge rows that a smooth curve cannot tell apart, so that a fit costs the same for any number.

    A squared loss needs only the mean power at each speed; the others need its spread too.
    """
    if loss.name == "squared":
        cells = bin_index(sample.speed, 0.05)
    else:
        cells = bin_index(sample.speed, 0.2) * 1000 + bin_index(sample.power, 0.005)
    return group_means(cells, sample.weight, sample.speed, sample.power)


def solve(
    definition: Definition, sets: Sequence[Points], optimiser: Optimiser, loss: Loss, starts: int, seed: int
) -> FloatArray:
    """Return parameters as (sets, starts, parameters), the best of each set first."""

    def padded(name: str) -> Tensor:
        return pad_sequence([torch.tensor(getattr(points, name)) for points in sets], True).unsqueeze(1)

    ranges = [definition.ranges(points.cut_in, points.rated_speed).values() for points in sets]
    table = [[(r.low, r.high, r.start_low, r.start_high) for r in row] for row in ranges]
    low, high, start_low, start_high = torch.tensor(table, dtype=torch.float64).unsqueeze(1).unbind(-1)
    ends = torch.tensor([[[[p.cut_in, p.rated_speed]]] for p in sets], dtype=torch.float64).unbind(-1)
    weight = padded("weight")
    problem = Problem(
        lambda v, parameters: definition.function(v, ends, *parameters),
        padded("speed"),
        padded("power"),
        weight / weight.sum(-1, keepdim=True),
        low,
        high,
        loss,
    )
    generator, scale = torch.Generator().manual_seed(seed), start_high - start_low
    first = start_low + scale * torch.rand(starts, low.shape[-1], generator=generator, dtype=torch.float64)
    match optimiser:
        case "projected":
            found = polish(problem, descend(problem, first, scale, steps=100), scale)
        case "projected-unpolished":
            found = descend(problem, first, scale, steps=1000)
        case "stir":
            found = trust_region(problem, first, scale)
        case "differential-evolution":
            found = differential_evolution(problem, seed)
        case _:
            found = _BY_POPULATION[optimiser](SearchSpace(problem, generator, runs=starts))
    return problem.best(found, starts).numpy()

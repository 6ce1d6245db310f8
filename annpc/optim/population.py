"""What the population methods share. All members of all runs of all sets are evaluated as one batch."""

from dataclasses import dataclass

import torch
from torch import Tensor

from annpc.optim.problem import Problem


@dataclass(frozen=True)
class SearchSpace:
    """A population is (sets, runs, members, parameters), and its costs are (sets, runs, members, 1)."""

    problem: Problem
    generator: torch.Generator
    runs: int
    members: int = 20
    iterations: int = 150  # Agwa's budget, which all methods get

    @property
    def low(self) -> Tensor:
        return self.problem.low.unsqueeze(1)

    @property
    def span(self) -> Tensor:
        return (self.problem.high - self.problem.low).unsqueeze(1)

    def uniform(self, a_member: int | None = None) -> Tensor:
        """Draw from 0 to 1 for each member: so many numbers, or else one a parameter."""
        shape = (len(self.low), self.runs, self.members, a_member or self.low.shape[-1])
        return torch.rand(shape, generator=self.generator, dtype=self.low.dtype)

    def normal(self, like: Tensor) -> Tensor:
        return torch.randn(like.shape, generator=self.generator, dtype=like.dtype)

    def scattered(self) -> Tensor:
        return self.low + self.span * self.uniform()

    def within(self, population: Tensor) -> Tensor:
        return population.clamp(self.low, self.low + self.span)

    def costs(self, population: Tensor) -> Tensor:
        return self.problem.costs(population.flatten(1, 2)).view(*population.shape[:3], 1)


def picked(values: Tensor, members: Tensor) -> Tensor:
    return values.take_along_dim(members, dim=2)


def leader(population: Tensor, costs: Tensor) -> Tensor:
    """Return the best member of each run, as a population of one."""
    return picked(population, costs.argmin(dim=2, keepdim=True))

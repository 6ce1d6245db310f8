"""Random draws, bounds and costs for the optimisers that improve a population of candidates.

All members of all runs of all data sets are evaluated as one batch. A population has the shape
(sets, runs, members, parameters), and its costs have the shape (sets, runs, members, 1).
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from annpc.optim.problem import Problem

#: The dimension of a population along which its members lie.
MEMBER_DIM = 2


@dataclass(frozen=True)
class SearchSpace:
    """A problem, with the random generator and the budget of a search."""

    problem: Problem
    generator: torch.Generator
    #: Independent searches for each data set.
    runs: int
    #: The members and the iterations are those of Agwa (2020). All methods get the same, so that they can be compared.
    members: int = 20
    iterations: int = 150

    @property
    def low(self) -> Tensor:
        """Each parameter's lower bound."""
        return self.problem.low.unsqueeze(1)

    @property
    def span(self) -> Tensor:
        """The distance between each parameter's bounds."""
        return (self.problem.high - self.problem.low).unsqueeze(1)

    def uniform(self, per_member: int | None = None) -> Tensor:
        """Draw so many numbers from 0 to 1 for each member; by default, one for each parameter."""
        sets, _, parameters = self.problem.low.shape
        shape = (sets, self.runs, self.members, per_member or parameters)
        return torch.rand(shape, generator=self.generator, dtype=self.low.dtype)

    def normal_like(self, values: Tensor) -> Tensor:
        """Draw from the standard normal distribution, in the shape of `values`."""
        return torch.randn(values.shape, generator=self.generator, dtype=values.dtype)

    def random_population(self) -> Tensor:
        """Draw a population evenly from within the bounds."""
        return self.low + self.span * self.uniform()

    def clip(self, population: Tensor) -> Tensor:
        """Move each parameter that is out of bounds onto the nearer bound."""
        return population.clamp(self.low, self.low + self.span)

    def costs(self, population: Tensor) -> Tensor:
        candidates = population.flatten(1, MEMBER_DIM)
        return self.problem.costs(candidates).view(*population.shape[:-1], 1)


def take_members(values: Tensor, member_numbers: Tensor) -> Tensor:
    """Return the values of these members, from each run."""
    return values.take_along_dim(member_numbers, dim=MEMBER_DIM)


def best_member(population: Tensor, costs: Tensor) -> Tensor:
    """Return the member of each run that costs least, as a population of one."""
    return take_members(population, costs.argmin(dim=MEMBER_DIM, keepdim=True))

"""The interior search algorithm, as Agwa (2020) applies it."""

import torch
from torch import Tensor

from annpc.optim.problem import Problem


@torch.no_grad()
def interior_search(
    problem: Problem, generator: torch.Generator, runs: int = 1, members: int = 20, iterations: int = 150
) -> Tensor:
    """Return the best member of each independent run. All members of all runs are evaluated as one batch."""
    low, span = problem.low.unsqueeze(1), (problem.high - problem.low).unsqueeze(1)
    shape = (len(low), runs, members, low.shape[-1])

    def uniform(*size: int) -> Tensor:
        return torch.rand(size, generator=generator, dtype=low.dtype)

    def evaluate(population: Tensor) -> Tensor:
        return problem.costs(population.flatten(1, 2)).view(*shape[:3], 1)

    population = low + span * uniform(*shape)
    costs = evaluate(population)
    for iteration in range(1, iterations + 1):
        leader = costs.argmin(dim=2, keepdim=True)
        best = population.take_along_dim(leader, dim=2)
        # The room from which new members are drawn shrinks to the population's own bounds.
        bottom, top = population.amin(dim=2, keepdim=True), population.amax(dim=2, keepdim=True)
        composed = bottom + (top - bottom) * uniform(*shape)
        mirror = torch.lerp(best, population, uniform(*shape[:3], 1))
        trial = torch.where(uniform(*shape[:3], 1) <= iteration / iterations, 2 * mirror - population, composed)
        walk = best + 0.01 * span * torch.randn(best.shape, generator=generator, dtype=low.dtype)
        trial = torch.where(torch.arange(members).view(-1, 1) == leader, walk, trial).clamp(low, low + span)
        trial_costs = evaluate(trial)
        population = torch.where(trial_costs < costs, trial, population)
        costs = torch.minimum(trial_costs, costs)
    return population.take_along_dim(costs.argmin(dim=2, keepdim=True), dim=2).squeeze(2)

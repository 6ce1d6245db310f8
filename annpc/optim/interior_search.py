"""The interior search algorithm, as Agwa (2020) applies it."""

import torch
from torch import Tensor

from annpc.optim.population import SearchSpace, leader


def interior_search(arena: SearchSpace) -> Tensor:
    """Return the best member of each run."""
    population = arena.scattered()
    costs = arena.costs(population)
    for iteration in range(1, arena.iterations + 1):
        best, is_best = leader(population, costs), torch.arange(arena.members).view(-1, 1) == costs.argmin(2, True)
        # The room from which new members are drawn shrinks to the population's own bounds.
        bottom, top = population.amin(dim=2, keepdim=True), population.amax(dim=2, keepdim=True)
        composed = bottom + (top - bottom) * arena.uniform()
        mirror = torch.lerp(best, population, arena.uniform(1))
        trial = torch.where(arena.uniform(1) <= iteration / arena.iterations, 2 * mirror - population, composed)
        trial = arena.within(torch.where(is_best, best + 0.01 * arena.span * arena.normal(best), trial))
        trial_costs = arena.costs(trial)
        population = torch.where(trial_costs < costs, trial, population)
        costs = torch.minimum(trial_costs, costs)
    return leader(population, costs).squeeze(2)

"""A genetic algorithm and evolutionary programming. Each returns the best member of each run."""

import torch
from torch import Tensor

from annpc.optim.population import SearchSpace, leader, picked

_BLEND = 0.5  # how far beyond its parents a child may lie, as a share of their distance (Eshelman and Schaffer, 1993)
_FIRST_STEP = 0.1  # of a mutation, as a share of the bounds' span
_OPPONENTS = 10  # as Yao, Liu and Lin (1999) have it


def genetic_algorithm(arena: SearchSpace) -> Tensor:
    """Tournaments of two, blend crossover, and a shrinking mutation of one gene a child. The best always survives."""
    population = arena.scattered()
    costs = arena.costs(population)

    def parents() -> Tensor:
        one, other = ((arena.members * arena.uniform(1)).long() for _ in range(2))
        return picked(population, torch.where(picked(costs, one) <= picked(costs, other), one, other))

    for iteration in range(arena.iterations):
        children = torch.lerp(parents(), parents(), (1 + 2 * _BLEND) * arena.uniform() - _BLEND)
        step = _FIRST_STEP * (1 - iteration / arena.iterations) ** 2 * arena.span
        mutated = arena.uniform() < 1 / children.shape[-1]
        children = arena.within(children + mutated * step * arena.normal(children))
        children[:, :, :1] = leader(population, costs)
        population, costs = children, arena.costs(children)
    return leader(population, costs).squeeze(2)


def evolutionary_programming(arena: SearchSpace) -> Tensor:
    """Each member has one child by mutation alone, with steps that evolve too. Those that win most bouts survive."""
    population = arena.scattered()
    costs, steps = arena.costs(population), (_FIRST_STEP * arena.span).expand_as(population)
    genes = population.shape[-1]
    for _ in range(arena.iterations):
        change = arena.normal(costs) / (2 * genes) ** 0.5 + arena.normal(steps) / (2 * genes**0.5) ** 0.5
        child_steps = (steps * change.exp()).clamp(1e-4 * arena.span, arena.span)
        children = arena.within(population + child_steps * arena.normal(population))
        pairs = (population, children), (steps, child_steps), (costs, arena.costs(children))
        population, steps, costs = (torch.cat(pair, dim=2) for pair in pairs)
        opponents = (2 * arena.members * torch.cat([arena.uniform(_OPPONENTS) for _ in range(2)], dim=2)).long()
        wins = (costs <= picked(costs, opponents)).sum(dim=3, keepdim=True) + (costs == costs.amin(2, True))
        survivors = wins.argsort(dim=2, descending=True, stable=True)[:, :, : arena.members]
        population, steps, costs = (picked(each, survivors) for each in (population, steps, costs))
    return leader(population, costs).squeeze(2)

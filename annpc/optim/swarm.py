"""Particle swarm optimisation, with the constriction of Clerc and Kennedy (2002)."""

import torch
from torch import Tensor

from annpc.optim.population import SearchSpace, leader

_INERTIA, _PULL = 0.7298, 1.49618


def particle_swarm(arena: SearchSpace) -> Tensor:
    """Return the best place that each run has found. A particle that meets a bound turns back at half its speed."""
    position = best = arena.scattered()
    velocity, costs = (arena.scattered() - position) / 2, arena.costs(position)
    for _ in range(arena.iterations):
        pulls = arena.uniform() * (best - position) + arena.uniform() * (leader(best, costs) - position)
        velocity = _INERTIA * velocity + _PULL * pulls
        free = position + velocity
        position = arena.within(free)
        velocity = torch.where(position == free, velocity, -velocity / 2)
        found = arena.costs(position)
        best, costs = torch.where(found < costs, position, best), torch.minimum(found, costs)
    return leader(best, costs).squeeze(2)

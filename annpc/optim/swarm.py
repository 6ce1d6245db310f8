"""Fits curves within bounds by particle swarm optimisation, with the constriction of Clerc and Kennedy (2002)."""

import torch
from torch import Tensor

from annpc.optim.population import MEMBER_DIM, SearchSpace, best_member

#: Share of its velocity that a particle keeps in each iteration.
INERTIA = 0.7298
#: The strongest pull towards a particle's own best position, and towards the swarm's.
ACCELERATION = 1.49618


def particle_swarm(space: SearchSpace) -> Tensor:
    """Return the best position that each run has found. A particle that meets a bound turns back at half its speed."""
    position = space.random_population()
    velocity = (space.random_population() - position) / 2
    own_best = position
    own_best_costs = space.costs(position)
    for _ in range(space.iterations):
        to_own_best = space.uniform() * (own_best - position)
        to_swarm_best = space.uniform() * (best_member(own_best, own_best_costs) - position)
        velocity = INERTIA * velocity + ACCELERATION * (to_own_best + to_swarm_best)
        unbounded = position + velocity
        position = space.clip(unbounded)
        velocity = torch.where(position == unbounded, velocity, -velocity / 2)

        costs = space.costs(position)
        own_best = torch.where(costs < own_best_costs, position, own_best)
        own_best_costs = torch.minimum(costs, own_best_costs)
    return best_member(own_best, own_best_costs).squeeze(MEMBER_DIM)

"""Fits curves within bounds by the interior search algorithm.

It follows Agwa (2020), "Interior Search Optimization Algorithm for Modeling Power Curve of Wind Turbine".
"""

import torch
from torch import Tensor

from annpc.optim.population import MEMBER_DIM, SearchSpace, best_member

#: Share of the bounds' span: the standard deviation of the best member's random step, which searches close to it.
RANDOM_WALK_STEP = 0.01


def interior_search(space: SearchSpace) -> Tensor:
    """Return the best member of each run.

    In each iteration every member tries one new position, and moves there if it costs less. The best member takes a
    small random step. Each other member is either drawn anew, or reflected in a point between it and the best. The
    share that is reflected rises from none to all over the iterations.
    """
    population = space.random_population()
    costs = space.costs(population)
    member_numbers = torch.arange(space.members).view(-1, 1)
    for iteration in range(1, space.iterations + 1):
        best = best_member(population, costs)
        is_best = member_numbers == costs.argmin(dim=MEMBER_DIM, keepdim=True)

        # New members are drawn within the population's own range, which shrinks as it converges.
        lowest = population.amin(dim=MEMBER_DIM, keepdim=True)
        highest = population.amax(dim=MEMBER_DIM, keepdim=True)
        redrawn = lowest + (highest - lowest) * space.uniform()
        mirror = torch.lerp(best, population, space.uniform(per_member=1))
        reflected = 2 * mirror - population
        is_reflected = space.uniform(per_member=1) <= iteration / space.iterations
        near_best = best + RANDOM_WALK_STEP * space.span * space.normal_like(best)

        trial = torch.where(is_reflected, reflected, redrawn)
        trial = space.clip(torch.where(is_best, near_best, trial))
        trial_costs = space.costs(trial)
        population = torch.where(trial_costs < costs, trial, population)
        costs = torch.minimum(trial_costs, costs)
    return best_member(population, costs).squeeze(MEMBER_DIM)

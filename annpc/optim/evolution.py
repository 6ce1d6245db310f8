"""Fits curves within bounds by a genetic algorithm, or by evolutionary programming."""

import torch
from torch import Tensor

from annpc.optim.population import MEMBER_DIM, SearchSpace, best_member, take_members

#: Share of its parents' distance by which a child may lie beyond them (Eshelman and Schaffer, 1993).
BLEND_MARGIN = 0.5
#: Share of the bounds' span: the standard deviation of a mutation at the start.
INITIAL_MUTATION_STEP = 0.1
#: Share of the bounds' span. A step that evolves may not become smaller, or its member would stop moving.
MIN_MUTATION_STEP = 1e-4
#: Members with which each is compared in the selection of evolutionary programming (Yao, Liu and Lin, 1999).
OPPONENTS = 10


def genetic_algorithm(space: SearchSpace) -> Tensor:
    """Return the best member of each run.

    Each child is a random blend of two parents, in which on average one parameter is mutated, by a step that shrinks
    to zero over the iterations. The best member always survives.
    """
    population = space.random_population()
    costs = space.costs(population)
    parameters = population.shape[-1]
    for iteration in range(space.iterations):
        first_parents = _tournament_winners(space, population, costs)
        second_parents = _tournament_winners(space, population, costs)
        blend = (1 + 2 * BLEND_MARGIN) * space.uniform() - BLEND_MARGIN
        children = torch.lerp(first_parents, second_parents, blend)

        step = INITIAL_MUTATION_STEP * (1 - iteration / space.iterations) ** 2 * space.span
        is_mutated = space.uniform() < 1 / parameters
        children = space.clip(children + is_mutated * step * space.normal_like(children))

        children[:, :, :1] = best_member(population, costs)
        population = children
        costs = space.costs(children)
    return best_member(population, costs).squeeze(MEMBER_DIM)


def _tournament_winners(space: SearchSpace, population: Tensor, costs: Tensor) -> Tensor:
    """Return a population in which each member is the better of two that were drawn at random."""
    first = (space.members * space.uniform(per_member=1)).long()
    second = (space.members * space.uniform(per_member=1)).long()
    first_wins = take_members(costs, first) <= take_members(costs, second)
    return take_members(population, torch.where(first_wins, first, second))


def evolutionary_programming(space: SearchSpace) -> Tensor:
    """Return the best member of each run.

    Each member has one child, by mutation alone. The sizes of the mutations are inherited, and mutate too. Half of all
    parents and children survive.
    """
    population = space.random_population()
    costs = space.costs(population)
    steps = (INITIAL_MUTATION_STEP * space.span).expand_as(population)
    parameters = population.shape[-1]
    for _ in range(space.iterations):
        # The steps change by a log-normal factor: one part for the whole member, and one for each parameter.
        common_change = space.normal_like(costs) / (2 * parameters) ** 0.5
        own_change = space.normal_like(steps) / (2 * parameters**0.5) ** 0.5
        child_steps = steps * (common_change + own_change).exp()
        child_steps = child_steps.clamp(MIN_MUTATION_STEP * space.span, space.span)
        children = space.clip(population + child_steps * space.normal_like(population))

        all_members = torch.cat([population, children], dim=MEMBER_DIM)
        all_steps = torch.cat([steps, child_steps], dim=MEMBER_DIM)
        all_costs = torch.cat([costs, space.costs(children)], dim=MEMBER_DIM)
        survivors = _survivors(space, all_costs)
        population = take_members(all_members, survivors)
        steps = take_members(all_steps, survivors)
        costs = take_members(all_costs, survivors)
    return best_member(population, costs).squeeze(MEMBER_DIM)


def _survivors(space: SearchSpace, costs: Tensor) -> Tensor:
    """Return the numbers of those parents and children that beat most of their random opponents.

    The best gets one more win, so that it cannot be lost in a tie.
    """
    draws = torch.cat([space.uniform(OPPONENTS), space.uniform(OPPONENTS)], dim=MEMBER_DIM)  # for parents and children
    opponents = (2 * space.members * draws).long()
    wins = (costs <= take_members(costs, opponents)).sum(dim=-1, keepdim=True)
    is_best = costs == costs.amin(dim=MEMBER_DIM, keepdim=True)
    ranking = (wins + is_best).argsort(dim=MEMBER_DIM, descending=True, stable=True)
    return ranking[:, :, : space.members]

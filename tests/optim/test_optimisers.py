"""Tests of the optimisers, on small problems whose solution is known."""

import numpy as np
import pytest
import torch
from scipy.linalg import polar

from annpc.optim.evolution import evolutionary_programming, genetic_algorithm
from annpc.optim.interior_search import interior_search
from annpc.optim.levenberg_marquardt import LevenbergMarquardt
from annpc.optim.muon import orthogonalised
from annpc.optim.population import SearchSpace
from annpc.optim.problem import Loss, Problem
from annpc.optim.projected import descend, polish
from annpc.optim.swarm import particle_swarm


def straight_line_problem(*lines):
    """Return the fit of intercept + slope·x to each (intercept, slope), with the slope bounded to 2 at most."""
    x = torch.linspace(0, 1, 11, dtype=torch.float64)
    sets = len(lines)
    return Problem(
        curve=lambda x, parameters: parameters[0] + parameters[1] * x,
        x=x.expand(sets, 1, -1),
        y=torch.stack([intercept + slope * x for intercept, slope in lines]).unsqueeze(1),
        weight=torch.full((sets, 1, 11), 1 / 11, dtype=torch.float64),
        low=torch.tensor([-5, -5], dtype=torch.float64).expand(sets, 1, -1),
        high=torch.tensor([5, 2], dtype=torch.float64).expand(sets, 1, -1),
        loss=Loss(),
    )


def test_levenberg_marquardt_solves_rosenbrock():
    point = torch.tensor([-1.2, 1.0], dtype=torch.float64)
    optimiser = LevenbergMarquardt(point)

    def residuals(p=point):
        return torch.stack([10 * (p[1] - p[0] ** 2), 1 - p[0]])

    def normal_equations():
        jacobian = torch.autograd.functional.jacobian(residuals, point)
        return jacobian.T @ jacobian, jacobian.T @ residuals()

    def loss():
        return float(residuals().square().sum())

    losses = [optimiser.step(loss, normal_equations) for _ in range(80)]
    assert losses == sorted(losses, reverse=True)
    assert optimiser.converged
    assert point.tolist() == pytest.approx([1, 1])


def test_a_bound_holds_and_the_other_parameter_adapts():
    problem = straight_line_problem((0, 3))
    start = torch.zeros_like(problem.low)
    scale = torch.ones_like(problem.low)
    found = polish(problem, descend(problem, start, scale, steps=20), scale)
    assert found.flatten().tolist() == pytest.approx([0.5, 2], abs=1e-4)


def test_orthogonalising_approaches_the_polar_factor():
    matrix = np.random.default_rng(0).normal(size=(12, 4))
    assert orthogonalised(torch.tensor(matrix)[None])[0].numpy() == pytest.approx(polar(matrix)[0], abs=0.25)


@pytest.mark.parametrize("search", [interior_search, genetic_algorithm, evolutionary_programming, particle_swarm])
def test_a_population_finds_the_bounded_optimum_of_each_set(search):
    problem = straight_line_problem((0, 3), (1, -1))
    found = search(SearchSpace(problem, torch.Generator().manual_seed(0), runs=3))
    again = search(SearchSpace(problem, torch.Generator().manual_seed(0), runs=3))
    assert found.numpy() == pytest.approx(np.array([3 * [[0.5, 2]], 3 * [[1, -1]]]), abs=0.02)
    assert torch.equal(found, again)
    assert torch.equal(found, problem.project(found))

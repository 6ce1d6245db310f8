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


def test_levenberg_marquardt_solves_rosenbrock():
    point = torch.tensor([-1.2, 1.0], dtype=torch.float64)
    optimiser = LevenbergMarquardt(point)

    def residuals(p=point):
        return torch.stack([10 * (p[1] - p[0] ** 2), 1 - p[0]])

    def equations():
        jacobian = torch.autograd.functional.jacobian(residuals, point)
        return jacobian.T @ jacobian, jacobian.T @ residuals()

    losses = [optimiser.step(lambda: float(residuals().square().sum()), equations) for _ in range(80)]
    assert losses == sorted(losses, reverse=True)
    assert optimiser.converged
    assert point.tolist() == pytest.approx([1, 1])


def test_a_bound_holds_and_the_other_parameter_adapts():
    x = torch.linspace(0, 1, 11, dtype=torch.float64).view(1, 1, -1)
    low, high = (torch.tensor([[bound]], dtype=torch.float64) for bound in ([-5, -5], [5, 2]))
    problem = Problem(lambda x, p: p[0] + p[1] * x, x, 3 * x, torch.full_like(x, 1 / 11), low, high, Loss())
    scale = torch.ones_like(low)
    found = polish(problem, descend(problem, 0 * low, scale, steps=20), scale)
    assert found.flatten().tolist() == pytest.approx([0.5, 2], abs=1e-4)


def test_orthogonalising_approaches_the_polar_factor():
    matrix = np.random.default_rng(0).normal(size=(12, 4))
    assert orthogonalised(torch.tensor(matrix)[None])[0].numpy() == pytest.approx(polar(matrix)[0], abs=0.25)


@pytest.mark.parametrize("search", [interior_search, genetic_algorithm, evolutionary_programming, particle_swarm])
def test_a_population_finds_the_bounded_optimum_of_each_set(search):
    x = torch.linspace(0, 1, 11, dtype=torch.float64).expand(2, 1, -1)
    y = torch.stack([3 * x[0], 1 - x[0]])
    low, high = (torch.tensor(2 * [[bound]], dtype=torch.float64) for bound in ([-5, -5], [5, 2]))
    problem = Problem(lambda x, p: p[0] + p[1] * x, x, y, torch.full_like(x, 1 / 11), low, high, Loss())
    found, again = (search(SearchSpace(problem, torch.Generator().manual_seed(0), runs=3)) for _ in range(2))
    assert found.numpy() == pytest.approx(np.array([3 * [[0.5, 2]], 3 * [[1, -1]]]), abs=0.02)
    assert torch.equal(found, again) and torch.equal(found, problem.project(found))

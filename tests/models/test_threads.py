"""Tests of the number of threads that a fit uses."""

import subprocess
import sys

import pytest
import torch
from threadpoolctl import threadpool_info, threadpool_limits

import annpc
from annpc.models.threads import THREAD_VARIABLES, fitting_threads


def thread_counts():
    """Return the thread counts that torch and the BLAS libraries have, each count once."""
    blas_counts = {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}
    return blas_counts | {torch.get_num_threads()}


@pytest.fixture
def three_threads_by_default(monkeypatch):
    """Set the libraries as they are on a machine with three cores, where the user has chosen nothing."""
    for name in THREAD_VARIABLES:
        monkeypatch.delenv(name, raising=False)
    torch_threads = torch.get_num_threads()
    torch.set_num_threads(3)
    with threadpool_limits(3, "blas"):
        yield
    torch.set_num_threads(torch_threads)


@pytest.mark.parametrize(("variable", "expected"), [(None, 1), ("", 1), ("2", 2), ("2,1", 2), ("8", 3)])
def test_the_limit_is_one_unless_the_environment_says_more(three_threads_by_default, monkeypatch, variable, expected):
    if variable is not None:
        monkeypatch.setenv("OMP_NUM_THREADS", variable)
    with fitting_threads():
        assert thread_counts() == {expected}
    assert thread_counts() == {3}


def test_a_fit_inherits_a_stated_count(three_threads_by_default):
    with fitting_threads(2), fitting_threads():
        assert thread_counts() == {2}
    assert thread_counts() == {3}


@pytest.mark.parametrize("name", ["multistage-plus", "multistage", "6plez"])
def test_the_default_gives_the_model_of_one_thread(three_threads_by_default, year, name):
    data = year[:3000]
    by_default = annpc.make_model(name).fit(data, data.power)
    assert thread_counts() == {3}
    with fitting_threads(1):
        on_one_thread = annpc.make_model(name).fit(data, data.power)
    assert by_default.checkpoint().to_bytes() == on_one_thread.checkpoint().to_bytes()


def test_stating_a_count_does_not_import_torch():
    code = "import sys, annpc.models.threads as t\nwith t.fitting_threads(2): print('torch' in sys.modules)"
    process = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True, text=True)
    assert process.stdout.strip() == "False"

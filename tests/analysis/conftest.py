import pytest

from annpc.datasets import load_la_haute_borne
from annpc.datasets.la_haute_borne import MM82
from scripts.benchmarks.operations import trained


@pytest.fixture(scope="session")
def real():
    data = load_la_haute_borne("R80736")
    return trained(data[data.time < "2015"], MM82), data[data.time >= "2015"]

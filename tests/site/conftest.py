import pytest

import annpc
from annpc.datasets.simulator import TURBINE
from annpc.datasets.site_simulator import simulate_site


@pytest.fixture(scope="session")
def site_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    past = simulate_site(4, 90, seed=1, start="2020-04-01")
    annpc.train_fleet(past, folder, workers=1, turbine=TURBINE, model="multistage")
    return folder


@pytest.fixture(scope="session")
def later():
    return simulate_site(4, 90, seed=2, start="2021-04-01")

import os
from dataclasses import dataclass
from pathlib import Path

# Test processes run side by side, where more threads only get in each other's way.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from hypothesis import settings

import annpc
from annpc.cli import main
from annpc.datasets.simulator import TURBINE

settings.register_profile("quick", max_examples=40, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


#: Fixtures of real farms, and that of the browser tests' pages.
SLOW_FIXTURES = {"real_data", "real", "results_folder"}


def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW_FIXTURES & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def real_data():
    if "ANNPC_DATA" not in os.environ:
        pytest.skip("ANNPC_DATA is not set")
    return Path(os.environ["ANNPC_DATA"])


@pytest.fixture(scope="session")
def year():
    return annpc.datasets.simulate_scada(seed=1)


@pytest.fixture(scope="session")
def network(year):
    return annpc.make_model("multistage-plus", turbine=TURBINE).fit(year, year.power)


@pytest.fixture(scope="session")
def export_file(tmp_path_factory):
    """Forty days with faults, under a vendor's column names."""
    data = annpc.datasets.simulate_scada(40, seed=2, faults=True)
    names = {"time": "Date/Time", "power": "Active Power (kW)", "wind_speed": "Wind Speed (m/s)"}
    names |= {"wind_direction": "Wind Dir (°)", "temperature": "Ambient Temp (°C)"}
    path = tmp_path_factory.mktemp("export") / "export.csv"
    data[list(names)].rename(columns=names).to_csv(path, index=False, float_format="%.4f")
    return path


@pytest.fixture(scope="session")
def run_folder(export_file, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    annpc.train(export_file, folder, turbine=TURBINE)
    return folder


@dataclass
class Ended:
    status: int
    out: str
    err: str

    def refused(self, *words):
        """Bad input ends with status 2 and one line that has these words."""
        return self.status == 2 and self.err.count("\n") == 1 and all(word in self.err for word in words)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ANNPC_DEBUG", "1")

    def run(*arguments):
        with pytest.raises(SystemExit) as end:
            main([str(argument) for argument in arguments])
        return Ended(end.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    def file(content, name="data.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return file

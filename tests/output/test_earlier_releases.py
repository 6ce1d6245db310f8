"""Folders that earlier releases wrote have no record. They still serve, and can be written into again.

The archives hold results from simulated data. Their large pages have no scripts, and their paths are made up.
"""

import zipfile
from pathlib import Path

import pandas as pd
import pytest

import annpc
from annpc.datasets.site_simulator import simulate_site
from annpc.output.signatures import is_unedited, kind_of

FROZEN = Path(__file__).parents[1] / "frozen"
ARCHIVES = {"c7ada7f": FROZEN / "v1" / "results.zip", "a41c9de": FROZEN / "a41c9de" / "results.zip"}
MIN_FILES = {"c7ada7f": 51, "a41c9de": 36}

pytestmark = pytest.mark.filterwarnings("ignore::annpc.AnnpcWarning")


def results():
    return [path for path in Path("old").rglob("[!.]*") if path.is_file()]


@pytest.fixture(params=ARCHIVES)
def release(request, cli):
    """Unpack a release's results to `old`, and write data for them."""
    with zipfile.ZipFile(ARCHIVES[request.param]) as archive:
        archive.extractall("old")
    farm = simulate_site(2, 20, seed=3, faults=True)[["time", "turbine_id", "wind_speed", "wind_direction", "power"]]
    farm.to_csv("farm.csv", index=False)
    farm[farm.turbine_id == "T1"].to_csv("export.csv", index=False)
    return request.param


def test_every_file_is_recognised(release):
    assert len(results()) >= MIN_FILES[release]
    assert [path for path in results() if not (kind_of(path) and is_unedited(path))] == []


def test_the_folders_serve(release, cli):
    assert annpc.load("old/run").curve(12)[0] > 1000
    assert cli("monitor", "old/fleet", "farm.csv", "--out", "monitoring").status == 0
    assert set(pd.read_csv("monitoring/daily.csv").turbine_id) == {"T1", "T2"}


@pytest.mark.slow
def test_the_folders_can_be_written_into_again_and_then_keep_edits(release, cli):
    fleet = "fleet farm.csv --model iec-bins --workers 1 --monitor --set neighbours=0 --out old/fleet"
    for line in (
        "train export.csv --model iec-bins --out old/run",
        "inspect export.csv --out old/table.csv",
        "predict old/run export.csv --out old/expected.csv",
        "export old/run --out old/curve.csv",
        f"{fleet} --turbine T1",
        fleet,
    ):
        ended = cli(*line.split())
        assert ended.status == 0, f"{line}\n{ended.err}"
    assert [path for path in results() if not is_unedited(path)] == []
    daily = Path("old/fleet/monitor/daily.csv")
    daily.write_bytes(daily.read_bytes().replace(b"T1", b"T3"))
    assert cli(*fleet.split()).refused("daily.csv", "changed since")

import runpy
from pathlib import Path

import pytest


@pytest.mark.parametrize("client", sorted(Path(__file__).parent.glob("client_*.py")), ids=lambda path: path.stem)
@pytest.mark.filterwarnings("ignore::annpc.AnnpcWarning")
@pytest.mark.slow
def test_a_released_program_still_runs(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(client))
    assert Path("fleet/fleet.html").exists()

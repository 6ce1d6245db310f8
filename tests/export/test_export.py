"""Each format is loaded by the tool that it is for."""

import json
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import onnxruntime
import pandas as pd
import pytest
from windpowerlib.power_output import power_curve

import annpc
from annpc import AnnpcError
from annpc.schema import WEATHER

SPEEDS = np.array([0.5, 4, 6.25, 9, 12, 18, 24.5, 25.5, 40])
AT = {"air_density": 1.225}


@pytest.fixture
def tool():
    """FLORIS, PyWake and windIO pin other versions than annpc does, so they have their own environment."""
    if "ANNPC_TOOLS_PYTHON" not in os.environ:
        pytest.skip("ANNPC_TOOLS_PYTHON is not set; make test sets it")

    def power(name, path):
        script = Path(__file__).with_name("load_with_tool.py")
        command = [os.environ["ANNPC_TOOLS_PYTHON"], script, name, path, json.dumps(SPEEDS.tolist())]
        ended = subprocess.run(command, capture_output=True, text=True, check=False)
        assert ended.returncode == 0, ended.stderr
        return json.loads(ended.stdout.splitlines()[-1])

    return power


@pytest.mark.parametrize(("format", "name"), [("floris", "t.yaml"), ("wtg", "t.wtg"), ("windio", "t.yaml")])
def test_the_real_tool_gives_our_power_back(network, tool, tmp_path, format, name):
    annpc.export_model(network, tmp_path / name, format, at=AT, thrust="estimate")
    assert tool(format, tmp_path / name) == pytest.approx(network.curve(SPEEDS, **AT), abs=0.1)
    assert "estimated from Cp" in (tmp_path / name).read_text()


def test_windpowerlib(network, tmp_path):
    annpc.export_model(network, tmp_path / "t.csv", "windpowerlib")
    table = pd.read_csv(tmp_path / "t.csv")
    assert power_curve(SPEEDS, table.wind_speed, table.value) == pytest.approx(
        1000 * network.curve(SPEEDS, **AT), abs=1
    )


def test_csv_with_given_thrust_and_thin_air(network, tmp_path, write):
    thrust = write("Wind speed (m/s),Ct\n3,0.8\n25,0.14\n", "ct.csv")
    annpc.export_model(network, tmp_path / "t.csv", at={"air_density": 1.0}, thrust=thrust)
    table = pd.read_csv(tmp_path / "t.csv", index_col="wind_speed")
    assert table.thrust_coefficient[[2, 14, 50]].tolist() == pytest.approx([0, 0.47, 0])
    true = annpc.datasets.simulator.true_power(network.conditions([7, 9], air_density=1.0))
    assert table.power[[7, 9]].to_numpy() == pytest.approx(true, rel=0.04)


@pytest.mark.parametrize("name", ["multistage", "multistage-plus"])
@pytest.mark.parametrize("inputs", [None, ["wind_speed"]])
@pytest.mark.filterwarnings("ignore:Missing inputs")
def test_onnx(year, tmp_path, name, inputs):
    model = annpc.make_model(name, inputs=inputs, max_iterations=10).fit(year[:4000], year.power[:4000])
    annpc.export_model(model, tmp_path / "t.onnx")
    rows = year[-400:].assign(wind_speed=[*np.linspace(0, 30, 399), np.nan], air_density=[np.nan, 1.6, 1.2, 1.25] * 100)
    feed = {column: rows[column].to_numpy(np.float32) for column in model.feature_names_in_}
    (power,) = onnxruntime.InferenceSession(tmp_path / "t.onnx").run(["expected_power"], feed)
    assert power == pytest.approx(model.predict(rows), abs=0.05, nan_ok=True)
    plain = {name: values for name, values in feed.items() if name not in WEATHER}  # all that an earlier caller gives
    (power,) = onnxruntime.InferenceSession(tmp_path / "t.onnx").run(["expected_power"], plain)
    assert power == pytest.approx(model.predict(rows[list(plain)]), abs=0.05, nan_ok=True)


def test_thrust_is_never_made_up_unasked(network, tmp_path):
    with pytest.raises(AnnpcError, match="--thrust"):
        annpc.export_model(network, tmp_path / "t.wtg")
    assert not list(tmp_path.iterdir())


def test_the_gap_to_aep_is_stated_and_the_mean_curve_has_none(network, year, tmp_path):
    def energy(**options):
        words = annpc.export_model(network, tmp_path / "t.csv", **options)
        table = pd.read_csv(tmp_path / "t.csv")
        return words, power_curve(year.wind_speed, table.wind_speed, table.power).sum() / year.true_power.sum()

    (words, reference), (_, mean) = energy(), energy(site_mean=True)
    assert reference > 1.015 and mean == pytest.approx(1, abs=0.004)
    assert float(re.search(r"([\d.]+)% more energy", words)[1]) == pytest.approx(100 * (reference / mean - 1), abs=0.1)
    with pytest.raises(AnnpcError, match="Leave out --at"):
        energy(site_mean=True, at={"yaw_error": 0})

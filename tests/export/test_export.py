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
STANDARD_AIR = {"air_density": 1.225}


@pytest.fixture
def power_from_tool():
    """Return a function that gives the power [kW] at SPEEDS as another tool reads it from a file.

    FLORIS, PyWake and windIO pin other versions than annpc does, so they have their own environment.
    """
    if "ANNPC_TOOLS_PYTHON" not in os.environ:
        pytest.skip("ANNPC_TOOLS_PYTHON is not set; make test sets it")

    def power(format, path):
        script = Path(__file__).with_name("load_with_tool.py")
        command = [os.environ["ANNPC_TOOLS_PYTHON"], script, format, path, json.dumps(SPEEDS.tolist())]
        process = subprocess.run(command, capture_output=True, text=True, check=False)
        assert process.returncode == 0, process.stderr
        return json.loads(process.stdout.splitlines()[-1])

    return power


@pytest.mark.parametrize(("format", "name"), [("floris", "t.yaml"), ("wtg", "t.wtg"), ("windio", "t.yaml")])
@pytest.mark.slow
def test_the_target_tool_reads_the_models_power(network, power_from_tool, tmp_path, format, name):
    annpc.export_model(network, tmp_path / name, format, at=STANDARD_AIR, thrust="estimate")
    assert power_from_tool(format, tmp_path / name) == pytest.approx(network.curve(SPEEDS, **STANDARD_AIR), abs=0.1)
    assert "estimated from Cp" in (tmp_path / name).read_text()


def test_windpowerlib_reads_the_models_power(network, tmp_path):
    annpc.export_model(network, tmp_path / "t.csv", "windpowerlib")
    table = pd.read_csv(tmp_path / "t.csv")
    watts = power_curve(SPEEDS, table.wind_speed, table.value)
    assert watts == pytest.approx(1000 * network.curve(SPEEDS, **STANDARD_AIR), abs=1)


def test_csv_with_given_thrust_and_thin_air(network, tmp_path, write):
    thrust = write("Wind speed (m/s),Ct\n3,0.8\n25,0.14\n", "ct.csv")
    annpc.export_model(network, tmp_path / "t.csv", at={"air_density": 1.0}, thrust=thrust)
    table = pd.read_csv(tmp_path / "t.csv", index_col="wind_speed")
    assert table.thrust_coefficient[[2, 14, 50]].tolist() == pytest.approx([0, 0.47, 0])
    true_power = annpc.datasets.simulator.true_power(network.conditions([7, 9], air_density=1.0))
    assert table.power[[7, 9]].to_numpy() == pytest.approx(true_power, rel=0.04)


@pytest.mark.parametrize("name", ["multistage", "multistage-plus"])
@pytest.mark.parametrize("inputs", [None, ["wind_speed"]])
@pytest.mark.filterwarnings("ignore:Missing inputs")
@pytest.mark.slow
def test_onnx_runtime_predicts_as_the_model_does(year, tmp_path, name, inputs):
    model = annpc.make_model(name, inputs=inputs, max_iterations=10).fit(year[:4000], year.power[:4000])
    annpc.export_model(model, tmp_path / "t.onnx")
    rows = year[-400:].assign(wind_speed=[*np.linspace(0, 30, 399), np.nan], air_density=[np.nan, 1.6, 1.2, 1.25] * 100)
    feed = {column: rows[column].to_numpy(np.float32) for column in model.feature_names_in_}
    (power,) = onnxruntime.InferenceSession(tmp_path / "t.onnx").run(["expected_power"], feed)
    assert power == pytest.approx(model.predict(rows), abs=0.05, nan_ok=True)

    # The weather inputs are optional.
    without_weather = {column: values for column, values in feed.items() if column not in WEATHER}
    (power,) = onnxruntime.InferenceSession(tmp_path / "t.onnx").run(["expected_power"], without_weather)
    assert power == pytest.approx(model.predict(rows[list(without_weather)]), abs=0.05, nan_ok=True)


def test_a_format_that_needs_thrust_is_refused_without_it(network, tmp_path):
    with pytest.raises(AnnpcError, match="--thrust"):
        annpc.export_model(network, tmp_path / "t.wtg")
    assert not list(tmp_path.iterdir())


def test_the_gap_to_aep_is_stated_and_the_mean_curve_has_none(network, year, tmp_path):
    def energy_over_true_energy(path):
        table = pd.read_csv(path)
        return power_curve(year.wind_speed, table.wind_speed, table.power).sum() / year.true_power.sum()

    path = tmp_path / "t.csv"
    description = annpc.export_model(network, path)
    reference = energy_over_true_energy(path)
    annpc.export_model(network, path, site_mean=True)
    mean = energy_over_true_energy(path)

    assert reference > 1.015
    assert mean == pytest.approx(1, abs=0.004)
    stated_percent = float(re.search(r"([\d.]+)% more energy", description)[1])
    assert stated_percent == pytest.approx(100 * (reference / mean - 1), abs=0.1)
    with pytest.raises(AnnpcError, match="Leave out --at"):
        annpc.export_model(network, path, site_mean=True, at={"yaw_error": 0})

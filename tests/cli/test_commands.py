import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import annpc
from annpc.cli.app import app
from annpc.report.page import script
from tests.support.curves import public_curves

ROOT = Path(__file__).parents[2]
COMMANDS = [command.callback.__name__.replace("_", "-") for command in app.registered_commands]


def imported_by(*arguments):
    """Return the top-level packages that Python imports when it runs with these arguments."""
    command = [sys.executable, "-X", "importtime", *map(str, arguments)]
    return set(re.findall(r"\| +(\w+)", subprocess.run(command, capture_output=True, text=True, check=True).stderr))


@pytest.mark.slow
def test_help_and_predict_import_little(run_folder, export_file, tmp_path):
    assert {"typer", "torch", "pandas"} & imported_by("-m", "annpc", "--help") == {"typer"}
    modules = imported_by(ROOT / "scripts" / "predict.py", run_folder, export_file, "--out", tmp_path / "p.csv")
    assert "pandas" in modules and not {"torch", "lightning"} & modules


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(cli, command):
    assert f"Example: annpc {command}" in cli(command, "--help").out


def test_the_resolved_config_repeats_the_run(cli, run_folder):
    names = {"model.safetensors", "metrics.json", "bins.csv", "config.yaml", "report.html"}
    assert {path.name for path in run_folder.glob("[!.]*")} == names
    ended = cli("train", run_folder / "config.yaml", "--out", "again")
    assert '"Active Power (kW)"' in ended.out and "cleaned rows" in ended.out and "6plez" in ended.out
    first, second = (json.loads(Path(folder, "metrics.json").read_text()) for folder in (run_folder, "again"))
    assert first == second
    assert 0 < first["mae"] < first["rmse"] < 100 and abs(first["wme"]) < first["wmae"]


def test_the_report_stands_alone(run_folder):
    page = (run_folder / "report.html").read_text("utf-8")
    assert page.count('<div class="figure"') == 4
    assert not re.search(r"https?://|src=|<link", page.replace(script(), ""))


def test_predict_keeps_every_row_in_order(cli, run_folder, export_file):
    rows = pd.read_csv(export_file).sample(200, random_state=0).drop(columns="Active Power (kW)")
    rows.iloc[5, 1] = np.nan
    pd.concat([rows, rows[:1]]).to_csv("new.csv", index=False)
    assert cli("predict", run_folder, "new.csv", "--out", "p.csv").status == 0
    out = pd.read_csv("p.csv")
    assert out.time.tolist() == [*rows["Date/Time"], rows["Date/Time"].iloc[0]]
    assert out.expected_power.to_numpy() == pytest.approx(annpc.load(run_folder).predict(out), nan_ok=True, abs=0.01)
    assert out.expected_power.isna().tolist() == [i == 5 for i in range(201)]
    assert (out.expected_power_lower.dropna() <= out.expected_power_upper.dropna()).all()
    assert cli("predict", run_folder, "new.csv", "--out", "new.csv").refused("also an input")


def test_predict_warns_once_of_missing_inputs(cli, run_folder, write):
    ended = cli("predict", run_folder, write("wind_speed\n5\n8\n"), "--out", "p.parquet")
    assert ended.err.count("Warning") == 1
    assert len(pd.read_parquet("p.parquet")) == 2


def test_a_checkpoint_remembers_how_its_data_was_read(cli, year):
    data = year[:2000]
    table = pd.DataFrame({"time": data.time.dt.strftime("%d/%m/%Y %H:%M"), "a": data.wind_speed * 3.6, "b": data.power})
    table.to_csv("odd.csv", index=False)
    table[150:160].to_csv("one_day.csv", index=False)
    mapped = ["--column", "wind_speed=a", "--column", "power=b", "--set", "read.units.wind_speed=km/h"]
    assert cli("train", "odd.csv", "--out", "run", "--model", "iec-bins", *mapped).status == 0
    assert cli("predict", "run", "one_day.csv", "--out", "p.csv").status == 0
    out = pd.read_csv("p.csv")
    assert out.wind_speed.tolist() == pytest.approx(data.wind_speed[150:160].tolist())
    assert out.time[0].startswith("2020-01-02")


def test_evaluate(cli, run_folder, export_file):
    assert "cleaned rows" in cli("evaluate", run_folder / "model.safetensors", export_file, "--out", "e").out
    assert json.loads(Path("e/metrics.json").read_text())["r2"] > 0.99
    assert cli("evaluate", run_folder, export_file, "--out", run_folder).refused("holds a training run")


def test_inspect_writes_a_table_that_reads_back_the_same(cli, export_file):
    out = cli("inspect", export_file, "--out", "table.csv").out
    assert all(word in out for word in ("stopped", "estimated from the data", "air_density is derived"))
    pd.testing.assert_frame_equal(annpc.read_scada("table.csv"), annpc.read_scada(export_file))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", ["empty"]),
        ("wind_speed,power\n", ["no rows"]),
        (bytes(range(256)), ["binary"]),
        ("wind_speed,TheoreticalPower\n5,200\n", ["no column is recognised as power", "--column power="]),
        ("wind_speed,power\n" + "".join(f"{i / 40},500\n" for i in range(500)), ["constant"]),
        ("wind_speed,power\n5,200\n6,300\n", ["Too few rows"]),
        ("turbine,wind_speed,power\nA,5,200\nB,6,300\n", ["2 turbines", "--turbine"]),
    ],
    ids=range(7),
)
def test_bad_data_gets_one_line_and_leaves_nothing(cli, write, content, words):
    assert cli("train", write(content), "--out", "run").refused(*words)
    assert not Path("run").exists()


def test_users_text_stays_text(cli, year):
    name = "=<script>alert(1)</script>$\\x$"
    extra = "<b>$\\frac$"
    year[:1500].assign(turbine_id=name, **{extra: year.yaw_error}).to_csv("in.csv", index=False)
    assert cli("train", "in.csv", "--out", "run", "--model", "multistage", "--set", f"inputs=['{extra}']").status == 0
    page = Path("run/report.html").read_text("utf-8").replace(script(), "")
    assert "&lt;script&gt;" in page and "<script>alert" not in page and "<b>" not in page
    assert cli("predict", "run", "in.csv", "--out", "p.csv").status == 0
    assert pd.read_csv("p.csv").turbine_id[0] == f"'{name}"
    assert annpc.read_scada("p.csv").turbine_id[0] == name


def test_compare_goes_on_after_a_failure(cli, export_file):
    ended = cli("compare", export_file, "--models", "lm1,turbulence-normalised,iec-bins", "--out", "c")
    assert ended.status == 0 and "needs turbulence_intensity" in ended.out
    assert pd.read_csv("c/comparison.csv").model.tolist() == ["iec-bins", "lm1", "turbulence-normalised"]


def test_curve_from_a_datasheet(cli, write):
    watts = public_curves()["E-82/2000"]
    sheet = write(watts.rename("value").rename_axis("wind_speed").to_csv())
    out = cli("curve", sheet, "--out", "c").out
    assert "zeta" in out and "very high" in out
    assert annpc.evaluate(annpc.load("c"), watts.index.to_numpy(), watts / 1000).nrmse < 0.005


def test_curve_from_the_ratings(cli):
    ratings = ["--rated-power", 2000, "--cut-in", 3, "--rated-speed", 13, "--cut-out", 25]
    assert cli("curve", *ratings, "--model", "lm1", "--out", "c").status == 0
    assert annpc.load("c").curve([2, 8, 20, 26]) == pytest.approx([0, 1000, 2000, 0])
    assert cli("curve", *ratings[:4]).refused("--rated-speed")
    assert cli("curve", *ratings, "--model", "6plez").refused("needs a datasheet")


def test_aep_ranks_checkpoints(cli):
    for name, speed in (("slow", 14), ("quick", 11)):
        cli("curve", "--rated-power", 2000, "--cut-in", 3, "--rated-speed", speed, "--cut-out", 25, "--out", name)
    assert cli("aep", "slow", "quick", "--weibull", 8, 2, "--warranted", "slow/curve.csv", "--out", "a").status == 0
    table = pd.read_csv("a/aep.csv")
    assert table.checkpoint.tolist() == ["quick", "slow"]
    assert table.gap_percent[1] == pytest.approx(0, abs=0.5)


def test_monitor_and_uplift_write_their_answers(cli, run_folder, export_file):
    assert "anemometer" in cli("monitor", run_folder, export_file, "--out", "m").out
    assert json.loads(Path("m/monitor.json").read_text())["stops_mwh"] > 0
    periods = ["--before", "2020-01-01/2020-01-20", "--after", "2020-01-20/2020-03-01"]
    for folder, flags in (("u", periods), ("v", ["--change", "2020-01-20"])):
        assert cli("uplift", run_folder, export_file, *flags, "--out", folder).status == 0
    assert Path("u/uplift.json").read_text() == Path("v/uplift.json").read_text()
    assert cli("uplift", run_folder, export_file).refused("--change")

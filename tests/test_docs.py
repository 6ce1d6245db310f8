"""Every `sh`, `python` and `yaml` example is run. The `bash` ones set up, which CI and the cluster test do."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import annpc
from annpc.cleaning.options import CleanOptions
from annpc.cli.app import app
from annpc.datasets.site_simulator import simulate_site
from annpc.scada.options import ReadOptions
from annpc.workflow.config import Ratings
from annpc.workflow.fleet.config import FleetConfig

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
EXAMPLES = {
    name: re.findall(r"(?ms)^```(sh|python|yaml)\n(.*?)^```", path.read_text("utf-8")) for name, path in PAGES.items()
}


@pytest.fixture
def users_files(cli, export_file, write):
    for folder in ("configs", "checkpoints"):
        shutil.copytree(ROOT / folder, folder)
    for name in ("export.csv", "new.csv", "exports/T1.csv", "exports/T2.csv"):
        write(export_file.read_bytes(), name)
    simulate_site(3, 40)[["time", "turbine_id", "wind_speed", "wind_direction", "power"]].to_csv("farm.csv")
    rows = annpc.read_scada(export_file)
    pd.DataFrame({"time": rows.time, "Spd80m": rows.wind_speed, "Spd40m": 0.9 * rows.wind_speed}).to_csv("mast.csv")
    hourly = pd.read_csv("farm.csv", parse_dates=["time"]).resample("h", on="time")[["wind_speed", "power"]].mean()
    for name in ("era5.csv", "forecast.csv"):
        hourly[["wind_speed"]].rename(columns={"wind_speed": "ws100"}).to_csv(name)
    (2.94 * hourly.power).rename("energy [kWh]").to_csv("meter.csv")
    hourly.set_axis(["ws100", "power [kW]"], axis=1).to_csv("past_forecasts.csv")
    speed = np.arange(3.0, 26)
    pd.DataFrame({"wind_speed": speed, "power": 2000 / (1 + np.exp(8.5 - speed))}).round().to_csv("datasheet.csv")
    write("start,end\n2020-01-05 10:00,2020-01-05 14:00\n", "status.csv")


@pytest.mark.parametrize("page", [name for name in PAGES if EXAMPLES[name]])
@pytest.mark.filterwarnings("ignore::annpc.AnnpcWarning")
@pytest.mark.slow
def test_examples_run(cli, users_files, write, page):
    names = {}
    for language, text in EXAMPLES[page]:
        if language == "python":
            exec(text, names)
            continue
        if language == "yaml":
            text = (
                f"annpc {'fleet' if 'turbines:' in text else 'train'} {write(text, 'example.yaml').name} --out example"
            )
        for line in text.splitlines():
            program, *arguments = shlex.split(line, comments=True)
            ended = cli(*arguments)
            assert (program, ended.status) == ("annpc", 0), f"{line}\n{ended.err}{ended.out}"


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", PAGES[page].read_text("utf-8"))
    assert [target for target in targets if not (PAGES[page].parent / target).exists()] == []


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("models.md", annpc.list_models()),
        ("cleaning.md", CleanOptions.model_fields),
        ("reference.md", [*annpc.__all__, *FleetConfig.model_fields, *ReadOptions.model_fields, *Ratings.model_fields]),
        ("reference.md", [command.callback.__name__.replace("_", "-") for command in app.registered_commands]),
    ],
)
def test_everything_public_is_documented(page, names):
    text = PAGES[page].read_text("utf-8")
    assert [name for name in names if not re.search(rf"[`.]{name}[` .]", text)] == []


@pytest.mark.filterwarnings("ignore::annpc.AnnpcWarning")
def test_every_column_of_every_table_is_explained(cli, users_files):
    for line in (
        "train export.csv --model multistage --set select.candidates=[air_density,wind_direction] --out out/run",
        "compare export.csv --models iec-bins,lm1 --out out/compare",
        "curve datasheet.csv --model pchip --out out/curve",
        "aep out/run --mean-speed 7 --warranted datasheet.csv --out out/aep",
        "uplift out/run export.csv --alternate 2 --out out/uplift",
        "fleet export.csv --model iec-bins --workers 1 --monitor --out out/fleet",
    ):
        assert cli(*line.split()).status == 0, line
    tables = [path for path in Path("out").rglob("*.csv") if "turbines" not in path.parts]  # those are internal
    columns = {name for path in tables for name in pd.read_csv(path, nrows=0)}
    text = PAGES["outputs.md"].read_text("utf-8")
    assert len(tables) >= 17
    assert {name for name in columns if f"`{name}`" not in text} == set()

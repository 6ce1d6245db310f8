"""annpc replaces or removes only what annpc wrote, and never what it reads."""

import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import annpc
from annpc import AnnpcError
from annpc.models.base import PowerCurveModel
from annpc.output.signatures import kind_of

SHEET = "wind_speed,power\r\n" + "".join(f"{v}.0,{min(200 * (v - 3), 2000)}.0\r\n" for v in range(3, 26))
COMMANDS = [
    "train export.csv --model iec-bins --out out",
    "train export.csv --model multistage --set select.candidates=[air_density] --out out",
    "inspect export.csv --out out/table.csv",
    "inspect export.csv --out out/table.parquet",
    "inspect export.csv --out out/data.html",
    "inspect mast.csv --out out/data.html",
    "inspect mast.csv --out out/table.csv",
    "predict run export.csv --out out/expected.csv",
    "predict run export.csv --out out/expected.parquet",
    "evaluate run export.csv --out out",
    "compare export.csv --models iec-bins,turbulence-normalised --out out",
    "curve sheet.csv --model pchip --out out",
    "aep run --mean-speed 7 --out out",
    "aep run --mean-speed 7 --warranted sheet.csv --out out",
    "monitor run export.csv --out out",
    "uplift run export.csv --alternate 2 --out out",
    "export run --out out/curve.csv",
    "export run --format windpowerlib --out out/curve.csv",
    "export run --format floris --thrust estimate --out out/turbine.yaml",
    "export run --format windio --thrust estimate --out out/turbine.yaml",
    "export run --thrust estimate --out out/turbine.wtg",
    "fleet export.csv --model iec-bins --workers 1 --monitor --out out",
]


@pytest.fixture(autouse=True)
def users_files(cli, write, export_file, run_folder):
    shutil.copy(export_file, "export.csv")
    shutil.copytree(run_folder, "run")
    write(SHEET, "sheet.csv")
    write("time,Spd80m,Spd40m\n2020-01-01 00:00,8,7\n2020-01-01 00:10,9,8\n", "mast.csv")
    write("start,end\n2020-01-05 10:00,2020-01-05 14:00\n", "log.csv")


def files(folder="."):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file() and path.name != ".lock"}


def forbid_work(monkeypatch):
    monkeypatch.setattr(PowerCurveModel, "fit", lambda *_: pytest.fail("the work was started"))
    monkeypatch.setattr("annpc.workflow.loading.Reader", lambda *_, **__: pytest.fail("the data was read"))


@pytest.mark.parametrize("line", COMMANDS)
def test_every_file_is_known_as_ours_and_a_users_of_its_name_survives(cli, line, monkeypatch):
    assert cli(*line.split()).status == 0
    written = files("out")
    assert written and [path for path in written if not kind_of(path)] == []
    forbid_work(monkeypatch)
    for path in written:
        shutil.rmtree("out")
        path.parent.mkdir(parents=True)
        path.write_text("my own file\r\n")
        assert cli(*line.split()).refused(path.name, "not written by annpc"), path
        assert files("out") == {path: b"my own file\r\n"}


@pytest.mark.parametrize(
    "line",
    [
        "inspect in --out in/table.csv",
        "inspect in/*.csv --out in/table.csv",
        "inspect c.yaml --out in/table.csv",
        "inspect in/table.csv --out link.csv",
        "inspect export.csv --join in --out in/table.csv",
        "predict run in --out in/../in/table.csv",
        "predict run export.csv --out run/model.safetensors",
        "inspect run/config.yaml --out run/config.yaml",
        "export run --format csv --out run/model.safetensors",
        "export run --thrust curve.csv --out curve.csv",
    ],
)
def test_an_input_is_kept_even_if_annpc_wrote_it(cli, write, line):
    cli("inspect", "export.csv", "--out", "in/table.csv")
    cli("export", "run", "--thrust", "estimate", "--out", "curve.csv")
    write("data: in", "c.yaml")
    Path("link.csv").symlink_to("in/table.csv")
    before = files()
    assert cli(*line.split()).refused("also an input")
    assert files() == before


def test_functions_are_guarded_too(year):
    before, model = files(), annpc.load("run")
    for write in (
        lambda: model.save("export.csv"),
        lambda: annpc.export_model(model, "sheet.csv"),
        lambda: annpc.export_model(model, "run/model.safetensors", "csv"),
    ):
        with pytest.raises(AnnpcError, match="would be lost"):
            write()
    assert files() == before
    shutil.copy("log.csv", "bins.csv")
    with pytest.raises(AnnpcError, match=r"bins\.csv was not written by annpc"):
        annpc.train(year, ".")
    Path("empty").touch()  # as tempfile leaves it
    model.save("empty")
    assert annpc.load("empty").name == model.name


def test_a_runs_config_trains_again_in_place_until_it_has_the_users_notes(cli):
    config = Path("run/config.yaml")
    config.write_text(config.read_text().replace("model: multistage-plus", "model: iec-bins"))
    assert cli("train", config, "--out", "run", "--turbine", "T #1").status == 0
    assert cli("train", config, "--out", "run").status == 0
    assert annpc.load("run").name == "iec-bins"
    Path("mine").mkdir()
    assert cli("train", shutil.copy(config, "mine"), "--out", "mine").refused("also an input")
    config.write_text(config.read_text().replace("seed: 0", "seed: 0 # as in the 2024 report"))
    assert cli("train", config, "--out", "run").refused("config.yaml")
    assert "2024 report" in config.read_text()


@pytest.mark.parametrize(
    "edit", [lambda text: text.replace(b"\r\n", b",remark\r\n"), lambda text: text + b"Ask Ann\r\n"]
)
def test_a_result_that_the_user_added_to_is_theirs(cli, edit):
    Path("run/bins.csv").write_bytes(edit(Path("run/bins.csv").read_bytes()))
    assert cli("train", "export.csv", "--out", "run").refused("bins.csv", "changed since")


@pytest.mark.parametrize(
    "text", ["power,wind_speed,flag\r\n500,7,0\r\n", "time,wind_speed,wind_shear\r\n2020-01-01 00:00,7,0.2\r\n", SHEET]
)
def test_a_users_table_in_our_columns_is_still_theirs(cli, write, text):
    assert cli("inspect", "export.csv", "--out", write(text)).refused("not written by annpc")


def test_only_our_own_outdated_files_are_removed(cli, write):
    write("step,input,mae,gain,chosen\r\n0,wind_speed,30.0,,True\r\n", "run/selection.csv")
    mine = write("my own\n", "run/correlations.csv")
    assert cli("train", "export.csv", "--model", "iec-bins", "--out", "run").status == 0
    assert mine.exists() and not Path("run/selection.csv").exists()


def test_results_beside_the_exports_are_neither_data_nor_in_the_way(cli):
    Path("in").mkdir()
    shutil.copy("export.csv", "in")
    assert cli("curve", "sheet.csv", "--model", "pchip", "--out", "in/curve").status == 0
    for _ in range(2):
        assert cli("monitor", "run", "in", "--out", "in").status == 0
    assert len(annpc.read_scada("in")) == len(pd.read_csv("export.csv"))


def test_a_file_in_use_is_noticed_before_the_work(cli, monkeypatch):
    opened = Path.open

    def windows(path, mode="r", *others, **options):
        if path.name == "bins.csv" and mode == "r+b":
            raise PermissionError(13, "The process cannot access the file")
        return opened(path, mode, *others, **options)

    monkeypatch.setattr(Path, "open", windows)
    forbid_work(monkeypatch)
    assert cli("train", "export.csv", "--out", "run").refused("bins.csv", "Excel")


def test_the_files_of_the_first_release_are_known(tmp_path):
    zipfile.ZipFile(Path(__file__).parents[1] / "frozen" / "v1" / "results.zip").extractall(tmp_path / "old")
    old = files(tmp_path / "old")
    assert len(old) > 50 and [path for path in old if not kind_of(path)] == []

"""The commands replace or remove only what annpc wrote and nobody edited, and never what they read."""

import os
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import annpc
from annpc import AnnpcError
from annpc.models.base import PowerCurveModel
from annpc.output.signatures import Kind, is_unedited, kind_of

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
    """Return the content of every file that is not hidden."""
    return {path: path.read_bytes() for path in Path(folder).rglob("[!.]*") if path.is_file()}


def change_one_digit(path):
    """Make the smallest edit, which keeps the file's size, header and footer."""
    content = path.read_bytes()
    digits = [match.start() for match in re.finditer(rb"[1-9]", content)]
    if not digits:  # a table with no rows
        path.write_bytes(content + b"0\r\n")
        return
    place = digits[len(digits) // 2]
    other_digit = b"2" if content[place : place + 1] == b"1" else b"1"
    path.write_bytes(content[:place] + other_digit + content[place + 1 :])


def forbid_work(monkeypatch):
    monkeypatch.setattr(PowerCurveModel, "_start_fit", lambda *_: pytest.fail("the work was started"))
    monkeypatch.setattr("annpc.workflow.loading.Reader", lambda *_, **__: pytest.fail("the data was read"))


@pytest.mark.parametrize("line", COMMANDS)
@pytest.mark.slow
def test_every_result_is_recorded_and_survives_once_edited_or_replaced_by_the_user(cli, line, monkeypatch):
    assert cli(*line.split()).status == 0
    written = files("out")
    assert written and [path for path in written if not kind_of(path)] == []
    assert [path for path in written if not is_unedited(path)] == []
    is_table = line.startswith(("inspect", "predict")) and not line.endswith(".html")
    assert {kind_of(path) is Kind.TABLE for path in written} == {is_table}
    forbid_work(monkeypatch)
    for path, content in written.items():
        is_in_turbine_folder = "turbines" in path.parts
        if path.name != "config.yaml" and not is_in_turbine_folder:
            change_one_digit(path)
            edited = path.read_bytes()
            assert cli(*line.split()).refused(path.name, "changed since"), path
            assert path.read_bytes() == edited
            path.write_bytes(content)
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
    before = files()
    model = annpc.load("run")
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
    os.utime("run/selection.csv", (0, 0))  # as an earlier release left it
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


def test_a_remark_in_a_table_survives_in_the_table_and_in_a_copy(cli):
    assert cli("inspect", "export.csv", "--out", "table.csv").status == 0
    table = pd.read_csv("table.csv")
    table.insert(len(table.columns) - 1, "remark", "checked")
    for name in ("table.csv", "copy.csv"):
        table.to_csv(name, index=False, lineterminator="\r\n")
        assert cli("inspect", "export.csv", "--out", name).refused("changed since")
        assert "remark" in Path(name).read_text()


def test_an_edited_result_is_not_read_as_an_export_but_an_edited_table_is(cli):
    assert cli("inspect", "export.csv", "--out", "in/table.csv").status == 0
    assert cli("export", "run", "--out", "in/curve.csv").status == 0
    pd.read_csv("in/curve.csv")[:20].assign(remark="checked").to_csv("in/curve.csv", index=False)
    pd.read_csv("in/table.csv")[:500].to_csv("in/table.csv", index=False)
    for source in ("in", "in/*", "in/*.csv"):
        assert len(annpc.read_scada(source)) == 500
    assert len(annpc.read_scada("in/curve.csv")) == 20


def test_an_edited_checkpoint_is_not_saved_over():
    model = annpc.load("run")
    for _ in range(2):
        model.save("model.safetensors")
    change_one_digit(Path("model.safetensors"))
    with pytest.raises(AnnpcError, match="changed since"):
        model.save("model.safetensors")


def test_an_edited_copy_of_a_runs_config_is_the_users(cli):
    Path("run/variant.yaml").write_text(Path("run/config.yaml").read_text().replace("seed: 0", "seed: 1"))
    export = ["export", "run", "--format", "floris", "--thrust", "estimate"]
    assert cli(*export, "--out", "run/variant.yaml").refused("would be lost")


def test_edited_files_in_a_turbines_folder_are_written_again(cli):
    fleet = ["fleet", "export.csv", "--model", "iec-bins", "--workers", 1, "--out", "out"]
    assert cli(*fleet).status == 0
    (folder,) = Path("out/turbines").iterdir()
    originals = {path: content for path, content in files(folder).items() if path.name != "result.json"}
    for path in originals:
        path.write_text("damaged")
    assert cli(*fleet).status == 0
    assert [path for path in originals if not is_unedited(path)] == []
    assert (folder / "bins.csv").read_bytes() == originals[folder / "bins.csv"]

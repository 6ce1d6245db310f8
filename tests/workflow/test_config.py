"""Reading a YAML config, and the overrides of --set."""

from pathlib import Path

import pytest

import annpc
from annpc import AnnpcError
from annpc.workflow.config import RunConfig, collect_settings, parse_assignments

CONFIG = """# Température
data: export.csv
turbine_id: 007
read:
  time_zone: +01:00
turbine:
  rated_power: 2e3
"""
#: Each line doubles the one before, so the last expands to over a hundred million values.
DOUBLING_ALIASES = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(28))


def load_config(path, **overrides):
    return RunConfig.parse(*collect_settings(path, overrides))


@pytest.mark.parametrize(
    "content",
    [
        pytest.param(CONFIG, id="plain"),
        pytest.param(CONFIG.replace("\n", "\r\n"), id="windows-line-ends"),
        pytest.param(CONFIG.replace("  ", "\t"), id="tabs"),
        pytest.param(CONFIG.encode("utf-16"), id="utf-16"),
        pytest.param(CONFIG.encode("utf-8-sig"), id="utf-8-with-bom"),
        pytest.param(CONFIG.encode("cp1252"), id="cp1252"),
    ],
)
def test_a_config_reads_the_same_however_it_was_saved(write, tmp_path, content):
    config = load_config(write(content, "sub/c.YML"))
    assert config.data == [str(tmp_path / "sub" / "export.csv")]
    assert (config.turbine_id, config.read.time_zone, config.turbine.rated_power) == ("007", "+01:00", 2000)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("modle: 6plez", 'unknown key "modle". Did you mean "model"'),
        ("Data: a.csv", 'Did you mean "data"'),
        ("turbine: {rated_powr: 3}", 'turbine: unknown key "rated_powr". Did you mean "rated_power"'),
        ("turbine: {rated_power: -3}", "turbine.rated_power: .*greater than 0"),
        ("read: {time_zone: Europe/Pariss}", 'Did you mean "Europe/Paris"'),
        ("split: blocks", "split: .*'blocked'"),
        ("start: 01/02/2020", "not a time"),
        ("seed: 1\nseed: 2", 'line 2: the key "seed" stands twice'),
        ("data: [", "line 1"),
        ("", "holds no settings"),
        ("data: !!python/object/apply:os.getcwd []", "constructor"),
        ("data: " + 5000 * "[" + 5000 * "]", "nested more than 32"),
        (DOUBLING_ALIASES, "aliases"),
        ("data: &self [*self]", "aliases"),
        ("#" * 2**21, "too large"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_configs_name_the_cause(write, text, message):
    with pytest.raises(AnnpcError, match=message):
        load_config(write(text, "c.yaml"))


def test_overrides_are_merged_into_the_config(write):
    overrides = parse_assignments(["read.decimal=,", "clean.icing=false", "inputs=[a, b]"])
    config = load_config(write(CONFIG, "c.yaml"), **overrides)
    assert (config.read.time_zone, config.read.decimal, config.clean.icing.enabled) == ("+01:00", ",", False)
    assert config.inputs == ["a", "b"]


@pytest.mark.slow
def test_the_pelletier_config_runs(tmp_path):
    config_path = Path(__file__).parents[2] / "configs" / "pelletier.yaml"
    run = annpc.train(config_path, tmp_path, end="2020-05-01")
    assert run.test.mae < 0.8 * run.baselines["iec-bins"].mae
    assert {"selection.csv", "correlations.csv"} <= {path.name for path in tmp_path.iterdir()}
    assert "Choice of inputs" in (tmp_path / "report.html").read_text("utf-8")

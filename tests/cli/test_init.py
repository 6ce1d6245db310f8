"""`annpc init` drafts a config that every command takes, and that reads next month's files in the same way."""

import json
import sys

import pandas as pd
import pytest
import yaml

from tests.support.exports import healthy, standing

HEADERS = {"time": "Stamp", "wind_speed": "WS_avg", "power": "P_avg"}
LOG = "Turbine,Start,End,Status,Message\nT1,2021-01-15 08:00,2021-01-15 20:00,Stop,Gearbox\n"


def export_text(start="2021-01-01", factor=1):
    turbines = [healthy(start=start, seed=seed).assign(turbine_id=f"T{seed}") for seed in (1, 2)]
    turbines[0] = standing(turbines[0], "2021-01-15 08:00", "2021-01-15 20:00")
    table = pd.concat(turbines).assign(time=lambda rows: rows.time.dt.tz_localize(None))
    return table.assign(power=factor * table.power).rename(columns=HEADERS).to_csv(index=False)


def drafted(tmp_path):
    text = (tmp_path / "site.yaml").read_text("utf-8")
    return text, yaml.safe_load(text)


def test_the_draft_says_what_the_files_mean_and_serves_the_commands(cli, write, tmp_path):
    write(export_text(), "files/signals/january.csv")
    write(LOG, "files/logs/january.csv")
    assert cli("init", "files", "--out", "site.yaml").status == 0
    text, config = drafted(tmp_path)
    assert (config["data"], config["clean"]["status_log"]["path"]) == ("files/signals", "files/logs")
    assert config["read"]["columns"].items() >= HEADERS.items()
    assert config["read"]["units"]["power"] == "kW"
    assert all(words in text for words in ("T1", "T2", '"Gearbox": unknown  # a stop', '# time_zone: "UTC"  # GUESS'))

    model = ("--model", "iec-bins")
    assert cli("inspect", "site.yaml").status == 0
    assert cli("train", "site.yaml", "--turbine", "T1", *model, "--out", "run").status == 0
    assert cli("fleet", "site.yaml", *model, "--workers", 1, "--monitor", "--out", "site").status == 0
    assert pd.read_csv("site/monitor/stops.csv")[["turbine_id", "reason", "hours"]].to_numpy().tolist() == [
        ["T1", "Gearbox", pytest.approx(12)]
    ]

    february = write(export_text("2021-02-01"), "february.csv")
    assert cli("monitor", "site", "site.yaml", february, "--out", "month").status == 0
    months = pd.read_csv("month/monthly.csv")
    assert months.produced_mwh.sum() == pytest.approx(pd.read_csv(february).P_avg.sum() / 6000)


def test_with_nobody_to_ask_a_doubt_stays_a_marked_guess(cli, write, tmp_path, monkeypatch):
    monkeypatch.setattr("builtins.input", lambda prompt: pytest.fail("it waited for an answer"))
    ended = cli("init", write(export_text(factor=25)), "--out", "site.yaml")
    text, config = drafted(tmp_path)
    assert "read.units.power" in ended.err
    assert '# power: "W"  # GUESS: or ' in text
    assert "power" not in (config["read"].get("units") or {})
    assert "read.units.power" in cli("inspect", "site.yaml").err


def test_in_a_terminal_it_asks_and_an_answer_is_never_guessed_again(cli, write, tmp_path, monkeypatch):
    answers = iter(["no such unit", "kW", "Europe/Rome"])
    monkeypatch.setattr("builtins.input", lambda prompt: next(answers))
    monkeypatch.setattr(sys.stdin, "isatty", lambda: True, raising=False)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    ended = cli("init", write(export_text(factor=25)), "--out", "site.yaml")
    assert "which gives" in ended.out
    read = drafted(tmp_path)[1]["read"]
    assert (read["units"]["power"], read["time_zone"]) == ("kW", "Europe/Rome")
    assert "read.units.power" not in cli("inspect", "site.yaml").err


def test_an_existing_config_is_not_replaced(cli, write):
    config = write("data: mine.csv\n", "site.yaml")
    assert cli("init", write(export_text()), "--out", config).refused("is there already")
    assert config.read_text() == "data: mine.csv\n"


def test_a_users_text_cannot_become_a_setting(cli, write, tmp_path):
    log = write(LOG.replace("Gearbox", '"Gearbox\nseed: 7"'), "log.csv")
    assert cli("init", write(export_text()), "--status-log", log, "--out", "site.yaml").status == 0
    assert set(drafted(tmp_path)[1]) == {"data", "read", "turbine", "clean"}


def test_the_drafted_keys_of_the_site_work_once_they_are_stated(cli, write, tmp_path):
    assert cli("init", write(export_text()), "--status-log", write(LOG, "log.csv"), "--out", "site.yaml").status == 0
    text = (
        drafted(tmp_path)[0].replace("# meanings:", "meanings:").replace('#   "Gearbox": unknown', '  "Gearbox": grid')
    )
    for key in ("contract:", "schedules:", "  - { name: Bats"):
        text = text.replace(f"# {key}", key)
    write(text.replace(", temperature: [10, null]", ""), "site.yaml")
    assert cli("fleet", "site.yaml", "--model", "iec-bins", "--workers", 1, "--out", "site").status == 0
    assert pd.read_csv("site/monitor/stops.csv").category.tolist() == ["grid"]
    assert json.loads((tmp_path / "site/monitor/monitor.json").read_text())["contractual_availability"] == 1

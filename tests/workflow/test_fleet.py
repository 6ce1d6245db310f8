import hashlib
import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
import torch
from filelock import FileLock
from hypothesis import given
from hypothesis import strategies as st

import annpc
from annpc.output.scratch import Scratch
from annpc.scada.options import ReadOptions
from annpc.site.folder import folder_name
from annpc.workflow.fleet import scheduling
from annpc.workflow.fleet.running import run_fleet
from annpc.workflow.fleet.sharding import find_turbine_files
from annpc.workflow.fleet.workers import Resources

QUICK = ["--model", "iec-bins"]


def farm(count, days=12):
    columns = ["time", "wind_speed", "power"]
    parts = (annpc.datasets.simulate_scada(days, seed=0)[columns].assign(turbine_id=f"T{i}") for i in range(count))
    return pd.concat(part.assign(power=part.power * (1 - i / 100)) for i, part in enumerate(parts)).sort_values("time")


def statuses(out="out"):
    return pd.read_csv(Path(out, "fleet.csv"), index_col="turbine_id").status.sort_index().tolist()


def assert_whole(out, count):
    folders = list(Path(out, "turbines").iterdir())
    assert len(folders) == count and not list(Path(out).rglob("*.partial"))
    for folder in folders:
        for name, digest in json.loads((folder / "result.json").read_text())["files"].items():
            assert hashlib.sha256((folder / name).read_bytes()).hexdigest() == digest
        assert annpc.load(folder).curve(10)[0] > 1000


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def start(stack, *arguments):
    command = [sys.executable, "-m", *map(str, arguments)]
    process = subprocess.Popen(command, start_new_session=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    stack.callback(kill, process)
    return process


def kill(process):
    if process.poll() is None:
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


@given(st.lists(st.text() | st.sampled_from(["T1", "t1", "..", "CON", "a/b", "a_b", "A_B"]), unique=True))
def test_any_names_are_safe_and_distinct(names):
    folders = [folder_name(name) for name in names]
    assert len({folder.lower() for folder in folders}) == len(names)
    assert all(re.fullmatch(r"[A-Za-z0-9_][\w-]{0,60}", folder) and folder != "CON" for folder in folders)


@pytest.mark.parametrize(
    "layout", ["csv", "quoted", "stray quote", "utf-16", "parquet", "partitioned", "files", "subfolders", "gzip"]
)
def test_each_turbine_gets_just_its_rows(tmp_path, layout):
    data, source = farm(3, days=1), tmp_path / "in"
    if layout in ("files", "subfolders"):
        for name, rows in data.groupby("turbine_id"):
            path = source / (f"{name}.csv" if layout == "files" else f"{name}/2020.csv")
            path.parent.mkdir(parents=True, exist_ok=True)
            rows.drop(columns="turbine_id").to_csv(path)
    elif layout in ("parquet", "partitioned"):
        data.to_parquet(source, partition_cols=["turbine_id"] if layout == "partitioned" else None)
    elif layout == "stray quote":
        source.write_text(data.assign(remark="5 inch bolt").to_csv(index=False).replace(" inch", '"', 1))
    elif layout == "quoted":
        data.assign(remark="two\nlines, here")[["remark", *data]].to_csv(source, index=False, quoting=1)
    else:
        data.to_csv(
            source,
            sep=";",
            encoding="utf-16" if layout == "utf-16" else None,
            compression=layout if layout == "gzip" else None,
        )
    found = find_turbine_files([str(source)], ReadOptions(), Scratch(tmp_path), lambda _: True)
    assert list(found) == ["T0", "T1", "T2"]
    rows = annpc.read_scada([shard for _, shard in found["T1"]])
    rows = rows[rows.turbine_id == "T1"] if layout == "gzip" else rows
    assert rows.power.tolist() == pytest.approx(data.power[data.turbine_id == "T1"].tolist())


def test_a_bad_turbine_fails_alone_and_a_rerun_does_only_what_changed(cli, write):
    data = farm(4)
    data.assign(power=data.power.mask(data.turbine_id == "T3", 0)).to_csv("farm.csv", index=False)
    ended = cli("fleet", "farm.csv", "--out", "out", "--workers", 1, *QUICK)
    assert ended.status == 2 and re.search("T3 failed: .*farm.csv: the power is constant", ended.out)
    assert statuses() == ["trained", "trained", "trained", "failed"]

    data.to_csv("farm.csv", index=False)
    Path("out/turbines/T1/bins.csv").unlink()
    config = write("data: farm.csv\nmonitor: true\nturbine: {}\nturbines:\n  T2: {split: future}\n", "c.yaml")
    assert cli("fleet", config, "--out", "out", "--workers", 1, *QUICK).status == 0
    assert statuses() == ["unchanged", "trained", "trained", "trained"]
    assert_whole("out", 4)
    links = re.findall(r'<a href="([^"]+)"', Path("out/fleet.html").read_text("utf-8").partition("<script>")[0])
    assert len(set(links)) == 5 and all(Path("out", link).exists() for link in links)


def test_the_gap_to_the_median_curve(cli):
    farm(3).to_parquet("farm.parquet")
    assert cli("fleet", "farm.parquet", "--out", "out", "--workers", 1, "--rated-power", 2000, *QUICK).status == 0
    gaps = pd.read_csv("out/fleet.csv", index_col="turbine_id").gap_percent.sort_index()
    assert gaps.tolist() == pytest.approx([1, 0, -1], abs=0.1)


def test_a_fleet_gives_the_model_of_a_single_run(cli):

    data = farm(2)
    data.to_csv("farm.csv", index=False)
    assert cli("fleet", "farm.csv", "--out", "out", "--workers", 1, "--threads", torch.get_num_threads()).status == 0
    assert np.array_equal(
        annpc.load("out/turbines/T1").predict(data), annpc.train("out/turbines/T1/config.yaml").model.predict(data)
    )


def test_a_second_run_into_the_folder_is_refused(cli):
    Path("out").mkdir()
    with FileLock("out/.lock"):
        assert cli("fleet", "builtin:simulated", "--out", "out").refused("Another run")


@pytest.mark.slow
def test_a_killed_run_resumes(cli):
    farm(6).to_csv("farm.csv", index=False)
    with ExitStack() as stack:
        start(stack, "annpc", "fleet", "farm.csv", "--out", "out", "--workers", 2, *QUICK)
        wait_for(lambda: list(Path("out").glob("turbines/*/result.json")))
    done = len(list(Path("out").glob("turbines/*/result.json")))
    assert 0 < done < 6
    assert cli("fleet", "farm.csv", "--out", "out", "--workers", 1, *QUICK).status == 0
    assert statuses().count("unchanged") == done
    assert_whole("out", 6)


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.slow
def test_a_polite_kill_leaves_no_workers_and_no_shards(cli, workers):
    farm(12).to_csv("farm.csv", index=False)
    with ExitStack() as stack:
        run = start(stack, "annpc", "fleet", "farm.csv", "--out", "out", "--workers", workers)
        wait_for(lambda: list(Path("out").glob("turbines/*/result.json")))
        children = psutil.Process(run.pid).children(recursive=True)
        assert list(Path("out/.shards").iterdir()) and len(children) >= 2 * (workers - 1)
        run.terminate()
        assert run.wait(60) == 143
        wait_for(lambda: not any(map(alive, children)))
    assert not Path("out/.shards").exists() and not list(Path("out").rglob("*.partial"))
    assert len(list(Path("out").glob("turbines/*/result.json"))) < 12


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize("name", ["farm.csv", "farm.parquet"])
def test_a_full_disk_while_sharding_stops_the_run_and_keeps_the_summary(cli, monkeypatch, name):
    getattr(farm(2), f"to_{Path(name).suffix[1:]}")(name)
    assert cli("fleet", name, "--out", "out", "--workers", 1, *QUICK).status == 0
    before, opened = Path("out/fleet.csv").read_bytes(), Path.open

    def full(path, *others, **options):
        if path.parent.name == ".shards":
            raise OSError(28, "No space left on device")
        return opened(path, *others, **options)

    monkeypatch.setattr(Path, "open", full)
    assert cli("fleet", name, "--out", "out", "--workers", 1, *QUICK).refused("No space left")
    assert Path("out/fleet.csv").read_bytes() == before


@pytest.mark.parametrize("one", ["farm.csv --turbine T1", "one.csv", "out/turbines/T1/config.yaml"])
@pytest.mark.slow
def test_rerunning_one_turbine_keeps_the_others(cli, one):
    data = farm(4).replace({"turbine_id": {"T2": "=T2"}})
    data.assign(power=data.power.mask(data.turbine_id == "T3", 0)).to_csv("farm.csv", index=False)
    data[data.turbine_id == "T1"].to_csv("one.csv", index=False)
    flags = ["--out", "out", "--workers", 1, "--monitor", *QUICK]
    assert cli("fleet", "farm.csv", *flags).status == 2
    before = pd.read_csv("out/fleet.csv")
    ended = cli("fleet", *one.split(), *flags, "--set", "seed=1")
    assert ended.status == 0 and 'left them: "=T2", "T0", "T3"' in ended.out
    assert statuses() == ["unchanged", "unchanged", "trained", "failed"]
    pd.testing.assert_frame_equal(pd.read_csv("out/fleet.csv").drop(columns="status"), before.drop(columns="status"))
    assert pd.read_csv("out/monitor/daily.csv").turbine_id.nunique() == 3


def cluster(stack, count):
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    start(stack, "distributed.cli.dask_scheduler", *local, "--port", 0, "--scheduler-file", "s.json")
    wait_for(lambda: Path("s.json").exists() and Path("s.json").read_text().endswith("}"))
    address = json.loads(Path("s.json").read_text())["address"]
    worker = ["distributed.cli.dask_worker", address, *local, "--nthreads", 1, "--no-nanny"]
    return address, [start(stack, *worker) for _ in range(count)]


@pytest.mark.slow
def test_a_cluster_with_no_worker_left_says_so_and_gives_up(cli, monkeypatch):
    farm(8).to_csv("farm.csv", index=False)

    def lose_the_worker(_, outcome):
        if outcome:
            monkeypatch.setattr(scheduling, "PATIENCE_SECONDS", 2)
            kill(worker)

    with ExitStack() as stack, pytest.warns(annpc.AnnpcWarning) as caught:
        address, (worker,) = cluster(stack, 1)
        with pytest.raises(
            annpc.AnnpcError, match=r"No worker is left, with \d turbines to go, and none came within 2 s"
        ):
            run_fleet(["farm.csv"], {"model": "iec-bins"}, Path("out"), Resources(scheduler=address), lose_the_worker)
    assert any("No worker is left" in str(item.message) for item in caught)
    assert {path.name for path in Path("out").iterdir()} <= {".lock", "turbines"}


@pytest.mark.slow
def test_a_cluster_survives_the_loss_of_a_worker(cli):
    farm(8).to_csv("farm.csv", index=False)
    with ExitStack() as stack:
        address, workers = cluster(stack, 2)
        run = start(stack, "annpc", "fleet", "farm.csv", "--out", "out", "--scheduler", address, *QUICK)
        wait_for(lambda: len(list(Path("out").glob("turbines/*/result.json"))) >= 2 or run.poll() is not None)
        assert run.poll() is None
        kill(workers[0])
        assert run.wait(180) == 0
    assert "failed" not in statuses()
    assert_whole("out", 8)


def test_a_weak_turbine_does_not_pass_for_a_small_one_and_its_files_can_be_monitored(cli, write):
    rows = farm(1, days=30).drop(columns="turbine_id")
    for name, share in {"A": 1, "B": 0.9, "C": 1}.items():
        write(rows.assign(power=share * rows.power).to_csv(), f"in/{name}/2020.csv")
    assert cli("fleet", "in", "--out", "out", "--workers", 1, *QUICK).status == 0
    assert pd.read_csv("out/fleet.csv", index_col="turbine_id").gap_percent["B"] == pytest.approx(-10, abs=0.3)
    assert cli("monitor", "out", "in", "--out", "m").status == 0
    assert set(pd.read_csv("m/daily.csv").turbine_id) == set("ABC")


def test_what_a_killed_worker_was_writing_is_cleared_away(tmp_path, monkeypatch):
    def interrupted(work, jobs):
        jobs["T0"].folder.mkdir(parents=True, exist_ok=True)
        (jobs["T0"].folder / f".{32 * 'a'}.partial").touch()
        raise KeyboardInterrupt
        yield

    monkeypatch.setattr("annpc.workflow.fleet.workers.run_here", interrupted)
    with pytest.raises(KeyboardInterrupt):
        annpc.train_fleet(farm(1), tmp_path)
    assert list(tmp_path.glob("turbines/*")) and not list(tmp_path.rglob("*.partial"))


@pytest.mark.slow
def test_a_worker_that_dies_costs_only_its_own_task():
    pool = scheduling.LocalPool(workers=2, threads=1)
    try:
        results = dict(pool.run(lambda task: task or os._exit(1), {"A": 1, "dies": 0, "B": 2, "C": 3}))
    finally:
        pool.close()
    assert results == {"A": 1, "B": 2, "C": 3, "dies": scheduling.Lost("Its worker died, perhaps short of memory.")}

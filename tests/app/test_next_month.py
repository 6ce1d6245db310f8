"""Next month's files, in each shape that exports have, add to the same turbines."""

import io

import pandas as pd
import pytest

import annpc
from annpc.app.folder import SiteFolder
from annpc.app.job import report
from annpc.app.uploads import add_files, files_of, keep_lone_turbine_together
from annpc.datasets.site_simulator import simulate_site


def by_turbine(rows, _):
    return {f"{name}.csv": own.drop(columns="turbine_id").set_index("time") for name, own in rows.groupby("turbine_id")}


def by_signal(rows, _):
    names = {"Active_Power.csv": "power", "Wind_Speed.csv": "wind_speed"}
    return {name: rows.pivot(index="time", columns="turbine_id", values=signal) for name, signal in names.items()}


def one_turbine_by_month(rows, month):
    return {f"month {month}.csv": by_turbine(rows, month)["T1.csv"]}


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "turbines"), [(by_turbine, 2), (by_signal, 2), (one_turbine_by_month, 1)])
def test_a_second_month_is_reported_on_and_learnt_from(tmp_path, shape, turbines):
    data = simulate_site(2, 40)[["time", "turbine_id", "wind_speed", "power"]]
    folder = SiteFolder(tmp_path.resolve())

    def add(month):
        files = shape(data[data.time.dt.month == month], month)
        assert not add_files(
            folder, "exports", [(name, io.BytesIO(each.to_csv().encode())) for name, each in files.items()]
        )
        if turbines == 1:
            keep_lone_turbine_together(folder)

    def learn():
        annpc.train_fleet(folder.config, out=folder.fleet, model="iec-bins", neighbours=0, workers=1)
        return pd.read_csv(folder.fleet / "fleet.csv").rows.tolist()

    add(1)
    assert learn() == [31 * 144] * turbines
    add(2)
    report(folder, "2020-02")
    assert pd.read_csv(folder.report("2020-02") / "monthly.csv").hours.tolist() == pytest.approx([9 * 24] * turbines)
    assert learn() == [40 * 144] * turbines

    files = files_of(folder, "exports")
    add(2)
    assert files_of(folder, "exports") == files


def test_a_users_exports_take_the_examples_place_and_their_budget_stays(tmp_path):
    folder = SiteFolder(tmp_path.resolve())
    folder.save({"data": "builtin:la-haute-borne", "end": "2015-01-01"})
    add_files(folder, "budget", [("plan.csv", io.BytesIO(b"month,MWh\nJan,100\n"))])
    add_files(folder, "exports", [("T1.csv", io.BytesIO(b"time,wind_speed,power\n2020-01-01,5,200\n"))])
    assert folder.stated() == {"budget": "budget/plan.csv", "data": "exports"}

"""A user's program, written against release a41c9de. It is never edited to suit a later one."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import annpc
from annpc.cli import main


def command(line):
    try:
        main(line.split())
    except SystemExit as end:
        assert not end.code, line


def rows_of(turbine, start, end):
    return (farm.turbine_id == turbine) & (farm.time >= start) & (farm.time < end)


# Three turbines in one wind. They learn from January and February, and have their faults in March and April.
weather = annpc.datasets.simulate_scada(121, seed=4)[["time", "wind_speed", "wind_direction", "power"]]
random = np.random.default_rng(0)
names = ["T1", "T2", "T3"]
turbines = [
    weather.assign(
        turbine_id=name,
        wind_speed=weather.wind_speed * random.normal(1, 0.01, len(weather)),
        wind_direction=(weather.wind_direction + random.normal(0, 2, len(weather))) % 360,
        power=weather.power * random.normal(1, 0.005, len(weather)),
    )
    for name in names
]
farm = pd.concat(turbines, ignore_index=True)
stopped = rows_of("T1", "2020-03-05", "2020-03-07")
stopped_mwh = farm.power[stopped].sum() / 6000
farm.loc[stopped, "power"] = 0.0
farm.loc[rows_of("T2", "2020-03-15", "2020-05-01"), "power"] *= 0.92
turned = rows_of("T3", "2020-04-01", "2020-05-01")
farm.loc[turned, "wind_direction"] = (farm.wind_direction[turned] + 30) % 360
farm.to_csv("farm.csv", index=False)
Path("log.csv").write_text("turbine,start,end,message\nT1,2020-03-05 00:00,2020-03-07 00:00,Gearbox fault\n")
Path("budget.csv").write_text("month,budget [MWh]\n2020-03,1500\n2020-04,1400\n")
layout = pd.DataFrame({"turbine_id": names, "east": [0, 450, 900], "north": 0})
layout.to_csv("layout.csv", index=False)

settings = {"model": "iec-bins", "end": "2020-03-01", "turbine": annpc.Turbine(2000), "neighbours": 2}
report = {"monitor": {"start": "2020-03-01"}, "budget": "budget.csv", "price": "80 EUR"}
site = annpc.train_fleet("farm.csv", "fleet", workers=1, threads=1, layout=layout, **settings, **report)
assert list(site) == names and 1800 < site["T1"].curve([14])[0] < 2100
assert Path("fleet/figures.js").exists() and Path("fleet/turbines/T1/neighbours.safetensors").exists()
assert set(pd.read_csv("fleet/fleet.csv").status) == {"trained"}
sheets = pd.read_excel("fleet/monitor/monitor.xlsx", sheet_name=None, engine="calamine")
assert sheets["Waterfall"].set_index("step")["energy [MWh]"]["budget"] == 2900
assert np.allclose(sheets["Findings"]["value [EUR]"], 80 * sheets["Findings"]["lost [MWh]"])

data = annpc.read_scada("farm.csv")
spring = data[data.time >= "2020-03-01"]
result = annpc.monitor(site, spring, status_log="log.csv")
totals = result.totals.set_index("turbine_id")
assert abs(totals.stops_mwh["T1"] / stopped_mwh - 1) < 0.05
assert 0.95 < totals.time_availability["T1"] < 0.98 and totals.energy_availability["T3"] > 0.99
assert np.allclose(totals.hours + totals.unknown_hours + totals.excluded_hours, 61 * 24)
assert np.allclose(totals.produced_mwh, spring.groupby("turbine_id").power.sum() / 6000, rtol=0.001)
stop = result.stops.loc[result.stops.lost_mwh.idxmax()]
assert (stop.turbine_id, stop.cause, stop.reason) == ("T1", "stop", "Gearbox fault")
assert abs(stop.hours - 48) < 1 and stop.estimated_from
event = result.events.loc[result.events.lost_mwh.idxmax()]
assert event.turbine_id == "T2" and event.confirmed and event.ongoing and 6 < event.size_percent < 10
north = result.sensor_events.query("sensor == 'direction'").iloc[0]
assert north.turbine_id == "T3" and abs(north["size"] - 30) < 3 and north.unit == "°"
assert abs(north.start - pd.Timestamp("2020-04-01", tz="UTC")) <= pd.Timedelta(days=2)

periods = ("2020-01-01", "2020-03-01"), ("2020-03-15", "2020-05-01")
change = annpc.uplift("fleet", data, *periods, turbine_id="T2", references=["T1", "T3"])
assert -10 < change.uplift_percent < -6 and change.low_percent < change.uplift_percent < change.high_percent
assert set(change.references) == {"T1", "T3"}

command("monitor fleet farm.csv --start 2020-03-01 --status-log log.csv --budget budget.csv --price 80 --out report")
assert abs(pd.read_csv("report/stops.csv").lost_mwh.max() - stop.lost_mwh) < 0.05 * stop.lost_mwh
assert "direction" in set(pd.read_csv("report/sensor_events.csv").sensor)
assert {"turbines", "events", "sensor_events"} <= json.loads(Path("report/monitor.json").read_text()).keys()
assert "Gearbox fault" in Path("report/monitor.html").read_text("utf-8")
command("uplift fleet farm.csv --turbine T2 --change 2020-03-15 --reference T1 --reference T3 --out uplift")
assert -10 < json.loads(Path("uplift/uplift.json").read_text())["uplift_percent"] < -6
for _ in range(2):
    command("inspect farm.csv --turbine T1 --end 2020-01-10 --out data.html")
assert Path("data.html").read_text("utf-8").lstrip().startswith("<!doctype html>")
for _ in range(2):
    command("fleet farm.csv --model iec-bins --workers 1 --layout layout.csv --set neighbours=0 --out again")
assert set(pd.read_csv("again/fleet.csv").status) == {"unchanged"}

january = data[(data.turbine_id == "T1") & (data.time < "2020-01-15")]
network = annpc.make_model("multistage-plus", members=2, effort=0.2).fit(january, january.power)
assert "interactions" in network.effects(january[:10])
forest = annpc.make_model("random-forest").fit(january, january.power)
forest.save("forest.safetensors")
assert np.allclose(annpc.load("forest.safetensors").predict(january), forest.predict(january), atol=0.01)

Path("notes.csv").write_text("my own notes\n")
try:
    forest.save("notes.csv")
except annpc.AnnpcError:
    assert Path("notes.csv").read_text() == "my own notes\n"
else:
    raise AssertionError("A file of the user's was replaced.")

"""A user's program, written against release c7ada7f. It is never edited to suit a later one."""

import json
from pathlib import Path

import pandas as pd

import annpc
from annpc.cli import main


def command(line):
    try:
        main(line.split())
    except SystemExit as end:
        assert not end.code, line


turbine = annpc.Turbine(2000, 3, 13, 25, "pitch", 90, 80)
source = annpc.datasets.simulate_scada(30, seed=1, faults=True)
source.drop(columns=["true_power", "fault"]).rename(columns={"power": "P (kW)"}).to_csv("export.csv", index=False)

data = annpc.read_scada("export.csv", {"power": "P (kW)"}, turbine=turbine, time_zone="UTC")
assert data.attrs["columns"]["power"] == "P (kW)"
data.attrs["notes"].append("A note of my own.")
flagged = annpc.clean(data, turbine, icing=False, outlier={"factor": 4})
assert "A note of my own." in flagged.attrs["notes"]
flagged.to_parquet("flagged.parquet")
good = pd.read_parquet("flagged.parquet").query("flag == 'ok'")

model = annpc.make_model("copula", turbine=turbine, inputs=["air_density"], random_state=1).fit(good, good.power)
for _ in range(2):
    model.save("model.safetensors")
model = annpc.load("model.safetensors")
lower, upper = model.predict_interval(good, coverage=0.8)
assert 0.7 < good.power.between(lower, upper).mean() < 0.9
assert annpc.evaluate(model, good, good.power, weibull=(8, 2)).to_dict()["r2"] > 0.95
assert not model.outside_training_range(good).any()

for _ in range(2):
    run = annpc.train("export.csv", "run", model="iec-bins", turbine=turbine, clean={"icing": False}, split="future")
assert run.test.mae == json.loads(Path("run/metrics.json").read_text())["mae"]
assert set(run.baselines) == {"6plez"} and len(run.data) == len(data)

energy = annpc.aep("run", mean_speed=7.5, at={"air_density": 1.225})
assert 0.3 < energy.capacity_factor < 0.5 and len(energy.iec_table) == 8 and energy.weibull.shape == 2
result = annpc.monitor({"simulated": run.model}, data, curtailment={"rows": 4})
total = result.totals.iloc[0]
assert total.stops_mwh > 0 and abs(total.lost_mwh - (total.expected_mwh - total.actual_mwh)) < 1e-6
assert abs(result.monthly.lost_mwh.sum() - total.lost_mwh) < 1e-6
change = annpc.uplift(run.model, data, ("2020-01-01", "2020-01-16"), [("2020-01-16", "2020-02-01")])
assert change.low_percent < change.uplift_percent < change.high_percent
for _ in range(2):
    annpc.export_model("run", "turbine.wtg", thrust="estimate")

command("train run/config.yaml --out run --set seed=1")
command("predict run export.csv --out expected.csv --coverage 0.8")
assert len(pd.read_csv("expected.csv").expected_power) == len(data)
command("fleet export.csv --out fleet --model iec-bins --workers 1 --monitor")
command("monitor fleet export.csv --out fleet/monitor --start 2020-01-10")
assert pd.read_csv("fleet/monitor/daily.csv").date[0].startswith("2020-01-10")

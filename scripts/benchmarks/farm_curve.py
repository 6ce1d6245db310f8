"""The whole farm's curve against LightGBM, and its long-term energy against OpenOA."""

import json
import os
import subprocess
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import lightgbm
import numpy as np
import pandas as pd

import annpc
from annpc.analysis.farm.uncertainty import total
from annpc.analysis.wind_source import BUILTIN_WIND, read_wind
from annpc.models.farm_inputs import with_farm_inputs
from annpc.scada.options import FileOptions
from annpc.scada.outside_wind.reading import one_row_for_each_time, read_farm_table
from annpc.site.outside_wind import by_hour
from annpc.workflow.farm_power import hourly_power
from annpc.workflow.fleet.config import FleetConfig
from annpc.workflow.fleet.workers import Resources

from .common import data_folder, markdown, timed

LA_HAUTE_BORNE = "builtin:la-haute-borne"


def _with_era5(rows: pd.DataFrame, wind: object) -> pd.DataFrame:
    """Return the hours of the outside wind that have the farm's power with every turbine running."""
    table = read_wind(wind)
    power = hourly_power({}, FleetConfig(), rows, table, Resources()).rows["gross"]
    return by_hour(table)[power.index[0] : power.index[-1]].assign(power=power).rename_axis("time").reset_index()


def farms() -> Iterator[tuple[str, pd.DataFrame, float]]:
    """Yield each farm's table, and the share of it that trains."""
    weather = data_folder() / "weather"
    klim = {"power": "p", "wind_speed": "Ws1", "wind_direction": "Wd1", "temperature": "T1"}
    for name, columns in (("gefcom", {}), ("klim", klim)):
        table = read_farm_table(weather / f"{name}_farm.csv", FileOptions.parse({"columns": columns}), ("power",))
        yield name, one_row_for_each_time(table), 0.7
    yield "La Haute Borne", _with_era5(annpc.datasets.load_la_haute_borne(), BUILTIN_WIND), 0.5
    kelmarsh = pd.read_parquet(data_folder() / "farms/kelmarsh_2020.parquet")
    yield "Kelmarsh", _with_era5(kelmarsh, weather / "kelmarsh_era5.parquet"), 0.7


def _ratios(table: pd.DataFrame, share: float) -> list[float]:
    table = pd.DataFrame(table.to_dict("series"))
    is_early = pd.Series(table.index < share * len(table))
    model = annpc.train_farm_curve(table[is_early], read={"units": {"power": "kW"}}).model
    inputs = with_farm_inputs(table, model.origin_.clock_offset_hours)
    is_known = table["power"].notna() & table["wind_speed"].notna()
    train, test = is_known & is_early, is_known & ~is_early

    def by_lightgbm(inputs: pd.DataFrame, names: list[str]) -> Any:
        dataset = lightgbm.Dataset(inputs.loc[train, names], table["power"][train])
        return lightgbm.train({"learning_rate": 0.03, "verbose": -1}, dataset, 300).predict(inputs.loc[test, names])

    truth = table["power"][test].to_numpy()
    ours = model.predict(table)[test] - truth
    as_given = by_lightgbm(table, ["wind_speed", "wind_direction"]) - truth
    plain = by_lightgbm(inputs, ["wind_speed", "wind_direction"]) - truth
    same = by_lightgbm(inputs, list(model.feature_names_in_)) - truth
    lower, upper = (bound[test] for bound in model.predict_interval(table))
    mae = np.abs(ours).mean()
    rmse_ratio = np.sqrt((ours**2).mean() / (same**2).mean())
    return [
        mae / np.abs(as_given).mean(),
        mae / np.abs(plain).mean(),
        mae / np.abs(same).mean(),
        rmse_ratio,
        ((lower <= truth) & (truth <= upper)).mean(),
    ]


def accuracy() -> str:
    ratios = pd.DataFrame({name: _ratios(table, share) for name, table, share in farms()}).T
    ratios.loc["geometric mean"] = np.exp(np.log(ratios).mean())
    rows = [[name, *(f"{ratio:.3f}" for ratio in row[:-1]), f"{row[-1]:.1%}"] for name, *row in ratios.itertuples()]
    headers = [
        "MAE over LightGBM's on speed and direction",
        "the same, given annpc's correction of the clock",
        "on the very same inputs",
        "RMSE, likewise",
        "the 90% interval holds",
    ]
    return markdown(["", *headers], rows)


def long_term() -> str:
    if "ANNPC_OPENOA_PYTHON" not in os.environ:
        raise FileNotFoundError("ANNPC_OPENOA_PYTHON names no Python that has openoa==3.2.")
    command = [os.environ["ANNPC_OPENOA_PYTHON"], "-P", str(Path(__file__).with_name("openoa_aep.py"))]
    peer = json.loads(subprocess.run(command, capture_output=True, check=True).stdout.splitlines()[-1])
    with TemporaryDirectory() as folder:
        meter = Path(folder, "meter.csv")
        meter.write_text(peer["meter"], "utf-8")

        def energy(**period: Any) -> Any:
            return annpc.train_farm_curve(LA_HAUTE_BORNE, wind=BUILTIN_WIND, meter=meter, **period).long_term

        both, seconds = timed(energy)
        by_record = {"2014 and 2015": both, "2014": energy(end="2015-01-01"), "2015": energy(start="2015-01-01")}

    rows = []
    for name, each in by_record.items():
        figures = [each.p50_mwh, each.p90_one_year_mwh]
        apart = f"{each.p50_mwh / both.p50_mwh - 1:+.1%}"
        rows.append(
            [
                f"annpc, from {name}",
                *(f"{mwh:,.0f}" for mwh in figures),
                apart,
                f"{total(each.uncertainty['long_term_percent']):.1f}%",
            ]
        )
    like_openoa = np.mean([both.years["net_mwh"].tail(years).mean() for years in range(10, 21)])
    rows.append(
        ["annpc, on the last 10 to 20 years", f"{like_openoa:,.0f}", "", f"{like_openoa / both.p50_mwh - 1:+.1%}", ""]
    )
    rows.append(
        [
            "OpenOA 3.2",
            f"{peer['p50']:,.0f}",
            f"{peer['p90_one_year']:,.0f}",
            f"{peer['p50'] / both.p50_mwh - 1:+.1%}",
            "",
        ]
    )
    table = markdown(
        ["MWh a year at the meter", "P50", "P90, one year", "P50 against the first", "stated uncertainty"], rows
    )
    return (
        f"{table}\n\nannpc's P50 is {both.p50_mwh / peer['p50'] - 1:+.1%} from OpenOA's. Its electrical loss is "
        f"{both.electrical_loss_percent:.2f}%, and its stops take {both.losses_percent['stops']:.1f}% against OpenOA's "
        f"{peer['availability_loss']:.1%}. It took {seconds:.1f} s from the turbines' rows, which is "
        f"{seconds / peer['seconds']:.2f} of the time of OpenOA's 5,000 simulations alone."
    )

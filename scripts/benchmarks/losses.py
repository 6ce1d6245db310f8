"""Losses and annual energy on real turbines, each with a second way of getting the answer."""

from functools import partial

import numpy as np
import pandas as pd

import annpc
from annpc.datasets.la_haute_borne import TURBINE_IDS
from annpc.physics.weibull import Weibull

from .common import data_folder, markdown, quickest

LHB = "builtin:la-haute-borne"


def annual_energy() -> str:
    kelmarsh, rows = data_folder() / "farms" / "kelmarsh_2020.parquet", []
    runs = {name: annpc.train(LHB, turbine_id=name, end="2015-01-01") for name in TURBINE_IDS}
    runs |= {name: annpc.train(kelmarsh, turbine_id=name) for name in ("K02", "K03", "K06")}
    for name, run in runs.items():
        by_rows, usual = 8.76 * np.nanmean(run.model.predict(run.data)), Weibull.fit(run.data["wind_speed"])
        answers = (
            annpc.aep(run.model),
            annpc.aep(run.model, series=run.data, fit_weibull=True),
            annpc.aep(run.model, weibull=(usual.scale, usual.shape)),
        )
        rows.append((name, f"{by_rows:,.0f}", *(f"{each.aep_mwh / by_rows - 1:+z.1%}" for each in answers)))
    return markdown(["turbine", "row by row [MWh]", "default", "`--fit-weibull`", "maximum-likelihood Weibull"], rows)


def losses() -> str:
    farm = annpc.datasets.load_la_haute_borne()
    year = farm[farm["time"] >= "2015"]
    models = {name: annpc.train(LHB, turbine_id=name, end="2015-01-01").model for name in TURBINE_IDS}
    result, power = annpc.monitor(models, year), year.pivot_table("power", "time", "turbine_id")
    rows = []
    for total in result.totals.itertuples():
        stops = result.stops[(result.stops["turbine_id"] == total.turbine_id) & (result.stops["cause"] == "stop")]
        energies = total.produced_mwh, total.stops_mwh, _by_neighbours(power, total.turbine_id, stops)
        shares = (f"{share:.1%}" for share in (total.time_availability, total.energy_availability))
        rows.append((total.turbine_id, *(f"{each:,.1f}" for each in energies), *shares, f"{total.unknown_hours:.0f}"))
    header = ["turbine", "produced [MWh]", "stops [MWh]", "by neighbours", "by time", "by energy", "unknown [h]"]
    return f"{markdown(header, rows)}\n\n{_scaling()}"


def _by_neighbours(power: pd.DataFrame, name: str, stops: pd.DataFrame) -> float:
    """Value the same stops by the mean of the running neighbours, scaled to this turbine's usual share."""
    own, others = power[name], power.drop(columns=name).where(power > 0).mean(axis=1)
    running = (own > 0) & others.notna()
    stood = pd.IntervalIndex.from_arrays(stops["start"], stops["end"], "left").get_indexer(own.index) >= 0
    return float((others * own[running].sum() / others[running].sum() - own)[stood].sum() / 6000)


def _scaling() -> str:
    one, ten = (annpc.datasets.simulate_scada(days, seed=1, faults=True) for days in (365, 3650))
    model = annpc.train("builtin:simulated").model
    short, long = quickest(3, partial(annpc.monitor, model, one), partial(annpc.monitor, model, ten))
    return f"Monitoring a simulated year takes {short:.2f} s, and ten years {long / short:.1f} times as long."

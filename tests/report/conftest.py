"""One site with faults of known size, and every kind of page."""

import warnings
from contextlib import chdir

import numpy as np
import pandas as pd
import pytest

from annpc.cli import main
from annpc.datasets.site_simulator import simulate_site

#: A name that would run as a formula, as HTML and as plotly's markup, if it were not escaped.
MARKUP_NAME = '=1+1<b>%{x}</script><img src=x onerror="alert(1)">'
COMMANDS = (
    "fleet farm.csv --end 2020-03-01 --set monitor.start=2020-03-01 --rated-power 2000 --model multistage --workers 1 "
    "--status-log log.csv --budget budget.csv --price 80EUR --out fleet",
    "inspect farm.csv --out data.html",
    "train farm.csv --turbine T1 --end 2020-02-01 --set select.candidates=[air_density,yaw_error] --out run",
    "evaluate run farm.csv --turbine T1 --out evaluation",
    "monitor run farm.csv --turbine T1 --start 2020-05-01 --out month",
    "compare farm.csv --turbine T1 --models iec-bins,poly5 --out comparison",
    "curve sheet.csv --model pchip --out curve",
    "aep run --warranted sheet.csv --out energy",
    "uplift fleet farm.csv --end 2020-03-01 --change 2020-02-01 --turbine T1 --reference T2 --reference T3 "
    "--out uplift",
)


def _reduce_power(data, names, start, end, share):
    """Take this share off the turbines' power in a period, and return the MWh that it cost."""
    rows = data.turbine_id.isin(names) & (data.time >= start) & (data.time < end)
    lost = data.power[rows].sum() * share / 6000
    data.loc[rows, "power"] *= 1 - share
    return lost


@pytest.fixture(scope="session")
def farm():
    """The rows, and the MWh that each fault took."""
    data = (
        simulate_site(4, 152, seed=3).drop(columns=["true_power", "pitch"]).replace({"turbine_id": {"T4": MARKUP_NAME}})
    )
    return data, {
        "lasting": _reduce_power(data, ["T2"], "2020-03-20", "2020-05-05", 0.08),
        "logged": _reduce_power(data, [MARKUP_NAME], "2020-03-10", "2020-03-13", 1),
        "grid": _reduce_power(data, ["T1", "T2", "T3", MARKUP_NAME], "2020-05-17", "2020-05-18", 1),
    }


@pytest.fixture(scope="session")
def results_folder(farm, tmp_path_factory):
    """A folder with the results of all `COMMANDS`."""
    data, _ = farm
    folder = tmp_path_factory.mktemp("pages")
    speed = np.arange(3.0, 26)
    with chdir(folder), warnings.catch_warnings(action="ignore"):
        data.to_csv("farm.csv", index=False)
        log = {"turbine": [MARKUP_NAME], "start": "2020-03-10 00:00", "end": "2020-03-13 00:00", "message": MARKUP_NAME}
        pd.DataFrame(log).to_csv("log.csv", index=False)
        pd.DataFrame({"month": [3, 4, 5], "MWh": [2000, 1900, 1800]}).to_csv("budget.csv", index=False)
        pd.DataFrame({"wind_speed": speed, "power": 2000 / (1 + np.exp(8.5 - speed))}).to_csv("sheet.csv", index=False)
        for line in COMMANDS:
            with pytest.raises(SystemExit) as end:
                main(line.split())
            assert not end.value.code, line
    return folder


@pytest.fixture(scope="session")
def markup_name():
    return MARKUP_NAME

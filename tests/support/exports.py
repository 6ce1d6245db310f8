"""Small exports whose right reading is known: a turbine with a straight power curve, and helpers to alter it."""

import numpy as np
import pandas as pd

import annpc

TURBINE = annpc.Turbine(2000, 3, 13, 25)


def healthy(days=20, start="2021-01-01", seed=0, step="10min"):
    """Wind wanders between 4 and 17 m/s, so the turbine always produces."""
    time = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=step, inclusive="left", tz="UTC")
    random = np.random.default_rng(seed)
    hours = (time - time[0]) / pd.Timedelta(hours=1)
    wind_speed = (10.5 + 5.5 * np.sin(hours / 7 + seed) + random.uniform(-1, 1, len(time))).round(2)
    power = np.interp(wind_speed, [3, 13], [0, 2000]) + random.normal(0, 8, len(time))
    return pd.DataFrame({"time": time, "wind_speed": wind_speed, "power": power.round(1)})


def during(data, start, end):
    return data.time.between(pd.Timestamp(start, tz="UTC"), pd.Timestamp(end, tz="UTC"), inclusive="left")


def standing(data, start, end):
    return data.assign(power=data.power.mask(during(data, start, end), 0.0))


def straight_curve():
    data = healthy(seed=9)
    return annpc.make_model("lm1", turbine=TURBINE).fit(data, data.power)

"""A model of a healthy turbine, and data with a change in power of known size, to try monitoring and uplift on."""

import numpy as np
import pandas as pd

import annpc


def fit_on_clean_rows(data, turbine):
    """Return the default model, fitted to the rows that pass cleaning."""
    clean_rows = annpc.clean(data, turbine).query("flag == 'ok'")
    return annpc.make_model(turbine=turbine).fit(clean_rows, clean_rows["power"])


def scale_power(data, start, days, factor, turbine_id=None):
    """Return the data with its power multiplied by `factor` for so many days, in one turbine or in all."""
    end = start + pd.Timedelta(days=days)
    changed = data["time"].between(start, end, inclusive="left")
    if turbine_id is not None:
        changed &= data["turbine_id"] == turbine_id
    return data.assign(power=data["power"] * np.where(changed, factor, 1))


def simulate_following_year(seed, **options):
    """Return a healthy 2021, for a model that was trained on a simulated 2020 with other weather."""
    return annpc.datasets.simulate_scada(seed=100 + seed, start="2021-01-01", **options)


def with_daily_errors(data, deviation, seed):
    """Return the data with each day's power multiplied by a random factor of mean 1 and this standard deviation."""
    day, days = pd.factorize(data["time"].dt.floor("D"))
    factors = np.random.default_rng(seed).normal(1, deviation, len(days))
    return data.assign(power=data["power"] * factors[day])

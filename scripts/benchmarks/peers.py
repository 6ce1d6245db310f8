"""What a data scientist would use instead."""

import warnings
from collections.abc import Callable

import lightgbm
import numpy as np
import pandas as pd
from sklearn.compose import TransformedTargetRegressor
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from annpc.schema import CONDITIONS, WEATHER

Predictor = Callable[[pd.DataFrame], np.ndarray]


def _inputs(table: pd.DataFrame, weather: bool = False) -> pd.DataFrame:
    return table.filter(["wind_speed", *CONDITIONS, *(WEATHER if weather else ())])


def fit_lightgbm(training: pd.DataFrame, split: str, weather: bool = False) -> Predictor:
    """Search for the number of trees on validation rows, then refit on all."""
    x, y, row = _inputs(training, weather), training["power"], np.arange(len(training))
    held = np.random.default_rng(0).random(len(row)) < 0.15 if split == "random" else (row // 144) % 7 == 3
    options = {"objective": "l2", "learning_rate": 0.03, "num_leaves": 63, "verbose": -1}
    search = lightgbm.train(
        options,
        lightgbm.Dataset(x[~held], y[~held]),
        3000,
        valid_sets=[lightgbm.Dataset(x[held], y[held])],
        callbacks=[lightgbm.early_stopping(50, verbose=False)],
    )
    booster = lightgbm.train(options, lightgbm.Dataset(x, y), search.best_iteration)
    return lambda table: np.asarray(booster.predict(_inputs(table, weather)))


def fit_mlp(training: pd.DataFrame) -> Predictor:
    def encoded(table: pd.DataFrame) -> pd.DataFrame:
        angle = np.radians(table["wind_direction"])
        return _inputs(table).assign(wind_direction=np.sin(angle), north=np.cos(angle))

    network = MLPRegressor(hidden_layer_sizes=(64, 64), early_stopping=True, random_state=0)
    model = TransformedTargetRegressor(make_pipeline(StandardScaler(), network), transformer=StandardScaler())
    with warnings.catch_warnings(action="ignore"):
        model.fit(encoded(training), training["power"])
    return lambda table: model.predict(encoded(table))

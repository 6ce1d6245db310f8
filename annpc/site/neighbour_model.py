"""A turbine's power from its neighbours alone, by the multi-stage network."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self
from warnings import catch_warnings

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError, AnnpcWarning
from annpc.models.base import PowerCurveModel
from annpc.models.checkpoint import Checkpoint
from annpc.models.registry import make_model, restored
from annpc.schema import FloatArray
from annpc.site.ensemble import NeighbourEnsemble, NeighbourSignals, in_shares, weighted_mean
from annpc.site.northing import usual_offset
from annpc.site.reference_signals import ReferenceSignals
from annpc.site.transfer import Pair, mean_curve, wind_speed_from_power
from annpc.turbine import Turbine

_SILENCED_ROWS = 0.25  # in which training hides some neighbours, as an outage would
_LEAST_ROWS = 1000
_MOST_ROWS = 24_000  # rows side by side tell much the same, so more would add time and little else
#: The blend leaves the network less to learn than an anemometer does.
_NETWORK: dict[str, Any] = {"members": 2, "effort": 0.35, "max_iterations": 2}
_STEP = pd.Timedelta(minutes=10)
_STORED = "neighbour_"


@dataclass(frozen=True)
class NeighbourEstimate:
    """What the neighbours say of a turbine at some times. Power is in the turbine's unit; NaN where they cannot say."""

    power: FloatArray
    speed: FloatArray  # as its own anemometer would read it
    #: Its power by each neighbour alone, a row each, so that a median can outvote one at fault.
    by_power: FloatArray
    by_anemometer: FloatArray


@dataclass(frozen=True)
class NeighbourModel:
    chorus: NeighbourEnsemble
    network: PowerCurveModel
    offsets: FloatArray  # this turbine's direction less each neighbour's [°], for the check of north only

    @classmethod
    def learn(cls, own: pd.DataFrame, others: ReferenceSignals, turbine: Turbine, seed: int = 0) -> Self:
        """`own` and `others` are witnesses. The turbine's own signals serve as the target, and never as an input."""
        power, own = own["power"].to_numpy(float), in_shares(own, turbine.rated_power)
        own_wind = wind_speed_from_power(
            own, mean_curve(own["wind_speed"].to_numpy(float), own["power"].to_numpy(float))
        )
        chorus, time = NeighbourEnsemble.learn(own_wind, own["power"], others), pd.DatetimeIndex(own.index)
        inputs = _inputs(chorus, _some_silenced(chorus.hear(others, time), seed), time)
        use = np.isfinite(power + inputs["wind_speed"].to_numpy())
        if use.sum() < _LEAST_ROWS:
            raise AnnpcError(f"It ran beside its neighbours in only {use.sum()} rows, and that takes {_LEAST_ROWS}.")
        use = np.sort(np.random.default_rng(seed).permutation(np.flatnonzero(use))[:_MOST_ROWS])
        rows = inputs.iloc[use]
        names = [name for name in rows.columns.drop(["time", "wind_speed"]) if rows[name].std() > 0]
        network = make_model(turbine=turbine, inputs=names, random_state=seed, **_NETWORK)
        with catch_warnings(action="ignore", category=AnnpcWarning):  # gaps in the neighbours' signals are usual
            network.fit_curve_only(rows, power[use])
        offsets = [usual_offset(own["steady_direction"], table["steady_direction"]) for table in others.values()]
        return cls(chorus, network, np.array(offsets))

    @property
    def neighbours(self) -> list[str]:
        return self.chorus.names

    def estimate(self, others: ReferenceSignals, time: pd.DatetimeIndex) -> NeighbourEstimate:
        """Where no neighbour runs, their anemometers stand in."""
        chorus, rated = self.chorus, self.network.turbine_.rated_power
        heard = chorus.hear(others, time)
        inputs = _inputs(chorus, heard, time)
        with catch_warnings(action="ignore", category=AnnpcWarning):
            power, speed = self.network.predict(inputs), inputs["wind_speed"].to_numpy()
        by_anemometers, (measured, _, weights) = rated * chorus.powers(heard, True), chorus.blend(heard, True)
        standing_in = weighted_mean(by_anemometers, weights) * (measured <= self.network.turbine_.speeds[2])
        by_power = rated * chorus.powers(heard)
        learnt = np.nan_to_num(power - weighted_mean(by_power, chorus.blend(heard)[2]))  # what no table can tell
        running = np.isfinite(speed)
        best = np.where(running, power, standing_in), np.where(running, speed, measured)
        return NeighbourEstimate(*best, by_power + learnt, by_anemometers + learnt)

    def to_bytes(self) -> bytes:
        """Return the network's checkpoint, with the neighbours' names and tables in it."""
        chorus, stored = self.chorus, self.network.checkpoint()
        arrays = {"ratings": chorus.ratings, "curves": chorus.curves, "norths": chorus.norths, "offsets": self.offsets}
        for part in ("ratio", "spread", "curve"):
            arrays[part] = np.array(
                [[getattr(pair, part) for pair in pairs] for pairs in (chorus.by_power, chorus.by_anemometer)]
            )
        weights = stored.weights | {_STORED + name: array for name, array in arrays.items()}
        origin = replace(stored.origin, neighbours=tuple(chorus.names))
        return replace(stored, weights=weights, origin=origin).to_bytes()

    @classmethod
    def load(cls, path: Path) -> Self:
        network = restored(Checkpoint.read(path), path)
        if not network.origin_.neighbours:
            raise AnnpcError(f"{path} holds no neighbours. Move it, and run annpc fleet again.")
        arrays = {name.removeprefix(_STORED): array for name, array in network.weights_.items()}
        tables = zip(arrays["ratio"], arrays["spread"], arrays["curve"], strict=True)
        pairs = ([Pair(*parts) for parts in zip(*kind, strict=True)] for kind in tables)
        chorus = NeighbourEnsemble(
            list(network.origin_.neighbours), arrays["ratings"], arrays["curves"], arrays["norths"], *pairs
        )
        return cls(chorus, network, arrays["offsets"])


def _some_silenced(heard: NeighbourSignals, seed: int) -> NeighbourSignals:
    random = np.random.default_rng(seed)
    count, rows = heard.implied.shape
    silenced = (random.random(rows) < _SILENCED_ROWS) & (random.random((count, rows)) < 0.5)
    silenced &= (np.isfinite(heard.implied) & ~silenced).any(axis=0)
    return replace(heard, implied=np.where(silenced, np.nan, heard.implied))


def _inputs(chorus: NeighbourEnsemble, heard: NeighbourSignals, time: pd.DatetimeIndex) -> pd.DataFrame:
    """Return the blended wind, how each neighbour differs from it, and how it changes over the nearby rows."""

    def around(values: FloatArray, span: str) -> FloatArray:
        return pd.Series(values, time).rolling(span, center=True, min_periods=1).mean().to_numpy()

    wind, each, weights = chorus.blend(heard)
    by_time = pd.Series(wind, time).loc[~time.duplicated()]
    before, after = (by_time.reindex(time + shift).to_numpy() - wind for shift in (-_STEP, _STEP))
    gaps = {"change_before": before, "change_after": after, "to_two_hours": around(wind, "130min") - wind}
    gaps["to_anemometers"] = chorus.blend(heard, by_anemometer=True)[0] - wind
    for i, gap in enumerate(each - wind if len(each) > 1 else []):
        gaps |= {f"gap_{i + 1}": gap, f"lasting_gap_{i + 1}": around(gap, "70min")}
    columns = {
        "time": time,
        "wind_speed": wind,
        "wind_direction": heard.direction,
        "air_density": heard.mean("air_density"),
        "wind_shear": heard.mean("wind_shear"),
        "unrest": around(np.abs(before) / (wind + 1), "130min"),
        "doubt": np.where(np.isnan(wind), np.nan, np.maximum(weights.sum(axis=0), 1e-9) ** (-1 / 3)),
    }
    return pd.DataFrame(columns | {name: np.nan_to_num(gap) for name, gap in gaps.items()})

"""A model of a turbine's power from its neighbours' signals alone, with its training and its checkpoint.

It gives the potential power when the turbine's own anemometer is missing or faulty, and it is the standard against
which that anemometer is checked. `ensemble` blends the neighbours' wind speeds, `neighbour_inputs` derives further
inputs from the blend, and the multi-stage network learns the turbine's power from those.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self
from warnings import catch_warnings

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError, AnnpcWarning
from annpc.models.base import PowerCurveModel
from annpc.models.checkpoint import Checkpoint
from annpc.models.registry import make_model, model_from_checkpoint
from annpc.schema import FloatArray
from annpc.site.averages import weighted_mean
from annpc.site.ensemble import NeighbourEnsemble, NeighbourSignals, with_relative_power
from annpc.site.neighbour_inputs import network_inputs
from annpc.site.northing import mean_offset
from annpc.site.reference_signals import ReferenceSignals
from annpc.site.speed_up import SpeedUpModel, power_curve_of, wind_speed_from_power
from annpc.turbine import Turbine


@dataclass(frozen=True)
class NeighbourTrainingLimits:
    """Settings of the training of the neighbour network."""

    #: Rows in which the turbine and some neighbour both ran freely. Fewer are too few to train the network on.
    min_rows: int = 1000
    #: Rows. Consecutive rows are much alike, so more would add time and little accuracy.
    max_rows: int = 24_000
    #: The share of rows in which outages are simulated, so that the network learns to do without any neighbour.
    outage_row_share: float = 0.25
    #: The probability that a given neighbour is hidden in such a row.
    outage_probability: float = 0.5


LIMITS = NeighbourTrainingLimits()

#: A light network: the blend leaves it less to learn than a turbine's own anemometer does.
NETWORK_OPTIONS: dict[str, Any] = {"members": 2, "effort": 0.35, "max_iterations": 2}

#: In a checkpoint, this prefix sets the ensemble's arrays apart from the network's weights.
_ARRAY_PREFIX = "neighbour_"


@dataclass(frozen=True)
class NeighbourEstimate:
    """A turbine's power and wind speed at a series of times, as estimated from its neighbours.

    Power is in the turbine's own unit. Values are NaN where no neighbour has data.
    """

    power: FloatArray
    #: m/s, as the turbine's own anemometer would read it.
    speed: FloatArray
    #: The power as estimated from each neighbour's power alone, and from each neighbour's anemometer alone. They have a
    #: row for each neighbour, so that a median over them is robust to one faulty neighbour.
    by_power: FloatArray
    by_anemometer: FloatArray


@dataclass(frozen=True)
class NeighbourModel:
    """Estimates one turbine's power from its neighbours. None of the turbine's own signals is an input."""

    ensemble: NeighbourEnsemble
    network: PowerCurveModel
    #: Degrees. The turbine's mean direction minus each neighbour's in training. Only the northing check uses them.
    offsets: FloatArray

    @classmethod
    def learn(cls, own: pd.DataFrame, others: ReferenceSignals, turbine: Turbine, seed: int = 0) -> Self:
        """Train on the `reference_signals` of the turbine (`own`) and of its neighbours (`others`)."""
        relative = with_relative_power(own, turbine.rated_power)
        own_speed = wind_speed_from_power(relative, power_curve_of(relative))
        ensemble, signals = NeighbourEnsemble.learn(own_speed, relative["power"], others)

        signals = _with_simulated_outages(signals, seed)
        from_power = ensemble.blend_from_power(signals)
        from_anemometers = ensemble.blend_from_anemometers(signals)
        inputs = network_inputs(signals, from_power, from_anemometers, pd.DatetimeIndex(own.index))
        network = _train_network(inputs, own["power"].to_numpy(float), turbine, seed)

        offsets = [mean_offset(own["steady_direction"], table["steady_direction"]) for table in others.values()]
        return cls(ensemble=ensemble, network=network, offsets=np.array(offsets))

    @property
    def neighbours(self) -> list[str]:
        return self.ensemble.names

    def estimate(self, others: ReferenceSignals, time: pd.DatetimeIndex) -> NeighbourEstimate:
        """Estimate from the neighbours' power or, at times when none runs freely, from their anemometers."""
        signals = self.ensemble.signals_at(others, time)
        from_power = self.ensemble.blend_from_power(signals)
        from_anemometers = self.ensemble.blend_from_anemometers(signals)
        inputs = network_inputs(signals, from_power, from_anemometers, time)
        with catch_warnings(action="ignore", category=AnnpcWarning):  # gaps in the neighbours' signals are usual
            network_power = self.network.predict(inputs)

        turbine = self.network.turbine_
        by_power = turbine.rated_power * from_power.power_by_neighbour()
        by_anemometer = turbine.rated_power * from_anemometers.power_by_neighbour()
        # What the network adds to the speed-up models applies to the single neighbours' estimates too.
        network_correction = np.nan_to_num(network_power - weighted_mean(by_power, from_power.weights))

        _, _, cut_out = turbine.speeds
        fallback_power = weighted_mean(by_anemometer, from_anemometers.weights) * (from_anemometers.speed <= cut_out)
        any_running = np.isfinite(from_power.speed)
        return NeighbourEstimate(
            power=np.where(any_running, network_power, fallback_power),
            speed=np.where(any_running, from_power.speed, from_anemometers.speed),
            by_power=by_power + network_correction,
            by_anemometer=by_anemometer + network_correction,
        )

    def to_bytes(self) -> bytes:
        """Return the network's checkpoint, with the neighbours' names, the ensemble and the offsets added."""
        ensemble = self.ensemble
        arrays = {
            "ratings": ensemble.ratings,
            "curves": ensemble.curves,
            "norths": ensemble.direction_offsets,
            "offsets": self.offsets,
        }
        # These arrays have the axes (power or anemometer, neighbour, sector or wind speed).
        for field in ("ratio", "spread", "curve"):
            from_power = [getattr(speed_up, field) for speed_up in ensemble.power_speed_ups]
            from_anemometers = [getattr(speed_up, field) for speed_up in ensemble.anemometer_speed_ups]
            arrays[field] = np.array([from_power, from_anemometers])

        checkpoint = self.network.checkpoint()
        weights = checkpoint.weights | {_ARRAY_PREFIX + name: array for name, array in arrays.items()}
        origin = replace(checkpoint.origin, neighbours=tuple(ensemble.names))
        return replace(checkpoint, weights=weights, origin=origin).to_bytes()

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read a file that holds the result of `to_bytes`."""
        network = model_from_checkpoint(Checkpoint.read(path), path)
        if not network.origin_.neighbours:
            raise AnnpcError(f"{path} holds no neighbours. Move it, and run annpc fleet again.")
        arrays = {name.removeprefix(_ARRAY_PREFIX): array for name, array in network.weights_.items()}
        ensemble = NeighbourEnsemble(
            names=list(network.origin_.neighbours),
            ratings=arrays["ratings"],
            curves=arrays["curves"],
            direction_offsets=arrays["norths"],
            power_speed_ups=_stored_speed_ups(arrays, kind=0),
            anemometer_speed_ups=_stored_speed_ups(arrays, kind=1),
        )
        return cls(ensemble=ensemble, network=network, offsets=arrays["offsets"])


def _with_simulated_outages(signals: NeighbourSignals, seed: int) -> NeighbourSignals:
    """Hide the power of random neighbours in random rows, but never that of the last running neighbour."""
    random = np.random.default_rng(seed)
    neighbour_count, row_count = signals.speed_from_power.shape
    outage_rows = random.random(row_count) < LIMITS.outage_row_share
    hidden = outage_rows & (random.random((neighbour_count, row_count)) < LIMITS.outage_probability)
    any_left = (np.isfinite(signals.speed_from_power) & ~hidden).any(axis=0)
    return replace(signals, speed_from_power=np.where(hidden & any_left, np.nan, signals.speed_from_power))


def _train_network(inputs: pd.DataFrame, power: FloatArray, turbine: Turbine, seed: int) -> PowerCurveModel:
    """Fit the network to a random sample of the rows that have both the turbine's power and a blended wind speed."""
    usable = np.flatnonzero(np.isfinite(power + inputs["wind_speed"].to_numpy()))
    if len(usable) < LIMITS.min_rows:
        raise AnnpcError(f"It ran beside its neighbours in only {len(usable)} rows, and that takes {LIMITS.min_rows}.")
    shuffled = np.random.default_rng(seed).permutation(usable)
    sample = np.sort(shuffled[: LIMITS.max_rows])
    rows = inputs.iloc[sample]

    varying_inputs = [name for name in rows.columns.drop(["time", "wind_speed"]) if rows[name].std() > 0]
    network = make_model(turbine=turbine, inputs=varying_inputs, random_state=seed, **NETWORK_OPTIONS)
    with catch_warnings(action="ignore", category=AnnpcWarning):  # gaps in the neighbours' signals are usual
        network.fit_curve_only(rows, power[sample])
    return network


def _stored_speed_ups(arrays: Mapping[str, np.ndarray], kind: int) -> list[SpeedUpModel]:
    """Return a checkpoint's speed-up models from the neighbours' power (`kind` 0) or anemometers (1)."""
    neighbours = zip(arrays["ratio"][kind], arrays["spread"][kind], arrays["curve"][kind], strict=True)
    return [SpeedUpModel(ratio=ratio, spread=spread, curve=curve) for ratio, spread, curve in neighbours]

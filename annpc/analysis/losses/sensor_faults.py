"""Find the faults of a turbine's vane and anemometer, and correct its signals for them and for its steps of north.

This comes after cleaning and before any energy is booked. The few flags that rested on a faulty reading are checked
against the corrected one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from annpc.analysis.lapses.finding import find_lapses
from annpc.analysis.lapses.lapse import Lapse
from annpc.analysis.losses.own_anemometer import model_inputs, power_by_own_anemometer
from annpc.analysis.losses.states import clearly_curtailed
from annpc.analysis.losses.steady_loss import spells_that_lose, with_steady_loss_unflagged
from annpc.analysis.losses.validated import ValidatedScada
from annpc.cleaning.exclusions import in_any_sector
from annpc.cleaning.stops import is_stopped
from annpc.models.base import PowerCurveModel
from annpc.schema import BoolArray, FloatArray
from annpc.site.anemometer import NeighbourComparison
from annpc.site.neighbour_model import NeighbourEstimate
from annpc.site.reference_signals import adjacent_to
from annpc.site.sensor_events import SensorEvent, without_sensor_errors
from annpc.site.vane import vane_shifts


@dataclass(frozen=True)
class CorrectedScada:
    """A turbine's data with its sensors' faults taken out."""

    scada: ValidatedScada
    events: list[SensorEvent]  # the faults
    own_power: FloatArray  # expected by its own, corrected signals [kW]
    comparison: NeighbourComparison | None  # of its daily energy with the neighbours' estimate, if there is one

    @property
    def in_anemometer_fault(self) -> BoolArray:
        return _during(self.scada, [event for event in self.events if event.sensor == "anemometer"])


def correct_sensors(
    model: PowerCurveModel,
    scada: ValidatedScada,
    north: Sequence[SensorEvent] | None,
    neighbours: NeighbourEstimate | None,
    checks_effects: bool = True,
) -> CorrectedScada:
    """Correct north and the vane, then check the inputs' effects, and last the anemometer, which needs all that.

    `north` is None if no neighbour could check it.
    """
    scada = _with_north_corrected(scada, north or ())

    vane_faults = vane_shifts(scada.table[~_excluded(scada)], model)
    scada = replace(scada, table=without_sensor_errors(scada.table, vane_faults))
    if checks_effects:
        scada = replace(scada, lapses=_lapses(model, scada, north_is_checked=north is not None))
    events = [*(north or ()), *vane_faults, *(lapse.as_event() for lapse in scada.lapses)]

    own_power = power_by_own_anemometer(model, scada, neighbours)
    scada = with_steady_loss_unflagged(scada, own_power)
    if neighbours is None:
        return CorrectedScada(scada, events, own_power, comparison=None)

    comparison = _compare_with_neighbours(model, scada, own_power, neighbours)
    anemometer_faults = comparison.anemometer_events(model)
    if anemometer_faults:
        scada = replace(scada, table=without_sensor_errors(scada.table, anemometer_faults))
        own_power = power_by_own_anemometer(model, scada, neighbours)
        scada = _with_flags_checked(scada, own_power, _during(scada, anemometer_faults))
        comparison = _compare_with_neighbours(model, scada, own_power, neighbours)
    return CorrectedScada(scada, [*events, *anemometer_faults], own_power, comparison)


def _lapses(model: PowerCurveModel, scada: ValidatedScada, north_is_checked: bool) -> list[Lapse]:
    """Check the inputs' effects in the periods that no rule flagged. Outliers stay in, as a lapse makes them."""
    flagged = np.any([mask for rule, mask in scada.masks.items() if rule != "outlier"], axis=0)
    power = np.where(flagged, np.nan, scada.power)
    return find_lapses(model, model_inputs(model, scada), power, scada.table["time"], north_is_checked)


def _during(scada: ValidatedScada, events: Sequence[SensorEvent]) -> BoolArray:
    inside = np.zeros(len(scada.table), bool)
    for event in events:
        inside |= event.covers(scada.table["time"])
    return inside


def _excluded(scada: ValidatedScada) -> BoolArray:
    return scada.masks["excluded_period"] | scada.masks["excluded_sector"]


def _with_north_corrected(scada: ValidatedScada, north: Sequence[SensorEvent]) -> ValidatedScada:
    """Correct the directions, and with them which periods lie in an excluded sector."""
    table = without_sensor_errors(scada.table, north)
    if not (north and scada.excluded_sectors):
        return replace(scada, table=table)
    in_sector = in_any_sector(table["wind_direction"].to_numpy(), scada.excluded_sectors)
    excluded = np.where(_during(scada, north), in_sector, scada.masks["excluded_sector"])
    return replace(scada, table=table, masks=scada.masks | {"excluded_sector": excluded})


def _compare_with_neighbours(
    model: PowerCurveModel, scada: ValidatedScada, own_power: FloatArray, neighbours: NeighbourEstimate
) -> NeighbourComparison:
    """Sum both estimates and the measured power by day, over the periods in which the turbine ran.

    Unlike in the reference signals, a mild limit on power stays in: it may be the very loss that is to be judged.
    """
    masks = scada.masks
    cut_in, _, cut_out = scada.turbine.speeds
    down = masks["stopped"] | masks["status_log"]
    idling = scada.standing & (scada.speed < cut_in)
    iced = masks["icing"] & ~masks["curtailment"]
    curtailed = clearly_curtailed(scada, own_power)
    runs_freely = ~(down | adjacent_to(down) | idling | iced | curtailed | _excluded(scada) | (scada.speed > cut_out))
    rows = scada.table[["time", "wind_speed", "power"]].assign(hours=scada.calendar.hours, expected=own_power)
    return NeighbourComparison.of(rows, neighbours, runs_freely, model)


def _with_flags_checked(scada: ValidatedScada, own_power: FloatArray, in_fault: BoolArray) -> ValidatedScada:
    """Within a fault of the anemometer, judge stops and icing by the corrected wind speed.

    An anemometer that reads high makes a calm look like a stop, and any cold day look like icing.
    """
    masks = dict(scada.masks)
    rated_power = scada.turbine.rated_power
    if scada.options.stopped.enabled:
        pitch = scada.table["pitch"].to_numpy() if "pitch" in scada.table else np.full(len(in_fault), np.nan)
        cut_in, _, _ = scada.turbine.speeds
        power, expected_power = scada.power / rated_power, own_power / rated_power
        stopped = is_stopped(scada.speed, power, expected_power, pitch, cut_in, scada.options.stopped)
        masks["stopped"] = np.where(in_fault, stopped, masks["stopped"])

    masks["icing"] = masks["icing"] & (spells_that_lose(masks["icing"], scada, own_power) | ~in_fault)
    return replace(scada, masks=masks)

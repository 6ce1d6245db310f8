"""Combine the cleaning options of the model, the table and the caller, and honour any `flag` column of the table."""

import numpy as np
import pandas as pd

from annpc.cleaning.options import CleanOptions
from annpc.cleaning.rules import REASONS, Flags
from annpc.models.base import PowerCurveModel
from annpc.scada.formats.sources import existing_input_files
from annpc.scada.options import StatusLog
from annpc.scada.provenance import Provenance
from annpc.schema import OK

#: Rules that infer a state from the signals. Each has the option of its own name.
_INFERRED = ("stopped", "curtailment", "icing")
#: Rules that apply what the user has declared, with the option of each.
_DECLARED = {"status_log": "status_log", "excluded_period": "excluded_periods", "excluded_sector": "excluded_sectors"}
_SENSOR_RULES = ("out_of_range", "stuck_sensor")


def cleaning_for(model: PowerCurveModel, data: pd.DataFrame, given: CleanOptions) -> CleanOptions:
    """Return the options to clean with: the given ones, on top of those of the table's flags and of the model.

    A flag holds only a row's first reason, so the log and the excluded periods that went into it are applied again.
    """
    options = model.origin_.cleaning
    stored = Provenance.of(data).cleaning
    if stored and "flag" in data:
        earlier = CleanOptions.parse(stored)
        log_still_exists = bool(existing_input_files(earlier.status_log.path))
        carried_over = {
            "excluded_periods": [*options.excluded_periods, *earlier.excluded_periods],
            "status_log": earlier.status_log if log_still_exists else StatusLog(),
        }
        options = options.model_copy(update=carried_over)
    return given.over(options)


def with_given_flags(found: Flags, flag: pd.Series, given: CleanOptions) -> Flags:
    """Merge a `flag` column into what the rules have just found. It stands, unless options are given for that rule."""
    # The rules run in order, and a flag names the first that applied. So it also says that no earlier rule did.
    places = {reason: place for place, reason in enumerate((*REASONS, OK))}
    place_of_flag = flag.astype(object).map(places).to_numpy(float)
    overruled = given.model_fields_set
    masks = dict(found.masks)

    for reason in _INFERRED:
        if reason not in overruled:
            ruled_out_by_flag = place_of_flag > places[reason]
            masks[reason] = (place_of_flag == places[reason]) | (masks[reason] & ~ruled_out_by_flag)

    for reason, option in _DECLARED.items():
        if option not in overruled:
            masks[reason] = masks[reason] | (place_of_flag == places[reason])

    users_own_word = np.isnan(place_of_flag) & flag.notna().to_numpy()
    masks["excluded_period"] = masks["excluded_period"] | users_own_word

    # A sensor flag that the rules do not find again names no signal. Distrusting the wind speed makes the row unknown.
    faulty_speed = ~found.valid("wind_speed")
    for reason in _SENSOR_RULES:
        if reason not in overruled:
            faulty_speed |= (place_of_flag == places[reason]) & ~masks[reason]
    return Flags(masks, found.faults | {"wind_speed": faulty_speed})

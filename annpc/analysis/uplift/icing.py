"""Finds the changed turbine's ice from the references' power, so that its own anemometer has no say in the uplift.

The cleaning rule for ice asks the turbine's own anemometer. One that reads high would then take the weaker rows of
every cold day out of the test.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from annpc.analysis.losses.validated import ValidatedScada
from annpc.site.reference_signals import MIN_PRODUCING_POWER, ten_minute_stamps

#: Share of the references' power under which a turbine counts as iced. Wakes alone can take nearly half.
MAX_ICED_SHARE = 0.5
#: Periods of the centred mean that is compared: two hours, over which a gust at one turbine evens out.
WINDOW = 13


def iced_by_references(scada: ValidatedScada, references: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Return a turbine's reference signals, with ice where it is cold and gives far less than the references."""
    iced = np.zeros(len(scada.table), bool)
    if scada.options.icing.enabled and "temperature" in scada.table:
        shares = pd.concat([each["power"] / each["rated_power"] for each in references], axis=1, sort=True).mean(axis=1)
        theirs = shares.reindex(ten_minute_stamps(scada.table["time"])).to_numpy(float)
        own = np.where(scada.standing, np.nan, scada.power / scada.turbine.rated_power)
        both = pd.DataFrame({"own": own, "theirs": theirs}).dropna().reindex(scada.table.index)
        means = both.rolling(WINDOW, center=True, min_periods=WINDOW // 2).mean()
        falls_short = (means["own"] < MAX_ICED_SHARE * means["theirs"]) & (means["theirs"] > MIN_PRODUCING_POWER)
        iced = (falls_short & (scada.table["temperature"] < scada.options.icing.temperature)).to_numpy()
    return replace(scada, masks=scada.masks | {"icing": iced}).reference_signals()

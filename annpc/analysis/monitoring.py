"""Is a turbine producing what it should, and if not, since when?"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from annpc.analysis.conditions import check_kilowatts
from annpc.analysis.control_chart import ALLOWANCE, control_limit, run_chart
from annpc.analysis.ledger import ENERGIES, RUNNING, Account, by_turbine
from annpc.analysis.noise import day_weights
from annpc.errors import AnnpcError, quoted, warn
from annpc.models.base import PowerCurveModel
from annpc.models.registry import as_model
from annpc.scada.cleaning.options import CleanOptions
from annpc.schema import PathLike
from annpc.site.shared import healthy_levels, noise_ratio, shared_shortfall

Models = PowerCurveModel | PathLike | Mapping[str, PowerCurveModel | PathLike]
_EVENT_COLUMNS = ["turbine_id", "start", "end", "detected", "ongoing", "size_percent", "lost_mwh"]
_TELLING = 0.1  # the least weight of a day that speaks for the neighbourhood


@dataclass(frozen=True)
class Monitoring:
    """`daily` has one row for each turbine and day; `events` one for each lasting unexplained loss."""

    daily: pd.DataFrame = field(repr=False)
    events: pd.DataFrame
    _one_model: bool = field(default=False, repr=False)  # for several turbines

    @property
    def weekly(self) -> pd.DataFrame:
        return self._by("W")

    @property
    def monthly(self) -> pd.DataFrame:
        return self._by("M")

    @property
    def totals(self) -> pd.DataFrame:
        return self.daily.groupby("turbine_id")[ENERGIES].sum().reset_index()

    def _by(self, period: str) -> pd.DataFrame:
        start = self.daily["date"].dt.tz_localize(None).dt.to_period(period).dt.start_time.dt.tz_localize("UTC")
        return self.daily.groupby(["turbine_id", start.rename("date")])[ENERGIES].sum().reset_index()


def monitor(model: Models, data: pd.DataFrame, **cleaning: Any) -> Monitoring:
    """Account for lost energy, and find lasting losses that no stop, curtailment or icing explains.

    `data` may hold several turbines; what they share is then not blamed on any. `model` is one model for all,
    or a mapping from turbine to its own. `cleaning` takes the options of `clean`, on top of each model's own.
    """
    return monitor_turbines(model, data, CleanOptions.parse(cleaning))


def monitor_turbines(model: Models, data: pd.DataFrame, cleaning: CleanOptions) -> Monitoring:
    turbines = by_turbine(data)
    accounts: dict[str, Account] = {}
    for name, (own, borrowed) in models_for(model, list(turbines)).items():
        try:
            accounts[name] = Account.of(own, turbines[name], cleaning, borrowed)
        except AnnpcError as error:
            if len(turbines) == 1 or (name == list(turbines)[-1] and not accounts):
                raise
            warn(f"{name} is left out: {error}")
    return assess(accounts)


def models_for(model: Models, names: list[str]) -> dict[str, tuple[PowerCurveModel, bool]]:
    """Return each turbine's model, and whether it is shared with the others."""
    if not isinstance(model, Mapping):
        check_kilowatts(shared := as_model(model))
        return dict.fromkeys(names, (shared, len(names) > 1))
    model = {str(name): own for name, own in model.items()}
    lacking = [name for name in names if name not in model]
    if lacking == names:
        raise AnnpcError(f"There are models for {quoted(model)}, but the data holds {quoted(names)}.")
    if lacking:
        warn(f"There is no model for {quoted(lacking)}: left out.")
    return {name: (as_model(model[name]), False) for name in names if name in model}


def assess(accounts: Mapping[str, Account]) -> Monitoring:
    """Run each turbine's control chart, on what is left after taking out what its neighbours share."""
    running = pd.DataFrame({name: account.daily["running_expected_mwh"] for name, account in accounts.items()})
    lost = pd.DataFrame({name: account.daily[f"{RUNNING}_mwh"] for name, account in accounts.items()})
    shortfalls = lost / running.where(running > 0)
    weights = pd.DataFrame(
        {
            name: day_weights(running[name].fillna(0) / (0.024 * account.rated_power), account.noise.usual_power)
            for name, account in accounts.items()
        }
    )
    telling = shortfalls.where(weights > _TELLING)
    if len(accounts) > 1:
        offsets = healthy_levels(telling, ALLOWANCE).where([account.borrowed for account in accounts.values()], 0)
        shortfalls, telling = shortfalls - offsets, telling - offsets

    tables, events = [], []
    for name, account in accounts.items():
        days = account.daily.index
        shared = shared_shortfall(telling.drop(columns=name), ALLOWANCE).loc[days]
        weight, own = weights.loc[days, name], shortfalls.loc[days, name]
        shortfall = own - shared.fillna(0)
        limit = control_limit(account.noise.variance * noise_ratio(weight * shortfall, weight * own))
        chart, episodes = run_chart(shortfall.fillna(0).to_numpy(), weight.to_numpy(), limit)
        columns = {"shortfall_percent": 100 * shortfall, "shared_percent": 100 * shared, "weight": weight}
        tables.append(account.daily[ENERGIES].assign(**columns, chart=100 * chart, limit=100 * limit))
        for episode in episodes:
            span = days[episode.start : episode.end + 1]
            loss, expected = (shortfall[span] * running.loc[span, name]).sum(), running.loc[span, name].sum()
            events.append(
                (
                    name,
                    span[0],
                    span[-1],
                    days[episode.detected],
                    episode.ongoing,
                    100 * loss / expected,
                    loss,
                )
            )
    daily = pd.concat(tables, keys=list(accounts), names=["turbine_id", "date"]).reset_index()
    one_model = len(accounts) > 1 and any(account.borrowed for account in accounts.values())
    return Monitoring(daily, pd.DataFrame(events, columns=_EVENT_COLUMNS), one_model)

"""Is a turbine producing what it should, and if not, since when?"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from annpc.analysis.conditions import check_kilowatts
from annpc.analysis.control_chart import ALLOWANCE, Episode, control_limit, run_chart
from annpc.analysis.ledger.account import AVAILABILITIES, COVERAGE, ENERGIES, STATE_HOURS, Account, with_availability
from annpc.errors import AnnpcError, quoted, warn
from annpc.models.base import PowerCurveModel
from annpc.models.registry import as_model
from annpc.scada.cleaning_options import CleanOptions
from annpc.scada.provenance import Provenance
from annpc.schema import PathLike
from annpc.site.shared import healthy_levels, noise_ratio, shared_shortfall

Models = PowerCurveModel | PathLike | Mapping[str, PowerCurveModel | PathLike]
_SUMS = [*ENERGIES, *COVERAGE, *AVAILABILITIES]
_EVENT_COLUMNS = ["turbine_id", "start", "end", "detected", "ongoing", "size_percent", "lost_mwh"]
_TELLING = 0.1  # the least weight of a day that speaks for the neighbourhood


@dataclass(frozen=True)
class Monitoring:
    """The books of one or more turbines.

    `daily` has a row for each turbine and day, `stops` one for each stop or curtailment, and `events` one for each
    lasting loss while running.
    """

    daily: pd.DataFrame = field(repr=False)
    events: pd.DataFrame
    stops: pd.DataFrame = field(repr=False)
    _accounts: Mapping[str, Account] = field(repr=False)

    @property
    def weekly(self) -> pd.DataFrame:
        return self._by("W")

    @property
    def monthly(self) -> pd.DataFrame:
        return self._by("M")

    @property
    def totals(self) -> pd.DataFrame:
        return with_availability(self._days.groupby("turbine_id").sum(min_count=1))[_SUMS].reset_index()

    @property
    def _days(self) -> pd.DataFrame:
        return pd.concat({name: each.daily for name, each in self._accounts.items()}, names=["turbine_id", "date"])

    def _by(self, period: str) -> pd.DataFrame:
        days = self._days
        start = days.index.get_level_values("date").tz_localize(None).to_period(period).start_time.tz_localize("UTC")
        return with_availability(days.groupby(["turbine_id", start.rename("date")]).sum(min_count=1))[
            _SUMS
        ].reset_index()


@dataclass(frozen=True)
class Overview:
    """What a page says of all the turbines together, beyond the public tables."""

    sums: pd.Series  # of every column of the accounts' days, with both availabilities
    hours: pd.DataFrame  # by turbine and state
    noise_mwh: pd.Series  # by turbine: how far running performance strays by chance, at 95%
    gaps: pd.DataFrame
    one_model: bool  # for several turbines

    @classmethod
    def of(cls, result: Monitoring) -> "Overview":
        accounts, sums = result._accounts, result._days.groupby("turbine_id").sum()
        noise = {
            name: each.noise.of_sum(each.daily["running_expected_mwh"].to_numpy(), each.rated_power)
            for name, each in accounts.items()
        }
        return cls(
            with_availability(sums.sum().to_frame().T).iloc[0],
            sums[[*STATE_HOURS, "excluded_hours", "unknown_hours"]],
            pd.Series(noise),
            _stacked({name: each.gaps for name, each in accounts.items()}),
            len(accounts) > 1 and any(each.borrowed for each in accounts.values()),
        )

    @property
    def totals(self) -> dict[str, float]:
        return dict(self.sums[_SUMS])


def monitor(model: Models, data: pd.DataFrame, **cleaning: Any) -> Monitoring:
    """Account for every hour and MWh, and find lasting losses that no stop, curtailment or icing explains.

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


def by_turbine(data: pd.DataFrame) -> dict[str, pd.DataFrame]:
    if not isinstance(data, pd.DataFrame):
        raise AnnpcError("The data must be a table. Read it with annpc.read_scada.")
    if "turbine_id" not in data or data["turbine_id"].isna().all():
        return {"": data}
    if unnamed := int(data["turbine_id"].isna().sum()):
        warn(f"{unnamed:,} rows name no turbine, and are in no sum.")
    data = Provenance.of(data).beside(data["turbine_id"].dropna().unique()).on(data)
    return {str(name): rows for name, rows in data.groupby("turbine_id", observed=True)}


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
    accounts = _on_one_calendar(accounts)
    running = pd.DataFrame({name: account.daily["running_expected_mwh"] for name, account in accounts.items()})
    lost = pd.DataFrame({name: account.daily["unexplained_mwh"] for name, account in accounts.items()})
    shortfalls = lost / running.where(running > 0)
    weights = pd.DataFrame(
        {name: each.noise.weights(running[name].fillna(0), each.rated_power) for name, each in accounts.items()}
    )
    telling = shortfalls.where(weights > _TELLING)
    if len(accounts) > 1:
        offsets = healthy_levels(telling, ALLOWANCE).where([account.borrowed for account in accounts.values()], 0)
        shortfalls, telling = shortfalls - offsets, telling - offsets

    tables, events = {}, []
    for name, account in accounts.items():
        days = account.daily.index
        shared = shared_shortfall(telling.drop(columns=name), ALLOWANCE).loc[days]
        weight, own = weights.loc[days, name], shortfalls.loc[days, name]
        shortfall = own - shared.fillna(0)
        limit = control_limit(account.noise.variance * noise_ratio(weight * shortfall, weight * own))
        chart, episodes = run_chart(shortfall.fillna(0).to_numpy(), weight.to_numpy(), limit)
        charted = {"shortfall_percent": 100 * shortfall, "shared_percent": 100 * shared, "weight": weight}
        books = with_availability(account.daily)[[*COVERAGE, *AVAILABILITIES]]
        tables[name] = account.daily[ENERGIES].assign(**charted, chart=100 * chart, limit=100 * limit, **books)
        events += [(name, *event) for event in _events(account, episodes)]
    daily = pd.concat(tables, names=["turbine_id", "date"]).reset_index()
    stops = _stacked({name: account.stops for name, account in accounts.items()})
    return Monitoring(daily, pd.DataFrame(events, columns=_EVENT_COLUMNS), stops, accounts)


def _on_one_calendar(accounts: Mapping[str, Account]) -> dict[str, Account]:
    """A turbine that falls silent while the others go on has unknown time. One of quite other dates has not."""
    spans = np.array([account.span for account in accounts.values()])
    stretched = {}
    for name, account in accounts.items():
        alongside = spans[(spans[:, 0] < account.span[1]) & (spans[:, 1] > account.span[0])]
        stretched[name] = account.stretched(alongside.min(), alongside.max()) if len(alongside) else account
    return stretched


def _events(account: Account, episodes: list[Episode]) -> Iterator[tuple[Any, ...]]:
    """The chart says when. The cost is what the books hold for those days, so that the two agree."""
    days = account.daily.index
    for episode in episodes:
        booked = account.daily.iloc[episode.start : episode.end + 1].sum()
        lost, expected = booked["unexplained_mwh"], booked["running_expected_mwh"]
        # Another turbine's model may expect less than this one's healthy level, so its books cannot rule a loss out.
        if lost > ALLOWANCE * expected or account.borrowed:
            dates = days[episode.start], days[episode.end], days[episode.detected]
            yield *dates, episode.ongoing, 100 * lost / expected, lost


def _stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    filled = {name: table for name, table in tables.items() if len(table)} or dict([next(iter(tables.items()))])
    return pd.concat(filled, names=["turbine_id"]).reset_index(level=0).reset_index(drop=True)

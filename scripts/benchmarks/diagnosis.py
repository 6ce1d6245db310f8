"""Telling why, on real farms: faults of known kinds, put into each turbine in turn."""

from collections.abc import Iterator
from functools import cache
from itertools import cycle

import pandas as pd

import annpc
from annpc.site.site import neighbour_models_of
from tests.support import turbine_faults

from .common import data_folder, markdown
from .site import DAY, Farm, kelmarsh, la_haute_borne

#: Of the turbine's energy while the fault lasts.
COST = 0.06
FAULT_DAYS = 56
HISTORY_DAYS = 90
#: The days on which a fault begins, a season apart. Abruzzo's rows end 33 days after its one.
STARTS = {
    "La Haute Borne": ["2015-01-20", "2015-04-20", "2015-07-20", "2015-10-20"],
    "Kelmarsh": ["2020-07-20", "2020-10-20"],
    "Abruzzo": ["2021-02-05"],
}
NO_EVENT = "no event"


@cache
def abruzzo() -> Farm:
    data = pd.read_parquet(data_folder() / "farms/abruzzo_2021.parquet")
    is_past = data["time"] < "2021-02-05"
    return Farm("Abruzzo", annpc.train_fleet(data[is_past]), data[is_past], data[~is_past])


def farms() -> tuple[Farm, ...]:
    return la_haute_borne(), kelmarsh(), abruzzo()


def trials(farm: Farm, starts: list[str]) -> Iterator[tuple[str, pd.Timestamp, pd.DataFrame, pd.Series]]:
    """Yield each turbine and start, the rows of the turbine and its neighbours, and those that get the fault."""
    whole = pd.concat([farm.past, farm.later], ignore_index=True)
    for start in pd.to_datetime(starts, utc=True):
        period = whole[whole["time"].between(start - HISTORY_DAYS * DAY, start + FAULT_DAYS * DAY, "left")]
        for name in farm.site:
            data = period[period["turbine_id"].isin([name, *neighbour_models_of(farm.site)[name].neighbours])]
            yield name, start, data, (data["turbine_id"] == name) & (data["time"] >= start)


def signature_trials(farm: Farm) -> Iterator[dict[str, object]]:
    for name, start, data, rows in trials(farm, STARTS[farm.name]):
        for signature, (_, signal) in turbine_faults.FAULTS.items():
            if signal in data:
                faulty = turbine_faults.costing(signature, data, rows, COST)
                events = annpc.monitor(farm.site, faulty, start=start).events.query("turbine_id == @name")
                yield {
                    "farm": farm.name,
                    "turbine": name,
                    "start": start,
                    "put in": signature,
                    "found": events["signature"][events["lost_mwh"].idxmax()] if len(events) else NO_EVENT,
                    "events": len(events),
                    "energy": events["lost_mwh"].sum() / ((data["power"] - faulty["power"]).sum() / 6000),
                }


def _count(outcomes: pd.Series) -> str:
    return f"{outcomes.sum()} of {len(outcomes)}"


def signatures() -> str:
    table = pd.DataFrame([trial for farm in farms() for trial in signature_trials(farm)])
    kinds = list(turbine_faults.FAULTS)
    confusion = pd.crosstab(table["put in"], table["found"])
    confusion = confusion.reindex(index=kinds, columns=[*kinds, "unclear", NO_EVENT], fill_value=0)
    counts = [[f"`{kind}`", *(str(count or "") for count in row)] for kind, row in confusion.iterrows()]
    by_farm = [
        [
            name,
            _count(each["found"] == each["put in"]),
            _count(each["events"] == 1),
            f"{each['energy'][each['events'] > 0].median():.2f}",
        ]
        for name, each in [*table.groupby("farm", sort=False), ("all", table)]
    ]
    headers = ["", "the right signature", "just one event", "energy found over that put in, median"]
    found = [name.replace("_", " ") for name in confusion]
    return f"{markdown(headers, by_farm)}\n\n{markdown(['put in, and found as', *found], counts)}"


def _dated(farm: Farm, signal: str, size: float, alone: bool) -> str:
    """Move a setting up or down, by turns, and count the findings that date it within three days."""
    move = turbine_faults.pitch_moved if signal == "pitch" else turbine_faults.rotor_moved
    starts = ["2021-01-22", "2021-02-01", "2021-02-24"] if farm.name == "Abruzzo" else STARTS[farm.name]
    outcomes = []
    for sign, (name, start, data, rows) in zip(cycle([1, -1]), trials(farm, starts)):
        moved = move(data, rows, sign * size)
        given = (farm.site[name], moved[moved["turbine_id"] == name]) if alone else (farm.site, moved)
        findings = annpc.monitor(*given).findings.query("kind == 'control_change' and turbines == @name")
        outcomes.append(((findings["start"] - start).abs() <= 3 * DAY).any())
    return _count(pd.Series(outcomes))


def control_changes() -> str:
    rows = []
    for farm in farms():
        signal, size, words = (
            ("pitch", 0.5, "pitch by 0.5°") if "pitch" in farm.past else ("rotor_speed", 2, "rotor speed by 2%")
        )
        rows.append([farm.name, words, *(_dated(farm, signal, size, alone) for alone in (False, True))])
    return markdown(["", "moved", "dated within 3 days", "the same, with no neighbours"], rows)


def trends() -> str:
    farm = la_haute_borne()
    whole = pd.concat([farm.past, farm.later], ignore_index=True)
    untouched = annpc.monitor(farm.site, whole).totals.set_index("turbine_id")
    rows = []
    for name in farm.site:
        faulty = turbine_faults.declining(whole, whole["turbine_id"] == name, 2)
        retrained = annpc.train_fleet(faulty[faulty["time"] < farm.later["time"].min()], turbine={"rated_power": 2050})
        found = [
            annpc.monitor(site, faulty).totals.set_index("turbine_id").loc[name] for site in (farm.site, retrained)
        ]
        before = untouched.loc[name]
        added = [f"{each['trend_percent'] - before['trend_percent']:+.2f}" for each in found]
        rows.append([name, f"{before['trend_percent']:+.2f} ± {before['trend_noise_percent']:.2f}", *added])
    return markdown(["% a year", "as it is", "found of −2 put in", "the same, if training had it too"], rows)

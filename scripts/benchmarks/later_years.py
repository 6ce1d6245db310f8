"""A curve that is learnt from one period and used in a later one, with and without a change in its training rows."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

import annpc
from annpc.analysis.lapses.finding import find_lapses
from annpc.models.base import PowerCurveModel
from annpc.scada.weather import with_weather
from annpc.schema import WEATHER
from annpc.site.lending import borrowed_curve

from .common import data_folder, geometric_mean, markdown
from .peers import fit_lightgbm

Predictor = Callable[[pd.DataFrame], np.ndarray]

#: Each change: the input that it is in, and what that input read before it.
CHANGES: dict[str, tuple[str, Callable[[pd.Series], pd.Series]]] = {
    "anemometer +5%": ("wind_speed", lambda speed: 1.05 * speed),
    "anemometer −5%": ("wind_speed", lambda speed: 0.95 * speed),
    "north +60°": ("wind_direction", lambda direction: (direction + 60) % 360),
    "vane reversed": ("yaw_error", lambda yaw_error: -yaw_error),
}
SHARE_BEFORE_CHANGE = 0.6
TRAINING_SHARE = 0.7
SIMULATED_YEARS = 100
ROWS_PER_DAY = 144


def _healthy(rows: pd.DataFrame) -> pd.DataFrame:
    return annpc.clean(rows).query("flag == 'ok'")


def _fit(rows: pd.DataFrame, name: str = "multistage-plus") -> PowerCurveModel:
    return annpc.make_model(name).fit(rows, rows["power"])


def _mae(predict: Predictor, rows: pd.DataFrame) -> float:
    return float(np.abs(predict(rows) - rows["power"]).mean())


def _turbines(rows: pd.DataFrame) -> list[pd.DataFrame]:
    return [own for _, own in rows.groupby("turbine_id", observed=True)]


def _split(rows: pd.DataFrame, share: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    first_later = int(share * len(rows))
    return rows[:first_later], rows[first_later:]


def _farms() -> Iterator[tuple[str, list[tuple[pd.DataFrame, pd.DataFrame]]]]:
    """Yield each farm's raw rows for training and for later, by turbine."""
    shipped = _turbines(annpc.datasets.load_la_haute_borne())
    yield "La Haute Borne, 2014 then 2015", [_split(rows, 0.5) for rows in shipped]
    yield "La Haute Borne, 2015", [_split(_split(rows, 0.5)[1], TRAINING_SHARE) for rows in shipped]
    for name, file in (("Kelmarsh, 2020", "kelmarsh_2020"), ("Abruzzo, 69 days", "abruzzo_2021")):
        farm = annpc.read_scada(data_folder() / "farms" / f"{file}.parquet")
        yield name, [_split(rows, TRAINING_SHARE) for rows in _turbines(farm)]


def _changed(rows: pd.DataFrame, change: str, share: float = SHARE_BEFORE_CHANGE) -> pd.DataFrame:
    column, earlier_reading = CHANGES[change]
    is_earlier = np.arange(len(rows)) < share * len(rows)
    rows = rows.assign(**{column: rows[column].mask(is_earlier, earlier_reading(rows[column]))})
    return with_weather(rows.drop(columns=list(WEATHER), errors="ignore"))


def a_year_later() -> str:
    table = []
    ratios = []
    for rows in _turbines(annpc.datasets.load_la_haute_borne()):
        past, later = (_healthy(rows[rows["time"].dt.year == year]) for year in (2014, 2015))
        model = _fit(past)
        ours = _mae(model.predict, later)
        others = _mae(_fit(past, "iec-bins").predict, later), _mae(fit_lightgbm(past, "blocked"), later)
        ratios.append(ours / np.array(others))
        found = "; ".join(f"`{each.input}`, {each.time:%Y-%m-%d}" for each in model.changes_.itertuples())
        table.append((rows["turbine_id"].iloc[0], f"{ours:.1f}", *(f"{each:.3f}" for each in ratios[-1]), found))
    table.append(("geometric mean", "", *(f"{geometric_mean(each):.3f}" for each in np.transpose(ratios)), ""))
    return markdown(["turbine", "MAE [kW]", "over `iec-bins`", "over LightGBM", "changes found in 2014"], table)


def changes_in_training() -> str:
    table = []
    for farm, turbines in _farms():
        turbines = [(past, _healthy(later)) for past, later in turbines]
        untouched = [_fit(_healthy(past)) for past, _ in turbines]
        cells = []
        for change, (column, _) in CHANGES.items():
            if column not in turbines[0][0]:
                cells.append("no such signal")
                continue
            ratios = []
            found = 0
            for (past, later), plain in zip(turbines, untouched, strict=True):
                model = _fit(_healthy(_changed(past, change)))
                ratios.append(_mae(model.predict, later) / _mae(plain.predict, later))
                date = past["time"].iloc[int(SHARE_BEFORE_CHANGE * len(past))]
                is_near = (model.changes_["time"] - date).abs() <= pd.Timedelta(days=7)
                found += (is_near & (model.changes_["input"] == column)).any()
            cells.append(f"{geometric_mean(ratios):.2f} ({max(ratios):.2f}); {found} of {len(turbines)}")
        table.append((farm, *cells, sum(len(model.changes_) for model in untouched)))

    years = (annpc.datasets.simulate_scada(seed=1000 + seed) for seed in range(SIMULATED_YEARS))
    false = sum(not annpc.make_model(effort=0.01).fit(year, year["power"]).changes_.empty for year in years)
    return "\n\n".join(
        [
            markdown(["farm", *CHANGES, "changes found as it is"], table),
            f"A change was found in {false} of {SIMULATED_YEARS} healthy simulated years.",
        ]
    )


def changes_in_use() -> str:
    table = []
    for farm, turbines in _farms():
        counts = dict.fromkeys(["as it is", "north +60°", "vane reversed"], 0)
        for past, later in turbines:
            model = _fit(_healthy(past))
            for change in counts:
                column = CHANGES[change][0] if change in CHANGES else None
                if column is None or column in later:
                    rows = _healthy(_changed(later, change, share=1) if column else later)
                    lapses = find_lapses(model, rows, rows["power"].to_numpy(), rows["time"])
                    counts[change] += any(column in (None, lapse.input) for lapse in lapses)
        cells = [f"{count} of {len(turbines)}" for count in counts.values()]
        table.append((farm, *cells[:2], cells[2] if "yaw_error" in turbines[0][0] else "no such signal"))
    return markdown(["farm", *counts], table)


def borrowing() -> str:
    table = []
    day_counts = (3, 7, 14, 30)
    for farm, turbines in list(_farms())[1:]:
        turbines = [(_healthy(past), _healthy(later)) for past, later in turbines]
        models = {str(number): _fit(past) for number, (past, _) in enumerate(turbines)}
        cells = []
        for days in day_counts:
            ratios = []
            for name, (past, later) in zip(models, turbines, strict=True):
                rows = past[-days * ROWS_PER_DAY :]
                own = annpc.make_model(turbine=models[name].turbine_).fit(rows, rows["power"])
                borrowed = borrowed_curve({other: models[other] for other in models if other != name}, rows)
                ratios.append(_mae((borrowed or own).predict, later) / _mae(own.predict, later))
            cells.append(f"{geometric_mean(ratios):.2f}")
        table.append((farm, *cells))
    return markdown(["farm", *(f"{days} days" for days in day_counts)], table)

"""Uplift on real farms where nothing was changed, and with changes of known size."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

import annpc
from annpc.datasets.site_simulator import Fault, with_faults

from .common import markdown, timed
from .site import Farm, kelmarsh, la_haute_borne

YEARS = ("2014-01-01", "2015-01-01"), ("2015-01-01", "2016-01-01")


def designs() -> Iterator[tuple[str, Farm, list[Any]]]:
    quarters = list(pairwise(pd.date_range("2014-01-01", periods=9, freq="QS")))
    months = list(pairwise(pd.date_range("2020-01-01", periods=7, freq="2MS")))
    yield "2015 against 2014", la_haute_borne(), [YEARS]
    yield "a quarter against the year before", la_haute_borne(), list(zip(quarters[:4], quarters[4:], strict=True))
    yield "a quarter against the one before", la_haute_borne(), list(pairwise(quarters))
    yield "two months against the two before", kelmarsh(), list(pairwise(months))
    yield "the two halves of 2020", kelmarsh(), [(("2020-01-01", "2020-07-01"), ("2020-07-01", "2021-01-01"))]


def measured(farm: Farm, name: str, periods: Any, *faults: Fault, references: bool = True) -> Any:
    data = with_faults(pd.concat([farm.past, farm.later]), *faults)
    others = [other for other in farm.site if references and other != name]
    return annpc.uplift(farm.site, data, *periods, turbine_id=name, references=others)


def _figures(results: list[Any]) -> list[str]:
    change, low, high = np.array([(each.uplift_percent, each.low_percent, each.high_percent) for each in results]).T
    covered = f"{np.sum((low <= 0) & (high >= 0))} of {len(results)}"
    return [covered, f"{np.sqrt(np.mean(change**2)):.2f}", f"{np.median(high - low) / 2:.2f}"]


def placebos() -> str:
    rows = []
    everything: list[list[Any]] = [[], []]
    for label, farm, pairs in designs():
        both = [
            [measured(farm, name, pair, references=use) for pair in pairs for name in farm.site]
            for use in (True, False)
        ]
        rows.append([f"{farm.name}: {label}", *_figures(both[0]), *_figures(both[1])])
        for whole, part in zip(everything, both, strict=True):
            whole += part
    rows.append(["all", *_figures(everything[0]), *_figures(everything[1])])
    figures = ["cover zero", "RMS", "median half-width"]
    return markdown(
        ["", *(f"with references: {figures[0]}", *figures[1:]), f"without: {figures[0]}", *figures[1:]], rows
    )


def known_changes() -> str:
    farm, rows = la_haute_borne(), []
    changes: list[tuple[Any, float]] = [("anemometer", 2), ("anemometer", -2), ("direction", 30), ("loss", -3)]
    for name in farm.site:
        plain, seconds = timed(measured, farm, name, YEARS)
        moved = [measured(farm, name, YEARS, Fault(name, kind, *YEARS[1], size)) for kind, size in changes]
        shifts = (f"{each.uplift_percent - plain.uplift_percent:+z.2f}" for each in moved)
        interval = f"{plain.uplift_percent:+.1f} ± {plain.high_percent - plain.uplift_percent:.1f}"
        rows.append([name, interval, f"{seconds:.0f}", *shifts])
    header = [
        "2015 against 2014",
        "untouched [%]",
        "time [s]",
        "anemometer +2%",
        "anemometer −2%",
        "north +30°",
        "a real +3%",
    ]
    return markdown(header, rows)

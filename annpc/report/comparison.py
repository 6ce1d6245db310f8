"""The page that ranks models."""

from dataclasses import replace

from annpc.analysis.comparison import Comparison
from annpc.report.page import Page, number
from annpc.report.sections import (
    SPLITS,
    bins_section,
    data_sections,
    period_of,
    title,
)
from annpc.scada.provenance import Provenance

_MOST_LINES = 8


def comparison_page(result: Comparison) -> Page:
    data, benchmark, ranking, split = result.data, result.benchmark, result.ranking, result.split
    ranked = ranking[ranking["failure"] == ""].drop(columns="failure")
    best = ranked["model"].iloc[0]
    unit = benchmark.models[best].power_unit
    level = ranked["model"][1:][ranked["gap_low"][1:] <= 0]
    summary = [
        f"{best} has the lowest WMAE, {number(benchmark.scores[best].wmae)} {unit}."
        + (f" Its lead over {', '.join(level)} is within chance." if len(level) else ""),
        f"Test errors [{unit}] are on cleaned rows: {len(benchmark.test):,} rows, {SPLITS[split]}. "
        "The gap is the WMAE above the best, with a 95% block-bootstrap interval.",
        *(f"Left out, {name}: {reason}" for name, reason in benchmark.failures.items()),
    ]
    table = ranked.set_axis(["model", "WME", "WMAE", "MAE", "RMSE", "gap", "from", "to", "fit [s]"], axis=1)
    names, sections = list(ranked["model"]), []
    for first in range(0, len(names), _MOST_LINES):
        section = bins_section({name: benchmark.scores[name] for name in names[first:][:_MOST_LINES]}, unit)
        if first:
            section = replace(section, heading=f"{section.heading}, from rank {first + 1}", text="")
        sections.append(section)
    return Page(
        title("Model comparison", data),
        summary,
        table,
        [*sections, *data_sections(data)],
        Provenance.of(data).source,
        period_of(data),
    )

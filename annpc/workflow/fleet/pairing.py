"""Giving each job what the other turbines show: its neighbours, its steps of north, and perhaps its rating."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from annpc.cleaning.ratings import RatedPowerEstimate, borrowed_ratings
from annpc.errors import warn
from annpc.site.layout import Layout
from annpc.site.neighbour_selection import choose_neighbours
from annpc.site.northing import Span, find_north
from annpc.workflow.fleet.planning import Job, Testimony


def with_neighbours(
    jobs: Sequence[Job], hourly: Mapping[str, pd.DataFrame], layout: Layout | None, most: int
) -> list[Job]:
    """`hourly` has each turbine that could be read. Only the time that it trains on chooses its neighbours."""
    spans = {job.name: _training_span(job, hourly[job.name]) for job in jobs if job.name in hourly}
    chosen = choose_neighbours({name: hourly[name]["power"][start:end] for name, (start, end) in spans.items()}, layout)
    north = find_north({name: hourly[name]["direction"] for name in spans}, chosen, trained=spans)
    for doubt in north.doubts:
        warn(doubt)
    testimonies = {
        job.name: Testimony(job.testimony.path, tuple(north.events[job.name]) if job.name in north.events else None)
        for job in jobs
    }
    return [
        replace(
            job,
            testimony=testimonies[job.name],
            neighbours={name: testimonies[name] for name in chosen.get(job.name, [])[:most]},
        )
        for job in jobs
    ]


def with_ratings(jobs: Sequence[Job], showings: Mapping[str, RatedPowerEstimate | None]) -> list[Job]:
    borrowed = borrowed_ratings(showings)

    def rated(job: Job) -> Job:
        turbine = job.config.turbine.model_copy(update={"rated_power": borrowed[job.name]})
        return replace(job, config=job.config.model_copy(update={"turbine": turbine}))

    return [rated(job) if job.name in borrowed else job for job in jobs]


def _training_span(job: Job, hours: pd.DataFrame) -> Span:
    start, end = job.config.start, job.config.end
    return pd.Timestamp(start or hours.index[0]), pd.Timestamp(end or hours.index[-1])

"""`annpc uplift`: the change in a turbine's energy between two periods, from a checkpoint and exports."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import pairwise
from pathlib import Path

import pandas as pd

from annpc.analysis.uplift.change import BeforeAndAfter
from annpc.analysis.uplift.measuring import measure_uplift
from annpc.cleaning.options import iso_time
from annpc.errors import AnnpcError, quoted
from annpc.output.text import to_csv, to_json
from annpc.report.uplift import uplift_page
from annpc.scada.provenance import Provenance
from annpc.scada.time.sampling import require_time
from annpc.workflow.config import ConfigSource, Values
from annpc.workflow.models_with_data import ModelsWithData
from annpc.workflow.results import ProgressListener, Results, checked_destination

_FILES = ("uplift.html", "uplift.csv", "uplift.json")


@dataclass(frozen=True)
class UpliftDesign:
    """The design of an uplift test: its two periods, given in one of three ways, and its reference turbines."""

    #: The spans of each period, as START/END.
    before: Sequence[str]
    after: Sequence[str]
    #: Or the time of the change, which divides all the data in two.
    change: str | None
    #: Or, for a toggle test, the days after which the periods take turns, starting with "before".
    alternate: float | None
    references: Sequence[str]

    def __post_init__(self) -> None:
        ways_given = sum(bool(way) for way in (self.before, self.change, self.alternate))
        if ways_given != 1 or bool(self.before) != bool(self.after):
            raise AnnpcError("Give the periods one way: --change DATE, --before with --after, or --alternate DAYS.")
        for span in (*self.before, *self.after):
            if span.count("/") != 1:
                raise AnnpcError(f"{quoted([span])} is not a period such as 2024-01-01/2024-07-01.")

    def periods(self, rows: pd.DataFrame, zone: str | None = None) -> BeforeAndAfter:
        """Return the two periods. Unless they were given as spans, they cover all of `rows`."""
        if self.before:
            before = [[iso_time(time, zone) for time in span.split("/")] for span in self.before]
            after = [[iso_time(time, zone) for time in span.split("/")] for span in self.after]
            return BeforeAndAfter.parse({"before": before, "after": after})
        spans = list(pairwise(self._period_boundaries(rows, zone)))
        return BeforeAndAfter.parse({"before": spans[::2], "after": spans[1::2]})

    def _period_boundaries(self, rows: pd.DataFrame, zone: str | None) -> list[pd.Timestamp]:
        """Return the start of the data, each time at which one period gives way to the other, and the end."""
        require_time(rows, "Uplift")
        start = rows["time"].min().floor("D")
        end = rows["time"].max() + pd.Timedelta(seconds=1)  # a span excludes its end
        if self.change:
            change_time = pd.Timestamp(iso_time(self.change, zone))
            if not start < change_time < end:
                raise AnnpcError(f"--change {self.change} lies outside the data, {start:%Y-%m-%d} to {end:%Y-%m-%d}.")
            return [start, change_time, end]
        span_starts = pd.date_range(start, end, freq=pd.Timedelta(days=self.alternate), inclusive="left")
        return [*span_starts, end]


def run_uplift(
    checkpoint: Path,
    source: ConfigSource,
    settings: Values,
    design: UpliftDesign,
    out: Path | None,
    listener: ProgressListener,
) -> Results:
    """Measure the uplift, and write the results to `out` if it is given."""
    # `turbine_id` chooses the turbine under test. It must not limit the reading, as the references are needed too.
    turbine_id = str(settings["turbine_id"]) if "turbine_id" in settings else None
    reading_settings = {key: value for key, value in settings.items() if key != "turbine_id"}
    loaded = ModelsWithData.load(checkpoint, source, reading_settings)
    destination = checked_destination(out, _FILES, loaded.inputs)

    rows = loaded.rows()
    listener.read(rows)
    periods = design.periods(rows, loaded.config.time_zone)
    result, details = measure_uplift(loaded.models, rows, periods, loaded.config.clean, turbine_id, design.references)

    files = {"uplift.csv": to_csv(result.bins), "uplift.json": to_json(asdict(result))}
    page = uplift_page(result, details, Provenance.of(rows).source)
    return (
        Results(page=page, page_name="uplift.html", files=files)
        .with_doubts(loaded.doubts(rows))
        .written_to(destination)
    )

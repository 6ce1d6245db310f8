"""From checkpoints and exports to the change in energy between two periods."""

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
from annpc.workflow.results import ProgressListener, Results, claim

_FILES = ("uplift.html", "uplift.csv", "uplift.json")


@dataclass(frozen=True)
class Design:
    """What is compared: START/END pairs, the time around a change, or every few days by turns."""

    before: Sequence[str]
    after: Sequence[str]
    change: str | None
    alternate: float | None
    references: Sequence[str]

    def __post_init__(self) -> None:
        if bool(self.before) != bool(self.after) or bool(self.before) + bool(self.change) + bool(self.alternate) != 1:
            raise AnnpcError("Give the periods one way: --change DATE, --before with --after, or --alternate DAYS.")
        for text in (text for text in (*self.before, *self.after) if text.count("/") != 1):
            raise AnnpcError(f"{quoted([text])} is not a period such as 2024-01-01/2024-07-01.")

    def periods(self, rows: pd.DataFrame) -> BeforeAndAfter:
        if self.before:
            before, after = ([text.split("/") for text in texts] for texts in (self.before, self.after))
            return BeforeAndAfter.parse({"before": before, "after": after})
        require_time(rows, "Uplift")
        first, last = rows["time"].min().floor("D"), rows["time"].max() + pd.Timedelta(seconds=1)
        if self.change:
            moment = pd.Timestamp(iso_time(self.change))
            if not first < moment < last:
                raise AnnpcError(f"--change {self.change} lies outside the data, {first:%Y-%m-%d} to {last:%Y-%m-%d}.")
            edges = [first, moment, last]
        else:
            edges = [*pd.date_range(first, last, freq=pd.Timedelta(days=self.alternate), inclusive="left"), last]
        spans = list(pairwise(edges))
        return BeforeAndAfter.parse({"before": spans[::2], "after": spans[1::2]})


def run_uplift(
    checkpoint: Path,
    source: ConfigSource,
    settings: Values,
    design: Design,
    out: Path | None,
    listener: ProgressListener,
) -> Results:
    others = {key: value for key, value in settings.items() if key != "turbine_id"}  # the references are read too
    name = str(settings["turbine_id"]) if "turbine_id" in settings else None
    subjects = ModelsWithData.load(checkpoint, source, others)
    destination = claim(out, _FILES, subjects.inputs)
    rows = subjects.rows()
    listener.read(rows)
    result, workings = measure_uplift(
        subjects.models, rows, design.periods(rows), subjects.config.clean, name, design.references
    )
    files = {"uplift.csv": to_csv(result.bins), "uplift.json": to_json(asdict(result))}
    return Results(uplift_page(result, workings, Provenance.of(rows).source), "uplift.html", files).written_to(
        destination
    )

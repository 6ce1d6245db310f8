"""What annpc makes of a site's files under its present settings, quickly enough to follow each change of them."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Self

import pandas as pd

from annpc.errors import AnnpcError, collected_warnings
from annpc.output.phrases import natural_sort
from annpc.scada.doubts import Doubt, Question
from annpc.scada.formats.sources import existing_input_files, find_files
from annpc.scada.logs.turbine_matching import Log
from annpc.scada.options import FileOptions
from annpc.scada.provenance import Provenance
from annpc.scada.reading import MAX_RECORDED_HEADERS, OpenedTable, Source, open_source, turbine_ids
from annpc.schema import OK
from annpc.settings import as_list, merged
from annpc.turbine import Turbine
from annpc.workflow.config import BUILTIN, DataConfig, Values, named_paths, own_settings
from annpc.workflow.drafting import Interview, doubts_of_time
from annpc.workflow.loading import cleaned

#: Each file, with the time of its last change and its size.
_FileStates = tuple[tuple[Path, int, int], ...]


@dataclass(frozen=True)
class Preview:
    """Where a step fails, `error` says why, and the parts that come after it are empty."""

    #: The names of the export's columns.
    headers: Sequence[str] = ()
    #: The guesses and doubts that are still open.
    doubts: Sequence[Doubt] = ()
    provenance: Provenance = field(default_factory=Provenance)
    turbines: Sequence[str] = ()
    #: The first and the last time of all the rows.
    span: tuple[pd.Timestamp, pd.Timestamp] | None = None
    #: The name of one turbine, its flagged rows, and its ratings as given or estimated.
    turbine: str = ""
    rows: pd.DataFrame | None = None
    ratings: Turbine | None = None
    logs: Sequence[Log] = ()
    warnings: Sequence[str] = ()
    error: AnnpcError | None = None

    @classmethod
    def of(cls, values: Values, turbine: str = "") -> Self:
        """`values` are a site's settings. The rows are those of the named turbine, or else of the first."""
        data_values = {key: value for key, value in values.items() if key in DataConfig.model_fields}
        interview = Interview(None, data_values | {"start": None, "end": None, "turbine_id": None})
        preview = cls()
        with collected_warnings() as warnings:
            try:
                for preview in cls._step_by_step(interview, values, turbine):  # noqa: B007, as the last one is kept
                    pass
            except AnnpcError as error:
                asked = [error.doubt] if isinstance(error, Question) and error.doubt else []
                preview = replace(
                    preview, error=error, doubts=list(dict.fromkeys([*preview.doubts, *interview.guesses, *asked]))
                )
        said_beside_fields = {doubt.in_words() for doubt in preview.doubts}
        return replace(preview, warnings=[text for text in dict.fromkeys(warnings) if text not in said_beside_fields])

    @classmethod
    def _step_by_step(cls, interview: Interview, values: Values, turbine: str) -> Iterator[Self]:
        preview = cls(headers=_headers_of_files(interview.config))
        yield preview

        rows = interview.read(open_source=_open_or_reuse)
        provenance = Provenance.of(rows)
        names = natural_sort(turbine_ids(rows))
        turbine = turbine if turbine in names else next(iter(names), "")
        own_rows = rows[rows["turbine_id"] == turbine] if names else rows
        has_times = "time" in rows and rows["time"].notna().any()
        preview = replace(
            preview,
            # The record has the names that a wide table was split into, but only the first few of them.
            headers=provenance.header if len(provenance.header) < MAX_RECORDED_HEADERS else preview.headers,
            doubts=[*interview.guesses, *provenance.doubts, *doubts_of_time(rows, interview.config.read)],
            provenance=provenance,
            turbines=names,
            span=(rows["time"].min(), rows["time"].max()) if has_times else None,
            turbine=turbine,
            rows=own_rows.assign(flag=OK),
        )
        yield preview

        logs = interview.read_logs(rows)
        preview = replace(preview, logs=logs, doubts=list(dict.fromkeys([*preview.doubts, *interview.guesses])))
        yield preview

        own = {key: value for key, value in own_settings(values, turbine).items() if key in DataConfig.model_fields}
        flagged = cleaned(own_rows, replace(interview, stated=merged(interview.stated, own)).config)
        yield replace(preview, rows=flagged.table, ratings=flagged.turbines[0])


def preview_of(values: Values, turbine: str = "") -> Preview:
    """Return the preview, which is worked out anew only if a setting or a file has changed."""
    for_reading = {key: value for key, value in values.items() if key not in ("start", "end")}  # it shows all rows
    return _last_preview(
        json.dumps(for_reading, default=str), _states(existing_input_files(named_paths(values))), turbine
    )


@lru_cache(maxsize=1)
def _last_preview(values: str, _files: _FileStates, turbine: str) -> Preview:
    return Preview.of(json.loads(values), turbine)


def _states(files: Sequence[Path]) -> _FileStates:
    return tuple((path, path.stat().st_mtime_ns, path.stat().st_size) for path in files)


def _headers_of_files(config: DataConfig) -> list[str]:
    if not config.data or config.data[0].startswith(BUILTIN):
        return []
    tables = [each[0] for each in _open_or_reuse(config.data, config.read, FileOptions()) if isinstance(each, tuple)]
    return list(dict.fromkeys(name for table in tables for name in table.names if name))


def _open_or_reuse(source: Source, options: FileOptions, _remembered: FileOptions) -> Iterator[OpenedTable]:
    """Opening a workbook takes most of the time, and no choice of a column or a unit changes its result."""
    for each in _opened(_states(find_files(as_list(source))), options.encoding, options.sheet):
        yield (replace(each[0], notes=list(each[0].notes)), each[1]) if isinstance(each, tuple) else each


@lru_cache(maxsize=1)
def _opened(files: _FileStates, encoding: str | None, sheet: str | None) -> list[OpenedTable]:
    paths = [path for path, _, _ in files]
    return list(open_source(paths, FileOptions(encoding=encoding, sheet=sheet), FileOptions()))


def months_of(span: tuple[pd.Timestamp, pd.Timestamp], values: Mapping[str, object]) -> list[str]:
    """Return the months that the rows reach by the site's clock, as "2024-01". A last row at midnight begins none."""
    clock = DataConfig.parse({"time_zone": values.get("time_zone")}).clean.clock
    first, last = clock.date(span[0]), clock.date(max(span[1] - pd.Timedelta(seconds=1), span[0]))
    return list(pd.date_range(first.replace(day=1), last, freq="MS").strftime("%Y-%m"))

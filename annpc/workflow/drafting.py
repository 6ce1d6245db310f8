"""`annpc init`: read a site's files, settle what can be settled, and draft the config that says what they mean."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar
from warnings import catch_warnings

import pandas as pd

from annpc.errors import AnnpcError, AnnpcWarning
from annpc.output.guard import Destination
from annpc.scada.doubts import Doubt, Question
from annpc.scada.formats.sources import find_files
from annpc.scada.logs.reading import holds_only_logs, read_logs
from annpc.scada.logs.turbine_matching import Log
from annpc.scada.options import ReadOptions
from annpc.scada.provenance import Provenance
from annpc.scada.time.sampling import sampling_step
from annpc.settings import merged
from annpc.workflow.config import BUILTIN, DataConfig, Values, collect_settings, nested
from annpc.workflow.draft_text import Draft, config_text
from annpc.workflow.loading import inputs_of, read_rows
from annpc.workflow.yaml_input import parse_yaml

Result = TypeVar("Result")
#: Puts a doubt to the user, with sample values by possible answer. It returns the answer, or None to leave it open.
Ask = Callable[[Doubt, Mapping[str, str]], str | None]


@dataclass
class Interview:
    """The settings so far. A question that nobody answers gets its likeliest answer, which stays a guess."""

    ask: Ask | None
    stated: Values
    guesses: list[Doubt] = field(default_factory=list)

    @property
    def config(self) -> DataConfig:
        values = self.stated
        for guess in self.guesses:
            values = merged(values, _setting(guess.key, guess.taken))
        return DataConfig.parse(values)

    def put(self, doubt: Doubt, samples: Mapping[str, str]) -> bool:
        """Ask, if there is someone to ask. Return whether the doubt is settled."""
        answer = self.ask(doubt, samples) if self.ask else None
        if answer is not None:
            self.stated = merged(self.stated, _setting(doubt.key, answer))
        return answer is not None

    def read(self, **reading: Any) -> pd.DataFrame:
        """Read the exports. `reading` goes to the `Reader`."""
        return self._answering(lambda config: read_rows(config, **reading))

    def read_logs(self, rows: pd.DataFrame) -> list[Log]:
        reading = Provenance.of(rows).reading or ReadOptions()
        return self._answering(
            lambda config: read_logs(config.clean.status_log, reading, rows.get("time"), config.time_zone)
        )

    def _answering(self, work: Callable[[DataConfig], Result]) -> Result:
        """Try some work again and again, each time with one more of its questions answered."""
        asked = set()
        while True:
            try:
                return work(self.config)
            except Question as question:
                if question.doubt is None or question.doubt.key in asked:
                    raise
                asked.add(question.doubt.key)
                if not self.put(question.doubt, question.samples):
                    if not question.doubt.taken:  # there is nothing to guess from
                        raise
                    self.guesses.append(question.doubt)


def _setting(key: str, answer: str) -> Values:
    return nested(key, parse_yaml(answer, key) if key.endswith("day_first") else answer)


def draft_config(source: Sequence[str], settings: Values, out: Path, ask: Ask | None) -> Draft:
    """Write the config of these files to `out`, and return what it was made from."""
    if out.suffix.lower() not in (".yaml", ".yml"):
        raise AnnpcError(f"{out}: a config's name ends in .yaml. Give --out site.yaml, say.")
    values, config_name = collect_settings(source, settings)
    if config_name:
        raise AnnpcError(f"init drafts a config from exports, and {config_name} is one already. Name the exports.")
    if out.exists() and out.stat().st_size:
        raise AnnpcError(f"{out} is there already, and may hold your answers. Delete it, or give --out another name.")
    interview = Interview(ask, _with_logs_apart(values))
    destination = Destination.file(out, inputs_of(source, interview.config))

    with catch_warnings(action="ignore", category=AnnpcWarning):  # the draft tells of every doubt
        rows = interview.read()
        open_doubts = []
        for doubt in (*Provenance.of(rows).doubts, *doubts_of_time(rows, interview.config.read)):
            if not interview.put(doubt, _samples(rows, doubt)):
                open_doubts.append(doubt)
        if ask:
            rows = interview.read()
        draft = Draft(
            rows=rows,
            logs=interview.read_logs(rows),
            stated=DataConfig.parse(interview.stated),
            guesses=interview.guesses,
            doubts=open_doubts,
            columns_suit_all_files=_columns_suit_all_files(interview.config, rows),
        )
        text = config_text(draft, out.absolute().parent)
    destination.write_one(text)
    return draft


def _with_logs_apart(values: Values) -> Values:
    """Unless the user names the logs, find them among the data. A folder of one kind is named as a whole.

    Next month's files in such a folder are then read too.
    """
    config = DataConfig.parse(values)
    if config.clean.status_log.path or config.data[0].startswith(BUILTIN):
        return values
    exports: list[str] = []
    logs: list[str] = []

    def sort(path: Path, is_log: Mapping[Path, bool]) -> None:
        kinds = {kind for file, kind in is_log.items() if file == path or path in file.parents}
        if len(kinds) == 1:
            (logs if kinds.pop() else exports).append(str(path))
        elif kinds and any(file.parent == path for file in is_log):  # logs and exports lie side by side
            exports.append(str(path))
            logs.append(str(path))
        elif kinds:
            for child in sorted(path.iterdir()):
                sort(child, is_log)

    for source in config.data:
        is_log = {file: holds_only_logs(file, config.clean.status_log) for file in find_files([source])}
        if any(is_log.values()):
            for path in [Path(source)] if Path(source).exists() else is_log:
                sort(path, is_log)
        else:
            exports.append(source)
    if not logs:
        return values
    return merged(values, {"data": exports or config.data, "clean": {"status_log": {"path": logs}}})


def doubts_of_time(rows: pd.DataFrame, stated: ReadOptions) -> list[Doubt]:
    """Neither the zone nor the meaning of a stamp can be seen in the times, unless the file states them."""
    if "time" not in rows or rows["time"].isna().all():
        return []
    notes = " ".join(Provenance.of(rows).notes)
    doubts = []
    if "Times name no zone" in notes:
        doubts.append(Doubt("read.time_zone", "UTC", ("a zone such as Europe/Rome",), "The times name no zone."))
    step = sampling_step(rows["time"])
    first, last = rows["time"].min(), rows["time"].max()
    if stated.stamp is None and step and first - first.floor("D") == step and last == last.floor("D"):
        reason = "The times start one period after midnight and end at midnight, as those of periods' ends do."
        doubts.append(Doubt("read.stamp", "start", ("end",), reason))
    return doubts


def _samples(rows: pd.DataFrame, doubt: Doubt) -> dict[str, str]:
    """Return what the rows hold, as it was taken, of the signal that is in doubt."""
    signal = doubt.key.rpartition(".")[2]
    if signal not in rows:
        return {doubt.taken: f"{rows['time'].min():%Y-%m-%d %H:%M} to {rows['time'].max():%Y-%m-%d %H:%M}"}
    low, middle, high = rows[signal].quantile([0.01, 0.5, 0.99])
    unit = "kW" if signal == "power" else "°C"
    return {doubt.taken: f"which gives {low:,.4g} to {high:,.4g} {unit}, and mostly {middle:,.4g}"}


def _columns_suit_all_files(config: DataConfig, rows: pd.DataFrame) -> bool:
    """Tell whether naming the first file's columns would read every file as it was read now."""
    provenance = Provenance.of(rows)
    if provenance.files <= 1:
        return True
    columns = {**provenance.columns, **config.read.columns}
    try:
        again = read_rows(config.model_copy(update={"read": config.read.model_copy(update={"columns": columns})}))
    except AnnpcError:
        return False
    return again.equals(rows)

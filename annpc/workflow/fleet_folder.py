"""A fleet's folder: where each turbine's run lies, and the record that vouches for it."""

import hashlib
import json
import re
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import pandas as pd

from annpc.analysis.fleet import Summary
from annpc.analysis.ledger.account import DAILY_COLUMNS, Account
from annpc.analysis.ledger.spells import GAP_COLUMNS, STOP_COLUMNS
from annpc.analysis.noise import DailyNoise
from annpc.errors import AnnpcError
from annpc.output.signatures import kind_of
from annpc.output.text import FORMULA_STARTS, to_json
from annpc.physics.weibull import Weibull

TABLE = "fleet.csv"
TURBINES = "turbines"
RECORD = "result.json"
DAILY = "daily.csv"
Lists = dict[str, Any]
_RESERVED = re.compile(r"CON|PRN|AUX|NUL|(COM|LPT)\d")  # on Windows


def folder_name(turbine: str) -> str:
    """Return a name that is safe on any system and, even where case is ignored, unlike any other turbine's."""
    if re.fullmatch(r"[A-Z0-9_]{1,40}", turbine) and not _RESERVED.fullmatch(turbine):
        return turbine
    readable = re.sub(r"[^A-Za-z0-9]+", "_", turbine).strip("_")[:40] or "turbine"
    return f"{readable}-{hashlib.sha256(turbine.encode(errors='surrogatepass')).hexdigest()[:12]}"


def listed_turbines(out: Path) -> pd.DataFrame:
    """Return the name, status, report and reason of each turbine in the fleet's summary, as text."""
    columns = ["turbine_id", "status", "report", "reason"]
    try:
        table = pd.read_csv(out / TABLE, dtype=str, keep_default_na=False)[columns]
    except (OSError, ValueError, KeyError):
        raise AnnpcError(f"{out / TABLE} is not as annpc fleet wrote it. Move it, and run annpc fleet again.") from None
    escaped = table["turbine_id"].str.startswith(tuple(f"'{start}" for start in FORMULA_STARTS))
    return table.assign(turbine_id=table["turbine_id"].mask(escaped, table["turbine_id"].str[1:]))


def trained_folders(path: Path) -> list[Path]:
    """Return the run folders of a fleet, or none if this is no fleet's folder."""
    if not (path / TABLE).exists():
        return []
    reports = [report for report in listed_turbines(path)["report"] if report]  # a turbine that failed has none
    if not reports:
        raise AnnpcError(f"No turbine of the fleet in {path} was trained. See why in its fleet.html.")
    return [(path / report).parent for report in reports]


def digest(content: str | bytes) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()


@dataclass(frozen=True)
class Record:
    """What a turbine's run was made from, the digest of each of its files, and what it found."""

    fingerprint: str
    files: dict[str, str]
    summary: Summary
    lists: Lists

    @classmethod
    def read(cls, folder: Path) -> Self | None:
        with suppress(OSError, ValueError, KeyError, TypeError):
            stored = json.loads((folder / RECORD).read_bytes())
            summary = stored["summary"]
            typed = {"weibull": Weibull(**summary["weibull"]), "noise": DailyNoise(**summary["noise"])}
            return cls(
                stored["fingerprint"], dict(stored["files"]), Summary(**summary | typed), stored.get("lists", {})
            )
        return None

    def to_json(self) -> str:
        return to_json(asdict(self))

    def vouches_for(self, folder: Path) -> bool:
        try:
            return all(digest((folder / name).read_bytes()) == expected for name, expected in self.files.items())
        except OSError:
            return False


def stored_lists(account: Account) -> Lists:
    """Return what an account holds besides its days, as a record stores it."""
    tables = {name: getattr(account, name).to_dict("list") for name in ("stops", "gaps")}
    return tables | {"span": account.span}


def read_account(folder: Path, summary: Summary) -> Account | None:
    """A run of an earlier release has fewer columns and no lists. What it lacks is left blank."""
    record = Record.read(folder)
    if not (record and summary.has_daily and kind_of(folder / DAILY)):
        return None
    daily = pd.read_csv(folder / DAILY, index_col="date", parse_dates=True).reindex(columns=DAILY_COLUMNS)
    stops, gaps = (
        _table(record.lists.get(name), columns) for name, columns in (("stops", STOP_COLUMNS), ("gaps", GAP_COLUMNS))
    )
    first, last = record.lists.get("span", (0, 0))
    return Account(daily, stops, gaps, (first, last), summary.noise, summary.rated_power)


def _table(stored: dict[str, list[Any]] | None, columns: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(stored, columns=columns)
    times = {name: pd.to_datetime(table[name], utc=True, format="ISO8601") for name in ("start", "end")}
    return table.assign(**times).astype({name: float for name in columns if name.endswith(("hours", "_mwh"))})

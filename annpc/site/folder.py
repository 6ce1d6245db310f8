"""Where a fleet's folder keeps each turbine's run."""

import hashlib
import re
from pathlib import Path

import pandas as pd

from annpc.errors import AnnpcError
from annpc.output.text import FORMULA_STARTS

TABLE = "fleet.csv"
TURBINES = "turbines"
SCRIPT = "figures.js"  # which the turbines' pages share
NEIGHBOURS = "neighbours.safetensors"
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

"""The layout of a fleet's output folder: the names of its files, and which run folder is which turbine's."""

import hashlib
import re
from pathlib import Path

import pandas as pd

from annpc.errors import AnnpcError
from annpc.output.text import FORMULA_STARTS

TABLE = "fleet.csv"  # the summary, with a row for each turbine
TURBINES = "turbines"  # the folder of the turbines' run folders
SCRIPT = "figures.js"  # which the turbines' pages share
NEIGHBOURS = "neighbours.safetensors"  # a turbine's neighbour model

#: Characters of a turbine's name that its folder's name keeps, so that paths stay within the limit of Windows.
_MAX_NAME_LENGTH = 40
#: Hexadecimal digits of the hash that keeps two changed names apart.
_HASH_LENGTH = 12
_RESERVED_ON_WINDOWS = re.compile(r"CON|PRN|AUX|NUL|(COM|LPT)\d")


def folder_name(turbine: str) -> str:
    """Return a name that is safe on any system and, even where case is ignored, unlike any other turbine's."""
    is_plain = re.fullmatch(r"[A-Z0-9_]+", turbine) and len(turbine) <= _MAX_NAME_LENGTH
    if is_plain and not _RESERVED_ON_WINDOWS.fullmatch(turbine):
        return turbine
    readable = re.sub(r"[^A-Za-z0-9]+", "_", turbine).strip("_")[:_MAX_NAME_LENGTH] or "turbine"
    digest = hashlib.sha256(turbine.encode(errors="surrogatepass")).hexdigest()
    return f"{readable}-{digest[:_HASH_LENGTH]}"


def listed_turbines(out: Path) -> pd.DataFrame:
    """Return the name, status, report and reason of each turbine in the fleet's summary, as text."""
    columns = ["turbine_id", "status", "report", "reason"]
    try:
        table = pd.read_csv(out / TABLE, dtype=str, keep_default_na=False)[columns]
    except (OSError, ValueError, KeyError):
        raise AnnpcError(f"{out / TABLE} is not as annpc fleet wrote it. Move it, and run annpc fleet again.") from None
    # A name that a spreadsheet would take for a formula was written after an apostrophe.
    names = table["turbine_id"]
    escaped = names.str.startswith(tuple(f"'{start}" for start in FORMULA_STARTS))
    return table.assign(turbine_id=names.mask(escaped, names.str[1:]))


def trained_folders(path: Path) -> list[Path]:
    """Return the run folders of a fleet, or none if this is no fleet's folder."""
    if not (path / TABLE).exists():
        return []
    reports = [report for report in listed_turbines(path)["report"] if report]  # a turbine that failed has none
    if not reports:
        raise AnnpcError(f"No turbine of the fleet in {path} was trained. See why in its fleet.html.")
    return [(path / report).parent for report in reports]

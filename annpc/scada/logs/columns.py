"""Finds which column of a status log holds what: by the user's `status_log.columns`, the headers, or the values."""

import re
from collections import defaultdict
from collections.abc import Mapping

from annpc.errors import AnnpcError, quoted, suggest
from annpc.scada.columns.chooser import find_column
from annpc.scada.columns.headers import fold, match_whole_header, split_unit
from annpc.scada.columns.sample import Sample
from annpc.scada.columns.words import match_header
from annpc.scada.formats.table import Table

# The headers, as regular expressions for text in lower case with no accents, spaces or punctuation.
_TIME_WORD = "(?:timestamp|datetime|date|time|utc|local|zeitpunkt|zeit|uhrzeit|datum|heure|data|fecha|hora|ora)"
_TIME_WORDS = f"(?:{_TIME_WORD}|event|alarm|stop|de|di|at)*"
_EVENT_WORD = "(?:event|alarm|status|state|error|fault|stop|log)?"
_START_WORDS = "start|started|begin|from|on|detected|raised|occurred|activated|von|beginn|anfang|debut|inicio|inizio"
_END_WORDS = "end|ended|stop|finish|to|off|until|reset|cleared|resolved|restored|bis|ende|fin|fine|fim"
_HEADER_PATTERNS = {
    "start": f"{_TIME_WORDS}(?:{_START_WORDS}|开始时间){_TIME_WORDS}",
    "end": f"{_TIME_WORDS}(?:{_END_WORDS}|结束时间){_TIME_WORDS}",
    "time": f"{_EVENT_WORD}{_TIME_WORD}+|zeitstempel|时间",
    "duration": "(?:duration|dauer|duree|duracion|durata)(?:s|secs?|seconds|mins?|minutes|h|hrs?|hours)?",
    "status": "status|state|type|category|(?:event|alarm)(?:type|class)|severity|zustand|etat|estado|stato",
    "category": r"iec(?:6140026\d?)?(?:category|class|code)?|(?:availability|stop)cat(?:egory)?|kategorie",
    "message": f"{_EVENT_WORD}(?:message|reason|cause|description|text|name|remark)|event|alarm"
    "|meldung|meldetext|grund|beschreibung|motif|descrizione|descripcion|描述|原因",
    "code": f"{_EVENT_WORD}(?:code|no|nr|number|id)|(?:main|full)status",
    "active": "active|onoff|action|transition|kommtgeht",
    "turbine": "unit(?:title|name)|station|site",
}
#: Words outside ASCII that logs often hold, which show the code page.
LOG_WORDS = ("störung", "lüfter", "überdrehzahl", "arrêt", "début", "défaut", "durée", "开始时间", "结束时间")

#: Share of a column's filled cells that must be on or off words, for it to say whether an event comes or goes.
MIN_ON_OFF_SHARE = 0.9
ON_WORDS = (
    "on",
    "active",
    "set",
    "raised",
    "came",
    "come",
    "incoming",
    "start",
    "begin",
    "kommt",
    "gekommen",
    "ein",
    "+",
)
OFF_WORDS = (
    *("off", "inactive", "reset", "cleared", "clear", "went", "gone", "outgoing", "end"),
    *("geht", "gegangen", "aus", "-"),
)


def column_role(header: str) -> str | None:
    """Return the key of `_HEADER_PATTERNS` that a header stands for, or None for a column that is not used."""
    before_brackets = fold(re.sub(r"[(\[].*", "", header))
    for role, pattern in _HEADER_PATTERNS.items():
        if re.fullmatch(pattern, before_brackets) and role != "turbine":
            return role
    meaning = match_whole_header(header)
    is_turbine = (meaning and meaning.column == "turbine_id") or re.fullmatch(
        _HEADER_PATTERNS["turbine"], before_brackets
    )
    return "turbine" if is_turbine else None


def has_signals(headers: list[str]) -> bool:
    return any(meaning and meaning.column in ("power", "wind_speed") for meaning in map(match_header, headers))


def positions_by_header(table: Table, named: Mapping[str, str | None]) -> dict[str, list[int]]:
    """Return the columns that could have each role, the likeliest first. Those that the user named stand alone."""
    found: dict[str, list[int]] = defaultdict(list)
    for position, header in enumerate(table.names):
        role = column_role(header)
        if role == "status" and found["status"]:  # a second status column refines the first
            role = "category"
        if role and fold(header).startswith("iec"):
            found[role].insert(0, position)
        elif role:
            found[role].append(position)
    found["turbine"].sort(key=lambda position: fold(table.names[position]) == "site")

    stated = {role: find_column(table, header) for role, header in named.items() if header}
    for role in found:
        found[role] = [position for position in found[role] if position not in stated.values()]
    found |= {role: [] for role, name in named.items() if name is None}
    found |= {role: [column] for role, column in stated.items() if column is not None}
    return {role: positions for role, positions in found.items() if positions}


def check_named_columns(table: Table, named: Mapping[str, str | None]) -> None:
    for header in named.values():
        if header and find_column(table, header) is None:
            raise AnnpcError(f"{table.source} has no column {quoted([header])}. {suggest(header, table.names)}")


def log_positions(table: Table, named: Mapping[str, str | None]) -> dict[str, int]:
    """Return the position of each column that is used. A log's one time, if it has no other, is its `start`."""
    sample = Sample(table)
    sample.load_all()
    found = positions_by_header(table, named)
    positions = {role: each[0] for role, each in found.items() if role not in ("start", "end", "time")}

    dates = [position for position in found.get("time", []) if not sample.holds_times_of_day(position)]
    for role, candidates in (("start", found.get("start") or found.get("time", [])), ("end", found.get("end", []))):
        clocks = [position for position in candidates if _holds_clock_times(sample, position)]
        others = [position for position in candidates if position not in clocks]
        if clocks and (others or dates):
            positions[role] = clocks[0]
            positions.setdefault(f"{role}_date", (others or dates)[0])
        elif candidates:
            positions[role] = candidates[0]

    if "start" in positions and "end" not in positions and "end" not in named:
        _refuse_unnamed_end(sample, positions)
    if "end" not in positions:
        positions |= _on_off_by_values(sample, positions)
    durations = [position for position in found.get("duration", []) if _has_clear_unit(sample, position)]
    positions.pop("duration", None)
    if durations and "end" not in positions:
        positions["duration"] = durations[0]
    if "end" in positions:
        positions.pop("active", None)
    return positions


def seconds_per_duration_unit(header: str) -> float | None:
    """Return the seconds in the unit with which a header ends, if it ends with one."""
    folded = fold(split_unit(header)[0])
    for pattern, seconds in (("(?:h|hrs?|hours)$", 3600), ("(?:mins?|minutes)$", 60), ("(?:s|secs?|seconds)$", 1)):
        if re.search(pattern, folded):
            return seconds
    return None


def _has_clear_unit(sample: Sample, position: int) -> bool:
    """A duration must be like 1:30:00, or have its unit in the header."""
    return bool(
        seconds_per_duration_unit(sample.table.names[position]) or sample.text(position).str.contains(":").any()
    )


def _holds_clock_times(sample: Sample, position: int) -> bool:
    text = sample.text(position)
    filled = text[text.str.contains(r"\d")]
    return len(filled) > 0 and bool(filled.str.fullmatch(r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[APap][Mm])?").mean() > 0.5)


def _refuse_unnamed_end(sample: Sample, positions: Mapping[str, int]) -> None:
    """Refuse to pass over a second column of times: with no end, each row would last until the next."""
    for position, header in enumerate(sample.table.names):
        if position not in positions.values() and column_role(header) is None and sample.holds_times(position):
            raise AnnpcError(
                f'{sample.table.source}: a status log needs columns named "start" and "end". If {quoted([header])} is '
                f"the end, say so with --set clean.status_log.columns.end={quoted([header])}; else with end=null."
            )


def _on_off_by_values(sample: Sample, positions: dict[str, int]) -> dict[str, int]:
    """Find a column that says whether an event comes or goes, even if it is headed as a status."""
    if "active" in positions:
        return {}
    for position in range(len(sample.table.names)):
        text = sample.text(position).str.lower()
        filled = text[text != ""]
        is_on, is_off = filled.isin(ON_WORDS), filled.isin(OFF_WORDS)
        if is_on.any() and is_off.any() and (is_on | is_off).mean() >= MIN_ON_OFF_SHARE:
            return {"active": position}
    return {}

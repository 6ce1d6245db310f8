"""Recognises the files of annpc by their content, where a folder's record does not list them.

It serves the results of releases c7ada7f and a41c9de, which kept no record, and results that were copied without it.
It cannot see a changed number. This module is frozen: a new kind of result, or a new column, adds nothing to it.
"""

import csv
import json
import re
import zipfile
import zlib
from pathlib import Path

import pyarrow.parquet

from annpc.output.kinds import Kind

#: The first line of a fleet's shared script, and the author in a workbook's properties.
SCRIPT_MARK = "/* Made with annpc, to draw the figures of its pages. */"
AUTHOR = "annpc"

_ENERGIES = "expected_mwh,actual_mwh,lost_mwh,stops_mwh,curtailment_mwh,icing_mwh,unexplained_mwh"
_WARRANTY = "warranted_mwh,measured_mwh,gap_mwh,gap_percent,uncertainty_mwh,uncertainty_percent"
_PRODUCTION = "produced_mwh,unknown_hours,unknown_mwh,excluded_hours"
_AVAILABILITIES = "time_availability,energy_availability"
_CHART = "shortfall_percent,shared_percent,weight,chart,limit"
_STATES = "running_hours,stopped_hours,curtailed_hours,iced_hours,outside_hours"
_RUNNING = "running_expected_mwh,own_expected_mwh,own_unexplained_mwh"
_FLEET = (
    f"turbine_id,status,{_ENERGIES},events,gap_percent,rows,clean_percent,rated_power,wmae,mae,report,reason,warnings"
)
_CSV_HEADERS = {
    "wind_speed,me,mae,count,weight",
    "step,input,mae,gain,chosen",
    "wind_speed,first,second,correlation,count",
    "model,wme,wmae,mae,rmse,wmae_gap,gap_low,gap_high,fit_seconds,failure",
    "model,wind_speed,me,mae,count,weight",
    "checkpoint,aep_mwh,capacity_factor",
    f"checkpoint,aep_mwh,capacity_factor,{_WARRANTY}",
    "checkpoint,mean_wind_speed,measured_mwh,extrapolated_mwh,complete",
    f"turbine_id,date,hours,{_ENERGIES}",
    f"turbine_id,date,hours,{_ENERGIES},{_PRODUCTION},{_AVAILABILITIES}",
    f"turbine_id,date,hours,{_ENERGIES},{_CHART}",
    f"turbine_id,date,hours,{_ENERGIES},{_CHART},{_PRODUCTION},{_AVAILABILITIES}",
    f"date,hours,{_ENERGIES},{_PRODUCTION},{_STATES},down_hours,unpriced_hours,unestimated_hours,{_RUNNING}",
    "turbine_id,start,end,hours,lost_mwh,cause,reason,estimated_from",
    f"date,hours,{_ENERGIES},running_expected_mwh",
    "turbine_id,start,end,detected,ongoing,size_percent,lost_mwh",
    "turbine_id,start,end,detected,ongoing,size_percent,lost_mwh,confirmed",
    "turbine_id,sensor,start,end,size,unit",
    "wind_speed,before,after,rows_before,rows_after",
    _FLEET,
    f"{_FLEET},{_PRODUCTION},{_AVAILABILITIES}",
    "turbine_id,wind_speed,share_of_rated",
    "index,share_of_rated",
}
#: Keys that a JSON result has at its top level.
_JSON_KEYS = (
    {"wme", "wmae", "nmae", "nrmse", "r2", "count"},
    {"accuracy_class", "formula", "parameters", "turbine"},
    {"aep_mwh", "iec_table", "ranking"},
    {"expected_mwh", "unexplained_mwh", "turbines", "events"},
    {"uplift_percent", "low_percent", "overlap", "bins"},
    {"fingerprint", "files", "summary"},
)
_CONFIG_KEYS = {"data", "turbine_id", "turbine", "read", "clean", "model", "model_options", "split", "seed"}
#: The signals that those releases knew, in the order in which their tables have them.
_SIGNAL_COLUMNS = (
    "time",
    "turbine_id",
    "power",
    "wind_speed",
    "air_density",
    "turbulence_intensity",
    "wind_shear",
    "wind_direction",
    "yaw_error",
    "wind_speed_std",
    "temperature",
    "pressure",
    "humidity",
    "nacelle_position",
    "pitch",
    "rotor_speed",
    "power_setpoint",
    "state",
)
_LAST_COLUMNS = ("flag", "outside_training_range")
_FLAGS = r"ok|missing|out_of_range|repeated|stuck_sensor|stopped|status_log|excluded_\w+|curtailment|icing|outlier"
#: Bytes read from each end of a file. A header, a footer or a config fits in them.
END_BYTES = 2**16
#: Bytes. A larger JSON file is not parsed, to spare memory.
_MAX_JSON_BYTES = 2**28


def recognise(path: Path) -> Kind | None:
    """Return the kind of annpc file that the content looks like, or None if it is like none or cannot be read."""
    try:
        return _recognise(path) if path.is_file() else None
    except (OSError, ValueError, csv.Error, RecursionError, zipfile.BadZipFile, pyarrow.ArrowException):
        return None


def _recognise(path: Path) -> Kind | None:
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(END_BYTES)
        file.seek(max(size - END_BYTES, 0))
        tail = file.read()
    if head[8:].startswith(b'{"__metadata__":{"annpc":'):
        return Kind.CHECKPOINT
    if head.startswith(b"PAR1"):
        schema = pyarrow.parquet.read_schema(path)
        read_by_annpc = b'"source"' in (schema.metadata or {}).get(b"PANDAS_ATTRS", b"")
        return Kind.TABLE if read_by_annpc and _is_table(schema.names) else None
    if head.startswith(b'{\n  "'):
        keys = json.loads(path.read_bytes()).keys() if size < _MAX_JSON_BYTES else set()
        return Kind.RESULT if any(known <= keys for known in _JSON_KEYS) else None
    if head.startswith(b"PK"):
        return Kind.RESULT if path.suffix == ".xlsx" and _is_workbook(path) else None
    if (
        head.startswith(SCRIPT_MARK.encode())
        or _is_page(head, tail)
        or _is_export(head, tail)
        or is_run_config(path, head)
    ):
        return Kind.RESULT
    return _recognise_csv(path, head, tail)


def _is_page(head: bytes, tail: bytes) -> bool:
    return head.lstrip().startswith(b"<!doctype html>") and b"<footer>Made with annpc." in tail


def _is_workbook(path: Path) -> bool:
    """Whatever saves a workbook again changes its time of modification, and so makes it the user's."""
    try:
        with zipfile.ZipFile(path) as archive, archive.open("docProps/core.xml") as file:
            properties = file.read(END_BYTES).decode()
    except (KeyError, RuntimeError, zlib.error):
        return False
    times = re.findall(r"<dcterms:(?:created|modified)[^>]*>([^<]+)", properties)
    return f"<dc:creator>{AUTHOR}<" in properties and len(times) == 2 and times[0] == times[1]


def _is_export(head: bytes, tail: bytes) -> bool:
    described = head.startswith(b"# Power curve by annpc") or b"<Comments>Power curve by annpc" in head
    return described or (head[2:].startswith(b"\x12\x07pytorch") and b"\x0eexpected_power" in tail)


def is_run_config(path: Path, head: bytes) -> bool:
    """A run's config stays annpc's when its values are edited. Comments, or a place of its own, make it the user's."""
    if not {key.decode() for key in re.findall(rb"(?m)^(\w+):", head)} >= _CONFIG_KEYS:
        return False
    unquoted = re.sub(rb"""(?<=[:-] )('([^']|'')*'|"([^"\\]|\\.)*")""", b"", head)
    metrics = path.with_name("metrics.json")
    return not re.search(rb"(^|\s)#", unquoted) and path != metrics and recognise(metrics) is Kind.RESULT


def _recognise_csv(path: Path, head: bytes, tail: bytes) -> Kind | None:
    if not tail.endswith(b"\r\n"):
        return None
    header = head.partition(b"\r\n")[0].decode()
    names, *last_rows = csv.reader([header, *tail.decode(errors="replace").split("\r\n")[1:-1][-3:]])
    if any(len(row) != len(names) for row in last_rows[-1:]):
        return None
    if header in _CSV_HEADERS:
        return Kind.RESULT
    if names[:2] in (["wind_speed", "power"], ["wind_speed", "value"]) and _is_curve(path, last_rows):
        return Kind.RESULT
    ours = _is_table(names) and all(_is_table_row(dict(zip(names, row, strict=True))) for row in last_rows[-1:])
    return Kind.TABLE if ours else None


def _is_curve(path: Path, last_rows: list[list[str]]) -> bool:
    """Distinguish annpc's curves from a datasheet of the same columns: by their last speeds, or by a curve.json."""
    if path.name == "curve.csv" and recognise(path.with_name("curve.json")) and last_rows:
        return last_rows[-1][1:] == ["0.0"]
    speeds = [float(row[0]) for row in last_rows]
    return len(speeds) == 3 and round(speeds[1] - speeds[0], 6) == 0.01 and speeds[2] >= 50


def _is_table(names: list[str]) -> bool:
    """Canonical columns come first and in their order. A mast's table has no power, and so no flag."""
    canonical = [name for name in _SIGNAL_COLUMNS if name in names]
    mast = "wind_shear" in names and "power" not in names
    return names[: len(canonical)] == canonical and "wind_speed" in names and (mast or names[-1] in _LAST_COLUMNS)


def _is_table_row(row: dict[str, str]) -> bool:
    return bool(re.fullmatch(r"(.*\+00:00)?", row.get("time", "")) and re.fullmatch(_FLAGS, row.get("flag", "ok")))

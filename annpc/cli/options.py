"""Arguments and flags. Each is defined once, so it means the same in every command."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from annpc.errors import AnnpcError, quoted

_DATA = "Data"

Data = Annotated[list[str], Argument(metavar="DATA...", help="Exports, a folder, a config, or builtin:la-haute-borne.")]
Checkpoint = Annotated[Path, Argument(metavar="CHECKPOINT", help="A model.safetensors, or its run folder.")]
OutFolder = Annotated[Path, Option("--out", metavar="DIR", help="The folder to write to.")]
MaybeOutFolder = Annotated[Path | None, Option("--out", metavar="DIR", help="The folder to write to.")]
OutFile = Annotated[Path, Option("--out", metavar="FILE", help="The file to write.")]
MaybeOutFile = Annotated[Path | None, Option("--out", metavar="FILE", help="The file to write.")]
Model = Annotated[str | None, Option("--model", metavar="NAME", help="A model, such as 6plez or iec-bins.")]
RatedPower = Annotated[float | None, Option("--rated-power", metavar="KW", help="The turbine's rated power.")]
At = Annotated[list[str] | None, Option("--at", metavar="INPUT=VALUE", help="A condition, such as air_density=1.225.")]


def _data_flag(name: str, metavar: str, text: str) -> Any:
    return Option(name, metavar=metavar, help=text, rich_help_panel=_DATA)


Columns = Annotated[list[str] | None, _data_flag("--column", "NAME=HEADER", "Say which column is which.")]
TurbineId = Annotated[str | None, _data_flag("--turbine", "ID", "Take one turbine of several.")]
Start = Annotated[str | None, _data_flag("--start", "DATE", "Take rows from this UTC time on.")]
End = Annotated[str | None, _data_flag("--end", "DATE", "Take rows before this UTC time.")]
Join = Annotated[list[str] | None, _data_flag("--join", "FILE", "Join a mast or reanalysis file on time.")]
Log = Annotated[list[str] | None, _data_flag("--status-log", "FILE", "Flag the stops in this log.")]
Sets = Annotated[list[str] | None, _data_flag("--set", "KEY=VALUE", "Set any config key.")]

#: The config key for which each flag's parameter stands.
_KEYS = {
    "model": "model",
    "rated_power": "turbine.rated_power",
    "cut_in": "turbine.cut_in",
    "rated_speed": "turbine.rated_speed",
    "cut_out": "turbine.cut_out",
    "turbine": "turbine_id",
    "start": "start",
    "end": "end",
    "join": "read.join",
    "status_log": "clean.status_log",
}


def settings(flags: dict[str, Any]) -> dict[str, Any]:
    """Turn a command's parameters into config keys."""
    from annpc.settings import merged
    from annpc.workflow.config import nested, parse_assignments

    values = parse_assignments(flags.get("sets") or [])
    for parameter, key in _KEYS.items():
        if flags.get(parameter) not in (None, []):
            values = merged(values, nested(key, flags[parameter]))
    for name, header in pairs(flags.get("column"), "--column", 'power="Active power"').items():
        values = merged(values, {"read": {"columns": {name: None if header.lower() == "none" else header}}})
    return values


def pairs(texts: list[str] | None, flag: str, example: str) -> dict[str, str]:
    found = {}
    for text in texts or []:
        name, _, value = text.partition("=")
        if not (name and value):
            raise AnnpcError(f"{flag} needs a name and a value, as in {flag} {example}, not {quoted([text])}.")
        found[name.strip()] = value.strip('"')
    return found


def conditions(texts: list[str] | None) -> dict[str, float]:
    try:
        return {name: float(value) for name, value in pairs(texts, "--at", "air_density=1.225").items()}
    except ValueError:
        raise AnnpcError(f"--at needs a number, as in --at air_density=1.225, not {quoted(texts or [])}.") from None


def check_output(out: Path, *inputs: str | Path) -> None:
    """Refuse to write over what is being read."""
    if out.exists() and any(Path(path).exists() and out.samefile(path) for path in inputs):
        raise AnnpcError(f"{out} is also an input, and would be lost. Give --out another name.")

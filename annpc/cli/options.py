"""Arguments and flags. Each is defined once, so it means the same in every command."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, Signature, signature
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
Budget = Annotated[str | None, Option("--budget", metavar="FILE", help="A table of months and their MWh.")]
Price = Annotated[str | None, Option("--price", metavar="PRICE", help='Of a MWh, such as 80 or "80 EUR".')]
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


def _speed_flag(text: str) -> Any:
    return Annotated[float | None, Option(metavar="M/S", help=f"The {text} wind speed.")]


#: The flags that stand for config keys, each with its key. Those with none are spelt out by `_settings`.
_FLAGS: dict[str, tuple[Any, str | None]] = {
    "model": (Model, "model"),
    "rated_power": (RatedPower, "turbine.rated_power"),
    "cut_in": (_speed_flag("cut-in"), "turbine.cut_in"),
    "rated_speed": (_speed_flag("rated"), "turbine.rated_speed"),
    "cut_out": (_speed_flag("cut-out"), "turbine.cut_out"),
    "budget": (Budget, "budget"),
    "price": (Price, "price"),
    "column": (Columns, None),
    "turbine": (TurbineId, "turbine_id"),
    "start": (Start, "start"),
    "end": (End, "end"),
    "join": (Join, "read.join"),
    "status_log": (Log, "clean.status_log"),
    "sets": (Sets, None),
}
ROWS = ("column", "turbine", "start", "end", "sets")
DATA = (*ROWS, "join", "status_log")
Settings = dict[str, Any]
Command = Callable[..., None]


def takes(*flags: str) -> Callable[[Command], Command]:
    """Give a command these shared flags. It gets them as config keys, in its `settings` parameter."""

    def with_flags(command: Command) -> Command:
        @wraps(command)
        def run(**arguments: Any) -> None:
            given = {name: arguments.pop(name) for name in flags}
            command(settings=_settings(given), **arguments)

        own = [parameter for parameter in signature(command).parameters.values() if parameter.name != "settings"]
        shared = [
            Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            for name, (annotation, _) in _FLAGS.items()
            if name in flags
        ]
        run.__signature__ = Signature([*own, *shared])  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *shared)}
        return run

    return with_flags


def _settings(flags: dict[str, Any]) -> Settings:
    from annpc.settings import merged
    from annpc.workflow.config import nested, parse_assignments

    values = parse_assignments(flags.get("sets") or [])
    for name, value in flags.items():
        if (key := _FLAGS[name][1]) and value not in (None, []):
            values = merged(values, nested(key, value))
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

"""The arguments and flags that commands share, and their translation to config keys."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Argument, Option

from annpc.errors import AnnpcError, quoted

#: The heading in `--help` of the flags that say how to read the data.
_DATA_HELP_PANEL = "Data"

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
Wind = Annotated[str | None, Option("--wind", metavar="FILE", help="A reanalysis, past forecasts or a mast.")]
Meter = Annotated[str | None, Option("--meter", metavar="FILE", help="The grid meter's energy.")]
At = Annotated[list[str] | None, Option("--at", metavar="INPUT=VALUE", help="A condition, such as air_density=1.225.")]


def _data_flag(name: str, metavar: str, text: str) -> Any:
    return Option(name, metavar=metavar, help=text, rich_help_panel=_DATA_HELP_PANEL)


Columns = Annotated[list[str] | None, _data_flag("--column", "NAME=HEADER", "Say which column is which.")]
TurbineId = Annotated[str | None, _data_flag("--turbine", "ID", "Take one turbine of several.")]
Start = Annotated[str | None, _data_flag("--start", "DATE", "Take rows from this time on, in UTC or time_zone.")]
End = Annotated[str | None, _data_flag("--end", "DATE", "Take rows before this time.")]
Join = Annotated[list[str] | None, _data_flag("--join", "FILE", "Join a mast or reanalysis file on time.")]
Log = Annotated[list[str] | None, _data_flag("--status-log", "FILE", "Flag the stops in this log.")]
Sets = Annotated[list[str] | None, _data_flag("--set", "KEY=VALUE", "Set any config key.")]


def _speed_flag(text: str) -> Any:
    return Annotated[float | None, Option(metavar="M/S", help=f"The {text} wind speed.")]


class _Flag(NamedTuple):
    """A shared flag that sets config keys."""

    annotation: Any
    #: None if the flag's value itself names the keys, which `_to_settings` then parses.
    config_key: str | None


_FLAGS = {
    "model": _Flag(Model, "model"),
    "rated_power": _Flag(RatedPower, "turbine.rated_power"),
    "cut_in": _Flag(_speed_flag("cut-in"), "turbine.cut_in"),
    "rated_speed": _Flag(_speed_flag("rated"), "turbine.rated_speed"),
    "cut_out": _Flag(_speed_flag("cut-out"), "turbine.cut_out"),
    "budget": _Flag(Budget, "budget"),
    "price": _Flag(Price, "price"),
    "wind": _Flag(Wind, "wind"),
    "meter": _Flag(Meter, "meter"),
    "column": _Flag(Columns, None),
    "turbine": _Flag(TurbineId, "turbine_id"),
    "start": _Flag(Start, "start"),
    "end": _Flag(End, "end"),
    "join": _Flag(Join, "read.join"),
    "status_log": _Flag(Log, "clean.status_log"),
    "sets": _Flag(Sets, None),
}
#: The flags that choose columns and rows; and those together with the flags for further files.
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
            command(settings=_to_settings(given), **arguments)

        # Typer builds a command's flags from its signature and annotations.
        parameters = _parameters_with_flags(command, flags)
        run.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return with_flags


def _parameters_with_flags(command: Command, flags: tuple[str, ...]) -> list[Parameter]:
    """Return the command's parameters, with these shared flags in place of `settings`."""
    parameters = [parameter for parameter in signature(command).parameters.values() if parameter.name != "settings"]
    for name, flag in _FLAGS.items():
        if name in flags:
            parameters.append(Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=flag.annotation))
    return parameters


def _to_settings(flags: dict[str, Any]) -> Settings:
    """Return the flags' values as nested config keys. A flag of its own overrules `--set`."""
    from annpc.settings import merged
    from annpc.workflow.config import nested, parse_assignments

    values = parse_assignments(flags.get("sets") or [])
    for name, value in flags.items():
        key = _FLAGS[name].config_key
        if key and value not in (None, []):
            values = merged(values, nested(key, value))
    headers = _parse_pairs(flags.get("column"), flag="--column", example='power="Active power"')
    for name, header in headers.items():
        values = merged(values, {"read": {"columns": {name: None if header.lower() == "none" else header}}})
    return values


def _parse_pairs(texts: list[str] | None, flag: str, example: str) -> dict[str, str]:
    """Parse the NAME=VALUE texts of a repeated flag. `flag` and `example` are for the error message."""
    pairs = {}
    for text in texts or []:
        name, _, value = text.partition("=")
        if not (name and value):
            raise AnnpcError(f"{flag} needs a name and a value, as in {flag} {example}, not {quoted([text])}.")
        pairs[name.strip()] = value.strip('"')
    return pairs


def parse_conditions(texts: list[str] | None) -> dict[str, float]:
    """Parse the values of `--at`."""
    try:
        pairs = _parse_pairs(texts, flag="--at", example="air_density=1.225")
        return {name: float(value) for name, value in pairs.items()}
    except ValueError:
        raise AnnpcError(f"--at needs a number, as in --at air_density=1.225, not {quoted(texts or [])}.") from None

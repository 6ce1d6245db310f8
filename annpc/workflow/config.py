"""The config of a run. docs/reference.md lists its keys."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import yaml
from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, model_validator

from annpc.cleaning.options import CleanOptions, Time
from annpc.errors import AnnpcError, quoted
from annpc.models.catalogue import DEFAULT_MODEL, known_name
from annpc.models.splits import Method
from annpc.scada.formats.sources import files_in
from annpc.scada.options import Names, ReadOptions
from annpc.schema import PathLike
from annpc.settings import Settings, as_list, merged
from annpc.turbine import Turbine
from annpc.workflow.yaml_input import parse_yaml, read_yaml

BUILTIN = "builtin:"
Values = dict[str, Any]
ConfigSource = PathLike | Sequence[PathLike]


class Ratings(Settings):
    """A turbine of which anything may be unknown."""

    rated_power: PositiveFloat | None = None
    cut_in: PositiveFloat | None = None
    rated_speed: PositiveFloat | None = None
    cut_out: PositiveFloat | None = None
    regulation: Literal["pitch", "stall"] | None = None
    rotor_diameter: PositiveFloat | None = None
    hub_height: PositiveFloat | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        Turbine(**{"rated_power": 1, **self.given})
        return self

    @property
    def given(self) -> Values:
        return self.model_dump(exclude_none=True)


class Select(Settings):
    candidates: Names | None = None
    min_gain: float = Field(default=0.005, ge=0, lt=1)


class DataConfig(Settings):
    """Which rows to take, how to read them, and how to clean them."""

    data: Annotated[list[str], BeforeValidator(lambda paths: [str(path) for path in as_list(paths)])] = Field(
        default_factory=list
    )
    turbine_id: str | None = None
    start: Time | None = None
    end: Time | None = None
    turbine: Ratings = Ratings()
    read: ReadOptions = ReadOptions()
    clean: CleanOptions = CleanOptions()

    def input_files(self) -> list[Path]:
        """Return the exports, masts and logs that these settings name."""
        masts = (path for join in self.read.join for path in join.path)
        return files_in([*self.data, *masts, *self.clean.status_log.path])


def switch(value: Any) -> Any:
    """Let `true` stand for a section's defaults, and `false` for no section."""
    return {} if value is True else None if value is False else value


class RunConfig(DataConfig):
    model: Annotated[str, AfterValidator(known_name)] = DEFAULT_MODEL
    model_options: dict[str, Any] = Field(default_factory=dict)
    inputs: Names | None = None
    select: Annotated[Select | None, BeforeValidator(switch)] = None
    split: Method = "blocked"
    seed: int = Field(default=0, ge=0)

    def to_yaml(self) -> str:
        return yaml.safe_dump(self.model_dump(mode="json"), sort_keys=False, allow_unicode=True)


def gather(source: ConfigSource, overrides: Mapping[str, Any]) -> tuple[Values, str]:
    """Return the settings of a config, or of bare data, with the overrides on top; and the config's name."""
    paths = [os.fspath(path) for path in as_list(source)]
    values: Values = {"data": paths}
    name, folder = "", Path.cwd()
    if len(paths) == 1 and Path(paths[0]).suffix.lower() in (".yaml", ".yml"):
        name, folder = paths[0], Path(paths[0]).absolute().parent
        values = read_yaml(Path(name))
        if not isinstance(values, dict):
            raise AnnpcError(f'{name} holds no settings. A config has lines such as "data: export.csv".')
    return merged(_anchored(values, folder) if name else values, overrides), name


def parse_assignments(assignments: Iterable[str]) -> Values:
    """Turn `read.time_zone=Europe/Paris` and its like into nested settings."""
    values: Values = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not (equals and key):
            raise AnnpcError(f"--set needs KEY=VALUE, as in --set split=future, not {quoted([assignment])}.")
        value = text if text in (",", "%", "-") else parse_yaml(text, f"--set {key}")
        values = merged(values, nested(key.strip(), value))
    return values


def nested(key: str, value: Any) -> Values:
    first, dot, rest = key.partition(".")
    return {first: nested(rest, value) if dot else value}


def with_absolute_paths(config: RunConfig) -> RunConfig:
    return RunConfig.parse(_anchored(config.model_dump(mode="json"), Path.cwd()))


def _anchored(value: Any, folder: Path, is_path: bool = False) -> Any:
    """Make the paths in settings absolute, as seen from a folder."""
    if isinstance(value, list):
        return [_anchored(item, folder, is_path) for item in value]
    if isinstance(value, dict):
        paths = ("data", "join", "status_log", "path", "layout", "budget")
        return {key: _anchored(item, folder, key in paths) for key, item in value.items()}
    if is_path and isinstance(value, str) and not value.startswith(BUILTIN):
        path = folder / Path(value).expanduser()
        return os.path.normpath(path if path.exists() else str(path).replace("\\", "/"))
    return value

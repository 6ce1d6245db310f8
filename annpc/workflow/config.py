"""The settings of a run, and how they are collected from a YAML config, flags and `--set`.

docs/reference.md lists the keys.
"""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import yaml
from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, model_validator

from annpc.cleaning.options import CleanOptions, Time, Zone, with_times_in_zone
from annpc.errors import AnnpcError, quoted
from annpc.models.catalogue import DEFAULT_MODEL, known_name
from annpc.models.splits import Method
from annpc.scada.columns.text_columns import composed
from annpc.scada.formats.sources import existing_input_files
from annpc.scada.options import Names, ReadOptions
from annpc.schema import PathLike
from annpc.settings import Settings, as_list, merged
from annpc.turbine import Turbine
from annpc.workflow.yaml_input import parse_yaml, read_yaml

#: The prefix that names a data set shipped with annpc, in place of a path.
BUILTIN = "builtin:"
#: Settings as nested plain values, before they are parsed and checked.
Values = dict[str, Any]
#: The path of a YAML config, or the paths of the data.
ConfigSource = PathLike | Sequence[PathLike]

#: The keys of a whole site, which a run of one turbine passes over.
SITE_KEYS = ("turbines", "monitor", "neighbours", "layout", "budget", "price", "contract", "wind", "meter")
#: The keys that hold times, which are by the site's clock unless they state an offset.
_TIME_KEYS = ("start", "end", "commissioned", "retired")
#: The keys, at any depth, whose values are paths.
_PATH_KEYS = ("data", "join", "status_log", "path", "layout", "budget", "wind", "meter")
#: Values of `--set` that are taken as they stand, because YAML would read them as syntax.
_LITERAL_VALUES = (",", "%", "-")


TurbineName = Annotated[str, AfterValidator(composed)]


class Ratings(Settings):
    """The `turbine` section: what the user states about the turbine. Any of it may be left out."""

    rated_power: PositiveFloat | None = None
    cut_in: PositiveFloat | None = None
    rated_speed: PositiveFloat | None = None
    cut_out: PositiveFloat | None = None
    regulation: Literal["pitch", "stall"] | None = None
    rotor_diameter: PositiveFloat | None = None
    hub_height: PositiveFloat | None = None

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        """Apply the checks of `Turbine`. It needs a rated power, so a placeholder stands in for a missing one."""
        Turbine(**{"rated_power": 1, **self.given})
        return self

    @property
    def given(self) -> Values:
        """The ratings that were stated."""
        return self.model_dump(exclude_none=True)


class Select(Settings):
    """The `select` section: the automatic choice of a model's inputs."""

    candidates: Names | None = None
    #: The share by which an input must lower the mean absolute error to be kept.
    min_gain: float = Field(default=0.005, ge=0, lt=1)


def _as_path_list(paths: Any) -> list[str]:
    return [str(path) for path in as_list(paths)]


class DataConfig(Settings):
    """Which rows to take, how to read them, and how to clean them."""

    data: Annotated[list[str], BeforeValidator(_as_path_list)] = Field(default_factory=list)
    turbine_id: TurbineName | None = None
    start: Time | None = None
    end: Time | None = None
    time_zone: Zone | None = None
    commissioned: Time | None = None
    retired: Time | None = None
    turbine: Ratings = Ratings()
    read: ReadOptions = ReadOptions()
    clean: CleanOptions = CleanOptions()

    @model_validator(mode="before")
    @classmethod
    def _apply_site_facts(cls, values: Any) -> Any:
        """Read the times by the site's clock, and hand the site's facts to the cleaning rules."""
        if not isinstance(values, Mapping):
            return values
        values = with_times_in_zone(values, _TIME_KEYS, values.get("time_zone"))
        facts = {key: values[key] for key in ("time_zone", "commissioned", "retired") if values.get(key)}
        cleaning = values.get("clean") or {}
        if facts and isinstance(cleaning, Mapping):
            values["clean"] = {**cleaning, **facts}
        return values

    def input_files(self) -> list[Path]:
        """Return the exports, masts and logs that these settings name."""
        paths: list[PathLike] = list(self.data)
        for mast in self.read.join:
            paths += mast.path
        paths += self.clean.status_log.path
        return existing_input_files(paths)


def section_from_bool(value: Any) -> Any:
    """Let `true` stand for a section's defaults, and `false` for no section."""
    if value is True:
        return {}
    if value is False:
        return None
    return value


class RunConfig(DataConfig):
    """All the settings of a training run: the data, the model, and how rows are split for testing."""

    model: Annotated[str, AfterValidator(known_name)] = DEFAULT_MODEL
    model_options: dict[str, Any] = Field(default_factory=dict)
    inputs: Names | None = None
    select: Annotated[Select | None, BeforeValidator(section_from_bool)] = None
    split: Method = "blocked"
    seed: int = Field(default=0, ge=0)

    def to_yaml(self) -> str:
        return yaml.safe_dump(self.model_dump(mode="json"), sort_keys=False, allow_unicode=True)


def collect_settings(source: ConfigSource, overrides: Mapping[str, Any]) -> tuple[Values, str]:
    """Return the unparsed settings with the overrides on top, and the config file's name for use in errors.

    `source` is the data, and the name is then "". Or it is a YAML config, whose paths are relative to its own folder,
    perhaps with data to take in place of the config's.
    """
    paths = [os.fspath(path) for path in as_list(source)]
    config_names = [path for path in paths if Path(path).suffix.lower() in (".yaml", ".yml")]
    if len(config_names) != 1:
        return merged({"data": paths}, overrides), ""

    (name,) = config_names
    values = resolved_paths(read_config(Path(name)), Path(name).absolute().parent)
    if len(paths) > 1:
        values["data"] = [path for path in paths if path != name]
    return merged(values, _with_log_as_section(overrides, values)), name


def read_config(path: Path) -> Values:
    """Return a config's settings as they are written."""
    values = read_yaml(path)
    if not isinstance(values, dict):
        raise AnnpcError(f'{path} holds no settings. A config has lines such as "data: export.csv".')
    return _without_empty_sections(values)


def _without_empty_sections(values: Values) -> Values:
    """A section whose lines are all comments reads as None, and must not hide the settings beneath it."""
    return {key: value for key, value in values.items() if value is not None or key not in ("read", "turbine", "clean")}


def _with_log_as_section(overrides: Mapping[str, Any], values: Values) -> Mapping[str, Any]:
    """Let another log's path keep what the config says of how to read logs."""
    in_config, given = (each.get("clean") for each in (values, overrides))
    if not (isinstance(in_config, Mapping) and isinstance(in_config.get("status_log"), Mapping)):
        return overrides
    if isinstance(given, Mapping) and isinstance(given.get("status_log"), str | list | os.PathLike):
        return merged(overrides, {"clean": {"status_log": {"path": given["status_log"]}}})
    return overrides


def run_config(source: ConfigSource, overrides: Mapping[str, Any]) -> tuple[RunConfig, str]:
    """Return the settings of one turbine's run, and the config file's name. A whole site's config serves too."""
    values, config_name = collect_settings(source, overrides)
    own = own_settings(values, values.get("turbine_id"))
    values = {key: value for key, value in values.items() if key not in SITE_KEYS or key in overrides}
    return RunConfig.parse(merged(merged(values, own), overrides) if own else values, config_name), config_name


def own_settings(values: Values, turbine_id: object) -> Values:
    """Return what the `turbines` section of a site's config says of one turbine."""
    turbines = values.get("turbines")
    by_name = {str(name): own for name, own in turbines.items()} if isinstance(turbines, Mapping) else {}
    own = by_name.get(str(turbine_id))
    return dict(own) if isinstance(own, Mapping) else {}


def parse_assignments(assignments: Iterable[str]) -> Values:
    """Convert the arguments of `--set`, such as `read.time_zone=Europe/Paris`, to nested settings."""
    values: Values = {}
    for assignment in assignments:
        key, equals_sign, text = assignment.partition("=")
        if not (key and equals_sign):
            raise AnnpcError(f"--set needs KEY=VALUE, as in --set split=future, not {quoted([assignment])}.")
        value = text if text in _LITERAL_VALUES else parse_yaml(text, f"--set {key}")
        values = merged(values, nested(key.strip(), value))
    return values


def nested(key: str, value: Any) -> Values:
    """Expand a dotted key: `nested("read.decimal", ",")` is `{"read": {"decimal": ","}}`."""
    section, dot, rest = key.partition(".")
    return {section: nested(rest, value) if dot else value}


def with_absolute_paths(config: RunConfig) -> RunConfig:
    """Return the config with its paths resolved from the working directory, so that it can be run from anywhere."""
    values = config.model_dump(mode="json")
    return RunConfig.parse(resolved_paths(values, Path.cwd()))


def resolved_paths(value: Any, folder: Path, is_path: bool = False) -> Any:
    """Return nested settings with their paths made absolute. `is_path` says that `value` is that of a path key."""
    if isinstance(value, list):
        return [resolved_paths(item, folder, is_path) for item in value]
    if isinstance(value, dict):
        return {key: resolved_paths(item, folder, is_path=key in _PATH_KEYS) for key, item in value.items()}
    if is_path and isinstance(value, str) and not value.startswith(BUILTIN):
        return _absolute_path(value, folder)
    return value


def named_paths(value: Any, is_path: bool = False) -> Iterator[str]:
    """Yield every path in nested settings."""
    if isinstance(value, list):
        for item in value:
            yield from named_paths(item, is_path)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from named_paths(item, is_path=key in _PATH_KEYS)
    elif is_path and isinstance(value, str) and not value.startswith(BUILTIN):
        yield value


def _absolute_path(text: str, folder: Path) -> str:
    path = folder / Path(text).expanduser()
    if path.exists():
        return os.path.normpath(path)
    return os.path.normpath(str(path).replace("\\", "/"))  # the config may have been written on Windows

"""The base class of all config sections. It validates them, with errors that name the key and suggest the right one."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from annpc.errors import MAX_NAME_LENGTH, AnnpcError, quoted, suggest


class Settings(BaseModel):
    """A group of config keys, which are also the keyword arguments of a function."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        protected_namespaces=(),  # `model_options` is a config key
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        if values is None:
            return {}
        if isinstance(values, Mapping):
            for key in values:
                if key not in cls.model_fields:
                    raise ValueError(f"unknown key {quoted([key])}. {suggest(key, cls.model_fields)}")
        return values

    @classmethod
    def parse(cls, values: Mapping[str, Any], source: str = "") -> Self:
        """Validate `values`, and report the first fault on one line. `source` names the file that they came from."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise AnnpcError(_first_fault(error, source)) from None

    def as_stored(self) -> dict[str, Any]:
        """Return the keys that differ from their defaults, as JSON holds them."""
        return self.model_dump(mode="json", exclude_defaults=True)

    def over(self, base: Self) -> Self:
        """Return `base` with the keys that were given here on top, section by section."""
        given = {}
        for key in self.model_fields_set:
            value = getattr(self, key)
            base_value = getattr(base, key)
            if isinstance(value, Settings) and isinstance(base_value, Settings):
                value = value.over(base_value)
            elif isinstance(value, dict):
                value = base_value | value
            given[key] = value
        return base.model_copy(update=given)


def _first_fault(error: ValidationError, source: str) -> str:
    """Return pydantic's first complaint as "source: key: message"."""
    fault = error.errors()[0]
    key = ".".join(str(part) for part in fault["loc"] if "[" not in str(part))  # parts in brackets are type names
    message = fault["msg"].removeprefix("Value error, ")
    if fault["type"] not in ("value_error", "missing"):
        given = str(fault["input"])[:MAX_NAME_LENGTH]
        message += f", not {given!r}."
    return ": ".join(part for part in (source, key, message) if part)


def as_list(value: Any) -> Any:
    """Let one value stand for a list of one, and None for an empty list."""
    if isinstance(value, list | tuple):
        return value
    return [] if value is None else [value]


def merged(base: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return `base` with `overrides` on top. Mappings that both have under one key are merged in turn."""
    result = dict(base)
    for key, value in overrides.items():
        if isinstance(value, Mapping) and isinstance(result.get(key), Mapping):
            result[key] = merged(result[key], value)
        else:
            result[key] = value
    return result

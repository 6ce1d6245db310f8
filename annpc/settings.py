"""Validated settings, whose errors name the key and suggest the right one."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from annpc.errors import AnnpcError, quoted, suggest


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
    def _known_keys(cls, values: Any) -> Any:
        if values is None:
            return {}
        for key in values if isinstance(values, Mapping) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key {quoted([key])}. {suggest(key, cls.model_fields)}")
        return values

    @classmethod
    def parse(cls, values: Mapping[str, Any], source: str = "") -> Self:
        """Validate `values`, and report the first fault on one line."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            fault = error.errors()[0]
            key = ".".join(str(part) for part in fault["loc"] if "[" not in str(part))
            message = fault["msg"].removeprefix("Value error, ")
            if fault["type"] not in ("value_error", "missing"):
                message += f", not {str(fault['input'])[:60]!r}."
            raise AnnpcError(": ".join(filter(None, (source, key, message)))) from None

    def as_stored(self) -> dict[str, Any]:
        """Return the keys that differ from their defaults, as JSON holds them."""
        return self.model_dump(mode="json", exclude_defaults=True)

    def over(self, base: Self) -> Self:
        """Return `base` with the keys that were given here on top, section by section."""
        given = {}
        for key in self.model_fields_set:
            value, under = getattr(self, key), getattr(base, key)
            if isinstance(value, Settings) and isinstance(under, Settings):
                value = value.over(under)
            given[key] = under | value if isinstance(value, dict) else value
        return base.model_copy(update=given)


def as_list(value: Any) -> Any:
    """Let one value stand for a list of one."""
    return value if isinstance(value, list | tuple) else [] if value is None else [value]


def merged(base: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in overrides.items():
        both = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both else value
    return result

"""The settings that the page offers as lists, with what annpc has chosen for each and why that is in doubt."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args
from zoneinfo import available_timezones

from annpc.app.folder import is_example, setting, with_setting, without_setting
from annpc.errors import AnnpcError
from annpc.output.phrases import count_of
from annpc.scada.columns.power_scale import RATINGS
from annpc.scada.doubts import Doubt, Question
from annpc.scada.logs.messages import commonest_messages
from annpc.scada.options import Meaning
from annpc.scada.units import canonical_unit, units_of
from annpc.schema import COLUMNS, SIGNALS
from annpc.workflow.config import Values
from annpc.workflow.preview import Preview

Keys = tuple[str, ...]

#: The groups of the page, in order. A choice that is in doubt stands in the first, whatever its own.
DOUBTFUL, MAIN, OTHER, MEANINGS = "doubtful", "main", "other", "meanings"
#: What a list sends for "leave it to annpc". Any other value is JSON.
AUTOMATIC = ""
MEANING_KEYS = ("clean", "status_log", "meanings")

_MAIN_COLUMNS = ("time", "turbine_id", "wind_speed", "power")
_COLUMN_LABELS = {"time": "time", "turbine_id": "turbine's name", "state": "state"}
_ORDERS_OF_DATES = [(True, "day first: 31/12/2024"), (False, "month first: 12/31/2024")]
_STAMPS = [("start", "the start of its period"), ("end", "the end of its period")]
#: m/s.
_SPEEDS = {"cut_in": (2, 2.5, 3, 3.5, 4, 4.5, 5), "cut_out": (18, 19, 20, 21, 22, 22.5, 23, 24, 25, 26, 27, 28, 30, 34)}
_FIXED_ZONES = [f"{hours:+03}:00" for hours in range(-12, 15)]


@dataclass(frozen=True)
class Choice:
    keys: Keys  # in the config
    label: str
    group: str
    #: Each value with its words. An empty list stands for a number, which is typed or taken from `suggestions`.
    options: Sequence[tuple[Any, str]]
    #: What annpc takes if nothing is stated, in words.
    automatic: str
    suggestions: Sequence[float] = ()
    remark: str = ""
    #: The stated value as the list sends it, or `AUTOMATIC`.
    stated: str = AUTOMATIC
    error: str = ""

    @property
    def name(self) -> str:
        """Its name in a form."""
        return json.dumps(self.keys)

    @property
    def listed(self) -> list[tuple[str, str]]:
        """The options as the list sends them. A value that the config states is always among them."""
        listed = {AUTOMATIC: f"{self.automatic} (annpc's choice)"}
        listed |= {json.dumps(each): text for each, text in self.options}
        if self.stated not in listed:
            listed = {self.stated: self.stated} | listed
        return list(listed.items())


def choices_of(values: Values, preview: Preview) -> list[Choice]:
    """Return all the choices, each with its stated value and any doubt."""
    offered = [*(() if is_example(values) else _reading(preview)), *_site(values, preview), *_meanings(values, preview)]
    doubts = {tuple(doubt.key.split(".")): doubt for doubt in preview.doubts}
    choices: list[Choice] = []
    for choice in offered:
        stated = setting(values, choice.keys, default=...)
        choice = replace(choice, stated=AUTOMATIC if stated is ... else json.dumps(stated))
        if choice.keys in doubts:
            choice = _in_doubt(choice, doubts[choice.keys])
        if choice.group != MEANINGS or choice.keys not in {each.keys for each in choices}:
            choices.append(choice)
    return choices


def with_error(choices: list[Choice], error: AnnpcError, last_changed: str) -> list[Choice]:
    """Put an error beside the choice that it names, or else the one that was changed last. It may be beside none."""
    by_key = {".".join(choice.keys): choice.name for choice in choices}
    text = re.sub(r"--column (\w+)", r"read.columns.\1", str(error)).replace("--rated-power", "turbine.rated_power")
    named = [error.doubt.key] if isinstance(error, Question) and error.doubt else re.findall(r"\w+(?:\.\w+)+", text)
    name = next((by_key[key] for key in named if key in by_key), last_changed)
    return [replace(each, error=str(error)) if each.name == name else each for each in choices]


def with_choice(values: Values, name: str, sent: str) -> Values:
    """Return the settings with what a list sent. Only the keys that the page offers can be set."""
    try:
        keys = tuple(json.loads(name))
        value = None if sent == AUTOMATIC else json.loads(sent)
    except (ValueError, TypeError):
        raise AnnpcError("Choose a value from the list, or type a number such as 2050.") from None
    if not all(isinstance(key, str) for key in keys) or not _is_offered(keys) or isinstance(value, list | dict):
        raise AnnpcError("That setting cannot be changed here. Reload the page.")
    if keys[:2] == MEANING_KEYS[:2] and not isinstance(log := setting(values, keys[:2], {}), dict):
        values = with_setting(values, keys[:2], {"path": log})
    return without_setting(values, keys) if sent == AUTOMATIC else with_setting(values, keys, value)


def with_doubts_settled(values: Values, doubts: Iterable[Doubt]) -> Values:
    """State what annpc took for each, so that it is not asked again."""
    for doubt in doubts:
        keys = tuple(doubt.key.split("."))
        taken = doubt.taken.lower() == "true" if keys[-1] == "day_first" else doubt.taken
        values = with_choice(values, json.dumps(keys), json.dumps(taken)) if doubt.taken else values
    return values


def _is_offered(keys: Keys) -> bool:
    return keys[:-1] in [("read", "columns"), ("read", "units"), MEANING_KEYS] or keys in [
        ("time_zone",),
        *(("read", key) for key in ("time_zone", "stamp", "day_first", "decimal")),
        *(("turbine", key) for key in ("rated_power", *_SPEEDS)),
        ("clean", "status_log", "day_first"),
    ]


def _in_doubt(choice: Choice, doubt: Doubt) -> Choice:
    """The likely answers go to the top of the list."""
    likely = [doubt.taken, *doubt.alternatives]
    options = sorted(choice.options, key=lambda option: option[0] not in likely)
    known = {str(value).lower(): words for value, words in options}
    automatic = known.get(doubt.taken.lower(), doubt.taken) or "not known"
    return replace(choice, group=DOUBTFUL, remark=doubt.reason, options=options, automatic=automatic)


def _zones() -> list[tuple[str, str]]:
    named = sorted(zone for zone in available_timezones() if "/" in zone and not zone.startswith("Etc/"))
    return [
        ("UTC", "UTC"),
        *((zone, zone) for zone in named),
        *((zone, f"UTC{zone}, all year") for zone in _FIXED_ZONES),
    ]


def _reading(preview: Preview) -> Iterator[Choice]:
    provenance = preview.provenance
    reading = provenance.reading
    headers = [*((header, header) for header in preview.headers), (None, "none of them")]
    for column in COLUMNS:
        label = _COLUMN_LABELS.get(column) or SIGNALS[column].label
        group = MAIN if column in _MAIN_COLUMNS else OTHER
        taken = provenance.columns.get(column) or (provenance.columns.get("date") if column == "time" else None)
        yield Choice(("read", "columns", column), f"Column of the {label}", group, headers, taken or "none")
        is_used = column in provenance.columns or column in _MAIN_COLUMNS
        if is_used and len(units_of(column)) > 1:
            unit = (reading.units.get(column) if reading else None) or canonical_unit(column)
            units = [(each, each) for each in units_of(column)]
            yield Choice(("read", "units", column), f"Unit of the {label}", group, units, unit)
    yield Choice(("read", "time_zone"), "Time zone of the files", MAIN, _zones(), "as the files or the site have it")
    yield Choice(("read", "stamp"), "A time marks", OTHER, _STAMPS, "as the files say, or else the start")
    yield Choice(("read", "day_first"), "Dates", OTHER, _ORDERS_OF_DATES, "as they show")
    yield Choice(
        ("read", "decimal"), "Decimal mark", OTHER, [(".", "a point"), (",", "a comma")], "as the numbers show"
    )


def _site(values: Values, preview: Preview) -> Iterator[Choice]:
    yield Choice(("time_zone",), "The site's clock, for its days and months", MAIN, _zones(), "UTC")
    ratings = preview.ratings
    rated_power = f"{ratings.rated_power:,.0f}" if ratings else "estimated"
    yield Choice(("turbine", "rated_power"), "Rated power [kW]", MAIN, [], rated_power, suggestions=RATINGS.tolist())
    for key, speeds in _SPEEDS.items():
        estimate = f"{getattr(ratings, key):.3g} m/s" if ratings else "estimated"
        options = [(speed, f"{speed:g} m/s") for speed in speeds]
        yield Choice(("turbine", key), f"{key.replace('_', '-').capitalize()} wind speed", OTHER, options, estimate)
    if setting(values, ("clean", "status_log")):
        yield Choice(("clean", "status_log", "day_first"), "Dates in the logs", OTHER, _ORDERS_OF_DATES, "as they show")


def _meanings(values: Values, preview: Preview) -> Iterator[Choice]:
    options = [(meaning, meaning) for meaning in get_args(Meaning)]
    for message in commonest_messages(preview.logs):
        remark = f"{count_of(message.events, 'event')}, now taken as {message.effect}."
        yield Choice((*MEANING_KEYS, message.words), message.words, MEANINGS, options, message.category, remark=remark)
    stated = setting(values, MEANING_KEYS)
    for words in stated if isinstance(stated, dict) else ():
        yield Choice((*MEANING_KEYS, str(words)), str(words), MEANINGS, options, "as its words suggest")

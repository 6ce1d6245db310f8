"""The error and the warning that annpc raises for users, and helpers that word their messages."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches

#: Characters of a name that a message shows. A damaged file can have a header of any length.
MAX_NAME_LENGTH = 60


class AnnpcError(ValueError):
    """Bad input. The message names the cause and the way out.

    Examples
    --------
    >>> annpc.make_model("iec-bin")
    Traceback (most recent call last):
    annpc.errors.AnnpcError: There is no model "iec-bin". Did you mean "iec-bins"?
    """


class AnnpcWarning(UserWarning):
    """The answer rests on an assumption that the user should know of.

    Examples
    --------
    >>> import warnings
    >>> data = annpc.datasets.simulate_scada(days=30)
    >>> model = annpc.make_model("iec-bins").fit(data, data.power)
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     power = model.predict([8.0])  # with no air density
    >>> caught[0].category is annpc.AnnpcWarning
    True
    """


def warn(message: str) -> None:
    """Issue an `AnnpcWarning`, attributed to the caller of the function that calls this."""
    warnings.warn(message, AnnpcWarning, stacklevel=3)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Hold back the warnings of a block. When it is over, the list has the texts of annpc's own."""
    texts: list[str] = []
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AnnpcWarning)
            yield texts
    finally:
        texts += [str(warning.message) for warning in caught if warning.category is AnnpcWarning]


def quoted(names: Iterable[object], limit: int = 12) -> str:
    """List names in quotes on one line. Those beyond `limit` are only counted."""
    shown = []
    for name in names:
        on_one_line = " ".join(str(name).split())
        shown.append(f'"{on_one_line[:MAX_NAME_LENGTH]}"')
    more = f" and {len(shown) - limit} more" if len(shown) > limit else ""
    return ", ".join(shown[:limit]) + more


def said_once(texts_by_turbine: Mapping[str, Iterable[str]]) -> list[str]:
    """Return each distinct text once, after the names of the turbines that it is about."""
    turbines_by_text: dict[str, dict[str, None]] = {}
    for turbine, texts in texts_by_turbine.items():
        for text in texts:
            turbines_by_text.setdefault(text, {})[turbine] = None
    return [f"{', '.join(turbines)}: {text}" for text, turbines in turbines_by_text.items()]


def suggest(name: object, choices: Iterable[object]) -> str:
    """Return a sentence that offers the nearest choice, or else the choices."""
    by_folded = {str(choice).casefold(): choice for choice in choices}
    matches = get_close_matches(str(name).casefold(), by_folded, n=1)
    if matches:
        nearest = by_folded[matches[0]]
        return f"Did you mean {quoted([nearest])}?"
    return f"Choose from {quoted(by_folded.values())}."

"""Errors and warnings that are written for users."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches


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
    warnings.warn(message, AnnpcWarning, stacklevel=3)


def quoted(names: Iterable[object], limit: int = 12) -> str:
    """List names on one line, cut short where there are many."""
    shown = ['"' + " ".join(str(name).split())[:60] + '"' for name in names]
    more = f" and {len(shown) - limit} more" if len(shown) > limit else ""
    return ", ".join(shown[:limit]) + more


def suggest(name: object, choices: Iterable[object]) -> str:
    """Return a sentence that offers the nearest choice, or else the choices."""
    by_folded = {str(choice).casefold(): choice for choice in choices}
    if close := get_close_matches(str(name).casefold(), by_folded, n=1):
        return f"Did you mean {quoted([by_folded[close[0]]])}?"
    return f"Choose from {quoted(by_folded.values())}."

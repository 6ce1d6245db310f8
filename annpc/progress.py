"""The callback through which a long job reports its current step."""

from collections.abc import Callable

#: Takes one line of text for the user.
Progress = Callable[[str], None]


def silent(_: str) -> None:
    """Show no progress."""

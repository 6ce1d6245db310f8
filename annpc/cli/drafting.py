"""The command that drafts a site's config, and its questions in a terminal."""

import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING

from annpc.cli import options
from annpc.cli.printing import Printer, print_line
from annpc.errors import AnnpcError, warn

if TYPE_CHECKING:
    from annpc.scada.doubts import Doubt


@options.takes("rated_power", *options.DATA)
def init(settings: options.Settings, data: options.Data, out: options.OutFile) -> None:
    """Draft a config that says what your files mean. In a terminal, it asks about what is in doubt.

    Example: annpc init exports --out site.yaml
    """
    from annpc.workflow.drafting import draft_config

    has_user = sys.stdin is not None and sys.stdin.isatty() and sys.stdout.isatty()
    draft = draft_config(data, settings, out, _ask if has_user else None)
    Printer().read(draft.rows)
    for guess in draft.guesses:
        if guess.key.startswith("read.columns."):
            warn(f'{guess.reason} "{guess.taken}" is a guess. Check it in {out}.')
        else:
            warn(f"{guess.reason} The files cannot be read until {guess.key} is stated in {out}.")
    for doubt in draft.doubts:
        warn(f"{doubt.reason} {doubt.key} is taken as {doubt.taken} until it is stated in {out}.")
    print_line(f"Wrote {out}. Check it, and then run: annpc fleet {out} --monitor --out site")


def _ask(doubt: "Doubt", samples: Mapping[str, str]) -> str | None:
    """Return one of the answers, by its number or as it is typed; or None if the user leaves it open."""
    from annpc.scada.time.timestamps import parse_zone

    is_zone = doubt.key.endswith("time_zone")
    answers = [answer for answer in (doubt.taken, *(() if is_zone else doubt.alternatives)) if answer]
    print_line()
    print_line(f"{doubt.reason} What is {doubt.key}?")
    for number, answer in enumerate(answers, start=1):
        print_line(f"  {number}. {answer}" + (f"    {samples[answer]}" if answer in samples else ""))
    prompt = "Type 1, or a zone such as Europe/Rome" if is_zone else "Type its number"
    while True:
        try:
            typed = input(f"{prompt}, or press Enter if you do not know: ").strip()
        except EOFError:
            return None
        if typed.isdecimal() and 1 <= int(typed) <= len(answers):
            return answers[int(typed) - 1]
        if not typed or typed in answers:
            return typed or None
        if is_zone:
            try:
                parse_zone(typed)
            except AnnpcError as error:
                print_line(str(error))
            else:
                return typed

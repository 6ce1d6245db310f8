"""The parts of a page, and their rendering as one HTML file that works offline. The template escapes all text."""

import base64
import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import jinja2
import pandas as pd

from annpc.output.recogniser import SCRIPT_MARK
from annpc.report.figure import Figure
from annpc.report.formatting import Link, format_cells

TEMPLATE_FOLDER = Path(__file__).parent


class Tile(NamedTuple):
    """A key number at the top of a page."""

    label: str
    value: str
    remark: str = ""


class Card(NamedTuple):
    """A box with a heading and labelled lines of text, and perhaps a figure."""

    heading: str
    facts: Mapping[str, str]
    figure: Figure | None = None


@dataclass(frozen=True)
class Section:
    """A heading, followed by whichever are given of: text, cards, figure, table, list items and sub-sections."""

    heading: str
    text: str = ""
    figure: Figure | None = None
    table: pd.DataFrame | None = None
    items: Sequence[str | Link] = ()
    #: Whether only the heading shows until it is clicked.
    folded: bool = False
    cards: Sequence[Card] = ()
    #: Sub-sections.
    parts: Sequence["Section"] = ()

    @property
    def has_figures(self) -> bool:
        in_cards = any(card.figure for card in self.cards)
        return self.figure is not None or in_cards or any(part.has_figures for part in self.parts)


@dataclass(frozen=True)
class Page:
    """The content of a page. A command also prints its `summary` and `table`."""

    title: str
    #: The answer in words, a paragraph each.
    summary: Sequence[str | Link]
    table: pd.DataFrame | None = None
    sections: Sequence[Section] = ()
    #: The name of the data, for the footer.
    source: str = ""
    subtitle: str = ""
    tiles: Sequence[Tile] = ()
    #: What a command prints in place of `summary`, if that should differ.
    printed: Sequence[str] = ()
    #: What the reader must know before trusting any figure. It stands above all else.
    notices: Sequence[str] = ()

    def html(self, shared_script: str = "") -> str:
        """Render the page, with `script()` inside it unless `shared_script` gives the relative address of a copy.

        The page's content security policy lets no other script run.
        """
        if shared_script:
            return _template().render(page=self, shared=shared_script, allowed="'self' file:")
        if not any(section.has_figures for section in self.sections):
            return _template().render(page=self, allowed="'none'")
        digest = hashlib.sha256(script().encode()).digest()
        allowed = f"'sha256-{base64.b64encode(digest).decode()}'"
        return _template().render(page=self, script=script(), allowed=allowed)


@cache
def script() -> str:
    """Return plotly.js, followed by page.js, which draws a page's figures with it."""
    page_script = (TEMPLATE_FOLDER / "page.js").read_text("utf-8")
    return "\n".join([SCRIPT_MARK, plotly_script(), ";", page_script])


def plotly_script() -> str:
    return files("plotly").joinpath("package_data", "plotly.min.js").read_text("utf-8")


def _is_date(cell: object) -> bool:
    return bool(re.fullmatch(r"\d{4}-\d\d[-\d :]*", str(cell)))


@cache
def _template() -> jinja2.Template:
    loader = jinja2.FileSystemLoader(TEMPLATE_FOLDER)
    return with_filters(jinja2.Environment(loader=loader, autoescape=True)).get_template("page.html")


def with_filters(environment: jinja2.Environment) -> jinja2.Environment:
    """Give an environment what the macros of parts.html need."""
    environment.trim_blocks = environment.lstrip_blocks = True
    environment.filters["cells"] = format_cells
    environment.tests["date"] = _is_date
    return environment

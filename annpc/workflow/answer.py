"""What a command has to say, and the files that say it in full."""

from collections.abc import Mapping
from dataclasses import dataclass

from annpc.output import PathLike, write_files
from annpc.report.page import Page


@dataclass(frozen=True)
class Answer:
    page: Page
    page_name: str
    files: Mapping[str, str | bytes]

    def contents(self) -> dict[str, str | bytes]:
        return {self.page_name: self.page.html(), **self.files}

    def save(self, folder: PathLike) -> None:
        write_files(folder, self.contents())

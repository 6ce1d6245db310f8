"""What a command has to say, and the files that say it in full."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from annpc.output import PathLike, write_files
from annpc.report.page import Page


@dataclass(frozen=True)
class Answer:
    page: Page
    page_name: str
    files: Mapping[str, str | bytes]
    optional: Sequence[str] = ()  # files that an earlier answer may have left, and that would now mislead

    def contents(self) -> dict[str, str | bytes]:
        return {self.page_name: self.page.html(), **self.files}

    def save(self, folder: PathLike) -> None:
        write_files(folder, self.contents())
        for name in set(self.optional) - self.files.keys():
            Path(folder, name).unlink(missing_ok=True)

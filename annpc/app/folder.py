"""A site's folder, as the app and the commands both use it. The app reads and writes nothing outside it.

site.yaml                       the config
exports, logs, budget, wind     the files that were dropped in
fleet                           as `annpc fleet site.yaml --out fleet` writes it
reports/2024-01                 as `annpc monitor fleet site.yaml` writes it for that month
.app                            a job's progress, temporary files, and the files that were removed
"""

import re
from dataclasses import dataclass
from pathlib import Path
from uuid import uuid4

import yaml

from annpc.errors import AnnpcError
from annpc.output.files import move, write_file
from annpc.scada.formats.sources import existing_input_files
from annpc.settings import as_list
from annpc.site.folder import TABLE
from annpc.workflow.config import BUILTIN, Values, named_paths, read_config, resolved_paths
from annpc.workflow.fleet.config import FleetConfig
from annpc.workflow.monitoring_files import PAGE

CONFIG = "site.yaml"
#: The name of a report: a month, or all the rows.
WHOLE_PERIOD = "all"
REPORT_NAME = re.compile(rf"\d{{4}}-(0[1-9]|1[0-2])|{WHOLE_PERIOD}")
_HEADING = "# This site's settings, for annpc app and for the commands: annpc fleet site.yaml --out fleet\n"


@dataclass(frozen=True)
class SiteFolder:
    root: Path  # with any links resolved

    def path(self, *parts: str | Path) -> Path:
        """Return a path within the folder. Refuse one that leads out of it, as by ".." or by a link."""
        path = self.root.joinpath(*parts)
        if not path.resolve().is_relative_to(self.root):
            raise AnnpcError(
                f"{path} lies outside the site's folder, {self.root}. The app uses nothing else: copy it in, and name "
                f"the copy in {CONFIG}."
            )
        return path

    @property
    def config(self) -> Path:
        return self.path(CONFIG)

    @property
    def fleet(self) -> Path:
        return self.path("fleet")

    def private(self, name: str) -> Path:
        return self.path(".app", name)

    def report(self, name: str) -> Path:
        if not REPORT_NAME.fullmatch(name):
            raise AnnpcError("Choose a month from the list.")
        return self.path("reports", name)

    @property
    def has_curves(self) -> bool:
        return (self.fleet / TABLE).exists()

    def reports(self) -> list[str]:
        """Return the names of the reports that there are, the latest month first."""
        names = [page.parent.name for page in self.path("reports").glob(f"*/{PAGE}")]
        return sorted(filter(REPORT_NAME.fullmatch, names), reverse=True)

    def stated(self) -> Values:
        """Return the config as it is written."""
        return read_config(self.config) if self.config.exists() else {}

    def settings(self) -> Values:
        """Return the config with its paths from the root of the disk. Refuse it if any leads out of the folder."""
        values = resolved_paths(self.stated(), self.root)
        paths = [self.path(path) for path in named_paths(values)]
        for file in existing_input_files(paths):
            self.path(file)
        return values

    def check_results(self) -> None:
        """Refuse results that hold a link out of the folder, since a job would read or write through it."""
        for folder in (self.fleet, self.path("reports")):
            for path in folder.rglob("*"):
                self.path(path)

    def save(self, values: Values) -> None:
        """Write the config, if it is a valid one. One with comments is first kept under another name."""
        FleetConfig.parse(values)
        earlier = self.config.read_bytes() if self.config.exists() else b""
        if re.search(rb"(?m)(^|\s)#", earlier.removeprefix(_HEADING.encode())):
            names = (f"site-before-app-{number}.yaml" for number in range(1, len(list(self.root.iterdir())) + 2))
            write_file(next(path for path in map(self.path, names) if not path.exists()), earlier)
        write_file(self.config, _HEADING + yaml.safe_dump(values, sort_keys=False, allow_unicode=True))

    def set_aside(self, path: Path) -> None:
        """Take a file or a folder out of the site, without deleting it."""
        if path.exists():
            move(path, self.private("removed") / uuid4().hex[:8] / path.name)


def is_example(values: Values) -> bool:
    return any(str(source).startswith(BUILTIN) for source in as_list(values.get("data")))


def with_setting(values: Values, keys: tuple[str, ...], value: object) -> Values:
    """Return the settings with this value under these nested keys."""
    key, *rest = keys
    section = values.get(key)
    inner = with_setting(section if isinstance(section, dict) else {}, tuple(rest), value) if rest else value
    return values | {key: inner}


def without_setting(values: Values, keys: tuple[str, ...]) -> Values:
    """Return the settings without these nested keys, and without any section that this leaves empty."""
    key, *rest = keys
    section = values.get(key)
    if rest and not isinstance(section, dict):
        return values
    remaining = without_setting(section, tuple(rest)) if rest and section else {}
    return values | {key: remaining} if remaining else {name: each for name, each in values.items() if name != key}


def setting(values: Values, keys: tuple[str, ...], default: object = None) -> object:
    found: object = values
    for key in keys:
        if not isinstance(found, dict) or key not in found:
            return default
        found = found[key]
    return found

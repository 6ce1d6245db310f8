"""Take in the files that the user drops, and name them in the config. No file ever replaces another."""

import filecmp
import re
import unicodedata
from collections.abc import Iterable
from itertools import count
from pathlib import Path, PurePath
from typing import IO

from annpc.analysis.wind_source import read_wind
from annpc.app.folder import SiteFolder, is_example, setting, with_setting, without_setting
from annpc.documents.budget import Budget
from annpc.errors import AnnpcError, collected_warnings, quoted
from annpc.output.files import move, received_file
from annpc.scada.formats.archives import DATA_SUFFIXES, MAX_FILE_BYTES, is_data_file
from annpc.scada.formats.sources import existing_input_files
from annpc.scada.logs.reading import holds_only_logs
from annpc.scada.options import StatusLog
from annpc.settings import as_list
from annpc.site.folder import listed_turbines
from annpc.workflow.config import Values

EXPORTS, LOGS, BUDGET, WIND = "exports", "logs", "budget", "wind"
#: For each kind of file, which is also the name of its folder: its keys in the config.
KEYS = {EXPORTS: ("data",), LOGS: ("clean", "status_log", "path"), BUDGET: ("budget",), WIND: ("wind", "path")}
#: The name of a site's only turbine, where its files give it none.
LONE_TURBINE = "turbine"
#: Bytes of a file's name. File systems allow 255.
MAX_NAME_BYTES = 200

_NOT_IN_NAMES = re.compile(r'[\x00-\x1f\x7f<>:"|?*]')
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def safe_name(given: str) -> str:
    """Return the last part of a name, as every file system takes it. It may name a turbine, so all else is kept."""
    name = _NOT_IN_NAMES.sub("_", unicodedata.normalize("NFC", re.split(r"[/\\]", given)[-1])).strip()
    if not is_data_file(PurePath(name)):
        raise AnnpcError(f"{quoted([name])} is no data file. Give {', '.join(sorted(DATA_SUFFIXES))}.")
    if len(name.encode()) > MAX_NAME_BYTES or _WINDOWS_DEVICES.fullmatch(name):
        raise AnnpcError(f"{quoted([name])} cannot be a file's name here. Rename it, and drop it in again.")
    return name


def add_files(folder: SiteFolder, kind: str, files: Iterable[tuple[str, IO[bytes]]]) -> list[str]:
    """Store each file that can be taken. Return the reasons why any cannot."""
    errors = []
    for given_name, stream in files:
        try:
            name = safe_name(given_name)
            with received_file(stream, folder.private("incoming") / name, MAX_FILE_BYTES) as path:
                _add_file(folder, kind, path)
        except AnnpcError as error:
            errors.append(str(error).replace(f"{folder.private('incoming') / ' '}".rstrip(), ""))
    return errors


def files_of(folder: SiteFolder, kind: str) -> list[str]:
    """Return the site's files of one kind, as seen from its folder."""
    paths = as_list(setting(_with_sections(folder.settings()), KEYS[kind]))
    return [file.relative_to(folder.root).as_posix() for file in existing_input_files(paths)]


def remove_file(folder: SiteFolder, kind: str, name: str) -> None:
    if name not in files_of(folder, kind):
        raise AnnpcError(f"{quoted([name])} is no file of this site. Reload the page.")
    folder.set_aside(folder.path(name))
    values = _with_sections(folder.stated())
    named = as_list(setting(values, KEYS[kind]))
    remaining = [path for path in named if existing_input_files([folder.path(path)])]
    if not remaining:
        folder.save(without_setting(values, (WIND,) if kind == WIND else KEYS[kind]))
    elif remaining != named:
        folder.save(with_setting(values, KEYS[kind], remaining))


def _with_sections(values: Values) -> Values:
    """A config may give a log or a wind as a bare path."""
    for keys in (KEYS[LOGS][:-1], KEYS[WIND][:-1]):
        found = setting(values, keys)
        if found and not isinstance(found, dict):
            values = with_setting(values, keys, {"path": found})
    return values


def _add_file(folder: SiteFolder, kind: str, path: Path) -> None:
    values = _with_sections(folder.stated())
    with collected_warnings():
        if kind == BUDGET:
            Budget.read(path)
        elif kind == WIND:
            section = values.get(WIND) or {}
            read_wind(section | {"path": path})
        elif kind == EXPORTS and holds_only_logs(path, StatusLog()):
            kind = LOGS
    if kind == EXPORTS and is_example(values):
        for results in (folder.fleet, folder.path("reports")):
            folder.set_aside(results)
        values = _without_example(folder, values)

    target = _place_for(folder, kind, path)
    if not target.exists():
        move(path, target)
    if kind == BUDGET:
        folder.save(values | {BUDGET: target.relative_to(folder.root).as_posix()})
        return
    named = [each for each in as_list(setting(values, KEYS[kind])) if not is_example({"data": each})]
    if kind not in named:
        folder.save(with_setting(values, KEYS[kind], [*named, kind] if named else kind))


def _without_example(folder: SiteFolder, values: Values) -> Values:
    """Return what is left of the settings: the other files that were dropped in. The rest was said of the example."""
    kept: Values = {}
    for kind in (LOGS, BUDGET, WIND):
        if files_of(folder, kind):
            kept = with_setting(kept, KEYS[kind], setting(values, KEYS[kind]))
    folder.set_aside(folder.config)
    return kept


def _place_for(folder: SiteFolder, kind: str, path: Path) -> Path:
    """Next month's file may have the name of this month's, and a name may be that of a turbine or of a signal.

    So it keeps its name, in a subfolder. A fleet names a turbine after the first subfolder, so that has the name too.
    """
    for earlier in folder.path(kind).rglob("*"):
        if earlier.name == path.name and earlier.is_file() and filecmp.cmp(folder.path(earlier), path, shallow=False):
            return earlier
    stem = Path(path.name.removesuffix(".gz")).stem
    places = (folder.path(kind, *((stem, str(number)) if number > 1 else ()), path.name) for number in count(1))
    return next(place for place in places if not place.exists())


def keep_lone_turbine_together(folder: SiteFolder) -> None:
    """Put the exports of a site's only turbine into one subfolder. A fleet would take each file for a turbine."""
    exports = folder.path(EXPORTS)
    files = [folder.path(name) for name in files_of(folder, EXPORTS) if name.startswith(f"{EXPORTS}/")]
    if len(files) < 2 or folder.stated()["data"] != EXPORTS:
        return
    learnt = list(listed_turbines(folder.fleet)["turbine_id"]) if folder.has_curves else []
    subfolder = folder.path(EXPORTS, learnt[0] if len(learnt) == 1 else LONE_TURBINE)
    for file in files:
        if not file.is_relative_to(subfolder):
            places = (
                subfolder / (str(number) if number > 1 else "") / file.relative_to(exports) for number in count(1)
            )
            move(file, next(place for place in places if not place.exists()))

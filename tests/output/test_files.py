import csv
import io
import os
import signal
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from annpc import AnnpcError
from annpc.output.files import write_files
from annpc.output.text import to_csv, to_json
from annpc.output.workbook import to_xlsx


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_an_interruption_while_writing_leaves_the_old_files(tmp_path, monkeypatch):
    write_files(tmp_path, {"a": "old", "b": "old"})
    calls = []

    def fsync(_):
        calls.append(1)
        if len(calls) == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(KeyboardInterrupt):
        write_files(tmp_path, {"a": "new", "b": "new"})
    assert contents(tmp_path) == {"a": "old", "b": "old"}


def test_an_interruption_while_moving_waits_until_all_are_in_place(tmp_path, monkeypatch, request):
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    replace = Path.replace
    monkeypatch.setattr(Path, "replace", lambda *paths: (replace(*paths), signal.raise_signal(signal.SIGINT)))
    with pytest.raises(KeyboardInterrupt):
        write_files(tmp_path, {"a": "new", "b": "new"})
    assert contents(tmp_path) == {"a": "new", "b": "new"}


@pytest.mark.parametrize("locked", "abcd")
def test_a_file_that_windows_holds_open_leaves_the_earlier_set_whole(tmp_path, monkeypatch, locked):
    earlier = dict.fromkeys("abcd", "old")
    write_files(tmp_path, earlier)
    replace = Path.replace
    unlink = Path.unlink

    def refuse(path):
        if path.name == locked:
            raise PermissionError(13, "The process cannot access the file")

    monkeypatch.setattr(Path, "replace", lambda path, target: refuse(target) or replace(path, target))
    monkeypatch.setattr(Path, "unlink", lambda path, **options: refuse(path) or unlink(path, **options))
    with pytest.raises(AnnpcError, match=f"{locked} cannot be replaced: .*Excel"):
        write_files(tmp_path, dict.fromkeys("eabc", "new"), remove=["d"])
    assert contents(tmp_path) == earlier


def test_text_is_never_a_formula_and_numbers_stay_numbers():
    table = pd.DataFrame({"=name": ["=1+1", "@x", " -y", "a\r=b"], "power": -1.5})
    rows = list(csv.reader(io.StringIO(to_csv(table), newline="")))
    assert [row[0] for row in rows] == ["'=name", "'=1+1", "'@x", "' -y", "a\r=b"]
    assert rows[1][1] == "-1.5"


def test_json_is_strict():
    assert to_json([float("nan")]).split() == ["[", "null", "]"]


def test_text_in_a_workbook_is_only_text():
    texts = ["=1+1", "{=A1}", "https://example.org", "007", "<r><t>a & b</r>"]
    book = openpyxl.load_workbook(io.BytesIO(to_xlsx({"Sheet": pd.DataFrame({"=name": texts})}, "title")))
    cells = book["Sheet"]["A"]
    assert [cell.value.strip() for cell in cells] == ["=name", *texts]
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}

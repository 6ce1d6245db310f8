"""The record of written files, through `Destination`. Of the contents here, the recogniser knows only `BINS`."""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from annpc import AnnpcError
from annpc.output.guard import Destination
from annpc.output.record import MAX_ABSENT_ENTRIES, FolderRecord, record_path
from annpc.output.signatures import Kind, is_unedited, kind_of

#: A result that the recogniser knows, whatever its numbers.
BINS = "wind_speed,me,mae,count,weight\r\n5.0,1.0,2.0,30,0.5\r\n"


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "out"


def write(folder, contents, **options):
    Destination(folder, list(contents), **options).write(contents)


def assert_refused(path):
    before = path.read_bytes()
    with pytest.raises(AnnpcError, match="would be lost"):
        write(path.parent, {path.name: "other"})
    assert path.read_bytes() == before


def save_at(path, text, seconds_from_now):
    path.write_bytes(text.encode())
    saved = time.time() + seconds_from_now
    os.utime(path, (saved, saved))


def test_a_new_kind_of_result_is_replaced_until_it_is_edited(folder):
    for text in ("first", "second"):
        write(folder, {"new.txt": text, "sub/new.txt": text})
    for path in (folder / "new.txt", folder / "sub" / "new.txt"):
        assert path.read_text() == "second"
        path.write_text("sekond")
        assert_refused(path)
        assert kind_of(path) is Kind.RESULT


def test_a_sub_folder_has_its_own_record(folder):
    write(folder, {"a": "1", "monitor/b": "2"})
    write(folder / "monitor", {"b": "3"})
    write(folder, {"a": "4", "monitor/b": "5"})
    moved = (folder / "monitor").rename(folder.with_name("moved"))
    assert is_unedited(moved / "b")


def test_an_edit_during_the_work_survives(folder):
    write(folder, {"a": "old", "b": "old"})
    destination = Destination(folder, ["a", "b"])
    (folder / "b").write_text("mine")
    with pytest.raises(AnnpcError, match="changed since"):
        destination.write({"a": "new", "b": "new"})
    assert [(folder / name).read_text() for name in "ab"] == ["old", "mine"]


def test_a_table_with_new_columns_is_still_data(folder):
    Destination.file(folder / "table.csv").write_one("new,wind_speed,flag,newer\r\n")
    Destination.file(folder / "curve.csv").write_one("wind_speed,power,wind_shear\r\n")
    assert kind_of(folder / "table.csv") is Kind.TABLE
    assert kind_of(folder / "curve.csv") is Kind.RESULT


def test_outdated_files_are_removed_only_if_unedited_or_declared_own(folder):
    write(folder, {"unedited": "1", "edited": "2", "input": "3", "own": "4"})
    for name in ("edited", "own"):
        (folder / name).write_text("changed")
    outdated = ["unedited", "edited", "input", "own"]
    write(folder, {"a": "5"}, outdated=outdated, inputs=[folder / "input"], own=["own"])
    assert {path.name for path in folder.glob("[!.]*")} == {"a", "edited", "input"}


def test_a_set_may_be_written_in_parts(folder):
    write(folder, {"a": "old a", "b": "old b", "c": "old c"})
    (folder / "b").write_text("edited")
    destination = Destination(folder, ["a", "b", "c"], outdated=["a", "c"], own=["b"])
    destination.write({"a": "new a"})
    destination.write({"b": "new b"})
    assert {path.name: path.read_text() for path in folder.glob("[!.]*")} == {"a": "new a", "b": "new b"}
    assert is_unedited(folder / "a") and is_unedited(folder / "b")


KILLED_WRITER = """
import os, sys
from pathlib import Path
from annpc.output.guard import Destination

replace = Path.replace
moves_left = int(sys.argv[2])

def replace_or_die(path, target):
    global moves_left
    if moves_left == 0:
        os._exit(9)
    moves_left -= 1
    return replace(path, target)

Path.replace = replace_or_die
contents = {name: f"{name} of {sys.argv[2]}" for name in ("bins.csv", "a", "sub/b")}
Destination(Path(sys.argv[1]), list(contents)).write(contents)
"""


@pytest.mark.parametrize("moves_before_the_kill", range(5))
def test_a_kill_at_any_step_leaves_annpcs_files_replaceable_and_edits_safe(folder, moves_before_the_kill):
    write(folder, {"a": "old a", "sub/b": "old b"})
    save_at(folder / "bins.csv", BINS, -60)  # of an earlier release
    killed = subprocess.run([sys.executable, "-c", KILLED_WRITER, folder, str(moves_before_the_kill)], check=False)
    assert killed.returncode == 9
    assert all(is_unedited(folder / name) for name in ("bins.csv", "a", "sub/b"))
    (folder / "a").write_text("mine")
    assert_refused(folder / "a")
    write(folder, {"bins.csv": "again", "sub/b": "again"})


def test_failed_writes_leave_the_old_file_replaceable_and_its_kind_unchanged(folder, monkeypatch):
    path = folder / "table.csv"
    Destination.file(path).write_one("wind_speed,flag,new\r\n")
    replace = Path.replace

    def replace_unless_open(source, target):
        if target == path:
            raise PermissionError(13, "The process cannot access the file")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", replace_unless_open)
    for attempt in range(3):
        with pytest.raises(AnnpcError, match="Excel"):
            Destination.file(path).write_one(f"attempt {attempt}")
    assert is_unedited(path) and kind_of(path) is Kind.TABLE
    assert len(FolderRecord.read(folder).entries) == 2


BUSY_WRITER = """
import sys
from annpc.output.guard import Destination

print("ready", flush=True)
sys.stdin.read()
for number in range(30):
    Destination.file(f"{sys.argv[1]}-{number}").write_one(f"{sys.argv[1]} {number}")
"""


def test_two_processes_write_into_one_folder_at_once(folder):
    with ExitStack() as stack:
        writers = []
        for name in "ab":
            command = [sys.executable, "-c", BUSY_WRITER, folder / name]
            writers.append(
                stack.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE))
            )
        for writer in writers:
            writer.stdout.readline()
        for writer in writers:
            writer.stdin.close()
    assert [writer.returncode for writer in writers] == [0, 0]
    assert [is_unedited(path) for path in folder.glob("[!.]*")] == 60 * [True]


def test_a_disk_without_locks_is_still_written_to(folder, monkeypatch):
    def no_locks(*_, **__):
        raise OSError(37, "No locks available")

    monkeypatch.setattr("filelock.FileLock.acquire", no_locks)
    write(folder, {"a": "1"})
    assert is_unedited(folder / "a")


def test_a_folder_keeps_its_record_when_it_is_copied_or_moved(folder, tmp_path):
    write(folder, {"a": "1", "bins.csv": BINS})
    copied = shutil.copytree(folder, tmp_path / "copied", copy_function=shutil.copy)
    moved = folder.rename(tmp_path / "moved")
    for place in (copied, moved):
        write(place, {"a": "2"})
        (place / "bins.csv").write_bytes(BINS.replace("30", "31").encode())
        assert_refused(place / "bins.csv")


def test_a_copy_without_hidden_files_is_judged_by_the_recogniser(folder, tmp_path):
    write(folder, {"a": "1", "bins.csv": BINS})
    copied = shutil.copytree(folder, tmp_path / "copied", ignore=shutil.ignore_patterns(".*"))
    write(copied, {"bins.csv": "new"})
    assert_refused(copied / "a")


def test_a_renamed_result_is_annpcs_until_it_is_edited(folder):
    write(folder, {"a": "1", "bins.csv": BINS})
    (folder / "a").rename(folder / "b")
    renamed = (folder / "bins.csv").rename(folder / "mine.csv")
    write(folder, {"c": "2"})
    assert is_unedited(folder / "b") and kind_of(folder / "b") is Kind.RESULT
    save_at(renamed, BINS.replace("30", "31"), 1)
    assert_refused(renamed)
    assert kind_of(renamed) is Kind.RESULT


def test_a_file_of_an_earlier_release_is_replaced_in_a_folder_with_a_record(folder):
    write(folder, {"new.csv": "1"})
    save_at(folder / "bins.csv", BINS, -60)
    write(folder, {"bins.csv": "2"})


def test_the_name_of_a_deleted_result_is_free_after_the_next_write(folder):
    write(folder, {"a.csv": "1"})
    (folder / "a.csv").unlink()
    write(folder, {"b.csv": "2"})
    (folder / "a.csv").write_text("an export")
    assert kind_of(folder / "a.csv") is None
    assert_refused(folder / "a.csv")


def test_the_record_does_not_grow_without_end(folder):
    for number in range(MAX_ABSENT_ENTRIES + 20):
        write(folder, {"same": f"same {number}", f"passing {number}": f"passing {number}"})
        (folder / f"passing {number}").unlink()
    assert len(FolderRecord.read(folder).entries) <= MAX_ABSENT_ENTRIES + 3


def test_names_that_differ_by_case_are_two_files_where_the_disk_says_so(folder):
    write(folder, {"data.csv": "1"})
    if (folder / "DATA.csv").exists():
        pytest.skip("this disk ignores case")
    (folder / "DATA.csv").write_text("an export")
    assert kind_of(folder / "DATA.csv") is None
    assert_refused(folder / "DATA.csv")
    write(folder, {"Data.csv": "2"})
    assert is_unedited(folder / "data.csv") and is_unedited(folder / "Data.csv")


def test_names_that_differ_by_case_are_one_file_where_the_disk_says_so(folder):
    write(folder, {"bins.csv": BINS})
    other_case = folder / "BINS.csv"
    if not other_case.exists():
        other_case.hardlink_to(folder / "bins.csv")  # stands in for a disk that ignores case
    assert is_unedited(other_case)
    save_at(other_case, BINS.replace("30", "31"), -60)
    assert_refused(other_case)


def test_a_link_is_judged_by_its_target_which_is_never_written(folder, tmp_path):
    write(folder, {"bins.csv": BINS})
    for name in ("first", "second"):
        (tmp_path / name).symlink_to(folder / "bins.csv")
    write(tmp_path, {"first": "new"})
    assert is_unedited(tmp_path / "first") and not (tmp_path / "first").is_symlink()
    assert (folder / "bins.csv").read_bytes() == BINS.encode()
    (folder / "bins.csv").write_bytes(BINS.replace("30", "31").encode())
    assert_refused(tmp_path / "second")


def test_links_that_lead_nowhere_or_to_the_folder(folder, tmp_path):
    write(folder, {"a": "1"})
    (folder / "dangling").symlink_to(tmp_path / "nothing")
    (folder / "loop").symlink_to("loop")
    (folder / "sub").symlink_to(folder)
    write(folder / "sub", {"a": "2", "dangling": "3", "loop": "4", "sub/b": "5"})
    assert all(is_unedited(folder / name) for name in ("a", "dangling", "loop", "b"))
    assert not (tmp_path / "nothing").exists()


def record_with(**fields):
    entry = {"name": "mine", "size": 4, "sha256": "0", "kind": "RESULT", "absent": False} | fields
    return json.dumps({"started_ns": 0, "files": [entry]}).encode()


DAMAGED_RECORDS = [
    b"",
    b"\xff\xfe\x00",
    b"null",
    b"[]",
    b"[" * 100_000,
    b'{"started_ns": 1, "files": [{"name": "a", "si',
    b'{"started_ns": "soon", "files": []}',
    b'{"started_ns": 1, "files": 3}',
    b'{"started_ns": 1, "files": [null, 3, "a", [], {}]}',
    *(record_with(name=name) for name in ("../outside", "..", ".", "", "a\0b", "\ud800", 5000 * "a", None, ["a"])),
    record_with(size=[]),
    record_with(sha256={}),
    record_with(kind=["RESULT"]),
    record_with(kind="OF_A_LATER_RELEASE"),
]


@pytest.mark.parametrize("damaged", DAMAGED_RECORDS, ids=range(len(DAMAGED_RECORDS)))
def test_a_damaged_record_is_ignored_and_written_anew(folder, tmp_path, damaged):
    write(folder, {"bins.csv": BINS})
    for path in (folder / "mine", tmp_path / "outside"):
        path.write_text("mine")
    record_path(folder).write_bytes(damaged)
    assert_refused(folder / "mine")
    write(folder, {"bins.csv": "new"}, outdated=["mine"])
    assert is_unedited(folder / "bins.csv")
    assert (folder / "mine").read_text() == (tmp_path / "outside").read_text() == "mine"
    assert "outside" not in record_path(folder).read_text()


def test_a_record_or_lock_that_is_a_link_is_not_followed(folder, tmp_path):
    folder.mkdir()
    outside = tmp_path / "outside"
    outside.write_text("mine")
    record_path(folder).symlink_to(outside)
    record_path(folder).with_suffix(".lock").symlink_to(outside)
    write(folder, {"a": "1"})
    assert is_unedited(folder / "a") and outside.read_text() == "mine"


def test_a_folder_in_the_records_place_is_reported_before_the_work(folder):
    folder.mkdir()
    record_path(folder).mkdir()
    with pytest.raises(AnnpcError, match="is a folder"):
        Destination(folder, ["a"])


def test_the_record_is_neither_data_nor_a_place_for_results(folder):
    write(folder, {"a": "1"})
    assert {kind_of(path) for path in folder.glob(".*")} == {Kind.RESULT}
    with pytest.raises(AnnpcError, match="its own record"):
        Destination.file(record_path(folder))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no sticky folders")
def test_users_who_share_a_sticky_folder_have_a_record_each(folder, monkeypatch):
    folder.mkdir()
    folder.chmod(0o1777)
    write(folder, {"a": "1"})
    first_record = record_path(folder)
    before = first_record.read_bytes()
    monkeypatch.setattr(os, "getuid", lambda: 54321)
    write(folder, {"b": "2"})
    assert is_unedited(folder / "b") and first_record.read_bytes() == before

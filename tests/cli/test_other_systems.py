"""What Windows and macOS do differently, as far as it can be staged here."""

import os
import unicodedata

import annpc
from tests.support.exports import healthy

CSV = healthy(5).to_csv(index=False)


def test_a_folder_with_brackets_is_taken_literally(write, tmp_path):
    write(CSV, "farm [2021]/a.csv")
    write(healthy(1).to_csv(index=False), "farm 2/a.csv")  # which the brackets would match as a pattern
    for source in ("farm [2021]", "farm [2021]/*.csv"):
        assert len(annpc.read_scada(tmp_path / source)) == 720


def test_a_macs_file_name_is_the_name_as_typed(write, tmp_path):
    write(CSV, unicodedata.normalize("NFD", "exports/Möhne.csv"))
    write(healthy(5, seed=1).to_csv(index=False), "exports/Ruhr.csv")
    assert set(annpc.read_scada(tmp_path / "exports").turbine_id) == {"Möhne", "Ruhr"}


def test_a_replace_that_is_briefly_blocked_is_tried_again(cli, write, tmp_path, monkeypatch):
    replace = os.replace
    blocks = [PermissionError("in use"), PermissionError("in use")]

    def blocked_twice(*arguments, **keywords):
        if blocks:
            raise blocks.pop()
        replace(*arguments, **keywords)

    monkeypatch.setattr(os, "replace", blocked_twice)
    assert cli("inspect", write(CSV), "--out", "table.csv").status == 0
    assert not blocks
    assert len(annpc.read_scada(tmp_path / "table.csv")) == 720

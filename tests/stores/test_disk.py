"""The same promises on a local disk."""

import os
from pathlib import Path

import pytest

from bandmarket.results.folders import folder_at
from bandmarket.results.writer import locked


@pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="descriptors have no names here")
def test_a_name_is_on_the_disk_before_the_next_file_is_written(tmp_path, monkeypatch):
    synced = []

    def note(descriptor):
        path = Path(f"/proc/self/fd/{descriptor}").readlink()
        held = (
            [entry.name for entry in path.iterdir() if entry.name != ".lock"]
            if path.is_dir()
            else None
        )
        synced.append((str(path.relative_to(tmp_path.resolve())), held))

    monkeypatch.setattr(os, "fsync", note)
    monkeypatch.setattr(os, "fdatasync", note)
    with locked(folder := folder_at(tmp_path / "run")):
        folder.write("tables/part", b"rows")
        folder.remove("tables")
    assert synced == [
        (".", ["run"]),
        ("run", ["tables"]),
        ("run/tables/.part.draft", None),
        ("run/tables", ["part"]),
        ("run", []),
    ]


def test_two_writers_without_the_lock_do_not_mix_their_files(tmp_path):
    slow = folder_at(tmp_path).drafting("report.html")
    file = slow.__enter__()
    folder_at(tmp_path).write("report.html", b"quick")
    file.write(b"slow, and longer")
    with pytest.raises(FileNotFoundError):
        slow.__exit__(None, None, None)
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [
        ("report.html", b"quick")
    ]


def test_drafts_of_killed_writers_go_and_the_users_own_stay(tmp_path):
    own = [".a.csv.mine.draft", ".notes.draft", "a.csv.draft"]
    for name in (".a.csv.draft", ".a.csv.0123456789ab.draft", *own):
        (tmp_path / name).touch()
    folder_at(tmp_path).write("a.csv", b"")
    assert folder_at(tmp_path).names() == sorted(["a.csv", *own])

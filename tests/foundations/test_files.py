"""Text however it was saved, and writing that loses nothing."""

import errno
import os

import pytest

from ibmsim import InputError
from ibmsim.files import check_output, decode, read_bytes, replacing


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_is_read_however_it_was_saved(encoding):
    assert decode("récif\r\nkm²\r".encode(encoding), "a") == "récif\nkm²\n"


@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf"])
def test_a_name_is_the_same_in_rows_that_two_programs_wrote(mark):
    rows = "récif ’98\n".encode() + "récif ’98\n".encode("cp1252")
    assert decode(mark + rows, "a") == "récif ’98\n" * 2


def test_another_code_page_is_not_read_in_part_as_utf8():
    """Scenarios warn of such a run of letters."""
    assert decode("롬모".encode("cp949"), "a") == "롬모".encode("cp949").decode("cp1252")


def test_a_tilde_is_home_only_if_it_names_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    write("~$nets.csv", force=False)
    assert read_bytes("~$nets.csv", limit_mb=1) == read_bytes("~/~$nets.csv", limit_mb=1) == b"new"


def test_what_cannot_be_read_is_refused(tmp_path):
    with pytest.raises(InputError, match="is not text"):
        decode(bytes(80), "a")
    for path, fault in ((tmp_path, "is a folder"), (tmp_path / "a", "no such file")):
        with pytest.raises(InputError, match=fault):
            read_bytes(path, limit_mb=1)


def test_what_cannot_be_written_is_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    faults = {"": "is a folder", "a/b": "does not exist", "pipe": "or a pipe", "a" * 300: "too long"}
    for name, fault in faults.items():
        with pytest.raises(InputError, match=fault):
            check_output(tmp_path / name, force=True)


def write(path, *, force, then=lambda: None):
    with replacing(path, force=force) as draft:
        draft.write_text("new")
        then()


@pytest.mark.parametrize(
    ("fault", "seen"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, ""), InputError)]
)
def test_a_failed_write_leaves_only_the_earlier_file(tmp_path, fault, seen):
    def fail():
        raise fault

    (path := tmp_path / "a").write_text("old")
    with pytest.raises(seen):
        write(path, force=True, then=fail)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_a_name_that_was_taken_meanwhile_is_not_overwritten(tmp_path):
    path = tmp_path / "a"
    with pytest.raises(InputError, match="already exists"):
        write(path, force=False, then=lambda: path.write_text("theirs"))
    assert [each.read_text() for each in tmp_path.iterdir()] == ["theirs"]
    write(path, force=True)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["new"]

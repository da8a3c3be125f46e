"""Reading text however it was saved, and writing so that a failure loses nothing."""

import codecs
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ibmsim.errors import InputError

PathLike = str | os.PathLike[str]

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_ASCII = re.compile(rb"[\x80-\xff]+")


def expanded(path: PathLike) -> Path:
    """With `~` as the home folder. `Path.expanduser` would raise on a name such as `~$nets.xlsx`."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def read_bytes(path: PathLike, *, limit_mb: int) -> bytes:
    """A user's file, whole."""
    limit = limit_mb * 2**20
    try:
        with expanded(path).open("rb") as file:
            content = b"" if os.fstat(file.fileno()).st_size > limit else file.read(limit + 1)
            if len(content) > limit or file.read(1):
                raise InputError(f"{path}: is larger than the limit of {limit_mb} MB. Is it the right file?")
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the name and the folder.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: is a folder. Name a file in it.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from None
    return content


def decode(content: bytes, place: str) -> str:
    """Text with plain line ends: by its byte-order mark, else as UTF-8, with cp1252 for letters that are not.

    A file that two programs added to has both. Guessing any further misreads short files.
    """
    encoding = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)
    if not encoding and b"\0" in content[:64]:
        encoding = "utf-16-le" if content[1:64:2].count(0) > content[0:64:2].count(0) else "utf-16-be"
    with suppress(UnicodeDecodeError):
        text = content.decode(encoding) if encoding else _mixed(content.removeprefix(codecs.BOM_UTF8))
        if "\0" not in text:
            return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{place}: is not text in a known encoding. Check the file, or save it as UTF-8.")


def _mixed(content: bytes) -> str:
    def as_utf8(letters: re.Match[bytes]) -> bytes:
        try:
            return letters[0].decode().encode()
        except UnicodeDecodeError:
            return letters[0].decode("cp1252").encode()

    try:
        return content.decode()
    except UnicodeDecodeError:
        return _NOT_ASCII.sub(as_utf8, content).decode()


def check_output(path: PathLike, *, force: bool) -> Path:
    """Refuse an output that would overwrite or cannot be written. Call this before long work."""
    target = expanded(path)
    try:
        with suppress(FileNotFoundError, NotADirectoryError):
            target.stat()
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another name.") from None
    if target.is_dir():
        raise InputError(f"{path}: is a folder. Name a file to write.")
    if target.exists() and not target.is_file():  # Renaming onto it would destroy it.
        raise InputError(f"{path}: is a device or a pipe. Name an ordinary file to write.")
    if target.exists() and not force:
        raise InputError(f"{path}: already exists. Choose another name, or overwrite it with --force.")
    if not target.parent.is_dir():
        raise InputError(f"{path}: the folder {target.parent} does not exist. Make it, or choose another.")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"{path}: the folder {target.parent} is not writable. Choose another.")
    return target


@contextmanager
def replacing(path: PathLike, *, force: bool) -> Iterator[Path]:
    """Yield a temporary name to write to. It takes the name `path` only once it is complete."""
    target = check_output(path, force=force).resolve()
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        check_output(target, force=force)  # Another command may have taken the name meanwhile.
        draft.replace(target)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise InputError(
            f"{path}: could not be written ({reason}). Free some space or choose another folder; "
            "any earlier file is intact."
        ) from error
    finally:
        draft.unlink(missing_ok=True)

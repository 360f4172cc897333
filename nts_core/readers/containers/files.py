"""Turn paths, streams and archives into named bytes, within the size limits."""

import bz2
import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import IO, Any

from nts_core.errors import NTSError

MAX_FILE_BYTES = 50 * 2**20
MAX_UNPACKED_BYTES = 250 * 2**20

OneSource = str | os.PathLike[str] | bytes | IO[Any] | tuple[str, bytes | str]
Source = OneSource | Sequence["Source"]

_PACKED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError, UnicodeDecodeError)


@dataclass(frozen=True)
class File:
    name: str
    content: bytes
    is_workspace: bool = False


def open_files(source: Source) -> list[File]:
    """Every file in ``source``, unpacked. The cap on unpacked size covers them all together."""
    files: list[File] = []
    room = MAX_UNPACKED_BYTES
    for given in _flatten(source):
        for file in _unpack(_load(given), room):
            room -= len(file.content)
            if room < 0:
                raise _too_big_unpacked(file.name)
            if not file.content.strip():
                raise NTSError(f"{file.name} is empty. Export it again and check that it holds data.")
            files.append(file)
    if not files:
        raise NTSError("No file was given. Choose at least one.")
    return files


def _flatten(source: Any) -> Iterator[Any]:
    if isinstance(source, list | tuple) and not _is_pair(source):
        for item in source:
            yield from _flatten(item)
    else:
        yield source


def _is_pair(source: Any) -> bool:
    if not (isinstance(source, list | tuple) and len(source) == 2 and isinstance(source[0], str)):
        return False
    return isinstance(source[1], bytes | bytearray | memoryview) or (isinstance(source[1], str) and "\n" in source[1])


def _load(source: Any) -> File:
    if _is_pair(source):
        name, content = source
    elif isinstance(source, bytes | bytearray):
        name, content = "data", source
    elif isinstance(source, str) and "\n" in source:
        name, content = "pasted text", source
    elif isinstance(source, str | os.PathLike):
        name, content = Path(source).name, _read_path(Path(source))
    elif hasattr(source, "read"):
        given = getattr(source, "name", None)
        name = PurePath(given).name if isinstance(given, str | os.PathLike) else "data"
        content = _read_stream(source, name)
    else:
        raise NTSError(
            f"A {type(source).__name__} cannot be read as a file. Give a path, an open file or a (name, bytes) pair."
        )
    content = content.encode("utf-8", "replace") if isinstance(content, str) else bytes(content)
    if len(content) > MAX_FILE_BYTES:
        raise NTSError(
            f"{name} is larger than the limit of {MAX_FILE_BYTES >> 20} MB a file. "
            "Keep fewer dates or columns, or compress it as .gz or .zip."
        )
    return File(name, content)


def _read_path(path: Path) -> bytes:
    try:
        with path.expanduser().open("rb") as stream:
            return stream.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise NTSError(f"There is no file at {path}. Check the name and the folder.") from None
    except IsADirectoryError:
        raise NTSError(f"{path} is a folder. Give the files in it instead.") from None
    except (OSError, ValueError, RuntimeError) as error:
        raise NTSError(f"{path} cannot be opened ({error}). Check the name and your access to it.") from None


def _read_stream(stream: Any, name: str) -> bytes | str:
    try:
        # A question sends the same upload through a second time.
        if getattr(stream, "seekable", lambda: False)():
            stream.seek(0)
        return stream.read(MAX_FILE_BYTES + 1)
    except (ValueError, *_DAMAGE) as error:
        raise NTSError(f"{name} cannot be read ({error}). Open it in binary mode, or give its path.") from None


def _unpack(file: File, room: int) -> list[File]:
    try:
        for magic, opener in _PACKED.items():
            if file.content.startswith(magic):
                with opener(io.BytesIO(file.content)) as stream:
                    file = File(file.name, stream.read(room + 1))
                if len(file.content) > room:
                    raise _too_big_unpacked(file.name)
                break
        return _unzip(file, room) if file.content.startswith(b"PK\x03\x04") else [file]
    except _DAMAGE:
        raise NTSError(
            f"{file.name} is damaged, cut short or locked with a password. Download or save it again."
        ) from None


def _unzip(file: File, room: int) -> list[File]:
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        if "workspace.json" in archive.namelist():
            return [File(file.name, file.content, is_workspace=True)]
        if sum(member.file_size for member in archive.infolist()) > room:
            raise _too_big_unpacked(file.name)
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            return [file]
        files = []
        for member in archive.infolist():
            name = PurePath(member.filename).name
            if not member.is_dir() and not name.startswith("."):
                with archive.open(member) as stream:
                    files.append(File(name, stream.read(member.file_size)))
    if not files:
        raise NTSError(f"{file.name} holds no files. Pack it again with the files inside.")
    return files


def _too_big_unpacked(name: str) -> NTSError:
    return NTSError(
        f"{name} takes the data past the limit of {MAX_UNPACKED_BYTES >> 20} MB unpacked. Keep fewer dates or columns."
    )

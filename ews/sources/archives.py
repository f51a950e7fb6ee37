"""Compressed files and archives. All is unpacked in memory, so no member's path is ever used."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pyarrow as pa

from ews.errors import InputError
from ews.sources import limits

_CODECS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY|\x17rE)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"\x28\xb5\x2f\xfd": lambda file: pa.CompressedInputStream(file, "zstd"),
    rb"\x04\x22\x4d\x18": lambda file: pa.CompressedInputStream(file, "lz4"),
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DAMAGE = (
    *(OSError, EOFError, ValueError, OverflowError, NotImplementedError, zlib.error),
    *(lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError, pa.ArrowException),
)
_CHUNK = 1 << 22
_KEPT_WHILE_MEASURING = 1 << 26


@dataclass(frozen=True)
class Member:
    """A plain file, on disk or in an archive. Its bytes are fetched when they are needed."""

    name: str
    read: Callable[[], bytes]

    @property
    def base_name(self) -> str:
        return PurePosixPath(self.name).name


def member_on_disk(path: Path) -> Member:
    def read() -> bytes:
        with open_file(path) as file:
            return file.read()

    return Member(printable(path.name), read)


@contextmanager
def open_file(path: Path) -> Iterator[IO[bytes]]:
    try:
        if path.exists() and not path.is_file():  # a pipe or a device might never end
            raise InputError(printable(str(path)), "is not a regular file. Save it as one.")
        limits.FILE_BYTES.check(path.stat().st_size, printable(path.name))
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(printable(str(path)), f"cannot be read ({error.strerror}).") from error


def printable(text: str) -> str:
    """Text that is safe in a one-line message: control characters are spelt out."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def is_clutter(name: str) -> bool:
    """Whether a file is one that systems and publishers leave beside the data."""
    lower = name.lower()
    return (
        lower.startswith((".", "~$", "__macosx"))
        or lower in ("thumbs.db", "desktop.ini")
        or bool(re.fullmatch(r"(readme|licen[cs]e)(\.\w+)?", lower))
    )


class Unpacker:
    """Unpacks one source. The limits hold for the whole of it, however it is nested."""

    def __init__(self, path: Path) -> None:
        self._top = member_on_disk(path)
        with open_file(path) as file:
            self._head, self._packed = file.read(512), file.seek(0, io.SEEK_END)
        self._bytes = self._members = 0

    def members(self) -> list[Member]:
        return list(self._open(self._top, self._head, 0))

    def _open(self, member: Member, head: bytes, depth: int) -> Iterator[Member]:
        codec = next((codec for magic, codec in _CODECS.items() if re.match(magic, head)), None)
        is_zip = head.startswith((b"PK\x03\x04", b"PK\x05\x06"))
        if not (codec or is_zip or head[257:263] in (b"ustar\0", b"ustar ")):
            yield member
            return
        limits.ARCHIVE_DEPTH.check(depth + 1, member.name)
        with _undamaged(member.name):
            if codec:
                plain = self._expand(member, codec)
                yield from self._open(Member(member.name, lambda: plain), plain[:512], depth + 1)
            elif is_zip:
                yield from self._open_zip(member, depth)
            else:
                yield from self._open_tar(member, depth)

    def _expand(self, member: Member, codec: Callable[[IO[bytes]], Any]) -> bytes:
        packed, chunks, size = member.read(), [], 0
        with codec(io.BytesIO(packed)) as stream:
            while chunk := stream.read(_CHUNK):
                size += len(chunk)
                self._spend(member.name, len(chunk))
                # A large stream is measured first, so that refusing it takes little memory.
                if size <= _KEPT_WHILE_MEASURING:
                    chunks.append(chunk)
        if size <= _KEPT_WHILE_MEASURING:
            return b"".join(chunks)
        chunks.clear()
        with codec(io.BytesIO(packed)) as stream:
            return stream.read(size)

    def _open_zip(self, member: Member, depth: int) -> Iterator[Member]:
        raw = member.read()
        self._count(member.name, raw.count(b"PK\x01\x02"))  # before the directory is parsed
        archive = zipfile.ZipFile(io.BytesIO(raw))
        entries = archive.infolist()
        self._spend(member.name, sum(entry.file_size for entry in entries))
        if any(entry.flag_bits & 1 for entry in entries):
            raise InputError(member.name, "is protected by a password. Unpack it first.")
        if _WORKBOOK_PARTS & set(archive.namelist()):
            yield member
            return
        for entry in sorted(entries, key=lambda entry: entry.filename):
            if name := _inner_name(member, entry.filename):
                with archive.open(entry) as file:
                    head = file.read(512)
                inner = Member(name, partial(_unzip, archive, entry, name))
                yield from self._open(inner, head, depth + 1)

    def _open_tar(self, member: Member, depth: int) -> Iterator[Member]:
        with tarfile.open(fileobj=io.BytesIO(member.read()), mode="r:") as archive:
            for entry in archive:
                self._count(member.name, 1)
                name = _inner_name(member, entry.name)
                if name and entry.isreg() and (file := archive.extractfile(entry)):
                    self._spend(member.name, entry.size if entry.issparse() else 0)
                    raw = file.read()
                    yield from self._open(Member(name, partial(bytes, raw)), raw[:512], depth + 1)

    def _spend(self, file: str, size: int) -> None:
        self._bytes += size
        limits.UNPACKED_BYTES.check(self._bytes, file)
        if self._bytes > limits.EXPANSION_APPLIES_FROM:
            limits.EXPANSION.check(self._bytes / self._packed, file)

    def _count(self, file: str, members: int) -> None:
        self._members += members
        limits.MEMBERS.check(self._members, file)


def _inner_name(archive: Member, path: str) -> str | None:
    """``archive.zip/folder/file``, or None for a folder or clutter."""
    parts = [part for part in re.split(r"[/\\]", path) if part not in ("", ".", "..")]
    if not parts or path.endswith(("/", "\\")) or any(map(is_clutter, parts)):
        return None
    return printable("/".join([archive.name, *parts]))


def _unzip(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, name: str) -> bytes:
    with _undamaged(name), archive.open(entry) as file:
        # The declared size is what the limits were checked on, so it also bounds the read.
        return file.read(entry.file_size + 1)


@contextmanager
def _undamaged(file: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        cause = f"is damaged or cut short ({printable(str(error))[:120]}). Get a new copy."
        raise InputError(file, cause) from error

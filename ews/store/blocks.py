"""A DuckDB file as bytes: its headers, then blocks of one size."""

import os
import zlib
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from io import FileIO
from pathlib import Path

_HEADER_BYTES = 3 * 4096
_BLOCK_BYTES = 1 << 18
_BLOCKS_PER_TASK = 128


def pieces(path: Path) -> range:
    """Piece 0 is the headers, and piece 1 the first block."""
    return range(1 + -(-(path.stat().st_size - _HEADER_BYTES) // _BLOCK_BYTES))


def checksums(path: Path, readers: int = 4) -> list[int]:
    """Of all the bytes of each piece."""

    def of(some: range) -> list[int]:
        with FileIO(path) as file:
            return [zlib.crc32(read_piece(file, piece)) for piece in some]

    todo = pieces(path)
    tasks = [todo[at : at + _BLOCKS_PER_TASK] for at in range(0, len(todo), _BLOCKS_PER_TASK)]
    if len(tasks) < 2:
        return of(todo)
    with ThreadPoolExecutor(min(readers, os.cpu_count() or 1)) as pool:
        return [each for done in pool.map(of, tasks) for each in done]


def differing(held: Sequence[int], wanted: Sequence[int]) -> list[int]:
    """The pieces that a file with the first checksums lacks."""
    return [at for at, each in enumerate(wanted) if at >= len(held) or held[at] != each]


def copy_pieces(source: Path, target: Path, wanted: Iterable[int]) -> list[int]:
    """Also gives the target the source's length. Gives the checksums of what was copied."""
    copied = []
    target.touch(0o600)
    with FileIO(source) as file, target.open("r+b") as copy:
        for piece in wanted:
            content = read_piece(file, piece)
            copy.seek(_start(piece))
            copy.write(content)
            copied.append(zlib.crc32(content))
        copy.truncate(os.fstat(file.fileno()).st_size)
    return copied


def _start(piece: int) -> int:
    return _HEADER_BYTES + (piece - 1) * _BLOCK_BYTES if piece else 0


def read_piece(file: FileIO, piece: int) -> bytes:
    file.seek(_start(piece))
    return file.read(_BLOCK_BYTES if piece else _HEADER_BYTES)

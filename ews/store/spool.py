"""Frames that wait on disk, because together they would not fit in memory."""

import copy
import os
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa


class Spool:
    """Frames in the order in which they came, kept by column. ``spool[names]`` reads only those.

    The file has no name, so nothing stays behind even if the process is killed.
    """

    def __init__(self, folder: Path) -> None:
        folder.mkdir(mode=0o700, exist_ok=True)
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self._source: Spool | None = None
        weakref.finalize(self, self._file.close)
        self._places: list[dict[str, tuple[int, int]]] = []  # each column's start and size

    def __iter__(self) -> Iterator[pd.DataFrame]:
        for places in self._places:
            yield pd.DataFrame({name: self._read(*at) for name, at in places.items()}, copy=False)

    def __contains__(self, name: str) -> bool:
        return any(name in places for places in self._places)

    def __getitem__(self, names: Iterable[str]) -> Self:
        view, names = copy.copy(self), list(names)
        view._source = self  # whose end closes the file
        view._places = [{n: each[n] for n in names if n in each} for each in self._places]
        return view

    @property
    def columns(self) -> list[str]:
        return list({name: None for places in self._places for name in places})

    def add(self, frame: pd.DataFrame) -> None:
        self._places.append({str(name): self._write(values) for name, values in frame.items()})

    def add_column(self, name: str, values: pd.Series) -> None:
        """``values`` has one for each row of all the frames."""
        start = 0
        for places, frame in zip(self._places, self[["quarter"]], strict=True):
            places[name] = self._write(values.iloc[start : start + len(frame)])
            start += len(frame)

    def gather(self, quarters: Sequence[int]) -> pd.DataFrame:
        """All frames' rows of some quarters. A number is missing where a frame lacks its column."""
        kept = [np.flatnonzero(each["quarter"].isin(quarters)) for each in self[["quarter"]]]

        def whole(name: str) -> pd.Series:
            parts = [
                self._read(*places[name]).take(rows) if name in places else pd.Series(np.nan, rows)
                for places, rows in zip(self._places, kept, strict=True)
            ]
            return pd.concat(parts, ignore_index=True)

        return pd.DataFrame({name: whole(name) for name in self.columns}, copy=False)

    def _write(self, values: pd.Series) -> tuple[int, int]:
        start = self._file.seek(0, os.SEEK_END)
        column = pa.table({"values": values.to_numpy() if values.dtype == float else values})
        with pa.ipc.new_stream(self._file, column.schema) as writer:
            writer.write_table(column)
        return start, self._file.tell() - start

    def _read(self, start: int, size: int) -> pd.Series:
        self._file.seek(start)
        column = pa.ipc.open_stream(self._file.read(size)).read_all().column(0)
        return column.to_pandas(use_threads=False)


def frames_of(rows: pd.DataFrame | Spool) -> Iterable[pd.DataFrame]:
    return [rows] if isinstance(rows, pd.DataFrame) else rows

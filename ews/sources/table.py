"""A table as it was found in a file, whose columns are read on request."""

import re
from collections.abc import Sequence
from typing import NoReturn

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ews.errors import InputError


def key_of(header: str) -> str:
    return re.sub(r"[\W_]+", "", header.casefold())


class Table:
    def __init__(self, file: str, data: pa.Table, first_row: int = 2) -> None:
        self.file, self.data = file, data
        self.rows = np.arange(first_row, first_row + data.num_rows)
        self.warnings: list[str] = []
        self._by_key = {key_of(name): name for name in data.column_names}

    def __len__(self) -> int:
        return int(self.data.num_rows)

    def find(self, *names: str) -> str | None:
        return next((self._by_key[k] for k in map(key_of, names) if k in self._by_key), None)

    def where(self, keep: np.ndarray) -> "Table":
        kept = Table(self.file, self.data.filter(pa.array(keep)))
        kept.rows, kept.warnings = self.rows[keep], self.warnings
        return kept

    def text(self, column: str, *, required: bool = False) -> pd.Series:
        cells = pc.utf8_trim_whitespace(self.data[column].cast(pa.string()))
        text = pc.if_else(pc.equal(cells, ""), None, cells).to_pandas()
        if required:
            self.check(text.isna().to_numpy(), column, "Every row needs one.")
        return text

    def numbers(self, column: str) -> np.ndarray:
        try:
            return self.data[column].cast(pa.float64(), safe=False).to_numpy()
        except pa.ArrowInvalid:
            text = self.text(column)
            values = pd.to_numeric(text, errors="coerce").to_numpy(float)
            self.check(np.isnan(values) & text.notna().to_numpy(), column, "That is not a number.")
            return values

    def dates(self, column: str, *, order: str | None = None) -> np.ndarray:
        codes, cells = pd.factorize(self.text(column, required=True))
        days = pd.to_datetime(cells, format="mixed", errors="coerce", dayfirst=order == "dmy")
        self.check(np.asarray(days.isna())[codes], column, "That is not a date.")
        return days.to_numpy("datetime64[s]")[codes]

    def check(self, bad: np.ndarray, column: str, cause: str) -> None:
        if bad.any():
            self.refuse(int(bad.argmax()), column, cause)

    def refuse(self, index: int, column: str, cause: str) -> NoReturn:
        value = self.data[column][index].as_py()
        shown = "empty" if value in (None, "") else f'"{value}"'
        raise InputError(self.file, f"{column} is {shown}. {cause}", f"row {self.rows[index]}")

    def unique(self, frame: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
        if not frame.duplicated(list(keys)).any():
            return frame
        frame = frame.drop_duplicates()
        clash = frame.index[frame.duplicated(list(keys))]
        if len(clash):
            place = f"row {self.rows[clash[0]]}"
            raise InputError(self.file, "repeats an earlier row with other figures.", place)
        return frame.reset_index(drop=True)

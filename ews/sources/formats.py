"""From the bytes of a file to a table."""

import csv
import json
from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from ews.errors import InputError
from ews.sources.table import Table


def table_from_records(file: str, records: Sequence[Mapping[str, Any]]) -> Table:
    rows = [row["data"] if isinstance(row.get("data"), dict) else row for row in records]
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {
        name: pa.array([None if row.get(name) is None else str(row[name]) for row in rows])
        for name in names
    }
    return Table(file, pa.table(columns), 1)


def load_table(file: str, raw: bytes) -> Table:
    try:
        if raw.startswith(b"PAR1"):
            return Table(file, pa.parquet.read_table(pa.BufferReader(raw)), 1)
        if raw.startswith(b"{"):
            return table_from_records(file, json.loads(raw).get("data", []))
        try:
            raw.decode()
        except UnicodeDecodeError:
            raw = raw.decode("cp1252").encode()
        names = next(csv.reader([raw[: raw.find(b"\n")].decode("utf-8-sig")]), [])
        as_text = pa.csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.string()),
            strings_can_be_null=True,
            null_values=[""],
        )
        return Table(file, pa.csv.read_csv(pa.BufferReader(raw), convert_options=as_text))
    except ValueError as error:
        raise InputError(file, f"cannot be read as a table ({error}).") from error

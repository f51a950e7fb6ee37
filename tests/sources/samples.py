"""A small generated table of filings, and ways to write and read files."""

import io
import zipfile

import pandas as pd
import pytest

from ews.errors import InputError
from ews.sources.reader import ReadOptions, read_source

HEADER = "entity,period,total_assets,equity,net_income\n"
CLEAN = HEADER + (
    "007,2023Q3,1234567.5,104000,-1250\n"
    "007,2023Q4,1334567,105000.25,2250\n"
    "0450,2023Q3,98765,9000,120.5\n"
    "0450,2023Q4,99765,9100,\n"
)
ROWS = {
    "entity": ["007", "007", "0450", "0450"],
    "period": ["2023Q3", "2023Q4"] * 2,
    "total_assets": [1234567.5, 1334567, 98765, 99765],
    "equity": [104000, 105000.25, 9000, 9100],
    "net_income": [-1250, 2250, 120.5, None],
}


class Folder:
    """Writes a file, with its sidecar mapping if one is given, and reads it."""

    def __init__(self, path):
        self.path = path

    def write(self, content, name="t.csv", mapping=None):
        file = self.path / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        if mapping is not None:
            (self.path / f"{name}.mapping.toml").write_text(mapping, "utf-8")
        else:
            (self.path / f"{name}.mapping.toml").unlink(missing_ok=True)
        return file

    def batches(self, content, mapping=None, name="t.csv", **options):
        return read_source(self.write(content, name, mapping), ReadOptions(**options))

    def frame(self, content, mapping=None, name="t.csv", **options):
        return self.batches(content, mapping, name, **options)[0].frame

    def refusal(self, content, mapping=None, name="t.csv", **options):
        with pytest.raises(InputError) as caught:
            self.batches(content, mapping, name, **options)
        return str(caught.value)


def assert_is_clean(frame):
    """The frame holds exactly what `CLEAN` says."""
    assert frame["entity"].tolist() == ROWS["entity"]
    assert days(frame["end_date"]) == ["2023-09-30", "2023-12-31"] * 2
    assert frame["flow_months"].tolist() == [3] * 4
    items = ["total_assets", "equity", "net_income"]
    pd.testing.assert_frame_equal(frame[items], pd.DataFrame(ROWS)[items], check_exact=True)


def days(column):
    return column.dt.strftime("%Y-%m-%d").tolist()


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def workbook(sheets):
    import xlsxwriter

    packed = io.BytesIO()
    settings = {"in_memory": True, "default_date_format": "dd/mm/yy", "strings_to_formulas": False}
    with xlsxwriter.Workbook(packed, settings) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return packed.getvalue()

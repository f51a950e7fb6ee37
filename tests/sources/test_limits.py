import gzip
import os
import tracemalloc
import zipfile
import zlib

import pyarrow as pa
import pyarrow.parquet
import pytest

from ews.errors import InputError
from ews.sources import limits
from ews.sources.reader import fingerprint, read_source
from tests.sources.samples import CLEAN, HEADER, assert_is_clean, workbook, zipped


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "t.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES.most + 1)
    for use in (read_source, fingerprint):
        with pytest.raises(InputError, match="4,000,000,000 bytes in a file"):
            use(tmp_path / "t.csv")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_and_not_waited_on(tmp_path):
    os.mkfifo(tmp_path / "t.csv")
    with pytest.raises(InputError, match="not a regular file"):
        read_source(tmp_path / "t.csv")


def test_a_file_that_unpacks_to_gigabytes_is_refused_in_little_memory(folder):
    content = gzip.compress(bytes(10_000_000)) * 500
    tracemalloc.start()
    try:
        assert "past the limit of 200 times" in folder.refusal(content)
        assert tracemalloc.get_traced_memory()[1] < 150_000_000
    finally:
        tracemalloc.stop()


def test_a_zip_is_judged_by_its_declared_size_and_held_to_it(folder):
    packed = bytearray(zipped({"t.csv": CLEAN}))
    size_at = packed.index(b"PK\x01\x02") + 24
    packed[size_at : size_at + 4] = (4_200_000_000).to_bytes(4, "little")
    assert "unpacked bytes" in folder.refusal(bytes(packed))
    packed[size_at : size_at + 4] = (60).to_bytes(4, "little")
    assert "is damaged" in folder.refusal(bytes(packed))


def test_archives_have_limits_on_members_and_depth(folder):
    with zipfile.ZipFile(folder.path / "many.zip", "w") as archive:
        for number in range(limits.MEMBERS.most + 1):
            archive.writestr(str(number), "")
    with pytest.raises(InputError, match="archive members"):
        read_source(folder.path / "many.zip")
    nested = CLEAN.encode()
    for _ in range(limits.ARCHIVE_DEPTH.most):
        nested = zlib.compress(nested, wbits=31)
    assert_is_clean(folder.frame(nested))
    assert "archives inside one another" in folder.refusal(gzip.compress(nested))


def test_a_members_path_is_never_written_to(folder):
    outside = folder.path / "outside.csv"
    batches = folder.batches(
        zipped({"../outside.csv": CLEAN, str(outside): CLEAN}), name="in/t.zip"
    )
    assert len(batches) == 2
    assert [path.name for path in folder.path.rglob("*.*")] == ["t.zip"]


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        (lambda: HEADER.strip() + ",x" * 10_000 + "\n1", limits.COLUMNS),
        (lambda: "[{" + ",".join(f'"{n}":1' for n in range(10_001)) + "}]", limits.COLUMNS),
        (lambda: CLEAN + "x" * 100_001 + ",2023Q4,1,1,1", limits.CELL_LENGTH),
        (lambda: CLEAN + '"' + "x\n" * 1_000_000, limits.CELL_LENGTH),
        (lambda: "x" * 5_000_000, limits.CELL_LENGTH),
        (lambda: '[{"name": "' + "x" * 100_001 + '"}]', limits.CELL_LENGTH),
        (lambda: HEADER.strip() + ",x" * 5000 + "\n" * 200_000, limits.CELLS),
        (lambda: "[" * 100_000, limits.JSON_DEPTH),
        (lambda: "[" + '{"a":' * 40 + "1" + "}" * 40 + "]", limits.JSON_DEPTH),
        (
            lambda: workbook({"Data": [["a"], *[[]] * 90_000, [None] * 900 + [1]]}),
            limits.SHEET_CELLS,
        ),
    ],
)
def test_a_table_past_a_limit_is_refused_by_name(folder, content, limit):
    assert f"past the limit of {limit.most:,} {limit.of}" in folder.refusal(content())


def test_a_long_text_repeated_in_parquet_is_measured_before_it_is_spelt_out(tmp_path):
    column = pa.DictionaryArray.from_arrays([0] * 100_000, ["x" * 90_000])
    pa.parquet.write_table(pa.table({"name": column}), tmp_path / "t", store_schema=False)
    with pytest.raises(InputError, match="unpacked bytes"):
        read_source(tmp_path / "t")


def test_the_manual_states_every_limit(pytestconfig):
    page = (pytestconfig.rootpath / "docs/inputs.md").read_text("utf-8")
    every = [each for each in vars(limits).values() if isinstance(each, limits.Limit)]
    assert [each for each in every if f"{each.most:,} {each.of}" not in page] == []

import pytest

from ews.errors import InputError
from ews.sources.sovereigns import read_sovereigns


def read(folder, text, encoding="utf-8"):
    (folder / "countries.csv").write_text(text, encoding)
    return read_sovereigns(folder / "countries.csv")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_both_agency_scales_are_read_and_namibia_is_a_country(tmp_path, encoding):
    table = read(tmp_path, "Country;Rating;Uplift\nde;AAA;\n gr ;Caa3;2\nNA;BB-;0\n", encoding)
    assert table["notch"].to_dict() == {"DE": 1, "GR": 19, "NA": 13}
    assert table["uplift"].tolist() == [0, 2, 0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("country,gdp\nDE,3\n", "needs the columns country and rating"),
        ("country,rating\nDE,AAA\nGR,junk\n", 'row 3: rating is "junk"'),
        ("country,rating\nDE,AAA\nde,AA\n", "each country once"),
        ("country,rating,uplift\nDE,AAA,-1\n", "whole notches"),
    ],
)
def test_a_bad_table_is_refused_with_the_place_and_the_way_out(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"none\.csv: cannot be read"):
        read_sovereigns(tmp_path / "none.csv")

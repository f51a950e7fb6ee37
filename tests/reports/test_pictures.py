"""The report's charts show their figures where the axes say that they are."""

import io
import re
from xml.etree import ElementTree

import pandas as pd
import pytest
from PIL import Image

from ews.monitoring.migration import grade_states, migration_matrix
from ews.reports.migration import heat_map
from ews.reports.pictures import drift_picture, heat_picture

DRIFT = pd.DataFrame(
    {
        "period": ["2024Q1", "2024Q2", "2024Q3"],
        "graded": [200, 0, 100],
        "upgrades": [20, 0, 5],
        "downgrades": [10, 0, 15],
    }
)


def test_bars_and_dots_stand_at_their_shares_and_a_period_without_grades_has_none():
    svg = ElementTree.fromstring(drift_picture(DRIFT).svg())
    y = {each.text: float(each.get("y")) for each in svg.iter("text")}
    *dots, _legend = (float(each.get("cy")) for each in svg.iter("circle"))
    assert dots == pytest.approx([y["5%"], y["-10%"]], abs=0.11)
    ends = [
        float(end)
        for each in svg.iter("path")
        if each.get("fill") != "#e4e8ee"
        for end in re.match(r"M\S+ ([\d.]+)H[\d.]+V([\d.]+)", each.get("d")).groups()
    ]
    levels = ["10%", "0%", "0%", "-5%", "5%", "0%", "0%", "-15%"]
    assert ends[:8] == pytest.approx([y[level] for level in levels], abs=0.11)
    assert svg.get("aria-label").endswith("2024Q3, which had 5 upgrades and 15 downgrades")


def test_a_history_without_any_move_is_drawn():
    picture = drift_picture(DRIFT.assign(upgrades=0, downgrades=0), 6.4, 2.3)
    assert Image.open(io.BytesIO(picture.png())).size == (922, 331)
    assert "0%" in {words for _, words, *_ in picture.words}


def test_the_heat_map_puts_each_share_under_its_grade_in_its_colour():
    moves = pd.DataFrame({"from_grade": ["1"] * 4, "to_grade": ["1", "1", "1", "failed"]})
    heat = heat_map(migration_matrix(moves, grade_states(3)))
    picture = heat_picture(heat, "<Moves>")
    place = {words: point for point, words, *_ in picture.words}
    assert (place["75"][0], place["25"][0]) == pytest.approx((place["1"][0], place["Failed"][0]))
    x, y = place["25"]
    pixel = Image.open(io.BytesIO(picture.png())).getpixel((2 * x - 40, 2 * y))
    assert "#{:02x}{:02x}{:02x}".format(*pixel) == heat.rows[0][2][-1].colour
    assert ElementTree.fromstring(picture.svg()).get("aria-label") == "<Moves>"


def test_the_labels_of_tiny_shares_keep_their_minus_sign():
    picture = drift_picture(DRIFT.assign(graded=1_000_000), 6.4, 2.3)
    assert "-0.001%" in {words for _, words, *_ in picture.words}
    edge = Image.open(io.BytesIO(picture.png())).convert("L").crop((0, 0, 2, 331))
    assert edge.getextrema() == (255, 255)

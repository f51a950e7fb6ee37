import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from ews.errors import InputError
from ews.reports.rendering import number, percent, render, shown


def test_a_users_template_overrides_ours_as_soon_as_it_exists(tmp_path):
    assert "Made by ews" in render("base.html.j2", {}, [tmp_path])
    (tmp_path / "base.html.j2").write_text(
        '{% extends "ews/base.html.j2" %}{% block footer %}{{ owner }}{% endblock %}'
    )
    page = render("base.html.j2", {"owner": "Smith & <Sons>"}, [tmp_path])
    assert "Smith &amp; &lt;Sons&gt;" in page
    assert "Made by ews" in page


def test_only_text_templates_go_unescaped(tmp_path):
    (tmp_path / "mail.txt.j2").write_text("{{ name }}")
    assert render("mail.txt.j2", {"name": "A & B"}, [tmp_path]) == "A & B"


@pytest.mark.parametrize("mistake", ["{% if %}", "{{ unknown }}", "{{ 1 / 0 }}"])
def test_a_broken_template_is_named_with_its_line(tmp_path, mistake):
    (tmp_path / "page.html.j2").write_text(f"fine\n{mistake}")
    with pytest.raises(InputError, match=r"page\.html\.j2, line 2: .*remove it to use ours"):
        render("page.html.j2", {}, [tmp_path])


def test_missing_values_never_show_as_numbers():
    assert {percent(value) for value in (None, np.nan, pd.NA, pd.NaT)} == {"n/a"}
    assert (number(-0.2), number(1234.56, 1), shown(1e-9, "p")) == ("0", "1,234.6", "<0.001")


def test_rendering_does_not_load_the_heavy_libraries():
    code = "import sys, ews.reports.rendering; print({'matplotlib', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"

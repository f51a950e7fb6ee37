"""Compiled templates save time, and never change what is shown."""

import jinja2
import pytest

from ews.reports import compiled_templates
from ews.reports.compiled_templates import CompiledTemplates


@pytest.fixture
def page(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(compiled_templates, "shipped", lambda _: tmp_path / "ours")
    (tmp_path / "ours").mkdir()
    (page := tmp_path / "ours/page").write_text("{{ 6 * count }} banks")
    return page


def shown(page, compiles=True):
    loader = jinja2.FileSystemLoader(page.parent)
    environment = jinja2.Environment(loader=loader, bytecode_cache=CompiledTemplates())
    if not compiles:
        environment.compile = None
    return environment.get_template(page.name).render(count=7)


def test_a_second_process_compiles_nothing_until_the_template_changes(page):
    assert shown(page) == shown(page, compiles=False) == "42 banks"
    page.write_text("{{ 5 * count }} banks")
    assert shown(page) == "35 banks"


def test_a_damaged_or_unwritable_cache_does_no_harm(page, tmp_path, monkeypatch):
    shown(page)
    (kept,) = (tmp_path / "cache/ews").iterdir()
    kept.write_bytes(kept.read_bytes().replace(b" banks", b" firms"))
    assert shown(page) == "42 banks"
    monkeypatch.setenv("XDG_CACHE_HOME", str(page))
    assert shown(page) == "42 banks"


def test_a_users_template_is_not_kept(page, tmp_path):
    assert shown(page.rename(tmp_path / "page")) == "42 banks"
    assert not (tmp_path / "cache").exists()

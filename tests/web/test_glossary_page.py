from ews.reports.glossary import glossary
from ews.web.views import PAGES
from tests.terms import unexplained, visible


def test_every_page_links_to_the_glossary_which_has_its_terms(pages):
    (bank, *_) = pages.listed("/")
    asked = {"entity": f"?id={bank}", "scenario": "?name=recession", "moves": "?start=3&end=3"}
    for path in set(PAGES) - {"glossary"}:
        page = pages.get(f"/{path}{asked.get(path, '')}")
        assert '<a href="./glossary">Glossary</a>' in page
        # Health names files and features, which docs/indicators.md lists.
        assert [word for word in unexplained(page) if path != "health" or "_" not in word] == []
    assert '<a href="./glossary">Glossary</a>' in pages.get("/nowhere", 404)
    assert pages.get("/glossary").count("<dt>") == len(glossary())


def test_the_glossary_needs_no_filings(reader, workspace):
    assert "“Odds ×1.3” beside a driver" in reader(workspace.home).words("/glossary")


def test_a_saved_page_brings_its_own(ews, pages, demo_workspace, tmp_path):
    ews(demo_workspace, "entity", pages.listed("/")[0], "-o", saved := tmp_path / "bank.html")
    body, _, section = saved.read_text(encoding="utf-8").partition('<h2 id="terms">')
    assert '<a href="#terms">Glossary</a>' in body
    assert "“Odds ×1.3” beside a driver" in visible(section)

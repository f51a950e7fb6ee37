"""The glossary, and the first screen that needs none."""

import email
import email.policy
import re
from dataclasses import replace
from html import unescape

import pytest

from ews import evaluation
from ews.indicators.frame import indicators_of
from ews.monitoring.rules import read_rules
from ews.pipeline.steps.report import read_report
from ews.pipeline.steps.run import run_pending
from ews.reports import glossary
from ews.reports.mail.report import compose_report_mail
from ews.reports.plain_notes import without_versions
from ews.reports.report import render_report
from ews.resources import shipped
from ews.workspace import Workspace
from tests.tables import filings, steady_banks, store, store_event
from tests.terms import JARGON, unexplained, visible

HASH = re.compile(r"-\d{4}-(\w+-)?[0-9a-f]{4}")


@pytest.fixture(scope="module")
def demo_report(demo_home):
    return read_report(Workspace.open(demo_home), "banks")


@pytest.fixture(scope="module")
def own_workspace(tmp_path_factory):
    """Five columns and no failures, so a bundled model scores."""
    workspace = Workspace.create(tmp_path_factory.mktemp("own") / "home")
    weak = filings(
        entity="weak",
        name="Champion Bank",
        state="KS",
        equity=[90, 60, 10],
        net_income=[2, -30, -50],
    )
    store(workspace, weak, *steady_banks(3, quarters=3))
    run_pending(workspace)
    return workspace


@pytest.fixture(scope="module")
def own_report(own_workspace):
    return read_report(own_workspace, "banks")


def forms_of(report):
    page = render_report(report)
    mail = compose_report_mail(report, page, ())
    mail = email.message_from_bytes(mail.as_bytes(), policy=email.policy.default)
    return page, *(mail.get_body((kind,)).get_content() for kind in ("html", "plain"))


@pytest.mark.parametrize("which", ["demo_report", "own_report"])
def test_the_report_ends_with_every_term_that_it_uses_and_no_other(which, request):
    body, _, section = render_report(request.getfixturevalue(which)).partition('<h2 id="terms">')
    assert '<a href="#terms">Glossary</a>' in body
    assert unexplained(body) == []
    listed = set(map(unescape, re.findall(r"<dt>(.*?)</dt>", section)))
    used = [word for word in JARGON if word in visible(body)]
    assert len(used) > 5
    assert [word for word in used if glossary.look_up(word)[0].name not in listed] == []
    assert "BGEVA" not in listed


def test_a_term_without_an_entry_is_noticed(demo_report, monkeypatch):
    page = render_report(demo_report).partition('<h2 id="terms">')[0]
    fewer = [term for term in glossary.glossary() if term.name not in ("PD", "Texas ratio")]
    monkeypatch.setattr(glossary, "glossary", lambda: fewer)
    assert unexplained(f"{page} NPLR z_new") == ["NPLR", "PD", "Texas ratio", "z_new"]


def test_every_measure_z_score_and_rule_of_thumb_has_an_entry():
    scores = [each.name for each in indicators_of("bank") if each.name.startswith("z_")]
    measures = set(evaluation.LABELS.values()) - {"Rows"}
    assert len(scores) >= 9
    assert [name for name in (*JARGON, *scores, *measures) if not glossary.look_up(name)] == []
    rules = read_rules((shipped("jobs") / "rules").glob("*.toml"))
    assert unexplained(" ".join(rules)) == []


def test_no_spelling_means_two_things():
    names = [term.anchor for term in glossary.glossary()]
    forms = [form for term in glossary.glossary() for form in set(term.forms)]
    assert len(set(names)) == len(names)
    assert {form for form in forms if forms.count(form) > 1} == set()


@pytest.mark.parametrize("which", ["demo_report", "own_report"])
def test_the_top_of_the_report_and_the_mail_explains_its_terms_and_has_no_hash(which, request):
    report = request.getfixturevalue(which)
    # With two models, each row says which one scored it.
    report = replace(report, models=[("other-2024-0123abcd", 1, True), *report.models])
    page, html, text = forms_of(report)
    top = re.sub(r"(?s)<details.*?</details>", "", page.partition("<main")[2].split("</table>")[0])
    assert 'By <a href="#method">model 2</a>' in top
    for words in (
        visible(top),
        visible(html.partition("The largest")[0]),
        text.split("THE LAR")[0],
    ):
        assert not HASH.search(words)
        assert "AUROC" not in words
        terms = [term for term in glossary.terms_in(words, ["Champion Bank"]) if not term.common]
        assert {"PD", "Grade", "Alert"} <= {term.name for term in terms}
        words = " ".join(words.split()).replace(" :", ":")
        assert [t.name for t in terms if words.count(f"{t.name}: {t.brief}.") != 1] == []
    assert report.models[1][0] in page.partition('<h2 id="method">')[2]


def test_a_name_or_a_state_is_no_term(own_report):
    for form in forms_of(own_report):
        assert "Champion Bank" in form
        assert not re.search("the model in use|measures of ranking", form, re.IGNORECASE)


def test_a_validator_finds_the_whole_note_further_down(own_report):
    (note,) = [note for note in own_report.notes if "AUROC" in note]
    assert "It was fitted on US banks' call reports" in without_versions(note)
    for form in forms_of(own_report):
        assert unescape(form).index(note) > unescape(form).index(without_versions(note))


@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        (
            "Scored by portable-2010-adapted-0123abcd: the bundled model "
            "portable-bundled-1995-2024-ff69 (US banks), adapted to 9 local failures.",
            "Scored by a model that comes with ews (US banks), adapted to 9 local failures.",
        ),
        (
            "This population lies outside what hazard_basic-bundled-1999-2017-e8b8 learnt from.",
            "This population lies outside what the model learnt from.",
        ),
        (
            "The PDs of the model z_logit_r3-2009-3f1c09ab do not vary, since 2009-03-01.",
            "The PDs of the model do not vary, since 2009-03-01.",
        ),
    ],
)
def test_each_kind_of_version_leaves_a_note_that_still_reads(stored, shown):
    assert without_versions(stored) == shown


def test_without_a_list_of_failures_their_count_is_not_zero(own_report, own_workspace):
    page, html, text = forms_of(own_report)
    assert "n/a failed: no list of failures is loaded" in visible(page)
    assert all("Failed: not known" in each for each in (visible(html), text))
    assert "No list of failures is loaded, and 0 did not file." in own_report.movement
    store_event(own_workspace, "long gone", "2015-01-05")
    page = render_report(read_report(own_workspace, "banks"))
    assert "0 failed from 2020-08-30 to 2020-11-29" in visible(page)
    assert '<span class="nowrap">2020-11-29</span>' in page


def test_a_command_explains_a_term_however_it_is_written(ews, tmp_path):
    assert "`z_expc`, with c for current capital" in ews(tmp_path, "glossary", "z_expc").output
    assert ews(tmp_path, "glossary", "pr-auc").output.startswith("PR-AUC: ")
    assert "1.3 times those of a typical" in ews(tmp_path, "glossary", "Odds", "×1.3").output
    assert ews(tmp_path, "glossary", "texas").output.startswith("Texas ratio: ")
    assert "has no 'wibble'" in ews(tmp_path, "glossary", "wibble", status=1).output
    assert ews(tmp_path, "glossary").output.count("\n\n") == len(glossary.glossary()) - 1

"""Every count that a reader sees, held against what an analyst works out from the exports."""

import email
import email.policy
import io
import re
from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from html import unescape
from types import SimpleNamespace

import pandas as pd
import pytest
from click.testing import CliRunner

from ews import open_workspace
from ews.cli import root
from ews.demo.banks import generate_banks
from ews.periods import quarter_end, shift, to_quarter
from ews.pipeline.operations.status import take_overview
from ews.pipeline.outbox import deliver
from ews.pipeline.policy import load_rules, load_scale
from ews.pipeline.steps.digests import queue_migration_summary, queue_weekly_digest
from ews.workspace import Workspace
from tests.pipeline.operations.samples import configure
from tests.web.conftest import Reader

LEVELS = {"low": 1, "medium": 2, "high": 3, "critical": 4}
ALL, GEORGIA = "all@example.org", "georgia@example.org"
CASES = {
    "generated crisis": "2016Q4",
    "generated calm": "2020Q4",
    "real crisis": "2009Q4",
    "real calm": "2022Q4",
}


def as_of(period):
    return quarter_end(to_quarter(period)) + timedelta(days=60)


def day_of(period):
    return f"{quarter_end(to_quarter(period)):%Y%m%d}"


def words(html):
    html = re.sub(r"<(style|svg)\b.*?</\1>", "", html, flags=re.S)
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", html)).split())


def numbers(pattern, text):
    """The numbers that stand at the # of a sentence, which must be there."""
    found = re.search(pattern.replace("#", r"(\d[\d,]*)"), text)
    assert found, f"{pattern!r} is not in {text[:1500]!r}"
    return tuple(int(each.replace(",", "")) for each in found.groups())


def generated(periods):
    system = generate_banks(seed=7, banks=250)
    rows = system.financials[system.financials["REPDTE"].isin(map(day_of, periods))]
    # The weakest bank that lives on goes silent with its alerts open, and a sound one before it.
    last = rows[(rows["REPDTE"] == day_of(periods[-1]))].set_index("CERT")
    order = (last["EQ"] / last["ASSET"]).sort_values().index
    weak = (rows["CERT"] == order[0]) & (rows["REPDTE"] == day_of(periods[-2]))
    rows = rows.assign(EQ=rows["EQ"].mask(weak, 1), RBCT1J=rows["RBCT1J"].mask(weak, 1))
    silent = (rows["CERT"] == order[0]) & (rows["REPDTE"] == day_of(periods[-1]))
    silent |= (rows["CERT"] == order[-1]) & (rows["REPDTE"] > day_of(periods[-3]))
    return rows[~silent], system.failures


def real(shared, periods):
    folder, read = shared / "data/fdic", {"dtype": "str", "keep_default_na": False}
    files = [folder / f"financials/financials_{day_of(period)}.csv.gz" for period in periods]
    rows = pd.concat(pd.read_csv(file, **read) for file in files)
    failures = pd.read_csv(folder / "failures/failures_api.csv", **read)
    failures = failures[failures["CERT"].isin(rows["CERT"]) & (failures["RESTYPE"] == "FAILURE")]
    return rows[rows["STALP"].isin(["GA", "AZ", "IL"])], failures


@dataclass
class Scene:
    home: object
    period: str

    def ews(self, *arguments):
        result = CliRunner().invoke(root, ["--home", *map(str, (self.home, *arguments))])
        assert result.exit_code == 0, result.output
        return result.stdout

    def export(self, table):
        return pd.read_csv(io.StringIO(self.ews("export", table)), dtype={"entity": "str"})

    def mail(self, address, subject):
        files = (self.home / "outbox").glob("*.eml")
        mails = [
            email.message_from_bytes(f.read_bytes(), policy=email.policy.default) for f in files
        ]
        (found,) = (m for m in mails if m["To"] == address and subject in m["Subject"])
        return SimpleNamespace(
            subject=found["Subject"],
            text=" ".join(found.get_body(("plain",)).get_content().split()),
            html=words(found.get_body(("html",)).get_content()),
            page="".join(each.get_content() for each in found.iter_attachments()),
        )

    def expected(self, state=None, level=3):
        """Sets of ids, from the exports and the list of failures alone."""
        now, before = self.period, shift(self.period, -1)
        scores, spells, filings = (self.tables[name] for name in ("scores", "alerts", "filings"))
        own = set(filings.loc[(filings["state"] == state) | (state is None), "entity"])
        scores, spells = scores[scores["entity"].isin(own)], spells[spells["entity"].isin(own)]

        def filed(period):
            return scores[scores["period"] == period].set_index("entity")

        def open_in(period):
            rows = spells[(spells["opened"] <= period) & (spells["resolved"].fillna("9") > period)]
            return {(r.entity, r.rule): LEVELS[r.severity] for r in rows.itertuples()}

        def reaching(alerts, least):
            return {entity for (entity, _), severity in alerts.items() if severity >= least}

        current, alerts, earlier = filed(now), open_in(now), open_in(before)
        banks, workspace = set(current.index), Workspace.open(self.home)
        implied = {
            (entity, other)
            for (entity, rule), severity in alerts.items()
            for other in self.rules[rule].implies
            if 0 < alerts.get((entity, other), 0) <= severity
        }
        grown = {
            key: earlier.get(key, 0)
            for key, severity in alerts.items()
            if key[0] in banks and key not in implied and severity >= level
            if severity > earlier.get(key, 0)
        }
        new = {entity for (entity, _), was in grown.items() if not was}
        last_grade = scores[scores["period"] < now].groupby("entity")["grade"].last()
        rescored = current["previous_grade_rescored"].astype(float)
        move = current["grade"] - rescored.fillna(last_grade.astype(float))
        missing, was_missing = (
            {entity for entity, rule in each if rule == "missing_filing"}
            for each in (alerts, earlier)
        )
        days = self.failures[self.failures.index.isin(own)]
        failed = set(days.index[(days > as_of(before)) & (days <= as_of(now))])
        failed &= {*filed(before).index, *was_missing}
        risky = set(current.index[current["grade"] >= load_scale(workspace).first_risky])
        later = days[(days > as_of(now)) & days.index.isin(banks | missing)]
        return SimpleNamespace(
            banks=banks,
            flagged=reaching(alerts, level) & banks,
            before=reaching(earlier, level) & set(filed(before).index),
            critical=reaching(alerts, 4) & banks,
            new=new,
            escalated={entity for entity, _ in grown} - new,
            grown=grown,
            down=set(move.index[move > 0]),
            up=set(move.index[move < 0]),
            failed=failed,
            later=later,
            missing=missing,
            missing_flagged=reaching(alerts, level) & missing,
            left=was_missing - missing - banks - failed,
            unscored=set(current.index[current["pd_4q"].isna()]),
            watchlist=(reaching(alerts, 2) & banks) | risky if level == 3 else None,
            to_expect=current["pd_4q"].sum(),
            by_grade=current["grade"].value_counts(),
            alerts={key: severity for key, severity in alerts.items() if key[0] in banks},
            alerts_apart={key for key in alerts if key[0] in missing},
            earlier=earlier,
            implied=implied,
            span=f"from {as_of(before) + timedelta(days=1)} to {as_of(now)}",
        )


@pytest.fixture(scope="module", params=CASES)
def scene(request, tmp_path_factory):
    """Three quarters of filings and the whole list of failures, later ones too, run and mailed."""
    period, folder = CASES[request.param], tmp_path_factory.mktemp("counts")
    periods = [shift(period, back) for back in (-2, -1, 0)]
    if request.param.startswith("real"):
        filings, failures = real(request.getfixturevalue("shared"), periods)
    else:
        filings, failures = generated(periods)
    filings.to_csv(folder / "financials.csv", index=False)
    failures.to_csv(folder / "failures.csv", index=False)
    scene = Scene(Workspace.create(folder / "home").home, period)
    recipients = [{"address": ALL}, {"address": GEORGIA, "states": ["GA"], "severity": "critical"}]
    workspace = configure(scene.home, mail={"recipients": recipients})
    scene.ews("ingest", folder / "financials.csv", folder / "failures.csv")
    scene.said = " ".join(scene.ews("run").split())
    scene.rules, scene.crisis = load_rules(workspace), "crisis" in request.param
    scene.failures = pd.to_datetime(failures["FAILDATE"]).dt.date.set_axis(
        failures["CERT"].astype("str")
    )
    scene.tables = {name: scene.export(name) for name in ("scores", "alerts", "filings")}
    scene.all = scene.expected()
    return scene


def sizes(*groups):
    return tuple(map(len, groups))


def check_headline(text, want, level="high or critical"):
    found = numbers(f"# of # banks ha(?:s|ve) a {level} alert, against # in", text)
    assert found == sizes(want.flagged, want.banks, want.before)
    if want.flagged:
        found = numbers("Of these, # ha(?:s|ve) a new one and # an escalated one", text)
        assert found == sizes(want.new, want.escalated)
    if want.missing:
        assert numbers("Not counted: # that did not file", text) == sizes(want.missing)
    if want.missing_flagged:
        assert numbers("did not file, # with such an alert", text) == sizes(want.missing_flagged)


def check_tiles(text, want):
    assert numbers("# with a critical alert", text) == sizes(want.critical)
    assert numbers("# downgraded, # upgraded", text) == sizes(want.down, want.up)
    found = numbers(f"# failed {want.span} # did not file # could not be scored", text)
    assert found == sizes(want.failed, want.missing, want.unscored)
    shown = re.search(r"([\d.]+) failures to expect", text)[1]
    assert shown == f"{want.to_expect:.{int(want.to_expect < 10)}f}"


def test_the_quarters_hold_what_could_be_miscounted(scene):
    want = scene.all
    always = [want.missing_flagged, want.left, want.later, want.down | want.up]
    in_a_crisis = [want.failed, want.new, want.escalated, want.critical]
    assert 0 not in sizes(*always)
    assert (0 not in sizes(*in_a_crisis)) == scene.crisis, sizes(*in_a_crisis)


@pytest.mark.parametrize("address", [ALL, GEORGIA])
def test_the_subject_the_mail_and_its_report_count_as_the_exports_do(scene, address):
    want = scene.all if address == ALL else scene.expected("GA", 4)
    level = "high or critical" if address == ALL else "critical"
    mail = scene.mail(address, f": banks {scene.period}")
    found = numbers(f": # with {level} alerts, # new, # escalated", mail.subject)
    assert found == sizes(want.flagged, want.new, want.escalated)
    if want.missing:
        assert numbers("; # did not file", mail.subject) == sizes(want.missing)
    for text in (mail.text, mail.html):
        check_headline(text, want, level)
        line = f"Downgraded: #.*?Upgraded: #.*?Failed {want.span}: #.*?file: #.*?Not scored: #"
        found = numbers(line, text)
        assert found == sizes(want.down, want.up, want.failed, want.missing, want.unscored)
        if want.grown:
            found = numbers(r"(?i)new or escalated since \w+: #", text)
            assert found == sizes(want.new | want.escalated)
    report = words(mail.page)
    check_headline(report, want, level)
    check_tiles(report, want)
    assert numbers("Watchlist: #", report) == sizes(want.watchlist or want.flagged)
    for heading, group in (
        ("Did not file", want.missing),
        ("No longer followed", want.left),
        ("Could not be scored", want.unscored),
        (f"Failed {want.span}", want.failed),
    ):
        assert numbers(f"{heading}: #", report) == sizes(group) if group else heading not in report


def test_later_failures_have_their_own_heading_and_the_soonest_leads(scene):
    mail, later = scene.mail(ALL, f": banks {scene.period}"), scene.all.later
    heading = rf"(?i)Later news: failed after {as_of(scene.period)} \(not counted here\): #"
    for text in (mail.text, mail.html, words(mail.page)):
        assert numbers(heading, text) == sizes(later)
        rest = text[text.lower().index("(not counted here)") :]
        assert re.search(r"\d{4}-\d\d-\d\d", rest)[0] == str(later.min())
    own = mail.text.split("LATER NEWS")[0]
    days = [date.fromisoformat(day) for day in re.findall(r"\((\d{4}-\d\d-\d\d)\)", own)]
    assert len(days) == min(len(scene.all.failed), 10)
    assert all(as_of(shift(scene.period, -1)) < day <= as_of(scene.period) for day in days)


def test_the_reports_tables_count_as_the_exports_do(scene):
    want, page = scene.all, scene.mail(ALL, f": banks {scene.period}").page
    table = words(page.split("Alerts by rule")[1].split("</table>")[0]).replace("–", "0")
    for rule in {rule for _, rule in want.alerts}:
        pairs = [(now, want.earlier.get(k, 0)) for k, now in want.alerts.items() if k[1] == rule]
        counted = [sum(now == level for now, _ in pairs) for level in (4, 3, 2, 1)]
        counted += [sum(not was for _, was in pairs), sum(now > was > 0 for now, was in pairs)]
        assert numbers(re.escape(scene.rules[rule].title) + " #" * 6, table) == tuple(counted)
    grades = re.findall(r'class="num">([\d,]+)</td><td><span class="bar"', page)
    assert list(map(int, grades)) == [want.by_grade.get(grade, 0) for grade in range(1, 11)]
    assert sum(map(int, re.findall(r"</code> scored (\d+)", page))) == want.by_grade.sum()
    assert "benefit of hindsight" in words(page.split('id="method"')[1])
    assert "no later failure" not in page


def test_the_pages_count_as_the_exports_do_and_list_whom_they_count(scene):
    want, pages = scene.all, Reader(scene.home)
    for address in ("/", "/changes"):
        check_headline(text := pages.words(address), want)
        check_tiles(text, want)
    found = numbers(
        f"# downgraded and # upgraded. # failed {want.span}, and # did not file",
        pages.words("/migration"),
    )
    assert found == sizes(want.down, want.up, want.failed, want.missing)
    for query, group in {
        "show=watchlist": want.watchlist,
        "severity=critical": want.critical,
        "show=new": want.new | want.escalated,
        "show=downgraded": want.down,
        "show=upgraded": want.up,
        "show=unscored": want.unscored,
        "show=missing": want.missing,
        "show=failed": want.failed,
        "show=left": want.left,
        "show=all": want.banks,
    }.items():
        page = pages.get(f"/?{query}")
        assert numbers(': # <span class="dateline"', page.split('id="list"')[1]) == sizes(group)
        rows = re.findall(
            r'class="name" href="\./entity\?id=(\w+)(.*?)class="num" data', page, re.S
        )
        assert {entity for entity, _ in rows} <= group and len(rows) == min(len(group), 50)
        if query == "show=new":
            for entity, row in rows:
                assert f'turn">{"new" if entity in want.new else "escalated"}<' in row
    silent = min(want.missing_flagged)
    assert 'turn">did not file<' in pages.get(f"/?q={silent}")


def test_the_terminal_counts_as_the_exports_do(scene):
    want = scene.all
    check_headline(scene.said, want)
    text = scene.ews("alerts", "--new", "--severity", "high")
    found = numbers(rf"New or escalated in {scene.period}: # alerts?, on # bank", text)
    assert found == sizes(want.grown, want.new | want.escalated)
    assert text.count("[new]") == sum(not was for was in want.grown.values())
    if want.grown:
        found = numbers("# with a new alert and # with an escalated one", text)
        assert found == sizes(want.new, want.escalated)
    text = scene.ews("alerts", "--all")
    found = numbers(rf"Open in {scene.period}: # alerts?, on # bank", text)
    assert found == sizes(want.alerts, {entity for entity, _ in want.alerts})
    assert numbers("Not counted: # alerts?, on # bank", text) == sizes(
        want.alerts_apart, want.missing
    )
    apart = text.split("Did not file for")[1]
    assert set(re.findall(r"· id (\w+)", apart)) == want.missing


def test_the_digests_count_as_the_exports_do(scene):
    want, workspace = scene.all, configure(scene.home, mail={"recipients": [{"address": ALL}]})
    queue_weekly_digest(workspace, "banks", datetime.now())
    queue_migration_summary(workspace, "banks")
    deliver(workspace)
    weekly, summary = scene.mail(ALL, "weekly digest"), scene.mail(ALL, "migration of")
    found = numbers("# to look at, and # that did not file", weekly.subject)
    assert found == sizes({entity for entity, _ in want.alerts}, want.missing)
    assert numbers("# down, # up", summary.subject) == sizes(want.down, want.up)
    for kind in ("text", "html"):
        check_headline(getattr(weekly, kind), want)
        found = numbers(
            f"# downgraded and # upgraded. # failed {want.span}, and # did not file",
            getattr(summary, kind),
        )
        assert found == sizes(want.down, want.up, want.failed, want.missing)


def test_python_lists_whom_the_report_lists(scene):
    monitor = open_workspace(scene.home)
    assert set(monitor.watchlist()["entity"]) == scene.all.watchlist
    assert set(monitor.did_not_file()["entity"]) == scene.all.missing


def test_the_status_counts_open_alerts_as_the_exports_do(scene):
    want, (overview,) = scene.all, take_overview(Workspace.open(scene.home)).populations
    assert {LEVELS[name]: n for name, n in overview.open_alerts.items()} == Counter(
        want.alerts.values()
    )
    assert sum(overview.non_filer_alerts.values()) == len(want.alerts_apart)

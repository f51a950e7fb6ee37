import csv
import email
import email.policy
import io
import re
from dataclasses import replace

import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from ews.pipeline.steps.report import read_report
from ews.pipeline.steps.run import run_pending
from ews.reports.export import write_table
from ews.reports.mail.report import compose_report_mail
from ews.reports.report import Listing, render_report
from ews.workspace import Workspace
from tests.tables import filings, store

AWKWARD = [
    "<script>alert(1)</script>",
    "=1+1",
    "O'Brien; DROP TABLE pds",
    "Two\r\nBcc: x@example.org",
]


def test_the_mail_has_text_html_inline_charts_and_the_report(demo_home):
    (path,) = (demo_home / "outbox").glob("*.eml")
    mail = email.message_from_bytes(path.read_bytes(), policy=email.policy.default)
    related = mail.get_body(("related",))
    html, *images = related.iter_parts()
    assert re.findall(r'src="cid:([^"]+)" width', html.get_content()) == [
        image["Content-ID"].strip("<>") for image in images
    ]
    assert len(images) == 2
    assert "Generated data" in mail.get_body(("plain",)).get_content()
    (attached,) = mail.iter_attachments()
    page = (demo_home / "reports/banks-2024Q4.html").read_text()
    assert attached.get_content().splitlines() == page.splitlines()


def test_the_report_leads_with_the_watchlist_and_loads_nothing(demo_home):
    page = (demo_home / "reports/banks-2024Q4.html").read_text()
    assert re.findall(r'<h2 id="(\w+)"', page) == [
        "watchlist",
        "largest",
        "changes",
        "system",
        "migration",
        "gaps",
        "method",
        "terms",
    ]
    assert "Behind the PD" in page
    assert not re.search(r'(src|href)="(?!#|data:)', page)


def test_the_mail_stays_short_however_long_the_lists_and_texts(demo_home):
    report = read_report(Workspace.open(demo_home), "banks")
    entry = replace(report.watchlist.rows[0], drivers=["é" * 3000])
    crowd = Listing([entry] * 1000, 50_000)
    mail = compose_report_mail(replace(report, news=crowd, watchlist=crowd), "", ())
    assert len(mail.get_body(("html",)).as_bytes()) < 100_000


def test_names_stay_text_in_the_report_the_mail_and_the_exports(ews, workspace):
    store(
        workspace,
        *(
            filings(entity=name, name=name, equity=[90, 10], net_income=[2, -80])
            for name in AWKWARD
        ),
    )
    (done,) = run_pending(workspace)
    page = render_report(done.report)
    mail = compose_report_mail(done.report, page, ())
    for html in (page, mail.get_body(("html",)).get_content()):
        assert "<script" not in html
        assert "&lt;script&gt;" in html
    assert "Bcc" not in mail
    rows = csv.DictReader(io.StringIO(ews(workspace, "export", "scores").stdout_bytes.decode(), ""))
    assert {row["name"] for row in rows} == {"'=1+1", *AWKWARD} - {"=1+1"}


@pytest.mark.parametrize("format", ["json", "parquet", "xlsx"])
def test_other_formats_keep_text_numbers_and_gaps_as_they_are(tmp_path, format):
    frame = pd.DataFrame({"name": ["=1+1", "007", "{=A1}"], "pd": [-0.5, None, 1e-9]})
    write_table(frame, path := tmp_path / f"table.{format}", format)
    if format == "xlsx":
        header, *rows = CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()
        found = pd.DataFrame(rows, columns=header).replace("", None).astype({"pd": float})
    else:
        found = pd.read_json(path, dtype=False) if format == "json" else pd.read_parquet(path)
    pd.testing.assert_frame_equal(found, frame, check_dtype=False)

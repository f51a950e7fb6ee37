"""A table that could be misread is read rightly, or held back with the key that settles it."""

import json

import numpy as np
import pandas as pd
import pytest

from ews.api.monitor import Monitor
from ews.pipeline.ingest.files import ingest, what_was_understood
from ews.pipeline.market import market_history
from ews.pipeline.queries.results import read_table
from ews.pipeline.steps.run import run_pending
from ews.sources.reader import ReadOptions
from ews.store import connect

HEAD = "entity,period,total_assets,equity,net_income\n"


@pytest.fixture
def take(workspace, tmp_path):
    def take(content, mapping="", name="t.csv", **options):
        (tmp_path / name).write_text(content)
        (tmp_path / f"{name}.mapping.toml").write_text(mapping)
        return ingest(workspace, [tmp_path / name], ReadOptions(**options))[0]

    return take


def stored(workspace, columns):
    with connect(workspace) as db:
        return db.sql(f"SELECT {columns} FROM filings ORDER BY entity, end_date").fetchall()


def quarters(incomes, banks=2, first=0):
    return HEAD + "".join(
        f"b{bank},{2022 + n // 4}Q{n % 4 + 1},90000,8000,{income * (1 + bank / 7):.0f}\n"
        for bank in range(banks)
        for n, income in enumerate(incomes, first)
    )


def test_percent_ratios_are_held_back_until_the_mapping_says_so(workspace, take):
    table = "entity,period,ratio_equity_ratio,ratio_roa,ratio_current_ratio\n"
    table += "Oak,2023,38.5,5.5,1.8\nElm,2023,2.5,0.25,0.9\n"
    held = take(table)
    assert held.status == "refused" and 'ratios = "percent"' in held.message
    assert take(table, 'ratios = "percent"').status == "stored"
    ratios = stored(workspace, "ratio_equity_ratio, ratio_roa, ratio_current_ratio")
    assert ratios == [(0.025, 0.0025, 0.9), (0.385, 0.055, 1.8)]


def test_a_ratio_of_any_name_is_held_against_the_stored_ones(take):
    def table(year, scale):
        rows = (f"f{n},{year},{scale * (n + 2) / 50}\n" for n in range(4))
        return "entity,period,ratio_margin\n" + "".join(rows)

    assert take(table(2022, 1)).status == "stored"
    assert "ratio_margin is about 100 times larger" in take(table(2023, 100)).message
    assert take(table(2023, 100), '[units]\nratio_margin = "percent"').status == "stored"


@pytest.mark.parametrize(("unit", "count"), [("millions", 60), ("thousands", 60_000)])
def test_a_scaled_share_count_gives_a_finding_and_no_market_pd_until_its_unit_is_set(
    workspace, take, unit, count
):
    days = pd.bdate_range("2023-01-02", "2024-05-15")
    closes = np.where(np.arange(len(days)) % 2, 25.0, 25.5)
    closes[-30:] = 25
    prices = pd.DataFrame({"Date": days, "Close": closes}).to_csv(index=False)
    table = "entity,period,total_assets,total_liabilities,equity,net_income,sales,shares\n"
    table += f"PINE,2023,2500,1600,900,70,2000,{count}\n"
    assert f'shares = "{unit}"' in " ".join(take(table, 'unit = "millions"').warnings)
    take(prices, name="PINE.csv")
    run_pending(workspace)
    (finding,) = read_table(workspace, "findings", "firms").itertuples()
    assert (finding.check, finding.severity) == ("share_unit", "doubtful")
    market = market_history(workspace, "firms")
    assert market[["market_value", "distance_to_default"]].isna().all(axis=None)

    assert not any(
        "shares" in each
        for each in take(table, f'unit = "millions"\n[units]\nshares = "{unit}"').warnings
    )
    run_pending(workspace)
    assert market_history(workspace, "firms")["market_value"].iloc[-1] == 60e6 * 25 / 1000
    assert read_table(workspace, "findings", "firms").empty


def test_the_fdics_reply_without_cert_is_one_bank_with_flows_to_date(workspace, take):
    rows = [
        {"REPDTE": day, "ASSET": 64000, "EQ": 6100, "NETINC": 150 * n, "ID": f"70707_{day}"}
        for n, day in enumerate(("20220331", "20220630", "20220930", "20221231"), 1)
    ]
    reply = json.dumps({"data": [{"data": row, "score": 0} for row in rows]})
    by_hand = """flows = "quarterly"
        columns = {entity = "ID", period = "REPDTE", total_assets = "ASSET", equity = "EQ"}"""
    assert "another id in every row" in take(reply, by_hand, "r.json").message
    assert take(reply, name="r.json").status == "stored"
    assert stored(workspace, "entity, flow_months") == [("70707", n) for n in (3, 6, 9, 12)]


def test_negative_expenses_give_the_ratios_of_positive_ones(workspace, take):
    head = f"{HEAD[:-1]},interest_income,interest_expense,noninterest_income,noninterest_expense"
    take(f"{head},provisions\nb,2023,200000,18000,1500,9000,(3000),2000,-5200,-700\n")
    run_pending(workspace)
    (row,) = read_table(workspace, "indicators", "banks").itertuples()
    assert (row.interest_margin, row.efficiency_ratio) == pytest.approx((0.03, 0.65))
    assert row.provision_ratio == pytest.approx(0.0035)


@pytest.mark.parametrize(
    ("incomes", "said", "right"),
    [
        ([100, 205, 300, 410], 'flows = "quarterly"', 'flows = "year_to_date"'),
        ([100, 205, 300, 410], "", 'flows = "year_to_date"'),
        ([100, 104, 99, 103, 105], 'flows = "year_to_date"', 'flows = "quarterly"'),
        ([300, 410, 100, 205] * 2, 'flows = "quarterly"', "fiscal_year_end = 6"),
    ],
)
def test_flows_that_do_not_move_as_declared_are_held_back(take, incomes, said, right):
    held = take(quarters(incomes), said)
    assert held.status == "refused" and right in held.message
    assert take(quarters(incomes), said, insist=True).status == "stored"


def test_cumulative_flows_show_when_each_quarter_is_a_file(workspace, take):
    assert take(quarters([100], 6)).status == "stored"
    assert 'flows = "year_to_date"' in take(quarters([204], 6, first=1)).message
    assert take(quarters([204], 6, first=1), 'flows = "year_to_date"').status == "stored"
    assert take(quarters([103], 6, first=2), 'flows = "quarterly"').status == "stored"


def test_many_files_are_summed_up_in_four_lines(workspace, tmp_path, ews):
    (folder := tmp_path / "in").mkdir()
    for n in range(6):
        table = quarters([100], 3, first=n).replace("\n", ",7\n").replace("income,7", "income,NPL")
        (folder / f"{n}.csv").write_text(table)
    lines = [
        "Understood as banks: 3 entities, 18 filings, 6 periods (2022Q1 to 2023Q2).",
        "Amounts are in thousands (assumed), with no currency stated. Flows cover single quarters.",
        "Used: entity, period, total_assets, equity, net_income.",
        "Not used: NPL.",
    ]
    assert what_was_understood(ingest(workspace, [folder], dry_run=True)) == lines
    said = ews(workspace, "ingest", "--dry-run", folder).output
    assert "\n".join(lines) in said
    assert said.count("NPL is not read, but looks like noncurrent_loans") == 1
    outcomes = Monitor(workspace.home).ingest(folder)
    assert outcomes.attrs["understood"] == "\n".join(lines)
    assert "3 filings, 1 period (2022Q1)" in outcomes["understood"][0]


def test_a_call_reports_captions_are_proposed(workspace, tmp_path):
    (path := tmp_path / "condition.csv").write_text(
        "Charter No.,Institution,Quarter Ended,Total Assets,Total Equity Capital,Net Income,OREO\n"
        + "".join(
            f"{4100 + 7 * n},{name} Bank,{day},{90000 + n},{8000 + n},{200 + n},{300 + n}\n"
            for n, name in enumerate(["Adams", "Baker", "Clay"])
            for day in ("2023-09-30", "2023-12-31")
        )
    )
    (refused,) = ingest(workspace, [path])
    proposal = refused.message[refused.message.index("kind = ") :]
    (tmp_path / "condition.mapping.toml").write_text(proposal)
    assert ingest(workspace, [path])[0].status == "stored"
    first = stored(workspace, "entity, name, equity, foreclosed_property")[0]
    assert first == ("4100", "Adams Bank", 8000, 300)


def test_an_unread_equity_column_is_pointed_out(take):
    table = quarters([100]).replace("equity", "Cushion")
    unmapped = take(table, '[columns]\nentity = "entity"')
    assert "No column was read as equity" in what_was_understood([unmapped])[-1]
    mapped = take(table, '[columns]\nequity = "Cushion"')
    assert what_was_understood([mapped])[-1] == "No column is left out."


def test_a_file_read_again_under_other_ids_names_the_one_to_withdraw(workspace, take, ews):
    table = "No,Bank,period,total_assets,equity\n7,A,2023Q4,900,80\n9,B,2023Q4,800,70\n"

    def doubles(content, ids):
        outcome = take(content, f'[columns]\nentity = "{ids}"')
        assert outcome.status == "stored"
        return "".join(each for each in outcome.warnings if "counts twice" in each)

    assert not doubles(table, "Bank")
    assert "`ews sources withdraw 1 " in doubles(table, "No")
    ews(workspace, "sources", "withdraw", 1, "--why", "Wrong ids")
    assert stored(workspace, "entity") == [("7",), ("9",)]
    assert not doubles(table.replace("80\n", "81\n"), "No")
    assert not doubles(table.replace("2023Q4", "2024Q1"), "Bank")


def test_a_period_with_few_scores_says_so_first(workspace, take):
    take(HEAD + "a,2023Q4,900,80,2\nb,2023Q4,800,,2\nc,2023Q4,700,,1\n")
    (done,) = run_pending(workspace)
    assert done.report.headline.startswith("Only 1 of 3 banks could be scored. 0 of 3")
    with connect(workspace) as db:
        ((subject,),) = db.sql("SELECT subject FROM outbox").fetchall()
    assert "banks 2023Q4: only 1 of 3 could be scored; 0 with" in subject

import pandas as pd
import pytest

from ews.sources.reader import ReadOptions, read_source, saved_mappings
from tests.sources.samples import CLEAN, HEADER, assert_is_clean, days


def filings(*series):
    """Each entity's ``period:net income`` pairs, with spaces between."""
    return HEADER + "".join(
        f"{entity},{pair.split(':')[0]},1000,100,{(pair + ':5').split(':')[1]}\n"
        for entity, pairs in enumerate(series)
        for pair in pairs.split()
    )


def test_five_columns_need_no_mapping_and_say_what_was_assumed(folder):
    (batch,) = folder.batches(CLEAN)
    assert (batch.kind, batch.population, batch.flows_guessed) == ("filings", "banks", False)
    assert "taken as thousands" in batch.warnings[0]
    assert "cover a quarter" in batch.warnings[1]


def test_a_title_that_names_another_unit_is_pointed_out(folder):
    assert "EUR millions" in folder.batches("In EUR millions\n" + CLEAN)[0].warnings[0]


@pytest.mark.parametrize(
    ("series", "months"),
    [
        (["2021Q4 2022Q4 2024Q4"], [12] * 3),
        (["2022Q2 2022Q4 2023Q2"], [6] * 3),
        (["2023H1"], [6]),
        (["2023"], [12]),
        (["2022Q1 2022Q2 2022Q4 2023Q1 2023Q3"], [3] * 5),
        (["2022Q1 2022Q2 2022Q3", "2021Q4 2022Q4", "2022Q1 2022Q3"], [3, 3, 3, 12, 12, 3, 3]),
        (["2020Q4 2021Q4 2022Q4 2023Q1 2023Q2"], [12, 12, 12, 3, 3]),
        (["2021-06-30 2022-06-30", "2022-03-31"], [12] * 3),
        (["2022Q1:10 2022Q2:21 2022Q3:30 2022Q4:42 2023Q1:9"], [3, 6, 9, 12, 3]),
        (["2022Q1:10 2022Q2:11 2022Q3:13 2022Q4:15 2023Q1:17"], [3] * 5),
    ],
)
def test_what_flows_cover_is_found_from_each_entitys_rhythm(folder, series, months):
    assert folder.frame(filings(*series))["flow_months"].tolist() == months


def test_one_period_alone_cannot_show_what_flows_cover(folder):
    (batch,) = folder.batches(filings("2023Q4"))
    assert batch.flows_guessed
    assert "same quarter of other stored years, or else a quarter" in batch.warnings[1]
    (batch,) = folder.batches(filings("2023Q4"), 'flows = "annual"')
    assert (batch.flows_guessed, batch.frame["flow_months"][0]) == (False, 12)


def test_a_fiscal_year_can_end_in_any_month(folder):
    ytd = 'flows = "YTD"\nfiscal_year_end = 1'
    quarters = filings("2023-04-30 2023-07-29 2023-10-31 2024-02-03")
    assert folder.frame(quarters, ytd)["flow_months"].tolist() == [3, 6, 9, 12]
    assert "fiscal_year_end" in folder.refusal(quarters, 'flows = "year to date"')
    assert days(folder.frame(filings("2024"), "fiscal_year_end = 2")["end_date"]) == ["2024-02-29"]
    each = "entity,year,fiscal_year_end,total_assets\n1,2023,3\n2,2023,9".replace(",3\n", ",3,5\n")
    assert days(folder.frame(each + ",5")["end_date"]) == ["2023-03-31", "2023-09-30"]


def test_year_and_quarter_can_be_two_columns(folder):
    frame = folder.frame("entity,Year,Quarter,total_assets\n1,2023,2,10\n1,2023,Q3,10")
    assert days(frame["end_date"]) == ["2023-06-30", "2023-09-30"]


def test_an_end_date_comes_before_the_period_beside_it(folder):
    frame = folder.frame("entity,period,end_date,total_assets\n1,2024Q1,2024-01-31,10")
    assert days(frame["end_date"]) == ["2024-01-31"]


def test_periods_dated_on_the_first_need_a_setting(folder):
    content = filings("2023-07-01 2023-10-01")
    assert "first_of_month" in folder.refusal(content)
    starts = folder.frame(content, 'first_of_month = "start"')
    assert days(starts["end_date"]) == ["2023-09-30", "2023-12-31"]
    after = folder.frame(content, 'first_of_month = "day_after"')
    assert days(after["end_date"]) == ["2023-06-30", "2023-09-30"]


@pytest.mark.parametrize(
    ("unit", "thousands"), [('"ones"', 2.5), ('"Millions"', 2.5e6), (100, 250)]
)
def test_amounts_become_thousands_and_counts_and_ratios_do_not(folder, unit, thousands):
    content = "entity,period,total_assets,shares,tier1_ratio\n1,2023,2500,40,0.1"
    row = folder.frame(content, f'unit = {unit}\ncurrency = "eur"').iloc[0]
    assert (row.total_assets, row.shares, row.tier1_ratio) == (thousands, 40, 0.1)
    assert row.currency == "EUR"


def test_a_mapping_sums_columns_changes_signs_and_gives_constants(folder):
    mapping = """
        [columns]
        entity = "No"
        total_assets = ["Fixed", "Current"]
        interest_expense = "-Interest"
        cash = ""
        [constants]
        period = 2023-12-31
    """
    frame = folder.frame("No,Fixed,Current,Interest,Cash\n1,7,3,-2,yes\n2,7,,-1,no", mapping)
    assert frame["total_assets"].fillna(-1).tolist() == [10, -1]
    assert frame["interest_expense"].tolist() == [2, 1]
    assert "cash" not in frame
    assert days(frame["end_date"]) == ["2023-12-31"] * 2


def test_a_table_with_a_row_for_each_item_reads_as_the_wide_one(folder):
    wide = pd.read_csv(folder.write(CLEAN), dtype=str).rename(columns={"equity": "R0300"})
    long = wide.assign(staff="9").melt(["entity", "period"], var_name="item").to_csv(index=False)
    (batch,) = folder.batches(long, '[words]\nR0300 = "equity"')
    assert_is_clean(batch.frame)
    assert "staff" in batch.warnings[0]
    assert "duplicate of row 2" in folder.refusal(long + "007,2023Q3,total_assets,1\n")


def test_duplicates_that_disagree_are_flagged_and_the_last_is_kept(folder):
    content = CLEAN + "007,2023-12-31,1334567,1,2250\n"
    (batch,) = folder.batches(content)
    assert batch.frame["equity"].tolist() == [104000, 9000, 9100, 1]
    (finding,) = batch.findings.itertuples(index=False)
    assert finding[:4] == ("007", "2023Q4", "duplicate", "doubtful")
    assert "Rows 3 and 6" in finding.message
    assert "row 6: is a duplicate of row 3" in folder.refusal(content, 'duplicates = "refuse"')


def test_a_monthly_table_is_refused_until_the_mapping_says_what_to_keep(folder):
    monthly = filings(*[" ".join(f"2023-{month}" for month in range(12, 0, -1))] * 2)
    assert 'duplicates = "last"' in folder.refusal(monthly)
    frame = folder.frame(monthly, 'duplicates = "last"\nflows = "year_to_date"')
    assert frame["flow_months"].tolist() == [12, 9, 6, 3] * 2


def test_filings_with_different_filing_dates_are_restatements(folder):
    content = "entity,period,filed,total_assets\n1,2023Q4,2024-02-15,10\n1,2023Q4,2024-06-15,12\n"
    (batch,) = folder.batches(content)
    assert (len(batch.frame), batch.findings) == (2, None)
    assert "before its period ends" in folder.refusal(content.replace("2024-02", "2023-02"))


def test_ready_made_ratios_are_firms_and_keep_their_scale(folder):
    (batch,) = folder.batches("entity,year,Ratio Debtor Days,ratio_roa\nA,2023,45,3%")
    assert batch.population == "firms"
    assert batch.frame.iloc[0][["ratio_debtor_days", "ratio_roa"]].tolist() == [45, 0.03]


def test_an_outcome_flag_becomes_an_event_six_months_after_the_filing_is_available(folder):
    content = "entity,year,sales,bad\nA,2021,5,0\nA,2022,4,1\nB,2022,9,no"
    mapping = '[columns]\nsales = "sales"\n[outcome]\ncolumn = "bad"'
    events = folder.batches(content, mapping, reporting_lags={"firms": 90})[1]
    assert (events.kind, events.population) == ("events", "firms")
    assert events.frame.iloc[:, :2].to_numpy().tolist() == [["A", "failure"]]
    assert days(events.frame["date"]) == ["2023-09-30"]
    assert "1 or 0" in folder.refusal(content.replace("no", "perhaps"), mapping)


def test_a_flag_on_every_year_of_a_failed_firm_gives_one_event_after_the_last(folder):
    content = "entity,year,sales,status\nA,2022,4,failed\nA,2021,5,failed\nB,2022,9,alive"
    batches = folder.batches(content, '[outcome]\ncolumn = "status"\nvalues = "Failed"')
    assert days(batches[1].frame["date"]) == ["2023-10-30"]


def test_a_population_column_splits_the_table(folder):
    content = "population,entity,period,total_assets\nbanks,1,2023,5\ncoops,1,2023,6"
    assert [batch.population for batch in folder.batches(content)] == ["banks", "coops"]


def test_the_european_example_reads_a_register_as_it_is_exported(folder, tmp_path):
    amounts = (
        "Total assets;Current assets;Stocks;Debtors;Cash;Shareholders funds;Reserves and retained "
        "earnings;Non-current liabilities;Current liabilities;Long-term debt;Loans;Turnover;"
        "Operating result;Depreciation;Interest paid;Result for the year;"
    ).replace(";", " (EUR);")
    content = (
        f"Registration number;Company name;Country;NACE code;Closing date;{amounts}"
        "Insolvency date\n"
        f"00123;Müller GmbH;DE;25.11;30/06/2023;1.250.000,50;{'20.000;' * 15}05/02/2024\n"
    )
    batches = folder.batches(content.encode("cp1252"), saved_mappings=saved_mappings(tmp_path))
    row = batches[0].frame.iloc[0]
    assert (row.entity, row.total_assets, row.total_liabilities) == ("00123", 1250.0005, 40)
    assert days(batches[1].frame["date"]) == ["2024-02-05"]
    assert batches[2].frame["value"].tolist() == ["DE", "25.11"]


def test_the_american_firms_have_their_published_counts(shared, tmp_path):
    options = ReadOptions(saved_mappings=saved_mappings(tmp_path))
    accounts, events = read_source(shared / "data/firms/american.csv.gz", options)
    assert (len(accounts.frame), len(events.frame), events.population) == (77_536, 590, "firms")
    assert accounts.frame["total_assets"][0] == pytest.approx(740_998)

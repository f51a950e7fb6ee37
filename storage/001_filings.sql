-- What comes in. A quarter is the number 4 * year + q - 1; times are UTC.

CREATE MACRO period_of(quarter) AS (quarter // 4)::VARCHAR || 'Q' || (quarter % 4 + 1)::VARCHAR;
CREATE MACRO utc_now() AS make_timestamp(epoch_us(now()));

CREATE TABLE sources (
    id INTEGER NOT NULL,
    name VARCHAR NOT NULL,
    digest VARCHAR,
    loaded_at TIMESTAMP NOT NULL DEFAULT utc_now(),
    status VARCHAR NOT NULL,  -- stored or refused
    message VARCHAR NOT NULL,
    warnings VARCHAR[] NOT NULL
);

CREATE TABLE runs (
    id INTEGER NOT NULL,
    command VARCHAR NOT NULL,
    started_at TIMESTAMP NOT NULL DEFAULT utc_now(),
    finished_at TIMESTAMP,
    error VARCHAR
);

-- Work that is due: a step to run from a quarter on, or for the newest one where that is NULL.
CREATE TABLE events (
    id INTEGER NOT NULL,
    step VARCHAR NOT NULL,
    population VARCHAR NOT NULL,
    quarter INTEGER,
    cause VARCHAR NOT NULL,
    quiet BOOLEAN NOT NULL,  -- it ends in no mail
    created_at TIMESTAMP NOT NULL DEFAULT utc_now(),
    done_at TIMESTAMP
);

-- Rows are only added. One version of each filing is in force. Where several origins report a
-- filing, that is a 'merged' version, and each origin's own figures stand beside it.
CREATE TABLE filing_versions (
    population VARCHAR NOT NULL,
    entity VARCHAR NOT NULL,
    quarter INTEGER NOT NULL,
    version INTEGER NOT NULL,
    in_force BOOLEAN NOT NULL,
    origin VARCHAR NOT NULL,
    source_id INTEGER NOT NULL,
    known_from DATE NOT NULL,
    available DATE NOT NULL,
    filed DATE,
    end_date DATE NOT NULL,
    flow_months DOUBLE,
    name VARCHAR,
    state VARCHAR,
    charter VARCHAR,
    currency VARCHAR,
    total_assets DOUBLE, total_liabilities DOUBLE, equity DOUBLE, cash DOUBLE,
    intangibles DOUBLE, market_value DOUBLE, net_income DOUBLE, interest_expense DOUBLE,
    shares DOUBLE, loans DOUBLE, allowance DOUBLE, noncurrent_loans DOUBLE,
    past_due_30_89 DOUBLE, past_due_90 DOUBLE, foreclosed_property DOUBLE,
    construction_loans DOUBLE, multifamily_loans DOUBLE, nonresidential_loans DOUBLE,
    non_owner_occupied_loans DOUBLE, residential_loans DOUBLE, commercial_loans DOUBLE,
    consumer_loans DOUBLE, credit_card_loans DOUBLE, securities DOUBLE, htm_cost DOUBLE,
    htm_fair_value DOUBLE, afs_cost DOUBLE, afs_fair_value DOUBLE, trading_assets DOUBLE,
    overnight_lending DOUBLE, overnight_borrowing DOUBLE, deposits DOUBLE, core_deposits DOUBLE,
    brokered_deposits DOUBLE, uninsured_deposits DOUBLE, unused_commitments DOUBLE,
    tier1_capital DOUBLE, tier2_capital DOUBLE, cet1_capital DOUBLE, total_capital DOUBLE,
    risk_weighted_assets DOUBLE, interest_income DOUBLE, noninterest_income DOUBLE,
    noninterest_expense DOUBLE, provisions DOUBLE, net_charge_offs DOUBLE,
    total_capital_ratio DOUBLE, tier1_ratio DOUBLE, cet1_ratio DOUBLE, leverage_ratio DOUBLE,
    insured_share DOUBLE, cblr DOUBLE, current_assets DOUBLE, current_liabilities DOUBLE,
    inventory DOUBLE, receivables DOUBLE, short_term_debt DOUBLE, long_term_debt DOUBLE,
    retained_earnings DOUBLE, sales DOUBLE, cost_of_goods_sold DOUBLE, gross_profit DOUBLE,
    operating_expenses DOUBLE, depreciation DOUBLE, ebitda DOUBLE, ebit DOUBLE,
    operating_cash_flow DOUBLE, dividends DOUBLE,
    -- A ready-made ratio gets a ratio_* column when it is first ingested.
);

CREATE TABLE restatements (
    population VARCHAR NOT NULL,
    entity VARCHAR NOT NULL,
    quarter INTEGER NOT NULL,
    noticed_in INTEGER NOT NULL,  -- the entity's newest quarter when the restatement came
    item VARCHAR NOT NULL,
    before DOUBLE NOT NULL,
    after DOUBLE NOT NULL,
    size DOUBLE NOT NULL,  -- the change over equity, or for total assets over total assets
    source_id INTEGER NOT NULL
);

CREATE TABLE entity_events (
    population VARCHAR NOT NULL,
    entity VARCHAR NOT NULL,
    event VARCHAR NOT NULL,
    date DATE NOT NULL,
    name VARCHAR,
    acquirer VARCHAR,
    source_id INTEGER NOT NULL
);

CREATE TABLE ratings (
    population VARCHAR NOT NULL,
    entity VARCHAR NOT NULL,
    agency VARCHAR NOT NULL,
    date DATE NOT NULL,
    rating VARCHAR NOT NULL,
    scale VARCHAR NOT NULL,  -- agency or camels
    notch DOUBLE,  -- 1 is best
    name VARCHAR,
    source_id INTEGER NOT NULL
);

CREATE TABLE attributes (
    population VARCHAR NOT NULL,
    entity VARCHAR NOT NULL,
    attribute VARCHAR NOT NULL,
    value VARCHAR,
    source_id INTEGER NOT NULL
);

CREATE TABLE series (
    series VARCHAR NOT NULL,
    date DATE NOT NULL,
    value DOUBLE,
    source_id INTEGER NOT NULL
);

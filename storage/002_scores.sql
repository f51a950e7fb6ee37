-- What the steps compute. All of it but alert_actions can be computed again from what came in.

CREATE TABLE periods (
    population VARCHAR NOT NULL,
    quarter INTEGER NOT NULL,
    revision INTEGER NOT NULL,  -- the newest event that the scores take into account
    as_of DATE NOT NULL,
    closed BOOLEAN NOT NULL DEFAULT false,  -- its filings are overdue, and no longer awaited
    notes VARCHAR[] NOT NULL,
    scored_at TIMESTAMP NOT NULL DEFAULT utc_now()
);

-- A row for each filing. Each indicator gets a column when it is first computed.
CREATE TABLE indicators (
    population VARCHAR NOT NULL,
    entity VARCHAR NOT NULL,
    quarter INTEGER NOT NULL,
    name VARCHAR,
    state VARCHAR,
    peer_group VARCHAR,
    z_missing VARCHAR,  -- which Z-scores are missing, and why
    total_assets DOUBLE,
    z_r3 DOUBLE, z_r3c DOUBLE, z_r5 DOUBLE, z_r5c DOUBLE, z_rcap_r3 DOUBLE, z_rcap_r5 DOUBLE,
    z_exp DOUBLE, z_expc DOUBLE, z_rcap_exp DOUBLE, insolvency_bound DOUBLE
);

-- A row for each filing of a scored period. It has PDs or a reason.
CREATE TABLE pds (
    population VARCHAR NOT NULL,
    entity VARCHAR NOT NULL,
    quarter INTEGER NOT NULL,
    filing_version INTEGER NOT NULL,
    as_of DATE NOT NULL,
    next_due INTEGER NOT NULL,  -- the quarter of the entity's next filing
    failed BOOLEAN NOT NULL,
    pd_1q DOUBLE, pd_4q DOUBLE, pd_8q DOUBLE, pd_12q DOUBLE,
    model VARCHAR,
    exact BOOLEAN,  -- whether the drivers' contributions are
    reason VARCHAR,
    doubtful VARCHAR  -- the quality checks that the filing fails
);

CREATE TABLE drivers (
    population VARCHAR NOT NULL,
    entity VARCHAR NOT NULL,
    quarter INTEGER NOT NULL,
    feature VARCHAR NOT NULL,
    value DOUBLE,
    peers DOUBLE,
    contribution DOUBLE  -- to the log-odds
);

CREATE TABLE findings (
    population VARCHAR NOT NULL,
    entity VARCHAR,  -- NULL for a finding about the whole period
    quarter INTEGER NOT NULL,
    "check" VARCHAR NOT NULL,
    severity VARCHAR NOT NULL,
    message VARCHAR NOT NULL,
    source_id INTEGER  -- set if it was found while reading that source
);

-- Where each entity stands in each scored period, by its latest filing. An entity that fails or
-- exits has one last row.
CREATE TABLE standings (
    population VARCHAR NOT NULL,
    entity VARCHAR NOT NULL,
    quarter INTEGER NOT NULL,
    filed_in INTEGER NOT NULL,
    next_due INTEGER NOT NULL,
    status VARCHAR NOT NULL,  -- filed, carried (not yet due), missing, exit, failed or untracked
    grade INTEGER,
    previous_grade INTEGER  -- in the scored period before
);

-- An alert's state in a period, or for a price rule on a day when it changed.
CREATE TABLE alert_readings (
    population VARCHAR NOT NULL,
    entity VARCHAR NOT NULL,
    quarter INTEGER NOT NULL,
    as_of DATE NOT NULL,
    basis VARCHAR NOT NULL,  -- filings or prices
    rule VARCHAR NOT NULL,
    severity INTEGER NOT NULL,  -- 1 is low and 4 critical; 0 when it resolves
    previous_severity INTEGER NOT NULL,
    raised INTEGER NOT NULL,  -- the quarter in which the alert opened, at any severity
    confirmed INTEGER NOT NULL,  -- the last quarter in which the data showed it
    hidden BOOLEAN NOT NULL,  -- by a graver alert that implies it
    message VARCHAR NOT NULL  -- what crossed what, or why it resolved
);

CREATE TABLE alert_actions (
    population VARCHAR NOT NULL,
    entity VARCHAR NOT NULL,
    rule VARCHAR NOT NULL,
    quarter INTEGER NOT NULL,
    severity INTEGER NOT NULL,
    action VARCHAR NOT NULL,  -- acknowledged, snoozed or reopened
    until DATE,
    who VARCHAR NOT NULL,
    why VARCHAR NOT NULL,
    acted_at TIMESTAMP NOT NULL DEFAULT utc_now()
);

-- Digests of the settings, scale and rules last used, so that a change to one wakes its step.
CREATE TABLE configuration (
    population VARCHAR NOT NULL,
    step VARCHAR NOT NULL,
    digest VARCHAR NOT NULL
);

-- What the last report of a period said, so that the next one can say what changed.
CREATE TABLE reported (
    population VARCHAR NOT NULL,
    quarter INTEGER NOT NULL,
    entity VARCHAR NOT NULL,
    status VARCHAR NOT NULL,
    pd_4q DOUBLE,
    grade INTEGER,
    alerts VARCHAR NOT NULL  -- rule:severity, in order
);

CREATE TABLE reports (
    population VARCHAR NOT NULL,
    quarter INTEGER NOT NULL,
    edition INTEGER NOT NULL,
    source_id INTEGER NOT NULL,  -- the newest source that it covers
    made_at TIMESTAMP NOT NULL DEFAULT utc_now()
);

-- Fitted models, and the decisions on which of them is in use.

-- Each version's file is models/<population>/<version>.skops.
CREATE TABLE model_versions (
    population VARCHAR NOT NULL,
    version VARCHAR NOT NULL,
    recipe VARCHAR NOT NULL,
    settings VARCHAR NOT NULL,  -- JSON
    year INTEGER NOT NULL,  -- the year that it scores
    file_digest VARCHAR NOT NULL,
    card VARCHAR NOT NULL,  -- JSON: the data window, features and warnings
    fitted_at TIMESTAMP NOT NULL DEFAULT utc_now()
);

-- What came of fitting on a basis: a digest of the recipe, its settings, the year, and the periods
-- and outcomes before it. The newest row of a basis holds.
CREATE TABLE model_fits (
    id INTEGER NOT NULL,
    population VARCHAR NOT NULL,
    basis VARCHAR NOT NULL,
    version VARCHAR  -- NULL if there were too few failures
);

CREATE TABLE model_decisions (
    id INTEGER NOT NULL,
    population VARCHAR NOT NULL,
    action VARCHAR NOT NULL,  -- challenge, retire, promote or undo
    recipe VARCHAR NOT NULL,
    settings VARCHAR NOT NULL,
    who VARCHAR NOT NULL,
    why VARCHAR NOT NULL,
    decided_at TIMESTAMP NOT NULL DEFAULT utc_now()
);

-- A row for each filing of a period that a challenger has scored. No grade or alert rests on it.
CREATE TABLE challenger_pds (
    population VARCHAR NOT NULL,
    recipe VARCHAR NOT NULL,
    settings VARCHAR NOT NULL,
    entity VARCHAR NOT NULL,
    quarter INTEGER NOT NULL,
    revision INTEGER NOT NULL,  -- of the period's scores, beside which these were made
    pd_1q DOUBLE, pd_4q DOUBLE, pd_8q DOUBLE, pd_12q DOUBLE,
    model VARCHAR,
    reason VARCHAR
);

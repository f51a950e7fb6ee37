-- Share prices, and what they say between filings.

-- `entity` is an entity's id, or a symbol that some entity has as its `ticker` attribute.
CREATE TABLE prices (
    population VARCHAR NOT NULL,
    entity VARCHAR NOT NULL,
    date DATE NOT NULL,
    close DOUBLE NOT NULL,
    adjusted DOUBLE NOT NULL,
    shares DOUBLE,
    source_id INTEGER NOT NULL
);

CREATE TABLE splits (
    population VARCHAR NOT NULL,
    entity VARCHAR NOT NULL,
    date DATE NOT NULL,
    factor DOUBLE NOT NULL,  -- new shares for each old one
    source_id INTEGER NOT NULL
);

-- A row for each listed entity and each trading day that a refresh has seen.
CREATE TABLE market_scores (
    population VARCHAR NOT NULL,
    entity VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    quarter INTEGER,  -- of the filing that was used, if there is one
    price DOUBLE,
    market_value DOUBLE,
    equity_volatility DOUBLE,
    asset_value DOUBLE,
    asset_volatility DOUBLE,
    distance_to_default DOUBLE,
    merton_pd DOUBLE,
    leland_toft_pd DOUBLE,
    price_fall_1d DOUBLE,
    price_fall_20d DOUBLE,
    distance_fall_20d DOUBLE,
    market_note VARCHAR
);

-- Whose prices each listed entity takes. A ticker wins over prices under the entity's own id.
CREATE VIEW listings AS
WITH symbols AS (SELECT DISTINCT population AS shelf, entity AS symbol FROM prices),
linked AS (
    SELECT population, entity, shelf, symbol
    FROM attributes JOIN symbols ON upper(value) = upper(symbol)
    WHERE attribute = 'ticker'
    QUALIFY row_number() OVER (PARTITION BY population, entity ORDER BY shelf <> population, shelf, symbol) = 1
)
FROM linked
UNION ALL
SELECT shelf, symbol, shelf, symbol
FROM symbols s
ANTI JOIN linked USING (shelf, symbol)
ANTI JOIN linked own ON own.population = s.shelf AND own.entity = s.symbol;

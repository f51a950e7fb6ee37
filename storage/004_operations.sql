-- The outbox, and what has been fetched from the FDIC. Times are UTC.

-- Makes this workspace's Message-IDs differ from any other's.
CREATE TABLE mail_origin AS SELECT uuid()::TEXT AS token;

CREATE SEQUENCE outbox_position;

CREATE TABLE outbox (
    key        TEXT PRIMARY KEY,
    position   BIGINT NOT NULL DEFAULT nextval('outbox_position'),
    message_id TEXT NOT NULL,
    subject    TEXT NOT NULL,
    queued_at  TIMESTAMP NOT NULL,
    file       TEXT NOT NULL,  -- its name in outbox/
    filed      BOOLEAN NOT NULL DEFAULT false
);

-- A mail's bytes, held until it is filed and no address waits for it.
CREATE TABLE outbox_contents (
    key     TEXT NOT NULL,
    content BLOB NOT NULL
);

CREATE TABLE deliveries (
    key        TEXT NOT NULL,
    address    TEXT NOT NULL,
    -- kept: no mail server was set up, so the mail is only a file
    status     TEXT NOT NULL CHECK (status IN ('waiting', 'sent', 'refused', 'kept')),
    attempts   INTEGER NOT NULL DEFAULT 0,
    last_tried TIMESTAMP,
    last_error TEXT,
    PRIMARY KEY (key, address)
);

-- A row for each quarter, and one for the failure list, that was fetched whole and stored.
CREATE TABLE fdic_fetches (
    dataset    TEXT PRIMARY KEY,  -- a period, or 'failures'
    index_name TEXT,              -- changes when the FDIC's data does
    row_count  INTEGER NOT NULL,
    digest     TEXT NOT NULL,
    fetched_at TIMESTAMP NOT NULL
);

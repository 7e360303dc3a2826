-- Rows that could not be decoded, whole. jsonb_populate_record turns one back into a row of its table.
CREATE TABLE spoor_data.damaged_rows (
    found_at timestamptz NOT NULL,
    source   text NOT NULL,
    cause    text NOT NULL,
    content  jsonb NOT NULL
);

-- The periods, in nanoseconds, and the size budget, in bytes. policy.go has the rules by which they change.
CREATE TABLE spoor_data.retention (
    setting     text PRIMARY KEY,
    in_force    bigint NOT NULL,
    -- Nobody chose in_force: it only covers the data that was there before anything was stored.
    provisional boolean NOT NULL,
    -- A value that would drop data, when it takes effect, and when it was last wanted.
    pending     bigint,
    due         timestamptz,
    wanted_at   timestamptz,
    -- What collectors last asked for, and which of that "spoor retention" has overruled.
    asked       bigint[],
    overruled   bigint[],
    -- What a restored backup had in force. While provisional, it is wanted in place of the default.
    restored    bigint
);

-- What each running collector was told. seen goes by the server's clock.
CREATE TABLE spoor_data.retention_requests (
    process   bigint NOT NULL,
    setting   text NOT NULL,
    value     bigint NOT NULL,
    collector text NOT NULL,
    seen      timestamptz NOT NULL,
    PRIMARY KEY (process, setting)
);

-- One row: the server's time as expiry last believed it, and when a leap from there is believed too. clock.go has the rules.
CREATE TABLE spoor_data.expiry_clock (
    trusted timestamptz NOT NULL,
    due     timestamptz
);

-- Tokens for programs, and the record of who changed what.

CREATE TABLE spoor_data.api_tokens (
    name       text PRIMARY KEY,
    -- The SHA-256 of the token, which is random and so needs no salt.
    hash       bytea NOT NULL UNIQUE,
    role       text NOT NULL,
    created    timestamptz NOT NULL,
    created_by text NOT NULL,
    expires    timestamptz NOT NULL,
    last_used  timestamptz
);

CREATE TABLE spoor_data.changes (
    id      bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    at      timestamptz NOT NULL,
    who     text NOT NULL,
    via     text NOT NULL,
    address text NOT NULL,
    request text NOT NULL,
    details jsonb NOT NULL,
    -- The answer's HTTP status. NULL until there is one.
    status  int
);
CREATE INDEX ON spoor_data.changes (at);

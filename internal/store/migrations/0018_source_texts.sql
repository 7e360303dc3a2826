-- The last good text of each key of a configuration server, for a collector that starts while that server is away.
CREATE TABLE spoor_data.source_texts (
    name text PRIMARY KEY,
    text bytea NOT NULL
);

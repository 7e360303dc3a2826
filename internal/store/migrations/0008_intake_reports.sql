-- What each running collector has accepted and refused, for the others' status pages. seen goes by the server's clock.
CREATE TABLE spoor_data.intake_reports (
    process   bigint PRIMARY KEY,
    collector text NOT NULL,
    seen      timestamptz NOT NULL,
    -- JSON: an intake.Report.
    report    bytea COMPRESSION lz4 NOT NULL
) WITH (fillfactor = 50);

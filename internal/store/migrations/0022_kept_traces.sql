-- Traces that stand outside retention. A trace has one copy, which lasts while anything holds it.

CREATE TABLE spoor_data.kept_traces (
    trace_id    text PRIMARY KEY,
    start_ns    bigint NOT NULL,
    duration_ns bigint NOT NULL,
    bytes       bigint NOT NULL, -- what counts towards the cap
    spans       int NOT NULL,
    errors      int NOT NULL,
    lines       int NOT NULL,
    service     text NOT NULL,   -- with name, of the first span
    name        text NOT NULL
);

-- The blocks of a copy. Each holds one trace, and none is ever rewritten.
CREATE TABLE spoor_data.kept_spans (
    at           timestamptz NOT NULL,
    id           bigint NOT NULL,
    start_max    bigint NOT NULL,
    checksum     bigint NOT NULL,
    items        int NOT NULL,
    trace_offset int NOT NULL,
    version      smallint NOT NULL,
    trace_id     text NOT NULL,
    numbers      bytea COMPRESSION lz4 NOT NULL,
    dictionary   bytea COMPRESSION lz4 NOT NULL
);
CREATE INDEX ON spoor_data.kept_spans (trace_id);
CREATE TABLE spoor_data.kept_lines (LIKE spoor_data.kept_spans INCLUDING ALL);

CREATE TABLE spoor_data.kept_payloads (
    at       timestamptz NOT NULL,
    id       bigint NOT NULL,
    trace_id text NOT NULL,
    record   bytea COMPRESSION lz4 NOT NULL,
    PRIMARY KEY (trace_id, id)
);

-- Why a trace is kept. An alarm's hold comes before the copy, which may fail.
CREATE TABLE spoor_data.holds (
    added    timestamptz NOT NULL,
    due      timestamptz,   -- when to copy what has arrived since
    holder   uuid NOT NULL, -- the alarm or the import; zero for a person
    trace_id text NOT NULL,
    reason   text NOT NULL, -- person, alarm or import
    note     text NOT NULL,
    PRIMARY KEY (trace_id, holder)
);
CREATE INDEX ON spoor_data.holds (reason, holder);
CREATE INDEX ON spoor_data.holds (due) WHERE due IS NOT NULL;

CREATE TABLE spoor_data.imports (
    id      uuid PRIMARY KEY,
    added   timestamptz NOT NULL,
    changed timestamptz NOT NULL,
    name    text NOT NULL,
    done    boolean NOT NULL,
    report  jsonb NOT NULL
);

CREATE VIEW spoor.kept_traces AS
    SELECT t.trace_id, h.reason, h.added AS kept_at, h.note, a.id AS alarm_id, a.rule, i.id AS import_id, i.name AS file,
        t.service, t.name, spoor_data.from_nanoseconds(t.start_ns) AS start_time, t.duration_ns, t.spans, t.errors, t.lines, t.bytes
    FROM spoor_data.holds h JOIN spoor_data.kept_traces t USING (trace_id)
        LEFT JOIN spoor_data.alarms a ON a.id = h.holder LEFT JOIN spoor_data.imports i ON i.id = h.holder;

-- The next two have the columns of spoor.spans and of spoor.log_records.
CREATE VIEW spoor.kept_spans AS
    SELECT b.trace_id, span_id, parent_span_id, service, instance, name, type, kind,
        spoor_data.from_nanoseconds(start_ns) AS start_time, start_ns, duration_ns,
        status = 2 AS error, CASE status WHEN 1 THEN 'ok' WHEN 2 THEN 'error' ELSE 'unset' END AS status, status_message,
        attributes, resource, scope, events, links, trace_state, flags,
        id AS block_id, at AS block_start, spoor_data.from_nanoseconds(start_max) AS block_end,
        type = 'S' OR type = 'E' AND kind NOT IN ('client', 'producer') AS request,
        CASE WHEN type = 'S' OR type = 'E' AND kind NOT IN ('client', 'producer') THEN coalesce(attributes ->> 'spoor.endpoint', name) END AS endpoint,
        coalesce(resource ->> 'service.namespace', '') AS service_group,
        coalesce(nullif(resource ->> 'deployment.environment.name', ''), resource ->> 'deployment.environment', '') AS environment
    FROM spoor_data.kept_spans b, spoor_data.block_spans(b.items, b.numbers, b.dictionary);

CREATE VIEW spoor.kept_logs AS
    SELECT spoor_data.from_nanoseconds(time_ns) AS time, time_ns, service, instance, severity, severity_number, body,
        b.trace_id, span_id, event_name, scope, attributes, resource, sent_ns, observed_ns, flags,
        id AS block_id, at AS block_start, spoor_data.from_nanoseconds(start_max) AS block_end
    FROM spoor_data.kept_lines b, spoor_data.block_lines(b.items, 1, b.trace_offset, b.numbers, b.dictionary);

-- The two functions below read these views with their caller's rights.
DO $$
DECLARE
    kept text;
    reader text;
BEGIN
    FOR kept, reader IN
        SELECT pair.kept, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END
        FROM (VALUES ('spans', 'kept_spans'), ('spans', 'kept_traces'), ('log_records', 'kept_logs')) pair (live, kept), pg_class, aclexplode(relacl)
        WHERE oid = ('spoor.' || live)::regclass AND privilege_type = 'SELECT' AND grantee <> relowner
    LOOP
        EXECUTE 'GRANT SELECT ON spoor.' || kept || ' TO ' || reader;
    END LOOP;
END $$;

-- Both give what is within retention, and of a copy what that lacks.
CREATE OR REPLACE FUNCTION spoor.trace(id text) RETURNS SETOF spoor.spans
LANGUAGE plpgsql STABLE STRICT SET jit = off AS $$
DECLARE
    wanted text;
    blocks bigint[];
    live text[];
BEGIN
    -- Jaeger and Zipkin show ids without their leading zeros.
    FOREACH wanted IN ARRAY ARRAY[spoor.trace_id(id), CASE WHEN id ~* '^[0-9a-f]{1,31}$' THEN lpad(lower(id), 32, '0') END] LOOP
        EXIT WHEN wanted IS NULL;
        blocks := spoor.trace_blocks(wanted);
        RETURN QUERY EXECUTE 'SELECT * FROM spoor.spans WHERE block_id = ANY ($1) AND trace_id = $2' USING blocks, wanted;
        IF EXISTS (SELECT 1 FROM spoor.kept_spans WHERE trace_id = wanted) THEN
            -- Not in one statement, since Citus has the two views on different nodes.
            EXECUTE 'SELECT array_agg((span_id, parent_span_id, start_ns, duration_ns, kind, name, service)::text)
                FROM spoor.spans WHERE block_id = ANY ($1) AND trace_id = $2' INTO live USING blocks, wanted;
            RETURN QUERY SELECT * FROM spoor.kept_spans
                WHERE trace_id = wanted AND (span_id, parent_span_id, start_ns, duration_ns, kind, name, service)::text NOT IN (SELECT unnest(live));
            RETURN;
        END IF;
        EXIT WHEN FOUND;
    END LOOP;
END $$;

CREATE OR REPLACE FUNCTION spoor.trace_logs(id text) RETURNS SETOF spoor.log_records
LANGUAGE plpgsql STABLE STRICT SET jit = off AS $$
DECLARE
    wanted text;
BEGIN
    FOREACH wanted IN ARRAY ARRAY[spoor.trace_id(id), CASE WHEN id ~* '^[0-9a-f]{1,31}$' THEN lpad(lower(id), 32, '0') END] LOOP
        EXIT WHEN wanted IS NULL;
        RETURN QUERY EXECUTE '
            WITH live AS MATERIALIZED (SELECT * FROM spoor.log_records WHERE block_id = ANY ($1) AND trace_id = $2)
            SELECT * FROM live UNION ALL
            SELECT * FROM spoor.kept_logs
            WHERE trace_id = $2 AND (time_ns, span_id, service, body)::text NOT IN (SELECT (time_ns, span_id, service, body)::text FROM live)
            ORDER BY time_ns'
            USING spoor.trace_log_blocks(wanted) || 0::bigint, wanted;
        EXIT WHEN FOUND;
    END LOOP;
END $$;

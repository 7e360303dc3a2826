-- Blocks say what they are, and log lines go into blocks too. Nothing here rewrites a table.

ALTER TABLE spoor_data.span_blocks ADD version smallint NOT NULL DEFAULT 1, ADD checksum bigint NOT NULL DEFAULT 0;
ALTER TABLE spoor_data.span_inbox ADD version smallint NOT NULL DEFAULT 1, ADD checksum bigint NOT NULL DEFAULT 0, ADD text_bytes int;
-- A small block stays in its row, and is compressed only if it would not fit a page.
ALTER TABLE spoor_data.span_inbox ALTER numbers SET STORAGE MAIN, ALTER dictionary SET STORAGE MAIN, ALTER terms SET STORAGE MAIN,
    SET (toast_tuple_target = 8160);

-- The tables of log blocks are those of spans, with another summary.
CREATE TABLE spoor_data.log_blocks (
    at             timestamptz NOT NULL,
    id             bigint NOT NULL,
    service_hash   bigint NOT NULL,
    start_min      bigint NOT NULL,
    start_max      bigint NOT NULL,
    checksum       bigint NOT NULL,
    lines          int NOT NULL,
    traces         int NOT NULL, -- with trace_offset, where the trace ids lie in numbers
    trace_offset   int NOT NULL,
    max_severity   smallint NOT NULL,
    version        smallint NOT NULL,
    service        text,
    service_hashes bigint[],
    numbers        bytea COMPRESSION lz4 NOT NULL,
    dictionary     bytea COMPRESSION lz4 NOT NULL
) PARTITION BY RANGE (at);
CREATE INDEX ON spoor_data.log_blocks (id);
CREATE INDEX ON spoor_data.log_blocks (start_max);
CREATE INDEX ON spoor_data.log_blocks (service_hash, start_max);

CREATE TABLE spoor_data.log_inbox (
    LIKE spoor_data.log_blocks INCLUDING COMPRESSION,
    terms      bytea COMPRESSION lz4 NOT NULL,
    added_at   timestamptz NOT NULL,
    text_bytes int
);
ALTER TABLE spoor_data.log_inbox ALTER numbers SET STORAGE MAIN, ALTER dictionary SET STORAGE MAIN, ALTER terms SET STORAGE MAIN,
    SET (toast_tuple_target = 8160);

CREATE TABLE spoor_data.log_unindexed_blocks (LIKE spoor_data.unindexed_blocks INCLUDING ALL) WITH (toast_tuple_target = 8160);
CREATE TABLE spoor_data.log_index_runs (LIKE spoor_data.index_runs INCLUDING ALL);
CREATE TABLE spoor_data.log_index_pages (LIKE spoor_data.index_pages INCLUDING ALL);

-- A dictionary with its repeats put back; internal/store/block/repeats.go has the format.
CREATE FUNCTION spoor_data.dictionary_text(dictionary bytea) RETURNS bytea
LANGUAGE sql IMMUTABLE PARALLEL SAFE SET jit = off
BEGIN ATOMIC
    SELECT CASE WHEN get_byte(d.stored, 0) <> 0 THEN d.stored ELSE (
        SELECT string_agg(substr(d.stored, 6 + 8 * c.pieces + spoor_data.cell(d.stored, 8 * i - 3, 4, 1, 0, 1)::int,
            spoor_data.cell(d.stored, 8 * i + 1, 4, 1, 0, 1)::int), '')
        FROM (SELECT spoor_data.cell(d.stored, 1, 4, 1, 0, 1)::int AS pieces OFFSET 0) c, LATERAL generate_series(1, c.pieces) i) END
    FROM (SELECT dictionary || '' AS stored OFFSET 0) d;
END;

CREATE FUNCTION spoor_data.parse_dictionary(whole text) RETURNS jsonb
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ('[' || regexp_replace(
    replace(replace(replace(replace(whole, E'\n', ','), E'\x01', ''), E'\x02', ''), E'\x03', ''), E'\x04..', U&'\FFFD', 'g') || ']')::jsonb;

CREATE OR REPLACE FUNCTION spoor_data.dictionary_json(dictionary bytea) RETURNS jsonb
LANGUAGE sql STABLE PARALLEL SAFE
RETURN spoor_data.parse_dictionary(convert_from(spoor_data.dictionary_text(dictionary), 'UTF8'));

-- A line's body from its codes; internal/store/block/body.go has them.
CREATE FUNCTION spoor_data.log_body(lines jsonb, codes text, trace_id text, span_id text) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN format(lines ->> (ascii(codes) - 1204), VARIADIC ARRAY(
    SELECT CASE WHEN code > 1204 THEN lines ->> (code - 1204)
        WHEN code >= 205 THEN substr((code + 795)::text, 2) WHEN code >= 105 THEN substr((code - 5)::text, 2) WHEN code >= 95 THEN (code - 95)::text
        WHEN code = 94 THEN span_id ELSE trace_id END
    FROM (SELECT ascii(string_to_table(substr(codes, 2), NULL)) AS code) variables));

-- The lines of one block, trace by trace. PostgreSQL inlines this, and works out each subquery once a block, when a row first needs it.
-- So a condition on the trace id reads only the ids of the blocks that lack it.
CREATE FUNCTION spoor_data.block_lines(size int, traces int, trace_offset int, packed bytea, dictionary bytea)
RETURNS TABLE (time_ns bigint, service text, instance text, severity text, severity_number smallint, body text, trace_id text, span_id text,
    scope jsonb, attributes jsonb, resource jsonb, event_name text, sent_ns numeric, observed_ns numeric, flags bigint)
LANGUAGE sql STABLE
BEGIN ATOMIC
    WITH head AS MATERIALIZED (
        SELECT packed || '' AS numbers, spoor_data.dictionary_json(substr(d.whole, 1, position('\x0a' IN d.whole) - 1)) -> 0 AS layout
        FROM (SELECT spoor_data.dictionary_text(dictionary) AS whole OFFSET 0) d
    ), parsed AS MATERIALIZED (
        -- In the views of logs a whole double has no point.
        SELECT spoor_data.parse_dictionary(replace(convert_from(spoor_data.dictionary_text(dictionary), 'UTF8'), E'.0\x02', '')) AS lines
    )
    SELECT r.start, r.resource ->> 0, r.resource ->> 1, r.level ->> 1, (r.level -> 0)::smallint,
        spoor_data.log_body((SELECT lines FROM parsed), (SELECT lines FROM parsed) ->> (i - 1 - size), t.id, coalesce(r.span_id, '0000000000000000')),
        nullif(t.id, '00000000000000000000000000000000'), r.span_id,
        jsonb_build_object('name', r.scope -> 0, 'version', r.scope -> 1, 'attributes', r.scope -> 2),
        (SELECT spoor_data.attributes(numbers, lines) FROM head, parsed) -> (i - 1),
        r.resource -> 2,
        coalesce((SELECT lines FROM parsed) -> nullif((SELECT spoor_data.field(numbers, layout -> 4 -> 11, size) FROM head)[i], 0)::int ->> 0, ''),
        CASE WHEN r.has & 1 <> 0 THEN (18446744073709551616 + r.start + (SELECT spoor_data.field(numbers, layout -> 4 -> 7, size) FROM head)[i]) % 18446744073709551616 END,
        CASE WHEN r.has & 2 <> 0 THEN (18446744073709551616 + r.start + (SELECT spoor_data.field(numbers, layout -> 4 -> 3, size) FROM head)[i]) % 18446744073709551616 END,
        (SELECT spoor_data.field(numbers, layout -> 4 -> 10, size) FROM head)[i]
    -- Not generate_series, for whose thousand guessed rows the planner would call the JIT compiler.
    FROM unnest(array_fill(0, ARRAY[traces])) WITH ORDINALITY AS trace (zero, n),
        LATERAL (SELECT encode(substr((SELECT substr(packed, trace_offset + 1, 16 * traces)), 16 * n::int - 15, 16), 'hex') AS id) t,
        LATERAL unnest(array_positions((SELECT spoor_data.field(numbers, layout -> 4 -> 0, size) FROM head), n - 1)) i,
        LATERAL (SELECT
            (SELECT spoor_data.field(numbers, layout -> 4 -> 2, size) FROM head)[i] AS start,
            (SELECT spoor_data.field(numbers, layout -> 4 -> 8, size) FROM head)[i] AS has,
            encode(substr((SELECT substr(numbers, (layout -> 3)::int + 1) FROM head),
                8 * nullif((SELECT spoor_data.field(numbers, layout -> 4 -> 1, size) FROM head)[i], 0)::int - 7, 8), 'hex') AS span_id,
            (SELECT lines FROM parsed) -> (SELECT spoor_data.field(numbers, layout -> 4 -> 4, size) FROM head)[i]::int AS resource,
            (SELECT lines FROM parsed) -> (SELECT spoor_data.field(numbers, layout -> 4 -> 5, size) FROM head)[i]::int AS scope,
            (SELECT lines FROM parsed) -> (SELECT spoor_data.field(numbers, layout -> 4 -> 6, size) FROM head)[i]::int AS level) r;
END;

-- As for spans, a block of one service gives its own column as the service. The last part is the first format's rows, until they are blocks.
-- Conditions reach the parts, and unused columns are skipped, only while all parts have the very same types.
CREATE VIEW spoor_data.log_lines AS
    SELECT b.id, b.at, b.start_max, b.service AS service_name, l.*
    FROM spoor_data.log_blocks b, spoor_data.block_lines(b.lines, b.traces, b.trace_offset, b.numbers, b.dictionary) l WHERE b.service IS NOT NULL
    UNION ALL
    SELECT b.id, b.at, b.start_max, l.service, l.*
    FROM spoor_data.log_blocks b, spoor_data.block_lines(b.lines, b.traces, b.trace_offset, b.numbers, b.dictionary) l WHERE b.service IS NULL
    UNION ALL
    SELECT b.id, b.at, b.start_max, l.service, l.*
    FROM spoor_data.log_inbox b, spoor_data.block_lines(b.lines, b.traces, b.trace_offset, b.numbers, b.dictionary) l
    UNION ALL
    SELECT 0::bigint, at, ns, service, ns, service, instance, severity, severity_number, body, trace_id, span_id,
        jsonb_build_object('name', scope, 'version', '', 'attributes', '{}'::jsonb), attributes, resource, ''::text, ns::numeric, NULL::numeric, 0::bigint
    FROM spoor_data.logs, LATERAL (SELECT (extract(epoch FROM at) * 1000000000)::bigint AS ns) exact;

CREATE VIEW spoor.log_records AS
    SELECT spoor_data.from_nanoseconds(time_ns) AS time, time_ns, service_name AS service, instance, severity, severity_number, body,
        trace_id, span_id, event_name, scope, attributes, resource, sent_ns, observed_ns, flags,
        id AS block_id, at AS block_start, spoor_data.from_nanoseconds(start_max) AS block_end
    FROM spoor_data.log_lines;

CREATE OR REPLACE VIEW spoor.logs AS
    SELECT time, service, instance, severity, severity_number, body, trace_id, span_id, scope ->> 'name' AS scope,
        CASE event_name WHEN '' THEN attributes ELSE attributes || jsonb_build_object('event.name', event_name) END AS attributes,
        resource - 'service.name' - 'service.instance.id' AS resource
    FROM spoor.log_records;

-- Whoever could read the lines before can read them here.
DO $$
DECLARE
    reader text;
BEGIN
    FOR reader IN
        SELECT CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END FROM pg_class, aclexplode(relacl)
        WHERE oid = 'spoor.logs'::regclass AND privilege_type = 'SELECT' AND grantee <> relowner
    LOOP
        EXECUTE 'GRANT SELECT ON spoor.log_records TO ' || reader;
    END LOOP;
END $$;

-- Looks a trace up in the index, which package termindex describes. It has its owner's rights, and tells no more than which blocks may hold the trace.
CREATE FUNCTION spoor.trace_log_blocks(trace_id text) RETURNS bigint[]
LANGUAGE plpgsql STABLE STRICT SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    wanted bigint := greatest(('x' || left(encode(sha256(decode(trace_id, 'hex')), 'hex'), 8))::bit(32)::bigint, 1);
    waiting bytea := int4send(wanted::bit(32)::int);
    holders bigint[];
    run bigint;
    page bytea;
    term bigint;
    place bigint; -- NULL while a term is being read
    number bigint;
    shift int;
    byte bigint;
BEGIN
    waiting := substr(waiting, 4, 1) || substr(waiting, 3, 1) || substr(waiting, 2, 1) || substr(waiting, 1, 1);
    holders := ARRAY(SELECT id FROM spoor_data.log_inbox WHERE position(waiting IN terms) > 0
        UNION ALL SELECT id FROM spoor_data.log_unindexed_blocks WHERE position(waiting IN terms) > 0 OR terms = '');
    FOR run, page IN
        SELECT r.id, p.data || '' FROM spoor_data.log_index_runs r,
            LATERAL (SELECT data FROM spoor_data.log_index_pages p WHERE p.run = r.id AND last_term >= wanted ORDER BY last_term LIMIT 1) p
    LOOP
        term := 0; place := NULL; number := 0; shift := 0;
        FOR i IN 0 .. length(page) - 1 LOOP
            byte := get_byte(page, i);
            number := number | ((byte & 127) << shift);
            shift := shift + 7;
            CONTINUE WHEN byte >= 128;
            IF place IS NULL THEN
                term := term + number;
                place := 0;
                EXIT WHEN term > wanted;
            ELSE
                place := place + (number >> 1);
                IF term = wanted THEN
                    holders := holders || (SELECT spoor_data.cell(substr(blocks, 8 * place::int + 1, 8), 0, 8, 1, 0, 1) FROM spoor_data.log_index_runs WHERE id = run);
                END IF;
                IF number & 1 = 0 THEN place := NULL; END IF;
            END IF;
            number := 0; shift := 0;
        END LOOP;
    END LOOP;
    RETURN holders;
END $$;

-- The lines of one trace, through the index. Block 0 is the first format's rows.
CREATE FUNCTION spoor.trace_logs(id text) RETURNS SETOF spoor.log_records
LANGUAGE plpgsql STABLE STRICT SET jit = off AS $$
DECLARE
    wanted text;
BEGIN
    -- Jaeger and Zipkin show ids without their leading zeros.
    FOREACH wanted IN ARRAY ARRAY[spoor.trace_id(id), CASE WHEN id ~* '^[0-9a-f]{1,31}$' THEN lpad(lower(id), 32, '0') END] LOOP
        EXIT WHEN wanted IS NULL;
        RETURN QUERY EXECUTE 'SELECT * FROM spoor.log_records WHERE block_id = ANY ($1) AND trace_id = $2 ORDER BY time_ns'
            USING spoor.trace_log_blocks(wanted) || 0::bigint, wanted;
        EXIT WHEN FOUND;
    END LOOP;
END $$;

-- A service is its name, group and environment; durations are kept to 2%; and SQL sees what a request is.

ALTER TABLE spoor_data.metric_entities
    ADD grp text NOT NULL DEFAULT '', ADD environment text NOT NULL DEFAULT '',
    ADD dest_grp text NOT NULL DEFAULT '', ADD dest_environment text NOT NULL DEFAULT '';

ALTER TABLE spoor_data.slow_statements
    ADD grp text NOT NULL DEFAULT '', ADD environment text NOT NULL DEFAULT '',
    ADD machine text NOT NULL DEFAULT '', ADD is_inner boolean NOT NULL DEFAULT false;

ALTER TABLE spoor_data.metric_definitions ADD precise boolean NOT NULL DEFAULT false;

-- Every service that was seen at an address, so that one with several is known to be ambiguous.
CREATE TABLE spoor_data.address_aliases (
    -- A hash of the caller's environment and the service.
    service_key        bigint NOT NULL,
    seen               timestamptz NOT NULL,
    proven             boolean NOT NULL,
    address            text NOT NULL,
    caller_environment text NOT NULL,
    service            text NOT NULL,
    grp                text NOT NULL,
    environment        text NOT NULL,
    instance           text NOT NULL,
    PRIMARY KEY (address, service_key, proven)
);
-- Only the last service was kept, which proves nothing of the others.
INSERT INTO spoor_data.address_aliases SELECT 0, seen, false, address, '', service, '', '', instance FROM spoor_data.metric_aliases;
DROP TABLE spoor_data.metric_aliases;

-- The lower edge in nanoseconds of a bucket of durations; internal/metrics/cell/durations.go describes them.
CREATE FUNCTION spoor_data.duration_edge(bucket bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN bucket <= 0 THEN 0 WHEN bucket > 1000 THEN (bucket - 951) * 10000000
    ELSE (10::numeric ^ ((bucket - 1) / 175 + 1))::bigint * CASE
        WHEN (bucket - 1) % 175 < 75 THEN 100 + 2 * ((bucket - 1) % 175)
        WHEN (bucket - 1) % 175 < 125 THEN 5 * ((bucket - 1) % 175) - 125
        ELSE 10 * ((bucket - 1) % 175) - 750 END END;

-- The lower edge of the bucket that holds a duration.
CREATE FUNCTION spoor_data.duration_floor(ns bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN ns < 1000 THEN 0 WHEN ns >= 500000000 AND ns < 100000000000 THEN ns - ns % 10000000
    ELSE ns - ns % ((10::numeric ^ (length(ns::text) - 3))::bigint
        * CASE WHEN ns >= 100000000000 THEN 1 WHEN ns::text < '250' COLLATE "C" THEN 2 WHEN ns::text < '500' COLLATE "C" THEN 5 ELSE 10 END) END;

-- Decodes one element of cells; internal/metrics/cell/codec.go describes the format. Durations come out in the
-- units of the cells that have none, but with fractions: the total in milliseconds, and buckets in tens of them.
-- It reads no table, and has its owner's rights only to name the two functions above for any reader of the views.
CREATE FUNCTION spoor_data.decode_cells(entities bigint[], data bytea)
RETURNS TABLE (entity bigint, durations boolean, calls bigint, timed bigint, misses bigint, total numeric, slowness bigint, peak bigint, buckets numeric[])
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10000 ROWS 20 SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    numbers bigint[] := '{}';
    number bigint := 0;
    shift int := 0;
    byte bigint;
    i int := 1;
    place int := 0;
    header bigint;
    extras bigint;
    summed bigint;
    bucket bigint;
    held bigint;
    remaining bigint;
BEGIN
    durations := substr(data, 1, 2) = decode('0100', 'hex');
    FOR j IN 2 * durations::int .. length(data) - 1 LOOP
        byte := get_byte(data, j);
        number := number | ((byte & 127) << shift);
        IF byte < 128 THEN
            numbers := array_append(numbers, number);
            number := 0;
            shift := 0;
        ELSE
            shift := shift + 7;
        END IF;
    END LOOP;
    WHILE i <= cardinality(numbers) LOOP
        header := numbers[i];
        place := place + 1 + (header >> 4);
        entity := entities[place];
        calls := 1; misses := 0; extras := 0; peak := NULL; buckets := '{}';
        IF header & 1 <> 0 THEN i := i + 1; calls := numbers[i]; END IF;
        IF header & 2 <> 0 THEN i := i + 1; misses := numbers[i]; END IF;
        i := i + 1;
        summed := CASE WHEN durations THEN (numbers[i] >> 2) * (ARRAY[1, 1000, 1000000, 1000000000])[(numbers[i] & 3) + 1] ELSE numbers[i] END;
        total := CASE WHEN durations THEN summed * 0.000001 ELSE summed END;
        timed := calls;
        IF header & 4 <> 0 THEN i := i + 1; extras := numbers[i]; END IF;
        IF extras & 1 <> 0 THEN
            i := i + 1;
            IF durations THEN timed := calls - numbers[i]; ELSE peak := numbers[i]; END IF;
        END IF;
        slowness := extras >> 2;
        IF header & 8 <> 0 THEN
            bucket := 0;
            -- A correction says how many buckets it has.
            IF extras & 2 <> 0 THEN i := i + 1; remaining := numbers[i]; ELSE remaining := timed; END IF;
            WHILE remaining > 0 LOOP
                i := i + 1;
                bucket := bucket + (numbers[i] >> 1);
                held := 1;
                IF numbers[i] & 1 <> 0 THEN i := i + 1; held := numbers[i]; END IF;
                buckets := array_cat(buckets, ARRAY[[CASE WHEN durations THEN spoor_data.duration_edge(bucket) * 0.0000001 ELSE bucket END, held]]);
                remaining := remaining - CASE WHEN extras & 2 <> 0 THEN 1 ELSE held END;
            END LOOP;
        ELSIF extras & 2 = 0 THEN
            buckets := ARRAY[[CASE WHEN durations THEN spoor_data.duration_floor(summed / timed) * 0.0000001 ELSE summed / timed / 10 END, timed]];
        END IF;
        i := i + 1;
        RETURN NEXT;
    END LOOP;
END $$;
GRANT EXECUTE ON FUNCTION spoor_data.decode_cells TO PUBLIC;

-- The formulas are those of internal/metrics/oal/metric.go. Conditions on apart, name and time apply before decoding.
-- Each value comes twice: for the bare name, and apart by group and environment.
CREATE OR REPLACE VIEW spoor_data.metric_values AS
SELECT s.minutes, s.name,
    (ARRAY['all', 'service', 'instance', 'endpoint', 'service_relation', 'instance_relation', 'endpoint_relation'])[s.scope + 1] AS scope,
    s.entity, s.service, s.time, v.value::float8 AS value, v.percentile, v.bucket,
    s.apart, s.grp, s.environment, s.dest_grp, s.dest_environment
FROM (
    SELECT r.minutes, d.name, d.scope, d.formula, d.scale, d.step, d.parameter, d.bins,
        CASE e.scope
            WHEN 0 THEN 'all'
            WHEN 1 THEN e.service
            WHEN 2 THEN e.member || ' of ' || e.service
            WHEN 3 THEN e.member || ' in ' || e.service
            WHEN 4 THEN e.service || ' to ' || e.dest_service
            WHEN 5 THEN e.member || ' of ' || e.service || ' to ' || e.dest_member || ' of ' || e.dest_service
            ELSE e.member || ' in ' || e.service || ' to ' || e.dest_member || ' in ' || e.dest_service
        END AS entity, e.service,
        r.at + slot.number * r.minutes * interval '1 minute' AS time,
        d.precise, a.apart,
        CASE WHEN a.apart THEN e.grp END AS grp, CASE WHEN a.apart THEN e.environment END AS environment,
        CASE WHEN a.apart THEN e.dest_grp END AS dest_grp, CASE WHEN a.apart THEN e.dest_environment END AS dest_environment,
        sum(c.calls) AS calls, sum(c.timed) AS timed, sum(c.calls - c.misses) AS hits, sum(c.total) AS total, sum(c.slowness) AS slowness,
        bool_or(c.durations) AS durations, max(c.peak)::numeric AS peak, jsonb_agg(c.buckets) FILTER (WHERE d.step > 0) AS buckets
    FROM spoor_data.metric_definitions d
    JOIN (
        SELECT 1 AS minutes, at, stream, entities, slots, cells FROM spoor_data.minute_metrics
        UNION ALL
        SELECT 60, at, stream, entities, slots, cells FROM spoor_data.hour_metrics
    ) r ON r.stream = d.stream
    CROSS JOIN LATERAL unnest(r.slots, r.cells) AS slot (number, data)
    CROSS JOIN LATERAL spoor_data.decode_cells(r.entities, slot.data) c
    JOIN spoor_data.metric_entities e ON e.id = c.entity
    CROSS JOIN unnest(ARRAY[false, true]) AS a (apart)
    GROUP BY 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17
    HAVING sum(c.calls) > 0
) s
CROSS JOIN LATERAL (SELECT div(s.total * 1000000, nullif(s.timed, 0)) AS ns) mean
CROSS JOIN LATERAL (
    SELECT NULL::int AS percentile, NULL::bigint AS bucket, CASE s.formula
        WHEN 'long_avg' THEN CASE WHEN s.precise AND s.durations
            THEN trunc(mean.ns * 0.000001, greatest(9 - length(mean.ns::text), 0)) ELSE div(s.total, s.timed * s.scale) END
        WHEN 'double_avg' THEN s.total / s.timed / s.scale
        WHEN 'cpm' THEN s.calls / s.minutes
        WHEN 'count' THEN s.calls
        WHEN 'sum' THEN trunc(s.total) / s.scale
        WHEN 'max' THEN s.peak / s.scale
        WHEN 'min' THEN -s.peak / s.scale
        WHEN 'percent' THEN div(s.hits * 10000, s.calls) / s.scale
        WHEN 'rate' THEN coalesce(div(s.total * 10000, nullif(s.hits, 0)), 0)
        WHEN 'apdex' THEN div((2 * s.hits - s.slowness) * 5000, s.calls)
    END AS value
    WHERE s.step = 0 AND (s.timed > 0 OR s.formula NOT IN ('long_avg', 'double_avg', 'sum'))
    UNION ALL
    SELECT percentile, bucket / s.scale, CASE WHEN bucket IS NOT NULL OR s.precise THEN value ELSE div(value, s.step) * s.step / s.scale END
    FROM spoor_data.metric_spread(s.formula, s.buckets, s.timed, s.step, s.parameter, s.bins)
    WHERE s.step > 0 AND s.timed > 0
) v;
DROP FUNCTION spoor_data.metric_cells;

CREATE OR REPLACE VIEW spoor.metrics AS
SELECT name, scope, entity, service, time, value, percentile, bucket FROM spoor_data.metric_values WHERE minutes = 1 AND NOT apart;

CREATE OR REPLACE VIEW spoor.metrics_hourly AS
SELECT name, scope, entity, service, time, value, percentile, bucket FROM spoor_data.metric_values WHERE minutes = 60 AND NOT apart;

CREATE VIEW spoor.metrics_by_environment AS
SELECT name, scope, entity, service, time, value, percentile, bucket,
    grp AS service_group, environment, dest_grp AS callee_group, dest_environment AS callee_environment
FROM spoor_data.metric_values WHERE minutes = 1 AND apart;

CREATE VIEW spoor.metrics_hourly_by_environment AS
SELECT name, scope, entity, service, time, value, percentile, bucket,
    grp AS service_group, environment, dest_grp AS callee_group, dest_environment AS callee_environment
FROM spoor_data.metric_values WHERE minutes = 60 AND apart;

COMMENT ON VIEW spoor.metrics_by_environment IS 'As spoor.metrics, with services of one name apart by group and environment.';
COMMENT ON VIEW spoor.metrics_hourly_by_environment IS 'As spoor.metrics_by_environment, by the hour and kept longer.';

CREATE OR REPLACE VIEW spoor.spans AS
    SELECT trace_id, span_id, parent_span_id, service_name AS service, instance, name, type, kind,
        spoor_data.from_nanoseconds(start_ns) AS start_time, start_ns, duration_ns,
        status = 2 AS error, CASE status WHEN 1 THEN 'ok' WHEN 2 THEN 'error' ELSE 'unset' END AS status, status_message,
        attributes, resource, scope, events, links, trace_state, flags,
        id AS block_id, at AS block_start, spoor_data.from_nanoseconds(start_max) AS block_end,
        type = 'S' OR type = 'E' AND kind NOT IN ('client', 'producer') AS request,
        CASE WHEN type = 'S' OR type = 'E' AND kind NOT IN ('client', 'producer') THEN coalesce(attributes ->> 'spoor.endpoint', name) END AS endpoint,
        coalesce(resource ->> 'service.namespace', '') AS service_group,
        coalesce(nullif(resource ->> 'deployment.environment.name', ''), resource ->> 'deployment.environment', '') AS environment
    FROM spoor_data.span_rows;

-- OAL's labelCount and labelAvg. Each label of an entity is an entity of its own, with the same name.

ALTER TABLE spoor_data.metric_entities ADD label text NOT NULL DEFAULT '';
ALTER TABLE spoor_data.metric_definitions ADD labelled boolean NOT NULL DEFAULT false;

-- As in 0006, with the label.
CREATE OR REPLACE VIEW spoor_data.metric_values AS
SELECT s.minutes, s.name,
    (ARRAY['all', 'service', 'instance', 'endpoint', 'service_relation', 'instance_relation', 'endpoint_relation'])[s.scope + 1] AS scope,
    s.entity, s.service, s.time, v.value::float8 AS value, v.percentile, v.bucket,
    s.apart, s.grp, s.environment, s.dest_grp, s.dest_environment, nullif(s.label, '') AS label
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
        CASE WHEN a.apart THEN e.dest_grp END AS dest_grp, CASE WHEN a.apart THEN e.dest_environment END AS dest_environment, e.label,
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
    GROUP BY 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18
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

CREATE OR REPLACE VIEW spoor.metrics AS
SELECT name, scope, entity, service, time, value, percentile, bucket, label FROM spoor_data.metric_values WHERE minutes = 1 AND NOT apart;

CREATE OR REPLACE VIEW spoor.metrics_hourly AS
SELECT name, scope, entity, service, time, value, percentile, bucket, label FROM spoor_data.metric_values WHERE minutes = 60 AND NOT apart;

CREATE OR REPLACE VIEW spoor.metrics_by_environment AS
SELECT name, scope, entity, service, time, value, percentile, bucket,
    grp AS service_group, environment, dest_grp AS callee_group, dest_environment AS callee_environment, label
FROM spoor_data.metric_values WHERE minutes = 1 AND apart;

CREATE OR REPLACE VIEW spoor.metrics_hourly_by_environment AS
SELECT name, scope, entity, service, time, value, percentile, bucket,
    grp AS service_group, environment, dest_grp AS callee_group, dest_environment AS callee_environment, label
FROM spoor_data.metric_values WHERE minutes = 60 AND apart;

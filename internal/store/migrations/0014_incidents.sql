-- Mutes, and incidents: alarms that overlap in time and are joined on the map.

-- An empty field selects everything.
CREATE TABLE spoor_data.mutes (
    id          uuid PRIMARY KEY,
    created     timestamptz NOT NULL,
    until       timestamptz NOT NULL,
    service     text NOT NULL,
    grp         text NOT NULL,
    environment text NOT NULL,
    rule        text NOT NULL,
    tag         text NOT NULL,
    reason      text NOT NULL
);

CREATE TABLE spoor_data.incidents (
    id          uuid PRIMARY KEY,
    -- The first bad minute, and the first firing.
    since       timestamptz NOT NULL,
    started     timestamptz NOT NULL,
    ended       timestamptz,
    merged_into uuid,
    causes      jsonb NOT NULL,
    explained   timestamptz,
    -- JSON, kept while it is open: its alarms, and what each hook was told.
    state       bytea COMPRESSION lz4
);
CREATE INDEX ON spoor_data.incidents (ended);

ALTER TABLE spoor_data.alarms
    -- NULL in alarms that ended in the first format.
    ADD incident_id uuid,
    -- The mute that kept the last firing from the hooks.
    ADD mute jsonb,
    -- How many minutes of the window breached at the last firing.
    ADD bad_minutes int NOT NULL DEFAULT 0;
CREATE INDEX ON spoor_data.alarms (incident_id);

ALTER TABLE spoor_data.alarm_deliveries ALTER alarm_id DROP NOT NULL, ADD incident_id uuid;
CREATE INDEX ON spoor_data.alarm_deliveries (incident_id, id) WHERE incident_id IS NOT NULL;

CREATE OR REPLACE VIEW spoor.alarms AS
SELECT id, rule, scope, name AS entity, service, instance, endpoint, message,
    (SELECT coalesce(jsonb_object_agg(tag ->> 'key', tag -> 'value'), '{}') FROM jsonb_array_elements(tags) AS tag) AS tags,
    CASE WHEN ended IS NULL THEN 'firing' ELSE 'recovered' END AS state,
    started, last_fired, ended AS recovered, ending, expression, threshold, series AS metric_values, examples,
    coalesce(subject ->> 'Group', '') AS service_group, coalesce(subject ->> 'Environment', '') AS environment,
    incident_id, mute IS NOT NULL AS muted
FROM spoor_data.alarms AS a
CROSS JOIN LATERAL (
    SELECT a.entity -> CASE WHEN scope LIKE '%RELATION' AND a.entity #> '{Dest,Virtual}' = 'false' THEN 'Dest' ELSE 'Source' END AS subject
) AS s;

CREATE VIEW spoor.incidents AS
SELECT id, CASE WHEN ended IS NULL THEN 'firing' ELSE 'recovered' END AS state, since, started, ended AS recovered,
    ARRAY(SELECT DISTINCT service FROM spoor_data.alarms WHERE incident_id = i.id ORDER BY 1) AS services,
    causes -> 0 ->> 'service' AS cause_service, causes -> 0 ->> 'summary' AS cause, causes
FROM spoor_data.incidents AS i WHERE merged_into IS NULL;

-- Meter points go many to a row. spoor_data.meter_points is no longer written, and is read until it has expired.

-- A hash of the series' resource, by which its points are found in the inbox.
ALTER TABLE spoor_data.meter_series ADD source bigint;

-- One series' points of the half hour that begins with at. Package meterstore has their format.
CREATE TABLE spoor_data.meter_chunks (
    series bigint NOT NULL,
    at     timestamptz NOT NULL,
    count  int NOT NULL,
    points bytea COMPRESSION lz4 NOT NULL,
    PRIMARY KEY (series, at)
) PARTITION BY RANGE (at);

-- Points of one request, resource and half hour, until they are merged into chunks. A row has a range of the series' ids.
CREATE TABLE spoor_data.meter_inbox (
    source       bigint NOT NULL,
    at           timestamptz NOT NULL,
    first_series bigint NOT NULL,
    last_series  bigint NOT NULL,
    added_at     timestamptz NOT NULL,
    -- Seconds from at to the latest point.
    latest       int NOT NULL,
    -- The series of each point.
    series       bigint[] COMPRESSION lz4 NOT NULL,
    points       bytea COMPRESSION lz4 NOT NULL
) WITH (toast_tuple_target = 8160);
ALTER TABLE spoor_data.meter_inbox ALTER series SET STORAGE MAIN, ALTER points SET STORAGE MAIN;
CREATE INDEX ON spoor_data.meter_inbox (source, first_series, last_series);

CREATE FUNCTION spoor_data.unpack_points(points bytea)
RETURNS TABLE (n int, is_delta boolean, micros float8, value float8, total float8, bounds float8[], amounts float8[])
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    slots float8[] := '{0}';
    place int := 5;
    slot int;
    shape int := 0;
    code bigint;
    shift int;
    run int := 0;
BEGIN
    n := 0;
    micros := 0;
    points := points || ''::bytea; -- decompresses it once
    WHILE place < length(points) OR run > 0 LOOP
        slot := 1;
        WHILE slot <= 4 + shape / 8 * 2 LOOP
            IF slot < 4 OR slot = 4 AND shape & 2 > 0 OR slot > 4 AND (slot % 2 = 0 OR shape & 4 > 0) THEN
                code := run;
                shift := 0;
                WHILE run = 0 LOOP
                    code := code | ((get_byte(points, place) & 127)::bigint << shift);
                    shift := shift + 7;
                    place := place + 1;
                    EXIT WHEN get_byte(points, place - 1) < 128;
                END LOOP;
                IF code BETWEEN 1 AND 15 THEN
                    slots[slot] := coalesce(slots[slot], 0);
                    run := code - 1;
                ELSIF code = 0 THEN
                    code := ('x' || encode(substr(points, place + 1, 8), 'hex'))::bit(64)::bigint;
                    place := place + 8;
                    shift := code >> 52 & 2047;
                    slots[slot] := CASE WHEN code < 0 THEN -1 ELSE 1 END * CASE
                        WHEN shift < 2047 THEN ((code & 4503599627370495) / 2::float8 ^ 52 + least(shift, 1)) * 2::float8 ^ (greatest(shift, 1) - 1023)
                        WHEN code & 4503599627370495 = 0 THEN 'Infinity'::float8 ELSE 'NaN' END;
                ELSE
                    slots[slot] := CASE WHEN abs(slots[slot]) <= 2::float8 ^ 52 AND slots[slot] = trunc(slots[slot]) THEN slots[slot] ELSE 0 END
                        + (((code - 16) >> 1) # -(code & 1));
                END IF;
                shape := slots[1];
            END IF;
            slot := slot + 1;
        END LOOP;
        n := n + 1;
        is_delta := shape & 1 > 0;
        micros := micros + slots[2];
        value := slots[3];
        total := CASE WHEN shape & 2 > 0 THEN slots[4] END;
        bounds := NULL;
        amounts := NULL;
        FOR bucket IN 1 .. shape / 8 LOOP
            bounds := bounds || slots[3 + 2 * bucket];
            amounts := amounts || slots[4 + 2 * bucket];
        END LOOP;
        RETURN NEXT;
    END LOOP;
END $$;

-- Every point, as meter_points had it: the latest sample of a minute, or each sample of a delta.
CREATE VIEW spoor_data.meter_samples AS
SELECT DISTINCT ON (series, at) series, at, value, total, bounds, amounts
FROM (
    SELECT series, at, sampled, '-infinity'::timestamptz AS added_at, value, total, bounds, amounts FROM spoor_data.meter_points
    UNION ALL
    SELECT coalesce(series[n], series[1]), at + (micros::bigint - sampled) * interval '1 microsecond',
        CASE WHEN is_delta AND value = 0 THEN -1 ELSE sampled END, added_at, value, total, bounds, amounts
    FROM (
        SELECT ARRAY[series] AS series, at, 'epoch'::timestamptz AS added_at, points FROM spoor_data.meter_chunks
        UNION ALL
        SELECT series, at, added_at, points FROM spoor_data.meter_inbox
    ) packed, spoor_data.unpack_points(points), LATERAL (SELECT CASE WHEN is_delta THEN 0 ELSE micros::int % 60000000 END) minute (sampled)
) samples
ORDER BY series, at, sampled DESC, added_at DESC;

-- No query compares packed bytes, but ANALYZE would sort them every minute and keep a hundred of each in pg_statistic: some 6 MB in all.
CREATE FUNCTION spoor_data.skip_statistics_of_bytes(target regclass) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    packed name;
BEGIN
    FOR packed IN SELECT attname FROM pg_attribute WHERE attrelid = target AND atttypid = 'bytea'::regtype AND NOT attisdropped LOOP
        EXECUTE format('ALTER TABLE %s ALTER COLUMN %I SET STATISTICS 0', target, packed);
    END LOOP;
END $$;

-- Full blocks are too long for ANALYZE to look at, and may lie on Citus's workers.
SELECT spoor_data.skip_statistics_of_bytes(oid) FROM pg_class
WHERE relnamespace = 'spoor_data'::regnamespace AND relkind IN ('r', 'p') AND NOT relispartition AND relname NOT LIKE 'span\_blocks%';

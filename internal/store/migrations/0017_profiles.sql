-- Profiling tasks and their results. "at" is the task's creation in every table, so all of a task expires together.

CREATE TABLE spoor_data.profile_tasks (
    at        timestamptz NOT NULL,
    id        uuid NOT NULL,
    service   text NOT NULL,
    operation text NOT NULL,
    spec      jsonb NOT NULL,
    problem   text NOT NULL DEFAULT '',
    PRIMARY KEY (id, at)
) PARTITION BY RANGE (at);

-- An instance that has been told of a task.
CREATE TABLE spoor_data.profile_runs (
    at       timestamptz NOT NULL,
    task     uuid NOT NULL,
    instance text NOT NULL,
    notified timestamptz NOT NULL,
    ended    timestamptz,
    problem  text NOT NULL DEFAULT '',
    PRIMARY KEY (task, at, instance)
) PARTITION BY RANGE (at);

CREATE TABLE spoor_data.profile_stacks (
    at     timestamptz NOT NULL,
    task   uuid NOT NULL,
    -- A hash of the frames, which have a line each, the outermost first.
    id     bigint NOT NULL,
    frames text COMPRESSION lz4 NOT NULL,
    PRIMARY KEY (task, at, id)
) PARTITION BY RANGE (at);

CREATE TABLE spoor_data.profile_snapshots (
    at       timestamptz NOT NULL,
    task     uuid NOT NULL,
    taken    timestamptz NOT NULL,
    stack    bigint NOT NULL,
    sequence int NOT NULL,
    segment  text NOT NULL,
    PRIMARY KEY (task, at, segment, sequence)
) PARTITION BY RANGE (at);

CREATE TABLE spoor_data.profile_files (
    at       timestamptz NOT NULL,
    task     uuid NOT NULL,
    -- A hash of the instance and the content.
    id       bigint NOT NULL,
    -- Empty in the Go agent's trace profile, which counts its samples by segment instead.
    instance text NOT NULL,
    segments jsonb COMPRESSION lz4 NOT NULL,
    -- About what it takes once parsed.
    memory   bigint NOT NULL,
    -- pprof, gzipped.
    content  bytea NOT NULL,
    PRIMARY KEY (task, at, id)
) PARTITION BY RANGE (at);

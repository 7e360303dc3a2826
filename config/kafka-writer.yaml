# The second tier of the Kafka layout: reads what gateways wrote, derives metrics, raises alarms and
# writes to PostgreSQL. Run up to one for each partition; query-only.yaml serves the web interface.
#
#   SPOOR_KAFKA_BROKERS=kafka1:9092 SPOOR_DATABASE_URL=postgres://... spoor --config kafka-writer.yaml

extensions:
  postgres:
    url: ${env:SPOOR_DATABASE_URL}
    retention: ${env:SPOOR_RETENTION:-}
    max_size: ${env:SPOOR_MAX_SIZE:-}
  config_source:
    source: ${env:SW_CONFIGURATION:-}
    store: postgres

receivers:
  kafka: &kafka
    brokers: ${env:SPOOR_KAFKA_BROKERS:-127.0.0.1:9092}
    group_id: spoor-writers
    initial_offset: earliest
    # An offset moves only once PostgreSQL has committed the record, or it can never be stored.
    message_marking: {after: true, on_error: false, on_permanent_error: true}
    error_backoff: {enabled: true, initial_interval: 200ms, max_interval: 5s, multiplier: 2, max_elapsed_time: 0}
    # Records are small, so many must be under way to share a commit.
    partition_processing:
      independent: true
      max_in_flight: {records: 256, bytes: 4194304}
    traces: {topics: [spoor-spans]}
    logs: {topics: [spoor-logs]}
    metrics: {topics: [spoor-metrics]}
  # Running totals become changes only in their order, so a partition's metrics are taken one record at a time.
  kafka/ordered:
    <<: *kafka
    partition_processing: {independent: true}

processors:
  memory_limiter:
    check_interval: 250ms
    limit_mib: ${env:SPOOR_MEMORY_MIB:-1024}
  redact:
    mask: ${env:SPOOR_REDACT:-}
  alarm:
    store: postgres
    oal: ${env:SPOOR_OAL:-}
    apdex_thresholds: ${env:SPOOR_APDEX_THRESHOLDS:-}
    slow_database: ${env:SW_SLOW_DB_THRESHOLD:-}
    slow_cache_read: ${env:SW_SLOW_CACHE_SLOW_READ_THRESHOLD:-}
    slow_cache_write: ${env:SW_SLOW_CACHE_SLOW_WRITE_THRESHOLD:-}
    sampling_policy: ${env:SPOOR_SAMPLING_POLICY:-}
    keep_failed: ${env:SW_FORCE_SAMPLE_ERROR_SEGMENT:-true}
    rules:
      settings: ${env:SPOOR_ALARM_SETTINGS:-}
      public_url: ${env:SPOOR_PUBLIC_URL:-}

exporters:
  postgres:
    store: postgres

service:
  extensions: [postgres, config_source]
  pipelines:
    traces: {receivers: [kafka], processors: [memory_limiter, redact, alarm], exporters: [postgres]}
    logs: {receivers: [kafka], processors: [memory_limiter, redact], exporters: [postgres]}
    metrics: {receivers: [kafka/ordered], processors: [memory_limiter, redact, alarm], exporters: [postgres]}
  telemetry:
    logs: {level: "${env:SPOOR_LOG_LEVEL:-info}", disable_caller: true, disable_stacktrace: true, disable_zap_resource: true}
    metrics:
      readers:
        - pull: {exporter: {prometheus: {host: "${env:SPOOR_HOST:-127.0.0.1}", port: 8888, without_type_suffix: true, without_units: true}}}

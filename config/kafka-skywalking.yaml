# Everything in one process, fed by the topics of SkyWalking agents' own Kafka reporter.
# Where the agents have a namespace, set SPOOR_KAFKA_PREFIX to it with its dash, such as "prod-".
#
#   SPOOR_KAFKA_BROKERS=kafka1:9092 spoor --config kafka-skywalking.yaml

extensions:
  postgres:
    url: ${env:SPOOR_DATABASE_URL:-}
    data_dir: ${env:SPOOR_DATA_DIR}
    retention: ${env:SPOOR_RETENTION:-}
    max_size: ${env:SPOOR_MAX_SIZE:-}
  query:
    store: postgres
    endpoint: ${env:SPOOR_HOST:-127.0.0.1}:8088
    password: ${env:SPOOR_UI_PASSWORD:-}
    redact: ${env:SPOOR_REDACT:-}
    oidc:
      issuer: ${env:SPOOR_OIDC_ISSUER:-}
      client_id: ${env:SPOOR_OIDC_CLIENT_ID:-}
      client_secret: ${env:SPOOR_OIDC_CLIENT_SECRET:-}
      admin_groups: ${env:SPOOR_OIDC_ADMIN_GROUPS:-}
      viewer_groups: ${env:SPOOR_OIDC_VIEWER_GROUPS:-}
      groups_claim: ${env:SPOOR_OIDC_GROUPS_CLAIM:-}
      scopes: ${env:SPOOR_OIDC_SCOPES:-}
      public_url: ${env:SPOOR_PUBLIC_URL:-}
    uav_networks: ${env:SPOOR_UAV_NETWORKS:-}
    graphql:
      timezone: ${env:SPOOR_GRAPHQL_TIMEZONE:-}
  # The Java agent waits for all of its topics.
  kafka_topics:
    brokers: ${env:SPOOR_KAFKA_BROKERS:-127.0.0.1:9092}
    partitions: ${env:SW_KAFKA_FETCHER_PARTITIONS:-3}
    replication_factor: ${env:SW_KAFKA_FETCHER_PARTITIONS_FACTOR:-2}
    topics:
      - ${env:SPOOR_KAFKA_PREFIX:-}skywalking-segments
      - ${env:SPOOR_KAFKA_PREFIX:-}skywalking-logs
      - ${env:SPOOR_KAFKA_PREFIX:-}skywalking-logs-json
      - ${env:SPOOR_KAFKA_PREFIX:-}skywalking-managements
      - ${env:SPOOR_KAFKA_PREFIX:-}skywalking-metrics
      - ${env:SPOOR_KAFKA_PREFIX:-}skywalking-meters
      - ${env:SPOOR_KAFKA_PREFIX:-}skywalking-profilings
  skywalking_encoding/segments: {topic: segments}
  skywalking_encoding/logs: {topic: logs}
  skywalking_encoding/logs-json: {topic: logs-json}
  skywalking_encoding/managements: {topic: managements}
  skywalking_encoding/metrics: {topic: metrics}
  skywalking_encoding/meters: {topic: meters}
  skywalking_encoding/profilings: {topic: profilings}
  config_source:
    source: ${env:SW_CONFIGURATION:-}
    store: postgres

receivers:
  kafka/segments:
    <<: &consumer
      brokers: ${env:SPOOR_KAFKA_BROKERS:-127.0.0.1:9092}
      group_id: spoor
      initial_offset: earliest
      # How soon a topic that is made later is noticed.
      metadata: {refresh_interval: 15s}
      # An offset moves only once PostgreSQL has committed the record, or it can never be stored.
      message_marking: {after: true, on_error: false, on_permanent_error: true}
      error_backoff: {enabled: true, initial_interval: 200ms, max_interval: 5s, multiplier: 2, max_elapsed_time: 0}
      # Records are small, so many must be under way to share a commit.
      partition_processing:
        independent: true
        max_in_flight: {records: 256, bytes: 4194304}
    traces: {topics: ["${env:SPOOR_KAFKA_PREFIX:-}skywalking-segments"], encoding: skywalking_encoding/segments}
  kafka/logs:
    <<: *consumer
    logs: {topics: ["${env:SPOOR_KAFKA_PREFIX:-}skywalking-logs"], encoding: skywalking_encoding/logs}
  kafka/logs-json:
    <<: *consumer
    logs: {topics: ["${env:SPOOR_KAFKA_PREFIX:-}skywalking-logs-json"], encoding: skywalking_encoding/logs-json}
  kafka/managements:
    <<: *consumer
    logs: {topics: ["${env:SPOOR_KAFKA_PREFIX:-}skywalking-managements"], encoding: skywalking_encoding/managements}
  kafka/metrics:
    <<: *consumer
    metrics: {topics: ["${env:SPOOR_KAFKA_PREFIX:-}skywalking-metrics"], encoding: skywalking_encoding/metrics}
  kafka/meters:
    <<: *consumer
    metrics: {topics: ["${env:SPOOR_KAFKA_PREFIX:-}skywalking-meters"], encoding: skywalking_encoding/meters}
  kafka/profilings:
    <<: *consumer
    logs: {topics: ["${env:SPOOR_KAFKA_PREFIX:-}skywalking-profilings"], encoding: skywalking_encoding/profilings}

processors:
  memory_limiter:
    check_interval: 250ms
    limit_mib: ${env:SPOOR_MEMORY_MIB:-1024}
  redact:
    mask: ${env:SPOOR_REDACT:-}
  normalize:
    grouping: ${env:SPOOR_GROUPING:-}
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
  extensions:
    - postgres
    - query
    - config_source
    - kafka_topics
    - skywalking_encoding/segments
    - skywalking_encoding/logs
    - skywalking_encoding/logs-json
    - skywalking_encoding/managements
    - skywalking_encoding/metrics
    - skywalking_encoding/meters
    - skywalking_encoding/profilings
  pipelines:
    traces: {receivers: [kafka/segments], processors: [memory_limiter, redact, normalize, alarm], exporters: [postgres]}
    logs: {receivers: [kafka/logs, kafka/logs-json, kafka/managements, kafka/profilings], processors: [memory_limiter, redact, normalize], exporters: [postgres]}
    metrics: {receivers: [kafka/metrics, kafka/meters], processors: [memory_limiter, redact, alarm], exporters: [postgres]}
  telemetry:
    logs: {level: "${env:SPOOR_LOG_LEVEL:-info}", disable_caller: true, disable_stacktrace: true, disable_zap_resource: true}
    metrics:
      readers:
        - pull: {exporter: {prometheus: {host: "${env:SPOOR_HOST:-127.0.0.1}", port: 8888, without_type_suffix: true, without_units: true}}}

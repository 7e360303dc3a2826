# Everything in one process, keeping only the traces that failed or were slow, and a share of the rest.
# Metrics, the map and alarms still come from all traffic, since "alarm" stands before the sampler.
#
# Spans are acknowledged while they wait for the decision, so kill -9 loses up to decision_wait of them.
#
#   SPOOR_SAMPLE_PERCENT=10 spoor --config tail-sampling.yaml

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
      open: ${env:SPOOR_GRAPHQL_OPEN:-false}
  token:
    token: ${env:SPOOR_TOKEN:-}
  admission:
    memory_mib: ${env:SPOOR_MEMORY_MIB:-1024}
  file_storage:
    directory: ${env:SPOOR_DATA_DIR}/spool
    create_directory: true
    directory_permissions: "0700"
    fsync: true
    compaction:
      directory: ${env:SPOOR_DATA_DIR}/spool
      on_rebound: true
      cleanup_on_start: true
  config_source:
    source: ${env:SW_CONFIGURATION:-}
    store: postgres

receivers:
  otlp:
    protocols:
      grpc:
        endpoint: ${env:SPOOR_HOST:-127.0.0.1}:4317
        auth: {authenticator: token}
        middlewares: [{id: admission}]
        max_recv_msg_size_mib: 16
      http:
        endpoint: ${env:SPOOR_HOST:-127.0.0.1}:4318
        auth: {authenticator: token}
        middlewares: [{id: admission}]
        max_request_body_size: 16777216
        read_timeout: 1m
        cors:
          allowed_origins: ${env:SPOOR_BROWSER_ORIGINS:-}
          allowed_headers: ["*"]
          exposed_headers: [Retry-After]
          max_age: 7200
  skywalking:
    protocols:
      grpc:
        endpoint: ${env:SPOOR_HOST:-127.0.0.1}:11800
      http:
        endpoint: ${env:SPOOR_HOST:-127.0.0.1}:12800
        cors:
          allowed_origins: ${env:SPOOR_BROWSER_ORIGINS:-}
    token: ${env:SPOOR_TOKEN:-}
    trusted_networks: ${env:SPOOR_TRUSTED_NETWORKS:-}
    agent_settings: ${env:SPOOR_AGENT_SETTINGS:-}
    storage: file_storage
  uav:
    http:
      endpoint: ${env:SPOOR_HOST:-127.0.0.1}:12900
      auth: {authenticator: token}
      middlewares: [{id: admission}]
    directory: ${env:SPOOR_UAV_DIR:-}
    encoding: ${env:SPOOR_UAV_ENCODING:-utf-8}
    storage: file_storage
  uav/mq:
    rocketmq:
      host: ${env:SPOOR_HOST:-127.0.0.1}
      port: ${env:SPOOR_UAV_MQ_PORT:-0}
      networks: ${env:SPOOR_UAV_NETWORKS:-}
      advertised_address: ${env:SPOOR_UAV_MQ_ADDRESS:-}
      admission: admission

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
  tail_sampling:
    decision_wait: 10s
    # Must hold decision_wait of traffic, or the oldest traces are dropped undecided.
    num_traces: 100000
    # Late spans follow their trace's decision.
    decision_cache: {sampled_cache_size: 100000, non_sampled_cache_size: 500000}
    policies:
      - name: failed
        type: status_code
        status_code: {status_codes: [ERROR]}
      - name: slow
        type: latency
        latency: {threshold_ms: 1000}
      - name: the rest
        type: probabilistic
        probabilistic:
          sampling_percentage: ${env:SPOOR_SAMPLE_PERCENT:-10}

exporters:
  postgres:
    store: postgres
  postgres/spooled:
    store: postgres
    spool:
      storage: file_storage

service:
  extensions: [postgres, query, token, admission, file_storage, config_source]
  pipelines:
    # One pipeline, so that a trace across protocols gets one decision. The sampler never sends twice, hence the spool.
    traces: {receivers: [otlp, uav, uav/mq, skywalking], processors: [memory_limiter, redact, normalize, alarm, tail_sampling], exporters: [postgres/spooled]}
    logs: {receivers: [otlp, uav], processors: [memory_limiter, redact, normalize], exporters: [postgres]}
    metrics: {receivers: [otlp], processors: [memory_limiter, redact, alarm], exporters: [postgres]}
    logs/skywalking: {receivers: [skywalking, uav/mq], processors: [memory_limiter, redact, normalize], exporters: [postgres/spooled]}
    metrics/skywalking: {receivers: [skywalking], processors: [memory_limiter, redact, alarm], exporters: [postgres/spooled]}
  telemetry:
    logs: {level: "${env:SPOOR_LOG_LEVEL:-info}", disable_caller: true, disable_stacktrace: true, disable_zap_resource: true}
    metrics:
      readers:
        - pull: {exporter: {prometheus: {host: "${env:SPOOR_HOST:-127.0.0.1}", port: 8888, without_type_suffix: true, without_units: true}}}

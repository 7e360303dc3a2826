# Spoor's built-in configuration: everything in one process.
#
# To change a key:     spoor --set extensions.query.timeout=1m
# To start from this:  spoor config > spoor.yaml && spoor --config spoor.yaml
#
# Every port listens on SPOOR_HOST. Before opening them up (SPOOR_HOST=0.0.0.0), set SPOOR_TOKEN
# and SPOOR_UI_PASSWORD. SPOOR_DATA_DIR is a per-user folder unless set; a collector built with
# ocb has no such default and must be given one.

extensions:
  postgres:
    # Empty: a private PostgreSQL runs under data_dir.
    url: ${env:SPOOR_DATABASE_URL:-}
    data_dir: ${env:SPOOR_DATA_DIR}
    # How long spans and logs are kept. Empty: as is stored in the database, at first 7 days.
    retention: ${env:SPOOR_RETENTION:-}
    # The oldest data goes early when the tables outgrow this, for example 50GiB. 0: no budget. Empty: as is stored.
    max_size: ${env:SPOOR_MAX_SIZE:-}

  # The web interface, /api/v1, /jaeger/api and /healthz.
  query:
    store: postgres
    endpoint: ${env:SPOOR_HOST:-127.0.0.1}:8088
    # For the user "admin". Empty: no password.
    password: ${env:SPOOR_UI_PASSWORD:-}
    # What is masked in imported files, as for the redact processor.
    redact: ${env:SPOOR_REDACT:-}
    # Single sign-on. Empty: off. It needs one of the lists of groups.
    oidc:
      issuer: ${env:SPOOR_OIDC_ISSUER:-}
      client_id: ${env:SPOOR_OIDC_CLIENT_ID:-}
      client_secret: ${env:SPOOR_OIDC_CLIENT_SECRET:-}
      admin_groups: ${env:SPOOR_OIDC_ADMIN_GROUPS:-}
      viewer_groups: ${env:SPOOR_OIDC_VIEWER_GROUPS:-}
      groups_claim: ${env:SPOOR_OIDC_GROUPS_CLAIM:-}
      scopes: ${env:SPOOR_OIDC_SCOPES:-}
      public_url: ${env:SPOOR_PUBLIC_URL:-}
    # Addresses and ranges in which UAV's probes may be switched on and off, separated by commas. Empty: none.
    uav_networks: ${env:SPOOR_UAV_NETWORKS:-}
    graphql:
      # The zone of the times in SkyWalking's queries, such as Asia/Shanghai or +08:00. Empty: UTC.
      timezone: ${env:SPOOR_GRAPHQL_TIMEZONE:-}
      # true: with no login, everybody who can reach port 12800 may read there.
      open: ${env:SPOOR_GRAPHQL_OPEN:-false}

  # OTLP and UAV senders pass this as "Authorization: Bearer". Empty: no check.
  token:
    token: ${env:SPOOR_TOKEN:-}

  # Tells OTLP and UAV senders to try again, before their request is read, while too much is being worked on.
  admission:
    memory_mib: ${env:SPOOR_MEMORY_MIB:-1024}

  # Holds the data of SkyWalking's and UAV's agents while the database is away, and the place in each of UAV's files.
  file_storage:
    directory: ${env:SPOOR_DATA_DIR}/spool
    create_directory: true
    directory_permissions: "0700"
    fsync: true
    compaction:
      directory: ${env:SPOOR_DATA_DIR}/spool
      on_rebound: true
      cleanup_on_start: true

  # Settings from etcd, zookeeper, grpc, consul, nacos, apollo or k8s-configmap, found by OAP's variables. They win over the files below.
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
          # The sites whose pages may report, separated by commas.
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
          # The sites whose pages may report, separated by commas.
          allowed_origins: ${env:SPOOR_BROWSER_ORIGINS:-}
    # The agents' "authentication" setting. Empty: no check.
    token: ${env:SPOOR_TOKEN:-}
    # Addresses and ranges that may write over HTTP without the token, separated by commas.
    trusted_networks: ${env:SPOOR_TRUSTED_NETWORKS:-}
    # A file of settings that agents poll for, such as their sample rate.
    agent_settings: ${env:SPOOR_AGENT_SETTINGS:-}
    storage: file_storage

  uav:
    http:
      endpoint: ${env:SPOOR_HOST:-127.0.0.1}:12900
      auth: {authenticator: token}
      middlewares: [{id: admission}]
    # The folders ivc, ivcdat and applog under this one are read from their start. Empty: no files.
    directory: ${env:SPOOR_UAV_DIR:-}
    # gbk, where the applications' JVMs run with a Chinese code page.
    encoding: ${env:SPOOR_UAV_ENCODING:-utf-8}
    storage: file_storage

  # The name server and broker of UAV's monitor agents. They do not send twice, so it is in the spooled pipelines.
  uav/mq:
    rocketmq:
      host: ${env:SPOOR_HOST:-127.0.0.1}
      # RocketMQ's own is 9876. 0: off.
      port: ${env:SPOOR_UAV_MQ_PORT:-0}
      # Addresses and ranges that may send, separated by commas. There is no token. Empty: only this machine.
      networks: ${env:SPOOR_UAV_NETWORKS:-}
      # The host and port that agents reach, behind NAT or a published port. Empty: those that each connected to.
      advertised_address: ${env:SPOOR_UAV_MQ_ADDRESS:-}
      admission: admission

processors:
  # Past four fifths of this much memory, senders are told to try again later.
  memory_limiter:
    check_interval: 250ms
    limit_mib: ${env:SPOOR_MEMORY_MIB:-1024}

  redact:
    # "on" masks credentials and card numbers. A list such as "email,phone" masks those keys too. Empty: off.
    mask: ${env:SPOOR_REDACT:-}

  # Span types, ids, endpoint names and repairs.
  normalize:
    # SkyWalking's endpoint-name-grouping.yml. Empty: only ids in paths are folded.
    grouping: ${env:SPOOR_GROUPING:-}

  # Minute metrics, the service map and alarms. It goes before any sampling.
  alarm:
    store: postgres
    # A script with metrics of your own, in SkyWalking's OAL.
    oal: ${env:SPOOR_OAL:-}
    # SkyWalking's service-apdex-threshold.yml. Empty: 500 ms for every service.
    apdex_thresholds: ${env:SPOOR_APDEX_THRESHOLDS:-}
    # Milliseconds by type, such as default:200,mongodb:50. Empty: the slowest statements are listed, however quick.
    slow_database: ${env:SW_SLOW_DB_THRESHOLD:-}
    slow_cache_read: ${env:SW_SLOW_CACHE_SLOW_READ_THRESHOLD:-}
    slow_cache_write: ${env:SW_SLOW_CACHE_SLOW_WRITE_THRESHOLD:-}
    # SkyWalking's trace-sampling-policy-settings.yml. Empty: every span is stored.
    sampling_policy: ${env:SPOOR_SAMPLING_POLICY:-}
    keep_failed: ${env:SW_FORCE_SAMPLE_ERROR_SEGMENT:-true}
    rules:
      # The path or the URL of a SkyWalking alarm-settings.yml, read again as it changes.
      # Empty: the settings that were last read, or else the built-in rules. "builtin" returns to those.
      settings: ${env:SPOOR_ALARM_SETTINGS:-}
      # Where people reach the web interface, for links in notifications.
      public_url: ${env:SPOOR_PUBLIC_URL:-}

exporters:
  # Answers once the data is committed. While the database is away, senders are told to try again.
  postgres:
    store: postgres

  # SkyWalking agents never send twice, so their data waits on disk instead.
  postgres/spooled:
    store: postgres
    spool:
      storage: file_storage

service:
  extensions: [postgres, query, token, admission, file_storage, config_source]
  pipelines:
    traces:
      receivers: [otlp, uav]
      processors: [memory_limiter, redact, normalize, alarm]
      exporters: [postgres]
    logs:
      receivers: [otlp, uav]
      processors: [memory_limiter, redact, normalize]
      exporters: [postgres]
    metrics:
      receivers: [otlp]
      processors: [memory_limiter, redact, alarm]
      exporters: [postgres]
    traces/skywalking:
      receivers: [skywalking, uav/mq]
      processors: [memory_limiter, redact, normalize, alarm]
      exporters: [postgres/spooled]
    logs/skywalking:
      receivers: [skywalking, uav/mq]
      processors: [memory_limiter, redact, normalize]
      exporters: [postgres/spooled]
    metrics/skywalking:
      receivers: [skywalking]
      processors: [memory_limiter, redact, alarm]
      exporters: [postgres/spooled]
  telemetry:
    logs:
      level: ${env:SPOOR_LOG_LEVEL:-info}
      disable_caller: true
      disable_stacktrace: true
      disable_zap_resource: true
    # Spoor's own metrics, for Prometheus.
    metrics:
      readers:
        - pull:
            exporter:
              prometheus:
                host: ${env:SPOOR_HOST:-127.0.0.1}
                port: 8888
                without_scope_info: true
                without_type_suffix: true
                without_units: true

# The first tier of the Kafka layout: checks senders, normalizes, and hands the data to Kafka with all
# spans of a trace in one partition. It needs no database. kafka-writer.yaml is the second tier.
#
#   SPOOR_KAFKA_BROKERS=kafka1:9092,kafka2:9092 spoor --config kafka-gateway.yaml

extensions:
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
  # Keeps the queue's contents through a full disk.
  spool:
    storage: file_storage
  config_source:
    source: ${env:SW_CONFIGURATION:-}
    storage: file_storage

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

exporters:
  # Answers once every in-sync replica has the data. While Kafka is away, senders are told to try again.
  kafka: &kafka
    brokers: ${env:SPOOR_KAFKA_BROKERS:-127.0.0.1:9092}
    traces: {topic: spoor-spans}
    logs: {topic: spoor-logs}
    metrics: {topic: spoor-metrics}
    partition_traces_by_id: true
    # A process's running totals must all reach one writer, which turns them into changes.
    partition_metrics_by_resource_attributes: true
    producer:
      required_acks: -1
      compression: lz4
      # The topics' max.message.bytes must allow as much.
      max_message_bytes: 1000000
    sending_queue:
      # The sender waits for Kafka's answer. The queue is here to split what would not fit into one record.
      wait_for_result: true
      queue_size: 4096
      num_consumers: 64
      # Requests are never joined, so that one that is sent again makes the same records, which writers recognise.
      batch: &split {sizer: bytes, min_size: 0, max_size: 990000}
    retry_on_failure: {enabled: false}

  # SkyWalking agents never send twice, so their data goes through a queue on disk.
  kafka/queued:
    <<: *kafka
    # They report changes, so their metrics can stay in large records.
    partition_metrics_by_resource_attributes: false
    sending_queue: {storage: spool, sizer: bytes, queue_size: 1073741824, batch: *split}
    retry_on_failure: {initial_interval: 500ms, max_interval: 5s, max_elapsed_time: 0}

service:
  extensions: [token, admission, file_storage, spool, config_source]
  pipelines:
    traces: {receivers: [otlp, uav], processors: [memory_limiter, redact, normalize], exporters: [kafka]}
    logs: {receivers: [otlp, uav], processors: [memory_limiter, redact, normalize], exporters: [kafka]}
    metrics: {receivers: [otlp], processors: [memory_limiter, redact], exporters: [kafka]}
    traces/skywalking: {receivers: [skywalking, uav/mq], processors: [memory_limiter, redact, normalize], exporters: [kafka/queued]}
    logs/skywalking: {receivers: [skywalking, uav/mq], processors: [memory_limiter, redact, normalize], exporters: [kafka/queued]}
    metrics/skywalking: {receivers: [skywalking], processors: [memory_limiter, redact], exporters: [kafka/queued]}
  telemetry:
    logs: {level: "${env:SPOOR_LOG_LEVEL:-info}", disable_caller: true, disable_stacktrace: true, disable_zap_resource: true}
    metrics:
      readers:
        - pull: {exporter: {prometheus: {host: "${env:SPOOR_HOST:-127.0.0.1}", port: 8888, without_type_suffix: true, without_units: true}}}

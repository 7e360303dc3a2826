# Sends the UAV files of one host to a Spoor elsewhere. It needs no database.
#
#   SPOOR_SERVER=spoor.example.com:4317 SPOOR_TOKEN=... spoor --config uav-shipper.yaml

extensions:
  # The place in each file.
  file_storage:
    directory: ${env:SPOOR_DATA_DIR}/uav-shipper
    create_directory: true
    directory_permissions: "0700"
    fsync: true

receivers:
  uav:
    directory: ${env:SPOOR_UAV_DIR:-/data/uav}
    encoding: ${env:SPOOR_UAV_ENCODING:-utf-8}
    group: ${env:SPOOR_UAV_GROUP:-}
    storage: file_storage

processors:
  redact:
    mask: ${env:SPOOR_REDACT:-}

exporters:
  otlp_grpc:
    endpoint: ${env:SPOOR_SERVER}
    headers:
      authorization: Bearer ${env:SPOOR_TOKEN:-}
    tls:
      # Set to false where the server has TLS.
      insecure: true
    timeout: 1m
    # The files are the queue: the receiver moves on only once the server has committed a batch, and
    # offers it again until then. A queue here would acknowledge lines that a crash could still lose.
    sending_queue:
      enabled: false
    retry_on_failure:
      enabled: false

service:
  extensions: [file_storage]
  pipelines:
    traces:
      receivers: [uav]
      processors: [redact]
      exporters: [otlp_grpc]
    # Heavy lines and application logs.
    logs:
      receivers: [uav]
      processors: [redact]
      exporters: [otlp_grpc]
  telemetry:
    metrics:
      level: none
    logs:
      level: ${env:SPOOR_LOG_LEVEL:-info}
      disable_caller: true
      disable_stacktrace: true

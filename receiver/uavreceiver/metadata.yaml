type: uav
github_project: spoor-apm/spoor
scope_name: github.com/spoor-apm/spoor

status:
  class: receiver
  stability:
    beta: [traces, logs]
  disable_codecov_badge: true

attributes:
  cause:
    description: Why it was refused.
    type: string
    enum: [cross_site, malformed, memory_limit, no_pipeline, other_topic, overloaded, pipeline_failed, timed_out, too_large, too_many_requests, unauthenticated]
  protocol:
    description: The protocol in which the data came.
    type: string
    enum: [uav]

telemetry:
  metrics:
    uav_receiver_refused:
      description: Lines or requests refused, by protocol and cause.
      extended_documentation: >-
        `malformed`, `memory_limit`, `no_pipeline` and `pipeline_failed` count lines. The other causes count requests or messages, as does `malformed` when a body cannot be unpacked.
      enabled: true
      stability: beta
      unit: ""
      sum: {value_type: int, monotonic: true}
      attributes: [protocol, cause]

tests:
  config:
    http: {endpoint: "127.0.0.1:0"}
    directory: testdata

type: alarm
github_project: spoor-apm/spoor
scope_name: github.com/spoor-apm/spoor

status:
  class: processor
  stability:
    beta: [traces, metrics]
  disable_codecov_badge: true

attributes:
  call_outcome:
    name_override: outcome
    description: Whether the two sides of the call were found.
    type: string
    enum: [paired, unpaired, evicted]
  cause:
    description: The backlog filled in an outage, or the database rejected the counts.
    type: string
    enum: [backlog_full, rejected]
  fault:
    description: Settings do not load or a rule is not checked; collectors' settings differ; no collector names the settings in force.
    type: string
    enum: [not_in_force, disagreement, unset]
  kind:
    description: What happened to the alarm.
    type: string
    enum: [firing, recovery]
  protocol:
    description: Stands for the derived metrics, which mix all protocols.
    type: string
    enum: [metrics]
  span_outcome:
    name_override: outcome
    description: Whether the span went into the metrics.
    type: string
    enum: [counted, repeated, outside]
  state:
    description: The state of the delivery after the attempt. A pending one is tried again.
    type: string
    enum: [pending, sent, failed]

telemetry:
  metrics:
    alarm_calls:
      description: Calls whose spans paired, client spans counted alone, and spans evicted by max_unpaired.
      enabled: true
      stability: beta
      unit: ""
      sum: {value_type: int, monotonic: true, async: true}
      attributes: [call_outcome]
    alarm_checked_minutes:
      description: Minutes for which this collector has checked the rules.
      enabled: true
      stability: beta
      unit: ""
      sum: {value_type: int, monotonic: true}
    alarm_delivery_attempts:
      description: Attempts to deliver a notification, by the state they left it in.
      enabled: true
      stability: beta
      unit: ""
      sum: {value_type: int, monotonic: true}
      attributes: [state]
    alarm_events:
      description: Firings and recoveries, by kind.
      enabled: true
      stability: beta
      unit: ""
      sum: {value_type: int, monotonic: true}
      attributes: [kind]
    alarm_refused:
      description: Times that counts were given up before they were stored.
      enabled: true
      stability: beta
      unit: ""
      sum: {value_type: int, monotonic: true}
      attributes: [protocol, cause]
    alarm_sampled_out_spans:
      description: Spans that the sampling policy kept from being stored. They are in the metrics.
      enabled: true
      stability: beta
      unit: ""
      sum: {value_type: int, monotonic: true, async: true}
    alarm_settings_fault:
      description: 1 while the alarm settings of any collector on the database have this fault, and otherwise 0.
      enabled: true
      stability: beta
      unit: ""
      gauge: {value_type: int, async: true}
      attributes: [fault]
    alarm_spans:
      description: Spans by whether they were counted, were repeats, or lay outside the metrics' retention.
      enabled: true
      stability: beta
      unit: ""
      sum: {value_type: int, monotonic: true, async: true}
      attributes: [span_outcome]

tests:
  config:
    store: postgres
  host: hostWithStore(t)
  # That check wants the very same context passed on. This processor derives one, to learn the batch's outcome.
  skip_context_propagation: true
  # The block gives the leak check a suite that first stops the tests' PostgreSQL.
  goleak: {setup: "{ m := withPostgres(m)", teardown: "}"}

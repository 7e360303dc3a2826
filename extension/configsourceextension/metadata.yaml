type: config_source
github_project: spoor-apm/spoor
scope_name: github.com/spoor-apm/spoor

status:
  class: extension
  stability:
    beta: [extension]
  disable_codecov_badge: true

attributes:
  key:
    description: One of OAP's keys, or "server" for a failure to read any.
    type: string

telemetry:
  metrics:
    config_source_fault:
      description: 1 while the configuration server cannot be read, or a key's text is not the one in force, and otherwise 0.
      enabled: true
      stability: beta
      unit: ""
      gauge: {value_type: int, async: true}
      attributes: [key]

type: redact
github_project: spoor-apm/spoor
scope_name: github.com/spoor-apm/spoor

status:
  class: processor
  stability:
    beta: [traces, logs, metrics]
  disable_codecov_badge: true

tests:
  config:
    mask: "on"

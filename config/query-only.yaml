# Serves the web interface and the API from a database that other collectors write to.
# It follows the retention and the size budget that are stored there.
#
#   SPOOR_DATABASE_URL=postgres://... spoor --config query-only.yaml

extensions:
  postgres:
    url: ${env:SPOOR_DATABASE_URL}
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

service:
  extensions: [postgres, query]
  telemetry:
    logs: {level: "${env:SPOOR_LOG_LEVEL:-info}", disable_caller: true, disable_stacktrace: true, disable_zap_resource: true}
    metrics:
      readers:
        - pull: {exporter: {prometheus: {host: "${env:SPOOR_HOST:-127.0.0.1}", port: 8888, without_type_suffix: true, without_units: true}}}

# The list of Spoor's components, for the OpenTelemetry Collector Builder:
#
#   ocb --config builder-config.yaml
#   SPOOR_DATA_DIR=data _build/spoor-collector --config config/default.yaml
#
# A test holds cmd/spoor to this list.

dist:
  name: spoor-collector
  description: A tracing backend on PostgreSQL
  output_path: _build

receivers:
  - {gomod: github.com/spoor-apm/spoor v0.0.0, import: github.com/spoor-apm/spoor/receiver/skywalkingreceiver}
  - {gomod: github.com/spoor-apm/spoor v0.0.0, import: github.com/spoor-apm/spoor/receiver/uavreceiver}
  - gomod: go.opentelemetry.io/collector/receiver/otlpreceiver v0.165.0
  - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/receiver/kafkareceiver v0.165.0
  - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/receiver/zipkinreceiver v0.165.0

processors:
  - {gomod: github.com/spoor-apm/spoor v0.0.0, import: github.com/spoor-apm/spoor/processor/redactprocessor}
  - {gomod: github.com/spoor-apm/spoor v0.0.0, import: github.com/spoor-apm/spoor/processor/normalizeprocessor}
  - {gomod: github.com/spoor-apm/spoor v0.0.0, import: github.com/spoor-apm/spoor/processor/alarmprocessor}
  - gomod: go.opentelemetry.io/collector/processor/batchprocessor v0.165.0
  - gomod: go.opentelemetry.io/collector/processor/memorylimiterprocessor v0.165.0
  - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/processor/filterprocessor v0.165.0
  - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/processor/tailsamplingprocessor v0.165.0

exporters:
  - {gomod: github.com/spoor-apm/spoor v0.0.0, import: github.com/spoor-apm/spoor/exporter/postgresexporter}
  - gomod: go.opentelemetry.io/collector/exporter/debugexporter v0.165.0
  - gomod: go.opentelemetry.io/collector/exporter/otlpexporter v0.165.0
  - gomod: go.opentelemetry.io/collector/exporter/otlphttpexporter v0.165.0
  - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/exporter/kafkaexporter v0.165.0

extensions:
  - {gomod: github.com/spoor-apm/spoor v0.0.0, import: github.com/spoor-apm/spoor/extension/admissionextension}
  - {gomod: github.com/spoor-apm/spoor v0.0.0, import: github.com/spoor-apm/spoor/extension/configsourceextension}
  - {gomod: github.com/spoor-apm/spoor v0.0.0, import: github.com/spoor-apm/spoor/extension/kafkatopicsextension}
  - {gomod: github.com/spoor-apm/spoor v0.0.0, import: github.com/spoor-apm/spoor/extension/postgresextension}
  - {gomod: github.com/spoor-apm/spoor v0.0.0, import: github.com/spoor-apm/spoor/extension/queryextension}
  - {gomod: github.com/spoor-apm/spoor v0.0.0, import: github.com/spoor-apm/spoor/extension/skywalkingencodingextension}
  - {gomod: github.com/spoor-apm/spoor v0.0.0, import: github.com/spoor-apm/spoor/extension/spoolextension}
  - {gomod: github.com/spoor-apm/spoor v0.0.0, import: github.com/spoor-apm/spoor/extension/tokenextension}
  - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/extension/basicauthextension v0.165.0
  - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/extension/bearertokenauthextension v0.165.0
  - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/extension/pprofextension v0.165.0
  - gomod: github.com/open-telemetry/opentelemetry-collector-contrib/extension/storage/filestorage v0.165.0

providers:
  - gomod: go.opentelemetry.io/collector/confmap/provider/envprovider v1.71.0
  - gomod: go.opentelemetry.io/collector/confmap/provider/fileprovider v1.71.0
  - gomod: go.opentelemetry.io/collector/confmap/provider/yamlprovider v1.71.0

# Takes Spoor's components from this checkout. In a file of your own, name a released version instead.
replaces:
  - github.com/spoor-apm/spoor => ..

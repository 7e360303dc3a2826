package main

import (
	"errors"

	"github.com/open-telemetry/opentelemetry-collector-contrib/exporter/kafkaexporter"
	"github.com/open-telemetry/opentelemetry-collector-contrib/extension/basicauthextension"
	"github.com/open-telemetry/opentelemetry-collector-contrib/extension/bearertokenauthextension"
	"github.com/open-telemetry/opentelemetry-collector-contrib/extension/pprofextension"
	"github.com/open-telemetry/opentelemetry-collector-contrib/extension/storage/filestorage"
	"github.com/open-telemetry/opentelemetry-collector-contrib/processor/filterprocessor"
	"github.com/open-telemetry/opentelemetry-collector-contrib/processor/tailsamplingprocessor"
	"github.com/open-telemetry/opentelemetry-collector-contrib/receiver/kafkareceiver"
	"github.com/open-telemetry/opentelemetry-collector-contrib/receiver/zipkinreceiver"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/confmap/provider/envprovider"
	"go.opentelemetry.io/collector/confmap/provider/fileprovider"
	"go.opentelemetry.io/collector/confmap/provider/yamlprovider"
	"go.opentelemetry.io/collector/exporter/debugexporter"
	"go.opentelemetry.io/collector/exporter/otlpexporter"
	"go.opentelemetry.io/collector/exporter/otlphttpexporter"
	"go.opentelemetry.io/collector/otelcol"
	"go.opentelemetry.io/collector/processor/batchprocessor"
	"go.opentelemetry.io/collector/processor/memorylimiterprocessor"
	"go.opentelemetry.io/collector/receiver/otlpreceiver"
	"go.opentelemetry.io/collector/service/telemetry/otelconftelemetry"

	"github.com/spoor-apm/spoor/exporter/postgresexporter"
	"github.com/spoor-apm/spoor/extension/admissionextension"
	"github.com/spoor-apm/spoor/extension/configsourceextension"
	"github.com/spoor-apm/spoor/extension/kafkatopicsextension"
	"github.com/spoor-apm/spoor/extension/postgresextension"
	"github.com/spoor-apm/spoor/extension/queryextension"
	"github.com/spoor-apm/spoor/extension/skywalkingencodingextension"
	"github.com/spoor-apm/spoor/extension/spoolextension"
	"github.com/spoor-apm/spoor/extension/tokenextension"
	"github.com/spoor-apm/spoor/processor/alarmprocessor"
	"github.com/spoor-apm/spoor/processor/normalizeprocessor"
	"github.com/spoor-apm/spoor/processor/redactprocessor"
	"github.com/spoor-apm/spoor/receiver/skywalkingreceiver"
	"github.com/spoor-apm/spoor/receiver/uavreceiver"
)

// components is the list in builder-config.yaml; a test keeps the two alike.
func components() (otelcol.Factories, error) {
	all := otelcol.Factories{Telemetry: otelconftelemetry.NewFactory()}
	var errs [4]error
	all.Receivers, all.ReceiverModules, errs[0] = index(
		skywalkingreceiver.NewFactory,
		uavreceiver.NewFactory,
		otlpreceiver.NewFactory,
		kafkareceiver.NewFactory,
		zipkinreceiver.NewFactory,
	)
	all.Processors, all.ProcessorModules, errs[1] = index(
		redactprocessor.NewFactory,
		normalizeprocessor.NewFactory,
		alarmprocessor.NewFactory,
		batchprocessor.NewFactory,
		memorylimiterprocessor.NewFactory,
		filterprocessor.NewFactory,
		tailsamplingprocessor.NewFactory,
	)
	all.Exporters, all.ExporterModules, errs[2] = index(
		postgresexporter.NewFactory,
		debugexporter.NewFactory,
		otlpexporter.NewFactory,
		otlphttpexporter.NewFactory,
		kafkaexporter.NewFactory,
	)
	all.Extensions, all.ExtensionModules, errs[3] = index(
		admissionextension.NewFactory,
		configsourceextension.NewFactory,
		kafkatopicsextension.NewFactory,
		postgresextension.NewFactory,
		queryextension.NewFactory,
		skywalkingencodingextension.NewFactory,
		spoolextension.NewFactory,
		tokenextension.NewFactory,
		basicauthextension.NewFactory,
		bearertokenauthextension.NewFactory,
		pprofextension.NewFactory,
		filestorage.NewFactory,
	)
	return all, errors.Join(errs[:]...)
}

func providers() []confmap.ProviderFactory {
	return []confmap.ProviderFactory{envprovider.NewFactory(), fileprovider.NewFactory(), yamlprovider.NewFactory()}
}

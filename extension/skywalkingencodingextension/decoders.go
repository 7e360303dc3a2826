package skywalkingencodingextension

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"
	agent "skywalking.apache.org/repo/goapi/collect/language/agent/v3"
	profile "skywalking.apache.org/repo/goapi/collect/language/profile/v3"
	logging "skywalking.apache.org/repo/goapi/collect/logging/v3"
	management "skywalking.apache.org/repo/goapi/collect/management/v3"

	"github.com/spoor-apm/spoor/internal/ingest/intake"
	"github.com/spoor-apm/spoor/internal/ingest/skywalking/translate"
	"github.com/spoor-apm/spoor/internal/ingest/skywalking/wire"
	"github.com/spoor-apm/spoor/internal/model"
)

type decoder struct {
	component.StartFunc
	component.ShutdownFunc
	topic   string
	counter *intake.Counter
}

// reportError counts a fault. It fails the record only if nothing of it is good, since the receiver then drops it whole.
func (d *decoder) reportError(kept int, err error) error {
	if err == nil {
		return nil
	}
	err = fmt.Errorf("a record of the %s topic: %w", d.topic, err)
	d.counter.Refused(context.Background(), model.ProtocolSkyWalking, "malformed", err.Error(), 1)
	if kept > 0 {
		return nil
	}
	// The Kafka receiver logs it.
	return errors.New(intake.Quotable(err.Error()))
}

type tracesDecoder struct{ decoder }

func (d *tracesDecoder) UnmarshalTraces(record []byte) (ptrace.Traces, error) {
	traces := translate.NewTraces()
	var segment wire.Segment
	err := segment.Decode(string(record))
	if err == nil {
		traces.AddSegment(&segment)
	}
	return traces.Batch(), d.reportError(traces.Len(), err)
}

type metricsDecoder struct{ decoder }

func (d *metricsDecoder) UnmarshalMetrics(record []byte) (pmetric.Metrics, error) {
	metrics := translate.NewMetrics(time.Now)
	var meters agent.MeterDataCollection
	var jvm agent.JVMMetricCollection
	var err error
	if d.topic == topicMeters {
		if err = wire.Binary(record).Decode(&meters); err == nil {
			err = metrics.AddMeters(&meters, new(translate.Sender))
		}
	} else if err = wire.Binary(record).Decode(&jvm); err == nil {
		err = metrics.AddJVM(&jvm)
	}
	return metrics.Batch(), d.reportError(metrics.Len(), err)
}

type logsDecoder struct{ decoder }

func (d *logsDecoder) UnmarshalLogs(record []byte) (plog.Logs, error) {
	logs := translate.NewLogs(time.Now)
	var err error
	switch d.topic {
	case topicManagements:
		err = addManagement(logs, wire.Binary(record))
	case topicProfilings:
		var snapshot profile.ThreadSnapshot
		if err = wire.Binary(record).Decode(&snapshot); err == nil {
			err = logs.AddSnapshot(&snapshot)
		}
	case topicLogs:
		err = addLine(logs, wire.Binary(record))
	default:
		for line, unreadable := range wire.JSONMessages(bytes.NewReader(record)) {
			if unreadable == nil {
				unreadable = addLine(logs, line)
			}
			err = cmp.Or(err, unreadable)
		}
	}
	return logs.Batch(), d.reportError(logs.Len(), err)
}

func addLine(logs *translate.Logs, message wire.Message) error {
	var line logging.LogData
	if err := message.Decode(&line); err != nil {
		return err
	}
	return logs.AddLog(&line, new(translate.Sender))
}

// addManagement tells properties from a heartbeat by their form, because a decoder is not shown the record's key.
// They differ in the third field: pairs in the one, and in the other a layer's name, which is no valid pair.
func addManagement(logs *translate.Logs, record wire.Binary) error {
	var properties management.InstanceProperties
	if record.Decode(&properties) == nil && len(properties.GetProperties()) > 0 && properties.GetProperties()[0].GetKey() != "" {
		return logs.AddInstance(&properties)
	}
	var ping management.InstancePingPkg
	if err := record.Decode(&ping); err != nil {
		return err
	}
	return logs.AddHeartbeat(&ping)
}
